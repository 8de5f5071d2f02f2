"""The tables that papers print, with their captions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sgbench._definitions.formulas import marked
from sgbench._definitions.measures import Target
from sgbench._definitions.spec.declarations import TableSpec
from sgbench._definitions.wording import capitalised, one_line
from sgbench._reporting.analysis import names, tables
from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.numbers import ABSENT, aligned, median_text, number, power_of_ten
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.table_layout import METHOD, PROBLEM, STOP, TableLayout
from sgbench._reporting.analysis.tables import TableEntry
from sgbench._reporting.figures.chart import run_counts
from sgbench._reporting.report.document import Column, Table
from sgbench._store.problems import Trust

_TITLES = {PROBLEM: "Data set", METHOD: "Method", STOP: "Stopping rule"}
# Beyond these powers of ten, numbers are written with an exponent.
_SMALLEST, _LARGEST = -4, 6
# Problems whose numbers lie within this factor share their decimals too.
_ALIKE = 30


def table(study: Study, spec: TableSpec) -> Table:
    made = {"results": _results, "tuned": _tuned, "problems": _data_sets}[spec.kind](study, spec)
    return replace(
        made, title=one_line(spec.caption or "") or made.title, label=spec.label or f"tab:{spec.kind}"
    )


def _stubs(grid: TableLayout) -> list[Column]:
    """The columns that name the rows."""
    return [
        Column(_TITLES.get(axis, "Setting"), [row[at].prose for row in grid.rows], is_text=True)
        for at, axis in enumerate(grid.row_axes)
    ]


def _caption(grid: TableLayout, text: str) -> str:
    """It names the method and the problem that no row or column does."""
    subject = " on ".join(grid.shared[role] for role in (METHOD, PROBLEM) if role in grid.shared)
    return f"{subject}: {text}." if subject else f"{capitalised(text)}."


def _results(study: Study, spec: TableSpec) -> Table:
    grid, cells = tables.results(study, spec)
    texts = _texts(cells, spec)
    columns = []
    for heading in grid.columns:
        groups = [grid.cells.get((row, heading)) for row in grid.rows]
        values, tails = zip(*(texts.get(group, (ABSENT, "")) for group in groups), strict=True)
        bold = {at for at, group in enumerate(groups) if group in cells and cells[group].is_best}
        columns.append(Column(heading.prose, aligned(values), tails=tails, bold=bold))

    rows = np.concatenate([group.rows for group in cells])
    targets = dict.fromkeys(cell.target for cell in cells.values())
    measure = "; ".join(_in_words(target) + study.caveat(target, rows) for target in targets)
    title = _caption(grid, measure)
    note = " ".join(_notes(study, grid, cells, spec.statistic))
    return Table(title, [*_stubs(grid), *columns], note, stubs=len(grid.row_axes))


def _in_words(target: Target) -> str:
    words = target.declared.axis or target.declared.title
    if target.error:
        return f"{words} to reach a training error of {power_of_ten(target.error)}"
    return f"{words} until the stopping rule is met" if target.is_effort else words


def _texts(cells: Mapping[Group, TableEntry], spec: TableSpec) -> dict[Group | None, tuple[str, str]]:
    """Each cell's number, and what follows it. The numbers of one problem have the same decimals."""
    smallest: dict[tuple[str, str], float] = {}
    for group, cell in cells.items():
        if 0 < abs(cell.value) < math.inf:
            case = group.problem, group.stop
            smallest[case] = min(abs(cell.value), smallest.get(case, math.inf))
    least = min(smallest.values(), default=1)
    smallest = {case: least if size < _ALIKE * least else size for case, size in smallest.items()}
    has_exponents = any(not _SMALLEST < math.log10(size) < _LARGEST for size in smallest.values())

    texts: dict[Group | None, tuple[str, str]] = {}
    for group, cell in cells.items():
        power = math.floor(math.log10(smallest.get((group.problem, group.stop), 1)))
        layout = f".{spec.digits - 1}e" if has_exponents else f".{max(spec.digits - 1 - power, 0)}f"
        value, sd, low, high = (_written(one, layout) for one in (cell.value, cell.sd, cell.low, cell.high))
        tail = []
        if not math.isfinite(cell.value):
            value = median_text(cell.intervals, cell.target.sign)
        elif spec.statistic == "mean" and sd != ABSENT:
            tail.append(f"± {sd}")
        elif spec.statistic == "median" and low != ABSENT:
            tail.append(f"[{low}, {high}]")
        if cell.scored < cell.runs:
            tail.append(f"({cell.scored}/{cell.runs})")
        texts[group] = value, " ".join(tail)
    return texts


