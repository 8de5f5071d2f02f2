"""The tables of one problem under one stopping rule."""

from collections.abc import Iterator, Sequence

import numpy as np

from sgbench._definitions.contracts import Rows
from sgbench._definitions.measures import COSTS, TITLES, Target
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.numbers import ABSENT, median_text, number
from sgbench._reporting.analysis.ranking import rank
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.summary import endings, rates
from sgbench._reporting.report import conditions, tuning
from sgbench._reporting.report.answer import ranking_with_rivals
from sgbench._reporting.report.document import Block, Column, Heading, Paragraph, Table
from sgbench._reporting.report.ranking import ranking_table
from sgbench._store.problems import UNDERCUT, ProblemRow, Trust

_Endings = Sequence[tuple[Group, str, Rows]]
_MOST_ROWS = 20
_MINOR = ("epochs", "hv")
_LAST = {"sample_size": 1, "error": 3, "loss": 5, "validation_loss": 5, "validation_accuracy": 4}


def _by_ending(study: Study, title: str, ended: _Endings, columns: Sequence[Column], note: str) -> Table:
    methods = Column("method", [study.names.label(group.method) for group, _, _ in ended], is_text=True)
    counts = [
        f"{len(rows)}/{len(group.rows)}" if len(rows) < len(group.rows) else len(rows)
        for group, _, rows in ended
    ]
    how = [f"{count} {status}" for count, (_, status, _) in zip(counts, ended, strict=True)]
    return Table(title, [methods, *columns, Column("runs", how, is_text=True)], note)


def _endings(study: Study, case: Case) -> _Endings:
    return [(group, status, rows) for group in case.groups for status, rows in endings(study, group)]


def _costs(study: Study, case: Case) -> Table:
    ended, columns = _endings(study, case), []
    for cost in COSTS:
        values = study.scores.column(cost)
        found = [statistics.describe(values[rows], 0) for _, _, rows in ended]
        digits = 2 if cost == "seconds" else 3
        columns.append(
            Column(
                TITLES[cost],
                [number(one.mean, digits) for one in found],
                optional=cost in _MINOR and cost != study.settings.cost,
            )
        )
        halves = [number(one.high - one.mean, 2) for one in found]
        if set(halves) != {ABSENT} and cost in ("it", "sp", "seconds", study.settings.cost):
            columns.append(Column("±", halves, optional=cost != study.settings.cost))
    columns = [column for column in columns if set(column.cells) != {ABSENT}]
    notes = (
        ["± gives the 95% confidence interval of the mean to its left (Student's t)."]
        if any(column.title == "±" for column in columns)
        else []
    )
    if len(ended) > len({group for group, _, _ in ended}):
        notes.append("Runs that ended differently have rows of their own.")
    return _by_ending(study, "Mean costs", ended, columns, " ".join(notes))


def _below_lowest(study: Study, case: Case) -> str:
    return (
        " Errors are measured from the lowest loss seen."
        if study.trust(case.rows) is Trust.LOWEST_SEEN
        else ""
    )


def _last_iterate(study: Study, case: Case) -> Iterator[Table]:
    ended = _endings(study, case)
    measured = {TITLES[measure]: (study.scores.column(measure), digits) for measure, digits in _LAST.items()}
    measured |= {study.measures[name].title: (study.scores.column(name), 4) for name in study.stored.traced}
    measured["% of budget"] = 100 * study.scores.budget_used, 3
    has_budget = study.scores.has_budget[case.rows].any()
    note = "A run is scored at its last iterate within the budget. " if has_budget else ""
    if study.runs["diagnostics"].to_numpy()[case.rows].any():
        measured["linear rate"] = rates(study, case.rows)["rate"].reindex(study.runs.index).to_numpy(float), 4
        note += "The linear rate is ρ of a least-squares fit of C ρ^k to each run's training error."
    columns = [
        Column(title, [number(statistics.describe(values[rows], 0).mean, digits) for _, _, rows in ended])
        for title, (values, digits) in measured.items()
    ]
    columns = [column for column in columns if set(column.cells) != {ABSENT}]
    if any(column.title == TITLES["error"] for column in columns):
        columns = [column for column in columns if column.title != TITLES["loss"]]
    if columns:
        yield _by_ending(
            study, "Means at the last iterate", ended, columns, (note + _below_lowest(study, case)).strip()
        )


