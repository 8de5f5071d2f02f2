"""Merges the small files that a command writes into one runs.parquet and one trace file.

Runs that later ones replace move to superseded/ on the way. `checkpoint` is called between chunks, and may
raise to give up a merge with nothing changed.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace

import pyarrow as pa

from sgbench._store import schema, superseded
from sgbench._store.chunks import coalesced, trace_chunks, traced_in_traces, whole_runs
from sgbench._store.files import UNFINISHED, write_tables
from sgbench._store.folder import RunFile, Snapshot, numbered, trace_name
from sgbench._store.schema import varying_columns


def merge_runs(snapshot: Snapshot, checkpoint: Callable[[], object], without: Set[str] = frozenset()) -> None:
    """Merge the pending runs into runs.parquet. The run ids in `without` count as replaced."""
    if without:
        snapshot = replace(snapshot, run_files=[_without(without, file) for file in snapshot.run_files])
    superseded.keep_runs(snapshot)
    layout = schema.with_traced(schema.RUNS, snapshot.traced)
    varying = varying_columns(snapshot.runs()["parameters"], layout.names)
    fields = [*layout, *(pa.field(name, column.type) for name, column in varying.items())]
    merged = pa.schema(fields, {**schema.RUNS.metadata, schema.COMMIT_KEY: str(snapshot.commit)})

    def tables() -> Iterator[pa.Table]:
        at = 0
        for table in _checked(whole_runs(snapshot), checkpoint):
            parameters = [column.slice(at, len(table)) for column in varying.values()]
            yield pa.table([*table.columns, *parameters], schema=merged)
            at += len(table)

    write_tables(snapshot.folder / "runs.parquet", merged, tables())
    for file in snapshot.run_files[1:]:
        file.path.unlink()


def merge_traces(snapshot: Snapshot, checkpoint: Callable[[], object]) -> None:
    if len(snapshot.trace_files) < 2 and not snapshot.has_lost_traces:
        return
    superseded.keep_traces(snapshot)
    merged = snapshot.folder / "traces" / trace_name(1, snapshot.commit)
    current = (table.filter(kept) for table, kept in trace_chunks(snapshot))
    layout = schema.with_traced(schema.TRACES, traced_in_traces(snapshot))
    write_tables(merged, layout, _checked(current, checkpoint))
    for path in numbered(merged.parent):
        if path != merged:
            path.unlink()


def clear_leftovers(snapshot: Snapshot) -> None:
    """Remove the files that a killed command left half written, or already merged."""
    folder = snapshot.folder
    in_use = {*snapshot.trace_files, *(file.path for file in snapshot.run_files)}
    for path in [*numbered(folder / "traces"), *numbered(folder / "pending"), *folder.rglob(UNFINISHED)]:
        if path not in in_use:
            path.unlink()


def _without(run_ids: Set[str], file: RunFile) -> RunFile:
    pairs = zip(file.is_current, file.table["run_id"].to_pylist(), strict=True)
    return replace(file, is_current=[flag and run_id not in run_ids for flag, run_id in pairs])


def _checked(tables: Iterable[pa.Table], checkpoint: Callable[[], object]) -> Iterator[pa.Table]:
    for table in coalesced(tables):
        checkpoint()
        yield table
    checkpoint()
