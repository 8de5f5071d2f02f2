"""The executor `dask`: it submits jobs to a cluster, and sends each worker the data sets that it lacks."""

import errno
import math
import sys
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import sgbench
from sgbench_plugins.executors import dask_worker
from sgbench_plugins.ranges import POSITIVE_OR_INFINITE, check_ranges

_PIECE_BYTES = 2**25
_JOBS_AHEAD = 4
_STORAGE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.EFBIG)
_CLEAN_UP_SECONDS = 0.5
_FETCH_SECONDS = 120.0
_RESUMABLE = "The finished runs are stored, and the same command does the rest"


@dataclass(frozen=True)
class Dask:
    """Carries out the runs on a dask.distributed cluster.

    `address` is that of the scheduler. Without one, a cluster is started on this machine, on loopback.
    `timeout` is the number of seconds to wait for the scheduler, and `patience` the number to wait while it
    has no worker.

    It needs sgbench's extra `dask`, and sgbench on every worker. The data are sent to the workers, so they
    need no shared file system.
    """

    address: str | None = None
    timeout: float = 10.0
    patience: float = 3600.0

    def __post_init__(self) -> None:
        check_ranges(self, timeout=POSITIVE_OR_INFINITE, patience=POSITIVE_OR_INFINITE)
        if find_spec("distributed") is None:
            raise ValueError("dask.distributed is not installed: install sgbench with its extra [dask]")

    def execute(self, jobs: Sequence[sgbench.Job], workers: int) -> Iterator[sgbench.Outcome]:
        with ExitStack() as stack:
            client = self._connect(workers, stack)
            _check_workers(client, jobs[0])
            return _stream(client, jobs, _WorkerMonitor(client, self), stack.pop_all())

    def _connect(self, workers: int, stack: ExitStack) -> Any:
        import distributed

        dask: Any = distributed
        target = self.address or stack.enter_context(
            # Threads will do, since every run gets a process from its Runner.
            dask.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                protocol="tcp",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs="ERROR",
            )
        )
        try:
            return stack.enter_context(dask.Client(target, timeout=self.timeout, set_as_default=False))
        except (OSError, ValueError) as error:
            raise sgbench.InputError(f"no dask scheduler answers at {self.address}: {error}") from error


class _WorkerMonitor:
    """Counts the workers' threads. While there are none it says so, and gives up after `patience` seconds."""

    def __init__(self, client: Any, settings: Dask) -> None:
        self._client, self._settings = client, settings
        self._deadline: float | None = None

    def threads(self, runs_left: int) -> int:
        patience = self._settings.patience
        try:
            count: int = sum(self._client.nthreads(callback_timeout=_FETCH_SECONDS).values())
        except (OSError, RuntimeError) as error:
            raise _scheduler_gone() from error
        if count:
            self._deadline = None
        elif self._deadline is None:
            self._deadline = time.monotonic() + patience
            limit = f"giving up after {patience:g} s" if patience < math.inf else "with no limit"
            print(f"waiting for dask workers to join, {limit} (runs left: {runs_left})", file=sys.stderr)
        elif time.monotonic() > self._deadline:
            raise sgbench.InputError(
                f"it had no worker for {patience:g} s. {_RESUMABLE}; dask[patience=…] waits longer"
            )
        return count


def _scheduler_gone() -> sgbench.InputError:
    return sgbench.InputError(f"its scheduler is gone, or has cancelled the runs. {_RESUMABLE}")


def _check_workers(client: Any, job: sgbench.Job) -> None:
    def imports_sgbench() -> str | None:
        # Nested, so that it travels by value to a worker that could not import it.
        from importlib.util import find_spec

        return None if find_spec("sgbench_plugins") else "sgbench is not installed there"

    for function, arguments in ((imports_sgbench, ()), (dask_worker.check, (job,))):
        answers = client.run(function, *arguments, on_error="return")
        for address, cause in answers.items():
            if cause and not isinstance(cause, OSError):
                raise _refused(address, cause)


def _refused(address: str, cause: object) -> sgbench.InputError:
    return sgbench.InputError(f"the worker {address} is refused: {cause}")


def _stream(
    client: Any, jobs: Sequence[sgbench.Job], monitor: _WorkerMonitor, stack: ExitStack
) -> Iterator[sgbench.Outcome]:
    """Yield the outcomes as the jobs finish. A job whose worker is lost or lacks the data is sent again."""
    matrix = uuid.uuid4().hex
    waiting = deque(jobs)
    running: dict[Any, sgbench.Job] = {}  # by future
    sent: set[tuple[str, Path]] = set()  # workspaces, each with a data set that it has
    done: SimpleQueue[Any] = SimpleQueue()
    with stack:
        stack.callback(_clean_up, client, matrix, running)
        while waiting or running:
            room = _JOBS_AHEAD * max(1, monitor.threads(len(waiting) + len(running)))
            while waiting and len(running) < room:
                job = waiting.popleft()
                future = client.submit(dask_worker.run, matrix, job, pure=False)
                running[future] = job
                future.add_done_callback(done.put)
            try:
                future = done.get(timeout=1)
            except Empty:
                continue
            job = running.pop(future)
            answer = _fetch(client, future, job)
            future.release()
            if isinstance(answer, dask_worker.Refusal):
                raise _refused(answer.address, answer.cause)
            if isinstance(answer, dask_worker.LacksData):
                delivery = answer.workspace, job.data
                if delivery not in sent and _send(client, matrix, job.data, answer.address):
                    sent.add(delivery)
                waiting.appendleft(job)
            elif answer is None:
                waiting.appendleft(job)
            else:
                yield answer


def _fetch(client: Any, future: Any, job: sgbench.Job) -> Any:
    """None where the answer was lost with its worker. `future.result()` would wait for a new one."""
    from distributed import KilledWorker

    if future.status in ("lost", "pending"):
        return None
    if future.status == "cancelled":
        raise _scheduler_gone()
    try:
        return client.sync(partial(client.gather, future, asynchronous=True), callback_timeout=_FETCH_SECONDS)
    except KilledWorker:
        return job.failed("every dask worker that took this run died")
    except TimeoutError:
        return None


def _send(client: Any, matrix: str, data: Path, address: str) -> bool:
    """Send a data set to one worker, piece by piece. False if the worker is lost meanwhile."""
    size = data.stat().st_size
    with data.open("rb") as file:
        for offset in range(0, size, _PIECE_BYTES):
            piece = file.read(_PIECE_BYTES)
            arguments = matrix, data.name, offset, piece, offset + len(piece) == size
            answers = client.run(dask_worker.receive, *arguments, workers=[address], on_error="return")
            error = answers.get(address)
            if isinstance(error, OSError) and error.errno in _STORAGE_ERRORS:
                raise _refused(address, f"it cannot store a data set: {error}")
            if error:  # the worker is lost, and another will ask
                return False
    return True


def _clean_up(client: Any, matrix: str, running: dict[Any, sgbench.Job]) -> None:
    with suppress(Exception):
        client.cancel(list(running))
        client.run(dask_worker.clean_up, matrix, on_error="ignore", callback_timeout=_CLEAN_UP_SECONDS)
