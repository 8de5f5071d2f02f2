"""What was stored of each run: how it ended, its measures within its budget, and its trace."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgbench._definitions.contracts import Rows
from sgbench._definitions.measures import OF_RUNS
from sgbench._definitions.status import (
    BUDGET,
    FAILURES,
    FINISHED,
    LIMITS,
    LINE_SEARCH_FAILED,
    MAX_ITER,
    STALLED,
)
from sgbench._reporting.analysis.statistics import Array
from sgbench._store.problems import Trust
from sgbench._store.reader import Stored

Flags = NDArray[np.bool_]
ROUNDING = 1e-13
"""The share of a loss that may be rounding."""
_TRACE_VALUES_AT_ONCE = 6_000_000
# A line search may ask for the gradient at a trial or two. More points than this to a Step are iterates.
_POINTS_TO_A_STEP = 1.5
# The paper's methods ask for the gradient of a sample at two points, and a line search may add a third.
_SAMPLES_TO_A_STEP = 3.0
_WHOLE_BUDGET = 1 + 1e-12


@dataclass(frozen=True)
class RunTrace:
    """Some columns of one run's trace."""

    row: int
    columns: dict[str, Array]


class Scores:
    """Each attribute has an entry for each run."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._runs = runs = stored.runs
        self._measures = [*OF_RUNS, *stored.traced, "lowest_loss", "gradient_points"]
        by_id = {row.problem_id: row for row in stored.problems}
        problems = [by_id.get(key) for key in runs["problem_id"].tolist()]
        self.size = np.array([row.size if row else np.nan for row in problems], dtype=float)
        self.trust = np.array([str(row.trust if row else Trust.UNKNOWN) for row in problems], dtype=object)
        optima = np.array([row.f_star if row else np.nan for row in problems], dtype=float)
        self.f_star: Array = np.where(self.trust == Trust.UNKNOWN, np.nan, optima)
        gaps = np.array([row.f_star_gap if row else np.nan for row in problems], dtype=float)
        self.least_error: Array = np.fmax(gaps, rounding_of(self.f_star))
        """No smaller error can be told from 0."""

        limits = {text: json.loads(text) for text in runs["cost_limits"].unique()}
        self.limits = {
            cost: np.array([limits[text].get(cost, np.inf) for text in runs["cost_limits"].tolist()], float)
            for cost in dict.fromkeys(cost for own_limits in limits.values() for cost in own_limits)
        }
        self.has_budget = (runs["cost_limits"] != "{}").to_numpy(bool)
        self.overshot = ~self.is_within_budget({cost: self.at_end(cost) for cost in self.limits})
        self.needs_full_gradient = np.array([stored.goals[stop].full_gradient for stop in runs["stop"]], bool)

        is_bounded = np.isin(self.trust, [Trust.STATED, Trust.BOUNDED])
        self.at_optimum = is_bounded & (self.at_end("error") <= rounding_of(self.f_star))
        """Whether its last error is rounding."""
        status = runs["status"].to_numpy(object)
        # Releases 0.1 and 0.2 did not know the word `stalled`.
        has_stalled = np.isin(status, [MAX_ITER, LINE_SEARCH_FAILED]) & self.at_optimum
        # A stopping rule may give its goal one of these names too, but only the host adds a message.
        has_message = (runs["message"] != "").to_numpy(bool)
        self.is_final = has_stalled | (np.isin(status, [STALLED, FINISHED]) & has_message)
        """Whether the method had no further iterate to give."""
        status = np.where(has_stalled, STALLED, status)
        self.failed = np.isin(status, FAILURES)
        self.limited = np.isin(status, LIMITS)
        self.met_goal = ~(self.failed | self.limited | self.is_final | (status == BUDGET))
        """Whether a rule that is no budget stopped it, even if that was past its budget."""
        self.solved = self.met_goal & ~self.overshot
        self.status = np.where(self.met_goal & self.overshot, BUDGET, status)

    def column(self, measure: str) -> Array:
        """At each run's last iterate within its budget."""
        return self._columns[measure] if measure in self._columns else self.at_end(measure)

    @cached_property
    def budget_used(self) -> Array:
        return np.where(self.has_budget, self._share_of_budget(self._columns), np.nan)

    @cached_property
    def skips_iterates(self) -> Flags:
        """Whether the method has iterates between its reports."""
        points = self.at_end("gradient_points")
        skips: Flags = points > _POINTS_TO_A_STEP * self.at_end("it")
        # Format 1 did not count the points, but has the rows of the gradients and of the samples.
        for trace in self.traces(np.flatnonzero(np.isnan(points)), ["ge2", "sample_size"], whole=True):
            rows_spent = np.diff(trace.columns["ge2"]) * self.size[trace.row]
            is_more = rows_spent > _SAMPLES_TO_A_STEP * trace.columns["sample_size"][1:]
            skips[trace.row] = 2 * is_more.sum() > len(is_more)
        return skips

    def is_within_budget(self, costs: dict[str, Array], row: int | slice = slice(None)) -> Flags:
        return ~(self._share_of_budget(costs, row) > _WHOLE_BUDGET)

    def traces(self, rows: Rows, names: Sequence[str], *, whole: bool = False) -> Iterator[RunTrace]:
        """Read in batches, and up to the budget unless `whole`. A run that has no row is left out."""
        stored_as = {name: {"it": "k", "error": "loss"}.get(name, name) for name in [*names, *self.limits]}
        ids = self._runs["run_id"].to_numpy(object)
        batches = np.nan_to_num(self.at_end("it")[rows]).cumsum() * len(stored_as) // _TRACE_VALUES_AT_ONCE
        for batch in np.unique(batches):
            row_of = {ids[row]: int(row) for row in rows[batches == batch]}
            frame = self._stored.traces(["run_id", *stored_as.values()], list(row_of))
            runs = pd.Categorical(frame["run_id"])
            starts = np.flatnonzero(np.diff(runs.codes, prepend=-1))
            bounds = np.append(starts, len(frame))
            table = {name: frame[column].to_numpy(float) for name, column in stored_as.items()}
            for run_id, start, end in zip(runs[starts].tolist(), bounds[:-1], bounds[1:], strict=True):
                row = row_of[run_id]
                # IT counts the iteration that stops, and k starts at 0.
                shifts = {"it": 1.0, "error": -self.f_star[row]}
                columns = {name: values[start:end] + shifts.get(name, 0.0) for name, values in table.items()}
                if self.overshot[row] and not whole:
                    count = np.count_nonzero(self.is_within_budget(columns, row))
                    if not count:
                        continue
                    columns = {name: values[:count] for name, values in columns.items()}
                yield RunTrace(row, columns)

    def at_end(self, measure: str) -> Array:
        """At each run's last iterate, even if that is past its budget."""
        if measure == "error":
            return self.at_end("loss") - self.f_star
        if measure not in self._measures:
            return np.full(len(self._runs), np.nan)
        values = self._runs[measure].to_numpy(float)
        if measure == "validation_accuracy":  # format 1 has one for an iterate that is not finite
            return np.where(np.isfinite(self.at_end("loss")), values, np.nan)
        return values

    @cached_property
    def _columns(self) -> dict[str, Array]:
        names = [*OF_RUNS, *self._stored.traced]
        columns = {measure: np.where(self.overshot, np.nan, self.at_end(measure)) for measure in names}
        for trace in self.traces(np.flatnonzero(self.overshot), names):
            for measure, values in columns.items():
                values[trace.row] = trace.columns[measure][-1]
        return columns

    def _share_of_budget(self, costs: dict[str, Array], row: int | slice = slice(None)) -> Array:
        shares = [costs[cost] / limits[row] for cost, limits in self.limits.items()]
        nothing = np.zeros(len(self._runs) if isinstance(row, slice) else 1)
        return np.asarray(np.fmax.reduce(shares)) if shares else nothing

    def lacks(self, cost: str) -> Flags:
        """Whether a run was stored before this cost was counted, or is of a solver that takes the data."""
        # Such a solver's iterations are its own, and of any size.
        counted_as = "sp" if cost == "it" else cost
        return np.isnan(self.at_end(counted_as)) & (self.at_end("it") > 0)

    @cached_property
    def is_uncounted(self) -> Flags:
        """Whether a run's work passed no ledger. Every release has counted SP."""
        return self.lacks("sp")


def rounding_of(losses: Array) -> Array:
    """How much of each loss may be rounding. Near a loss of 0, the rounding of x is what remains."""
    return ROUNDING * np.maximum(np.abs(losses), ROUNDING)
