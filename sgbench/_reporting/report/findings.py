"""The sections on claims and published values."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from sgbench._definitions.measures import TITLES
from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis import claims
from sgbench._reporting.analysis.names import short_paths
from sgbench._reporting.analysis.numbers import ABSENT, interval, number
from sgbench._reporting.analysis.selectors import name_of
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import UNRESOLVED
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.report.answer import wider_test
from sgbench._reporting.report.document import Block, Column, Heading, Paragraph, Table
from sgbench._reporting.report.unresolved import IN_WORDS

_MARKS = {claims.HOLDS: "yes", UNRESOLVED: "?", claims.CONTRADICTED: "no", claims.UNTESTED: ABSENT}
_RULE = (
    "A claim holds if every pair of methods in it differs significantly in its favour. It is contradicted if "
    "one pair differs significantly against it. The tests are rank tests at the 5% level, with Holm's "
    "correction within the claim."
)


def _beside(study: Study, title: str, rows: pd.DataFrame) -> Table:
    """Two rows a method, as the paper's table would have had them."""
    measures = rows["measure"].unique().tolist()
    lines = []
    for method, found in rows.groupby("method", sort=False):
        stated, measured = dict.fromkeys(measures, ""), dict.fromkeys(measures, "")
        for row in found.to_dict("records"):
            half = row["high"] - row["mean"]
            stated[row["measure"]] = f"{row['published']:.10g}"
            measured[row["measure"]] = number(row["mean"]) + (f" ±{number(half, 2)}" if half > 0 else "")
        solved = f"{found['solved'].iloc[0]}/{found['runs'].iloc[0]}"
        lines += [
            [study.names.label(str(method)), "published", *stated.values(), ""],
            [study.names.label(str(method)), "measured", *measured.values(), solved],
        ]
    titles = ["method", "", *(TITLES.get(measure, measure) for measure in measures), "solved"]
    return Table.of_rows(title, titles, lines, texts=titles[:2])


def published(study: Study, most_tables: int | None = None) -> Iterator[Block]:
    table = claims.published_table(study)
    if table.empty:
        return
    yield Heading("Published and measured")
    if len(found := table[table["runs"] > 0]):
        yield Paragraph("A measured value is the mean of the solved runs, with its 95% confidence interval.")
    for (problem, stop), rows in islice(found.groupby(["problem", "stop"], sort=False), most_tables):
        yield _beside(study, f"{study.problem_names.label(str(problem))}, stopping rule: {stop}", rows)
    if len(absent := table[table["runs"] == 0]) and not most_tables:
        names = (
            f"{', '.join(rows['method'].unique())} on {problem}" + (f" under {stop}" if stop else "")
            for (problem, stop), rows in absent.groupby(["problem", "stop"], sort=False)
        )
        yield Paragraph(f"Published, but not run: {'; '.join(names)}.")


def _sensitivity(study: Study, table: pd.DataFrame) -> Iterator[Table]:
    tested = table[table["verdict"] != claims.UNTESTED]
    for name, rows in tested.groupby(tested["problem"].map(name_of), sort=False):
        rows = rows[rows["claim"].isin(rows.loc[rows["variant"], "claim"])]
        if rows.empty:
            continue
        problems = rows.sort_values("variant", kind="stable")["problem"].unique().tolist()
        columns = [Column("problem", list(map(study.problem_names.label, problems)), is_text=True)]
        for claim, verdicts in rows.groupby("claim"):
            marks = verdicts["verdict"].map(_MARKS).groupby(verdicts["problem"]).agg("/".join)
            columns.append(Column(str(claim), [marks.get(problem, ABSENT) for problem in problems]))
        counts = rows.groupby("problem")["runs"].agg(["min", "max"]).loc[problems].to_numpy()
        columns.append(Column("runs", [str(a) if a == b else f"{a}-{b}" for a, b in counts]))
        legend = ", ".join(f"'{mark}' for {verdict}" for verdict, mark in _MARKS.items())
        note = f"Each numbered column is a claim, with {legend}. Runs: how many each method had."
        yield Table(f"The claims on variants of {short_paths(str(name))}", columns, note)


