"""Missing values: refused with their place, unless `missing=` or `unlabelled=` says what to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.readers.cells import CategoryColumn, NumericColumn, ParsedColumn, distinct
from sgbench_problems.data.readers.options import FixableError, ReadContext
from sgbench_problems.data.wording import counted, quoted

_FILLINGS = {"mean": "fill in the column's mean", "category": "make it a category of its own"}


@dataclass(frozen=True)
class MissingCells:
    """The missing cells of a column, or of a whole matrix."""

    rows: NDArray[np.integer]
    """The row of each cell."""
    first: Callable[[int], str]
    """Names the first missing cell of a row."""
    filling: str
    """The value of `missing=` that fills them in."""


def rows_kept(
    features: Sequence[ParsedColumn],
    labels: ParsedColumn,
    context: ReadContext,
    in_matrix: MissingCells | None = None,
) -> NDArray[np.bool_]:
    """Which rows stay. Where the features are a matrix, `in_matrix` stands in for their columns."""
    missing, size = context.options.missing, len(labels.absent)
    labelled = _labelled_rows(labels, context)
    # Numbers come first, since their remedy, missing=mean, also fills in the columns of text.
    ordered = sorted(features, key=lambda parsed: not isinstance(parsed, NumericColumn))
    found = (
        [in_matrix] if in_matrix else [_missing_cells(parsed) for parsed in ordered if parsed.absent.any()]
    )
    counts = np.zeros(size, np.intp)
    for cells in found:
        np.add.at(counts, cells.rows, 1)
    counts[~labelled] = 0
    complete = labelled & (counts == 0)
    for cells in found:
        rows = cells.rows[labelled[cells.rows]]
        if len(rows) and missing not in ("drop", "mean", cells.filling):
            raise FixableError(
                f"{cells.first(int(rows[0]))}. Say missing={cells.filling} to {_FILLINGS[cells.filling]}, or "
                f"missing=drop to leave out {size - complete.sum()} of the {counted(size, 'row')}",
                missing=cells.filling,
            )
    if missing == "drop":
        if not complete.any():
            origin = labels.column.origin
            raise InputError(f"{origin}: every row has a missing value, so missing=drop leaves none")
        for parsed in (labels, *features):
            if mark := likely_value(parsed):
                context.warn(
                    f"missing=drop leaves out the rows with {quoted(mark)} in {parsed.column.title}: "
                    f"if that is a value like the others, say not_missing={mark}"
                )
    done = []
    if not labelled.all():
        done.append(f"{counted(int(size - labelled.sum()), 'row')} without a label left out")
    if counts.any() and missing == "drop":
        done.append(f"{counted(int(np.count_nonzero(counts)), 'incomplete row')} left out")
    elif counts.any():
        done.append(f"{counted(int(counts.sum()), 'missing cell')} filled in by missing={missing}")
    context.note("missing", ", ".join(done), guessed=False)
    return complete if missing == "drop" else labelled


def likely_value(parsed: ParsedColumn) -> str | None:
    """A mark of missing values that is more likely a category, as NA is beside EU, or beside US and UK."""
    if not isinstance(parsed, CategoryColumn) or not parsed.names or not parsed.absent.any():
        return None
    spellings, codes = distinct(parsed.column)
    for mark in spellings.take(np.unique(codes[parsed.absent])).to_pylist():
        shape = len(mark), mark.isupper()
        alike = all((len(name), name.isupper()) == shape for name in parsed.names)
        if mark.isalpha() and (alike or parsed.count == 1):
            return str(mark)
    return None


def _labelled_rows(labels: ParsedColumn, context: ReadContext) -> NDArray[np.bool_]:
    column, absent = labels.column, labels.absent
    if absent.all():
        raise InputError(f"{column.origin}: {column.title} has no value in any row, and a row needs a label")
    if not absent.any() or "drop" in (context.options.missing, context.options.unlabelled):
        return ~absent
    drop = f"unlabelled=drop to leave out {absent.sum()} of the {counted(len(absent), 'row')}"
    if mark := likely_value(labels):
        cause = f"{column.origin}: {quoted(mark)} in {column.title} may be a class, or mark a missing label"
        raise FixableError(
            f"{cause}. Say not_missing={mark} if it is a class, or {drop}", not_missing=(mark,)
        )
    row = int(absent.argmax())
    cause = f"{_missing_cells(labels).first(row)}. Say {drop}"
    if isinstance(labels, CategoryColumn) and column.text(row):
        cause += f", or not_missing={column.text(row)} if it is a class"
    raise FixableError(cause, unlabelled="drop")


def _missing_cells(parsed: ParsedColumn) -> MissingCells:
    def first(row: int) -> str:
        text = parsed.column.text(row)
        what = f"{quoted(text)} marks a missing value" if text else "the value is missing"
        return f"{parsed.column.cell(row)}: {what}"

    return MissingCells(
        np.flatnonzero(parsed.absent), first, "mean" if isinstance(parsed, NumericColumn) else "category"
    )
