"""The sections on claims and published values."""

from collections.abc import Iterator

import pandas as pd

from sgbench._reading.analysis import claims
from sgbench._reading.analysis.numbers import ABSENT, number
from sgbench._reading.analysis.selectors import name_of
from sgbench._reading.analysis.study import Study
from sgbench._reading.analysis.verdicts import UNRESOLVED
from sgbench._reading.report.answer import wider_test
from sgbench._reading.report.document import Block, Column, Heading, Paragraph, Table
from sgbench._reading.report.unresolved import IN_WORDS
from sgbench._vocabulary.measures import TITLES
from sgbench._vocabulary.wording import counted

_MARKS = {claims.HOLDS: "yes", UNRESOLVED: "?", claims.CONTRADICTED: "no", claims.UNTESTED: ABSENT}


def _beside(title: str, rows: pd.DataFrame) -> Table:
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
            [str(method), "published", *stated.values(), ""],
            [str(method), "measured", *measured.values(), solved],
        ]
    titles = ["method", "", *(TITLES.get(measure, measure) for measure in measures), "solved"]
    return Table.of_rows(title, titles, lines, texts=titles[:2])


def published(study: Study) -> Iterator[Block]:
    table = claims.published_table(study)
    if table.empty:
        return
    yield Heading("Published and measured")
    if len(found := table[table["runs"] > 0]):
        yield Paragraph("Measured: the mean of the solved runs, ± Student's 95% interval.")
    for (problem, stop), rows in found.groupby(["problem", "stop"], sort=False):
        yield _beside(f"{problem}, stop: {stop}", rows)
    if len(absent := table[table["runs"] == 0]):
        names = (
            f"{', '.join(rows['method'].unique())} on {problem}" + (f" under {stop}" if stop else "")
            for (problem, stop), rows in absent.groupby(["problem", "stop"], sort=False)
        )
        yield Paragraph(f"Published, but not run: {'; '.join(names)}.")


def _sensitivity(table: pd.DataFrame) -> Iterator[Table]:
    tested = table[table["verdict"] != claims.UNTESTED]
    for name, rows in tested.groupby(tested["problem"].map(name_of), sort=False):
        rows = rows[rows["claim"].isin(rows.loc[rows["variant"], "claim"])]
        if rows.empty:
            continue
        problems = rows.sort_values("variant", kind="stable")["problem"].unique().tolist()
        columns = [Column("problem", problems, is_text=True)]
        for claim, verdicts in rows.groupby("claim"):
            marks = verdicts["verdict"].map(_MARKS).groupby(verdicts["problem"]).agg("/".join)
            columns.append(Column(str(claim), [marks.get(problem, ABSENT) for problem in problems]))
        counts = rows.groupby("problem")["runs"].agg(["min", "max"]).loc[problems].to_numpy()
        columns.append(Column("runs", [str(a) if a == b else f"{a}-{b}" for a, b in counts]))
        legend = ", ".join(f"{verdict} ({mark})" for verdict, mark in _MARKS.items())
        note = f"A column is a claim: {legend}. Runs are of each method; fewer resolve less."
        yield Table(f"The claims on variants of {name}", columns, note)


def tally(table: pd.DataFrame) -> Iterator[Paragraph]:
    """The claims in one sentence."""
    if len(main := table[~table["variant"].astype(bool)]):
        counts = main["verdict"].value_counts()
        text = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in _MARKS if verdict in counts)
        excluded, stated = (main["size"] == claims.EXCLUDED).sum(), (main["size"] != "").sum()
        yield Paragraph(
            f"Claims: {text}." + f" The claimed size is excluded for {excluded} of {stated}." * bool(stated)
        )


def claimed(study: Study, table: pd.DataFrame) -> Iterator[Block]:
    if table.empty:
        return
    main = table[~table["variant"]]
    yield Heading("Claims")
    evidence, verdicts = [], []
    for row in main.to_dict("records"):
        runs = (
            counted(row["runs"], "instance")
            if row["paired"]
            else f"{counted(row['runs'], 'run')} on one instance"
        )
        evidence.append(f"{row['problem']}, {runs}. " * bool(row["runs"]) + row["evidence"])
        by_passes = row["verdict_by_passes"] not in ("", row["verdict"], claims.UNTESTED)
        remarks = [IN_WORDS[row["reason"]]] if row["reason"] else []
        if row["size"]:
            remarks.append(f"size {row['size']}")
        if by_passes:
            remarks.append(f"by passes: {row['verdict_by_passes']}")
        verdicts.append("; ".join([row["verdict"], *remarks]))
    columns = [
        Column("#", [str(claim) for claim in main["claim"]]),
        Column("claim", main["text"].tolist(), is_text=True),
        Column("verdict", verdicts, is_text=True),
        Column("evidence", evidence, is_text=True),
    ]
    note = (
        "A claim holds if every pair in it is resolved its way, and is contradicted if one is resolved "
        "against it: rank tests at 5%, with Holm's correction within the claim."
    )
    if main["verdict_by_passes"].isin([claims.HOLDS, UNRESOLVED, claims.CONTRADICTED]).any():
        note += " A verdict on SP is the same by passes, unless it says otherwise."
    tested = set(main.loc[main["runs"] > 0, "problem"])
    if wider := " ".join(
        dict.fromkeys(filter(None, (wider_test(c) for c in study.cases if c.problem in tested)))
    ):
        note += f" One instance can mislead. For many: {wider}"
    yield Table("Verdicts", columns, note)
    yield from _sensitivity(table)
