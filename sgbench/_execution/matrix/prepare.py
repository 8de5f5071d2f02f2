"""Turns planned runs into jobs for workers.

Each problem is loaded once for a whole command. A method that cannot work on it is refused then, before any
run.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from hashlib import sha256
from itertools import chain
from pathlib import Path

import numpy as np

from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import InputError, PluginFault, describe, faulting, refusing, warn
from sgbench._definitions.facts import Facts
from sgbench._definitions.wording import listed
from sgbench._execution.code.pickling import dumps
from sgbench._execution.jobs.job import Job, Task
from sgbench._execution.jobs.problem_file import InstanceBuilder, pack
from sgbench._execution.matrix.expand import Product
from sgbench._execution.matrix.identity import Identities
from sgbench._execution.matrix.plan import Instance, PlannedRun
from sgbench._execution.matrix.reference import Reference
from sgbench._execution.parts.configured import BuiltParts, Configured, choices_in
from sgbench._execution.parts.problems import (
    load_instance,
    load_problem,
    validate,
    warnings_of,
    with_shared_work,
)
from sgbench._store.problems import ProblemRow, Trust

Pairings = Collection[tuple[Configured, Product]]
"""The methods that will run on a problem, each with its rules and metrics."""


@dataclass(frozen=True)
class Loaded:
    """What loading one instance of a problem showed. Any other instances are loaded by their jobs."""

    row: ProblemRow
    facts: Facts
    smoothness: float
    has_test_set: bool


class Workload:
    """Loads problems and makes jobs. It writes problems into `folder`, or without one only checks them."""

    def __init__(self, identities: Identities, folder: Path | None) -> None:
        self._identities = identities
        self._folder = folder
        self._pickled = cache(_pickled)
        self.loaded: dict[str, Loaded] = {}
        """By the id that all instances of a problem share."""

    def load(self, instance: Instance, pairings: Pairings) -> None:
        family, seed = instance.family, instance.seed
        configured = family.problem
        with refusing(f"problem '{configured.label}'", configured.label):
            parts: BuiltParts = []
            if seed is not None:
                configured = with_shared_work(configured, seed)
            problem = load_problem(configured.at(seed or 0), parts)
            self._identities.confirm_unchanged([family.problem])
            _check_pairings(instance, problem, parts, pairings)
            if self._folder:
                thing = problem if seed is None else InstanceBuilder(partial(load_instance, configured))
                _pack(thing, self._file_of(instance))
            with faulting(f"{configured.entry} cannot describe itself"):
                facts = Facts.of(problem)
                smoothness = _mean_smoothness(family.label, problem, [method for method, _ in pairings])
        for warning in warnings_of(family.problem, facts.remarks):
            warn(warning)
        row = ProblemRow.of(family.label, instance.problem_id, seed, facts)
        has_test_set = getattr(problem, "_guarded_test", None) is not None
        self.loaded[family.family_id] = Loaded(row, facts, smoothness, has_test_set)

    def jobs(
        self,
        runs: Iterable[PlannedRun],
        references: Mapping[str, Reference],
        stored: Callable[[str], ProblemRow | None],
    ) -> list[Job]:
        """The jobs of these runs, and of the reference runs that find f*. `stored` gives a problem's row."""
        places = {family_id: at for at, family_id in enumerate(self.loaded)}
        # The jobs of one instance come together, so that a worker builds it once.
        wanted = sorted(
            chain[Reference | PlannedRun](references.values(), runs),
            key=lambda one: (places[one.instance.family.family_id], one.instance.seed or 0, _order(one)),
        )
        jobs = []
        for one in wanted:
            states_optimum = self.loaded[one.instance.family.family_id].facts.optimum is not None
            if isinstance(one, PlannedRun):
                optimum = None if states_optimum else _optimum(one, stored(one.instance.problem_id))
                jobs.append(self._job(one, optimum))
            elif not states_optimum:
                jobs.append(self._reference_job(one))
        return jobs

    def _job(self, run: PlannedRun, optimum: float | None) -> Job:
        product = run.cell.product
        task = Task(
            seed=run.seed,
            settings=product.settings,
            builders=self._pickled(run.cell.method, *product.rules),
            sources=self._identities.modules.sources,
            metrics={metric.label: self._pickled(metric) for metric in product.metrics},
            optimum=optimum,
            cutoff=product.cutoff,
        )
        return Job(run.run_id, self._file_of(run.instance), task)

    def _reference_job(self, reference: Reference) -> Job:
        """It has the instance's problem_id for a run_id."""
        instance = reference.instance
        task = Task(
            seed=instance.seed or 0,
            settings=reference.settings,
            builders=self._pickled(reference.method, reference.rule),
            sources=self._identities.modules.sources,
            is_reference=True,
        )
        return Job(instance.problem_id, self._file_of(instance), task)

    def _file_of(self, instance: Instance) -> Path:
        assert self._folder, "a dry run has no jobs"
        return self._folder / instance.family.family_id


