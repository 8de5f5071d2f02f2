"""Reads a results folder's iterates and traces in chunks, since all of them may not fit in memory.

A run is *current* unless a later one has replaced it.
"""

from collections.abc import Iterable, Iterator, Set

import pyarrow as pa
import pyarrow.compute as pc

from sgbench._store import schema
from sgbench._store.files import reading
from sgbench._store.folder import Snapshot

_TRACE_ROWS_AT_ONCE = 32_768
_BYTES_AT_ONCE = 2**22


def whole_runs(snapshot: Snapshot, wanted: list[list[bool]] | None = None) -> Iterator[pa.Table]:
    """The current runs with their last iterates, or those that `wanted` flags in each run file."""
    widest = max((len(row.coordinates or ()) or row.dimension for row in snapshot.problems), default=1)
    wanted = wanted or [file.is_current for file in snapshot.run_files]
    layout = schema.with_traced(schema.RUNS, snapshot.traced)
    for run_file, flags in zip(snapshot.run_files, wanted, strict=True):
        with reading(run_file.path, layout) as file:
            at = 0
            for batch in file.chunks(1 + _BYTES_AT_ONCE // (8 * widest), layout.names):
                yield batch.filter(pa.array(flags[at : at + len(batch)], pa.bool_())).cast(layout)
                at += len(batch)


def runs_with_ids(snapshot: Snapshot, run_ids: Set[str]) -> Iterator[pa.Table]:
    ids = pa.array(run_ids, pa.string())
    return (table.filter(pc.is_in(table["run_id"], ids)) for table in whole_runs(snapshot))


def trace_chunks(
    snapshot: Snapshot, columns: list[str] | None = None, run_ids: Set[str] | None = None
) -> Iterator[tuple[pa.Table, pa.ChunkedArray]]:
    """Chunks of the trace files, each with a mask of the rows that belong to current runs in `run_ids`."""
    waiting = set(_iterations(snapshot))
    if run_ids is not None:
        waiting &= run_ids
    traced = [name for name in columns or traced_in_traces(snapshot) if name not in schema.TRACES.names]
    layout = schema.with_traced(schema.TRACES, traced)
    for path in snapshot.trace_files:
        found: set[str] = set()
        with reading(path, layout) as file:
            for batch in file.chunks(_TRACE_ROWS_AT_ONCE, columns or layout.names):
                here = waiting.intersection(batch["run_id"].unique().to_pylist())
                found |= here
                yield batch, pc.is_in(batch["run_id"], pa.array(here, pa.string()))
        waiting -= found


def traced_in_traces(snapshot: Snapshot) -> list[str]:
    """The names of the traces' columns that come from metrics and from methods."""
    names: list[str] = []
    for path in snapshot.trace_files[::-1]:
        with reading(path, schema.TRACES) as file:
            names += file.traced
    return list(dict.fromkeys(names))


def without_trace(snapshot: Snapshot) -> set[str]:
    """The ids of the runs whose trace was in a file that is lost."""
    if not snapshot.has_lost_traces:
        return set()
    ends: dict[str, int] = {}
    for table, kept in trace_chunks(snapshot, ["run_id", "k"]):
        last = table.filter(kept).group_by("run_id").aggregate([("k", "max")])
        ends.update(zip(last["run_id"].to_pylist(), last["k_max"].to_pylist(), strict=True))
    # An older file may hold the trace that the run had under other limits.
    return {run_id for run_id, it in _iterations(snapshot).items() if ends.get(run_id) != it - 1}


def coalesced(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Small tables joined, so that a file has few row groups."""
    held: list[pa.Table] = []
    size = 0
    for table in filter(len, tables):
        held.append(table)
        size += table.nbytes
        if size >= _BYTES_AT_ONCE:
            yield pa.concat_tables(held)
            held, size = [], 0
    if held:
        yield pa.concat_tables(held)


def _iterations(snapshot: Snapshot) -> dict[str, int]:
    """The number of iterations of each run that has a trace, by its id."""
    runs = snapshot.runs()
    pairs = zip(runs["run_id"].to_pylist(), runs["it"].to_pylist(), strict=True)
    return {run_id: it for run_id, it in pairs if it}
