"""The functions that the executor `dask` calls on a worker.

For each matrix of runs, known by a random name, a worker keeps a workspace: a folder with the data sets that
it was sent, and a process for each of its threads.
"""

from __future__ import annotations

import shutil
import tempfile
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path

import sgbench

# A command that was killed cannot clean up, so a workspace that is idle for this long removes itself.
_IDLE_SECONDS = 600.0
_lock = threading.RLock()
_workspaces: dict[str, _Workspace] = {}


@dataclass(frozen=True)
class LacksData:
    """The answer of a worker that has not got a job's data set yet."""

    address: str
    workspace: str


@dataclass(frozen=True)
class Refusal:
    """The answer of a worker that cannot carry out the matrix's jobs."""

    address: str
    cause: str


class _Workspace:
    def __init__(self, parent: str) -> None:
        self.name = uuid.uuid4().hex
        self.folder = Path(tempfile.mkdtemp(prefix="sgbench-", dir=parent))
        self.runners: dict[int, sgbench.Runner] = {}
        self.running = 0
        self.timer: threading.Timer | None = None


def check(job: sgbench.Job) -> str | None:
    """Why this worker cannot carry out the job, or None if it can."""
    try:
        job.verify()
    except sgbench.InputError as error:
        return str(error)
    return None


def run(matrix: str, job: sgbench.Job) -> sgbench.Outcome | LacksData | Refusal:
    from distributed import get_worker

    worker = get_worker()
    with _lock:
        if matrix not in _workspaces:
            if cause := check(job):
                return Refusal(worker.address, cause)
            _workspaces[matrix] = _Workspace(worker.local_directory)
        workspace = _workspaces[matrix]
        runner = workspace.runners.setdefault(threading.get_ident(), sgbench.Runner())
        _count_job(matrix, workspace, +1)
    try:
        data = workspace.folder / job.data.name
        return runner.run(job.with_data(data)) if data.exists() else LacksData(worker.address, workspace.name)
    finally:
        _count_job(matrix, workspace, -1)


def receive(matrix: str, name: str, offset: int, piece: bytes, is_last: bool) -> None:
    """Store one piece of a data set. The file gets its name with the last piece."""
    unfinished = _workspaces[matrix].folder / f"{name}.unfinished"
    with unfinished.open("ab" if offset else "wb") as file:
        file.write(piece)
    if is_last:
        unfinished.replace(unfinished.with_name(name))


def clean_up(matrix: str) -> None:
    with _lock:
        workspace = _workspaces.pop(matrix, None)
    if workspace:
        for runner in workspace.runners.values():
            runner.close()
        shutil.rmtree(workspace.folder, ignore_errors=True)


def _count_job(matrix: str, workspace: _Workspace, change: int) -> None:
    """Count a job that starts or ends. With none running, the timer for the clean-up starts."""
    with _lock:
        workspace.running += change
        if workspace.timer:
            workspace.timer.cancel()
        if not workspace.running:
            workspace.timer = threading.Timer(_IDLE_SECONDS, clean_up, [matrix])
            workspace.timer.daemon = True
            workspace.timer.start()
