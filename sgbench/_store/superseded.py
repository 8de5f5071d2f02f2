"""The folder superseded/ within a results folder, which keeps replaced runs with their traces and problems.

A command stores runs in numbered commits. The runs that commit N replaces arrive in `runs/N.parquet` as it is
merged. Their traces follow when the command ends, in one file that is named after its last commit. So the
runs that share a trace file are a *generation*: what one command replaced. Each generation reads as a results
folder of its own.
"""

import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sgbench._definitions import status
from sgbench._store import folder as folders
from sgbench._store import manifest, problems, schema
from sgbench._store.chunks import coalesced, trace_chunks, traced_in_traces, whole_runs
from sgbench._store.files import reading, write_tables
from sgbench._store.folder import Snapshot, numbered
from sgbench._store.problems import ProblemRow

NAME = "superseded"


def keep_runs(snapshot: Snapshot) -> None:
    """Copy the replaced runs to superseded/, except those that failed or that their replacement repeats."""
    if all(all(file.is_current) for file in snapshot.run_files):
        return
    folder, current = snapshot.folder / NAME, snapshot.runs()
    repeated = dict(zip(_endings(current), _metrics(current), strict=True))

    def is_worth_keeping(ending: tuple[str, str, int, str], metrics: set[str]) -> bool:
        is_repeated = ending in repeated and metrics <= repeated[ending]
        return ending[0] not in status.FAILURES and not is_repeated

    wanted = [
        list(map(is_worth_keeping, _endings(file.table), _metrics(file.table))) for file in snapshot.run_files
    ]
    in_use = {
        problem_id
        for file, flags in zip(snapshot.run_files, wanted, strict=True)
        for problem_id in file.table["problem_id"].filter(pa.array(flags, pa.bool_())).unique().to_pylist()
    }
    if in_use:
        rows = [*_problems(folder), *(row for row in snapshot.problems if row.problem_id in in_use)]
        problems.write_problems(folder, {row.problem_id: row for row in rows}.values())
        path = folder / "runs" / f"{snapshot.commit:06}.parquet"
        _write_if_any(path, schema.with_traced(schema.RUNS, snapshot.traced), whole_runs(snapshot, wanted))


def keep_traces(snapshot: Snapshot) -> None:
    """Copy the old traces of the runs in superseded/ that still lack theirs."""
    folder, ids = snapshot.folder / NAME, set()
    for path in _by_trace_file(folder).get(None, ()):
        with reading(path, schema.RUNS) as file:
            ids.update(file.read(["run_id"])["run_id"].to_pylist())
    if ids:
        known = pa.array(ids, pa.string())
        layout = schema.with_traced(schema.TRACES, traced_in_traces(snapshot))
        old = (t.filter(pc.and_not(pc.is_in(t["run_id"], known), kept)) for t, kept in trace_chunks(snapshot))
        _write_if_any(folder / "traces" / folders.trace_name(1, snapshot.commit), layout, old)


def generations(folder: Path) -> list[Snapshot]:
    """A snapshot of each generation, the latest first. Empty if the folder is no superseded/."""
    groups = {} if (folder / manifest.NAME).exists() else _by_trace_file(folder)
    if not groups:
        return []
    above = folder.resolve().parent
    owner = folders.read(above) if manifest.read(above) else Snapshot(above)
    # Format 1 kept no problems here, so it has only those that are still current.
    known = {row.problem_id: row for row in (*_problems(folder), *owner.problems)}
    found = []
    for traces, paths in groups.items():
        tables = {}
        for path in paths:
            with reading(path, schema.RUNS) as file:
                tables[path] = file.read(folders.SCALARS + file.traced)
        in_use = {problem_id for table in tables.values() for problem_id in table["problem_id"].to_pylist()}
        found.append(
            Snapshot(
                folder,
                replace(owner.manifest, asked=()),
                run_files=folders.mark_current(tables),
                # After a kill they are still among the owner's, before those that replace them.
                trace_files=[traces] if traces else owner.trace_files[::-1],
                problems=[row for row in known.values() if row.problem_id in in_use],
            )
        )
    return found[::-1]


def _by_trace_file(folder: Path) -> dict[Path | None, list[Path]]:
    """The run files, grouped by their trace file. Under None are those whose traces have not followed yet."""
    traces = numbered(folder / "traces")
    groups: dict[Path | None, list[Path]] = {}
    for path, (commit, _) in numbered(folder / "runs").items():
        following = next((file for file, (_, last) in traces.items() if last >= commit), None)
        groups.setdefault(following, []).append(path)
    return groups


def _problems(folder: Path) -> list[ProblemRow]:
    return problems.read_problems(folder) if (folder / problems.NAME).exists() else []


def _endings(runs: pa.Table) -> Iterable[tuple[str, str, int, str]]:
    """Each run's status, id, iterations and loss. The loss is text, since NaN does not equal itself."""
    losses = map(repr, runs["loss"].to_pylist())
    return zip(
        runs["status"].to_pylist(), runs["run_id"].to_pylist(), runs["it"].to_pylist(), losses, strict=True
    )


def _metrics(runs: pa.Table) -> Iterable[set[str]]:
    return (
        {repr(metric) for metric in json.loads(text or "{}").items()} for text in runs["metrics"].to_pylist()
    )


def _write_if_any(path: Path, layout: pa.Schema, tables: Iterable[pa.Table]) -> None:
    chunks = coalesced(tables)
    first = next(chunks, None)
    if first is not None:
        write_tables(path, layout, chain([first], chunks))
