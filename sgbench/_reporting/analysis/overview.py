"""Methods across many problems, where each problem counts once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sgbench._definitions.measures import Target
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.pairs import Design, Side, batches
from sgbench._reporting.analysis.ratios import Ratio
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import AllPairs

MOST_PROBLEMS_APART = 3
"""More problems than this under one rule are reported together."""


@dataclass(frozen=True)
class Standing:
    method: str
    """Its name."""
    problems: int
    solved: int
    """The problems on which it has a median."""
    wins: int
    """The problems with a rival on which no rival's median is seen to be better."""
    ratio: Ratio
    """The geometric mean of its median over the baseline's, where both have one."""


@dataclass(frozen=True)
class Overview:
    cases: Sequence[Case]
    target: Target
    baseline: str
    standings: Sequence[Standing]
    """The most wins first."""
    pairs: AllPairs
    """In the order of the standings."""


def overview_of(study: Study, cases: Sequence[Case]) -> Overview | None:
    """Of the cases that define their common target. None where no case does."""
    target = study.target(*cases)
    ranked = {case: own for case in cases if (own := study.ranked(case, target))}
    if not (cases := list(ranked)):
        return None
    sides = _sides(study, list(ranked.values()), target)
    baselines = [study.names.label(study.baseline(case).method) for case in ranked.values()]
    baseline = max(dict.fromkeys(baselines), key=baselines.count)
    best, entrants = np.full(len(cases), np.inf), np.zeros(len(cases))
    for side in sides.values():
        best[side.units] = np.minimum(best[side.units], side.intervals.high)
        entrants[side.units] += 1

    def standing(side: Side) -> Standing:
        is_solved = np.isfinite(side.intervals.value + side.intervals.high)
        is_win = is_solved & (side.intervals.low <= best[side.units]) & (entrants[side.units] > 1)
        ratio = Ratio(1.0) if side.name == baseline else _mean_ratio(side, sides[baseline], target.sign)
        return Standing(side.name, len(side.units), int(is_solved.sum()), int(is_win.sum()), ratio)

    standings = sorted(
        map(standing, sides.values()),
        key=lambda one: (-one.wins, -one.solved, np.nan_to_num(target.sign * one.ratio.estimate, nan=np.inf)),
    )
    # The leader is chosen after the fact, so the correction is over all the pairs.
    return Overview(cases, target, baseline, standings, AllPairs([sides[one.method] for one in standings]))


def _sides(study: Study, cases: Sequence[Case], target: Target) -> dict[str, Side]:
    """Each method's medians, with a problem for a unit."""
    medians: dict[str, dict[int, Intervals]] = {}
    for at, case in enumerate(cases):
        for group in case.groups:
            name = study.names.label(group.method)
            medians.setdefault(name, {})[at] = study.intervals(target).of(group.rows).median()
    return {
        method: Side(
            method,
            Intervals(*np.hstack(list(by_problem.values()))),
            Design.PROBLEMS,
            np.array(list(by_problem)),
            target.is_effort,
        )
        for method, by_problem in medians.items()
    }


def _mean_ratio(side: Side, baseline: Side, sign: int) -> Ratio:
    """With Student's interval, however the medians lie within their own intervals."""
    for batch in batches([(side, baseline)]):
        a, b = (np.sort(sign * np.vstack((one.low, one.high)), axis=0) for one in (batch.a, batch.b))
        with np.errstate(all="ignore"):
            logs = np.log([batch.a.value[0] / batch.b.value[0], a[0] / b[1], a[1] / b[0]])
        is_seen = np.isfinite(logs).all(axis=0) & (a[0] > 0)
        middle, lowest, highest = (statistics.describe(row[is_seen], 0) for row in logs)
        return Ratio(*np.exp([middle.mean, lowest.low, highest.high]))
    return Ratio()
