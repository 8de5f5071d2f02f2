"""From a matrix of numbers, dense or sparse, to features and labels. Sparse stays sparse."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, GridLayout
from sgbench_problems.data.readers import cells, gaps, row_weights
from sgbench_problems.data.readers.objects import arrow_cells
from sgbench_problems.data.readers.options import Obstacle
from sgbench_problems.data.readers.raw import Column, Grid
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import listed
from sgbench_problems.limits import check_features, check_memory
from sgbench_problems.matrices import Matrix, canonical, dense, stored, without_columns


def dataset(
    grid: Grid, labels: cells.Parsed | None, reading: Reading, weights: cells.Parsed | None = None
) -> Dataset:
    """`labels` and `weights` are given where they are no columns of the grid."""
    options, matrix = reading.options, _checked(grid)
    reading.refuse("categorical", "numeric", origin=grid.origin, nature=grid.nature)
    left_out = {_position(grid, "drop", name) for name in options.drop}
    reading.note("dropped", listed(f"column {at + grid.first_column}" for at in sorted(left_out)), False)
    if labels is None and grid.labels is not None:
        reading.refuse("label", origin=grid.origin, nature=grid.nature)
        labels = cells.parse(grid.labels, cells.Notation(not_missing=options.not_missing))
    if labels is None:
        if options.label is None:
            raise _without_labels(matrix, grid.origin, reading)
        left_out.add(at := _position(grid, "label", options.label))
        labels = _column(matrix, at, grid)
        reading.note("label", labels.column.title, guessed=False)
    if weights is None and options.weights_name:
        at = _position(grid, "weights", options.weights_name)
        if options.label and labels.column.number == at + grid.first_column and not options.labels:
            raise InputError(f"{grid.origin}: {labels.column.title} cannot be both the label and the weights")
        left_out.add(at)
        weights = _column(matrix, at, grid)
    matrix = without_columns(matrix, sorted(left_out))
    if matrix.shape[1] == 0:
        raise InputError(f"{grid.origin} has no features")
    keep = gaps.rows_kept([], labels, reading, _gaps(matrix, grid, sorted(left_out)))
    matrix = matrix if keep.all() else matrix[np.flatnonzero(keep)]
    kept_weights = row_weights.checked(weights, keep, reading) if weights else None
    found = reading.dataset(matrix, labels.labels()[keep], grid.nature)
    return replace(found, weights=kept_weights, layout=GridLayout(grid.matrix.shape[1], grid.first_column))


def _column(matrix: Matrix, at: int, grid: Grid) -> cells.Parsed:
    values = arrow_cells(dense(matrix[:, at : at + 1]).ravel())
    return cells.parse(Column(values, grid.origin, number=at + grid.first_column, role="label"))


def _checked(grid: Grid) -> Matrix:
    matrix = grid.matrix
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{grid.origin}: the features are of type {matrix.dtype}, not real numbers")
    check_features(matrix.shape[1], grid.origin)
    check_memory(8 * matrix.size + 16 * matrix.shape[0], grid.origin)
    return canonical(matrix, grid.origin)


def _position(grid: Grid, option: str, given: str) -> int:
    width, first = int(grid.matrix.shape[1]), grid.first_column
    number = int(given) if re.fullmatch(r"-?[0-9]{1,9}", given) else first + width
    if 0 <= (position := number + (width if number < 0 else -first)) < width:
        return position
    numbers = f"They are numbered from {first} to {first + width - 1}"
    raise InputError(f"{grid.origin}: {option}={given} names no column. {numbers}")


def _gaps(matrix: Matrix, grid: Grid, left_out: list[int]) -> gaps.Gaps | None:
    if matrix.dtype.kind != "f" or np.isfinite(stored(matrix)).all():
        return None
    where: tuple[NDArray[np.integer], ...] = np.nonzero(~np.isfinite(stored(matrix)))
    values = stored(matrix)[where]
    if not isinstance(matrix, np.ndarray):
        where = np.searchsorted(matrix.indptr, where[0], "right") - 1, matrix.indices[where]
    rows, columns = where

    def cell(entry: np.integer) -> str:
        position = int(columns[entry])
        for at in left_out:
            position += at <= position
        return f"{grid.origin}, row {rows[entry] + 1}, column {position + grid.first_column}"

    first = np.isinf(values).argmax()
    if np.isinf(values[first]):
        raise InputError(f"{cell(first)}: '{values[first]}' is not a finite number")
    return gaps.Gaps(rows, lambda row: f"{cell(rows.searchsorted(row))}: 'nan' marks a missing value", "mean")


def _without_labels(matrix: Matrix, origin: str, reading: Reading) -> InputError:
    """Proposes the last column, unless it is constant or only the first suits the loss."""
    cause = f"{origin} has no labels: give them with labels=, or their column with label="
    first, last = dense(matrix[:, :1]), dense(matrix[:, -1:])
    if reading.suits_loss(first) and not reading.suits_loss(last):
        return Obstacle(cause, label="1")
    return Obstacle(cause, label="-1") if len(np.unique(last)) > 1 else InputError(cause)
