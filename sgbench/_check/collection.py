"""Collects the checks for what a user names: a part, a preset, a plugin, or all that is installed.

Each part gets the check of its kind. A preset or a set of defaults must name parts that exist, and a plugin
that could not be loaded counts as a failed check.
"""

import inspect
import os
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

import numpy as np

from sgbench._check import executors, losses, parts, problems, regularisers, runs
from sgbench._check.probe import PartUnderTest, errors_break
from sgbench._check.rules import Rule, Skipped, Violation, fault_text
from sgbench._check.shared_state import SharedState
from sgbench._check.timeouts import watching
from sgbench._definitions.errors import InputError, PluginFault
from sgbench._definitions.grammar import Expression, parse, part
from sgbench._definitions.spec.files import read_spec
from sgbench._definitions.wording import suggestion
from sgbench._execution.code.pickling import dumps
from sgbench._execution.matrix.expand import expand
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.hooks import Defaults
from sgbench._execution.parts.kinds import Kind
from sgbench._execution.parts.parameters import REQUIRED
from sgbench._execution.parts.registry import Entry, LoadFault, Registry
from sgbench._execution.parts.resolve import resolve

_CHECKS: dict[kinds.Kind, Callable[[PartUnderTest], None]] = {
    kinds.PROBLEM: problems.check_problem,
    kinds.LOSS: losses.check_loss,
    kinds.REGULARISER: regularisers.check_regulariser,
    kinds.METHOD: runs.check_method,
    kinds.SCHEDULE: parts.check_schedule,
    kinds.SAMPLER: parts.check_sampler,
    kinds.DISPLACEMENT: parts.check_displacement,
    kinds.SPECTRAL_RULE: parts.check_spectral_rule,
    kinds.LINE_SEARCH: parts.check_line_search,
    kinds.STOPPING_RULE: parts.check_stopping_rule,
    kinds.METRIC: parts.check_metric,
    kinds.EXECUTOR: executors.check_executor,
}


@dataclass(frozen=True)
class Verdict:
    """The result of one check: a fault, a reason why it was skipped, or neither if it passed."""

    name: str
    fault: Violation | None = None
    skipped: str | None = None

    def __str__(self) -> str:
        if self.fault:
            return fault_text(self.name, self.fault.rule, self.fault.detail)
        return f"skipped  {self.name}: {self.skipped}" if self.skipped else f"ok       {self.name}"


@dataclass(frozen=True)
class Check:
    """One thing to check. `test` raises `Violation` at a fault, and `Skipped` if it cannot be run here."""

    name: str
    test: Callable[[], object]

    def verdict(self, timeout: float, may_exit: bool) -> Verdict:
        """Run the test. It stops at its first fault, since later ones mostly follow from it."""
        try:
            with (
                watching(self.name, timeout, may_exit),
                np.errstate(all="ignore"),
                errors_break(Rule.NO_ERROR, "while it was checked"),
            ):
                self.test()
        except Violation as fault:
            return Verdict(self.name, fault)
        except Skipped as reason:
            return Verdict(self.name, skipped=str(reason))
        return Verdict(self.name)


def of_part(registry: Registry, configured: Configured) -> Check:
    entry = configured.entry
    name = f"{entry.kind.noun} '{configured.label}' ({entry.origin})"
    return Check(name, lambda: _check_part(registry, configured))


def of_entry(registry: Registry, entry: Entry) -> Check:
    """The check of a registered part, with its default parameters."""

    def test() -> None:
        with errors_break(Rule.BUILDS, "with its defaults"):
            for parameter in entry.parameters.values():
                if parameter.default is REQUIRED:
                    raise Skipped(f"it needs a value, as in sgbench check '{entry.name}[{parameter.name}=…]'")
            (configured,) = resolve(registry, entry.kind, entry.factory)
        _check_part(registry, configured)

    return Check(f"{entry}, in the place of sgbench's own" if entry.shadows else str(entry), test)


def _check_part(registry: Registry, configured: Configured) -> None:
    with errors_break(Rule.PICKLES, "on being pickled"):
        dumps(configured)
    _CHECKS[configured.entry.kind](PartUnderTest(registry, configured, SharedState(configured.entry.factory)))


def of_preset(registry: Registry, name: str) -> Check:
    def test() -> None:
        with errors_break(Rule.RESOLVES, "on being read"):
            spec = read_spec(Path(registry.preset(name)), registry)
            expand(spec.blocks, registry)

    return Check(f"preset '{name}' ({', '.join(registry.presets[name])})", test)


def of_defaults(registry: Registry, hook: Callable[[], object], origin: str) -> Check:
    def test() -> None:
        with errors_break(Rule.RESOLVES, "sgbench_defaults()"):
            defaults = hook()
            if defaults is None:
                return
            if not isinstance(defaults, Defaults):
                raise InputError(f"it must return a sgbench.Defaults or None, not {type(defaults).__name__}")
            registry.entry(kinds.PROBLEM, defaults.data_problem)
            for kind, texts in (
                (kinds.PROBLEM, defaults.problems),
                (kinds.METHOD, (*defaults.methods, defaults.reference_method)),
                (kinds.STOPPING_RULE, (*defaults.stop, defaults.reference_stop)),
                (kinds.EXECUTOR, (defaults.executor,)),
            ):
                for text in texts:
                    resolve(registry, kind, text)

    return Check(f"defaults ({origin})", test)


