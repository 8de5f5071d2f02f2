"""ScaledLBFGS, the quasi-Newton method with which sgbench finds each problem's optimal value."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sgbench import Line, LineSearchFailed, Objective, Step, Vector

_ENTRIES_KEPT = 20_000_000
_TRIALS = 200
_ROUNDING = 1e-12
_SHARES_OF_A_STEP = (1.0, 0.5, 0.25, 0.1, 0.03, 0.01, 1e-3)
_Pairs = deque[tuple[Vector, Vector, float]]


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
        if self.memory < 1:
            raise ValueError(f"memory must be 1 or more, not {self.memory}")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        pairs: _Pairs = deque(maxlen=min(self.memory, max(5, _ENTRIES_KEPT // f.dimension)))
        return self._proximal(f, x, pairs) if f.regularised else self._smooth(f, x, pairs)

    def _smooth(self, f: Objective, x: Vector, pairs: _Pairs) -> Iterator[Step]:
        diagonal, alpha = np.ones(f.dimension), math.nan
        value, g = f.value(x), f.gradient(x)
        while True:
            yield Step(x, value=value, gradient=g, alpha=alpha)
            while not (found := _search(line := f.line(x, _direction(g, pairs, diagonal), None, value, g))):
                if not pairs:
                    raise LineSearchFailed("no step lowers the loss: is the gradient right, and smooth?")
                pairs.clear()
            alpha, value = found
            moved = line.point(alpha)
            moved_g = f.gradient(moved)
            diagonal = _learn(pairs, diagonal, moved - x, moved_g - g)
            x, g = moved, moved_g

    def _proximal(self, f: Objective, x: Vector, pairs: _Pairs) -> Iterator[Step]:
        """Moves to T(x + αd), if f + h there is as low as a plain step T(x) of a safe length γ must get."""
        diagonal, gamma, alpha = np.ones(f.dimension), 1.0, math.nan
        value, g = f.value(x), f.gradient(x)
        while True:
            yield Step(x, value=value, gradient=g, alpha=alpha)
            for _ in range(_TRIALS):
                r = x - (plain := f.prox(x - gamma * g, gamma))
                promised = value + float(r @ (r / (2 * gamma) - g)) + f.penalty(plain)
                d = _direction(r, pairs, diagonal)
                if found := _search_proximally(f, x, d, gamma, promised + _ROUNDING * abs(promised)):
                    break
                gamma /= 2
                pairs.clear()
            else:
                raise LineSearchFailed("no step lowers the loss: are the gradient and the prox right?")
            alpha, moved, value = found
            diagonal = _learn(pairs, diagonal, alpha * d, x + alpha * d - moved - r)
            x, g = moved, f.gradient(moved)


def _direction(g: Vector, pairs: _Pairs, diagonal: Vector) -> Vector:
    """Nocedal's two loops."""
    d, weights = -g, []
    for s, y, curvature in reversed(pairs):
        weights.append(s.dot(d) / curvature)
        d -= weights[-1] * y
    d /= diagonal
    for s, y, curvature in pairs:
        d += (weights.pop() - y.dot(d) / curvature) * s
    return d


def _learn(pairs: _Pairs, diagonal: Vector, s: Vector, y: Vector) -> Vector:
    """Keeps a pair whose curvature is positive, and gives the new diagonal."""
    if not (curvature := float(s @ y)) > 0:
        return diagonal
    pairs.append((s, y, curvature))
    b: Vector = diagonal * (y @ (y / diagonal)) / curvature
    updated: Vector = b + y * y / curvature - (b * s) ** 2 / (s @ (b * s))
    return np.maximum(updated, 1e-8 * b)


def _search(line: Line) -> tuple[float, float] | None:
    """Wolfe's conditions. Between values within rounding, the slope decides: Hager and Zhang (2005)."""
    start, slope, noise = line.start_value, line.start_slope, _ROUNDING * abs(line.start_value)
    short, long, alpha = 0.0, math.inf, 1.0
    for _ in range(_TRIALS if slope < 0 else 0):
        if not (value := line.value(alpha)) <= start + 1e-4 * alpha * slope + noise:
            long = alpha
        elif (there := line.slope(alpha)) < 0.9 * slope:
            short = alpha
        elif there > -0.9 * slope and value > start - noise:
            long = alpha
        else:
            return alpha, value
        # By factors, since a badly scaled step may be wrong by many powers of ten.
        alpha = 8 * alpha if long == math.inf else math.sqrt(short * long) if short else long / 8
    return None


def _search_proximally(
    f: Objective, x: Vector, d: Vector, gamma: float, enough: float
) -> tuple[float, Vector, float] | None:
    for alpha in (*_SHARES_OF_A_STEP, 0.0):
        trial = x + alpha * d
        moved = f.prox(trial - gamma * f.gradient(trial), gamma)
        if (value := f.value(moved)) + f.penalty(moved) <= enough:
            return alpha, moved, value
    return None
