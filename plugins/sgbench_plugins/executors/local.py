"""Worker processes on this machine."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from queue import LifoQueue, SimpleQueue
from typing import TYPE_CHECKING

import sgbench

if TYPE_CHECKING:
    from concurrent.futures import Future

# Enough to keep the workers busy while the parent writes, and few enough to bound its memory.
_JOBS_AHEAD = 16


@dataclass(frozen=True)
class Local:
    """Carries out the runs in worker processes on this machine, which share one copy of each data set."""

    def execute(self, jobs: Sequence[sgbench.Job], workers: int) -> Iterator[sgbench.Outcome]:
        with self.keep_workers(workers) as execute:
            yield from execute(jobs)

    @contextmanager
    def keep_workers(
        self, workers: int
    ) -> Iterator[Callable[[Sequence[sgbench.Job]], Iterator[sgbench.Outcome]]]:
        """Give a function that carries out jobs, and keep its worker processes alive between its calls."""
        from concurrent.futures import ThreadPoolExecutor

        # A Runner starts its process at its first job, so the one that was used last is taken first.
        runners = [sgbench.Runner() for _ in range(workers)]
        idle: LifoQueue[sgbench.Runner] = LifoQueue()
        for runner in runners:
            idle.put(runner)

        def run(job: sgbench.Job) -> sgbench.Outcome:
            runner = idle.get()
            try:
                return runner.run(job)
            finally:
                idle.put(runner)

        def execute(jobs: Sequence[sgbench.Job]) -> Iterator[sgbench.Outcome]:
            done: SimpleQueue[Future[sgbench.Outcome]] = SimpleQueue()
            waiting = iter(jobs)

            def submit(count: int) -> None:
                for job in islice(waiting, count):
                    threads.submit(run, job).add_done_callback(done.put)

            submit(_JOBS_AHEAD * workers)
            for _ in jobs:
                yield done.get().result()
                submit(1)

        with ThreadPoolExecutor(workers) as threads:
            try:
                yield execute
            finally:
                for runner in runners:
                    runner.close()
