"""The run loop: drives one method, and owns its clock, its limits and the call to the stopping rules."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from time import perf_counter
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from sgbench._definitions import status
from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.errors import LineSearchFailed, describe
from sgbench._definitions.measures import COUNTS
from sgbench._definitions.spec.blocks import Settings
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.contracts import CallbackMethod, Metric, Step, StoppingRule, cost_limits
from sgbench._execution.run.fitting import Fit, Fitting
from sgbench._execution.run.ledger import Ledger
from sgbench._execution.run.meter import Meter
from sgbench._execution.run.objective import Objective
from sgbench._execution.run.outcome import Outcome
from sgbench._execution.run.progress import Progress, find_losses
from sgbench._execution.run.regularisation import penalty, regulariser_of, starting_point, stationarity
from sgbench._execution.run.stalling import is_stationary_to_rounding
from sgbench._execution.run.trace import Trace

# Observation is off the clock, so a watchdog must grant it time of its own.
_OBSERVATION_SECONDS = 10.0
_COMPILATION_SECONDS = 300.0
_PULSE_SECONDS = 0.25
# A method that asks for nothing new during this many reports would never spend its budget.
_IDLE_REPORTS = 10
# The loss costs far less at many points at once. So where the rules need it, reports wait to be judged
# together. The work that may be in vain is at most this many passes, or this share of those so far.
_PASSES_AHEAD = 2.0
_SHARE_AHEAD = 1 / 3
_STALLED = "it can move no further, at the level of rounding"
_FINISHED = "the method returned by itself"


class RunOver(BaseException):
    """Unwinds the method. Not an Exception, so that a method's own handlers let it pass."""


class OutOfTime(BaseException):
    """A watchdog breaks into an iteration that outlasts the time limit."""


class _Report(NamedTuple):
    """A Step, with the run as it stood then."""

    step: Step
    progress: Progress
    sample: Sample
    traced: dict[str, float]
    ledger: Ledger
    divergence: str | None


