"""A spec's claims and published values, set against the runs."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from sgbench._definitions.spec.declarations import Claim
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.cases import LABELS, Case, Group
from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.numbers import ABSENT, median_text, number, p_value, ratio_with_interval
from sgbench._reporting.analysis.pairs import Design, Side
from sgbench._reporting.analysis.ratios import Ratio, ratios
from sgbench._reporting.analysis.selectors import expand, paths_named
from sgbench._reporting.analysis.statistics import LEVEL, Array
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import BETTER, UNRESOLVED, WORSE, verdicts

HOLDS, CONTRADICTED, UNTESTED = "holds", "contradicted", "untested"
SPREAD_BATCH = 10
EXCLUDED, COMPATIBLE = "excluded", "compatible"


@dataclass(frozen=True)
class _Finding:
    verdict: str
    evidence: str
    runs: int = 0
    """The fewest that a method brought, of those that run once a seed."""
    ratio: float = np.nan
    """This and its interval are of the weakest pair, and so is `by`."""
    ratio_low: float = np.nan
    ratio_high: float = np.nan
    by: float = np.nan
    size: str = ""
    reason: str = ""
    """Why the weakest pair is unresolved."""


def _values_of(group: Group, keys: Sequence[str]) -> list[object]:
    return [[group.parameters[path] for path in paths_named(key, group.parameters, "method")] for key in keys]


def _unsteadiness(study: Study, groups: Sequence[Group], values: Array) -> Side:
    """How much max − min differs between the groups, as a coefficient of variation.

    One such number says nothing of its own noise, and the bootstrap fails for extremes. So each batch of
    seeds gives one, and these independent values take the same rank test as any others.
    """
    seeds = min(len(group.rows) for group in groups)
    size = min(SPREAD_BATCH, seeds)
    table = np.array([values[group.rows[: seeds // size * size]].reshape(-1, size) for group in groups])
    with np.errstate(invalid="ignore"):
        spreads = np.ptp(table, axis=2)
        variation = np.where(spreads.any(axis=0), spreads.std(axis=0) / spreads.mean(axis=0), 0)
    batches = study.seeds[groups[0].rows[: seeds // size * size : size]]
    # A batch with a run that has no score does not show its spread.
    is_seen = np.isfinite(table).all(axis=(0, 2))
    low, high = np.where(is_seen, variation, 0), np.where(is_seen, variation, np.inf)
    design = Design.INSTANCES if groups[0].is_paired else Design.SEEDS
    return Side("", Intervals.between(low, high, high), design, batches)


def _judge(pairs: Sequence[tuple[Side, Side]], sign: int, what: str, by: Sequence[float]) -> _Finding:
    compared = verdicts(pairs)
    found = compared.verdict.tolist()
    verdict = CONTRADICTED if WORSE in found else UNRESOLVED if UNRESOLVED in found else HOLDS
    order = [WORSE, UNRESOLVED, BETTER]
    weakest = min(range(len(pairs)), key=lambda i: (order.index(found[i]), compared.chance[i]))
    sides = (f"{side.name} {median_text(side.intervals, sign)}".strip() for side in pairs[weakest])
    size = Ratio(*ratios([pairs[weakest]], sign)[0])
    evidence = f"{what}, {' against '.join(sides)}, {_ratio_text(size)}{p_value(compared.adjusted[weakest])}"
    if len(pairs) == 1:
        evidence = f"Median {evidence}"
    else:
        words = {BETTER: "for", UNRESOLVED: "unresolved", WORSE: "against"}
        tally = ", ".join(f"{found.count(key)} {word}" for key, word in words.items() if key in found)
        evidence = f"{len(pairs)} pairs: {tally}. Weakest: median {evidence}"
    finding = _Finding(
        verdict, evidence, 0, size.estimate, size.low, size.high, reason=compared.reason[weakest]
    )
    if not by:
        return finding
    claimed = list(by) * (len(pairs) // len(by))
    # Each interval is wider, so that a true claim has a size excluded in at most 5% of studies.
    _, low, high, *_ = ratios(pairs, sign, LEVEL / len(pairs)).T
    excluded = np.count_nonzero((low > claimed) | (high < claimed))
    evidence += f". Claimed ratio {number(claimed[weakest], 2)}"
    if len(pairs) == 1:
        evidence += ": excluded" if excluded else ": not excluded"
    else:
        evidence += f"; {excluded} of the {len(pairs)} claimed ratios excluded"
    return replace(finding, evidence=evidence, by=claimed[weakest], size=EXCLUDED if excluded else COMPATIBLE)


def _ratio_text(ratio: Ratio) -> str:
    text = ratio_with_interval(ratio)
    return "" if text == ABSENT else f"ratio {text}, "


def _test(study: Study, claim: Claim, case: Case, with_names: bool = False) -> _Finding:
    target = study.target_of(claim.measure, claim.error)
    values = study.values(target)
    better, worse = case.pick(claim.better), case.pick(claim.worse)
    wanted = expand(claim.better + claim.worse)
    absent = [pattern for pattern in wanted if not any(group.is_method(pattern) for group in case.groups)]
    if absent:
        more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
        return _Finding(UNTESTED, f"no runs of {absent[0]}{more}")
    if any(np.isnan(values[group.rows]).any() for group in better + worse):
        return _Finding(UNTESTED, f"the runs have no {target}")
    runs = min((len(group.rows) for group in better + worse if not group.runs_once), default=1)
    if claim.steadier_spread:
        what = f"variation of max − min {target}, in batches of {min(SPREAD_BATCH, runs)} seeds"
        unsteadiness = _unsteadiness(study, better, values), _unsteadiness(study, worse, values)
        return replace(_judge([unsteadiness], 1, what, claim.by), runs=runs)
    sides = {group: study.side(group, target) for group in better + worse}
    if not with_names:
        sides = {group: replace(side, name=group.method) for group, side in sides.items()}
    for key in claim.same:
        if lacking := [group.method for group in sides if _values_of(group, [key]) == [[]]]:
            return _Finding(UNTESTED, f"{lacking[0]} has no parameter '{key}'")
    pairs = [
        (sides[a], sides[b])
        for a in better
        for b in worse
        if a is not b and _values_of(a, claim.same) == _values_of(b, claim.same)
    ]
    if not pairs:
        return _Finding(UNTESTED, "it names no pair of methods")
    if len(claim.by) not in (0, 1, len(pairs)):
        return _Finding(UNTESTED, f"`by` has {len(claim.by)} ratios, and there are {len(pairs)} pairs")
    what = f"{target}{study.caveat(target, case.rows)}"
    return replace(_judge(pairs, target.sign, what, claim.by), runs=runs)


def _findings(study: Study, claim: Claim, with_names: bool) -> Iterator[dict[str, object]]:
    cases = [case for case in study.cases if case.is_among(claim.problems, claim.stop, exact=False)]
    if not any(case.is_among(claim.problems, exact=True) for case in cases):
        problems, stop = " or ".join(claim.problems), ", ".join(claim.stop)
        reason = "no runs" + (f" on {problems}" if problems else "") + (f" under {stop}" if stop else "")
        place = {
            "problem": problems,
            "stop": stop,
            "variant": False,
            "verdict_by_passes": "",
            "paired": False,
        }
        yield place | asdict(_Finding(UNTESTED, reason))
    for case in cases:
        by_passes = (
            _test(study, replace(claim, measure="passes", by=()), case) if claim.measure == "sp" else None
        )
        yield {
            "problem": case.problem,
            "stop": case.stop,
            "variant": not case.is_among(claim.problems, exact=True),
            **asdict(_test(study, claim, case, with_names)),
            "verdict_by_passes": by_passes.verdict if by_passes else "",
            "paired": case.groups[0].is_paired,
        }


def claim_table(study: Study, with_names: bool = False) -> pd.DataFrame:
    """The evidence has the labels, as programs expect, unless it is for a report."""
    records = [
        {"claim": count, "text": claim.text, **finding}
        for count, claim in enumerate(study.declared.claims, 1)
        for finding in _findings(study, claim, with_names)
    ]
    columns = ["claim", "text", "problem", "stop", "variant", "verdict", "evidence", "runs"]
    columns += ["ratio", "ratio_low", "ratio_high", "by", "size", "verdict_by_passes", "paired", "reason"]
    return pd.DataFrame(records, columns=columns)


def published_table(study: Study) -> pd.DataFrame:
    records: list[tuple[object, ...]] = []
    for entry in study.declared.published:
        cases = [case for case in study.cases if case.is_among(entry.problems, entry.stop, exact=True)]
        groups = [group for case in cases for group in case.pick([entry.method])]
        for group in groups:
            rows = group.rows[study.scores.solved[group.rows]]
            for measure, value in entry.values:
                found = statistics.describe(study.scores.column(measure)[rows], 0)
                measured = found.mean, found.low, found.high, found.mean / value if value else np.nan
                records.append((*group.labels, measure, value, *measured, len(rows), len(group.rows)))
        if not groups:
            labels = " or ".join(entry.problems), ", ".join(entry.stop), entry.method
            records += [(*labels, *published, *[np.nan] * 4, 0, 0) for published in entry.values]
    columns = [*LABELS, "measure", "published", "mean", "low", "high", "ratio", "solved", "runs"]
    return pd.DataFrame(records, columns=columns)
