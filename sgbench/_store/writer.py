"""Writes finished runs into a results folder, within about a second of their arrival.

A thread writes the waiting runs as one numbered commit: a file in traces/, and then one in pending/. Now and
then it merges pending/ into runs.parquet, and at the end the traces are merged too. A kill at any point loses
only the runs that were still waiting.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sgbench._definitions.contracts import Vector
from sgbench._definitions.errors import InputError
from sgbench._store import folder as folders
from sgbench._store import manifest as manifests
from sgbench._store import merging, schema
from sgbench._store.chunks import without_trace
from sgbench._store.files import with_retries, write_tables
from sgbench._store.problems import ProblemRow, write_problems

_COMMIT_SECONDS = 1.0
_BYTES_HELD = 2**23
# Merging rewrites runs.parquet, so it gets a fixed share of the time, however large that grows.
_PAUSE_PER_MERGE_SECOND = 50
# How long a merge may delay the exit after an error or Ctrl-C.
_EXIT_MERGE_SECONDS = 0.7


class _Run(NamedTuple):
    row: Mapping[str, object]
    trace: Mapping[str, Vector]


class _MergeTimeout(Exception):
    """Abandons a merge, which the next command will do."""


class Writer:
    """A context in which runs are added to a locked folder. `confirm_lock` raises if the lock is lost."""

    def __init__(
        self, snapshot: folders.Snapshot, manifest: manifests.Manifest, confirm_lock: Callable[[], object]
    ) -> None:
        self._confirm_lock = confirm_lock
        self._folder = snapshot.folder
        self._commit = snapshot.commit
        self._is_tidy = True
        self._problems = {row.problem_id: row for row in snapshot.problems}
        self._has_new_problems = False
        self._waiting: list[_Run] = []
        self._bytes_waiting = 0
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._deadline = float("inf")
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._keep_committing, daemon=True)
        with self._explaining():
            self._prepare_folder(snapshot, snapshot.manifest.then(manifest))

    def _prepare_folder(self, snapshot: folders.Snapshot, manifest: manifests.Manifest) -> None:
        """Write matrix.toml, and make a new folder's tables or finish an interrupted command's merges."""
        self._confirm_lock()
        merging.clear_leftovers(snapshot)
        if manifest != snapshot.manifest:
            manifests.write(self._folder, manifest)
        if not snapshot.run_files:
            write_problems(self._folder, [])
            merging.merge_runs(snapshot, self._confirm_lock)
        elif snapshot.has_lost_traces or len(snapshot.run_files) > 1 or len(snapshot.trace_files) > 1:
            if lost := without_trace(snapshot):
                # A commit of its own, since superseded/ names its files after commits.
                self._commit += 1
                merging.merge_runs(replace(snapshot, commit=self._commit), self._confirm_lock, without=lost)
            # What an interrupted command replaced must not mix with what this one does.
            self._tidy()
            # That dropped any problem that has no run yet, and this command may go on with it.
            self._has_new_problems = True

    def __enter__(self) -> Writer:
        self._thread.start()
        return self

    def add(self, row: Mapping[str, object], trace: Mapping[str, Vector]) -> None:
        """Add one run: its row of runs.parquet and its trace, both by column."""
        with self._explaining():
            if self._failure:
                raise self._failure
            with self._lock:
                self._waiting.append(_Run(row, trace))
                self._bytes_waiting += sum(
                    getattr(array, "nbytes", 0) for array in (*trace.values(), row["x"])
                )
            if self._bytes_waiting > _BYTES_HELD:
                self._commit_waiting()

    def flush(self) -> None:
        """Write the waiting runs now, so that readers see every run that was added."""
        with self._explaining():
            self._commit_waiting()

    def put_problem(self, row: ProblemRow) -> None:
        with self._lock:
            self._problems.pop(row.problem_id, None)
            self._problems[row.problem_id] = row
            self._has_new_problems = True

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            self._deadline = time.monotonic() + _EXIT_MERGE_SECONDS
        self._stop.set()
        self._thread.join()
        if error_type:
            # The first error is the one to report. What cannot be saved now is run again next time.
            with suppress(OSError, InputError, _MergeTimeout):
                self._commit_waiting()
                self._merge_runs()
            return
        with self._explaining():
            if self._failure:
                raise self._failure
            self._commit_waiting()
            if not self._is_tidy:
                self._tidy()

    def _keep_committing(self) -> None:
        next_merge = 0.0
        try:
            while not self._stop.wait(_COMMIT_SECONDS):
                self._commit_waiting()
                began = time.monotonic()
                if began >= next_merge and self._merge_runs():
                    next_merge = began + (time.monotonic() - began) * _PAUSE_PER_MERGE_SECOND
        except _MergeTimeout:
            pass
        except Exception as error:
            self._failure = error

    def _commit_waiting(self) -> None:
        with self._lock:
            self._confirm_lock()
            if self._has_new_problems:
                self._with_retries(lambda: write_problems(self._folder, self._problems.values()))
                self._has_new_problems = False
                self._is_tidy = False
            if not self._waiting:
                return
            number = self._commit + 1
            names = dict.fromkeys(name for run in self._waiting for name in run.trace)
            traced = [name for name in names if name not in schema.TRACES.names]
            columns = {name: [run.row[name] for run in self._waiting] for name in schema.RUNS.names}
            columns |= {name: [_last(run.trace.get(name)) for run in self._waiting] for name in traced}
            runs = pa.table(columns, schema.with_traced(schema.RUNS, traced))
            traces = _trace_table(self._waiting, runs, schema.with_traced(schema.TRACES, traced))
            self._write(f"traces/{folders.trace_name(number, number)}", traces)
            self._write(f"pending/{number:06}.parquet", runs)
            self._commit = number
            self._waiting = []
            self._bytes_waiting = 0
            self._is_tidy = False

    def _write(self, name: str, table: pa.Table) -> None:
        self._with_retries(lambda: write_tables(self._folder / name, table.schema, [table]))

    def _with_retries(self, step: Callable[[], None]) -> None:
        self._confirm_lock()
        with_retries(self._folder, step)

    def _merge_runs(self) -> bool:
        """Merge pending/ into runs.parquet. False if there was nothing to merge."""
        if not folders.numbered(self._folder / "pending"):
            return False
        self._checkpoint()
        self._with_retries(lambda: merging.merge_runs(folders.read(self._folder), self._checkpoint))
        return True

    def _checkpoint(self) -> None:
        self._confirm_lock()
        if time.monotonic() > self._deadline:
            raise _MergeTimeout

    def _tidy(self) -> None:
        """Merge the runs and the traces, and lower each f* to the lowest loss that a run reached."""
        self._merge_runs()
        self._with_retries(lambda: merging.merge_traces(folders.read(self._folder), self._checkpoint))
        snapshot = folders.read(self._folder)
        rows, runs = {row.problem_id: row for row in snapshot.current_problems()}, snapshot.runs()
        for problem_id, loss in zip(
            runs["problem_id"].to_pylist(), runs["lowest_loss"].to_pylist(), strict=True
        ):
            if problem_id in rows:
                rows[problem_id] = rows[problem_id].lowered_to(loss)
        self._with_retries(lambda: write_problems(self._folder, rows.values()))
        with suppress(OSError):
            (self._folder / "pending").rmdir()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write to '{self._folder}': {error.strerror or error}. "
                "The runs stored so far are safe: run the same command again to finish"
            ) from error


def _last(values: Vector | None) -> object:
    return values[-1] if values is not None and len(values) else np.nan


def _trace_table(waiting: list[_Run], runs: pa.Table, layout: pa.Schema) -> pa.Table:
    traces = [run.trace for run in waiting]
    lengths = [len(trace.get("k", ())) for trace in traces]
    owners = np.repeat(np.arange(len(traces)), lengths)
    columns = {name: runs[name].take(owners) for name in schema.TRACE_KEYS}
    for field in layout:
        if field.name not in columns:
            chunks = [
                t[field.name] if field.name in t else np.full(n, np.nan)
                for t, n in zip(traces, lengths, strict=True)
            ]
            # A column of integers has no NaN, so there it becomes null.
            column = pa.array(np.concatenate(chunks), from_pandas=field.type == pa.int64())
            columns[field.name] = column.cast(field.type)
    return pa.table(columns, layout)
