"""Line searches: each finds the step length α along a direction d, or gives None if no trial passes.

A `Line` has the value f(x) and the slope gᵀd at its start, and evaluates f(x + αd) on the current sample.
"""

import math
from collections import deque
from dataclasses import dataclass

from sgbench import Line, LineSearch, LineSearchFailed, Objective, Vector
from sgbench_plugins.ranges import FRACTION, NON_NEGATIVE, POSITIVE, Range, at_least, between, check_ranges

_SUMMABLE = Range("above 1, so that the ζ_k have a finite sum", lambda value: value > 1)


@dataclass
class Armijo:
    """Backtracks until the value has fallen enough. The value on the sample never rises.

    It tries α = βʲ for j = 0, 1, …, `max_backtracks`, where β is `beta`, and takes the first α with

        f(x + αd) ≤ f(x) + c1 α gᵀd

    Here d is the direction and g the gradient. `c1` is the share of the predicted decrease that it demands.

    Source: Armijo (1966).
    """

    c1: float = 1e-4
    beta: float = 0.5
    max_backtracks: int = 50

    def __post_init__(self) -> None:
        check_ranges(self, c1=FRACTION, beta=FRACTION, max_backtracks=at_least(0))

    def search(self, line: Line, k: int) -> float | None:
        return self._backtrack(line, line.start_value)

    def _backtrack(self, line: Line, reference: float, slack: float = 0.0) -> float | None:
        for j in range(self.max_backtracks + 1):
            alpha = self.beta**j
            if alpha > 0 and self._decreases(line, alpha, reference, slack):
                return alpha
        return None

    def _decreases(self, line: Line, alpha: float, reference: float, slack: float) -> bool:
        return line.value(alpha) <= reference + self.c1 * alpha * line.start_slope + slack


@dataclass
class LiFukushima(Armijo):
    """Backtracks as Armijo's rule does, but lets the value rise by an amount ζ_k that shrinks.

    It tries α = βʲ for j = 0, 1, …, `max_backtracks`, where β is `beta`, and takes the first α with

        f(x + αd) ≤ f(x) + c1 α gᵀd + ζ_k,  where ζ_k = zeta / (k + 1)^decay

    Here d is the direction, g the gradient and k the iteration. `c1` is the share of the predicted decrease
    that it demands. `zeta` is ζ_0, and `decay` must be above 1, so that the ζ_k have a finite sum.

    Source: the rule of Li and Fukushima, as used by Bellavia, Krklec Jerinkić and Malaspina, arXiv
    1812.06822. That paper prints β^−j for the trials, and k in place of k + 1, which makes ζ_0 infinite.
    """

    max_backtracks: int = 15
    zeta: float = 100.0
    decay: float = 1.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self, zeta=NON_NEGATIVE, decay=_SUMMABLE)

    def search(self, line: Line, k: int) -> float | None:
        return self._backtrack(line, line.start_value, self._zeta(k))

    def _zeta(self, k: int) -> float:
        zeta: float = self.zeta * (k + 1) ** -self.decay
        return zeta


@dataclass
class Wolfe(LiFukushima):
    """Finds a step that passes the test of `li_fukushima` and Wolfe's curvature condition.

        f(x + αd) ≤ f(x) + c1 α gᵀd + zeta / (k + 1)^decay,  and  ∇f(x + αd)ᵀd ≥ c2 gᵀd

    Here d is the direction, g the gradient and k the iteration. A step that fails the first test is too long,
    and one that fails the second is too short. From α = 1, a short step is divided by `beta` until one is too
    long. After that, each trial lies the share `beta` of the way from the longest short step (or 0) to the
    shortest long one. There are at most `max_backtracks` + 1 trials.

    Source: the theory of Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822, asks for both conditions,
    but its experiments skip the second. The search and the default of `c2` are sgbench's choices.
    """

    max_backtracks: int = 50
    c2: float = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.c1 <= self.c2 < 1:
            raise ValueError(f"c1 ≤ c2 < 1 must hold, but c1 = {self.c1:g} and c2 = {self.c2:g}")

    def search(self, line: Line, k: int) -> float | None:
        short, long, alpha = 0.0, math.inf, 1.0
        for _ in range(self.max_backtracks + 1):
            if not self._decreases(line, alpha, line.start_value, self._zeta(k)):
                long = alpha
            elif line.slope(alpha) >= self.c2 * line.start_slope:
                return alpha
            else:
                short = alpha
            alpha = alpha / self.beta if long == math.inf else short + self.beta * (long - short)
        return None


