"""What can be checked: parts, presets and defaults."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sgbench._check import executors, losses, parts, problems, regularisers, runs
from sgbench._check.patience import watching
from sgbench._check.probe import blaming
from sgbench._check.rules import Broken, Rule, Skipped, fault_text
from sgbench._check.shared_state import SharedState
from sgbench._check.subject import Subject
from sgbench._making.code.pickling import dumps
from sgbench._making.matrix.expand import expand
from sgbench._making.parts import kinds
from sgbench._making.parts.configured import Configured
from sgbench._making.parts.hooks import Defaults
from sgbench._making.parts.parameters import REQUIRED
from sgbench._making.parts.registry import Entry, Fault, Registry
from sgbench._making.parts.resolve import resolve
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.spec.files import read_spec

_CHECKS: dict[kinds.Kind, Callable[[Subject], None]] = {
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
    name: str
    fault: Broken | None = None
    skipped: str | None = None

    def __str__(self) -> str:
        if self.fault:
            return fault_text(self.name, self.fault.rule, self.fault.detail)
        return f"skipped  {self.name}: {self.skipped}" if self.skipped else f"ok       {self.name}"


@dataclass(frozen=True)
class Case:
    name: str
    test: Callable[[], object]

    def verdict(self, timeout: float, may_exit: bool) -> Verdict:
        """A case stops at its first fault, since later ones mostly follow from it."""
        try:
            with (
                watching(self.name, timeout, may_exit),
                np.errstate(all="ignore"),
                blaming(Rule.ANSWERS, "while it was checked"),
            ):
                self.test()
        except Broken as fault:
            return Verdict(self.name, fault)
        except Skipped as reason:
            return Verdict(self.name, skipped=str(reason))
        return Verdict(self.name)


def of_part(registry: Registry, configured: Configured) -> Case:
    entry = configured.entry
    name = f"{entry.kind.noun} '{configured.label}' ({entry.origin})"
    return Case(name, lambda: _check_part(registry, configured))


def of_entry(registry: Registry, entry: Entry) -> Case:
    def test() -> None:
        with blaming(Rule.BUILDS, "with its defaults"):
            for parameter in entry.parameters.values():
                if parameter.default is REQUIRED:
                    raise Skipped(f"it needs a value, as in sgbench check '{entry.name}[{parameter.name}=…]'")
            (configured,) = resolve(registry, entry.kind, entry.factory)
        _check_part(registry, configured)

    return Case(f"{entry}, in the place of sgbench's own" if entry.shadows else str(entry), test)


def _check_part(registry: Registry, configured: Configured) -> None:
    with blaming(Rule.TRAVELS, "on being pickled"):
        dumps(configured)
    _CHECKS[configured.entry.kind](Subject(registry, configured, SharedState(configured.entry.factory)))


def of_preset(registry: Registry, name: str) -> Case:
    def test() -> None:
        with blaming(Rule.RESOLVES, "on being read"):
            spec = read_spec(Path(registry.preset(name)), registry)
            expand(spec.blocks, registry)

    return Case(f"preset '{name}' ({', '.join(registry.presets[name])})", test)


def of_defaults(registry: Registry, hook: Callable[[], object], origin: str) -> Case:
    def test() -> None:
        with blaming(Rule.RESOLVES, "sgbench_defaults()"):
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

    return Case(f"defaults ({origin})", test)


def of_fault(fault: Fault) -> Case:
    def test() -> None:
        raise Broken(Rule.LOADS, fault.message)

    return Case("loading the plugins", test)
