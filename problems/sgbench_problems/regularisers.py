"""Regularisers: terms h that are added to the smooth objective f, and may be constraints.

`penalty(x)` is h(x). `prox(x, step)` is the u that minimises step · h(u) + ‖u − x‖² / 2. `conjugate(v)` is
the supremum of vᵀu − h(u), from which a duality gap is computed.
"""

import math
from dataclasses import dataclass

import numpy as np

from sgbench import Vector
from sgbench_problems.limits import check_at_least, check_positive

# A step to the boundary of a constraint may overshoot it by this share.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class L1:
    """The lasso penalty h(x) = `strength` · ‖x‖₁, which makes x sparse.

    Its prox is soft thresholding: it moves each entry towards 0 by step · strength. It covers every entry of
    x but an intercept with `intercept=free`. scikit-learn's `Lasso(alpha=0.1)` is a data problem with
    `loss=least_squares,l2=0,regulariser=l1[strength=0.1],intercept=free`.
    """

    strength: float = 1e-3

    def __post_init__(self) -> None:
        check_at_least(0, strength=self.strength)

    def penalty(self, x: Vector) -> float:
        return self.strength * float(np.abs(x).sum())

    def prox(self, x: Vector, step: float) -> Vector:
        threshold = step * self.strength
        return x - np.minimum(np.maximum(x, -threshold), threshold)

    def conjugate(self, v: Vector) -> float:
        return 0.0 if np.abs(v).max() <= self.strength else math.inf


@dataclass(frozen=True)
class Box:
    """The constraint `low` ≤ x_i ≤ `high` on each entry of x.

    h(x) is 0 inside the box and infinite outside, and its prox clips each entry. Either bound may be
    infinite, as in `box[low=0,high=inf]`. It covers every entry of x but an intercept with `intercept=free`.
    """

    low: float = -1.0
    high: float = 1.0

    def __post_init__(self) -> None:
        if not self.low <= self.high or self.low == math.inf or self.high == -math.inf:
            raise ValueError(
                f"a finite x must lie from low to high, which are {self.low:g} and {self.high:g}"
            )

    def penalty(self, x: Vector) -> float:
        least, most = float(x.min()), float(x.max())
        slack = _ROUNDING * max(-least, most)
        return 0.0 if self.low - slack <= least and most <= self.high + slack else math.inf

    def prox(self, x: Vector, step: float) -> Vector:
        return np.minimum(np.maximum(x, self.low), self.high)

    def conjugate(self, v: Vector) -> float:
        return float((self.high * v[v > 0]).sum() + (self.low * v[v < 0]).sum())


@dataclass(frozen=True)
class Ball:
    """The constraint ‖x‖₂ ≤ `radius`.

    h(x) is 0 inside the ball and infinite outside, and its prox scales x back onto the ball. It covers every
    entry of x but an intercept with `intercept=free`.
    """

    radius: float = 1.0

    def __post_init__(self) -> None:
        check_positive(radius=self.radius)

    def penalty(self, x: Vector) -> float:
        return 0.0 if math.sqrt(x.dot(x)) <= self.radius * (1 + _ROUNDING) else math.inf

    def prox(self, x: Vector, step: float) -> Vector:
        return x * (self.radius / max(math.sqrt(x.dot(x)), self.radius))

    def conjugate(self, v: Vector) -> float:
        return self.radius * math.sqrt(v.dot(v))
