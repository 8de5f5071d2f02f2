"""The rows a_j of a `LinearForm`."""

from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

from sgbench._definitions.contracts import LinearForm, Rows, Vector
from sgbench._execution.run.jit.single import size_of
from sgbench._execution.run.jit.structs import by_reference, inlined, summing
from sgbench._execution.run.jit.words import prefetch, row_key

Numbers = tuple[float, ...]
"""The compiler knows how many, and keeps them in registers."""
# Unsigned, since numba tests each signed index for being negative.
_Indices = NDArray[np.uint32 | np.uint64]
ROWS_AHEAD = 3
_LINE_ENTRIES = 8
_ENTRIES_PREFETCHED = 256


def arrays_of(form: LinearForm) -> tuple[NDArray[np.generic], ...]:
    """The first arguments of `Matrix`."""
    indices = (np.ascontiguousarray(array) for array in (form.dense_columns, form.starts, form.columns))
    values = (np.ascontiguousarray(array, np.float64) for array in (form.dense, form.values))
    return (
        *values,
        *(array.view(f"u{array.itemsize}") for array in indices),
        np.empty(len(form.dense_columns)),
    )


@by_reference
@dataclass
class Matrix:
    """Seen through one batch at a time: a_i is the row `batches[number, i]`."""

    dense: Vector
    values: Vector
    dense_columns: _Indices
    starts: _Indices
    columns: _Indices
    packed: Vector
    """Room for a vector's entries in the dense columns, which vector instructions need side by side."""
    batches: Rows
    given_size: int | None
    number: int
    prefetched: int
    """For how many of the a_i a later row was asked for."""

    @property
    def size(self) -> int:
        return size_of(self.given_size)

    def move_to(self, number: int) -> None:
        self.number, self.prefetched = number, 0

    def row(self, i: int) -> int:
        return int(self.batches[self.number, i])

    def row_ahead(self, i: int, updates: int) -> int:
        return int(self.batches[min(self.number + updates, len(self.batches) - 1), i])

    def add_times(self, x: Vector, out: Vector) -> None:
        """out_i += a_iᵀx."""
        _add_times(self, x, out)

    def add_transpose_times(self, scale: float, weights: Vector, out: Vector) -> None:
        """out += scale · Σ_i weights[i] a_i."""
        _add_transpose_times(self, scale, weights, out)

    def dots(self, i: int, table: Vector, zeros: Numbers) -> Numbers:
        """a_iᵀu_k for a few vectors, whose entries take turns in the table."""
        dense, dense_columns, values, columns = self.dense, self.dense_columns, self.values, self.columns
        row, totals = self.row(i), zeros
        self.prefetch(i)
        for k in range(len(dense_columns)):
            totals = _plus_line(totals, dense[row, k], table, dense_columns[k])
        for k in range(self.starts[row], self.starts[row + 1]):
            totals = _plus_line(totals, values[k], table, columns[k])
        return totals

    def add(self, i: int, scales: Numbers, table: Vector) -> None:
        """u_k += scales[k] · a_i, in such a table."""
        dense, dense_columns, values, columns = self.dense, self.dense_columns, self.values, self.columns
        row = self.row(i)
        for k in range(len(dense_columns)):
            _add_to_line(table, dense_columns[k], dense[row, k], scales)
        for k in range(self.starts[row], self.starts[row + 1]):
            _add_to_line(table, columns[k], values[k], scales)

    def clear(self, out: Vector) -> None:
        """Set to zero the entries in the columns of the a_i."""
        for column in self.dense_columns:
            out[column] = 0.0
        for i in range(self.size):
            for k in range(self.starts[self.row(i)], self.starts[self.row(i) + 1]):
                out[self.columns[k]] = 0.0

    def squared_norm(self, i: int) -> float:
        row = self.row(i)
        dense, values = self.dense[row], self.values[self.starts[row] : self.starts[row + 1]]
        return inner(dense, dense) + inner(values, values)

    def key(self, i: int) -> int:
        """The key of a_i as a vector."""
        row = self.row(i)
        is_zero = self.starts[row] == self.starts[row + 1] and self.squared_norm(i) == 0
        return 0 if is_zero else row_key(row)

    def prefetch(self, i: int) -> None:
        """Rows come in a random order, so a later one is loaded during the arithmetic of a_i."""
        if i < self.prefetched:
            return
        self.prefetched += 1
        soon = ROWS_AHEAD if self.size == 1 else 1
        prefetch(self.starts, self.row_ahead(i, 2 * soon))
        row, width = self.row_ahead(i, soon), len(self.dense_columns)
        first, last = np.intp(self.starts[row]), np.intp(self.starts[row + 1]) - 1
        _prefetch_entries(self.dense, row * width, row * width + width - 1)
        _prefetch_entries(self.values, first, last)
        _prefetch_entries(self.columns, first, last)


@inlined
def _prefetch_entries(array: NDArray[np.generic], first: int | np.intp, last: int | np.intp) -> None:
    prefetch(array, first)
    prefetch(array, last)
    k = first + _LINE_ENTRIES
    while k < min(last, first + _ENTRIES_PREFETCHED):
        prefetch(array, k)
        k += _LINE_ENTRIES


@summing
def _add_times(matrix: Matrix, x: Vector, out: Vector) -> None:
    packed, dense, values, columns = matrix.packed, matrix.dense, matrix.values, matrix.columns
    for k in range(len(packed)):
        packed[k] = x[matrix.dense_columns[k]]
    for i in range(matrix.size):
        row, total = matrix.row(i), 0.0
        matrix.prefetch(i)
        for k in range(len(packed)):
            total += dense[np.uintp(row), k] * packed[k]
        for k in range(matrix.starts[row], matrix.starts[row + 1]):
            total += values[k] * x[columns[k]]
        out[i] += total


@summing
def _add_transpose_times(matrix: Matrix, scale: float, weights: Vector, out: Vector) -> None:
    packed, dense, values, columns = matrix.packed, matrix.dense, matrix.values, matrix.columns
    for k in range(len(packed)):
        packed[k] = 0.0
    for i in range(matrix.size):
        row, factor = matrix.row(i), scale * weights[i]
        for k in range(len(packed)):
            packed[k] += factor * dense[np.uintp(row), k]
        for k in range(matrix.starts[row], matrix.starts[row + 1]):
            out[columns[k]] += factor * values[k]
    for k in range(len(packed)):
        out[matrix.dense_columns[k]] += packed[k]


@summing
def inner(u: Vector, v: Vector) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inlined
def _plus_line(totals: Numbers, factor: float, table: Vector, line: int) -> Numbers:
    for k in range(len(totals)):
        totals = tuple_setitem(
            totals, k, totals[k] + factor * table[np.uintp(np.intp(line) * len(totals) + k)]
        )
    return totals


@inlined
def _add_to_line(table: Vector, line: int, factor: float, scales: Numbers) -> None:
    for k in range(len(scales)):
        table[np.uintp(np.intp(line) * len(scales) + k)] += factor * scales[k]
