"""Multinomial logistic regression: f_j(W) = log Σ_c exp(a_jᵀw_c) − a_jᵀw_{b_j} + λ‖W‖²."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sgbench import Regulariser, Remarks, Rows, Vector
from sgbench_problems.duality import duality_gap
from sgbench_problems.matrices import Matrix, are_all_in_order


@dataclass(frozen=True)
class Softmax:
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

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def dimension(self) -> int:
        return int(self.features.shape[1]) * self.classes

    @property
    def strong_convexity(self) -> float:
        return 2 * self.l2

    def duality_gap(self, x: Vector) -> float:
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
        return squares / 2 + 2 * self.l2

    def value(self, x: Vector, rows: Rows) -> float:
        return float(self.batch_terms(np.asarray(rows)[None]).losses(0, x).mean() + self.l2 * (x @ x))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        terms = self.batch_terms(np.asarray(rows)[None])
        return terms.total(0, terms.slopes(0, x)) / len(rows) + 2 * self.l2 * x

    def hessian_product(self, x: Vector, v: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        chances = _chances(features, x)
        moves = chances * np.asarray(features @ v.reshape(-1, self.classes))
        total: Vector = np.ravel(features.T @ (moves - chances * moves.sum(axis=1, keepdims=True)))
        return total / len(rows) + 2 * self.l2 * v

    def batch_terms(self, batches: Rows) -> _Terms:
        return _Terms([self._features_of(rows) for rows in batches], self.labels[batches], self.l2)

    def accuracy(self, x: Vector) -> float:
        return float(np.mean(_scores(self.features, x).argmax(axis=1) == self.labels))

    def _features_of(self, rows: Rows) -> Matrix:
        return self.features if are_all_in_order(rows, self.size) else self.features[rows]


@dataclass(frozen=True)
class _Terms:
    """A row's slope is its loss's derivative in each class's score."""

    features: list[Matrix]
    labels: Rows
    l2: float

    def losses(self, number: int, x: Vector) -> Vector:
        scores = _scores(self.features[number], x)
        losses: Vector = (
            np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(len(scores)), self.labels[number]]
        )
        return losses

    def slopes(self, number: int, x: Vector) -> Vector:
        residuals = _chances(self.features[number], x)
        residuals[np.arange(len(residuals)), self.labels[number]] -= 1
        return residuals

    def total(self, number: int, slopes: Vector) -> Vector:
        return np.asarray(self.features[number].T @ slopes).ravel()


def _scores(features: Matrix, x: Vector) -> Vector:
    """Each row's largest is 0, so that exp cannot overflow."""
    scores: Vector = np.asarray(features @ x.reshape(features.shape[1], -1))
    scores -= scores.max(axis=1, keepdims=True)
    return scores


def _chances(features: Matrix, x: Vector) -> Vector:
    chances = np.exp(_scores(features, x))
    chances /= chances.sum(axis=1, keepdims=True)
    return chances
