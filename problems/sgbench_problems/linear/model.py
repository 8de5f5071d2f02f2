"""The linear model as a problem.

`value` and `gradient` are the plain definitions. `evaluator`, `values`, `batch_terms` and `linear_form` give
the same numbers faster: along a line, at many points, on many batches and in compiled code.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sgbench import LinearForm, Loss, Point, Regulariser, Remarks, Rows, Vector
from sgbench_problems.duality import duality_gap
from sgbench_problems.linear.features import Features
from sgbench_problems.linear.hinge import hinge_bounds
from sgbench_problems.linear.intercept import except_intercepts, l2_by_coordinate, l2_penalty
from sgbench_problems.linear.loss_wrappers import WeightedLoss, summed_value_of
from sgbench_problems.linear.points import LinearPoint, SampleCache
from sgbench_problems.linear.terms import LinearTerms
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
    is_hinge: bool


class LinearModel:
    """f_j(x) = w_j · loss(a_jᵀx, b_j) + λ‖x‖², where `features` is a dense array or a SciPy sparse matrix.

    `weights` are the w_j, or None for 1. With `free_intercept` the last column is all ones, and neither λ‖x‖²
    nor the regulariser touches the last coordinate.
    """

    remarks = Remarks()
    coordinates: Rows | None = None
    full_dimension: int | None = None
    held_out_test: LinearModel | None = None
    optimum: float | None = None
    weights: Vector | None = None
    free_intercept = False

    def __init__(
        self,
        features: Any,
        labels: Vector,
        loss: Loss,
        l2: float,
        validation: LinearModel | None = None,
        description: str = "",
        regulariser: Regulariser | None = None,
        weights: Vector | None = None,
        free_intercept: bool = False,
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
        self.regulariser = except_intercepts(regulariser, int(free_intercept))
        self.free_intercept = free_intercept
        if weights is not None:
            self.weights = np.array(weights, dtype=np.float64)
            if self.weights.shape != (self.size,):
                raise ValueError(f"got weights of shape {self.weights.shape} for {self.size} rows")

    @cached_property
    def density(self) -> float:
        return self.features.count_nonzero() / (self.size * (self.full_dimension or self.dimension))

    def value(self, x: Vector, rows: Rows) -> float:
        scores = self._features_of(rows).times(x)
        losses = self._weighted(self.loss.value(scores, self.labels[rows]), rows)
        return float(losses.mean() + l2_penalty(self._l2, x))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        slopes = self._weighted(self.loss.derivative(features.times(x), self.labels[rows]), rows)
        return features.transpose_times(slopes) / len(rows) + 2 * self._l2 * x

    def row_gradients(self, x: Vector, rows: Rows) -> Vector:
        features = self._features_of(rows)
        slopes = self._weighted(self.loss.derivative(features.times(x), self.labels[rows]), rows)
        return slopes[:, None] * features.as_array() + 2 * self._l2 * x

    @property
    def hessian_product(self) -> Callable[[Vector, Vector, Rows], Vector] | None:
        curvature: Callable[[Vector, Vector], Vector] | None = getattr(self.loss, "curvature", None)
        if curvature is None:
            return None

        def product(x: Vector, v: Vector, rows: Rows) -> Vector:
            features = self._features_of(rows)
            factors = curvature(features.times(x), self.labels[rows]) * features.times(v)
            return features.transpose_times(self._weighted(factors, rows)) / len(rows) + 2 * self._l2 * v

        return product

    @property
    def smoothness(self) -> Vector | None:
        bound: float | None = getattr(self.loss, "max_curvature", None)
        if bound is None:
            return None
        return self._weighted(bound * self.features.squared_norms(), slice(None)) + 2 * self.l2

    def batch_terms(self, batches: Rows) -> LinearTerms:
        rows = batches.ravel()
        features = self.features if are_all_in_order(rows, self.size) else self._for_batches.take(rows)
        loss, labels = self._loss_and_labels
        return LinearTerms(features, labels[batches], loss, self._l2)

    def linear_form(self) -> LinearForm:
        """The model as plain arrays, for compiled updates."""
        dense, sparse = self.features.both_blocks()
        columns = np.arange(self.dimension)[dense.columns]
        matrix = dense.values, columns, sparse.starts, sparse.columns, sparse.values
        return LinearForm(*matrix, self.labels, self.loss, self._l2, self.weights)

    def values(self, xs: Vector) -> Vector:
        """f at each row of `xs`, in one pass over the data."""
        count = len(xs)
        points = np.ascontiguousarray(xs.T)
        loss, labels = self._loss_and_labels
        summed, totals = summed_value_of(loss), np.zeros(count)
        step = max(1, _SCORES_AT_ONCE // count)
        for start in range(0, self.size, step):
            scores = self.features.between(start, start + step).times(points)
            totals += summed(scores, labels[start : start + step, None])
        penalised = xs[:, :-1] if self.free_intercept else xs
        penalties: Vector = self.l2 * np.square(penalised).sum(axis=1)
        return totals / self.size + penalties

    @property
    def strong_convexity(self) -> float:
        return 2 * self.l2 if self._loss_shape.is_convex and not self.free_intercept else 0.0

    def duality_gap(self, x: Vector) -> float:
        """With a regulariser or a free intercept. Otherwise the host bounds f* by the gradient's norm."""
        shape = self._loss_shape
        if (self.regulariser is None and not self.free_intercept) or not shape.is_convex:
            return math.inf
        return duality_gap(self, self.regulariser, x, 2 * self.l2, shape.is_nonnegative, self.free_intercept)

    @property
    def optimum_bounds(self) -> Callable[[float], tuple[float, float]] | None:
        return partial(hinge_bounds, self) if self._loss_shape.is_hinge else None

    @cached_property
    def _loss_shape(self) -> _LossShape:
        """Probed on a wide range of scores, since a plugin's loss need not declare any of this."""
        labels = np.unique(self.labels)
        sizes = np.geomspace(1e-3, 1e3, 400)
        is_convex = is_nonnegative = True
        is_hinge = set(labels) <= {-1.0, 1.0}
        stride = math.ceil(len(labels) / _LABELS_PROBED)
        for label in labels[::stride]:
            scores = np.sort(np.concatenate((-sizes, sizes, label - sizes, [label], label + sizes)))
            with np.errstate(all="ignore"):
                slopes = self.loss.derivative(scores, np.full(len(scores), label)).copy()
                losses = self.loss.value(scores, np.full(len(scores), label))
            is_nonnegative &= not (losses < 0).any()
            is_hinge &= np.array_equal(losses, np.maximum(1 - label * scores, 0))
            slopes = slopes[np.isfinite(slopes)]
            is_convex &= not (np.diff(slopes) < -1e-12 * np.abs(slopes[1:])).any()
        return _LossShape(is_convex, is_nonnegative, is_hinge)

    def accuracy(self, x: Vector) -> float:
        """The share of rows whose score has its label's sign; NaN for real-valued targets."""
        if getattr(self.loss, "real_targets", False):
            return float("nan")
        return float(np.mean(np.where(self.features.times(x) > 0, 1.0, -1.0) == self.labels))

    def evaluator(self) -> Callable[[Vector], Point]:
        """A function that makes points which cache their scores, for one run."""
        # A first product imports SciPy, which must not happen on a run's clock.
        self.features.between(0, 1).times(np.zeros(self.dimension))
        loss, labels = self._loss_and_labels
        return partial(LinearPoint, SampleCache(self.features, labels), loss, summed_value_of(loss), self._l2)

    @property
    def _l2(self) -> float | Vector:
        return l2_by_coordinate(self.l2, self.dimension, int(self.free_intercept))

    @property
    def _loss_and_labels(self) -> tuple[Loss, Vector]:
        """With the weights taken into the loss."""
        return (self.loss, self.labels) if self.weights is None else self._weighted_loss_and_rows

    @cached_property
    def _weighted_loss_and_rows(self) -> tuple[Loss, Vector]:
        assert self.weights is not None
        return WeightedLoss(self.loss, self.labels, self.weights), np.arange(self.size, dtype=np.float64)

    def _weighted(self, values: Vector, rows: Rows | slice) -> Vector:
        return values if self.weights is None else self.weights[rows] * values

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
