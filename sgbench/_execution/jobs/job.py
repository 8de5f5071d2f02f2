"""A job: one run of one method on one problem, packed so that any process can carry it out.

An executor hands each `Job` to a `Runner`, whose worker process calls `carry_out` and sends back the
`Outcome`.
"""

from __future__ import annotations

import json
import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from sgbench._definitions import status
from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import describe
from sgbench._definitions.facts import BOUNDS, Facts
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.code.modules import Source, verify
from sgbench._execution.jobs.machine import machine, versions
from sgbench._execution.jobs.problem_file import ProblemLoader
from sgbench._execution.run.contracts import goal_of
from sgbench._execution.run.cutoff import Cutoff
from sgbench._execution.run.loop import OutOfTime, Run
from sgbench._execution.run.outcome import Outcome
from sgbench._execution.run.randomness import global_seed


@dataclass(frozen=True, slots=True)
class Task:
    """All that a job needs besides its problem."""

    seed: int
    settings: Settings
    builders: bytes
    """Pickled: the function that builds the method, and those that build the stopping rules."""
    sources: Mapping[str, Source]
    """The plugins' modules, by name."""
    is_reference: bool = False
    """Whether this is the run that finds the optimal value f*."""
    metrics: Mapping[str, bytes] = field(default_factory=dict)
    """Pickled: the function that builds each."""
    optimum: float | None = None
    """f*, where it was found before the run."""
    cutoff: Cutoff | None = None
    """For a trial of a tuning search: where it may stop early."""


@dataclass(frozen=True, slots=True)
class Job:
    """One run, for an `Executor` to hand to a `Runner`. It pickles, and needs no file but `data`."""

    run_id: str
    """The run's name, which its outcome has too."""
    data: Path
    """The problem's file. Jobs that share it come one after another, and no other problem has its name."""
    task: Task = field(repr=False)
    """The rest of the run, which only a `Runner` reads."""

    def with_data(self, path: Path) -> Job:
        """The same job, reading a copy of `data` at `path`."""
        return replace(self, data=path)

    def verify(self) -> None:
        """Raise `InputError` if a plugin of this job's matrix is missing here, or differs."""
        verify(self.task.sources)

    def failed(self, message: str) -> Outcome:
        """The outcome of this job where it could not be carried out."""
        return Outcome(self.run_id, status.ERROR, message)


class Executor(Protocol):
    """Decides where runs are carried out.

    It brings each `Job` to a `Runner`, here or on another machine, and hands on the `Outcome` unopened.
    Jobs and outcomes pickle.

    A command that tunes calls `execute` once for each round. To keep its workers meanwhile, an executor may
    have `keep_workers(workers)`: a context manager that gives a function from jobs to their outcomes.
    """

    def execute(self, jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
        """Yield each job's outcome as it finishes, in any order, and stop all work when closed."""


def distributions(sources: Mapping[str, Source]) -> frozenset[str]:
    """The installed packages that these modules belong to."""
    return frozenset(source.distribution for source in sources.values() if source.distribution)


def with_machine(outcome: Outcome, job: Job) -> Outcome:
    """The outcome, with a note of this machine and of its library versions."""
    found = versions(distributions(job.task.sources))
    return replace(outcome, machine=json.dumps(machine()), versions=json.dumps(found))


def carry_out(
    job: Job,
    problems: ProblemLoader,
    heartbeat: Callable[[float], None] = lambda seconds: None,
    debug: bool = False,
) -> Outcome:
    """Carry out the job in this process. An error becomes its outcome, unless `debug` is set.

    The run calls `heartbeat` with the seconds after which it should be taken to hang.
    """
    try:
        return _outcome(job, problems.of(job.data, job.task.seed), heartbeat, debug)
    except OutOfTime as late:
        return Outcome(job.run_id, status.TIME_LIMIT, str(late))
    except Exception as error:
        if debug:
            raise
        return job.failed(describe(error))


def _outcome(job: Job, problem: Problem, heartbeat: Callable[[float], None], debug: bool) -> Outcome:
    task = job.task
    facts = Facts.of(problem, task.is_reference)
    bounds = getattr(problem, "optimum_bounds", None) if task.is_reference else None
    if bounds:
        # The problem brackets f* by itself, so no method has to run.
        heartbeat(2 * task.settings.time_limit)
        low, high = map(float, bounds(task.settings.time_limit))
        return Outcome(job.run_id, BOUNDS, lowest_loss=high, facts=replace(facts, lower_bound=low))

    # Parts are told to use the run's generator. One that does not is still made repeatable.
    with global_seed(task.seed):
        build_method, *rule_builders = pickle.loads(task.builders)
        metrics = {name: pickle.loads(builder)[0]() for name, builder in task.metrics.items()}
        rules = [build() for build in rule_builders]
        optimum = task.optimum if facts.optimum is None else facts.optimum
        # Were f* there by chance, a run would depend on what the folder held before it.
        if optimum is None or not (task.cutoff or goal_of(rules).error):
            optimum = math.nan
        if task.cutoff:
            rules.insert(0, task.cutoff)
        run = Run(problem, rules, task.settings, heartbeat, metrics, optimum)
        method = build_method()
        outcome = run.carry_out(job.run_id, method, task.seed, debug)

    if method.reports_every_iterate:
        # Its other points are trials of a line search, which must not pass for unreported iterates.
        outcome = replace(outcome, gradient_points=min(outcome.gradient_points, outcome.it))
    duality_gap = getattr(problem, "duality_gap", None) if task.is_reference else None
    if duality_gap and outcome.x is not None:
        facts = replace(facts, lower_bound=outcome.loss - duality_gap(outcome.x))
    return replace(outcome, facts=facts)
