"""Losses of a score z = aᵀx against a label b."""

import math
from dataclasses import dataclass

import numpy as np

from sgbench import Vector

# As arrays, since converting a Python number takes as long as the arithmetic of a small batch.
_MINUS_ONE: Vector = np.array(-1.0)
_LARGEST_EXPONENT: Vector = np.array(700.0)
# A product of this many stays finite down to margins of −44.
_FACTORS = 16
_FEW_SCORES = 1000
_FAINT_LOSS = 0.01


@dataclass(frozen=True)
class Logistic:
    """log(1 + exp(−b z)), finite at any margin."""

    max_curvature = 0.25

    def value(self, z: Vector, b: Vector) -> Vector:
        # Several times faster than np.logaddexp, and as accurate.
        shortfall = -b * z
        if shortfall.size and shortfall.max() < _LARGEST_EXPONENT:
            return np.log1p(np.exp(shortfall))
        return np.log1p(np.exp(-np.abs(shortfall))) + np.maximum(shortfall, 0.0)

    def summed_value(self, z: Vector, b: Vector) -> Vector:
        """The logarithm is most of the work, and a sum of logarithms is that of a product."""
        if z.size > _FEW_SCORES and type(self).value is Logistic.value:
            with np.errstate(over="ignore"):
                factors = np.exp(-b * z)
                factors += 1.0
                even = len(z) - len(z) % _FACTORS
                products = np.multiply.reduce(factors[:even].reshape(_FACTORS, -1, *z.shape[1:]))
            sums: Vector = np.add.reduce(np.log(np.concatenate((products, factors[even:]))))
            # A product can overflow, and adding 1 costs faint losses their digits.
            if ((sums > _FAINT_LOSS * len(z)) & (sums < math.inf)).all():
                return sums
        return np.add.reduce(self.value(z, b))  # type: ignore[no-any-return]

    def derivative(self, z: Vector, b: Vector) -> Vector:
        # exp overflows past 709; by 700 the derivative is below 1e−304.
        return b / (_MINUS_ONE - np.exp(np.minimum(b * z, _LARGEST_EXPONENT)))

    def curvature(self, z: Vector, b: Vector) -> Vector:
        small = np.exp(-np.abs(z))
        return small / np.square(1.0 + small)


@dataclass(frozen=True)
class Hinge:
    """max(0, 1 − b z), the loss of the support vector machine. Not smooth: its slope at the kink is 0."""

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.maximum(1.0 - b * z, 0.0)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -b * np.sign(np.maximum(1.0 - b * z, 0.0))


@dataclass(frozen=True)
class SquaredHinge:
    """max(0, 1 − b z)², the loss of the L2 support vector machine."""

    max_curvature = 2.0

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.square(np.maximum(1.0 - b * z, 0.0))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * b * np.maximum(1.0 - b * z, 0.0)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.where(b * z < 1.0, 2.0, 0.0)


@dataclass(frozen=True)
class LeastSquares:
    """(z − b)² / 2, for real-valued targets b. With λ > 0 this is ridge regression."""

    real_targets = True
    max_curvature = 1.0

    def value(self, z: Vector, b: Vector) -> Vector:
        return 0.5 * np.square(z - b)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return z - b

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.ones_like(z)


@dataclass(frozen=True)
class Huber:
    """r² / 2 where r = z − b has |r| ≤ delta, and delta (|r| − delta / 2) beyond, for real targets b."""

    delta: float = 1.0

    real_targets = True
    max_curvature = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.delta < math.inf:
            raise ValueError(f"delta must be a finite number above 0, not {self.delta:g}")

    def value(self, z: Vector, b: Vector) -> Vector:
        slope = self.derivative(z, b)
        return slope * (z - b - slope / 2)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return np.minimum(np.maximum(z - b, -self.delta), self.delta)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.where(np.abs(z - b) <= self.delta, 1.0, 0.0)


@dataclass(frozen=True)
class SigmoidLeastSquares:
    """((1 + b) / 2 − 1 / (1 + exp(−z)))², the squared error of a predicted chance. Not convex."""

    # The curvature at its largest, where the miss is (15 − √33) / 24.
    max_curvature = (39 + 55 * math.sqrt(33)) / 2304

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.square(self._miss(z, b))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * b * np.square(self._miss(z, b)) * self._miss(-z, b)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        miss = self._miss(z, b)
        return 2.0 * np.square(miss) * self._miss(-z, b) * (2.0 - 3.0 * miss)

    def _miss(self, z: Vector, b: Vector) -> Vector:
        """The chance given to the wrong class."""
        return 1.0 / (1.0 + np.exp(np.minimum(b * z, 700.0)))


@dataclass(frozen=True)
class Sigmoid:
    """1 − tanh(b z): bounded, and not convex. Mason, Baxter, Bartlett and Frean (1999)."""

    max_curvature = 4 / math.sqrt(27)

    def value(self, z: Vector, b: Vector) -> Vector:
        # 1 − tanh(m) = 2 / (1 + exp(2m)), which keeps its digits where tanh rounds to 1.
        return 2.0 / (1.0 + np.exp(np.minimum(2.0 * b * z, 700.0)))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        small = np.exp(-2.0 * np.abs(b * z))
        return -4.0 * b * small / np.square(1.0 + small)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * np.tanh(z) * self.derivative(z, b)
