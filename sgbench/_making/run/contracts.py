"""What a method, its parts, a stopping rule and a metric must do, and the values that they are handed."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sgbench._making.run.objective import Line, Objective
from sgbench._making.run.progress import Progress
from sgbench._vocabulary.contracts import Problem, Vector
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.measures import COSTS, Goal
from sgbench._vocabulary.weighted import Sample
from sgbench._vocabulary.wording import suggestion


@dataclass(frozen=True, slots=True)
class Step:
    """Where a method stands at iteration k. All but `x` may be left out."""

    x: Vector
    sample: Sample | None = None
    """The rows that `value` and `gradient` are taken over; None stands for all of them."""
    value: float | None = None
    """Like `gradient`, it is of f alone: the host adds a regulariser's part."""
    gradient: Vector | None = None
    sigma: float = math.nan
    """The spectral coefficient at x."""
    alpha: float = math.nan
    """The step length that led to x."""
    traced: Mapping[str, float] | None = None
    """The method's own quantities. Each becomes a column of the trace."""


class Method(Protocol):
    """An optimisation method. One that draws no random numbers sets `deterministic = True`.

    One that minimises f + h, through `f.prox` and `f.penalty`, sets `proximal = True`. One whose Steps never
    have the gradient on all the rows sets `reports_full_gradient = False`.
    """

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        """Start at `x` and yield once an iteration. The host decides when to stop, unless it ends first."""


class CallbackMethod(Protocol):
    """A method that runs its own loop, as a library's solver does."""

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        """Start at `x` and call `report` once an iteration. It raises when the run is over."""


class FitMethod(Protocol):
    """A library's solver that takes the data itself. Only its seconds are known, of all costs."""

    def fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        """x after `effort` iterations of its own. Each call starts afresh."""


@dataclass(frozen=True, slots=True)
class Iterate:
    """A point x_k with its sample S_k and the gradient g_k of f over that sample."""

    x: Vector
    sample: Sample
    gradient: Vector


@dataclass(frozen=True, slots=True)
class State:
    """A run at the start of iteration k, as schedules and samplers see it."""

    f: Objective
    rng: np.random.Generator
    k: int
    x: Vector
    previous: Iterate | None
    """Iteration k − 1; None at k = 0."""


class Schedule(Protocol):
    """Chooses the sample size."""

    def size(self, state: State) -> int:
        """N_k, with N_{k−1} ≤ N_k ≤ N."""


class Sampler(Protocol):
    """Chooses the sample.

    One that draws no random numbers sets `deterministic = True`. One with an attribute `anchor`, rows
    that are in every sample, has y taken on those rows alone.
    """

    def draw(self, state: State, size: int) -> Sample:
        """S_k: `size` different rows (or all N), or a `Weighted` of `size`, drawn with `state.rng`."""


class Displacement(Protocol):
    """Chooses y, the change of gradient that goes with s = x_k − x_{k−1}."""

    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        """y, from iterations k (`now`) and k − 1 (`before`)."""


class SpectralRule(Protocol):
    """Chooses σ in the direction d = −g / σ."""

    def sigma(self, s: Vector, y: Vector) -> float:
        """σ, positive and finite, even where s or y is zero."""


class LineSearch(Protocol):
    """Chooses the step length."""

    def search(self, line: Line, k: int) -> float | None:
        """A positive α, or None where no trial passes."""


class StoppingRule(Protocol):
    """Ends a run. What it asks of `Progress` is neither counted nor timed.

    One that is a budget has an attribute `cost_limits`, such as `{"passes": 10}`, and runs are scored
    within those. One that can judge only a Step with the gradient on all the rows sets
    `needs_full_gradient = True`. One that stops at a training error gives it as `stops_at_error`, and then
    finds f* in `Progress.error`.
    """

    def check(self, progress: Progress) -> str | None:
        """The word for the run's status to stop it, or None to go on."""


class Metric(Protocol):
    """A further column of the trace, neither counted nor timed. It may set `higher_is_better = True`."""

    def measure(self, progress: Progress) -> float:
        """The number for this iteration, or NaN."""


def cost_limits(rules: Iterable[StoppingRule]) -> dict[str, float]:
    """The lowest limit that any of the rules sets on each cost."""
    limits: dict[str, float] = {}
    for rule in rules:
        for cost, limit in getattr(rule, "cost_limits", {}).items():
            if cost not in COSTS:
                raise InputError(
                    f"a stopping rule limits '{cost}', which is no cost: {suggestion(cost, COSTS)}"
                )
            limits[cost] = min(float(limit), limits.get(cost, math.inf))
    return limits


def goal_of(rules: Iterable[StoppingRule]) -> Goal:
    goals = [rule for rule in rules if not getattr(rule, "cost_limits", None)]
    errors = [error for rule in goals if (error := getattr(rule, "stops_at_error", None)) is not None]
    needs_gradient = bool(goals) and all(getattr(rule, "needs_full_gradient", False) for rule in goals)
    return Goal(needs_gradient, max(errors, default=None))
