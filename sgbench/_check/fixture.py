"""The problem on which parts are checked: small, smooth and well conditioned, so any sound part solves it."""

import math
from dataclasses import dataclass

import numpy as np

from sgbench._check.rules import Rule, Violation
from sgbench._definitions.contracts import LinearForm, Loss, Regulariser, Rows, Vector

ROWS = 200
_DIMENSION = 5
_MOST_REQUESTS = 50_000
_SPARSE_DIMENSION = 60


class _Squares:
    real_targets = True

    def value(self, z: Vector, b: Vector) -> Vector:
        return 0.5 * (z - b) ** 2

    def derivative(self, z: Vector, b: Vector) -> Vector:
        return z - b


class SparseInABox:
    """h(x) = ‖x‖₁ / 100 within |x_i| ≤ ½, which keeps x well away from the fixture's own minimiser."""

    def penalty(self, x: Vector) -> float:
        return float(np.abs(x).sum()) / 100 if np.abs(x).max() <= 0.5 + 1e-9 else math.inf

    def prox(self, x: Vector, step: float) -> Vector:
        return np.sign(x) * np.clip(np.abs(x) - step / 100, 0.0, 0.5)


class Fixture:
    """A linear model. Its own loss fits the rows almost exactly, so a small sample is enough."""

    dimension = _DIMENSION

    def __init__(
        self, loss: Loss | None = None, size: int = ROWS, regulariser: Regulariser | None = None
    ) -> None:
        rng = np.random.default_rng(size)
        self.size = size
        self._loss, self._l2 = (_Squares(), 0.0) if loss is None else (loss, 0.01)
        self._features: Vector = rng.standard_normal((size, _DIMENSION)) / np.sqrt(_DIMENSION)
        response = self._features @ np.linspace(-2, 2, _DIMENSION) + 0.01 * rng.standard_normal(size)
        self.labels = np.where(response > 0.5, 1.0, -1.0)
        self._targets = response if getattr(self._loss, "real_targets", False) else self.labels
        self.validation = Fixture(loss, size // 10) if size >= ROWS else None
        self.regulariser = regulariser
        # Both are those of its own loss.
        self.smoothness = np.square(self._features).sum(axis=1) if loss is None else None
        self.hessian_product = self._hessian_product if loss is None else None
        self.requests = 0
        """Since the last sign of progress. Too many show a loop without end."""

    def value(self, x: Vector, rows: Rows) -> float:
        losses = self._loss.value(self._scores(x, rows), self._targets[rows])
        return float(losses.mean() + self._l2 * (x @ x))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        slopes = self._loss.derivative(self._scores(x, rows), self._targets[rows])
        total: Vector = slopes @ self._features[rows]
        return total / len(rows) + 2 * self._l2 * x

    def accuracy(self, x: Vector) -> float:
        return float(np.mean((self._features @ x > 0.5) == (self.labels > 0)))

    def _hessian_product(self, x: Vector, v: Vector, rows: Rows) -> Vector:
        total: Vector = self._scores(v, rows) @ self._features[rows]
        return total / len(rows)

    def _scores(self, x: Vector, rows: Rows) -> Vector:
        self.requests += 1
        if self.requests > _MOST_REQUESTS:
            raise Violation(
                Rule.PROGRESS, f"{_MOST_REQUESTS:,} values and gradients were asked for in one iteration"
            )
        scores: Vector = self._features[rows] @ x
        return scores


class SparseFixture(Fixture):
    """The same model with sparse rows, and with the members that blocks of updates use.

    With `is_compiled` it also offers `linear_form`, which lets those blocks be compiled.
    """

    dimension = _SPARSE_DIMENSION

    def __init__(
        self,
        loss: Loss | None,
        regulariser: Regulariser | None,
        scale: float = 1.0,
        is_compiled: bool = False,
    ) -> None:
        super().__init__(loss, regulariser=regulariser)
        rng, values = np.random.default_rng(0), scale * self._features
        columns = np.sort([rng.choice(self.dimension, _DIMENSION, replace=False) for _ in values])
        self._features = np.zeros((self.size, self.dimension))
        np.put_along_axis(self._features, columns, values, axis=1)
        self.validation = None
        self.has_seen_a_block = False
        form = LinearForm(
            dense=np.empty((self.size, 0)),
            dense_columns=np.empty(0, np.intp),
            starts=_DIMENSION * np.arange(self.size + 1),
            columns=columns.ravel(),
            values=values.ravel(),
            labels=self._targets,
            loss=self._loss,
            l2=self._l2,
        )
        self.linear_form = (lambda: form) if is_compiled else None

    def batch_terms(self, batches: Rows) -> "_BatchTerms":
        self.has_seen_a_block |= len(batches) > 1
        return _BatchTerms(self._features[batches], self._targets[batches], self._loss, self._l2)


@dataclass(frozen=True)
class _BatchTerms:
    """What `SparseFixture.batch_terms` returns: the rows of several batches."""

    features: Vector
    targets: Vector
    loss: Loss
    l2: float

    def losses(self, number: int, x: Vector) -> Vector:
        return self.loss.value(self.features[number] @ x, self.targets[number])

    def slopes(self, number: int, x: Vector) -> Vector:
        return self.loss.derivative(self.features[number] @ x, self.targets[number])

    def total(self, number: int, slopes: Vector) -> Vector:
        total: Vector = slopes @ self.features[number]
        return total
