"""Checks that a method, a loss or a regulariser gives the same iterates and counts compiled as in NumPy.

A method's `f.updates(…)` is compiled where numba is installed. The same short run is made both ways, and the
iterates are compared for as long as rounding alone would not part them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sgbench._check.fixture import ROWS, Fixture, SparseFixture
from sgbench._check.rules import Rule, Violation, shown
from sgbench._check.timeouts import heartbeat, unwatched
from sgbench._definitions.contracts import Loss, Regulariser, Vector
from sgbench._definitions.errors import describe, warn
from sgbench._execution.run.batch import Batch
from sgbench._execution.run.compiling import compiler_is_on
from sgbench._execution.run.contracts import CallbackMethod, Step
from sgbench._execution.run.meter import Meter
from sgbench._execution.run.objective import Objective

_MOST_STEPS = 500
_MOST_SP = 200
_TOLERANCE = 1e-6
# Iterates are compared for as long as this relative change of the data moves them by less than `_STABLE`.
_NUDGE = 1e-13
_STABLE = 1e-8
_WHERE = f"on a sparse linear model with {ROWS} rows"


class _Reported(NamedTuple):
    """What the method reported at one step."""

    x: Vector
    counts: dict[str, float]


class _Enough(BaseException):
    """Ends the method's run from within its callback."""


def compare_method(build: Callable[[], CallbackMethod]) -> None:
    _compare(build, None, None)


def compare_model(loss: Loss | None = None, regulariser: Regulariser | None = None) -> None:
    _compare(_Descent, loss, regulariser)


def _compare(build: Callable[[], CallbackMethod], loss: Loss | None, h: Regulariser | None) -> None:
    with unwatched():
        if not compiler_is_on(set()):
            return
    problem = SparseFixture(loss, h)
    plain, _ = _reports(build(), problem)
    if not problem.has_seen_a_block:
        return
    compiled, ending = _reports(build(), SparseFixture(loss, h, is_compiled=True))
    # A long step or a line search amplifies rounding, and from there on two sound runs differ too.
    nudged, _ = _reports(build(), SparseFixture(loss, h, scale=1 + _NUDGE))
    for k, (true, near) in enumerate(zip(plain, nudged, strict=False)):
        if _difference(true, near, _STABLE):
            return
        if k < len(compiled):
            difference = _difference(true, compiled[k], _TOLERANCE)
        else:
            difference = f"NumPy goes on, and the compiled run ends: {ending}"
        if difference:
            raise Violation(
                Rule.COMPILED, f"{_WHERE}, at k = {k}: {difference}. SGBENCH_JIT=0 compiles nothing"
            )


def _reports(method: CallbackMethod, problem: Fixture) -> tuple[list[_Reported], str]:
    """Run the method. Returns its steps, and in words what ended them.

    An error is one such ending: if both runs raise it, other checks will find it.
    """
    meter = Meter(problem, unwatched)
    reports: list[_Reported] = []

    def report(step: Step) -> None:
        heartbeat()
        problem.requests = 0
        x, counts = np.array(step.x, float), meter.ledger.counts()
        if not np.isfinite(x).all():
            raise _Enough("x is not finite")
        # Once steps vanish in rounding, the paths may differ in which points they tell apart.
        if reports and 0 < _distance(reports[-1].x, x) < _STABLE:
            raise _Enough("x has almost stopped moving")
        reports.append(_Reported(x, counts))
        if counts["sp"] > _MOST_SP or len(reports) == _MOST_STEPS:
            raise _Enough("its budget is spent")

    ending = "the method returns"
    try:
        method.solve(Objective(problem, meter), np.zeros(problem.dimension), np.random.default_rng(0), report)
    except _Enough as enough:
        ending = str(enough)
    except Exception as error:
        ending = describe(error)
    for note in sorted(meter.notes):
        warn(note)
    return reports, ending


def _distance(x: Vector, other: Vector) -> float:
    """The largest difference between two vectors, relative to their largest entry."""
    return float(np.abs(x - other).max() / max(np.abs(x).max(), np.abs(other).max(), 1e-300))


def _difference(plain: _Reported, other: _Reported, tolerance: float) -> str:
    if _distance(plain.x, other.x) > tolerance:
        worst = np.argsort(-np.abs(plain.x - other.x))[:3]
        return f"x{shown(worst)} is {shown(plain.x[worst])} in NumPy, and {shown(other.x[worst])} compiled"
    for name, count in plain.counts.items():
        if count != other.counts[name]:
            return f"the count {name} is {count:g} in NumPy, and {other.counts[name]:g} compiled"
    return ""


class _Descent:
    """Proximal SGD whose steps depend on the loss's values too."""

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        while True:
            report(Step(x))
            x = f.updates(_proximal_sgd, f.batches(rng, 50, 4), x)


def _proximal_sgd(batch: Batch, x: Vector) -> Vector:
    step = 0.5 / (1 + abs(batch.value(x)))
    return batch.prox(x - step * batch.gradient(x), step)
