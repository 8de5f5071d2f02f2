"""`sgbench.Batch` in compiled code, with arrays for vectors."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sgbench._making.run.jit.heap import Heap
from sgbench._making.run.jit.rows import Matrix, inner
from sgbench._making.run.jit.single import Row, Slope, rows_of, size_of, slopes_of
from sgbench._making.run.jit.structs import by_reference
from sgbench._making.run.jit.words import fingerprint, prefetch
from sgbench._vocabulary.contracts import Loss, Regulariser, Rows, Vector

V = TypeVar("V")
_ROWS_AHEAD = 2


@dataclass
class CompiledBatch(Generic[V]):
    """What does not depend on the form of a vector."""

    _given_size: int | None
    _matrix: Matrix
    _loss: Loss
    _regulariser: Regulariser
    _is_regularised: bool
    l2: float
    _dimension: int
    _batches: Rows
    _labels: Vector
    _z: Vector
    _b: Vector
    """The loss's arguments."""
    _log: Heap[np.int64]
    """The entries of `Requests`."""
    _given: Rows
    """The `_identity` of each vector that this update was given."""
    _number: int

    @property
    def _size(self) -> int:
        return size_of(self._given_size)

    @property
    def rows(self) -> Rows | Row:
        return rows_of(self._given_size, self._batches, self._number)

    def value(self, x: V) -> float:
        self._request(x, False)
        losses, total = self._of_each_row(self._loss.value(self._z, self._b)), 0.0
        for i in range(self._size):
            total += losses[i]
        return total / self._size + self.l2 * self._squared_norm(x)

    def gradient(self, x: V) -> V:
        slopes = self._derivatives(x)
        return self._plus_mean(2 * self.l2 * x, slopes)  # type: ignore[operator, arg-type]

    def slopes(self, x: V) -> Vector | Slope:
        return slopes_of(self._given_size, self._derivatives(x))

    def mean(self, slopes: Vector) -> V:
        return self._plus_mean(self._zero(), self._of_each_row(slopes))

    def prox(self, x: V, step: float) -> V:
        moved: V = self._regulariser.prox(x, step)  # type: ignore[arg-type, assignment]
        # As in NumPy, a regulariser's answer is a new array.
        if self._is_regularised and self._identity(moved) == self._identity(x):
            return moved.copy()  # type: ignore[attr-defined, no-any-return]
        return moved

    def move_to(self, number: int) -> None:
        self._number = number
        size, last = self._size, len(self._batches) - 1
        soon, later = min(number + _ROWS_AHEAD // size + 1, last), min(number + 2 * _ROWS_AHEAD + 1, last)
        for i in range(size):
            self._matrix.expect(self._batches[soon, i], self._batches[later, i])
            prefetch(self._labels, self._batches[soon, i])

    def _derivatives(self, x: V) -> Vector:
        self._request(x, True)
        return self._of_each_row(self._loss.derivative(self._z, self._b))

    def _request(self, x: V, is_gradient: bool) -> None:
        is_derived = True
        for k in range(len(self._given)):
            is_derived &= self._given[k] != self._identity(x)
        at = self._log.claim(2)
        self._log.items[at] = self._key(x)
        self._log.items[at + 1] = 4 * self._number + 2 * is_derived + is_gradient
        self._score(x)
        for i in range(self._size):
            self._b[i] = self._labels[self._batches[self._number, i]]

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

    def _squared_norm(self, x: V) -> float:
        raise NotImplementedError


@by_reference
@dataclass
class ArrayBatch(CompiledBatch[Vector]):
    def give(self, k: int, x: Vector) -> None:
        self._given[k] = self._identity(x)

    def _zero(self) -> Vector:
        return np.zeros(self._dimension)

    def _plus_mean(self, total: Vector, slopes: Vector) -> Vector:
        for i in range(self._size):
            self._matrix.add(self._batches[self._number, i], (slopes[i] / self._size,), total)
        return total

    def _key(self, x: Vector) -> int:
        return fingerprint(x)

    def _identity(self, x: Vector) -> int:
        return int(np.intp(x.ctypes.data))

    def _score(self, x: Vector) -> None:
        if len(x) != self._dimension:
            raise ValueError("an update asked about an x whose length is not the problem's dimension")
        for i in range(self._size):
            self._z[i] = self._matrix.dot(self._batches[self._number, i], x)

    def _squared_norm(self, x: Vector) -> float:
        return inner(x, x)


@by_reference
@dataclass
class Unregularised:
    def prox(self, x: V, step: float) -> V:
        return x
