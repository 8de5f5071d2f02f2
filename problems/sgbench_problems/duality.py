"""The duality gap of F = f + h for a convex f: a bound on F(x) − F*."""

import math

import numpy as np

from sgbench import Problem, Regulariser, Vector

# From ½ up to 1, ever closer.
_SCALINGS = 1 - np.append(0.5 ** np.arange(1, 53), 0)


def duality_gap(f: Problem, h: Regulariser, x: Vector, mu: float, is_nonnegative: bool) -> float:
    """Each bound puts a simpler function below f, and minimises that plus h exactly. ∞ where none applies."""
    rows = np.arange(f.size)
    value, g = f.value(x, rows), f.gradient(x, rows)
    floor = -math.inf
    if mu > 0:
        # f(u) ≥ f(x) + gᵀ(u − x) + μ‖u − x‖² / 2
        u = h.prox(x - g / mu, 1 / mu)
        floor = value + float(g @ (u - x) + mu * ((u - x) @ (u - x)) / 2) + h.penalty(u)
    if conjugate := getattr(h, "conjugate", None):
        # f(u) ≥ θ (f(x) + gᵀ(u − x)) for θ = 1, and for any θ from 0 to 1 where f ≥ 0.
        for theta in _SCALINGS if is_nonnegative else [1.0]:
            floor = max(floor, theta * (value - g @ x) - conjugate(-theta * g))
    return max(float(value + h.penalty(x) - floor), 0.0)
