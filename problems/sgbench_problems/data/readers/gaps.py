"""Missing values: refused with their place, unless `missing=` or `unlabelled=` says what to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.readers.cells import Numbers, Parsed, Words, distinct
from sgbench_problems.data.readers.options import Obstacle
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import counted, quoted

_FILLINGS = {"mean": "fill in the column's mean", "category": "make it a category of its own"}


@dataclass(frozen=True)
class Gaps:
    """The missing cells of a column, or of a whole matrix."""

    rows: NDArray[np.integer]
    """The row of each cell."""
    first: Callable[[int], str]
    """Names the first missing cell of a row."""
    filling: str
    """The value of `missing=` that fills them in."""


def rows_kept(
    features: Sequence[Parsed], labels: Parsed, reading: Reading, in_matrix: Gaps | None = None
) -> NDArray[np.bool_]:
    missing, size = reading.options.missing, len(labels.absent)
    labelled = _labelled_rows(labels, reading)
    # Numbers come first: what mends their gaps also makes a category of those in text, which has no mean.
    ordered = sorted(features, key=lambda parsed: not isinstance(parsed, Numbers))
    found = [in_matrix] if in_matrix else [_gaps(parsed) for parsed in ordered if parsed.absent.any()]
    counts = np.zeros(size, np.intp)
    for gaps in found:
        np.add.at(counts, gaps.rows, 1)
    counts[~labelled] = 0
    complete = labelled & (counts == 0)
    for gaps in found:
        rows = gaps.rows[labelled[gaps.rows]]
        if len(rows) and missing not in ("drop", "mean", gaps.filling):
            raise Obstacle(
                f"{gaps.first(int(rows[0]))}. Say missing={gaps.filling} to {_FILLINGS[gaps.filling]}, or "
                f"missing=drop to leave out {size - complete.sum()} of the {counted(size, 'row')}",
                missing=gaps.filling,
            )
    if missing == "drop":
        if not complete.any():
            origin = labels.column.origin
            raise InputError(f"{origin}: every row has a missing value, so missing=drop leaves none")
        _doubt_marks([labels, *features], reading)
    done = []
    if not labelled.all():
        done.append(f"{counted(int(size - labelled.sum()), 'row')} without a label left out")
    if counts.any() and missing == "drop":
        done.append(f"{counted(int(np.count_nonzero(counts)), 'incomplete row')} left out")
    elif counts.any():
        done.append(f"{counted(int(counts.sum()), 'missing cell')} filled in by missing={missing}")
    reading.note("missing", ", ".join(done), guessed=False)
    return complete if missing == "drop" else labelled


def likely_value(parsed: Parsed) -> str | None:
    """A mark of missing values that is more likely a category, as NA is beside EU, or beside US and UK."""
    if not isinstance(parsed, Words) or not parsed.names or not parsed.absent.any():
        return None
    spellings, codes = distinct(parsed.column)
    for mark in spellings.take(np.unique(codes[parsed.absent])).to_pylist():
        shape = len(mark), mark.isupper()
        alike = all((len(name), name.isupper()) == shape for name in parsed.names)
        if mark.isalpha() and (alike or parsed.count == 1):
            return str(mark)
    return None


def _labelled_rows(labels: Parsed, reading: Reading) -> NDArray[np.bool_]:
    column, absent = labels.column, labels.absent
    if absent.all():
        raise InputError(f"{column.origin}: {column.title} has no value in any row, and a row needs a label")
    if not absent.any() or "drop" in (reading.options.missing, reading.options.unlabelled):
        return ~absent
    drop = f"unlabelled=drop to leave out {absent.sum()} of the {counted(len(absent), 'row')}"
    if mark := likely_value(labels):
        cause = f"{column.origin}: {quoted(mark)} in {column.title} may be a class, or mark a missing label"
        raise Obstacle(f"{cause}. Say not_missing={mark} if it is a class, or {drop}", not_missing=(mark,))
    row = int(absent.argmax())
    cause = f"{_gaps(labels).first(row)}. Say {drop}"
    if isinstance(labels, Words) and column.text(row):
        cause += f", or not_missing={column.text(row)} if it is a class"
    raise Obstacle(cause, unlabelled="drop")


def _doubt_marks(columns: Sequence[Parsed], reading: Reading) -> None:
    for parsed in columns:
        if mark := likely_value(parsed):
            reading.doubts.append(
                f"missing=drop leaves out the rows with {quoted(mark)} in {parsed.column.title}: if that is "
                f"a value like the others, say not_missing={mark}"
            )


def _gaps(parsed: Parsed) -> Gaps:
    def first(row: int) -> str:
        text = parsed.column.text(row)
        what = f"{quoted(text)} marks a missing value" if text else "the value is missing"
        return f"{parsed.column.cell(row)}: {what}"

    return Gaps(np.flatnonzero(parsed.absent), first, "mean" if isinstance(parsed, Numbers) else "category")
