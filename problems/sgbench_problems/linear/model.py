"""The linear model as a plain finite sum."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sgbench import LinearForm, Loss, Point, Regulariser, Remarks, Rows, Vector
from sgbench_problems.duality import duality_gap
from sgbench_problems.linear.features import Features
from sgbench_problems.linear.points import LinearPoint
from sgbench_problems.linear.summing import summed_value_of
from sgbench_problems.linear.terms import LinearTerms
from sgbench_problems.linear.views import Views
from sgbench_problems.matrices import are_all_in_order

# The loss's temporaries for this many scores stay in the processor's cache.
_SCORES_AT_ONCE = 65_536
_LABELS_PROBED = 8
# Small batches are gathered fastest from a dense copy, which is worth this many entries of memory.
_DENSE_COPY_ENTRIES = 4_000_000
_DENSE_COPY_WIDTH = 256


class _LossShape(NamedTuple):
    is_convex: bool
    is_nonnegative: bool


class LinearModel:
    """f_j(x) = loss(a_jᵀx, b_j) + λ‖x‖², where `features` is a dense array or a SciPy sparse matrix."""

    remarks = Remarks()
    coordinates: Rows | None = None
    full_dimension: int | None = None

    def __init__(
        self,
        features: Any,
        labels: Vector,
        loss: Loss,
        l2: float,
        validation: LinearModel | None = None,
        description: str = "",
        regulariser: Regulariser | None = None,
    ) -> None:
        self.features = Features.of(features)
        self.size, self.dimension = self.features.size, self.features.dimension
        self.labels = np.array(labels, dtype=np.float64)
        if self.labels.shape != (self.size,):
            raise ValueError(f"got labels of shape {self.labels.shape} for {self.size} rows")
        self.loss = loss
        self.l2 = l2
        self.validation = validation
        self.description = description
        self.regulariser = regulariser

    def value(self, x: Vector, rows: Rows) -> float:
        scores = self._features_of(rows).times(x)
        return float(self.loss.value(scores, self.labels[rows]).mean() + self.l2 * (x @ x))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        slopes = self.loss.derivative(features.times(x), self.labels[rows])
        return features.transpose_times(slopes) / len(rows) + 2 * self.l2 * x

    def row_gradients(self, x: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        slopes = self.loss.derivative(features.times(x), self.labels[rows])
        return slopes[:, None] * features.as_array() + 2 * self.l2 * x

    @property
    def hessian_product(self) -> Callable[[Vector, Vector, Rows], Vector] | None:
        curvature: Callable[[Vector, Vector], Vector] | None = getattr(self.loss, "curvature", None)
        if curvature is None:
            return None

        def product(x: Vector, v: Vector, rows: Rows) -> Vector:
            features = self._features_of(rows)
            bent = curvature(features.times(x), self.labels[rows]) * features.times(v)
            return features.transpose_times(bent) / len(rows) + 2 * self.l2 * v

        return product

    @property
    def smoothness(self) -> Vector | None:
        bound: float | None = getattr(self.loss, "max_curvature", None)
        return None if bound is None else bound * self.features.squared_norms() + 2 * self.l2

    def batch_terms(self, batches: Rows) -> LinearTerms:
        rows = batches.ravel()
        features = self.features if are_all_in_order(rows, self.size) else self._for_batches.take(rows)
        return LinearTerms(features, self.labels[batches], self.loss, self.l2)

    def linear_form(self) -> LinearForm:
        dense, sparse = self.features.both_blocks()
        columns = np.arange(self.dimension)[dense.columns]
        matrix = dense.values, columns, sparse.starts, sparse.columns, sparse.values
        return LinearForm(*matrix, self.labels, self.loss, self.l2)

    def values(self, xs: Vector) -> Vector:
        """f at each row of `xs`, in one pass over the data."""
        count = len(xs)
        points = np.ascontiguousarray(xs.T)
        summed, totals = summed_value_of(self.loss), np.zeros(count)
        step = max(1, _SCORES_AT_ONCE // count)
        for start in range(0, self.size, step):
            scores = self.features.between(start, start + step).times(points)
            totals += summed(scores, self.labels[start : start + step, None])
        penalties: Vector = self.l2 * np.square(xs).sum(axis=1)
        return totals / self.size + penalties

    @property
    def strong_convexity(self) -> float:
        return 2 * self.l2 if self._loss_shape.is_convex else 0.0

    def duality_gap(self, x: Vector) -> float:
        """With a regulariser. Without one, the host bounds f* by the gradient's norm."""
        shape = self._loss_shape
        if self.regulariser is None or not shape.is_convex:
            return math.inf
        return duality_gap(self, self.regulariser, x, 2 * self.l2, shape.is_nonnegative)

    @cached_property
    def _loss_shape(self) -> _LossShape:
        """As a wide range of scores shows it."""
        labels = np.unique(self.labels)
        sizes = np.geomspace(1e-3, 1e3, 400)
        is_convex = is_nonnegative = True
        for label in labels[:: -(-len(labels) // _LABELS_PROBED)]:
            scores = np.sort(np.concatenate((-sizes, sizes, label - sizes, label + sizes)))
            with np.errstate(all="ignore"):
                slopes = self.loss.derivative(scores, np.full(len(scores), label))
                is_nonnegative &= not (self.loss.value(scores, np.full(len(scores), label)) < 0).any()
            slopes = slopes[np.isfinite(slopes)]
            is_convex &= not (np.diff(slopes) < -1e-12 * np.abs(slopes[1:])).any()
        return _LossShape(is_convex, is_nonnegative)

    def accuracy(self, x: Vector) -> float:
        """The share of rows whose score has its label's sign; NaN for real-valued targets."""
        if getattr(self.loss, "real_targets", False):
            return float("nan")
        return float(np.mean(np.where(self.features.times(x) > 0, 1.0, -1.0) == self.labels))

    def evaluator(self) -> Callable[[Vector], Point]:
        # A first product imports SciPy, which must not happen on a run's clock.
        self.features.between(0, 1).times(np.zeros(self.dimension))
        views = Views(self.features, self.labels)
        return partial(LinearPoint, views, self.loss, summed_value_of(self.loss), self.l2)

    @cached_property
    def _for_batches(self) -> Features:
        is_small = self.dimension <= _DENSE_COPY_WIDTH and self.size * self.dimension <= _DENSE_COPY_ENTRIES
        return self.features.densified() if is_small else self.features

    def _features_of(self, rows: Rows) -> Features:
        if are_all_in_order(rows, self.size):
            return self.features
        if np.min(rows) < 0:
            raise IndexError("rows must not be negative")
        return self.features.take(np.asarray(rows))
