"""The main loop of a worker process: pickled jobs come on standard input, and answers go to the output.

While a job runs, it sends the seconds within which its parent will hear from it again. Last it sends the
job's `Outcome`.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
from io import BufferedReader, BufferedWriter

from sgbench._definitions.errors import InputError
from sgbench._execution.jobs.importer import PluginImporter
from sgbench._execution.jobs.job import Job, carry_out
from sgbench._execution.jobs.problem_file import ProblemLoader
from sgbench._execution.run.loop import OutOfTime
from sgbench._execution.run.outcome import Outcome

_PR_SET_PDEATHSIG = 1
_ALARM_GRACE_SECONDS = 1.0
_LONGEST_ALARM_SECONDS = 1e8


def serve() -> None:
    _die_with_parent()
    jobs, answers = _take_pipes()

    def answer(message: float | Outcome) -> None:
        pickle.dump(message, answers, protocol=5)
        answers.flush()

    def heartbeat(seconds: float) -> None:
        _set_alarm(min(seconds + _ALARM_GRACE_SECONDS, _LONGEST_ALARM_SECONDS))
        answer(seconds)

    importer = PluginImporter()
    sys.meta_path.insert(0, importer)
    data, sources, problems = None, None, ProblemLoader()
    while jobs.peek(1):
        job: Job = pickle.load(jobs)
        if job.data != data:
            data = job.data
            gc.collect()  # a plugin's reference cycles would keep the last problem in memory
        try:
            if job.task.sources != sources:
                job.verify()
                sources = job.task.sources
                importer.use(sources)
            outcome = carry_out(job, problems, heartbeat)
        except InputError as error:
            outcome = job.failed(str(error))
        _set_alarm(0)
        sys.stdout.flush()
        answer(outcome)
        importer.reset_if_changed()


def _take_pipes() -> tuple[BufferedReader, BufferedWriter]:
    """Keep the pipes from plugins: what they print goes to standard error."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _set_alarm(seconds: float) -> None:
    """Break into a run that hangs in Python, which saves its trace. The runner kills any other."""

    def interrupt(*_: object) -> None:
        raise OutOfTime("interrupted at the time limit: an iteration hung, or took too long")

    if hasattr(signal, "setitimer"):
        if seconds:
            signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, seconds)


def _die_with_parent() -> None:
    """On Linux, have the kernel kill this process with its parent, even while forks of the parent live."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