def of_fault(fault: LoadFault) -> Check:
    def test() -> None:
        raise Violation(Rule.LOADS, fault.message)

    return Check("loading the plugins", test)


def checks_of(target: object, plugins: Sequence[object]) -> list[Check]:
    """The checks for a target of `sgbench check`, or for all that is installed if it is None."""
    registry = Registry.load()
    installed_faults = len(registry.faults)
    registry.add(plugins)
    if target is None:
        return [*map(of_fault, registry.faults), *_from(registry, registry.origins)]
    # An installed plugin's faults are not the target's. Those of a plugin given with it are.
    given_faults = registry.faults[installed_faults:]
    if isinstance(target, ModuleType | os.PathLike) or (isinstance(target, str) and target.endswith(".py")):
        faults, found = _of_plugin(registry, target)
    else:
        faults, found = _of_name(registry, parse(target) if isinstance(target, str) else part(target))
    if not given_faults and not faults and not found:
        raise InputError(f"{getattr(target, '__name__', target)} offers nothing to check")
    return [*map(of_fault, dict.fromkeys([*given_faults, *faults])), *found]


def _from(registry: Registry, origins: Collection[str]) -> list[Check]:
    """The checks of all that these plugins offer."""
    entries = [entry for kind in kinds.ALL for entry in registry.entries(kind) if entry.origin in origins]
    presets = [name for name, owners in registry.presets.items() if set(owners) & set(origins)]
    return [
        *(of_entry(registry, entry) for entry in entries),
        *(of_preset(registry, name) for name in presets),
        *(
            of_defaults(registry, hook, origin)
            for hook, origin in registry.defaults_hooks
            if origin in origins
        ),
    ]


def _faults_of(registry: Registry, origin: str) -> list[LoadFault]:
    return [fault for fault in registry.faults if origin in fault.origins]


def _of_plugin(
    registry: Registry, plugin: ModuleType | os.PathLike[str] | str
) -> tuple[list[LoadFault], list[Check]]:
    registry.add([plugin])
    origin = registry.origin_of(plugin)
    # The source of an installed plugin claims the same names as the installed copy, which is no fault.
    points = entry_points(group="sgbench").select(module=Path(origin).stem)
    with_itself = [(point.dist.name, origin) for point in points if point.dist]
    faults = [fault for fault in _faults_of(registry, origin) if fault.origins not in with_itself]
    return faults, _from(registry, [origin])


def _of_name(registry: Registry, given: Expression) -> tuple[list[LoadFault], list[Check]]:
    name = given.head
    if not isinstance(name, str):
        return [], _configured(registry, _kind_of(registry, name), given)
    claimed = [kind for kind in kinds.ALL if registry.has(kind, name)]
    if given.arguments and claimed:
        return [], _configured(registry, claimed[0], given)
    entries = [entry for kind in claimed for entry in registry.entries_named(kind, name)]
    found = [*map(partial(of_entry, registry), entries)]
    if name in registry.presets:
        found.append(of_preset(registry, name))
    if found:
        return [fault for fault in registry.faults if fault.name == name], found
    points = entry_points(group="sgbench")
    origins = {
        word: point.dist.name for point in points if point.dist for word in (point.name, point.dist.name)
    }
    if name in origins and not given.arguments:
        return _faults_of(registry, origins[name]), _from(registry, [origins[name]])
    if os.path.isdir(name):  # noqa: PTH112 (Path's raises for a long name)
        raise InputError(f"'{name}' is a folder: install the plugin in it first, or check its .py file")
    names = [entry.name for kind in kinds.ALL for entry in registry.entries(kind)]
    hint = suggestion(name, [*names, *registry.presets, *origins])
    message = f"no part, preset or installed plugin is called '{name}'"
    if hint.startswith("did you mean"):
        message += f": {hint}"
    raise InputError(f"{message} (sgbench list; a plugin file ends in .py)")


def _configured(registry: Registry, kind: Kind, given: Expression) -> list[Check]:
    if not given.arguments and inspect.isclass(given.head):
        known = (entry for entry in registry.entries(kind) if entry.factory is given.head)
        entry = next(known, Entry(kind, given.head.__name__, given.head, "the caller"))
        return [of_entry(registry, entry)]
    found = [configured.at(0) for configured in resolve(registry, kind, given)]
    if given.arguments:
        for configured in found:
            # A value that the part refuses raises InputError here: it is bad input, and no fault of the part.
            with suppress(PluginFault):
                configured.build()
    return [of_part(registry, configured) for configured in found]


def _kind_of(registry: Registry, thing: object) -> Kind:
    """The kind that it is registered as, or else the one whose contract it comes nearest to."""
    for kind in kinds.ALL:
        if any(entry.factory is thing for entry in registry.entries(kind)):
            return kind

    if inspect.isgeneratorfunction(thing):
        return kinds.METHOD

    def likeness(kind: Kind) -> tuple[int, float]:
        held = [[hasattr(thing, name) for name in kinds.members(contract)] for contract in kind.contracts]
        return max((sum(has), sum(has) / len(has)) for has in held)

    nearest = max(kinds.ALL, key=likeness)
    if not likeness(nearest)[0]:
        raise InputError(
            f"cannot tell what kind of part {getattr(thing, '__name__', type(thing).__name__)} is, since it "
            "has no method of any contract: check the module or the file that registers it"
        )
    return nearest
