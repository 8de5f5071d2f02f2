"""From what a user names to the cases that it stands for."""

import inspect
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from sgbench._check import cases
from sgbench._check.cases import Case
from sgbench._making.parts import kinds
from sgbench._making.parts.kinds import Kind
from sgbench._making.parts.registry import Entry, Fault, Registry
from sgbench._making.parts.resolve import resolve
from sgbench._vocabulary.errors import InputError, PluginFault
from sgbench._vocabulary.grammar import Expression, parse, part
from sgbench._vocabulary.wording import suggestion


def cases_of(target: object, plugins: Sequence[object]) -> list[Case]:
    registry = Registry.load()
    installed_faults = len(registry.faults)
    registry.add(plugins)
    if target is None:
        return [*map(cases.of_fault, registry.faults), *_from(registry, registry.origins)]
    # An installed plugin's faults are not the target's. Those of a plugin given with it are.
    given_faults = registry.faults[installed_faults:]
    if isinstance(target, ModuleType | os.PathLike) or (isinstance(target, str) and target.endswith(".py")):
        faults, found = _of_plugin(registry, target)
    else:
        faults, found = _of_name(registry, parse(target) if isinstance(target, str) else part(target))
    if not given_faults and not faults and not found:
        raise InputError(f"{getattr(target, '__name__', target)} offers nothing to check")
    return [*map(cases.of_fault, dict.fromkeys([*given_faults, *faults])), *found]


def _from(registry: Registry, origins: Collection[str]) -> list[Case]:
    entries = [entry for kind in kinds.ALL for entry in registry.entries(kind) if entry.origin in origins]
    presets = [name for name, claims in registry.presets.items() if set(claims) & set(origins)]
    return [
        *(cases.of_entry(registry, entry) for entry in entries),
        *(cases.of_preset(registry, name) for name in presets),
        *(
            cases.of_defaults(registry, hook, origin)
            for hook, origin in registry.defaults_hooks
            if origin in origins
        ),
    ]


def _faults_of(registry: Registry, origin: str) -> list[Fault]:
    return [fault for fault in registry.faults if origin in fault.origins]


def _of_plugin(
    registry: Registry, plugin: ModuleType | os.PathLike[str] | str
) -> tuple[list[Fault], list[Case]]:
    registry.add([plugin])
    origin = registry.origin_of(plugin)
    # The source of an installed plugin claims the same names as the installed copy, which is no fault.
    points = entry_points(group="sgbench").select(module=Path(origin).stem)
    with_itself = [(point.dist.name, origin) for point in points if point.dist]
    faults = [fault for fault in _faults_of(registry, origin) if fault.origins not in with_itself]
    return faults, _from(registry, [origin])


def _of_name(registry: Registry, given: Expression) -> tuple[list[Fault], list[Case]]:
    name = given.head
    if not isinstance(name, str):
        return [], _configured(registry, _kind_of(registry, name), given)
    claimed = [kind for kind in kinds.ALL if registry.has(kind, name)]
    if given.arguments and claimed:
        return [], _configured(registry, claimed[0], given)
    entries = [entry for kind in claimed for entry in registry.claims(kind, name)]
    found = [*map(partial(cases.of_entry, registry), entries)]
    found += [cases.of_preset(registry, name)] if name in registry.presets else []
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
    raise InputError(
        f"no part, preset or installed plugin is called '{name}'"
        + (f": {hint}" if hint.startswith("did") else "")
        + " (sgbench list; a plugin file ends in .py)"
    )


def _configured(registry: Registry, kind: Kind, given: Expression) -> list[Case]:
    if not given.arguments and inspect.isclass(given.head):
        known = (entry for entry in registry.entries(kind) if entry.factory is given.head)
        entry = next(known, Entry(kind, given.head.__name__, given.head, "the caller"))
        return [cases.of_entry(registry, entry)]
    found = [configured.at(0) for configured in resolve(registry, kind, given)]
    for configured in found if given.arguments else ():
        # A value that the part refuses is bad input, and no fault of the part.
        with suppress(PluginFault):
            configured.build()
    return [cases.of_part(registry, configured) for configured in found]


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
