"""Each method's runs in brief."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from sgbench._definitions.contracts import Rows
from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import Target
from sgbench._reporting.analysis.cases import LABELS, Group
from sgbench._reporting.analysis.scores import ROUNDING
from sgbench._reporting.analysis.statistics import SampleStatistics, describe
from sgbench._reporting.analysis.study import Study

DESCRIPTION = [field.name for field in fields(SampleStatistics)]


def endings(study: Study, group: Group) -> Iterator[tuple[str, Rows]]:
    """The group's runs by how they ended, solved ones first. No mean mixes two endings."""
    rows = group.rows[np.argsort(~study.scores.solved[group.rows], kind="stable")]
    for status in dict.fromkeys(study.scores.status[rows]):
        yield status, rows[study.scores.status[rows] == status]


def summary(study: Study, measures: Sequence[str], trim: float) -> pd.DataFrame:
    columns = {measure: study.scores.column(measure) for measure in measures}
    records = [
        (
            *group.labels,
            status,
            len(rows),
            len(group.rows),
            measure,
            *vars(describe(values[rows], trim)).values(),
            str(study.trust(rows)),
        )
        for case in study.cases
        for group in case.groups
        for status, rows in endings(study, group)
        for measure, values in columns.items()
    ]
    return pd.DataFrame(
        records, columns=[*LABELS, "status", "runs", "of", "measure", *DESCRIPTION, "f_star_trust"]
    )


def cost_to_reach(study: Study, errors: Sequence[float], cost: str) -> pd.DataFrame:
    if not errors:
        raise InputError("the cost to reach an error needs one: give `error`, or `milestones` in [report]")
    study.find_costs_to_reach(cost, errors)
    runs = study.runs[["run_id", *LABELS, "seed", "status"]]
    frames = [
        runs.assign(error=error, **{cost: study.values(Target(cost, error))}, f_star_trust=study.scores.trust)
        for error in errors
    ]
    return pd.concat(frames, ignore_index=True)


def score_table(study: Study) -> pd.DataFrame:
    runs = study.runs[["run_id", "problem", "method", "seed", "stop"]]
    measures, ends = np.empty(len(runs), object), np.full((2, len(runs)), np.nan)
    for case in (*study.cases, *study.searches.values()):
        target = study.target(case)
        found = study.intervals(target).of(case.rows)
        measures[case.rows] = str(target)
        ends[:, case.rows] = (found.low, found.high) if target.sign > 0 else (-found.high, -found.low)
    return runs.assign(measure=measures, low=ends[0], high=ends[1])


def rates(study: Study, rows: Rows) -> pd.DataFrame:
    """For each run, ρ of the least-squares line log(f(x_k) − f*) = c + k log ρ, and how well it fits."""
    fits = np.full((len(study.runs), 3), [np.nan, np.nan, 0])
    for trace in study.scores.traces(rows, ["it", "error"]):
        error = trace.columns["error"]
        usable = np.isfinite(error) & (error > ROUNDING * abs(study.scores.f_star[trace.row]))
        fits[trace.row, 2] = usable.sum()
        if usable.sum() >= 3:
            k, height = trace.columns["it"][usable], np.log(error[usable])
            k, height = k - k.mean(), height - height.mean()
            slope, total = k @ height / (k @ k), height @ height
            fits[trace.row, :2] = np.exp(slope), slope**2 * (k @ k) / total if total else np.nan
    runs = study.runs[["run_id", *LABELS, "seed", "status"]]
    return runs.assign(rate=fits[:, 0], r_squared=fits[:, 1], points=fits[:, 2].astype(int)).iloc[rows]