def tally(table: pd.DataFrame) -> Iterator[Paragraph]:
    """The claims in a sentence or two. A claim on several problems counts once for each."""
    if (main := table[~table["variant"].astype(bool)]).empty:
        return

    def predicate(verdict: str, count: int) -> str:
        if verdict == claims.HOLDS:
            return "holds" if count == 1 else "hold"
        return f"{'is' if count == 1 else 'are'} {verdict}"

    counts = main["verdict"].value_counts()
    parts = [f"{counts[word]} {predicate(word, counts[word])}" for word in _MARKS if word in counts]
    text = f"Of the {len(main)} claims, {listed(parts, len(parts))}."
    if len(parts) == 1:
        text = f"All {len(main)} claims {predicate(counts.index[0], len(main))}."
    if len(main) == 1:
        text = f"The one claim {predicate(main['verdict'].item(), 1)}."
    if excluded := (main["size"] == claims.EXCLUDED).sum():
        stated = (main["size"] != "").sum()
        text += f" The runs rule out {excluded} of {counted(stated, 'claimed ratio')}."
    yield Paragraph(text)


def _verdict(row: Mapping[Any, Any]) -> str:
    remarks = [IN_WORDS[row["reason"]]] if row["reason"] else []
    if row["size"]:
        remarks.append(f"claimed ratio {'ruled out' if row['size'] == claims.EXCLUDED else 'not ruled out'}")
    if row["verdict_by_passes"] not in ("", row["verdict"], claims.UNTESTED):
        remarks.append(f"by passes: {row['verdict_by_passes']}")
    return "; ".join([row["verdict"], *remarks])


def in_brief(study: Study, table: pd.DataFrame) -> Iterator[Block]:
    """A row for each claim, without its evidence."""
    main = table[~table["variant"]]
    repeats = main["claim"].duplicated(keep=False).tolist()
    rows = []
    for row, is_repeated in zip(main.to_dict("records"), repeats, strict=True):
        where = f" ({study.problem_names.label(row['problem'])})" if is_repeated else ""
        ratio = number(row["ratio"])
        if row["ratio_low"] < row["ratio_high"]:
            ratio += f" ({interval(row['ratio_low'], row['ratio_high'])})"
        rows.append(
            (
                str(row["claim"]),
                row["text"] + where,
                _verdict({**row, "reason": ""}),
                ratio,
                number(row["by"], 2),
            )
        )
    note = (
        f"{_RULE} Ratio: the method that is claimed to be better over the other, with its 95% interval. For "
        "a cost, below 1 supports the claim. Of several pairs, it is the one that supports the claim least."
    )
    yield Table.of_rows(
        "Claims", ("#", "claim", "verdict", "ratio", "claimed"), rows, ("claim", "verdict"), note
    )


def _figures_of(study: Study, row: Mapping[Any, Any], charts: Sequence[Chart]) -> str:
    """The numbers of those that show both sides of the claim."""
    claim = study.declared.claims[row["claim"] - 1]
    cases = [case for case in study.cases if (case.problem, case.stop) == (row["problem"], row["stop"])]
    sides = [{group for case in cases for group in case.pick(side)} for side in (claim.better, claim.worse)]
    shown = [[len(side.intersection(chart.groups)) for side in sides] for chart in charts]
    most = max((sum(counts) for counts in shown if all(counts)), default=0)
    numbers = [str(at) for at, counts in enumerate(shown, 1) if all(counts) and sum(counts) == most]
    return ", ".join(numbers[:3]) or ABSENT


def claimed(study: Study, table: pd.DataFrame, charts: Sequence[Chart]) -> Iterator[Block]:
    if table.empty:
        return
    main = table[~table["variant"]]
    records = main.to_dict("records")
    yield Heading("Claims")
    evidence = []
    for row in records:
        runs = (
            counted(row["runs"], "instance")
            if row["paired"]
            else f"{counted(row['runs'], 'run')} on one instance"
        )
        place = f"{study.problem_names.label(row['problem'])}, {runs}. " if row["runs"] else ""
        evidence.append(place + row["evidence"])
    columns = [
        Column("#", [str(claim) for claim in main["claim"]]),
        Column("claim", main["text"].tolist(), is_text=True),
        Column("verdict", list(map(_verdict, records)), is_text=True),
        Column("evidence", evidence, is_text=True),
    ]
    if charts:
        columns.append(
            Column("figures", [_figures_of(study, row, charts) for row in records], links_figures=True)
        )
    note = _RULE
    if main["verdict_by_passes"].isin([claims.HOLDS, UNRESOLVED, claims.CONTRADICTED]).any():
        note += " A claim on SP gets the same verdict by passes, unless its row says otherwise."
    tested = set(main.loc[main["runs"] > 0, "problem"])
    if wider := " ".join(
        dict.fromkeys(filter(None, (wider_test(c) for c in study.cases if c.problem in tested)))
    ):
        note += f" One instance can mislead. To test on many, run with {wider}"
    yield Table("Verdicts", columns, note)
    yield from _sensitivity(study, table)
