"""The duality gap of F = f + h for a convex f: a bound on F(x) − F*.

Each bound puts a simpler function below f, and minimises that plus h exactly. Where x ends in free
intercepts, nothing penalises those, so the simpler function must be flat along them.
"""

import math

import numpy as np

from sgbench import Problem, Regulariser, Vector

# From ½ up to 1, ever closer.
_SCALINGS = 1 - np.append(0.5 ** np.arange(1, 53), 0)
_SHIFTS = np.geomspace(1e-14, 1e6, 21)


def duality_gap(
    f: Problem, h: Regulariser | None, x: Vector, mu: float, is_nonnegative: bool, intercept: bool = False
) -> float:
    """∞ where no bound applies. With `intercept`, μ and h leave out the last coordinate."""
    rows = np.arange(f.size)
    value, g = f.value(x, rows), f.gradient(x, rows)
    loss = value if h is None else value + h.penalty(x)
    if intercept and g[-1]:
        value, g = _flat_along_intercept(f, x, value, g)
    return max(float(loss - lowest_value(x, value, g, mu, h, is_nonnegative)), 0.0)


def lowest_value(
    x: Vector, value: float, g: Vector, mu: float, h: Regulariser | None, is_nonnegative: bool
) -> float:
    """A lower bound on f + h, given that f(u) ≥ value + gᵀ(u − x) + μ‖u − x‖² / 2."""
    bound = -math.inf
    if mu > 0:
        u = x - g / mu if h is None else h.prox(x - g / mu, 1 / mu)
        bound = value + float(g @ (u - x) + mu * ((u - x) @ (u - x)) / 2)
        bound += 0.0 if h is None else h.penalty(u)
    if conjugate := getattr(h, "conjugate", None):
        # f(u) ≥ θ (value + gᵀ(u − x)) for θ = 1, and for any θ from 0 to 1 where f ≥ 0.
        for theta in _SCALINGS if is_nonnegative else [1.0]:
            bound = max(bound, float(theta * (value - g @ x)) - conjugate(-theta * g))
    return bound


def _flat_along_intercept(f: Problem, x: Vector, value: float, g: Vector) -> tuple[float, Vector]:
    """The value at x and the slope of a mean of two tangents, from either side of the best intercept."""
    rows, beyond = np.arange(f.size), x.copy()
    for shift in -np.sign(g[-1]) * _SHIFTS:
        beyond[-1] = x[-1] + shift
        other = f.gradient(beyond, rows)
        if np.sign(other[-1]) == -np.sign(g[-1]):
            share = g[-1] / (g[-1] - other[-1])
            other_at_x = f.value(beyond, rows) - other[-1] * (beyond[-1] - x[-1])
            slope = g + share * (other - g)
            slope[-1] = 0.0
            return value + share * (other_at_x - value), slope
    return -math.inf, np.zeros_like(g)
