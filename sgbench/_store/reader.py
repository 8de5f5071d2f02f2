"""Reads one or more results folders as pandas tables of runs, problems and traces."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from sgbench._definitions.contracts import Rows, Vector
from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import Goal
from sgbench._definitions.spec.declarations import Declarations
from sgbench._definitions.wording import suggestion
from sgbench._store import schema
from sgbench._store.chunks import runs_with_ids, trace_chunks
from sgbench._store.combining import CELL, KEY, FolderResults, read_together
from sgbench._store.folder import Snapshot
from sgbench._store.problems import ProblemRow, Trust
from sgbench._store.schema import family_of, varying_columns

_LABELS = ("run_id", "problem", "method")


class Stored:
    """The results of one or more folders together. Traces and iterates are read only when asked for."""

    def __init__(self, all_results: Sequence[FolderResults]) -> None:
        self._per_folder = all_results
        self.manifests = [results.snapshot.manifest for results in all_results]
        self.folders = [results.snapshot.folder for results in all_results]
        self.traced = list(dict.fromkeys(name for results in all_results for name in results.snapshot.traced))
        """The names of the columns that come from metrics and from methods."""
        self.declared = reduce(Declarations.then, (manifest.declared for manifest in self.manifests))
        titles = (str(manifest.spec.get("title", "")) for manifest in self.manifests)
        self.title = "; ".join(dict.fromkeys(filter(None, titles)))

    @classmethod
    def open(cls, *paths: str | os.PathLike[str]) -> Stored:
        if not paths:
            raise InputError("name at least one results folder")
        return cls(read_together(Path(path).expanduser() for path in paths))

    def only(self, rows: Rows) -> Stored:
        """A copy with only these rows of `runs`. It keeps the f* that all the runs give."""
        some = copy(self)
        runs = self.runs.iloc[np.sort(rows)].reset_index(drop=True)
        some.runs = runs
        problems, missing = set(runs["problem"]), self.missing
        some.problems = [row for row in self.problems if row.problem in problems]
        some.missing = missing[missing["problem"].isin(problems) & missing["method"].isin(runs["method"])]
        return some

    def folder_of(self, labels: tuple[str, str, str]) -> Path:
        """The first folder that holds runs with this problem, stopping rule and method."""

        def has_them(results: FolderResults) -> bool:
            return bool(results.runs[["problem", "stop", "method"]].eq(list(labels)).all(axis=1).any())

        return next(filter(has_them, self._per_folder)).snapshot.folder

    @cached_property
    def goals(self) -> dict[str, Goal]:
        """What each set of stopping rules aims at, by its label."""
        recorded = {stop: goal for manifest in self.manifests for stop, goal in manifest.goals.items()}
        stops = dict.fromkeys(stop for results in self._per_folder for stop in results.runs["stop"].unique())
        return {stop: recorded.get(stop) or _earlier_goal(stop) for stop in stops}

    @property
    def differing_copies(self) -> dict[str, int]:
        """By folder, how many of its runs an earlier one holds with other numbers."""
        all_results = (results for results in self._per_folder if results.generation is None)
        return {results.name: results.differing_copies for results in all_results if results.differing_copies}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, without its iterate, in the order that the specs asked for."""
        runs = pd.concat([results.runs for results in self._per_folder], ignore_index=True)
        cells = self._asked[CELL].drop_duplicates().reset_index(drop=True).reset_index(names="_order")
        runs = runs.merge(cells, how="left", on=CELL).sort_values(["_order", *KEY], ignore_index=True)
        varying = varying_columns(
            pa.chunked_array([pa.array(runs["parameters"].tolist(), pa.string())]), [*runs, "x"]
        )
        return runs.drop(columns="_order").assign(**{name: c.to_pandas() for name, c in varying.items()})

    @cached_property
    def problems(self) -> list[ProblemRow]:
        """A row for each instance, with f* at or below every loss that any of the folders has seen."""
        runs = self.runs
        lowest = runs["lowest_loss"].groupby(runs["problem_id"]).min().to_dict()
        rows = [row for results in self._per_folder for row in results.problems]
        optimised = {row.problem_id for row in rows if not math.isnan(row.f_star)}
        # Release 0.1 stored no lowest loss, so that of its runs is taken from their traces.
        older = runs[runs["lowest_loss"].isna() & runs["problem_id"].isin(optimised) & (runs["it"] > 0)]
        seen = [*lowest.items(), *((row.problem_id, row.f_star) for row in rows)]
        if len(older):
            traces = self.traces(["run_id", "loss"], older["run_id"])
            finite = traces[np.isfinite(traces["loss"])].groupby("run_id", observed=True)["loss"].min()
            seen += zip(older["problem_id"], finite.reindex(older["run_id"]), strict=True)
        most_trusted = sorted(rows, key=lambda row: list(Trust).index(row.trust), reverse=True)
        best = {row.problem_id: row for row in most_trusted}
        for problem_id, loss in seen:
            if problem_id in best:
                best[problem_id] = best[problem_id].lowered_to(loss)
        order = {label: at for at, label in enumerate(self._asked["problem"].unique())}
        return sorted(best.values(), key=lambda row: (order.get(row.problem, len(order)), row.instance or 0))

    @cached_property
    def missing(self) -> pd.DataFrame:
        """The runs that were asked for and are not stored."""
        joined = self._asked.merge(self.runs[[*KEY, "run_id"]], how="left", on=KEY)
        # A method that was edited into a deterministic one owes no more seeds, unless it is timed.
        has_one_instance = self.runs["problem_id"].map(family_of) == self.runs["problem_id"]
        runs_once = self.runs["deterministic"] & has_one_instance
        alone = self.runs.loc[runs_once, CELL].drop_duplicates(keep=False)
        constants = set(alone.itertuples(index=False, name=None))
        absent = joined.loc[joined["run_id"].isna(), KEY]
        is_owed = [cell not in constants for cell in absent[CELL].itertuples(index=False, name=None)]
        return absent.loc[is_owed].reset_index(drop=True)

    def iterates(self) -> pd.Series:
        """The last x of each run, by run_id."""

        def read(shown: dict[str, str], snapshot: Snapshot) -> dict[str, Vector]:
            return {
                shown[run_id]: x
                for table in runs_with_ids(snapshot, shown.keys())
                for run_id, x in zip(table["run_id"].to_pylist(), table["x"].to_pandas(), strict=True)
            }

        found: dict[str, Vector] = {}
        for results in self._per_folder:
            # Afresh, for a later matrix may have rewritten runs.parquet under the same name.
            found |= results.read(partial(read, results.shown_ids()), afresh=True)
        # A problem with many empty columns stores only the coordinates that it uses.
        compact = {
            row.problem_id: row for results in self._per_folder for row in results.problems if row.coordinates
        }
        for run_id, problem_id in zip(self.runs["run_id"], self.runs["problem_id"], strict=True):
            row = compact.get(problem_id)
            if row and np.size(found[run_id]) == len(row.coordinates or ()):
                whole = np.zeros(row.dimension)  # zeros take no memory until they are written to
                whole[row.coordinates] = found[run_id]
                found[run_id] = whole
        return pd.Series(found, dtype=object, name="x").reindex(self.runs["run_id"])

    def traces(
        self, columns: Iterable[str] | None = None, run_ids: Iterable[str] | None = None
    ) -> pd.DataFrame:
        """A row for each iteration. A run's rows lie together, in the order of k; runs come as in `runs`."""
        layout = schema.with_traced(schema.TRACES, self.traced)
        names = layout.names if columns is None else list(dict.fromkeys(columns))
        for name in names:
            if name not in layout.names:
                raise InputError(f"a trace has no column '{name}': {suggestion(name, layout.names)}")
        stored = ["run_id", *(name for name in names if name not in _LABELS)]
        wanted = None if run_ids is None else set(run_ids)
        known = {run_id: at for at, run_id in enumerate(self.runs["run_id"].tolist())}

        def read(shown: dict[str, str], snapshot: Snapshot) -> list[pa.Table]:
            places = {own: known[name] for own, name in shown.items() if wanted is None or name in wanted}
            found = trace_chunks(snapshot, stored, places.keys())
            return [_by_position(table.filter(kept), places) for table, kept in found]

        chunks = [_by_position(layout.empty_table().select(stored), known)]
        chunks += (
            chunk
            for results in self._per_folder
            for chunk in results.read(partial(read, results.shown_ids()))
        )
        table = pa.concat_tables(chunks).sort_by("run_id")
        del chunks
        traces: pd.DataFrame = table.to_pandas(self_destruct=True, split_blocks=True)
        positions = traces["run_id"].to_numpy()
        for name in set(_LABELS).intersection(names):
            codes, labels = pd.factorize(self.runs[name])
            traces[name] = pd.Categorical.from_codes(codes[positions], labels)
        return traces[names]

    @cached_property
    def _asked(self) -> pd.DataFrame:
        return pd.concat([results.asked for results in self._per_folder], ignore_index=True).drop_duplicates()


def _earlier_goal(stop: str) -> Goal:
    """Releases 0.1 and 0.2 recorded none. Of their rules, `gradient` alone could not judge every report."""
    names = {rule.partition("[")[0] for rule in stop.split(" or ")}
    return Goal(full_gradient="gradient" in names and "validation" not in names)


def _by_position(table: pa.Table, positions: dict[str, int]) -> pa.Table:
    """The table with each run_id replaced by its number in `positions`, which takes less memory."""
    ids = table["run_id"].combine_chunks().dictionary_encode()
    numbers = pa.array([positions[run_id] for run_id in ids.dictionary.to_pylist()], pa.int32())
    return table.set_column(0, "run_id", numbers.take(ids.indices))
