"""The layout of a results folder, and a snapshot of what it holds at one moment.

Runs are stored in numbered commits: first `traces/N-N.parquet`, then `pending/N.parquet`, whose arrival is
the commit. Pending runs are later merged into runs.parquet, which notes the last commit that it holds, and
trace files into one that is named after its range of commits. Each step is one atomic rename, so the folder
can be read after a kill at any point.
"""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from sgbench._definitions.errors import InputError
from sgbench._store import manifest as manifests
from sgbench._store import schema
from sgbench._store.files import UNFINISHED, damaged, reading, with_retries
from sgbench._store.manifest import Manifest
from sgbench._store.problems import ProblemRow, read_problems
from sgbench._store.schema import RunRow, family_of

LOCK = ".lock"
LEASE = ".lease-*"
SCALARS = [name for name in schema.RUNS.names if name != "x"]
_IGNORED = (LOCK, LEASE, UNFINISHED, ".DS_Store", "Thumbs.db")


@dataclass(frozen=True)
class RunFile:
    """runs.parquet, or a file of pending runs."""

    path: Path
    table: pa.Table
    """Without the iterates."""
    is_current: list[bool]
    """False for a run that a later one replaces."""


@dataclass(frozen=True)
class Snapshot:
    """A results folder as of commit number `commit`. Iterates and traces stay on the disk."""

    folder: Path
    manifest: Manifest = field(default_factory=Manifest)
    commit: int = 0
    run_files: Sequence[RunFile] = ()
    trace_files: Sequence[Path] = ()
    """The newest first: a run's trace is in the first that has it."""
    problems: list[ProblemRow] = field(default_factory=list)
    has_lost_traces: bool = False
    """Whether no trace file covers one of the commits."""

    def runs(self) -> pa.Table:
        """The runs that no later one replaces, without their iterates."""
        if not self.run_files:
            return schema.RUNS.empty_table().select(SCALARS)
        tables = [file.table.filter(pa.array(file.is_current, pa.bool_())) for file in self.run_files]
        return pa.concat_tables(tables, promote_options="default")

    @property
    def traced(self) -> list[str]:
        """The names of the metrics and the traced quantities that any of its runs may have."""
        return list(
            dict.fromkeys(name for file in self.run_files for name in schema.traced_in(file.table.schema))
        )

    def rows(self) -> list[RunRow]:
        rows = (RunRow(**row) for row in self.runs().select(RunRow._fields).to_pylist())
        return [
            row._replace(parameters=schema.migrated_parameters(row.parameters, row.cost_limits))
            for row in rows
        ]

    def check_traces(self) -> None:
        """Refuse a trace file that is cut short, or in a newer format. Only its footer is read."""
        for path in self.trace_files:
            with reading(path, schema.TRACES):
                pass

    def lost_traces(self) -> InputError:
        """The error for a missing trace file."""
        repeat = shlex.join(["sgbench", "matrix", str(self.folder / manifests.NAME), "-o", str(self.folder)])
        return damaged(
            self.folder, "a file in traces/ is missing", f"compute its runs again: {repeat} --keep"
        )

    def current_problems(self) -> list[ProblemRow]:
        """For each label and instance, the problem that its runs were made on, or else the latest."""
        in_use = set(self.runs()["problem_id"].unique().to_pylist())
        ordered = sorted(self.problems, key=lambda row: row.problem_id in in_use)
        families = {row.problem: family_of(row.problem_id) for row in ordered}
        current = (row for row in ordered if family_of(row.problem_id) == families[row.problem])
        return list({(row.problem, row.instance): row for row in current}.values())


def trace_name(first: int, last: int) -> str:
    return f"{first:06}-{last:06}.parquet"


def numbered(folder: Path) -> dict[Path, tuple[int, int]]:
    """The folder's files that are named after commits, with the first and the last commit of each."""
    found = {}
    for path in sorted(folder.glob("*.parquet")):
        if match := re.fullmatch(r"(\d{6,})(?:-(\d{6,}))?", path.stem):
            found[path] = int(match[1]), int(match[2] or match[1])
    return found


def read(folder: Path) -> Snapshot:
    return with_retries(folder, lambda: _read(folder))


