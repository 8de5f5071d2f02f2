"""The rows a_j of a `LinearForm`."""

from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

from sgbench._making.run.jit.structs import by_reference, inlined, summing
from sgbench._making.run.jit.words import prefetch, row_key
from sgbench._vocabulary.contracts import LinearForm, Rows, Vector

Numbers = tuple[float, ...]
"""The compiler knows how many, and keeps them in registers."""
# Unsigned, since numba tests each signed index for being negative.
_Indices = NDArray[np.uint32 | np.uint64]
_LINE_ENTRIES = 8
_ENTRIES_PREFETCHED = 256


def arrays_of(form: LinearForm) -> tuple[NDArray[np.generic], ...]:
    """The arguments of `Matrix`."""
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
    dense: Vector
    values: Vector
    dense_columns: _Indices
    starts: _Indices
    columns: _Indices
    packed: Vector
    """Room for a vector's entries in the dense columns, which vector instructions need side by side."""

    def add_times(self, rows: Rows, x: Vector, out: Vector) -> None:
        """out_i += a_jᵀx, where j = rows[i]."""
        _add_times(self, rows, x, out)

    def add_transpose_times(self, rows: Rows, scale: float, weights: Vector, out: Vector) -> None:
        """out += scale · Σ_i weights[i] a_j, where j = rows[i]."""
        packed, dense, values, columns = self.packed, self.dense, self.values, self.columns
        for k in range(len(packed)):
            packed[k] = 0.0
        for i in range(len(rows)):
            row, factor = np.uintp(rows[i]), scale * weights[i]
            for k in range(len(packed)):
                packed[k] += factor * dense[row, k]
            for k in range(self.starts[row], self.starts[rows[i] + 1]):
                out[columns[k]] += factor * values[k]
        for k in range(len(packed)):
            out[self.dense_columns[k]] += packed[k]

    def dots(self, row: int, table: Vector, zeros: Numbers) -> Numbers:
        """a_jᵀu_k for a few vectors, whose entries take turns in the table."""
        dense, dense_columns, values, columns = self.dense, self.dense_columns, self.values, self.columns
        totals = zeros
        for i in range(len(dense_columns)):
            totals = _plus_line(totals, dense[row, i], table, dense_columns[i])
        for i in range(self.starts[row], self.starts[row + 1]):
            totals = _plus_line(totals, values[i], table, columns[i])
        return totals

    def add(self, row: int, scales: Numbers, table: Vector) -> None:
        """u_k += scales[k] · a_j, in such a table."""
        dense, dense_columns, values, columns = self.dense, self.dense_columns, self.values, self.columns
        for i in range(len(dense_columns)):
            _add_to_line(table, dense_columns[i], dense[row, i], scales)
        for i in range(self.starts[row], self.starts[row + 1]):
            _add_to_line(table, columns[i], values[i], scales)

    def clear(self, row: int, out: Vector) -> None:
        """Set to zero the entries in the row's columns."""
        for column in self.dense_columns:
            out[column] = 0.0
        for i in range(self.starts[row], self.starts[row + 1]):
            out[self.columns[i]] = 0.0

    def squared_norm(self, row: int) -> float:
        dense, values = self.dense[row], self.values[self.starts[row] : self.starts[row + 1]]
        return inner(dense, dense) + inner(values, values)

    def key(self, row: int) -> int:
        """The key of a_j as a vector."""
        is_zero = self.starts[row] == self.starts[row + 1] and self.squared_norm(row) == 0
        return 0 if is_zero else row_key(row)

    def expect(self, row: int, later_row: int) -> None:
        """Rows come in a random order, and waiting for one takes longer than its arithmetic."""
        prefetch(self.starts, later_row)
        start, width = np.intp(self.starts[row]), len(self.dense_columns)
        for i in range(0, min(width, _ENTRIES_PREFETCHED), _LINE_ENTRIES):
            prefetch(self.dense, row * width + i)
        for i in range(start, min(np.intp(self.starts[row + 1]), start + _ENTRIES_PREFETCHED), _LINE_ENTRIES):
            prefetch(self.values, i)
            prefetch(self.columns, i)


@summing
def _add_times(matrix: Matrix, rows: Rows, x: Vector, out: Vector) -> None:
    packed, dense, values, columns = matrix.packed, matrix.dense, matrix.values, matrix.columns
    for k in range(len(packed)):
        packed[k] = x[matrix.dense_columns[k]]
    for i in range(len(rows)):
        row, total = np.uintp(rows[i]), 0.0
        for k in range(len(packed)):
            total += dense[row, k] * packed[k]
        for k in range(matrix.starts[row], matrix.starts[rows[i] + 1]):
            total += values[k] * x[columns[k]]
        out[i] += total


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