def _milestones(study: Study, case: Case) -> Iterator[Table]:
    cost, errors = study.settings.cost, study.settings.milestones
    if not errors or np.isnan(study.scores.f_star[case.rows]).any():
        return
    study.find_costs_to_reach(cost, errors)
    columns = [Column("method", [study.names.label(group.method) for group in case.groups], is_text=True)]
    for error in errors:
        cells = []
        for group in case.groups:
            found = study.intervals(Target(cost, error)).of(group.rows)
            reached, runs = np.isfinite(found.value).sum(), len(group.rows)
            is_whole = reached == runs or np.isnan(found.value).all()
            cells.append(median_text(found) + ("" if is_whole else f" ({reached}/{runs})"))
        columns.append(Column(f"{error:g}", cells))
    note = "In brackets: how many runs reached the error, where not all did."
    yield Table(
        f"Median {TITLES[cost]} to reach a training error{study.caveat(Target('error'), case.rows)}",
        columns,
        note,
    )


def _range(values: Sequence[float], layout: str) -> str:
    low, high = format(min(values), layout), format(max(values), layout)
    return low if low == high else f"{low} to {high}"


def _optimum(rows: Sequence[ProblemRow], trust: Trust) -> str:
    if trust is Trust.UNKNOWN:
        ended = next((row.f_star_status for row in rows if row.trust is trust), "")
        cause = f", since the run that seeks it ended as {ended}" if ended else ""
        return f"The minimum f* is not known{cause}, so losses are shown in place of errors."
    f_star = f"f* = {_range([row.f_star for row in rows], '.10g' if len(rows) == 1 else '.4g')}"
    if trust is Trust.LOWEST_SEEN:
        is_undercut = any(row.f_star_status == UNDERCUT for row in rows)
        cause = (
            "a run went below the stated optimum" if is_undercut else "nothing bounds the optimum from below"
        )
        return f"{f_star} is only the lowest loss seen: {cause}."
    gap = max(row.f_star_gap for row in rows)
    certainty = "as the problem states it" if trust is Trust.STATED else f"known to within {gap:.0e}"
    return f"The minimum is {f_star}, {certainty}."


def _about(study: Study, case: Case) -> Iterator[Paragraph]:
    ids = set(study.runs["problem_id"].to_numpy(object)[case.rows])
    if rows := [row for row in study.stored.problems if row.problem_id in ids]:
        text = f"{rows[0].description.rstrip('.')}. " if rows[0].description else ""
        if case.groups[0].is_paired:
            text += f"Each of the {len(ids)} seeds has its own instance. "
        text += f"The sum has N = {_range([row.size for row in rows], 'd')} training rows, "
        text += f"and x has dimension {_range([row.dimension for row in rows], 'd')}. "
        yield Paragraph(text + _optimum(rows, study.trust(case.rows)))


def heading(study: Study, case: Case) -> str:
    return f"{study.problem_names.label(case.problem)}, stopping rule: {case.stop}"


def section(study: Study, case: Case, full: bool) -> Iterator[Block]:
    """What the case is, its ranking and its tuned values."""
    yield Heading(heading(study, case))
    yield from _about(study, case)
    yield from map(Paragraph, conditions.of_case(study, case))
    ranking = ranking_with_rivals(study, case)
    yield ranking_table(study, ranking, None if full else _MOST_ROWS) if ranking else _costs(study, case)
    yield from tuning.table(study, case)


def details(study: Study, case: Case) -> Iterator[Block]:
    """The tables that its section leaves out."""
    if ranking_with_rivals(study, case):
        yield _costs(study, case)
    yield from _milestones(study, case)
    yield from _last_iterate(study, case)


def brief(study: Study, cases: Sequence[Case]) -> Table:
    """One row for each case that gets no section."""
    rows = []
    for case in cases:
        ranking = rank(study, case, study.target(case))
        cells, target = [ABSENT] * 4, study.target(case)
        if ranking:
            shown = ranking.sides[0], ranking.sides[ranking.baseline]
            cells = [cell for side in shown for cell in (side.name, median_text(side.intervals, target.sign))]
        solved = f"{study.scores.solved[case.rows].sum()}/{len(case.rows)}"
        problem = study.problem_names.label(case.problem)
        rows.append([problem, case.stop, f"{target}{study.caveat(target, case.rows)}", *cells, solved])
    titles = ("problem", "stop", "ranked by", "best", "its median", "baseline", "its median", "solved")
    texts = ("problem", "stop", "ranked by", "best", "baseline")
    return Table.of_rows("The best method on each problem, and the baseline", titles, rows, texts)
