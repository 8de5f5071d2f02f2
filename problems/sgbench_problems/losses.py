"""The losses of a linear model. Each takes arrays of scores z = aᵀx and of labels b, and works row by row.

`derivative` and `curvature` are the first two derivatives by z, and `max_curvature` bounds the second.
"""

import math
from dataclasses import dataclass

import numpy as np

from sgbench import Vector
from sgbench_problems.limits import check_positive

# As arrays, since converting a Python number takes as long as the arithmetic of a small batch.
_MINUS_ONE: Vector = np.array(-1.0)
_LARGEST_EXPONENT: Vector = np.array(700.0)
# For `Logistic.summed_value`. A product of this many factors 1 + exp(−bz) stays finite down to bz = −44.
_FACTORS = 16
_FEW_SCORES = 1000
_TINY_LOSS = 0.01


@dataclass(frozen=True)
class Logistic:
    """The loss of logistic regression: log(1 + exp(−bz)), for the score z = aᵀx and a label b = ±1.

    It is convex and smooth, and is computed without overflow at any score.
    """

    max_curvature = 0.25

    def value(self, z: Vector, b: Vector) -> Vector:
        # Several times faster than np.logaddexp, and as accurate.
        shortfall = -b * z
        if shortfall.size and shortfall.max() < _LARGEST_EXPONENT:
            return np.log1p(np.exp(shortfall))
        return np.log1p(np.exp(-np.abs(shortfall))) + np.maximum(shortfall, 0.0)

    def summed_value(self, z: Vector, b: Vector) -> Vector:
        """The sum of the losses over the rows.

        Logarithms take most of the time, so it takes one for the product of each group of 1 + exp(−bz).
        """
        if z.size > _FEW_SCORES and type(self).value is Logistic.value:
            with np.errstate(over="ignore"):
                factors = np.exp(-b * z)
                factors += 1.0
                even = len(z) - len(z) % _FACTORS
                products = np.multiply.reduce(factors[:even].reshape(_FACTORS, -1, *z.shape[1:]))
            sums: Vector = np.add.reduce(np.log(np.concatenate((products, factors[even:]))))
            # A product can overflow, and adding 1 rounds away the digits of tiny losses.
            if ((sums > _TINY_LOSS * len(z)) & (sums < math.inf)).all():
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
    """The loss of the support vector machine: max(0, 1 − bz), for the score z = aᵀx and a label b = ±1.

    It is convex but not smooth. Its derivative is a subgradient, which is 0 at the kink. Methods that need
    Lipschitz constants or Hessian products refuse it. The optimal value is found from the dual problem.
    """

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.maximum(1.0 - b * z, 0.0)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -b * np.sign(np.maximum(1.0 - b * z, 0.0))


@dataclass(frozen=True)
class SquaredHinge:
    """The squared hinge loss max(0, 1 − bz)², for the score z = aᵀx and a label b = ±1.

    It is the loss of the L2 support vector machine. It is convex, and its derivative is continuous.
    """

    max_curvature = 2.0

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.square(np.maximum(1.0 - b * z, 0.0))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * b * np.maximum(1.0 - b * z, 0.0)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.where(b * z < 1.0, 2.0, 0.0)


@dataclass(frozen=True)
class LeastSquares:
    """The squared error (z − b)² / 2, for the score z = aᵀx and a real target b.

    With the penalty λ‖x‖² this is ridge regression.
    """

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
    """Huber's loss for robust regression: quadratic in small residuals, and linear in large ones.

        r² / 2 where |r| ≤ δ,  and δ (|r| − δ / 2) elsewhere

    The residual is r = z − b, for the score z = aᵀx and a real target b. `delta` is δ.
    """

    delta: float = 1.0

    real_targets = True
    max_curvature = 1.0

    def __post_init__(self) -> None:
        check_positive(delta=self.delta)

    def value(self, z: Vector, b: Vector) -> Vector:
        slope = self.derivative(z, b)
        return slope * (z - b - slope / 2)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return np.minimum(np.maximum(z - b, -self.delta), self.delta)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return np.where(np.abs(z - b) <= self.delta, 1.0, 0.0)


@dataclass(frozen=True)
class SigmoidLeastSquares:
    """The squared error of a predicted probability, for the score z = aᵀx and a label b = ±1.

        ((1 + b) / 2 − 1 / (1 + exp(−z)))²

    It is not convex, so the optimal value that sgbench finds is a local minimum, and a run may end below it.
    """

    # The curvature at its largest, where the wrong class has the probability (15 − √33) / 24.
    max_curvature = (39 + 55 * math.sqrt(33)) / 2304

    def value(self, z: Vector, b: Vector) -> Vector:
        return np.square(self._miss(z, b))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * b * np.square(self._miss(z, b)) * self._miss(-z, b)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        miss = self._miss(z, b)
        return 2.0 * np.square(miss) * self._miss(-z, b) * (2.0 - 3.0 * miss)

    def _miss(self, z: Vector, b: Vector) -> Vector:
        """The probability given to the wrong class."""
        return 1.0 / (1.0 + np.exp(np.minimum(b * z, 700.0)))


@dataclass(frozen=True)
class Sigmoid:
    """The bounded loss 1 − tanh(bz), for the score z = aᵀx and a label b = ±1.

    It is not convex, so the optimal value that sgbench finds is a local minimum, and a run may end below it.

    Source: Mason, Baxter, Bartlett and Frean (1999).
    """

    max_curvature = 4 / math.sqrt(27)

    def value(self, z: Vector, b: Vector) -> Vector:
        # 1 − tanh(m) = 2 / (1 + exp(2m)), which keeps its digits where tanh rounds to 1.
        return 2.0 / (1.0 + np.exp(np.minimum(2.0 * b * z, 700.0)))

    def derivative(self, z: Vector, b: Vector) -> Vector:
        small = np.exp(-2.0 * np.abs(b * z))
        return -4.0 * b * small / np.square(1.0 + small)

    def curvature(self, z: Vector, b: Vector) -> Vector:
        return -2.0 * np.tanh(z) * self.derivative(z, b)
