"""ScaledLBFGS, the quasi-Newton method with which sgbench finds each problem's optimal value."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sgbench import Line, LineSearchFailed, Objective, Step, Vector
from sgbench_plugins.ranges import at_least, check_ranges

# All the s together have at most this many entries, and so have the y.
_MAX_ENTRIES = 20_000_000
_MAX_TRIALS = 200
# Values of f that differ by less than this share count as equal.
_ROUNDING = 1e-12
# The constants of Wolfe's conditions.
_C1, _C2 = 1e-4, 0.9
# The last one leaves the plain proximal gradient step.
_PROXIMAL_ALPHAS = (1.0, 0.5, 0.25, 0.1, 0.03, 0.01, 1e-3, 0.0)


@dataclass(frozen=True)
class ScaledLBFGS:
    """L-BFGS on every row, made for badly scaled problems and high accuracy. sgbench finds f* with it.

    Its starting matrix is diagonal and learns the scale of each variable: with each pair (s, y) of a step and
    its change in the gradient, it becomes the diagonal of its own BFGS update. The line search asks for
    Wolfe's conditions, and goes by slopes where values differ by rounding alone.

    `memory` is the number of pairs that it keeps. It keeps fewer if they would take over 320 MB, but that
    limit never goes below 5 pairs.

    With a regulariser h, it applies L-BFGS to the equation x = T(x) instead, where T is the proximal gradient
    step:

        T(x) = prox_{γh}(x − γ ∇f(x))

    Sources: Gilbert and Lemaréchal (1989) for the diagonal, and Hager and Zhang (2005) for the line search.
    """

    memory: int = 100

    deterministic = True
    proximal = True

    def __post_init__(self) -> None:
        check_ranges(self, memory=at_least(1))

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        memory = min(self.memory, max(5, _MAX_ENTRIES // f.dimension))
        hessian = _HessianEstimate(f.dimension, memory)
        return self._proximal(f, x, hessian) if f.regularised else self._smooth(f, x, hessian)

    def _smooth(self, f: Objective, x: Vector, hessian: _HessianEstimate) -> Iterator[Step]:
        value, g, alpha = f.value(x), f.gradient(x), math.nan
        while True:
            yield Step(x, value=value, gradient=g, alpha=alpha)
            while True:
                line = f.line(x, hessian.direction(g), None, value, g)
                accepted = _wolfe_search(line)
                if accepted:
                    break
                if not hessian.pairs:
                    raise LineSearchFailed("no step lowers the loss: is the gradient right, and smooth?")
                hessian.pairs.clear()
            alpha, value = accepted
            next_x = line.point(alpha)
            next_g = f.gradient(next_x)
            hessian.update(s=next_x - x, y=next_g - g)
            x, g = next_x, next_g

    def _proximal(self, f: Objective, x: Vector, hessian: _HessianEstimate) -> Iterator[Step]:
        """Seek a zero of the residual r(x) = x − T(x), where T(x) = prox_{γh}(x − γ∇f(x)).

        L-BFGS takes r in the place of the gradient, and gives a direction d. The next iterate is T(x + αd),
        for the first α at which f + h is at most

            bound = f(x) − ∇f(x)ᵀr + ‖r‖² / 2γ + h(T(x))

        If γ is at most 1 / L, for the Lipschitz constant L of ∇f, then α = 0 passes. So where no α passes, γ
        is too large, and is halved.
        """
        value, g, alpha = f.value(x), f.gradient(x), math.nan
        gamma = 1.0
        while True:
            yield Step(x, value=value, gradient=g, alpha=alpha)
            for _ in range(_MAX_TRIALS):
                t = f.prox(x - gamma * g, gamma)
                r = x - t
                bound = value + float(r @ (r / (2 * gamma) - g)) + f.penalty(t)
                d = hessian.direction(r)
                accepted = _proximal_search(f, x, d, gamma, bound)
                if accepted:
                    break
                gamma /= 2
                hessian.pairs.clear()  # they describe the residual of the old γ
            else:
                raise LineSearchFailed("no step lowers the loss: are the gradient and the prox right?")
            alpha, next_x, value = accepted
            s = alpha * d
            next_r = x + s - next_x  # r(x + s)
            hessian.update(s, y=next_r - r)
            x, g = next_x, f.gradient(next_x)


class _Pair(NamedTuple):
    """A step s, the change y in the gradient over it, and sᵀy."""

    s: Vector
    y: Vector
    sy: float


class _HessianEstimate:
    """The matrix B of L-BFGS: a diagonal matrix, corrected by a BFGS update for each of the latest pairs."""

    def __init__(self, dimension: int, memory: int) -> None:
        self.pairs: deque[_Pair] = deque(maxlen=memory)
        self._diagonal: Vector = np.ones(dimension)

    def direction(self, g: Vector) -> Vector:
        """−B⁻¹g, by the two-loop recursion."""
        d, weights = -g, []
        for s, y, sy in reversed(self.pairs):
            weights.append(s.dot(d) / sy)
            d -= weights[-1] * y
        d /= self._diagonal
        for s, y, sy in self.pairs:
            d += (weights.pop() - y.dot(d) / sy) * s
        return d

    def update(self, s: Vector, y: Vector) -> None:
        """Add a pair, unless its curvature sᵀy is not positive."""
        sy = float(s @ y)
        if not sy > 0:
            return
        self.pairs.append(_Pair(s, y, sy))
        # Scale the diagonal so that yᵀb⁻¹y = sᵀy, and take the diagonal of its BFGS update.
        b = self._diagonal * (y @ (y / self._diagonal)) / sy
        updated = b + y * y / sy - (b * s) ** 2 / (s @ (b * s))
        self._diagonal = np.maximum(updated, 1e-8 * b)


def _wolfe_search(line: Line) -> tuple[float, float] | None:
    """An α that meets Wolfe's conditions, and the value there. Among equal values, the slope decides."""
    start, start_slope = line.start_value, line.start_slope
    if not start_slope < 0:
        return None
    noise = _ROUNDING * abs(start)
    short, long, alpha = 0.0, math.inf, 1.0
    for _ in range(_MAX_TRIALS):
        value = line.value(alpha)
        if value <= start + _C1 * alpha * start_slope + noise:
            slope = line.slope(alpha)
            if slope < _C2 * start_slope:
                short = alpha
            elif slope > -_C2 * start_slope and value > start - noise:
                long = alpha
            else:
                return alpha, value
        else:
            long = alpha
        # By factors, since a badly scaled step may be wrong by many powers of ten.
        if long == math.inf:
            alpha *= 8
        elif short == 0:
            alpha = long / 8
        else:
            alpha = math.sqrt(short * long)
    return None


def _proximal_search(
    f: Objective, x: Vector, d: Vector, gamma: float, bound: float
) -> tuple[float, Vector, float] | None:
    """The first α at which T(x + αd) has f + h ≤ bound, with that point and the value of f there."""
    for alpha in _PROXIMAL_ALPHAS:
        trial = x + alpha * d
        t = f.prox(trial - gamma * f.gradient(trial), gamma)
        value = f.value(t)
        if value + f.penalty(t) <= bound + _ROUNDING * abs(bound):
            return alpha, t, value
    return None
