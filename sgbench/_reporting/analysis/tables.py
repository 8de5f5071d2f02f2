"""The numbers of the tables that papers print: results, tuned values and data sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgbench._definitions import formulas
from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import Target
from sgbench._definitions.spec.declarations import TableSpec
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.ranking import rank
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.table_layout import METHOD, PROBLEM, TableLayout, arranged
from sgbench._reporting.analysis.tuning import Tuning, search_of, tuning_of
from sgbench._reporting.analysis.verdicts import BETTER, TOO_FEW_RUNS
from sgbench._store.problems import Trust


@dataclass(frozen=True)
class TableEntry:
    """One method on one problem."""

    target: Target
    intervals: Intervals
    value: float
    """The mean of the runs that have a score, or the median of all."""
    sd: float
    low: float
    high: float
    """With `low`, the 95% interval of `value`."""
    scored: int
    runs: int
    is_best: bool
    """Whether the first of its problem does not beat it."""
    has_too_few_runs: bool


def cases_of(study: Study, spec: TableSpec) -> list[Case]:
    if not (cases := study.selected(spec.problems, spec.methods, spec.stop)):
        raise InputError("no stored run has the problems, methods and stopping rules of this table")
    return cases


def results(study: Study, spec: TableSpec) -> tuple[TableLayout, dict[Group, TableEntry]]:
    """A group whose runs do not have the measure gets no `TableEntry`."""
    study = study.adjusted(measure=spec.measure, error=spec.error)
    groups = [group for case in cases_of(study, spec) for group in case.groups]
    grid = arranged(study, groups, *spec.axes(PROBLEM, METHOD))
    shown = set(grid.cells.values())
    cases = [case for case in study.cases if shown.intersection(case.groups)]
    targets = {stop: study.target(*(c for c in cases if c.stop == stop)) for stop in {c.stop for c in cases}}
    cells: dict[Group, TableEntry] = {}
    for case in cases:
        cells |= _cells(study, case, targets[case.stop], shown, spec.statistic)
    if not cells:
        target = targets[cases[0].stop]
        cause = ", which needs f*" if target.needs_optimum else ""
        raise InputError(f"the runs of this table do not have the {target}{cause}")
    return grid, cells


def _cells(
    study: Study, case: Case, target: Target, shown: set[Group], statistic: str
) -> dict[Group, TableEntry]:
    """The verdicts are the report's, with its correction for all the methods of the case."""
    ranking = rank(study, case, target)
    if not ranking or not (places := [at for at, group in enumerate(ranking.groups) if group in shown]):
        return {}
    against_first = ranking.pairs.of(places[0])
    cells = {}
    for at in places:
        sample = ranking.samples[at]
        found = statistics.describe(sample[np.isfinite(sample)], 0)
        value, low, high = found.mean, found.low, found.high
        if statistic == "median":
            value, (low, high) = ranking.medians[at], statistics.median_interval(sample)
        is_best = len(places) > 1 and math.isfinite(value) and against_first.verdict[at] != BETTER
        cells[ranking.groups[at]] = TableEntry(
            target,
            ranking.sides[at].intervals,
            value,
            found.sd,
            low,
            high,
            int(np.isfinite(sample).sum()),
            len(sample),
            is_best,
            against_first.reason[at] == TOO_FEW_RUNS,
        )
    return cells


def tuned(study: Study, spec: TableSpec) -> tuple[TableLayout, dict[Group, Tuning]]:
    groups = [group for case in cases_of(study, spec) for group in case.groups if search_of(study, group)]
    if not groups:
        raise InputError("no method of this table was tuned: give one a value such as best(between(0.1,10))")
    grid = arranged(study, groups, *spec.axes(METHOD, PROBLEM))
    tunings = {group: tuning_of(study, group) for group in grid.cells.values()}
    return grid, {group: tuning for group, tuning in tunings.items() if tuning}


def data_sets(study: Study, spec: TableSpec) -> pd.DataFrame:
    """By label. Under `each`, a value is the mean over the instances. What is not known is NaN."""
    records = {}
    for case in cases_of(study, spec):
        ids = set(study.runs["problem_id"].to_numpy(object)[case.rows])
        rows = [row for row in study.stored.problems if row.problem_id in ids]
        facts = [(row.size, row.features or row.dimension, row.density, row.l2, row.f_star) for row in rows]
        records[case.problem] = np.mean(np.array(facts, float), axis=0)
        if study.trust(case.rows) is Trust.UNKNOWN:
            records[case.problem][-1] = np.nan
    return pd.DataFrame.from_dict(records, "index", columns=["rows", "features", "density", "l2", "f_star"])


def as_frame(study: Study, spec: TableSpec) -> pd.DataFrame:
    """Laid out as the table is. A mean is infinite where a run has no score, and not that of the others."""
    if spec.kind == "problems":
        frame = data_sets(study, spec).rename_axis(PROBLEM)
        return frame.rename(index=lambda label: formulas.as_typed(study.problem_names[label].label))
    values: dict[Group, object]
    if spec.kind == "tuned":
        grid, chosen = tuned(study, spec)
        values = {group: one.chosen for group, one in chosen.items()}
    else:
        grid, cells = results(study, spec)
        values = {
            group: cell.target.sign * math.inf
            if cell.scored < cell.runs and spec.statistic == "mean"
            else cell.value
            for group, cell in cells.items()
        }
    entries = {place: values[group] for place, group in grid.cells.items() if group in values}
    index = pd.MultiIndex.from_tuples(
        [tuple(one.value for one in row) for row in grid.rows], names=list(grid.row_axes)
    )
    return pd.DataFrame(
        [[entries.get((row, column), np.nan) for column in grid.columns] for row in grid.rows],
        index if index.nlevels > 1 else index.get_level_values(0),
        pd.Index([column.value for column in grid.columns], name=grid.column_axis),
    )


def as_records(study: Study, spec: TableSpec) -> pd.DataFrame:
    """A row for each cell, with all that the table shows of it."""
    if spec.kind == "problems":
        return as_frame(study, spec).reset_index()
    details: dict[Group, dict[str, object]]
    if spec.kind == "tuned":
        grid, chosen = tuned(study, spec)
        details = {group: {"chosen": one.chosen, "trials": one.trials} for group, one in chosen.items()}
    else:
        grid, cells = results(study, spec)
        details = {
            group: {"measure": str(cell.target), spec.statistic: cell.value}
            | {name: getattr(cell, name) for name in ("sd", "low", "high", "scored", "runs", "is_best")}
            for group, cell in cells.items()
        }
    axes: Sequence[str] = [*grid.row_axes, grid.column_axis]
    return pd.DataFrame(
        dict(zip(axes, (one.value for one in (*row, column)), strict=True)) | details[group]
        for (row, column), group in grid.cells.items()
        if group in details
    )
