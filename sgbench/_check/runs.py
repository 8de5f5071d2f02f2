"""Short runs, of a method or of a part within one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sgbench._check import compiled, fitting
from sgbench._check.fixture import ROWS, Fixture, SparseInABox
from sgbench._check.patience import sign_of_life
from sgbench._check.probe import Probe, blaming
from sgbench._check.rules import Broken, Rule, shown
from sgbench._check.subject import Subject, built
from sgbench._making.parts.configured import Configured
from sgbench._making.run.contracts import CallbackMethod, Step
from sgbench._making.run.loop import Run
from sgbench._making.run.objective import Objective
from sgbench._making.run.outcome import Outcome
from sgbench._making.run.progress import Progress
from sgbench._making.run.regularisation import regulariser_of, starting_point, stationarity
from sgbench._making.run.rowwise import gradient_on, value_on
from sgbench._vocabulary import status
from sgbench._vocabulary.contracts import Problem, Vector
from sgbench._vocabulary.spec.blocks import Settings

_DONE = "done"
_ENOUGH_ITERATIONS = 50
_LONG_ITERATIONS, _LONG_PASSES = 500, 50
_LOWERED = 0.999
_FROZEN = 1e-5
_MOST_SP = 5000
_FIXTURE = f"on least squares with {ROWS} rows"


@dataclass(frozen=True)
class _Until:
    """A stopping rule."""

    problem: Problem
    is_done: Callable[[Progress], bool]

    def check(self, progress: Progress) -> str | None:
        sign_of_life()
        if isinstance(self.problem, Fixture):
            self.problem.requests = 0
        return _DONE if self.is_done(progress) else status.BUDGET if progress.sp > _MOST_SP else None


def run(
    method: CallbackMethod, problem: Problem, given: str, is_done: Callable[[Progress], bool], seed: int = 0
) -> Outcome:
    # Not through a Job, which seeds np.random and so hides a part that draws from it.
    with blaming(Rule.ANSWERS, given):
        return Run(problem, [_Until(problem, is_done)], Settings()).carry_out("", method, seed, debug=True)


def progresses(subject: Subject) -> None:
    _descend(subject, Fixture(), Rule.PROGRESS, _FIXTURE)


def _descend(subject: Subject, problem: Fixture, rule: Rule, where: str) -> None:
    """The loss must fall, and stay down. How fast and how far is for a benchmark to say."""
    method = subject.method()
    start = problem.value(np.zeros(problem.dimension), np.arange(ROWS))

    def is_done(at: Progress) -> bool:
        # f* is 0.00003 of the start. A method that gets so near may have no step left to take.
        if at.k < _ENOUGH_ITERATIONS:
            return at.loss <= 1e-4 * start
        is_long = at.k >= _LONG_ITERATIONS or at.passes >= _LONG_PASSES
        return at.loss <= (_LOWERED if is_long else 0.01) * start or at.loss == math.inf

    given = f"{method.label} {where}"
    outcome = run(built(method), problem, given, is_done)
    # So may one that keeps to a constraint, at the best point within it.
    has_failed = outcome.status in status.FAILURES and not (
        outcome.status == status.LINE_SEARCH_FAILED and method is subject.configured
    )
    if has_failed or not outcome.loss <= _LOWERED * start:
        raise _stalled(
            rule, outcome, given, f"the loss went from {start:.4g} to {outcome.loss:.4g}, and must fall"
        )
    # A method's first step may owe nothing to the part within it, as SG's has no spectral rule.
    later = outcome.trace["loss"][1:]
    if method is not subject.configured and outcome.loss > 0.01 * start and np.ptp(later) < _FROZEN * start:
        raise _stalled(
            rule, outcome, given, f"the loss stayed at {later[0]:.4g} after one step, and must fall"
        )


def is_minimised(method: Configured, problem: Problem) -> Outcome:
    """The gradient must fall to a tenth: that much needs neither f* nor a well-conditioned problem."""
    with blaming(Rule.ANSWERS, "at the start"):
        x, h = starting_point(problem, 0), regulariser_of(problem)
        start = stationarity(h, x, problem.gradient(x, np.arange(problem.size)))
    origin = f"x = {shown(x) if x.any() else 0}"
    if not start and h is None:
        raise Broken(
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


def _stalled(rule: Rule, outcome: Outcome, given: str, measured: str) -> Broken:
    ending = f"{outcome.status} ({outcome.message})" if outcome.message else outcome.status
    return Broken(rule, f"{given}: {measured}. It ended as {ending} at iteration {outcome.it}")


def check_method(subject: Subject) -> None:
    with blaming(Rule.BUILDS, "on being built"):
        fit = subject.configured.guarded().fit
    if fit:
        fitting.check_solver(subject)
        return

    def exercise(probe: Probe, seed: int) -> None:
        audited = _Audited(subject.build(), probe)
        run(audited, probe.fixture(), _FIXTURE, lambda at: at.k >= _ENOUGH_ITERATIONS, seed)

    # A random method may have nothing to draw here, as when its batch holds every row.
    subject.repeat(exercise, True if getattr(subject.build(), "deterministic", False) else None)
    progresses(subject)
    if subject.build().proximal:
        where = f"{_FIXTURE} and h(x) = ‖x‖₁ / 100 within |x_i| ≤ ½"
        _descend(subject, Fixture(regulariser=SparseInABox()), Rule.PROXIMAL, where)
    compiled.compare_method(subject.build)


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
                    raise Broken(
                        Rule.REPORTS,
                        f"{given}, x = {shown(x)}: the {name} over {len(rows)} rows is "
                        f"{shown(np.asarray(true))}, not {shown(reported)}",
                    )

        self.method.solve(f, x, rng, audit)