def _written(value: float, layout: str) -> str:
    if not math.isfinite(value):
        return number(value)
    digits, _, exponent = format(value, layout).partition("e")
    return f"{digits}e{int(exponent)}" if exponent else digits


def _notes(
    study: Study, grid: TableLayout, cells: Mapping[Group, TableEntry], statistic: str
) -> Iterator[str]:
    runs = run_counts(list(cells))
    if runs == "1 run":
        yield "Each entry is one run."
    elif statistic == "mean":
        yield f"Mean ± standard deviation of {runs}."
    else:
        yield f"Median of {runs}, with its 95% interval where there are at least 6."
    if any(cell.is_best for cell in cells.values()):
        yield "Bold: the best on a data set, and all that it does not beat significantly (rank tests at 5%)."
    if any(cell.has_too_few_runs for cell in cells.values()):
        yield "With so few runs, some differences cannot be significant."
    if partial := [cell for cell in cells.values() if cell.scored < cell.runs]:
        ended = "reached the goal" if partial[0].target.is_effort else "have a score"
        treatment = "the mean is of those" if statistic == "mean" else "the others count as worst"
        yield f"(k/n): only k of the n runs {ended}, and {treatment}."
    if any(study.scores.is_uncounted[group.rows].any() for group in set(grid.cells.values()) - set(cells)):
        yield f"{ABSENT}: the work of a library's solver cannot be counted."


def _tuned(study: Study, spec: TableSpec) -> Table:
    grid, chosen = tables.tuned(study, spec)
    lines = [
        (row, path)
        for row in grid.rows
        for path in dict.fromkeys(
            path for (own, _), group in grid.cells.items() if own == row for path in chosen[group].values
        )
    ]
    columns = _stubs(replace(grid, rows=[row for row, _ in lines]))
    columns.append(Column("Parameter", [names.parameter(path) for _, path in lines], is_text=True))
    for heading in grid.columns:
        groups = [(grid.cells.get((row, heading)), path) for row, path in lines]
        values = [chosen[group].values.get(path, ABSENT) if group else ABSENT for group, path in groups]
        columns.append(Column(heading.prose, aligned(values)))
    note = "Each search ran on seeds of its own, which no other table uses."
    return Table(_caption(grid, "the values that tuning chose"), columns, note, stubs=len(grid.row_axes) + 1)


def _data_sets(study: Study, spec: TableSpec) -> Table:
    facts = tables.data_sets(study, spec)

    def column(title: str, values: Sequence[float], digits: int) -> Column:
        return Column(title, aligned([number(value, digits) for value in values]))

    columns = [
        Column(_TITLES[PROBLEM], [study.problem_names[label].prose for label in facts.index], is_text=True),
        Column("Rows", [f"{value:.0f}" for value in facts["rows"]]),
        Column("Features", [f"{value:.0f}" for value in facts["features"]]),
        column("Density", facts["density"].tolist(), spec.digits),
        Column("λ", aligned([f"{v:.{spec.digits}g}" if v >= 0 else ABSENT for v in facts["l2"]])),
        column(marked("$f^*$"), facts["f_star"].tolist(), spec.digits + 1),
    ]
    cases = tables.cases_of(study, spec)
    notes = ["Rows are those that are trained on. Density is the share of entries that are not 0."]
    if any(case.groups[0].is_paired for case in cases):
        notes.append("Each seed has its own instance, and these are the means.")
    if any(study.trust(case.rows) is Trust.LOWEST_SEEN for case in cases):
        notes.append("Where nothing bounds the optimum, f* is the lowest loss seen.")
    return Table("The data sets.", columns, " ".join(notes), stubs=1)
