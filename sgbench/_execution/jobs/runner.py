"""Starts a worker process, sends it jobs through a pipe, and kills it if it hangs.

While a job runs, the worker sends numbers: the seconds within which it will be heard from again. Last it
sends the job's `Outcome`.
"""

from __future__ import annotations

import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from sgbench._definitions import status
from sgbench._execution.code.plugin_files import SIBLING_MODULES
from sgbench._execution.jobs.job import Job, with_machine
from sgbench._execution.jobs.machine import ONE_BLAS_THREAD, refuse_windows
from sgbench._execution.run.outcome import Outcome

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]);"
    "from sgbench._execution.jobs.worker import serve; serve()"
)
# A shell that kills the worker's process group once its own input ends, which is when the parent does. Unlike
# a thread of the worker, it acts while compiled code holds the interpreter, and ends a plugin's children too.
_REAPER = 'read line; kill -s KILL -- "-$0"'
_ENVIRONMENT = {
    # With one thread a run, its numbers do not depend on how many run at once.
    **ONE_BLAS_THREAD,
    "OMP_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # glibc would give each large temporary back to the kernel, and fault the next one in page by page.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}
_START_SECONDS = 60.0
_GRACE_SECONDS = 2.0


class Runner:
    """Carries out jobs, one at a time, in a process of its own with one BLAS thread.

    A crash or a hang costs that job alone: its outcome says what happened, and the next job gets a new
    process. The process ends with `close`, or with the thread that started it.
    """

    def __init__(self) -> None:
        refuse_windows()
        self._worker: _Worker | None = None
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, job: Job) -> Outcome:
        """Carry out the job, and return its `Outcome`."""
        return with_machine(self._run(job), job)

    def _run(self, job: Job) -> Outcome:
        worker = self._started()
        if worker is None:
            return job.failed("the runner was closed")
        process = worker.process
        assert process.stdin and process.stdout
        watchdog = _Watchdog(process)
        try:
            watchdog.expect(job.task.settings.time_limit + _START_SECONDS)
            pickle.dump(job, process.stdin, protocol=5)
            process.stdin.flush()
            while True:
                answer = pickle.load(process.stdout)
                if isinstance(answer, Outcome):
                    return answer
                watchdog.expect(answer + _GRACE_SECONDS)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            worker.end()
            if watchdog.has_fired:
                return Outcome(job.run_id, status.TIME_LIMIT, "killed at the time limit: the worker hung")
            return job.failed(_cause_of_death(process.returncode))
        finally:
            watchdog.expect(math.inf)

    def close(self) -> None:
        """End the process at once. Any thread may call this."""
        with self._lock:
            self._is_closed = True
            if self._worker:
                self._worker.end()

    def _started(self) -> _Worker | None:
        with self._lock:
            if self._is_closed:
                return None
            if self._worker is None or self._worker.process.poll() is not None:
                if self._worker:
                    self._worker.end()
                self._worker = _Worker()
            return self._worker


class _Worker:
    """A worker process, with the shell that kills it if this process dies."""

    def __init__(self) -> None:
        path = json.dumps([*map(str, sys.path), *map(str, SIBLING_MODULES.folders)])
        # In sessions of their own: Ctrl-C is for the parent, which then decides.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,
        )
        self._reaper = subprocess.Popen(
            ["/bin/sh", "-c", _REAPER, str(self.process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def end(self) -> None:
        _kill(self.process)
        self.process.wait()
        assert self._reaper.stdin
        with suppress(OSError, ValueError):
            # A line, since a fork of this process may hold the pipe open.
            self._reaper.stdin.write(b"\n")
        for pipe in (self._reaper.stdin, self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()
        self._reaper.wait()


class _Watchdog:
    """Kills a process unless `expect` is called again within the seconds that it was last given."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self._timer: threading.Timer | None = None
        self.has_fired = False

    def expect(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        if seconds < threading.TIMEOUT_MAX:
            self._timer = threading.Timer(seconds, self._fire)
            self._timer.daemon = True
            self._timer.start()

    def _fire(self) -> None:
        self.has_fired = True
        _kill(self._process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with suppress(OSError):
            # The whole group, for a plugin may have started processes of its own.
            os.killpg(process.pid, signal.SIGKILL)


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"the worker process exited with status {code}"
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    cause = "out of memory?" if -code == signal.SIGKILL else signal.strsignal(-code)
    return f"the worker process was killed by {name} ({cause})"
