"""Bounds on f* for the hinge loss, whose kink stops a search by gradients.

max(0, m) is the largest αm for 0 ≤ α ≤ 1. So any α_j put a linear function below the mean loss, whose
minimum with the penalties is the dual value. The method of multipliers finds the α_j and x together.
"""

import math
from time import monotonic
from typing import Protocol

import numpy as np

from sgbench import Problem, Regulariser, Vector
from sgbench_problems.duality import lowest_value
from sgbench_problems.linear.features import Features
from sgbench_problems.linear.intercept import l2_by_coordinate, l2_penalty

_GAP = 1e-10
_ROUNDS = 60
_ITERATIONS = 2000
_GROWTH, _LARGEST_SIGMA = 2.0, 1e4


class HingeModel(Problem, Protocol):
    features: Features
    labels: Vector
    weights: Vector | None
    l2: float
    free_intercept: bool
    regulariser: Regulariser | None


def hinge_bounds(model: HingeModel, seconds: float) -> tuple[float, float]:
    """The best dual value and the lowest loss, once they meet or the time is up."""
    from scipy.optimize import minimize

    deadline = monotonic() + seconds

    def stop_when_late(x: Vector) -> None:
        if monotonic() > deadline:
            raise StopIteration

    lagrangian = _Lagrangian(model)
    x = np.zeros(model.dimension)
    low, high = -math.inf, math.inf
    options = {"maxiter": _ITERATIONS, "maxcor": 30, "ftol": 0.0, "gtol": 1e-12}
    for _ in range(_ROUNDS):
        x = minimize(lagrangian, x, jac=True, method="L-BFGS-B", callback=stop_when_late, options=options).x  # type: ignore[call-overload]
        high = min(high, lagrangian.primal_value(x))
        lagrangian.move_multipliers(x)
        low = max(low, lagrangian.dual_value())
        if high - low <= _GAP or monotonic() > deadline:
            break
    return min(low, high), high


class _Lagrangian:
    """The augmented Lagrangian: a smooth function of x, with multipliers α for the rows and y for h."""

    def __init__(self, model: HingeModel) -> None:
        self._model = model
        self._shares = (np.ones(model.size) if model.weights is None else model.weights) / model.size
        self._l2 = l2_by_coordinate(model.l2, model.dimension, int(model.free_intercept))
        self._alpha = np.zeros(model.size)
        self._y = np.zeros(model.dimension)
        self._sigma = 1.0
        # The penalty on h's constraint weighs as much as the rows do on one coordinate.
        self._scale = float(model.features.squared_norms().mean()) / model.dimension or 1.0

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        shortfalls, alpha = self._rows_at(x)
        losses = alpha * shortfalls - np.square(alpha - self._alpha) / (2 * self._sigma)
        value = float(self._shares @ losses) + l2_penalty(self._l2, x)
        gradient = self._slope(alpha) + 2 * self._l2 * x
        h = self._model.regulariser
        if h is None:
            return value, gradient
        u, y = self._split_at(h, x)
        return value + h.penalty(u) + float((self._y + y) @ (x - u)) / 2, gradient + y

    def move_multipliers(self, x: Vector) -> None:
        _, self._alpha = self._rows_at(x)
        if self._model.regulariser is not None:
            _, self._y = self._split_at(self._model.regulariser, x)
        # A large σ moves the multipliers far, and a small one leaves less rounding in them.
        self._sigma = _GROWTH * self._sigma if self._sigma < _LARGEST_SIGMA else 1.0

    def primal_value(self, x: Vector) -> float:
        model, rows = self._model, np.arange(self._model.size)
        h = model.regulariser
        if h is None:
            return model.value(x, rows)
        u, _ = self._split_at(h, x)
        return model.value(u, rows) + h.penalty(u)

    def dual_value(self) -> float:
        model, alpha = self._model, self._alpha.copy()
        if model.free_intercept:
            # The linear function must be flat along the intercept, so both classes must weigh the same.
            classes = model.labels > 0, model.labels < 0
            totals = [self._shares[rows] @ alpha[rows] for rows in classes]
            for rows, total in zip(classes, totals, strict=True):
                alpha[rows] *= min(totals) / total if total else 0.0
        slope = self._slope(alpha)
        if model.free_intercept:
            slope[-1] = 0.0
        origin, value = np.zeros(model.dimension), float(self._shares @ alpha)
        return lowest_value(origin, value, slope, 2 * model.l2, model.regulariser, is_nonnegative=True)

    def _rows_at(self, x: Vector) -> tuple[Vector, Vector]:
        """1 − b_j a_jᵀx, and the next α."""
        shortfalls = 1 - self._model.labels * self._model.features.times(x)
        return shortfalls, np.clip(self._alpha + self._sigma * shortfalls, 0.0, 1.0)

    def _split_at(self, h: Regulariser, x: Vector) -> tuple[Vector, Vector]:
        """The point near x at which h is taken, and the next y."""
        rho = self._sigma * self._scale
        u = h.prox(x + self._y / rho, 1 / rho)
        return u, self._y + rho * (x - u)

    def _slope(self, alpha: Vector) -> Vector:
        return self._model.features.transpose_times(-self._shares * self._model.labels * alpha)
