"""A batch of one row, whose `rows` and `slopes` need no arrays.

Its size is given as None, so that the compiler knows of it. An update that does more with them than keep a
table is compiled as for any size.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass
from types import NoneType

import numpy as np

from sgbench._definitions.contracts import Rows, Vector
from sgbench._execution.run.jit.operators import linear, operation
from sgbench._execution.run.jit.structs import by_value, inlined


@by_value
@dataclass
class Row:
    number: int

    def place_in(self, table: Vector) -> int:
        if self.number >= len(table):
            raise IndexError("a row of the batch is beyond the end of a table")
        return self.number


@linear
@by_value
@dataclass
class Slope:
    number: float

    @property
    def ndim(self) -> int:
        return 1

    def plus(self, other: Slope) -> Slope:
        return Slope(self.number + other.number)

    def times(self, factor: float) -> Slope:
        return Slope(factor * self.number)


@operation(len, Slope)
def _length(slope: Slope) -> int:
    return 1


@operation(operator.getitem, Slope, int)
def _entry(slope: Slope, index: int) -> float:
    if not -1 <= index <= 0:
        raise IndexError("the batch has one row")
    return slope.number


@operation(operator.getitem, np.ndarray, Row)
def _look_up(table: Vector, row: Row) -> Slope:
    return Slope(float(table[row.place_in(table)]))


@operation(operator.setitem, np.ndarray, Row, Slope)
def _store(table: Vector, row: Row, slope: Slope) -> None:
    table[row.place_in(table)] = slope.number


@inlined
def size_of(size: int | None) -> int:
    if size is None:
        return 1
    return size


def rows_of(size: int | None, batches: Rows, number: int) -> Rows | Row:
    rows: Rows = batches[number].copy()
    return rows


def slopes_of(size: int | None, derivatives: Vector) -> Vector | Slope:
    return derivatives.astype(np.float64)


operation(rows_of, int, np.ndarray, int)(rows_of)
operation(slopes_of, int, np.ndarray)(slopes_of)


@operation(rows_of, NoneType, np.ndarray, int)
def _row(size: None, batches: Rows, number: int) -> Row:
    return Row(batches[number, 0])


@operation(slopes_of, NoneType, np.ndarray)
def _slope(size: None, derivatives: Vector) -> Slope:
    return Slope(float(derivatives[0]))
