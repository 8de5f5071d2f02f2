"""The ranking of one case, as a table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sgbench._definitions.wording import counted, spans
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.numbers import ABSENT, interval, median_text, number, ratio_text
from sgbench._reporting.analysis.ranking import Ranking, leaders
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import BETTER, UNRESOLVED, WORSE
from sgbench._reporting.report import conditions
from sgbench._reporting.report.document import Column, Table
from sgbench._reporting.report.unresolved import IN_WORDS

_TESTS = {
    "Mann-Whitney": "Mann–Whitney test",
    "Wilcoxon": "Wilcoxon's test, paired by instance",
    "sign": "sign test",
    "exact": "deterministic runs as they are",
}


def ranking_table(study: Study, ranking: Ranking, most: int | None = None) -> Table:
    """Of more than `most` methods, it shows the first ones, the best of each name and the baseline."""
    samples, target, trim = ranking.samples, ranking.target, study.settings.trimmed_share
    names = [side.name for side in ranking.sides]
    labels = [group.method for group in ranking.groups]
    found = [statistics.describe(sample[np.isfinite(sample)], trim) for sample in samples]
    ratios = ranking.to_baseline
    columns = [
        Column("#", [str(place + 1) for place in range(len(names))]),
        Column("method", names, is_text=True),
        Column(
            "reached" if target.error else "solved" if target.is_effort else "scored",
            [f"{count}/{len(sample)}" for count, sample in zip(ranking.scored, samples, strict=True)],
        ),
        Column("median", [median_text(side.intervals, target.sign) for side in ranking.sides]),
        Column("95% interval", [_finite(*statistics.median_interval(s)) for s in samples], optional=True),
        Column("ratio", [ratio_text(ratio) for ratio in ratios]),
        Column("ratio's 95% interval", [interval(ratio.low, ratio.high) for ratio in ratios]),
        *_budget_used(study, ranking),
        *_verdicts(ranking),
        Column("sd", [number(one.sd) for one in found], optional=True),
        Column("range", [interval(one.min, one.max) for one in found], optional=True),
        Column("trimmed mean", [number(one.trimmed_mean) for one in found], optional=True),
    ]
    notes = list(_notes(study, ranking))
    if most and len(names) > most:
        kept = {*labels[: most // 2], *leaders(labels, most, [labels[ranking.baseline]])}
        shown = [at for at, label in enumerate(labels) if label in kept]
        columns = [replace(column, cells=[column.cells[at] for at in shown], order=()) for column in columns]
        if len(shown) < len(names):
            notes.append(f"--full shows the other {len(names) - len(shown)} methods.")
    return Table(
        f"Ranking by median {target}{study.caveat(target, ranking.case.rows)}", columns, " ".join(notes)
    )


def _finite(low: float, high: float) -> str:
    return ABSENT if np.isinf([low, high]).all() else interval(low, high)


def _verdicts(ranking: Ranking) -> Iterator[Column]:
    pairs = ranking.pairs
    if not pairs.is_whole:
        found = pairs.of(0)
        words = {"": ABSENT, BETTER: "behind", WORSE: "ahead"}
        cells = [words.get(v) or IN_WORDS[r] for v, r in zip(found.verdict, found.reason, strict=True)]
        yield Column("against the first", cells, is_text=True)
        return
    rows = [pairs.of(at).verdict for at in range(len(ranking.groups))]
    for title, word in (("better than", BETTER), ("unresolved", UNRESOLVED)):
        cells = [spans((np.flatnonzero(row == word) + 1).tolist()) or ABSENT for row in rows]
        yield Column(title, cells, is_text=True, order=[int((row == word).sum()) for row in rows])


def _notes(study: Study, ranking: Ranking) -> Iterator[str]:
    target, pairs = ranking.target, ranking.pairs
    used = {*pairs.of(0).test, *pairs.of(len(ranking.groups) - 1).test}
    tests = "; ".join(words for test, words in _TESTS.items() if test in used)
    better = (
        "Below 1 is cheaper" if target.is_effort else f"{'Below' if target.sign > 0 else 'Above'} 1 is better"
    )
    yield f"Ratio: {target.declared.title} relative to {ranking.sides[ranking.baseline].name}. {better}."
    if pairs.is_whole:
        yield (
            "'Better than' lists the ranks that are significantly worse, and 'unresolved' those too close "
            "to tell."
        )
    level = "at 5%"
    if pairs.count > 1:
        level += f", with {'Holm' if pairs.is_whole else 'Bonferroni'}'s correction for {pairs.count} pairs"
    yield f"Tested {level} ({tests})."
    if unscored := sum(map(len, ranking.samples)) - sum(ranking.scored):
        if target.is_effort:
            yield (
                f"{counted(unscored, 'run')} did not reach the goal. Such a run ranks behind those that "
                "did. In a test it loses only to a run that reached the goal for less than it had spent."
            )
        else:
            yield (
                f"{counted(unscored, 'run')} ended early. In a test, such a run loses only if its method "
                "failed."
            )
    if study.scores.skips_iterates[ranking.case.rows].any():
        yield (
            "Some methods are checked only every so many updates. A lead within that gap is left unresolved."
        )
    estimates = np.array([target.sign * ratio.estimate for ratio in ranking.to_baseline])
    if (np.diff(estimates[np.isfinite(estimates)]) < 0).any():
        yield (
            "The rows are ordered by median. A ratio compares run with run, so the ratios are in another "
            "order here."
        )
    yield from conditions.of_seconds(study, target, ranking.case.rows)


def _budget_used(study: Study, ranking: Ranking) -> Iterator[Column]:
    if not ranking.target.is_effort and study.scores.has_budget[ranking.case.rows].any():
        shares = (study.scores.budget_used[group.rows] for group in ranking.groups)
        yield Column("% of budget", [number(100 * statistics.median(share)) for share in shares])
