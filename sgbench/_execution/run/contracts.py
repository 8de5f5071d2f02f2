"""What a method, its parts, a stopping rule and a metric must do, and the values that they are handed."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import COSTS, Goal
from sgbench._definitions.weighted import Sample
from sgbench._definitions.wording import suggestion
from sgbench._execution.run.objective import Line, Objective
from sgbench._execution.run.progress import Progress


@dataclass(frozen=True, slots=True)
class Step:
    """What a method reports of one iteration. All but `x` may be left out.

    Each Step is observed, stored and counted against `max_iter`. So a method of many cheap updates reports
    only some of them.
    """

    x: Vector
    """The iterate."""
    sample: Sample | None = None
    """The rows that `value` and `gradient` are taken over; None stands for all of them."""
    value: float | None = None
    """f at x, without any regulariser: sgbench adds that."""
    gradient: Vector | None = None
    """∇f at x. The default stopping rule needs it over all rows, and fails a run that it stops on a false
    one.
    """
    sigma: float = math.nan
    """The spectral coefficient at x, for the trace."""
    alpha: float = math.nan
    """The step length that led to x, for the trace."""
    traced: Mapping[str, float] | None = None
    """The method's own numbers. Each becomes a column of the trace, which is NaN where it is absent.

    A name must not be that of a built-in column or of a metric.
    """


class Method(Protocol):
    """An optimisation method: a generator that yields a `Step` for each iteration until sgbench stops it.

    >>> def descent(f, x, rng, step=0.1):
    ...     while True:
    ...         g = f.gradient(x)
    ...         yield sgbench.Step(x, gradient=g)
    ...         x = x - step * g
    >>> descent.deterministic = True
    >>> sgbench.check(descent)

    It is a class with `run`, or a generator function like this one, whose further arguments are its
    parameters. Optional attributes, on the class or on the function:

    - `deterministic`: `True` if it draws no random numbers. It then runs once, and not once for each seed.
    - `proximal`: `True` if it minimises f + h, through `f.prox` and `f.penalty`. Any other method is
      refused on a problem with a regulariser.
    - `reports_full_gradient`: `False` if no Step has the gradient on all the rows. A matrix under the rule
      `gradient` then warns before it runs.
    - `reports_every_iterate`: `True` if it does so, but its line search asks for several gradients a step.
      Without it, those points pass for iterates that it did not report.
    """

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        """Minimise the `Objective` f from `x`, which may be changed in place. Draw from `rng` alone.

        If it returns, the run is `finished`, and is scored by what it reached. If it cannot take a step, it
        raises `LineSearchFailed`.
        """


class CallbackMethod(Protocol):
    """A method that runs its own loop, as a library's solver does."""

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        """Start at `x` and call `report` once an iteration. It raises when the run is over."""


class FitMethod(Protocol):
    """A library's solver that takes the data itself, as `sgbench.problem` gives it.

    Its work cannot be counted, so of its costs only the seconds are known.
    """

    def fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        """x after `effort` iterations of its own. Each call starts afresh."""


@dataclass(frozen=True, slots=True)
class Iterate:
    """One iteration of the method `SG`, as its parts see it."""

    x: Vector
    """x_k."""
    sample: Sample
    """S_k: row numbers, or a `Weighted`."""
    gradient: Vector
    """The gradient at x_k over S_k."""


@dataclass(frozen=True, slots=True)
class State:
    """A run at the start of iteration k, as schedules and samplers see it."""

    f: Objective
    """The `Objective`. `f.size` is N."""
    rng: np.random.Generator
    """The run's `numpy.random.Generator`."""
    k: int
    """The number of the iteration, from 0."""
    x: Vector
    """x_k."""
    previous: Iterate | None
    """The `Iterate` k − 1, or None at k = 0."""


class Schedule(Protocol):
    """Chooses the sample size N_k of the method `SG`.

    One that draws from `state.rng` must set `deterministic = False`.
    """

    def size(self, state: State) -> int:
        """N_k, given the `State`: a whole number from N_{k−1} (or 1) to N."""


class Sampler(Protocol):
    """Chooses the sample S_k of the method `SG`.

    >>> class Uniform:
    ...     def draw(self, state, size):
    ...         return state.rng.choice(state.f.size, size, replace=False)
    >>> sgbench.check(Uniform)

    Optional attributes:

    - `deterministic`: `True` if it draws no random numbers.
    - `anchor`: rows that are in every sample. While it is not `None`, y is taken on them alone.
    """

    def draw(self, state: State, size: int) -> Sample:
        """S_k, drawn with `state.rng`: `size` different rows, or all N, or a `Weighted` of `size` entries.

        At size N, all the rows replace a weighted sample: they cost the same, and let the run converge.
        """


class Displacement(Protocol):
    """Chooses y in the method `SG`: the change of gradient that goes with s = x_k − x_{k−1}."""

    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        """y, from the `Iterate` k (`now`) and the `Iterate` k − 1 (`before`)."""


class SpectralRule(Protocol):
    """Chooses σ in the spectral direction d = −g / σ. At k = 0, σ is 1 without a call."""

    def sigma(self, s: Vector, y: Vector) -> float:
        """σ for the step s and the change of gradient y. It is positive and finite, even where sᵀy ≤ 0."""


class LineSearch(Protocol):
    """Chooses the step length α along a direction."""

    def search(self, line: Line, k: int) -> float | None:
        """A positive α along the `Line` at iteration k, or None if no trial passes.

        After None, x stays where it is, and on the full sample the run fails.
        """


class StoppingRule(Protocol):
    """Decides when a run ends. What it asks of `Progress` is neither counted nor timed.

    Optional attributes:

    - `cost_limits`: the limits of a budget, such as `{"passes": 10}`. Runs are scored within them.
    - `needs_full_gradient`: `True` if it can judge only a Step with the gradient on all the rows. Other
      Steps then count against no method.
    - `stops_at_error`: the training error at which it stops. f* is then found before the runs, and
      `Progress.error` is set.
    """

    def check(self, progress: Progress) -> str | None:
        """None to go on, or a word to stop the run with that status.

        A run counts as solved under any word but `budget` and the failures: `line_search_failed`,
        `diverged` and `error`. A rule may not give `max_iter` or `time_limit`.
        """


class Metric(Protocol):
    """A further column of the trace, which is neither counted nor timed.

    The column has the metric's name, which no built-in column may have. Set `higher_is_better = True` to
    rank the highest first.
    """

    def measure(self, progress: Progress) -> float:
        """The number for this `Progress`, or NaN.

        It is asked in order for each row of the trace whose x is finite, and maybe some iterations late.
        """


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