class Run:
    """One run. `pulse(seconds)` tells a watchdog how soon the next sign of life is due."""

    def __init__(
        self,
        problem: Problem,
        rules: Sequence[StoppingRule],
        settings: Settings,
        pulse: Callable[[float], None] = lambda seconds: None,
        metrics: Mapping[str, Metric] = MappingProxyType({}),
        optimum: float = math.nan,
    ) -> None:
        self._optimum = optimum
        self._idle_reports = 0
        self._is_counted = True
        self._problem = problem
        self._regulariser = regulariser_of(problem)
        self._rules = rules
        self._settings = settings
        self._pulse = pulse
        self._meter = Meter(problem, self._off_the_clock)
        self._f = Objective(problem, self._meter)
        self._limits = cost_limits(rules)
        # A run that overshoots its budget is scored at the iterate before its last.
        self._trace = Trace(problem, settings.diagnostics, 2 if self._limits else 1, metrics)
        self._last: Progress | None = None
        self._unjudged: list[_Report] = []
        self._ending: tuple[str, str] | None = None
        self._observation_seconds = settings.time_limit + _OBSERVATION_SECONDS
        self._seconds = self._resumed = self._pulsed = 0.0

    def carry_out(self, run_id: str, method: CallbackMethod, seed: int, debug: bool = False) -> Outcome:
        x0, rng = starting_point(self._problem, seed), np.random.default_rng(seed)
        fit: Fit | None = getattr(method, "fit", None)
        # Overflow in a trial step is no news: a run that turns non-finite says so in its status.
        with np.errstate(all="ignore"):
            self._resume(must_pulse=True)
            if fit:
                self._attempt(lambda: self._fit(fit, seed), debug)
            else:
                self._attempt(lambda: self._solve(method, x0, rng), debug)
            self._meter.points.forget()
            self._pause_watchdog()
            self._attempt(self._finish_trace, debug)
        return self._outcome(run_id, *(self._ending or (status.FINISHED, _FINISHED)))

    def _solve(self, method: CallbackMethod, x0: Vector, rng: np.random.Generator) -> None:
        try:
            method.solve(self._f, x0, rng, self._report)
        except (Exception, SystemExit, OutOfTime):
            # Where an earlier report ends the run, what came after it does not count.
            self._judge_waiting()
            raise
        self._judge_waiting()

    def _fit(self, fit: Fit, seed: int) -> None:
        """The solver's work passes no ledger. The value and the gradient of each answer are the host's."""
        self._is_counted = False
        fitting, f = Fitting(fit, self._problem, seed, self._own_clock), self._f
        with self._off_the_clock():
            fitting.warm_up()
        for effort, x in fitting.answers(self._settings.max_iter):
            self._enter(Step(x, value=f.value(x), gradient=f.gradient(x)), effort - 1)
            self._pause_watchdog()

    def _attempt(self, action: Callable[[], None], debug: bool) -> None:
        try:
            return action()
        except RunOver:
            return None
        except OutOfTime as late:
            # What hung for the method would hang for the observer too.
            self._observation_seconds = 0.0
            self._pause_watchdog()
            if self._ending is None:
                self._seconds += perf_counter() - self._resumed
            ending = status.TIME_LIMIT, str(late)
        except LineSearchFailed as failure:
            ending = status.LINE_SEARCH_FAILED, str(failure)
        except (Exception, SystemExit) as error:
            if debug:
                raise
            ending = status.ERROR, describe(error)
        self._end(*ending)
        return None

    def _end(self, word: str, message: str) -> None:
        """The first failure is the cause, and any failure outweighs a success."""
        if self._ending is None or self._ending[0] not in status.FAILURES:
            self._ending = word, message

    def _report(self, step: Step) -> None:
        if self._ending:
            raise RunOver
        self._seconds += perf_counter() - self._resumed
        judged = 0 if self._last is None else self._last.k + 1
        self._enter(step, judged + len(self._unjudged))

    def _enter(self, step: Step, k: int) -> None:
        progress, sample = self._read(step, k)
        traced, ledger = self._trace.checked(step.traced), self._meter.ledger
        report = _Report(step, progress, sample, traced, ledger, _divergence(progress, step))
        if self._may_wait(report):
            self._unjudged.append(report._replace(ledger=copy(ledger)))
            self._resume(must_pulse=False)
        else:
            self._unjudged.append(report)
            self._resume(must_pulse=self._judge_waiting())

    def _may_wait(self, report: _Report) -> bool:
        progress, waiting = report.progress, self._unjudged
        if math.isnan(self._optimum) or report.divergence or len(waiting) + 1 == self._trace.block:
            return False
        first = waiting[0].progress if waiting else progress
        return (
            (report.step.gradient is None or progress.sample_size < progress.size)
            and progress.passes - first.passes < max(_PASSES_AHEAD, _SHARE_AHEAD * first.passes)
            and not self._limit_reached(progress)
            and all(getattr(progress, cost, 0) < limit for cost, limit in self._limits.items())
        )

    def _judge_waiting(self) -> bool:
        """Raises `RunOver` at the first report that ends the run. Tells whether the watchdog was paused."""
        reports, self._unjudged = self._unjudged, []
        has_paused = len(reports) > 1 or self._settings.diagnostics
        if len(reports) > 1:
            self._pause_watchdog()
            # A bad point raises its error again, when a rule asks for its loss.
            with suppress(Exception):
                find_losses([report.progress for report in reports], "loss", self._problem)
        for report in reports:
            self._judge(report)
            has_paused |= self._idle_reports == _IDLE_REPORTS
            if self._trace.is_due:
                has_paused = True
                self._pause_watchdog()
                self._trace.observe()
        return has_paused

    def _judge(self, report: _Report) -> None:
        step, progress = report.step, report.progress
        if self._settings.diagnostics:
            self._pause_watchdog()
        is_bare = step.sample is None and step.value is None and step.gradient is None
        self._trace.add(progress, None if is_bare else report.sample, report.traced)
        self._idle_reports = (
            self._idle_reports + 1 if self._last and self._last.passes == progress.passes else 0
        )
        self._last = progress
        self._ending = self._verdict(report)
        if self._ending:
            self._meter.ledger, self._seconds = report.ledger, progress.seconds
            raise RunOver

    def _read(self, step: Step, k: int) -> tuple[Progress, Sample]:
        f = self._f
        if not isinstance(step, Step):
            raise TypeError(f"a method must report a sgbench.Step, not {type(step).__name__}")
        visited, sample, gradient, n = (
            self._meter.points.of(step.x),
            f.sample(step.sample),
            step.gradient,
            f.size,
        )
        if gradient is not None and np.shape(gradient) != visited.x.shape:
            raise ValueError(f"Step.gradient has shape {np.shape(gradient)}, and x has {visited.x.shape}")
        # However many entries it has, no rule may take a weighted sample for the full one.
        rows, size = (
            (sample.rows, min(len(sample), n - 1)) if isinstance(sample, Weighted) else (sample, len(sample))
        )
        visited.account.values.narrow_to(rows)
        h = penalty(self._regulariser, visited.x)
        progress = Progress(
            k,
            visited.x,
            n,
            size,
            math.nan if step.value is None else float(step.value) + h,
            math.nan if gradient is None else stationarity(self._regulariser, visited.x, gradient),
            float(step.sigma),
            float(step.alpha),
            **self._counts(),
            seconds=self._seconds,
            _problem=self._problem,
            _optimum=self._optimum,
        )
        if visited.full_value is not None:
            progress.loss = visited.full_value + h
        return progress, sample

    def _counts(self) -> dict[str, float]:
        return self._meter.ledger.counts() if self._is_counted else dict.fromkeys(COUNTS, math.nan)

    def _verdict(self, report: _Report) -> tuple[str, str] | None:
        if report.divergence:
            return status.DIVERGED, report.divergence
        progress = report.progress
        for rule in self._rules:
            if word := rule.check(progress):
                self._refuse_false_gradient(progress, report.step)
                return word, ""
        if self._idle_reports == _IDLE_REPORTS and self._has_stalled():
            return status.STALLED, _STALLED
        return self._limit_reached(progress)

    def _limit_reached(self, progress: Progress) -> tuple[str, str] | None:
        if progress.k + 1 >= self._settings.max_iter:
            return status.MAX_ITER, ""
        if progress.seconds >= self._settings.time_limit:
            return status.TIME_LIMIT, ""
        return None

    def _has_stalled(self) -> bool:
        self._pause_watchdog()
        return self._last is not None and is_stationary_to_rounding(self._problem, self._last.x)

    def _refuse_false_gradient(self, progress: Progress, step: Step) -> None:
        """A method that forgets `sample=` would otherwise converge on one lucky row."""
        f = self._f
        if step.gradient is None or progress.sample_size < f.size:
            return
        if not self._meter.points.of(step.x).account.gradients.covers(f.sample(), self._meter.samples):
            true = self._problem.gradient(progress.x, f.sample())
            if np.linalg.norm(true - step.gradient) > 1e-10 + 1e-3 * np.linalg.norm(true):
                norm = np.linalg.norm(step.gradient)
                raise ValueError(
                    f"its Step has no sample, but its gradient (norm {norm:.3g}) is not "
                    f"that of all the rows (norm {np.linalg.norm(true):.3g}): report Step(x, sample=rows, …)"
                )

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        self._seconds += perf_counter() - self._resumed
        if self._settings.time_limit < math.inf:
            self._pulse(_COMPILATION_SECONDS)
        try:
            yield
        finally:
            self._resume(must_pulse=True)

    @contextmanager
    def _own_clock(self) -> Iterator[None]:
        self._seconds = 0.0
        self._resume(must_pulse=True)
        try:
            yield
        finally:
            self._seconds = perf_counter() - self._resumed
            self._pause_watchdog()
            self._resumed = perf_counter()

    def _pause_watchdog(self) -> None:
        if self._settings.time_limit < math.inf:
            self._pulse(self._observation_seconds)

    def _resume(self, must_pulse: bool) -> None:
        limit = self._settings.time_limit
        if limit < math.inf and (must_pulse or perf_counter() - self._pulsed > _PULSE_SECONDS):
            self._pulse(limit - self._seconds)
            self._pulsed = perf_counter()
        self._resumed = perf_counter()

    def _finish_trace(self) -> None:
        self._trace.finish()
        if self._ending and self._ending[0] == status.LINE_SEARCH_FAILED and self._has_stalled():
            self._ending = status.STALLED, _STALLED
        if self._last and not math.isfinite(self._last.loss):
            self._end(status.DIVERGED, f"the loss is {self._last.loss} at k = {self._last.k}")

    def _outcome(self, run_id: str, word: str, message: str) -> Outcome:
        trace, ledger = self._trace.columns(), self._meter.ledger
        last = {name: float(column[-1]) if len(column) else math.nan for name, column in trace.items()}
        losses = trace["loss"][np.isfinite(trace["loss"])]
        return Outcome(
            run_id,
            word,
            message,
            it=self._last.k + 1 if self._last else 0,
            **self._counts(),
            sample_size=None if math.isnan(last["sample_size"]) else int(last["sample_size"]),
            grad_norm=last["grad_norm"],
            loss=last["loss"],
            validation_loss=last["validation_loss"],
            validation_accuracy=last["validation_accuracy"],
            seconds=self._seconds,
            x=self._last.x if self._last else None,
            trace=trace,
            lowest_loss=float(losses.min()) if len(losses) else math.nan,
            gradient_points=ledger.gradient_points if self._is_counted else math.nan,
            facts=None,
            machine=None,
            versions=None,
            notes=tuple(sorted(self._meter.notes)),
        )


def _divergence(progress: Progress, step: Step) -> str | None:
    if not math.isfinite(progress.x.dot(progress.x)):
        return f"x is not finite at k = {progress.k}"
    if step.value is not None and not math.isfinite(progress.sample_loss):
        return f"the loss is {progress.sample_loss} at k = {progress.k}"
    if step.gradient is not None and not math.isfinite(progress.grad_norm):
        return f"the gradient is not finite at k = {progress.k}"
    return None
