"""Stand-ins that check what a part returns, and name the part when it fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from sgbench._making.jobs.job import Job
from sgbench._making.parts import kinds
from sgbench._making.parts.border import Border, Guard
from sgbench._making.parts.model_guards import GuardedLoss, GuardedProblem, GuardedRegulariser
from sgbench._making.parts.registry import Entry
from sgbench._making.run.contracts import Iterate, State, Step
from sgbench._making.run.fitting import Fit
from sgbench._making.run.objective import Line, Objective
from sgbench._making.run.outcome import Outcome
from sgbench._making.run.progress import Progress
from sgbench._vocabulary import status
from sgbench._vocabulary.contracts import Problem, Vector
from sgbench._vocabulary.errors import PluginFault, faulting
from sgbench._vocabulary.weighted import Sample, Weighted

IGNORES_REGULARISER = "the problem has a regulariser, and the method lacks `proximal = True`"


def loaded(given: Any, entry: Entry) -> object:
    """The problem of a guarded source. It still answers as a source, for a factory that loads it itself."""
    if not hasattr(given, "load") or getattr(given, "size", None) is not None:
        return given
    with faulting(f"{entry} cannot be loaded"):
        problem = guard(given.load(), entry, str(given))
    vars(problem).update(files=given.files, load=given.load)
    return problem


def guard(part: object, entry: Entry, label: str = "") -> Any:
    lacking = [[name for name in kinds.members(c) if not hasattr(part, name)] for c in entry.kind.contracts]
    if all(lacking):
        raise PluginFault(
            f"{entry} lacks {', '.join(map(repr, lacking[0]))}, which a {entry.kind.noun} needs"
        )
    return _GUARDS.get(entry.kind.name, Guard)(part, Border(str(entry), label))


class _Method(Guard):
    @property
    def proximal(self) -> bool:
        return bool(self._offered("proximal", *self._basis))

    @property
    def reports_full_gradient(self) -> bool:
        return self._offered("reports_full_gradient", *self._basis) is not False

    @property
    def reports_every_iterate(self) -> bool:
        return self._offered("reports_every_iterate", *self._basis) is True

    @property
    def fit(self) -> Fit | None:
        return self._fit if "fit" in self._basis else None

    @property
    def _basis(self) -> tuple[str, ...]:
        """A method with `run` or `solve` may have a `fit` for its own use."""
        return ("run", "solve") if hasattr(self._part, "run") or hasattr(self._part, "solve") else ("fit",)

    def _fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        x = self._border.call(self._part.fit, problem, effort, rng)
        return self._border.vector("fit", x, (problem.dimension,)).copy()

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        # The method that finds f* gets here without having been validated.
        if f.regularised and not self.proximal:
            raise PluginFault(f"{self._border.name} cannot work here: {IGNORES_REGULARISER}")
        # For a method that treats the parts of x apart, as PyTorch's optimisers do.
        vars(f)["shapes"] = getattr(f._meter.problem, "shapes", None)  # noqa: SLF001
        has_reported = False

        def noted(step: Step) -> None:
            nonlocal has_reported
            has_reported = True
            report(step)

        self._border.call(self._drive if hasattr(self._part, "run") else self._part.solve, f, x, rng, noted)
        if not has_reported:
            raise PluginFault(f"{self._border.name} ended before it reported any sgbench.Step")

    def _drive(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        steps = self._part.run(f, x, rng)
        if not hasattr(steps, "__next__"):
            raise self._border.fault("run", steps, "a generator of sgbench.Step")
        for step in steps:
            report(step)


class _Schedule(Guard):
    def size(self, state: State) -> int:
        size = self._border.call(self._part.size, state)
        least = len(state.previous.sample) if state.previous else 1
        # A sampler that takes every row has outrun any schedule.
        least = 1 if least == state.f.size else least
        if not isinstance(size, int | np.integer) or not least <= size <= state.f.size:
            raise self._border.fault("size", size, f"a whole number from {least} to {state.f.size}")
        return int(size)


class _Sampler(Guard):
    def draw(self, state: State, size: int) -> Sample:
        rows = self._border.call(self._part.draw, state, size)
        if rows is None:
            raise self._border.fault("draw", rows, f"an array of {size} rows")
        try:
            sample = state.f.sample(rows)
        except ValueError as error:
            raise PluginFault(f"{self._border.name}: {error}") from error
        is_weighted = isinstance(sample, Weighted)
        if len(sample) != size and (is_weighted or len(sample) != state.f.size):
            raise self._border.fault("draw", np.asarray(rows), f"an array of {size} rows")
        # All the rows cost what N weighted ones do, and only they let a run converge.
        return state.f.sample() if is_weighted and size == state.f.size else sample


class _Displacement(Guard):
    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        return self._border.vector("y", self._border.call(self._part.y, f, now, before), now.x.shape)


class _SpectralRule(Guard):
    def sigma(self, s: Vector, y: Vector) -> float:
        sigma = self._border.number("sigma", self._border.call(self._part.sigma, s, y))
        if not 0 < sigma < math.inf:
            raise self._border.fault("sigma", sigma, "a positive, finite number")
        return sigma


class _LineSearch(Guard):
    def search(self, line: Line, k: int) -> float | None:
        alpha: float | None = self._border.call(self._part.search, line, k)
        if alpha is not None and not 0 < (alpha := self._border.number("search", alpha)) < math.inf:
            raise self._border.fault("search", alpha, "a positive, finite number or None")
        return alpha


class _StoppingRule(Guard):
    @property
    def needs_full_gradient(self) -> bool:
        return bool(self._offered("needs_full_gradient", "check"))

    @property
    def stops_at_error(self) -> float | None:
        error = self._offered("stops_at_error", "check")
        return None if error is None else self._border.number("stops_at_error", error)

    def check(self, progress: Progress) -> str | None:
        word = self._border.call(self._part.check, progress)
        if word is None or (isinstance(word, str) and word and word not in status.LIMITS):
            return word
        raise self._border.fault("check", word, "None or a word of its own for the run's status")


class _Executor(Guard):
    def keep_workers(
        self, workers: int
    ) -> AbstractContextManager[Callable[[Sequence[Job]], Iterator[Outcome]]]:
        """Without that optional method, the executor starts its workers afresh for each call."""
        keep = self._offered("keep_workers", "execute")
        return keep(workers) if keep else nullcontext(lambda jobs: self._part.execute(jobs, workers))


class _Metric(Guard):
    def measure(self, progress: Progress) -> float:
        return self._border.number("measure", self._border.call(self._part.measure, progress))


_GUARDS: dict[str, type[Guard]] = {
    kinds.PROBLEM.name: GuardedProblem,
    kinds.LOSS.name: GuardedLoss,
    kinds.REGULARISER.name: GuardedRegulariser,
    kinds.METHOD.name: _Method,
    kinds.SCHEDULE.name: _Schedule,
    kinds.SAMPLER.name: _Sampler,
    kinds.DISPLACEMENT.name: _Displacement,
    kinds.SPECTRAL_RULE.name: _SpectralRule,
    kinds.LINE_SEARCH.name: _LineSearch,
    kinds.STOPPING_RULE.name: _StoppingRule,
    kinds.METRIC.name: _Metric,
    kinds.EXECUTOR.name: _Executor,
}
