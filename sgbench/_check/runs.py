"""The check of a method, and the short runs with which the checks of other parts end.

A method must be repeatable, report true values and gradients, and lower the loss of a small least-squares
problem. A part of a method, such as a sampler, is put into one that takes it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sgbench._check import compiled
from sgbench._check.fixture import ROWS, Fixture, SparseInABox
from sgbench._check.probe import PartUnderTest, Probe, built, errors_break
from sgbench._check.rules import Rule, Skipped, Violation, shown
from sgbench._check.timeouts import heartbeat
from sgbench._definitions import status
from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.errors import InputError
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.problems import load_problem
from sgbench._execution.parts.resolve import resolve
from sgbench._execution.run.contracts import CallbackMethod, Step
from sgbench._execution.run.fitting import unconverged
from sgbench._execution.run.loop import Run
from sgbench._execution.run.objective import Objective
from sgbench._execution.run.observation import values_on_all_rows
from sgbench._execution.run.outcome import Outcome
from sgbench._execution.run.progress import Progress
from sgbench._execution.run.regularisation import regulariser_of, starting_point, stationarity
from sgbench._execution.run.rowwise import gradient_on, value_on

_DONE = "done"
_ENOUGH_ITERATIONS = 50
_LONG_ITERATIONS, _LONG_PASSES = 500, 50
_LOWERED = 0.999
_FROZEN = 1e-5
_MOST_SP = 5000
_FIXTURE = f"on least squares with {ROWS} rows"

_LITTLE, _MUCH = 2, 30


@dataclass(frozen=True)
class _Until:
    """A stopping rule that ends a run when `is_done`, or when a generous budget is spent."""

    problem: Problem
    is_done: Callable[[Progress], bool]

    def check(self, progress: Progress) -> str | None:
        heartbeat()
        if isinstance(self.problem, Fixture):
            self.problem.requests = 0
        if self.is_done(progress):
            return _DONE
        return status.BUDGET if progress.sp > _MOST_SP else None


def run(
    method: CallbackMethod, problem: Problem, given: str, is_done: Callable[[Progress], bool], seed: int = 0
) -> Outcome:
    # Not through a Job, which seeds np.random and so hides a part that draws from it.
    with errors_break(Rule.NO_ERROR, given):
        return Run(problem, [_Until(problem, is_done)], Settings()).carry_out("", method, seed, debug=True)


def require_progress(tested: PartUnderTest) -> None:
    """Raise unless a short run with this part lowers the loss."""
    _descend(tested, Fixture(), Rule.PROGRESS, _FIXTURE)


def _descend(tested: PartUnderTest, problem: Fixture, rule: Rule, where: str) -> None:
    """The loss must fall, and stay down. How fast and how far is for a benchmark to say."""
    method = tested.method()
    start = problem.value(np.zeros(problem.dimension), np.arange(ROWS))

    def is_done(at: Progress) -> bool:
        # f* is 0.00003 of the start. A method that gets so near may have no step left to take.
        if at.k < _ENOUGH_ITERATIONS:
            return at.loss <= 1e-4 * start
        is_long = at.k >= _LONG_ITERATIONS or at.passes >= _LONG_PASSES
        return at.loss <= (_LOWERED if is_long else 0.01) * start or at.loss == math.inf

    given = f"{method.label} {where}"
    outcome = run(built(method), problem, given, is_done)
    # A method that keeps to a constraint may find no step at the best point within it.
    is_excused = outcome.status == status.LINE_SEARCH_FAILED and method is tested.configured
    has_failed = outcome.status in status.FAILURES and not is_excused
    if has_failed or not outcome.loss <= _LOWERED * start:
        raise _stalled(
            rule, outcome, given, f"the loss went from {start:.4g} to {outcome.loss:.4g}, and must fall"
        )
    # A method's first step may owe nothing to the part within it, as SG's has no spectral rule.
    later = outcome.trace["loss"][1:]
    if method is not tested.configured and outcome.loss > 0.01 * start and np.ptp(later) < _FROZEN * start:
        raise _stalled(
            rule, outcome, given, f"the loss stayed at {later[0]:.4g} after one step, and must fall"
        )


def require_minimised(method: Configured, problem: Problem) -> Outcome:
    """Raise unless the method brings the gradient down to a tenth, and return its outcome.

    That much needs neither f* nor a well-conditioned problem.
    """
    with errors_break(Rule.NO_ERROR, "at the start"):
        x, h = starting_point(problem, 0), regulariser_of(problem)
        start = stationarity(h, x, problem.gradient(x, np.arange(problem.size)))
    origin = f"x = {shown(x) if x.any() else 0}"
    if not start and h is None:
        raise Violation(
            Rule.PROGRESS, f"the gradient is zero at {origin}, where every run starts and would stay"
        )
    given = f"{method.label} from {origin}"
    outcome = run(
        built(method), problem, given, lambda at: at.sample_size == at.size and at.grad_norm <= start / 10
    )
    if outcome.status != _DONE:
        measured = f"‖∇f‖ went from {start:.3g} to {outcome.grad_norm:.3g}, and must fall to a tenth"
        raise _stalled(Rule.PROGRESS, outcome, given, measured)
    return outcome


def _stalled(rule: Rule, outcome: Outcome, given: str, measured: str) -> Violation:
    ending = f"{outcome.status} ({outcome.message})" if outcome.message else outcome.status
    return Violation(rule, f"{given}: {measured}. It ended as {ending} at iteration {outcome.it}")


def check_method(tested: PartUnderTest) -> None:
    with errors_break(Rule.BUILDS, "on being built"):
        fit = tested.configured.guarded().fit
    if fit:
        check_solver(tested)
        return

    def exercise(probe: Probe, seed: int) -> None:
        audited = _Audited(tested.build(), probe)
        run(audited, probe.fixture(), _FIXTURE, lambda at: at.k >= _ENOUGH_ITERATIONS, seed)

    # A random method may have nothing to draw here, as when its batch holds every row.
    tested.repeat(exercise, True if getattr(tested.build(), "deterministic", False) else None)
    require_progress(tested)
    if tested.build().proximal:
        where = f"{_FIXTURE} and h(x) = ‖x‖₁ / 100 within |x_i| ≤ ½"
        _descend(tested, Fixture(regulariser=SparseInABox()), Rule.PROXIMAL, where)
    compiled.compare_method(tested.build)


@dataclass(frozen=True)
class _Audited:
    """A method whose Steps are compared with the problem."""

    method: CallbackMethod
    probe: Probe

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        problem = self.probe.fixture()

        def audit(step: Step) -> None:
            report(step)
            given, x, rows = f"k = {len(self.probe.results)}", np.array(step.x, float), f.sample(step.sample)
            self.probe.note(f"x at {given}", x)
            for name, true in (
                ("value", value_on(problem, x, rows)),
                ("gradient", gradient_on(problem, x, rows)),
            ):
                reported = getattr(step, name)
                if reported is not None and not np.allclose(reported, true, rtol=1e-6, atol=1e-9):
                    raise Violation(
                        Rule.REPORTS,
                        f"{given}, x = {shown(x)}: the {name} over {len(rows)} rows is "
                        f"{shown(np.asarray(true))}, not {shown(reported)}",
                    )

        self.method.solve(f, x, rng, audit)


def check_solver(tested: PartUnderTest) -> None:
    """The check of a library's solver, which has `fit`. It gets the default problem, which has real data."""
    try:
        configured = resolve(tested.registry, kinds.PROBLEM, tested.registry.defaults.problems[0])[0]
        problem = load_problem(configured.at(0))
    except InputError as error:
        raise Skipped(f"there is no problem to try it on: {error}") from error

    def exercise(probe: Probe, seed: int) -> None:
        fit, answers = built(tested.configured, problem).fit, []
        for effort in (_LITTLE, _MUCH, _LITTLE):
            given = f"fit() on {configured.label} with effort {effort}"
            with unconverged():
                answers.append(probe(given, partial(fit, problem, effort, np.random.default_rng(seed))))
        first, best, again = answers
        if not np.array_equal(first, again):
            raise Violation(
                Rule.REPEATABLE,
                f"{given}: first {shown(first)}, then {shown(again)}. Start afresh in each call, "
                "and seed the library from rng",
            )
        start, end = values_on_all_rows(problem, [starting_point(problem, seed), best])
        if not end < start:
            raise Violation(
                Rule.PROGRESS,
                f"with effort {_MUCH}, the loss went from {start:.4g} to {end:.4g}, and must fall",
            )

    is_deterministic = getattr(built(tested.configured, problem), "deterministic", False)
    tested.repeat(exercise, True if is_deterministic else None)
