"""`sgbench.Batch` in compiled code, with arrays for vectors."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sgbench._definitions.contracts import Loss, Regulariser, Rows, Vector
from sgbench._execution.run.jit.heap import Heap
from sgbench._execution.run.jit.operators import operation
from sgbench._execution.run.jit.rows import ROWS_AHEAD, Matrix, inner
from sgbench._execution.run.jit.single import Row, Slope, rows_of, slopes_of
from sgbench._execution.run.jit.structs import by_reference, inlined
from sgbench._execution.run.jit.words import fingerprint, prefetch
from sgbench._execution.run.rowwise import ridge_penalty

V = TypeVar("V")


@dataclass
class CompiledBatch(Generic[V]):
    """What does not depend on the form of a vector."""

    _matrix: Matrix
    _loss: Loss
    _regulariser: Regulariser
    _is_regularised: bool
    _l2: float | Vector
    _dimension: int
    _labels: Vector
    _weights: Vector | None
    _z: Vector
    _b: Vector
    """The loss's arguments."""
    _log: Heap[np.int64]
    """The entries of `Requests`."""
    _given: Rows
    """The `_identity` of each vector that this update was given."""
    _scored: int
    """The key of the point whose scores on this batch are in `_z`, or −1."""

    @property
    def l2(self) -> float | Vector:
        # A copy, since the struct's own arrays must not reach Python.
        return 1.0 * self._l2

    @property
    def _size(self) -> int:
        return self._matrix.size

    @property
    def rows(self) -> Rows | Row:
        return rows_of(self._matrix.given_size, self._matrix.batches, self._matrix.number)

    def value(self, x: V) -> float:
        self._request(x, False)
        losses, total = self._weighted(self._loss.value(self._z, self._b)), 0.0
        for i in range(self._size):
            total += losses[i]
        return total / self._size + self._penalty(x)

    def gradient(self, x: V) -> V:
        slopes = self._derivatives(x)
        return self._plus_mean(2 * self._l2 * x, slopes)  # type: ignore[operator, arg-type]

    def slopes(self, x: V) -> Vector | Slope:
        return slopes_of(self._matrix.given_size, self._derivatives(x))

    def mean(self, slopes: Vector) -> V:
        return self._plus_mean(self._zero(), self._of_each_row(slopes))

    def prox(self, x: V, step: float) -> V:
        moved: V = self._regulariser.prox(x, step)  # type: ignore[arg-type, assignment]
        # As in NumPy, a regulariser's answer is a new array.
        if self._is_regularised and self._identity(moved) == self._identity(x):
            return moved.copy()  # type: ignore[attr-defined, no-any-return]
        return moved

    def move_to(self, number: int) -> None:
        self._matrix.move_to(number)
        self._scored = -1
        for i in range(self._size):
            prefetch(self._labels, self._matrix.row_ahead(i, ROWS_AHEAD))
            self._b[i] = self._labels[self._matrix.row(i)]

    def _derivatives(self, x: V) -> Vector:
        self._request(x, True)
        return self._weighted(self._loss.derivative(self._z, self._b))

    def _request(self, x: V, is_gradient: bool) -> None:
        is_derived = True
        for k in range(len(self._given)):
            is_derived &= self._given[k] != self._identity(x)
        at, key = self._log.claim(2), self._key(x)
        self._log.items[at] = key
        self._log.items[at + 1] = 4 * self._matrix.number + 2 * is_derived + is_gradient
        if key != self._scored:
            self._scored = key
            self._score(x)

    def _weighted(self, numbers: Vector) -> Vector:
        return _times_weights(self._of_each_row(numbers), self._weights, self._matrix)

    def _of_each_row(self, numbers: Vector) -> Vector:
        if numbers.ndim != 1 or len(numbers) != self._size:
            raise ValueError("a loss must give, and mean() must get, one number for each row of the batch")
        return numbers

    def _key(self, x: V) -> int:
        raise NotImplementedError

    def _identity(self, x: V) -> int:
        raise NotImplementedError

    def _score(self, x: V) -> None:
        raise NotImplementedError

    def _zero(self) -> V:
        raise NotImplementedError

    def _plus_mean(self, total: V, slopes: Vector) -> V:
        raise NotImplementedError

    def _penalty(self, x: V) -> float:
        raise NotImplementedError


@by_reference
@dataclass
class ArrayBatch(CompiledBatch[Vector]):
    def give(self, k: int, x: Vector) -> None:
        self._given[k] = self._identity(x)

    def _zero(self) -> Vector:
        return np.zeros(self._dimension)

    def _plus_mean(self, total: Vector, slopes: Vector) -> Vector:
        self._matrix.add_transpose_times(1 / self._size, slopes, total)
        return total

    def _key(self, x: Vector) -> int:
        if len(x) != self._dimension:
            raise ValueError("an update asked about an x whose length is not the problem's dimension")
        return fingerprint(x)

    def _identity(self, x: Vector) -> int:
        return int(np.intp(x.ctypes.data))

    def _score(self, x: Vector) -> None:
        for i in range(self._size):
            self._z[i] = 0.0
        self._matrix.add_times(x, self._z)

    def _penalty(self, x: Vector) -> float:
        return ridge_penalty(self._l2, x)


@operation(ridge_penalty, float, np.ndarray)
def _plain_penalty(l2: float, x: Vector) -> float:
    return l2 * inner(x, x)


@operation(ridge_penalty, np.ndarray, np.ndarray)
def _penalty_by_coordinate(l2: Vector, x: Vector) -> float:
    return inner(l2 * x, x)


@inlined
def _times_weights(numbers: Vector, weights: Vector | None, matrix: Matrix) -> Vector:
    if weights is None:
        return numbers
    of_rows: Vector = weights[matrix.batches[matrix.number]]
    return numbers * of_rows


@by_reference
@dataclass
class Unregularised:
    def prox(self, x: V, step: float) -> V:
        return x
