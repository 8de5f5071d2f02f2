"""The feature matrix A, each column stored dense or sparse, whichever multiplies faster."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sgbench import Rows, Vector
from sgbench_problems.matrices import Matrix, dense, in_float64

# A sparse entry costs as much as four dense ones while those fit in the cache. After that the bytes count:
# 12 against 8.
_DENSE_FROM_IN_CACHE = 0.25
_DENSE_FROM = 0.7
_CACHE_ENTRIES = 1_500_000
# Below this, a second block costs more in calls than it saves in arithmetic.
_WORTH_A_BLOCK = 50_000
_SHORT_ROW = 20
_ENTRIES_AT_ONCE = 2**22


@cache
def _kernels() -> ModuleType:
    # SciPy's own CSR loops. Its public classes spend some 100 µs on checks for each sample, and cannot
    # gather into a buffer.
    from scipy.sparse import _sparsetools

    return _sparsetools


@dataclass(slots=True)
class DenseBlock:
    """Some `columns` of the matrix, as a dense array. Like a sparse block, it adds its results to `out`."""

    values: Vector
    columns: Rows | slice

    def add_times(self, x: Vector, out: Vector) -> None:
        out += self.values @ x[self.columns]

    def add_transpose_times(self, r: Vector, out: Vector) -> None:
        out[self.columns] += r @ self.values

    def add_squares(self, out: Vector) -> None:
        out += np.einsum("ij,ij->i", self.values, self.values)

    def write_dense(self, out: Vector) -> None:
        out[:, self.columns] = self.values

    def between(self, start: int, stop: int) -> DenseBlock:
        return DenseBlock(self.values[start:stop], self.columns)

    def take(self, rows: Rows) -> DenseBlock:
        return DenseBlock(self.values.take(rows, axis=0), self.columns)

    def allocate(self) -> DenseBlock:
        return DenseBlock(np.empty(self.values.shape), self.columns)

    def copy_rows(self, rows: Rows, target: Block, at: int) -> None:
        # Every mode but "raise" writes to `out` directly.
        self.values.take(rows, axis=0, out=target.values[at : at + len(rows)], mode="clip")


@dataclass(slots=True)
class SparseBlock:
    """CSR. `starts` need not begin at 0, so a range of rows is a view."""

    starts: NDArray[np.int32 | np.int64]
    columns: NDArray[np.int32 | np.int64]
    values: Vector
    transposed: SparseBlock | None = None
    """The transpose, kept where the rows are short: products are faster along a few long columns."""

    def add_times(self, x: Vector, out: Vector) -> None:
        arrays = self.starts, self.columns, self.values, x, out
        if x.ndim == 1 and self.transposed:
            self.transposed.add_transpose_times(x, out)
        elif x.ndim == 1:
            _kernels().csr_matvec(len(out), len(x), *arrays)
        else:
            _kernels().csr_matvecs(len(out), *x.shape, *arrays)

    def add_transpose_times(self, r: Vector, out: Vector) -> None:
        if self.transposed:
            self.transposed.add_times(r, out)
        else:
            _kernels().csc_matvec(len(out), len(r), self.starts, self.columns, self.values, r, out)

    def add_squares(self, out: Vector) -> None:
        squares = SparseBlock(self.starts, np.zeros_like(self.columns), np.square(self.values))
        squares.add_times(np.ones(1), out)

    def write_dense(self, out: Vector) -> None:
        _kernels().csr_todense(*out.shape, self.starts, self.columns, self.values, out)

    def between(self, start: int, stop: int) -> SparseBlock:
        return SparseBlock(self.starts[start : stop + 1], self.columns, self.values)

    def take(self, rows: Rows) -> SparseBlock:
        starts = np.zeros(len(rows) + 1, self.starts.dtype)
        self._lengths(rows).cumsum(out=starts[1:])
        taken = SparseBlock(starts, np.empty(starts[-1], self.columns.dtype), np.empty(starts[-1]))
        self._copy_entries(rows, taken, 0)
        return taken

    def allocate(self) -> SparseBlock:
        starts = np.empty_like(self.starts)
        starts[0] = 0
        return SparseBlock(starts, np.empty_like(self.columns), np.empty_like(self.values))

    def copy_rows(self, rows: Rows, target: Block, at: int) -> None:
        assert isinstance(target, SparseBlock)
        offset = int(target.starts[at])
        target.starts[at + 1 : at + 1 + len(rows)] = offset + self._lengths(rows).cumsum()
        self._copy_entries(rows, target, offset)

    def _lengths(self, rows: Rows) -> NDArray[np.int32 | np.int64]:
        return self.starts[1:][rows] - self.starts[rows]

    def _copy_entries(self, rows: Rows, target: SparseBlock, offset: int) -> None:
        source = self.starts, self.columns, self.values
        into = target.columns[offset:], target.values[offset:]
        _kernels().csr_row_index(len(rows), rows.astype(self.starts.dtype), *source, *into)


Block: TypeAlias = DenseBlock | SparseBlock


@dataclass(slots=True)
class Features:
    """A sum of blocks that hold different columns of the same rows.

    For users it has `shape`, `features @ x`, `np.asarray(features)` and `matrix()`.
    """

    blocks: tuple[Block, ...]
    size: int
    dimension: int

    @classmethod
    def of(cls, matrix: Matrix) -> Features:
        """Lay out a dense array or a SciPy sparse matrix."""
        matrix = in_float64(matrix)
        is_dense = _dense_columns(matrix)
        blocks: list[Block] = []
        if is_dense.any():
            blocks.append(_dense_block(matrix, is_dense))
        if not is_dense.all():
            blocks.append(_sparse_block(matrix, ~is_dense))
        return cls(tuple(blocks), *matrix.shape)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.dimension

    def matrix(self) -> Matrix:
        """A copy: a NumPy array if all the columns are stored dense, and otherwise a SciPy CSR array."""
        if self.is_dense:
            return self.as_array().copy()

        from scipy.sparse import csr_array

        full, rest = self.both_blocks()
        first, last = rest.starts[0], rest.starts[-1]
        sparse = csr_array(
            (rest.values[first:last], rest.columns[first:last], rest.starts - first), self.shape
        )
        packed = csr_array(full.values)
        columns = np.arange(self.dimension)[full.columns][packed.indices]
        return in_float64(sparse + csr_array((packed.data, columns, packed.indptr), self.shape))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Vector:
        if copy is False:
            raise ValueError("the features can be had as an array only by a copy")
        return np.array(self.as_array(), dtype)

    def __matmul__(self, x: ArrayLike) -> Vector:
        return self.times(np.ascontiguousarray(x, np.float64))

    def times(self, x: Vector) -> Vector:
        """Ax, for a vector or for a matrix with a point in each column."""
        if len(x) != self.dimension:
            raise ValueError(f"x has length {len(x)}, and the problem has dimension {self.dimension}")
        out = np.zeros((self.size, *x.shape[1:]))
        for block in self.blocks:
            block.add_times(x, out)
        return out

    def transpose_times(self, r: Vector) -> Vector:
        if r.shape != (self.size,):
            raise ValueError(f"got weights of shape {r.shape} for {self.size} rows")
        out = np.zeros(self.dimension)
        for block in self.blocks:
            block.add_transpose_times(r, out)
        return out

    def squared_norms(self) -> Vector:
        """‖a_j‖² for each row."""
        out = np.zeros(self.size)
        for block in self.blocks:
            block.add_squares(out)
        return out

    @property
    def is_dense(self) -> bool:
        return isinstance(self.blocks[-1], DenseBlock)

    def as_array(self) -> Vector:
        if self.is_dense:
            return self.blocks[0].values
        out = np.zeros((self.size, self.dimension))
        for block in self.blocks:
            block.write_dense(out)
        return out

    def both_blocks(self) -> tuple[DenseBlock, SparseBlock]:
        """One of each kind, which may be empty."""
        dense, sparse = self.blocks[0], self.blocks[-1]
        if not isinstance(dense, DenseBlock):
            dense = DenseBlock(np.empty((self.size, 0)), slice(0))
        if not isinstance(sparse, SparseBlock):
            sparse = SparseBlock(np.zeros(self.size + 1, np.int32), np.empty(0, np.int32), np.empty(0))
        return dense, sparse

    def count_nonzero(self) -> int:
        full, rest = self.both_blocks()
        return int(
            np.count_nonzero(full.values) + np.count_nonzero(rest.values[rest.starts[0] : rest.starts[-1]])
        )

    def densified(self) -> Features:
        return Features((DenseBlock(self.as_array(), slice(None)),), self.size, self.dimension)

    def between(self, start: int, stop: int) -> Features:
        """A view of consecutive rows."""
        stop = min(stop, self.size)
        return Features(tuple([b.between(start, stop) for b in self.blocks]), stop - start, self.dimension)

    def take(self, rows: Rows) -> Features:
        return Features(tuple([block.take(rows) for block in self.blocks]), len(rows), self.dimension)

    def allocate(self) -> Features:
        """Room for all the rows, which takes memory only as `copy_rows` fills it from the top."""
        return Features(tuple(block.allocate() for block in self.blocks), self.size, self.dimension)

    def copy_rows(self, rows: Rows, target: Features, at: int) -> None:
        for block, target_block in zip(self.blocks, target.blocks, strict=True):
            block.copy_rows(rows, target_block, at)


def _dense_columns(matrix: Matrix) -> NDArray[np.bool_]:
    size, dimension = matrix.shape
    if isinstance(matrix, np.ndarray):
        counts = np.count_nonzero(matrix, axis=0)
    else:
        counts = np.zeros(dimension, np.int64)
        for start in range(0, matrix.nnz, _ENTRIES_AT_ONCE):
            counts += np.bincount(matrix.indices[start : start + _ENTRIES_AT_ONCE], minlength=dimension)
    is_dense: NDArray[np.bool_] = counts > _DENSE_FROM_IN_CACHE * size
    if size * int(is_dense.sum()) > _CACHE_ENTRIES:
        is_dense = counts > _DENSE_FROM * size
    sparse_columns = dimension - int(is_dense.sum())
    if size * sparse_columns < _WORTH_A_BLOCK or sparse_columns < 0.1 * dimension:
        is_dense[:] = True
    return is_dense


def _dense_block(matrix: Matrix, keep: NDArray[np.bool_]) -> DenseBlock:
    if keep.all():
        return DenseBlock(dense(matrix), slice(None))
    return DenseBlock(np.ascontiguousarray(dense(matrix[:, keep])), np.flatnonzero(keep))


def _sparse_block(matrix: Matrix, keep: NDArray[np.bool_]) -> SparseBlock:
    from scipy.sparse import csr_array

    kept = csr_array(matrix if keep.all() else matrix[:, keep])
    columns = kept.indices if keep.all() else np.flatnonzero(keep).astype(kept.indices.dtype)[kept.indices]
    block, (size, dimension) = SparseBlock(kept.indptr, columns, kept.data), matrix.shape
    if dimension < size and kept.nnz <= min(_CACHE_ENTRIES, _SHORT_ROW * size):
        twin = csr_array((kept.data, columns, kept.indptr), shape=matrix.shape).tocsc()
        block.transposed = SparseBlock(twin.indptr, twin.indices, twin.data)
    return block
