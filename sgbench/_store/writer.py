"""Brings finished runs to the disk, within a second or so."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sgbench._store import folder as folders
from sgbench._store import manifest as manifests
from sgbench._store import merging, schema
from sgbench._store.files import persistently, write_tables
from sgbench._store.pieces import without_trace
from sgbench._store.problems import ProblemRow, write_problems
from sgbench._vocabulary.contracts import Vector
from sgbench._vocabulary.errors import InputError

_COMMIT_SECONDS = 1.0
_BYTES_HELD = 2**23
# Merging rewrites runs.parquet, so it gets a fixed share of the time, however large that grows.
_PAUSE_PER_MERGE_SECOND = 50
_PARTING_SECONDS = 0.7


class _Run(NamedTuple):
    row: Mapping[str, object]
    trace: Mapping[str, Vector]


class _OutOfPatience(Exception):
    pass


class Writer:
    """A context in which runs are added to a claimed folder. `confirm_claim` raises once that is lost."""

    def __init__(
        self, snapshot: folders.Snapshot, manifest: manifests.Manifest, confirm_claim: Callable[[], object]
    ) -> None:
        self._confirm_claim = confirm_claim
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
            confirm_claim()
            merging.clear_leftovers(snapshot)
            if (manifest := snapshot.manifest.then(manifest)) != snapshot.manifest:
                manifests.write(self._folder, manifest)
            if not snapshot.run_files:
                write_problems(self._folder, [])
                merging.merge_runs(snapshot, confirm_claim)
            elif snapshot.has_lost_traces or len(snapshot.run_files) > 1 or len(snapshot.trace_files) > 1:
                if lost := without_trace(snapshot):
                    # A commit of its own, since superseded/ names its files after them.
                    self._commit += 1
                    merging.merge_runs(replace(snapshot, commit=self._commit), confirm_claim, without=lost)
                # What an interrupted command replaced must not mix with what this one does.
                self._tidy()
                # That dropped any problem that has no run yet, and this command may go on with it.
                self._has_new_problems = True

    def __enter__(self) -> Writer:
        self._thread.start()
        return self

    def add(self, row: Mapping[str, object], trace: Mapping[str, Vector]) -> None:
        """Both are by column."""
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
        """Readers then see every run that was added."""
        with self._explaining():
            self._commit_waiting()

    def put_problem(self, row: ProblemRow) -> None:
        with self._lock:
            self._problems.pop(row.problem_id, None)
            self._problems[row.problem_id] = row
            self._has_new_problems = True

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._deadline = time.monotonic() + _PARTING_SECONDS if error_type else self._deadline
        self._stop.set()
        self._thread.join()
        if error_type:
            # Whatever went wrong is the news. What cannot be saved now is simply run again.
            with suppress(OSError, InputError, _OutOfPatience):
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
                if (began := time.monotonic()) >= next_merge and self._merge_runs():
                    next_merge = began + (time.monotonic() - began) * _PAUSE_PER_MERGE_SECOND
        except _OutOfPatience:
            pass
        except Exception as error:
            self._failure = error

    def _commit_waiting(self) -> None:
        with self._lock:
            self._confirm_claim()
            if self._has_new_problems:
                self._persistently(lambda: write_problems(self._folder, self._problems.values()))
                self._has_new_problems = self._is_tidy = False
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
            self._commit, self._waiting, self._bytes_waiting, self._is_tidy = number, [], 0, False

    def _write(self, name: str, table: pa.Table) -> None:
        self._persistently(lambda: write_tables(self._folder / name, table.schema, [table]))

    def _persistently(self, step: Callable[[], None]) -> None:
        self._confirm_claim()
        persistently(self._folder, step)

    def _merge_runs(self) -> bool:
        if not folders.numbered(self._folder / "pending"):
            return False
        self._checkpoint()
        self._persistently(lambda: merging.merge_runs(folders.read(self._folder), self._checkpoint))
        return True

    def _checkpoint(self) -> None:
        self._confirm_claim()
        if time.monotonic() > self._deadline:
            raise _OutOfPatience

    def _tidy(self) -> None:
        self._merge_runs()
        self._persistently(lambda: merging.merge_traces(folders.read(self._folder), self._checkpoint))
        snapshot = folders.read(self._folder)
        rows, runs = {row.problem_id: row for row in snapshot.current_problems()}, snapshot.runs()
        for problem_id, loss in zip(
            runs["problem_id"].to_pylist(), runs["lowest_loss"].to_pylist(), strict=True
        ):
            if problem_id in rows:
                rows[problem_id] = rows[problem_id].lowered_to(loss)
        self._persistently(lambda: write_problems(self._folder, rows.values()))
        with suppress(OSError):
            (self._folder / "pending").rmdir()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write to '{self._folder}': {error.strerror or error}. "
                "The runs stored so far are safe, and the same command does the rest"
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
            pieces = [
                t[field.name] if field.name in t else np.full(n, np.nan)
                for t, n in zip(traces, lengths, strict=True)
            ]
            columns[field.name] = pa.array(np.concatenate(pieces), from_pandas=field.type == pa.int64()).cast(
                field.type
            )
    return pa.table(columns, layout)
