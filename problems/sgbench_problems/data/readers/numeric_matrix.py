"""Makes a `Dataset` of a matrix of numbers, whose columns go by number. A sparse matrix stays sparse."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, MatrixSchema
from sgbench_problems.data.readers import cells, missing_values
from sgbench_problems.data.readers.objects import arrow_cells
from sgbench_problems.data.readers.options import FixableError, ReadContext
from sgbench_problems.data.readers.raw import RawColumn, RawMatrix
from sgbench_problems.data.wording import listed
from sgbench_problems.limits import check_features, check_memory
from sgbench_problems.matrices import Matrix, canonical, dense, stored, without_columns


def dataset(
    raw: RawMatrix,
    labels: cells.ParsedColumn | None,
    context: ReadContext,
    weights: cells.ParsedColumn | None = None,
) -> Dataset:
    """Choose the rows and columns. `labels` and `weights` are given if the matrix lacks them."""
    options, matrix = context.options, _checked(raw)
    context.refuse("categorical", "numeric", origin=raw.origin, source_type=raw.source_type)
    left_out = {_position(raw, "drop", name) for name in options.drop}
    context.note("dropped", listed(f"column {at + raw.first_column}" for at in sorted(left_out)), False)
    if labels is None and raw.labels is not None:
        context.refuse("label", origin=raw.origin, source_type=raw.source_type)
        labels = cells.parse(raw.labels, cells.Notation(not_missing=options.not_missing))
    if labels is None:
        if options.label is None:
            raise _without_labels(matrix, raw.origin, context)
        at = _position(raw, "label", options.label)
        left_out.add(at)
        labels = _column(matrix, at, raw)
        context.note("label", labels.column.title, guessed=False)
    if weights is None and options.weights_name:
        at = _position(raw, "weights", options.weights_name)
        if options.label and labels.column.number == at + raw.first_column and not options.labels:
            raise InputError(f"{raw.origin}: {labels.column.title} cannot be both the label and the weights")
        left_out.add(at)
        weights = _column(matrix, at, raw)
    matrix = without_columns(matrix, sorted(left_out))
    if matrix.shape[1] == 0:
        raise InputError(f"{raw.origin} has no features")
    keep = missing_values.rows_kept([], labels, context, _missing_cells(matrix, raw, sorted(left_out)))
    matrix = matrix if keep.all() else matrix[np.flatnonzero(keep)]
    kept_weights = cells.as_weights(weights, keep, context) if weights else None
    found = context.dataset(matrix, labels.labels()[keep], raw.source_type)
    return replace(found, weights=kept_weights, schema=MatrixSchema(raw.matrix.shape[1], raw.first_column))


def _column(matrix: Matrix, at: int, raw: RawMatrix) -> cells.ParsedColumn:
    values = arrow_cells(dense(matrix[:, at : at + 1]).ravel())
    return cells.parse(RawColumn(values, raw.origin, number=at + raw.first_column, role="label"))


def _checked(raw: RawMatrix) -> Matrix:
    matrix = raw.matrix
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{raw.origin}: the features are of type {matrix.dtype}, not real numbers")
    check_features(matrix.shape[1], raw.origin)
    check_memory(8 * matrix.size + 16 * matrix.shape[0], raw.origin)
    return canonical(matrix, raw.origin)


def _position(raw: RawMatrix, option: str, given: str) -> int:
    width, first = int(raw.matrix.shape[1]), raw.first_column
    if re.fullmatch(r"-?[0-9]{1,9}", given):
        number = int(given)
        position = width + number if number < 0 else number - first
        if 0 <= position < width:
            return position
    numbers = f"They are numbered from {first} to {first + width - 1}"
    raise InputError(f"{raw.origin}: {option}={given} names no column. {numbers}")


def _missing_cells(matrix: Matrix, raw: RawMatrix, left_out: list[int]) -> missing_values.MissingCells | None:
    """The matrix's NaNs, if it has any. An infinity is refused."""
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
            if at <= position:
                position += 1
        return f"{raw.origin}, row {rows[entry] + 1}, column {position + raw.first_column}"

    first = np.isinf(values).argmax()
    if np.isinf(values[first]):
        raise InputError(f"{cell(first)}: '{values[first]}' is not a finite number")
    return missing_values.MissingCells(
        rows, lambda row: f"{cell(rows.searchsorted(row))}: 'nan' marks a missing value", "mean"
    )


def _without_labels(matrix: Matrix, origin: str, context: ReadContext) -> InputError:
    """Proposes the last column, unless it is constant or only the first suits the loss."""
    cause = f"{origin} has no labels: give them with labels=, or their column with label="
    first, last = dense(matrix[:, :1]), dense(matrix[:, -1:])
    if context.suits_loss(first) and not context.suits_loss(last):
        return FixableError(cause, label="1")
    return FixableError(cause, label="-1") if len(np.unique(last)) > 1 else InputError(cause)