def _order(one: Reference | PlannedRun) -> tuple[int, bytes]:
    """Seed by seed, each with the methods shuffled, so that a slow period of the machine favours none."""
    if isinstance(one, Reference):
        return -1, b""
    return one.seed, sha256(f"{one.seed} {one.cell.key}".encode()).digest()


def _check_pairings(instance: Instance, problem: Problem, parts: BuiltParts, pairings: Pairings) -> None:
    methods = dict.fromkeys(method for method, _ in pairings)
    others = dict.fromkeys(part for _, product in pairings for part in (*product.rules, *product.metrics))
    for part in chain((candidate for method in methods for candidate in method.candidates()), others):
        part.guarded(parts)
    validate(parts, problem)
    configured = instance.family.problem
    once = [method.label for method, product in pairings if product.runs_once(configured, method)]
    if once and callable(getattr(problem, "start", None)):
        warn(
            f"{configured.label} has a start(rng), but its factory does not say so. {listed(once)} will "
            "therefore run from one start, not from one for each seed. Set has_start = True on the factory"
        )


def _pack(thing: Problem | InstanceBuilder, path: Path) -> None:
    try:
        with path.open("wb") as file:
            pack(thing, file)
    except OSError as error:
        raise InputError(f"cannot write it to {path.parent} ({error.strerror}): set TMPDIR") from error
    except Exception as error:
        raise PluginFault(f"it cannot be sent to a worker: {describe(error)}") from error


def _mean_smoothness(label: str, problem: Problem, methods: Iterable[Configured]) -> float:
    """The L in a tuning range such as between(0.1/L,10/L): the rows' mean smoothness, to two digits."""
    ranges = (choice.range for method in methods for choice in choices_in(method))
    if not any(span and span.is_per_smoothness for span in ranges):
        return 1.0
    constants = getattr(problem, "smoothness", None)
    if constants is None or not np.any(constants):
        warn(
            f"{label} does not know its smoothness, so ranges in units of 1/L take L = 1 and may not suit it"
        )
        return 1.0
    return float(f"{np.mean(constants):.2g}")


def _optimum(run: PlannedRun, row: ProblemRow | None) -> float | None:
    """f* as it stands before the run. A rule that stops at an error cannot do without."""
    product, label = run.cell.product, run.instance.family.label
    is_known = row is not None and row.trust is not Trust.UNKNOWN
    tol = product.goal.error
    if tol is not None and not is_known:
        cause = (
            f"its search ended as {row.f_star_status}" if row and row.f_star_status else "of --no-reference"
        )
        raise InputError(
            f"'{product.stop}' needs f*, which is not known for {label} because {cause}: "
            "stop by `gradient` or `budget` instead"
        )
    if row and tol is not None and row.f_star_gap > tol and row.trust is Trust.BOUNDED:
        raise InputError(
            f"f* of {label} is known within {row.f_star_gap:.0e}, so no run can be stopped at {tol:g}"
        )
    return row.f_star if row and is_known else None


def _pickled(*parts: Configured) -> bytes:
    try:
        return dumps([part.guarded for part in parts])
    except Exception as error:
        raise InputError(
            f"{parts[0].entry.kind.noun} '{parts[0].label}' cannot be sent to a worker: {describe(error)}"
        ) from error
