"""Hands jobs to an executor (a plugin that runs them in workers), and checks the outcomes that it returns."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

from sgbench._definitions.errors import InputError, PluginFault, describe, warn
from sgbench._execution.jobs.importer import plugin_modules, state_checksum
from sgbench._execution.jobs.job import Job, carry_out, with_machine
from sgbench._execution.jobs.problem_file import ProblemLoader
from sgbench._execution.parts.configured import Configured
from sgbench._execution.run.outcome import Outcome

Outcomes = Generator[Outcome, None, None]
Start = Callable[[Sequence[Job]], Outcomes]


def in_this_process(jobs: Sequence[Job]) -> Outcomes:
    """Carry out the jobs here, as `--debug` does: an error in a plugin reaches the caller."""
    from threadpoolctl import threadpool_limits

    names = plugin_modules(jobs[0].task.sources) if jobs else {}
    states = {name: state_checksum(sys.modules[name]) for name in names if name in sys.modules}
    with closing(ProblemLoader()) as problems:
        for job in jobs:
            with threadpool_limits(1):
                outcome = carry_out(job, problems, debug=True)
            for name in [name for name in states if state_checksum(sys.modules[name]) != states[name]]:
                # Importing it again, as a worker does, would take it away from under the caller.
                del states[name]
                warn(
                    f"a run changed what {names[name].path} keeps on its module or classes. Under --debug "
                    "later runs see that, so their numbers may not be those that workers give"
                )
            yield with_machine(outcome, job)


@contextmanager
def workers_of(executor: Configured, workers: int) -> Iterator[Start]:
    """Keep the executor's workers, and give a function from jobs to their outcomes.

    That function hands the jobs over at once, so that an executor can refuse before anything is written.
    """

    def start(jobs: Sequence[Job]) -> Outcomes:
        with _blaming(executor):
            outcomes = iter(execute(jobs))
        return _checked(executor, outcomes, {job.run_id for job in jobs})

    with ExitStack() as stack:
        with _blaming(executor):
            execute = stack.enter_context(executor.guarded().keep_workers(workers))
        yield start


def _checked(executor: Configured, outcomes: Iterator[object], waiting: set[str]) -> Outcomes:
    try:
        with _blaming(executor):
            for outcome in outcomes:
                if not isinstance(outcome, Outcome) or outcome.run_id not in waiting:
                    raise PluginFault("it must yield the sgbench.Outcome of each job, once")
                waiting.remove(outcome.run_id)
                yield outcome
            if waiting:
                raise PluginFault(f"it ended with {len(waiting)} jobs undone")
    finally:
        if hasattr(outcomes, "close"):
            outcomes.close()


@contextmanager
def _blaming(executor: Configured) -> Iterator[None]:
    """Put the executor's name on any error within."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{executor.entry}: {describe(error)}") from error