@dataclass
class GLL(Armijo):
    """Backtracks against the largest of the last `memory` values, so the value may rise for a while.

    It tries α = βʲ for j = 0, 1, …, `max_backtracks`, where β is `beta`, and takes the first α with

        f(x_k + αd) ≤ max {f(x_{k−i}) : 0 ≤ i < memory} + c1 α gᵀd

    Here d is the direction and g the gradient. `c1` is the share of the predicted decrease that it demands.
    Each earlier value is the one on its own sample.

    Source: Grippo, Lampariello and Lucidi (1986), whose M is `memory` − 1.
    """

    memory: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self, memory=at_least(1))
        self._values: deque[float] = deque()

    def search(self, line: Line, k: int) -> float | None:
        self._values.append(line.start_value)
        if len(self._values) > self.memory:
            self._values.popleft()
        return self._backtrack(line, max(self._values))


@dataclass
class ZhangHager(Armijo):
    """Backtracks against a weighted mean C_k of all the values so far, so the value may rise for a while.

    It tries α = βʲ for j = 0, 1, …, `max_backtracks`, where β is `beta`, and takes the first α with

        f(x_k + αd) ≤ max(C_k, f(x_k)) + c1 α gᵀd

    Here d is the direction and g the gradient. `c1` is the share of the predicted decrease that it demands.
    From Q_0 = 1 and C_0 = f(x_0), the mean is

        C_k = (η Q_{k−1} C_{k−1} + f(x_k)) / Q_k,  where Q_k = η Q_{k−1} + 1

    `eta` is η, the weight of the past: 0 gives Armijo's rule, and 1 the plain mean.

    Source: Zhang and Hager (2004), who compare with C_k alone. Here a new sample can lift f(x_k) above C_k.
    """

    eta: float = 0.85

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self, eta=between(0, 1))
        self._q = self._c = 0.0

    def search(self, line: Line, k: int) -> float | None:
        past = self.eta * self._q
        self._q = past + 1
        self._c = (past * self._c + line.start_value) / self._q
        return self._backtrack(line, max(self._c, line.start_value))


@dataclass(frozen=True)
class NoSearch:
    """No line search: the step length is always `alpha`.

    SG still asks for one value in each iteration. On small samples it may diverge.

    Source: with `alpha=1` on all rows, SG is the method of Barzilai and Borwein (1988).
    """

    alpha: float = 1.0

    def __post_init__(self) -> None:
        check_ranges(self, alpha=POSITIVE)

    def search(self, line: Line, k: int) -> float | None:
        return self.alpha


class CompositeLine(Line):
    """The line φ(α) = F(x + αd) on all the rows, where F = f + h includes the problem's regulariser h.

    Its slope at 0 is ∇fᵀd + h(x + d) − h(x). It caches the values of f, so that none is counted twice.
    """

    def __init__(self, f: Objective, x: Vector, direction: Vector, value: float, gradient: Vector) -> None:
        super().__init__(f, x, direction, f.sample(), value, gradient)
        self._penalty = f.penalty
        self._smooth_values: dict[float, float] = {}
        self.start_value += f.penalty(x)
        self.start_slope += f.penalty(x + direction) - f.penalty(x)

    def value(self, alpha: float) -> float:
        return self._smooth_value(alpha) + self._penalty(self.point(alpha))

    def step(self, line_search: LineSearch, k: int) -> tuple[Vector, float, float]:
        """Run the search in iteration k. Return the new x, the value of f there, and α."""
        alpha = line_search.search(self, k)
        if not alpha:
            raise LineSearchFailed(f"the line search found no step at k = {k}: is the problem badly scaled?")
        return self.point(alpha), self._smooth_value(alpha), alpha

    def _smooth_value(self, alpha: float) -> float:
        if alpha not in self._smooth_values:
            self._smooth_values[alpha] = super().value(alpha)
        return self._smooth_values[alpha]
