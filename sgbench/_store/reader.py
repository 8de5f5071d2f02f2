"""One or more results folders, read together."""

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

from sgbench._store import schema
from sgbench._store.folder import Snapshot
from sgbench._store.pieces import runs_with_ids, trace_pieces
from sgbench._store.problems import ProblemRow, Trust
from sgbench._store.schema import family_of
from sgbench._store.shares import CELL, KEY, Share, read_together
from sgbench._store.varying import varying_columns
from sgbench._vocabulary.contracts import Rows, Vector
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.measures import Goal
from sgbench._vocabulary.spec.declarations import Declarations
from sgbench._vocabulary.wording import suggestion

_LABELS = ("run_id", "problem", "method")


class Stored:
    def __init__(self, shares: Sequence[Share]) -> None:
        self._shares = shares
        self.manifests = manifests = [share.snapshot.manifest for share in shares]
        self.folders = [share.snapshot.folder for share in shares]
        self.traced = list(dict.fromkeys(name for share in shares for name in share.snapshot.traced))
        self.declared = reduce(Declarations.then, (manifest.declared for manifest in manifests))
        self.title = "; ".join(dict.fromkeys(filter(None, (str(m.spec.get("title", "")) for m in manifests))))

    @classmethod
    def open(cls, *paths: str | os.PathLike[str]) -> Stored:
        if not paths:
            raise InputError("name at least one results folder")
        return cls(read_together(Path(path).expanduser() for path in paths))

    def only(self, rows: Rows) -> Stored:
        """These of its `runs`, with the f* that all of them give."""
        some = copy(self)
        some.runs = runs = self.runs.iloc[np.sort(rows)].reset_index(drop=True)
        problems, missing = set(runs["problem"]), self.missing
        some.problems = [row for row in self.problems if row.problem in problems]
        some.missing = missing[missing["problem"].isin(problems) & missing["method"].isin(runs["method"])]
        return some

    def folder_of(self, labels: tuple[str, str, str]) -> Path:
        """The first that holds runs with this problem, stopping rule and method."""
        holders = (
            s
            for s in self._shares
            if (s.runs[["problem", "stop", "method"]] == list(labels)).all(axis=1).any()
        )
        return next(holders).snapshot.folder

    @cached_property
    def goals(self) -> dict[str, Goal]:
        """By the label of the stopping rules."""
        recorded = {stop: goal for manifest in self.manifests for stop, goal in manifest.goals.items()}
        stops = dict.fromkeys(stop for share in self._shares for stop in share.runs["stop"].unique())
        return {stop: recorded.get(stop) or _earlier_goal(stop) for stop in stops}

    @property
    def differing_copies(self) -> dict[str, int]:
        """By folder, how many of its runs an earlier one holds with other numbers."""
        shares = (share for share in self._shares if share.generation is None)
        return {share.name: share.differing_copies for share in shares if share.differing_copies}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Without the iterates, in the order that the specs asked for."""
        runs = pd.concat([share.runs for share in self._shares], ignore_index=True)
        cells = self._asked[CELL].drop_duplicates().reset_index(drop=True).reset_index(names="_order")
        runs = runs.merge(cells, how="left", on=CELL).sort_values(["_order", *KEY], ignore_index=True)
        varying = varying_columns(
            pa.chunked_array([pa.array(runs["parameters"].tolist(), pa.string())]), [*runs, "x"]
        )
        return runs.drop(columns="_order").assign(**{name: c.to_pandas() for name, c in varying.items()})

    @cached_property
    def problems(self) -> list[ProblemRow]:
        """With each f* at or below every loss that a run or another folder's reference observed."""
        runs = self.runs
        lowest = runs["lowest_loss"].groupby(runs["problem_id"]).min().to_dict()
        rows = [row for share in self._shares for row in share.problems]
        optimised = {row.problem_id for row in rows if not math.isnan(row.f_star)}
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
        runs_once = self.runs["deterministic"] & (
            self.runs["problem_id"].map(family_of) == self.runs["problem_id"]
        )
        alone = self.runs.loc[runs_once, CELL].drop_duplicates(keep=False)
        constants = set(alone.itertuples(index=False, name=None))
        absent = joined.loc[joined["run_id"].isna(), KEY]
        is_owed = [cell not in constants for cell in absent[CELL].itertuples(index=False, name=None)]
        return absent.loc[is_owed].reset_index(drop=True)

    def iterates(self) -> pd.Series:
        def read(shown: dict[str, str], snapshot: Snapshot) -> dict[str, Vector]:
            return {
                shown[run_id]: x
                for table in runs_with_ids(snapshot, shown.keys())
                for run_id, x in zip(table["run_id"].to_pylist(), table["x"].to_pandas(), strict=True)
            }

        found: dict[str, Vector] = {}
        for share in self._shares:
            # Afresh, for a later matrix may have rewritten runs.parquet under the same name.
            found |= share.read(partial(read, share.shown_ids()), afresh=True)
        compact = {row.problem_id: row for share in self._shares for row in share.problems if row.coordinates}
        for run_id, problem_id in zip(self.runs["run_id"], self.runs["problem_id"], strict=True):
            if (row := compact.get(problem_id)) and np.size(x := found[run_id]) == len(row.coordinates or ()):
                # Zeros take no memory until they are written to.
                found[run_id] = whole = np.zeros(row.dimension)
                whole[row.coordinates] = x
        return pd.Series(found, dtype=object, name="x").reindex(self.runs["run_id"])

    def traces(
        self, columns: Iterable[str] | None = None, run_ids: Iterable[str] | None = None
    ) -> pd.DataFrame:
        """Each run's rows lie together, in the order of k; runs come in the order of `runs`."""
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
            found = trace_pieces(snapshot, stored, places.keys())
            return [_by_position(table.filter(kept), places) for table, kept in found]

        pieces = [_by_position(layout.empty_table().select(stored), known)]
        pieces += (piece for share in self._shares for piece in share.read(partial(read, share.shown_ids())))
        table = pa.concat_tables(pieces).sort_by("run_id")
        del pieces
        traces: pd.DataFrame = table.to_pandas(self_destruct=True, split_blocks=True)
        positions = traces["run_id"].to_numpy()
        for name in set(_LABELS).intersection(names):
            codes, labels = pd.factorize(self.runs[name])
            traces[name] = pd.Categorical.from_codes(codes[positions], labels)
        return traces[names]

    @cached_property
    def _asked(self) -> pd.DataFrame:
        return pd.concat([share.asked for share in self._shares], ignore_index=True).drop_duplicates()


def _earlier_goal(stop: str) -> Goal:
    """Releases 0.1 and 0.2 recorded none. Of their rules, `gradient` alone could not judge every report."""
    names = {rule.partition("[")[0] for rule in stop.split(" or ")}
    return Goal(full_gradient="gradient" in names and "validation" not in names)


def _by_position(table: pa.Table, positions: dict[str, int]) -> pa.Table:
    ids = table["run_id"].combine_chunks().dictionary_encode()
    numbers = pa.array([positions[run_id] for run_id in ids.dictionary.to_pylist()], pa.int32())
    return table.set_column(0, "run_id", numbers.take(ids.indices))
