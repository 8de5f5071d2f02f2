"""What each run shows of its score: an interval that holds it.

A run's true score is what its own reports would give if no rule or limit ended it. A look is a report at
which the goal can be checked. This file follows docs/explanation/statistics.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sgbench._definitions.contracts import Rows
from sgbench._definitions.measures import COSTS, Target
from sgbench._definitions.status import BUDGET, DIVERGED, LINE_SEARCH_FAILED
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.scores import ROUNDING, Flags, RunTrace, Scores, rounding_of
from sgbench._reporting.analysis.statistics import Array


class Intervals(NamedTuple):
    """An entry for each run, with the sign that makes lower the better. NaN where no score is defined."""

    low: Array
    high: Array
    value: Array
    """The one number that stands for the run in medians and figures: ∞ where it earned none."""
    rounding: Array
    """How far rounding alone has widened the interval on each side."""
    cap: Array
    """The cost that its budget allowed."""
    unseen: Array
    """The mean cost between two reports, for a method that has iterates between them; else 0."""
    stride: Array
    """The mean cost between two reports as it neared the goal."""
    setback: Array
    """For how many looks in a row it made no progress near the goal. Its first success may then be luck."""
    settling: Array
    """The cost from its first success until it came to the goal for the last time."""
    held: Array
    """For how much cost it was then seen to stay there."""

    @classmethod
    def between(cls, low: Array, high: Array, value: Array, rounding: Array | float = 0.0) -> Intervals:
        """Of a score to which no budget and no luck of reporting applies."""
        zeros = np.zeros((6, len(value)))
        return cls(low, high, value, zeros[0] + rounding, np.full(len(value), np.inf), *zeros[1:])

    def of(self, rows: Rows) -> Intervals:
        return Intervals(*(field[rows] for field in self))

    def median(self) -> Intervals:
        """With one entry, which holds the median of the true scores."""
        found = Intervals(*(np.array([statistics.median(field)]) for field in self))
        # The middle of −∞ and ∞ is NaN.
        return found._replace(low=np.fmax(found.low, -np.inf), cap=self.cap.min(keepdims=True))


def intervals_of(scores: Scores, target: Target) -> Intervals:
    if target.error is not None:
        return costs_to_errors(scores, target.measure, [target.error])[0]
    return _costs_to_stop(scores, target.measure) if target.is_effort else _qualities(scores, target)


def costs_to_errors(scores: Scores, cost: str, errors: Sequence[float]) -> list[Intervals]:
    """One for each error, from one pass over the traces."""
    defined = [(scores.least_error <= error) & ~np.isnan(scores.f_star) for error in errors]
    found = [_unseen_costs(scores, cost, is_defined) for is_defined in defined]
    for trace in scores.traces(np.flatnonzero(np.any(defined, axis=0)), [cost, "it", "error"], whole=True):
        distances = trace.columns["error"]
        for error, intervals in zip(errors, found, strict=True):
            _enter(intervals, scores, trace, cost, distances, distances <= error)
    return found


def _costs_to_stop(scores: Scores, cost: str) -> Intervals:
    """Until a stopping rule that is no budget fired."""
    rows = np.arange(len(scores.status))
    intervals = _unseen_costs(scores, cost, np.ones(len(rows), bool))
    for trace in scores.traces(rows, [cost, "it", "loss", "sample_size", "grad_norm"], whole=True):
        distances = trace.columns["loss"]
        if scores.needs_full_gradient[trace.row]:
            distances = full_gradient_norms(scores, trace)
        is_met = np.zeros(len(distances), bool)
        is_met[-1] = scores.met_goal[trace.row]
        _enter(intervals, scores, trace, cost, distances, is_met)
    return intervals


def full_gradient_norms(scores: Scores, trace: RunTrace) -> Array:
    """NaN at each report that has no gradient on all the rows."""
    is_full = trace.columns["sample_size"] >= scores.size[trace.row]
    return np.where(is_full, trace.columns["grad_norm"], np.nan)


def _is_lost(scores: Scores) -> Flags:
    """Whether the method itself could never have gone on. An exception says nothing of the method."""
    return np.isin(scores.status, [DIVERGED, LINE_SEARCH_FAILED])


def _unseen_costs(scores: Scores, cost: str, is_defined: Flags) -> Intervals:
    """As they are before any look."""
    high = np.where(is_defined & ~scores.lacks(cost), np.inf, np.nan)
    low = np.where(_is_lost(scores), high, np.minimum(high, 0))
    intervals = Intervals.between(low, high, high.copy())
    if cost not in COSTS:
        return intervals
    spent = scores.at_end(cost)
    # A budget in another cost allowed what the run had spent when it ended.
    cap = np.fmin(scores.limits.get(cost, np.inf), np.where(scores.status == BUDGET, spent, np.inf))
    unseen = np.where(scores.skips_iterates, spent / (scores.at_end("it") - 1).clip(1), 0)
    return intervals._replace(cap=cap, unseen=unseen)


def _enter(
    intervals: Intervals, scores: Scores, trace: RunTrace, cost: str, distances: Array, is_met: Flags
) -> None:
    """Narrow one run's interval by its looks: the reports whose distance from the goal is not NaN."""
    row, costs, its = trace.row, trace.columns[cost], trace.columns["it"]
    if np.isnan(intervals.high[row]):
        return
    looks = np.flatnonzero(~np.isnan(distances) | is_met)
    if not is_met.any():
        if len(looks):
            intervals.low[row] = np.fmax(intervals.low[row], costs[looks[-1]])
        return
    first = int(is_met[looks].argmax())
    hit = looks[first]
    it_before, cost_before = (its[looks[first - 1]], costs[looks[first - 1]]) if first else (0, 0.0)
    is_exact = hit == 0 or (its[hit] == it_before + 1 and not scores.skips_iterates[row])
    intervals.low[row] = costs[hit] if is_exact else min(cost_before, costs[hit])
    intervals.high[row] = costs[hit]
    if not scores.overshot[row] or scores.is_within_budget(trace.columns, row)[hit]:
        intervals.value[row] = costs[hit]

    intervals.stride[row] = (costs[hit] - costs[hit // 2]) / max(1, its[hit] - its[hit // 2])
    stayed = _leading(is_met[looks[first:]])
    end = int(np.flatnonzero(is_met[looks])[-1])
    start = end + 1 - _leading(is_met[looks[: end + 1]][::-1])
    intervals.settling[row] = costs[looks[start]] - costs[hit]
    intervals.held[row] = costs[looks[end]] - costs[looks[start]]
    relapsed = _leading(~is_met[looks[first + stayed :]])
    intervals.setback[row] = max(_longest_setback(distances[looks[:first]]), relapsed)


def _leading(flags: Flags) -> int:
    """How many are true before the first false one."""
    return len(flags) if flags.all() else int(flags.argmin())


def _longest_setback(distances: Array) -> int:
    """The most looks that lie between one of the later half and the first that was as near the goal."""
    later = np.arange(len(distances) // 2, len(distances))
    first_as_near = np.searchsorted(-np.minimum.accumulate(distances), -distances[later])
    return int((later - first_as_near).max(initial=0))


def _qualities(scores: Scores, target: Target) -> Intervals:
    """At the budget, or else where a stopping rule ended the run."""
    within, last = target.sign * scores.column(target.measure), target.sign * scores.at_end(target.measure)
    has_no_iterate = np.isnan(scores.column("it")) & ~np.isnan(last)
    is_final = scores.is_final | (scores.at_optimum & ~scores.failed)
    ended_as_asked = scores.overshot | (scores.status == BUDGET) | (scores.solved & ~scores.has_budget)
    is_open = has_no_iterate | ~(is_final | ended_as_asked)
    low = np.where(is_open | np.isnan(within), -np.inf, np.fmin(within, last))
    low[_is_lost(scores) & ~scores.overshot] = np.inf
    high = np.where(is_open | scores.failed, np.inf, np.fmax(within, last))
    is_cut_short = scores.limited & scores.has_budget & is_open
    value = np.where(scores.failed | is_cut_short | has_no_iterate, np.inf, within)

    rounding = _rounding(scores, target.measure)
    low, high = low - rounding, high + rounding
    if target.measure in ("error", "grad_norm"):
        low = low.clip(0)
    value = np.where(escapes_budget(scores), np.nan, value)
    undefined = np.where(np.isnan(value), np.nan, 0)
    return Intervals.between(low + undefined, high + undefined, value, rounding)


def escapes_budget(scores: Scores) -> Flags:
    """Whether a run had a budget in a cost that is not known of it, and so could spend at will."""
    escapes = np.zeros(len(scores.status), bool)
    for cost, limits in scores.limits.items():
        escapes |= np.isfinite(limits) & scores.lacks(cost)
    return escapes


def _rounding(scores: Scores, measure: str) -> Array:
    rounding = rounding_of(scores.column("loss" if measure in ("error", "grad_norm") else measure))
    if measure not in ("loss", "error"):
        # At a minimum, losses that agree up to ε leave x, and all that depends on it, open by √ε.
        rounding = np.where(scores.at_optimum, rounding / np.sqrt(ROUNDING), rounding)
    return np.nan_to_num(rounding, posinf=0)