def read_if_results(folder: Path) -> Snapshot:
    """The snapshot of a folder to write to: empty if the folder is new or empty."""

    def attempt() -> Snapshot:
        if not is_results(folder):
            return Snapshot(folder)
        snapshot = _read(folder)
        snapshot.check_traces()
        return snapshot

    return with_retries(folder, attempt)


def is_results(folder: Path) -> bool:
    """Whether the folder holds results. False if it is new or empty, and anything else is refused."""
    if not folder.exists() or (folder.is_dir() and not contents(folder)):
        return False
    if not folder.is_dir():
        raise InputError(f"'{folder}' is a file, and results need a folder")
    if manifests.read(folder) is None and not _has_tables(folder):
        raise InputError(
            f"'{folder}' holds other things than results, such as {contents(folder)[0].name}: "
            "choose a new or an empty folder"
        )
    return True


def contents(folder: Path) -> list[Path]:
    """What the folder holds, apart from locks, unfinished files and the system's own."""
    return sorted(path for path in folder.iterdir() if not any(map(path.match, _IGNORED)))


def _has_tables(folder: Path) -> bool:
    return (folder / "runs.parquet").exists() and (folder / "traces").is_dir()


def _read(folder: Path) -> Snapshot:
    if not folder.is_dir():
        cause = "it is a file, not a folder" if folder.exists() else "no such folder"
        raise InputError(f"no results at '{folder}': {cause}")
    manifest = manifests.read(folder)
    if manifest is None:
        if _has_tables(folder):
            raise damaged(folder / manifests.NAME, "it is missing, or lacks its [record]")
        cause = "it holds other things" if contents(folder) else "the folder is empty"
        raise InputError(f"no results at '{folder}': {cause}")
    pending = numbered(folder / "pending")
    merged = folder / "runs.parquet"
    if not merged.exists() and not (folder / "traces").exists():
        return Snapshot(folder, manifest)
    with reading(merged, schema.RUNS) as file:
        commit = int(file.metadata[schema.COMMIT_KEY])
        tables = {merged: file.read(SCALARS + file.traced)}
    for path, (number, _) in pending.items():
        if number > commit:
            with reading(path, schema.RUNS) as file:
                tables[path] = file.read(SCALARS + file.traced)
            commit = number
    problems = read_problems(folder)
    traces, has_gap = _trace_files(folder, commit)
    return Snapshot(folder, manifest, commit, mark_current(tables), traces, problems, has_gap)


def mark_current(tables: dict[Path, pa.Table]) -> list[RunFile]:
    """Mark the runs that no later one replaces. `tables` has the oldest first.

    A run is replaced by a later copy of itself. It is also replaced when a later run gives one of its labels
    another meaning: another id for the problem or its instance, or another lineage for the method.
    """
    seen: set[object] = set()
    latest: dict[object, str] = {}

    def is_latest(labels: object, meaning: str) -> bool:
        return latest.setdefault(labels, meaning) == meaning

    names = ("problem", "method", "stop", "seed", "problem_id", "config_id", "lineage")
    files = []
    for path, table in reversed(tables.items()):
        flags = []
        columns = (table[name].to_pylist() for name in names)
        for problem, method, stop, seed, problem_id, config_id, lineage in zip(*columns, strict=True):
            # One run may have been asked for under two labels.
            keys = (problem, method, stop, seed), (config_id, seed)
            flags.append(
                is_latest(problem, family_of(problem_id))
                and is_latest((problem, seed), problem_id)
                and is_latest((problem, method, stop), lineage or config_id)
                and seen.isdisjoint(keys)
            )
            seen.update(keys)
        files.append(RunFile(path, table, flags))
    return files[::-1]


def _trace_files(folder: Path, commit: int) -> tuple[list[Path], bool]:
    """The fewest files that cover the commits, and whether they leave a gap. Others are left by a kill."""
    widest = {first: (last, path) for path, (first, last) in numbered(folder / "traces").items()}
    files, covered, has_gap = [], 0, False
    while covered < commit:
        if covered + 1 in widest:
            covered, path = widest[covered + 1]
            files.append(path)
        else:
            covered, has_gap = covered + 1, True
    return files[::-1], has_gap
