"""Multinomial logistic regression: f_j(W) = log Σ_c exp(a_jᵀw_c) − a_jᵀw_{b_j} + λ‖W‖²."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sgbench import Regulariser, Remarks, Rows, Vector
from sgbench_problems.duality import duality_gap, lowest_value
from sgbench_problems.matrices import Matrix, are_all_in_order

_NEWTON_STEPS = 8
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Softmax:
    """The model of multinomial logistic regression on given rows. The problem `multinomial` builds it.

    x holds the features × classes matrix W row by row, and `l2` is λ. `weights` multiply the rows' losses.
    Where empty columns were left out, `coordinates` are the positions of x among all `full_dimension`.
    """

    features: Matrix
    labels: Rows
    """The number of each row's class."""
    classes: int
    l2: float
    validation: Softmax | None = None
    description: str = ""
    remarks: Remarks | None = None
    coordinates: Rows | None = None
    full_dimension: int | None = None
    regulariser: Regulariser | None = None
    weights: Vector | None = None
    free_intercept: bool = False
    """Whether the last feature is all ones, and no penalty covers its coefficients."""
    held_out_test: Softmax | None = None
    optimum: float | None = None

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def dimension(self) -> int:
        return int(self.features.shape[1]) * self.classes

    @property
    def feature_count(self) -> int:
        return (self.full_dimension or self.dimension) // self.classes

    @cached_property
    def density(self) -> float:
        return float(np.sum(self.features != 0)) / (self.size * self.feature_count)

    @property
    def strong_convexity(self) -> float:
        return 0.0 if self.free_intercept else 2 * self.l2

    def duality_gap(self, x: Vector) -> float:
        if self.free_intercept:
            return self._gap_with_intercepts(x)
        if self.regulariser is None:
            return np.inf
        return duality_gap(self, self.regulariser, x, 2 * self.l2, is_nonnegative=True)

    @property
    def smoothness(self) -> Vector:
        # The Hessian of log Σ exp has no eigenvalue above ½.
        matrix = self.features
        squares: Vector = np.ravel(
            (matrix**2 if isinstance(matrix, np.ndarray) else matrix.power(2)).sum(axis=1)
        )
        return (squares if self.weights is None else self.weights * squares) / 2 + 2 * self.l2

    def value(self, x: Vector, rows: Rows) -> float:
        penalised = x[: -self.classes] if self.free_intercept else x
        losses = self.batch_terms(np.asarray(rows)[None]).losses(0, x)
        return float(losses.mean() + self.l2 * (penalised @ penalised))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        terms = self.batch_terms(np.asarray(rows)[None])
        return terms.total(0, terms.slopes(0, x)) / len(rows) + 2 * self._l2 * x

    def hessian_product(self, x: Vector, v: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        probabilities = _probabilities(features, x)
        moves = probabilities * np.asarray(features @ v.reshape(-1, self.classes))
        if self.weights is not None:
            moves *= self.weights[rows, None]
        total: Vector = np.ravel(features.T @ (moves - probabilities * moves.sum(axis=1, keepdims=True)))
        return total / len(rows) + 2 * self._l2 * v

    def batch_terms(self, batches: Rows) -> _SoftmaxTerms:
        weights = None if self.weights is None else self.weights[batches]
        return _SoftmaxTerms(
            [self._features_of(rows) for rows in batches], self.labels[batches], self._l2, weights
        )

    def accuracy(self, x: Vector) -> float:
        return float(np.mean(_scores(self.features, x).argmax(axis=1) == self.labels))

    @cached_property
    def _l2(self) -> float | Vector:
        if not self.free_intercept:
            return self.l2
        return np.append(np.full(self.dimension - self.classes, self.l2), np.zeros(self.classes))

    def _gap_with_intercepts(self, x: Vector) -> float:
        """The duality gap, from the tangent of f at the best intercepts for the other entries of x.

        That tangent is flat along the intercepts, as the bound needs. Newton's method finds them.
        """
        rows, best, h = np.arange(self.size), x.copy(), self.regulariser
        intercepts = slice(-self.classes, None)
        shares = (np.ones(self.size) if self.weights is None else self.weights) / self.size
        for _ in range(_NEWTON_STEPS):
            g = self.gradient(best, rows)
            if np.abs(g[intercepts]).max() <= _ROUNDING:
                g[intercepts] = 0.0
                bound = lowest_value(best, self.value(best, rows), g, 2 * self.l2, h, is_nonnegative=True)
                return max(self.value(x, rows) + (h.penalty(x) if h else 0.0) - bound, 0.0)
            probabilities = _probabilities(self.features, best)
            hessian = np.diag(shares @ probabilities) - probabilities.T @ (shares[:, None] * probabilities)
            best[intercepts] -= np.linalg.lstsq(hessian, g[intercepts], rcond=1e-12)[0]
        return np.inf

    def _features_of(self, rows: Rows) -> Matrix:
        return self.features if are_all_in_order(rows, self.size) else self.features[rows]


@dataclass(frozen=True)
class _SoftmaxTerms:
    """The losses on a list of batches. A row's slopes are its loss's derivatives by the classes' scores."""

    features: list[Matrix]
    labels: Rows
    l2: float | Vector
    weights: Vector | None

    def losses(self, number: int, x: Vector) -> Vector:
        scores = _scores(self.features[number], x)
        losses: Vector = (
            np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(len(scores)), self.labels[number]]
        )
        return losses if self.weights is None else self.weights[number] * losses

    def slopes(self, number: int, x: Vector) -> Vector:
        residuals = _probabilities(self.features[number], x)
        residuals[np.arange(len(residuals)), self.labels[number]] -= 1
        return residuals if self.weights is None else self.weights[number][:, None] * residuals

    def total(self, number: int, slopes: Vector) -> Vector:
        return np.asarray(self.features[number].T @ slopes).ravel()


def _scores(features: Matrix, x: Vector) -> Vector:
    """The scores a_jᵀw_c, shifted so that each row's largest is 0 and exp cannot overflow."""
    scores: Vector = np.asarray(features @ x.reshape(features.shape[1], -1))
    scores -= scores.max(axis=1, keepdims=True)
    return scores


def _probabilities(features: Matrix, x: Vector) -> Vector:
    probabilities = np.exp(_scores(features, x))
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    return probabilities
