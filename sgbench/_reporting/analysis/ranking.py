"""The methods of a case in order, with their verdicts and their ratios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sgbench._definitions.measures import Target
from sgbench._definitions.merit import rank_key
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.cases import LABELS, Case, Group
from sgbench._reporting.analysis.pairs import Side
from sgbench._reporting.analysis.ratios import Ratio, ratios
from sgbench._reporting.analysis.selectors import name_of
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.tuning import tuning_of
from sgbench._reporting.analysis.verdicts import AllPairs, verdicts
from sgbench._store.problems import Trust


@dataclass(frozen=True)
class Ranking:
    """The methods of a case, best first."""

    case: Case
    target: Target
    trust: Trust
    groups: Sequence[Group]
    sides: Sequence[Side]
    baseline: int

    @cached_property
    def samples(self) -> list[Array]:
        return [self.target.sign * side.intervals.value for side in self.sides]

    @cached_property
    def medians(self) -> Array:
        return np.array([statistics.median(sample) for sample in self.samples])

    @cached_property
    def scored(self) -> list[int]:
        """How many runs of each method showed a score."""
        return [int(np.isfinite(side.intervals.value + side.intervals.high).sum()) for side in self.sides]

    @cached_property
    def pairs(self) -> AllPairs:
        return AllPairs(self.sides)

    @cached_property
    def to_baseline(self) -> list[Ratio]:
        pairs = [(side, self.sides[self.baseline]) for side in self.sides]
        found = [Ratio(*row) for row in ratios(pairs, self.target.sign).tolist()]
        found[self.baseline] = Ratio(1.0)
        return found


_RANKINGS: WeakKeyDictionary[Study, dict[tuple[Case, Target], Ranking | None]] = WeakKeyDictionary()


def rank(study: Study, case: Case, target: Target) -> Ranking | None:
    """None where the case does not define the target, as an error without f*."""
    known = _RANKINGS.setdefault(study, {})
    if (case, target) not in known:
        known[case, target] = _rank(study, case, target)
    return known[case, target]


def _rank(study: Study, case: Case, target: Target) -> Ranking | None:
    if not (ranked := study.ranked(case, target)):
        return None

    merits = study.merits(target)
    groups = sorted(ranked.groups, key=lambda group: rank_key([merits[row] for row in group.rows]))
    sides = [study.side(group, target) for group in groups]
    return Ranking(
        ranked, target, study.trust(case.rows), groups, sides, groups.index(study.baseline(ranked))
    )


def rankings(study: Study) -> list[Ranking]:
    found = (rank(study, case, study.target(case)) for case in study.cases)
    return [ranking for ranking in found if ranking]


def turned_by(study: Study, ranking: Ranking, cost: str) -> list[tuple[str, str, str]]:
    """The pairs that get another verdict by this cost: a method, that verdict, and the other method."""
    if not (other := rank(study, ranking.case, replace(ranking.target, measure=cost))):
        return []
    place_of = {group: place for place, group in enumerate(other.groups)}
    places = [place_of[group] for group in ranking.groups]
    names = [side.name for side in ranking.sides]
    turned = []
    for i in range(len(names) if ranking.pairs.is_whole else 1):
        before, after = ranking.pairs.of(i).verdict, other.pairs.of(places[i]).verdict[places]
        turned += [(names[i], after[j], names[j]) for j in np.flatnonzero(before != after) if j > i]
    return turned


def leaders(methods: Sequence[str], limit: int, kept: Sequence[str] = ()) -> list[str]:
    """Of more than `limit` labels, best first: those to be `kept`, and the best of each name.

    The next best fill up where there are few names, and many names may take twice the limit.
    """
    best: dict[str, str] = {}
    for method in methods:
        best.setdefault(name_of(method), method)
    fill = methods if len(methods) <= limit else methods[: limit // 2] if len(best) <= 2 else ()
    return list(dict.fromkeys([*kept, *best.values(), *fill]))[: 2 * limit]


def featured(study: Study, case: Case, limit: int) -> list[Group]:
    """The methods for a figure, in the order of the spec."""
    ranking = rank(study, case, study.target(case)) if len(case.groups) > limit else None
    order = [group.method for group in (ranking.groups if ranking else case.groups)]
    chosen = leaders(order, limit, [study.baseline(case).method])
    return [group for group in case.groups if group.method in chosen]


def _standing(study: Study, ranking: Ranking, at: int) -> dict[str, object]:
    group, sample, ratio = ranking.groups[at], ranking.samples[at], ranking.to_baseline[at]
    against_baseline = ranking.pairs.of(ranking.baseline).reversed
    tuned = tuning_of(study, group)
    low, high = statistics.median_interval(sample)
    return {
        **dict(zip(LABELS, group.labels, strict=True)),
        "measure": str(ranking.target),
        "rank": at + 1,
        "runs": len(sample),
        "solved": ranking.scored[at],
        "median": ranking.medians[at],
        "low": low,
        "high": high,
        "ratio": _ratio_of_medians(ranking, at),
        "baseline": ranking.groups[ranking.baseline].method,
        "verdict": against_baseline.verdict[at] or "baseline",
        "p_adjusted": against_baseline.adjusted[at],
        "run_ratio": ratio.estimate,
        "run_ratio_low": ratio.low,
        "run_ratio_high": ratio.high,
        "f_star_trust": str(ranking.trust),
        "chosen": tuned.chosen if tuned else "",
        "search_cost": tuned.cost if tuned else np.nan,
        "at_edge": bool(tuned and tuned.at_edge),
        "reason": against_baseline.reason[at],
        "trials": tuned.trials if tuned else 0,
        "sensitivity": tuned.sensitivity if tuned else np.nan,
    }


def _ratio_of_medians(ranking: Ranking, at: int) -> float:
    """NaN where a median was not seen, or is lost in rounding."""
    for place in (at, ranking.baseline):
        if not statistics.median(ranking.sides[place].intervals.rounding) < ranking.medians[place] < np.inf:
            return np.nan
    return float(ranking.medians[at] / ranking.medians[ranking.baseline])


def ranking_table(study: Study) -> pd.DataFrame:
    records = [
        _standing(study, ranking, at) for ranking in rankings(study) for at in range(len(ranking.groups))
    ]
    columns = [*LABELS, "measure", "rank", "runs", "solved", "median", "low", "high", "ratio", "baseline"]
    columns += ["verdict", "p_adjusted", "run_ratio", "run_ratio_low", "run_ratio_high", "f_star_trust"]
    columns += ["chosen", "search_cost", "at_edge", "reason", "trials", "sensitivity"]
    return pd.DataFrame(records, columns=columns)


def comparison_table(study: Study) -> pd.DataFrame:
    columns = [*LABELS, "other", "measure", "test", "chance", "p", "p_adjusted", "verdict"]
    columns += ["ratio", "ratio_low", "ratio_high", "f_star_trust", "reason"]
    frames = []
    for ranking in rankings(study):
        first, second = np.triu_indices(len(ranking.groups), 1)
        methods = np.array([group.method for group in ranking.groups], object)
        pairs = list(combinations(ranking.sides, 2))
        found, sizes = verdicts(pairs), ratios(pairs, ranking.target.sign)
        values = [ranking.case.problem, ranking.case.stop, methods[first], methods[second]]
        values += [str(ranking.target), found.test, found.chance, found.p, found.adjusted, found.verdict]
        values += [*sizes.T[:3], str(ranking.trust), found.reason]
        frames.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)
