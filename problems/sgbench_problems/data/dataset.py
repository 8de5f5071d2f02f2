"""Data in memory, between the readers and the models."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgbench import Vector
from sgbench_problems.matrices import Matrix, Sparse

Labels: TypeAlias = NDArray[np.float64 | np.str_]
"""One for each row: float64, or text."""


@dataclass(frozen=True)
class ColumnSchema:
    """How a table's column was read."""

    name: str
    number: int
    categories: Sequence[str] | None
    """One for each feature that it became, where "" stands for a missing cell. None for numbers."""
    is_exact: bool
    has_unit: bool
    not_missing: Sequence[str]


@dataclass(frozen=True)
class TableSchema:
    """How a table of `width` columns was read."""

    width: int
    features: Sequence[ColumnSchema]
    label: ColumnSchema | None


@dataclass(frozen=True)
class MatrixSchema:
    """A matrix of `width` columns, whose file numbers them from `first_column`."""

    width: int
    first_column: int


@dataclass(frozen=True)
class Dataset:
    """Rows as they were read. The arrays may be the user's own, so nothing writes to them."""

    features: Matrix
    """Of any real type. NaN marks a cell that is to take its column's mean over the training rows."""
    labels: Labels
    source_type: str
    """What the rows came from, as in "LIBSVM file"."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """What the reader decided, for `sgbench data`."""
    _: KW_ONLY
    guesses: tuple[str, ...] = ()
    """Each thing that neither the user nor the format said, in a few words: "label: column 'sex'"."""
    doubts: tuple[str, ...] = ()
    """Warnings that a guess may be wrong, each with the parameter that would change it."""
    weights: Vector | None = None
    """One for each row, as the source has them."""
    schema: TableSchema | MatrixSchema | None = None
    """How the source's columns became the features, so that those of a test file can follow."""
    test: Dataset | None = None


class SparseRows:
    """A CSR matrix that grows by blocks of rows, in place, so that it is never held twice."""

    def __init__(self) -> None:
        self._values = array("d")
        self._columns = array("i")
        self._counts = array("q", [0])

    def append(self, counts: NDArray[np.integer], columns: NDArray[np.integer], values: Vector) -> None:
        """Add rows with `counts` entries each. Within a row, the columns ascend."""
        self._counts.frombytes(counts.astype(np.longlong).tobytes())
        self._columns.frombytes(columns.astype(np.intc).tobytes())
        self._values.frombytes(values.tobytes())

    def finish(self, width: int, first_column: int = 0) -> Sparse:
        from scipy.sparse import csr_array

        columns = np.frombuffer(self._columns, np.intc)
        columns -= first_column
        starts = narrowed(np.cumsum(self._counts, dtype=np.int64))
        return csr_array((np.frombuffer(self._values), columns, starts), shape=(len(starts) - 1, width))


def narrowed(starts: NDArray[np.int64]) -> NDArray[np.int32 | np.int64]:
    """A CSR matrix's row starts. SciPy widens the columns to match, so the narrower the better."""
    return starts.astype(np.int32) if starts[-1] < 2**31 else starts
