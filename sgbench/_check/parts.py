"""The checks of a method's parts (sampler, line search and so on), of stopping rules and of metrics.

Each defines an `exercise`, which calls a fresh part through a `Probe` on usual and on awkward input. It is
run several times, to see that the part is repeatable. A part of a method must then let a short run make
progress.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from sgbench._check import runs
from sgbench._check.fixture import ROWS, Fixture
from sgbench._check.probe import PartUnderTest, Probe, built, errors_break
from sgbench._check.rules import Rule, Violation, shown
from sgbench._definitions.contracts import Vector
from sgbench._definitions.measures import refuse_taken_name
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.contracts import Iterate, Metric, State, StoppingRule
from sgbench._execution.run.objective import Objective
from sgbench._execution.run.progress import Progress

T = TypeVar("T")

# Sizes that stay, creep, jump and reach N, from a usual start and from the least.
_SIZES = (
    (3, 4, 5, 5, 8, 20, 21, 50, 50, 70, ROWS // 2, ROWS // 2 + 1, 150, ROWS - 1, ROWS, ROWS),
    (1, 1, 2, ROWS),
    (ROWS, ROWS),
)


def _iterate(f: Objective, x: Vector, rows: Sample) -> Iterate:
    return Iterate(x, f.sample(rows), f.gradient(x, rows))


def _descended(state: State, rows: Sample) -> State:
    """The state after one gradient step on these rows."""
    now = _iterate(state.f, state.x, rows)
    return replace(state, k=state.k + 1, x=now.x - now.gradient, previous=now)


def _start(problem: Fixture, seed: int) -> State:
    f = Objective(problem)
    return State(f, np.random.default_rng(seed), 0, np.zeros(f.dimension), None)


def check_sampler(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        for sizes in _SIZES:
            # Without its guard, which would not tell one fault of a sample from another.
            sampler, state = tested.configured.build(), _start(probe.fixture(), seed)
            for size in sizes:
                given = f"k = {state.k}, size = {size}, N = {state.f.size}"
                drawn = probe(given, sampler.draw, state=state, size=size)
                rows = _sample(drawn, size, state.f.size, given)
                anchor = getattr(sampler, "anchor", None)
                if anchor is not None and not np.isin(anchor, rows).all():
                    raise Violation(Rule.EXTRAS, f"{given}: the sample lacks some rows of `anchor`")
                state = _descended(state, rows)

    tested.repeat(exercise, bool(getattr(tested.build(), "deterministic", False)))
    runs.require_progress(tested)


def _sample(drawn: object, size: int, n: int, given: str) -> Sample:
    """What a sampler drew, if it is a valid sample of `size` rows out of `n`."""
    with errors_break(Rule.RESULT, given):
        rows = np.array(drawn)
    if rows.ndim != 1 or (len(rows) and rows.dtype.kind not in "iu"):
        got = f"{rows.dtype} with shape {rows.shape}" if rows.ndim else f"a {type(drawn).__name__}"
        raise Violation(Rule.RESULT, f"{given}: draw() returned {got}, where an array of integers is needed")
    if len(rows) != size and (len(rows) != n or isinstance(drawn, Weighted)):
        raise Violation(Rule.SIZE, f"{given}: it drew {len(rows)} rows")
    outside = rows[(rows < 0) | (rows >= n)]
    if len(outside):
        raise Violation(Rule.RANGE, f"{given}: it drew row {outside[0]}")
    if isinstance(drawn, Weighted):
        return drawn
    counts = np.bincount(rows.astype(np.intp))
    if counts.max() > 1:
        raise Violation(Rule.DISTINCT, f"{given}: it drew row {counts.argmax()} {counts.max()} times")
    return rows


def check_schedule(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        schedule, problem = tested.build(), probe.fixture()
        state, order = _start(problem, seed), np.random.default_rng(0).permutation(problem.size)
        for k in range(100):
            problem.requests = 0
            last = f", N_{{k−1}} = {len(state.previous.sample)}" if state.previous else ""
            size = probe(f"k = {k}{last}, N = {problem.size}", schedule.size, state=state)
            state = _descended(state, order[:size])

    tested.repeat(exercise, True if getattr(tested.build(), "deterministic", True) else None)
    runs.require_progress(tested)


def check_displacement(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        rule, f, rng = tested.build(), Objective(probe.fixture()), np.random.default_rng(0)
        x = rng.standard_normal(f.dimension)
        before = _iterate(f, x, np.arange(3))
        # Nested, equal, overlapping, disjoint and full samples; last, a step that was refused.
        for first, stop, step in ((0, 5, 1), (0, 5, 1), (4, 12, 1), (20, 40, 1), (0, ROWS, 1), (0, ROWS, 0)):
            now = _iterate(f, before.x + step * rng.standard_normal(f.dimension), np.arange(first, stop))
            given = (
                f"rows {np.min(before.sample)} to {np.max(before.sample)}, then rows {first} to {stop - 1}, "
                f"s = {shown(now.x - before.x)}"
            )
            y = probe(given, rule.y, f=f, now=now, before=before)
            if not np.isfinite(y).all():
                raise Violation(Rule.FINITE, f"{given}: y = {shown(y)}")
            before = now

    tested.repeat(exercise)
    runs.require_progress(tested)


def check_spectral_rule(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        rule = tested.build()
        usual = np.array([1.0, 2.0])
        changes = ((3.0, 1.0), (-3.0, -1.0), (2.0, -1.0), (0.0, 0.0), (3e12, 1e12), (3e-12, 1e-12))
        for scale, change in product((1.0, 1e-12, 0.0), changes):
            s, y = scale * usual, np.array(change)
            probe(f"s = {shown(s)}, y = {shown(y)}", rule.sigma, s=s, y=y)

    tested.repeat(exercise)
    runs.require_progress(tested)


def check_line_search(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        search, f = tested.build(), Objective(probe.fixture())
        x = np.zeros(f.dimension)
        for k, (size, length) in enumerate(product((3, 50, ROWS), (1.0, 1e3, 1e-3))):
            rows = np.arange(size)
            value, g = f.value(x, rows), f.gradient(x, rows)
            line = f.line(x, -length * g, rows, value, g)
            probe(f"k = {k}, d = −{length:g} g on {size} rows", search.search, line=line, k=k)
            x = x - g

    tested.repeat(exercise)
    runs.require_progress(tested)


def check_stopping_rule(tested: PartUnderTest) -> None:
    def check(probe: Probe, given: str, rule: StoppingRule, progress: Progress) -> str | None:
        return probe(given, rule.check, progress=progress)

    _show_runs(tested, check)


def check_metric(tested: PartUnderTest) -> None:
    def measure(probe: Probe, given: str, metric: Metric, progress: Progress) -> None:
        probe(given, metric.measure, progress=progress)

    with errors_break(Rule.LOADS, "its name"):
        refuse_taken_name(tested.configured.entry.name, is_metric=True)
    _show_runs(tested, measure)


def _show_runs(tested: PartUnderTest, show: Callable[[Probe, str, T, Progress], str | None]) -> None:
    """Show the part the iterations of a short run. `show` hands it one, and may return a status to stop."""

    def exercise(probe: Probe, seed: int) -> None:
        history = _history(tested, probe.fixture())
        silent = dict.fromkeys(("sample_loss", "grad_norm", "sigma", "alpha"), math.nan)
        for note, changes in (("", {}), (" of a method that reports x alone", silent | {"sample_size": 3})):
            part = tested.build()
            for at in history:
                if show(probe, f"k = {at.k}{note}", part, replace(at, **changes)):  # type: ignore[arg-type]
                    break

    tested.repeat(exercise)


def _history(tested: PartUnderTest, problem: Fixture) -> list[Progress]:
    history: list[Progress] = []

    def keep(progress: Progress) -> bool:
        # The clock would make a part that reads it seem unrepeatable.
        history.append(replace(progress, seconds=progress.k / 1000))
        return progress.k >= 30

    runs.run(built(tested.reference_method()), problem, "the run that it is shown", keep)
    return history
