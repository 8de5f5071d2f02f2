"""What the checks of all kinds of part share: watched calls, and the test that a part is repeatable.

A check gets a `PartUnderTest`, and passes its `repeat` an *exercise*: a function that builds the part and
calls it through a `Probe`. Throughout, `given` describes a call's input, for the message of a fault.
"""

import random
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sgbench._check.fixture import ROWS, Fixture
from sgbench._check.rules import Rule, Skipped, Violation, place, shown
from sgbench._check.shared_state import SharedState
from sgbench._check.timeouts import heartbeat
from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import InputError, PluginFault, describe
from sgbench._definitions.weighted import Weighted
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import BuiltParts, Configured
from sgbench._execution.parts.problems import validate
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import part_that_takes, resolve
from sgbench._execution.run.randomness import global_seed

T = TypeVar("T")


@contextmanager
def errors_break(rule: Rule, given: str) -> Iterator[None]:
    """Turn any error within into a violation of `rule`, or of another rule where the error shows that."""
    heartbeat()
    try:
        yield
    except Skipped:
        raise
    except (Exception, SystemExit) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        if isinstance(cause, ValueError) and "read-only" in str(cause):
            rule = Rule.UNCHANGED
        elif rule is Rule.NO_ERROR and isinstance(cause, PluginFault):
            rule = Rule.RESULT
        where = place(traceback.extract_tb(cause.__traceback__))
        raise Violation(rule, f"{given}: {describe(error)}{where}") from error


class Probe:
    """Calls a part's methods, refuses errors and changed arguments, and keeps each result for comparison."""

    def __init__(self, rows: int = ROWS) -> None:
        self.results: list[tuple[str, object]] = []
        self._rows = rows

    def fixture(self) -> Fixture:
        return Fixture(size=self._rows)

    def __call__(self, given: str, function: Callable[..., T], **arguments: object) -> T:
        before = [(name, _copied(value)) for name, value in _values(arguments)]
        with errors_break(Rule.NO_ERROR, given):
            result = function(*arguments.values())
        for (name, old), (_, new) in zip(before, _values(arguments), strict=True):
            if not _same(old, new):
                raise Violation(Rule.UNCHANGED, f"{given}: {name} was {_text(old)}, and is now {_text(new)}")
        self.note(given, result)
        return result

    def note(self, given: str, result: object) -> None:
        self.results.append((given, _copied(result)))


Exercise = Callable[[Probe, int], None]
"""Builds a part afresh, and puts it through its calls with a seed."""


def _require_isolation(exercise: Exercise, shared: SharedState) -> None:
    """Raise if what earlier runs left on classes or modules changes a later run.

    State that changes no result, such as a sound cache or a count of calls, is no fault.
    """
    changed = shared.changed()
    if not changed:
        return
    another = partial(_results, exercise, seed=1, global_rng_seed=1, rows=ROWS + 30)
    with shared.rewound(changed):
        alone = another()
    try:
        difference = _difference(alone, another())
    except Violation as fault:
        if fault.rule is Rule.RETURNS:
            raise
        difference = fault.detail
    if difference:
        names = ", ".join(f"{getattr(owner, '__name__', '')}.{name}" for owner, name in changed)
        raise Violation(
            Rule.ISOLATED,
            f"earlier runs changed {names}, and that changes a run on another problem with another seed: "
            f"{difference}. Keep state on self",
        )


def _results(
    exercise: Exercise, seed: int, global_rng_seed: int, rows: int = ROWS
) -> list[tuple[str, object]]:
    """Run the exercise. `global_rng_seed` seeds np.random and random, which a part must not draw from."""
    probe, python_state = Probe(rows), random.getstate()
    random.seed(global_rng_seed)
    try:
        with global_seed(global_rng_seed):
            exercise(probe, seed)
    finally:
        random.setstate(python_state)
    return probe.results


def _difference(first: Sequence[tuple[str, object]], second: Sequence[tuple[str, object]]) -> str:
    """In words, the first difference between two lists of results. Empty if there is none."""
    for (given, one), (_, other) in zip(first, second, strict=False):
        if not _same(one, other):
            return f"{given}: first {_text(one)}, then {_text(other)}"
    return "" if len(first) == len(second) else f"first {len(first)} calls, then {len(second)}"


def _values(arguments: dict[str, object]) -> Iterator[tuple[str, object]]:
    """The arguments, with dataclasses taken apart."""
    for name, value in arguments.items():
        if is_dataclass(value):
            public = [field.name for field in fields(value) if not field.name.startswith("_")]
            yield from _values({f"{name}.{field}": getattr(value, field) for field in public})
        else:
            yield name, value


def _copied(value: object) -> object:
    if isinstance(value, Weighted):
        return np.append(value.rows, value.weights)
    return value.copy() if isinstance(value, np.ndarray) else value


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    is_real = all(np.asarray(value).dtype.kind == "f" for value in (one, other))
    return np.array_equal(one, other, equal_nan=is_real)


def _text(value: object) -> str:
    return shown(value) if isinstance(value, np.ndarray) else str(value)


@dataclass(frozen=True)
class PartUnderTest:
    """The part that is being checked, with the registry from which a method to try it in is taken."""

    registry: Registry
    configured: Configured
    shared: SharedState

    def repeat(self, exercise: Exercise, deterministic: bool | None = None) -> None:
        """Run the exercise twice with one seed, which must give the same results.

        With another seed the results must be the same if `deterministic` is True, and differ if it is False.
        """
        first = _results(exercise, seed=0, global_rng_seed=1)
        if difference := _difference(first, _results(exercise, seed=0, global_rng_seed=2)):
            raise Violation(
                Rule.REPEATABLE,
                f"{difference}. Draw from the run's generator, not from np.random or random, and keep no "
                "state in the class or the module",
            )
        _require_isolation(exercise, self.shared)
        if deterministic is None:
            return
        difference = _difference(first, _results(exercise, seed=1, global_rng_seed=1))
        if deterministic and difference:
            raise Violation(
                Rule.SEEDED,
                f"under seeds 0 and 1, {difference}. It would run once, not once a seed: "
                "set deterministic = False",
            )
        if not deterministic and not difference:
            raise Violation(
                Rule.SEEDED,
                "seeds 0 and 1 give the same results. Draw from the run's generator, or set "
                "deterministic = True",
            )

    def build(self) -> Any:
        """A new part in its guard, which checks what it returns, as a run would have it."""
        return built(self.configured)

    def method(self) -> Configured:
        """The part itself, or a method that has it."""
        kind = self.configured.entry.kind
        if kind is kinds.METHOD:
            return self.configured
        found = part_that_takes(self.registry, kind)
        if not found:
            raise Skipped(f"no installed method takes a {kind.noun}")
        method, parameter = found
        return replace(method, values={**method.values, parameter: self.configured})

    def reference_method(self) -> Configured:
        """The accurate method with which sgbench finds f*."""
        try:
            return resolve(self.registry, kinds.METHOD, self.registry.defaults.reference_method)[0]
        except InputError as error:
            raise Skipped(f"there is no method to try it with: {error}") from error


def built(configured: Configured, problem: Problem | None = None) -> Any:
    """A new part in its guard. The check is skipped if it refuses the problem, by default the fixture."""
    parts: BuiltParts = []
    with errors_break(Rule.BUILDS, "on being built"):
        part = configured.guarded(parts)
    with errors_break(Rule.NO_ERROR, "validate()"):
        try:
            validate(parts, problem or Fixture())
        except InputError as refusal:
            raise Skipped(f"it refuses the checker's problem: {refusal.__cause__}") from refusal
    return part
