"""One run, packed so that it can be carried out anywhere."""

from __future__ import annotations

import json
import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from sgbench._making.code.modules import Source, verify
from sgbench._making.jobs.machine import machine, versions
from sgbench._making.jobs.parcel import Problems
from sgbench._making.run.contracts import goal_of
from sgbench._making.run.cutoff import Cutoff
from sgbench._making.run.loop import OutOfTime, Run
from sgbench._making.run.outcome import Outcome
from sgbench._making.run.randomness import global_seed
from sgbench._vocabulary import status
from sgbench._vocabulary.errors import describe
from sgbench._vocabulary.facts import BOUNDS, Facts
from sgbench._vocabulary.spec.blocks import Settings


@dataclass(frozen=True, slots=True)
class Task:
    seed: int
    settings: Settings
    builders: bytes
    """Pickled: the function that builds the method, and those that build the stopping rules."""
    sources: Mapping[str, Source]
    is_reference: bool = False
    metrics: Mapping[str, bytes] = field(default_factory=dict)
    """Pickled: the function that builds each."""
    optimum: float | None = None
    """f*, where it was found before the run."""
    cutoff: Cutoff | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """A run for an executor to hand to a `Runner`. It pickles, and needs no file but `data`."""

    run_id: str
    data: Path
    """The problem. Jobs that share it come one after another, and no other problem has its name."""
    task: Task = field(repr=False)
    """For the `Runner` alone."""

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

    A command that tunes calls `execute` once for each round. To keep its workers meanwhile, an executor may
    have `keep_workers(workers)`: a context manager that gives a function from jobs to their outcomes.
    """

    def execute(self, jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
        """Yield each job's outcome as it finishes, in any order, and stop all work when closed."""


def distributions(sources: Mapping[str, Source]) -> frozenset[str]:
    return frozenset(source.distribution for source in sources.values() if source.distribution)


def made_here(outcome: Outcome, job: Job) -> Outcome:
    found = versions(distributions(job.task.sources))
    return replace(outcome, machine=json.dumps(machine()), versions=json.dumps(found))


def carry_out(
    job: Job, problems: Problems, pulse: Callable[[float], None] = lambda seconds: None, debug: bool = False
) -> Outcome:
    """In this process."""
    task = job.task
    try:
        problem = problems.of(job.data, task.seed)
        facts = Facts.of(problem, task.is_reference)
        if task.is_reference and (bounds := getattr(problem, "optimum_bounds", None)):
            pulse(2 * task.settings.time_limit)
            low, high = map(float, bounds(task.settings.time_limit))
            return Outcome(job.run_id, BOUNDS, lowest_loss=high, facts=replace(facts, lower_bound=low))
        # Parts are told to use the run's generator. One that does not is still made repeatable.
        with global_seed(task.seed):
            method, *rules = pickle.loads(task.builders)
            metrics = {name: pickle.loads(builder)[0]() for name, builder in task.metrics.items()}
            rules = [rule() for rule in rules]
            optimum = task.optimum if facts.optimum is None else facts.optimum
            # Were f* there by chance, a run would depend on what the folder held before it.
            if optimum is None or not (task.cutoff or goal_of(rules).error):
                optimum = math.nan
            run = Run(problem, [*filter(None, [task.cutoff]), *rules], task.settings, pulse, metrics, optimum)
            outcome = run.carry_out(job.run_id, built := method(), task.seed, debug)
        if built.reports_every_iterate:
            # Its other points are trials of a line search, which must not pass for unreported iterates.
            outcome = replace(outcome, gradient_points=min(outcome.gradient_points, outcome.it))
        if task.is_reference and outcome.x is not None and (gap_at := getattr(problem, "duality_gap", None)):
            facts = replace(facts, lower_bound=outcome.loss - gap_at(outcome.x))
        return replace(outcome, facts=facts)
    except OutOfTime as late:
        return Outcome(job.run_id, status.TIME_LIMIT, str(late))
    except Exception as error:
        if debug:
            raise
        return job.failed(describe(error))
