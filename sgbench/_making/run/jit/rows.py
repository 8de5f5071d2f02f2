"""The rows a_j of a `LinearForm`, one at a time."""

from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import NDArray

from sgbench._making.run.jit.structs import by_reference, inlined, summing
from sgbench._making.run.jit.words import prefetch, row_key
from sgbench._vocabulary.contracts import LinearForm, Vector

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
    return *values, *(array.view(f"u{array.itemsize}") for array in indices)


@by_reference
@dataclass
class Matrix:
    dense: Vector
    values: Vector
    dense_columns: _Indices
    starts: _Indices
    columns: _Indices

    def dot(self, row: int, x: Vector) -> float:
        """a_jᵀx."""
        is_dense = len(self.dense_columns) == len(x)
        return inner(self.dense[row], x) if is_dense else self.dots(row, x, (0.0,))[0]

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
        if len(dense_columns) == len(table):
            for i in range(len(table)):
                table[i] += scales[0] * dense[row, i]
            return
        for i in range(len(dense_columns)):
            _add_to_line(table, dense_columns[i], dense[row, i], scales)
        for i in range(self.starts[row], self.starts[row + 1]):
            _add_to_line(table, columns[i], values[i], scales)

    def clear(self, row: int, out: Vector) -> None:
        """Set to zero all that `add` touches."""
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
