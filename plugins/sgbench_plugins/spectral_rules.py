"""Spectral rules: each estimates the curvature σ from a step s and the change y in the gradient."""

import math
from dataclasses import dataclass
from typing import Literal

from sgbench import Vector
from sgbench_plugins.ranges import FRACTION, check_ranges


@dataclass(frozen=True)
class BB1:
    """The first rule of Barzilai and Borwein, which gives the longer step: σ = sᵀy / sᵀs.

    Here s = x_k − x_{k−1}, and y is the change in the gradient. The search direction is −g / σ.

    A σ outside the range from `sigma_min` to `sigma_max` becomes 1 with `safeguard=reset`, or the nearer
    bound with `safeguard=clip`. Where the divisor is 0, σ is 1.

    Source: Barzilai and Borwein (1988). SG's paper (arXiv 1812.06822) does not state its bounds on σ, so the
    defaults are sgbench's choice.
    """

    sigma_min: float = 1e-8
    sigma_max: float = 1e8
    safeguard: Literal["reset", "clip"] = "reset"

    def __post_init__(self) -> None:
        if not 0 < self.sigma_min <= self.sigma_max < math.inf:
            raise ValueError(
                f"0 < sigma_min ≤ sigma_max < ∞ must hold, not {self.sigma_min:g} and {self.sigma_max:g}"
            )

    def sigma(self, s: Vector, y: Vector) -> float:
        return self._safeguarded(s.dot(y), s.dot(s))

    def _safeguarded(self, numerator: float, denominator: float) -> float:
        sigma = float(numerator) / float(denominator) if denominator else math.nan
        if self.sigma_min <= sigma <= self.sigma_max:
            return sigma
        if self.safeguard == "reset" or math.isnan(sigma):
            return 1.0
        return min(max(sigma, self.sigma_min), self.sigma_max)


@dataclass(frozen=True)
class BB2(BB1):
    """The second rule of Barzilai and Borwein, which gives the shorter step: σ = yᵀy / sᵀy.

    Here s = x_k − x_{k−1}, and y is the change in the gradient. The search direction is −g / σ.

    A σ outside the range from `sigma_min` to `sigma_max` becomes 1 with `safeguard=reset`, or the nearer
    bound with `safeguard=clip`. Where the divisor is 0, σ is 1.

    Source: Barzilai and Borwein (1988).
    """

    def sigma(self, s: Vector, y: Vector) -> float:
        return self._safeguarded(y.dot(y), s.dot(y))


@dataclass(frozen=True)
class Adaptive(BB1):
    """The adaptive Barzilai–Borwein rule (ABB), which chooses between `bb1` and `bb2` in each iteration.

    It takes σ = yᵀy / sᵀy where (sᵀy)² / (sᵀs · yᵀy) is below `kappa`, and σ = sᵀy / sᵀs elsewhere. Here
    s = x_k − x_{k−1}, and y is the change in the gradient. The search direction is −g / σ.

    A σ outside the range from `sigma_min` to `sigma_max` becomes 1 with `safeguard=reset`, or the nearer
    bound with `safeguard=clip`. Where the divisor is 0, σ is 1.

    Source: Zhou, Gao and Dai (2006).
    """

    kappa: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self, kappa=FRACTION)

    def sigma(self, s: Vector, y: Vector) -> float:
        ss, sy, yy = s.dot(s), s.dot(y), y.dot(y)
        if sy * sy < self.kappa * ss * yy:
            return self._safeguarded(yy, sy)
        return self._safeguarded(sy, ss)
