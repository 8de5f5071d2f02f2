"""Tells a table's titles, header and first row apart, by what its columns are like further down."""

import re
from collections.abc import Sequence

import numpy as np

from sgbench_problems.data.readers.cells import folded, is_number
from sgbench_problems.data.readers.options import LABEL_NAMES, MISSING, Obstacle
from sgbench_problems.data.readers.records import Record


class Profile:
    """The columns of a sample of records, all of the table's width. A header of that width is among them."""

    def __init__(self, rows: Sequence[list[str]], origin: str) -> None:
        self._rows, self._origin = rows, origin
        self._size, self._width = len(rows), len(rows[0])
        columns = [[folded(cell) for cell in cells] for cells in zip(*rows, strict=True)]
        self._columns = [[cell for cell in cells if cell not in MISSING] for cells in columns]
        self._numeric = [2 * sum(map(is_number, cells)) >= len(cells) > 0 for cells in self._columns]
        self._used = sum(map(bool, self._columns))
        self._reach = max(at + 1 for at, cells in enumerate(columns) if any(cells) or at == 0)
        """The width without the empty columns that a separator at the end of each row makes."""

    def is_title(self, line: Record, below: Record) -> bool:
        """A title starts with words of its own, and does not fill the table's width as its rows do."""
        start, filled = line.filled[0], len(line.filled)
        if len(line.cells) == self._width and not line.cells[0]:  # names of groups of columns
            return not line.numbers and filled < self._used - 1 and self._names_numbers(below)
        if is_number(start) or folded(start) in MISSING or self._recurs(0, line):
            return False
        if len(line.cells) != self._width:
            return filled <= 2 or 2 * len(line.numbers) < filled - 1
        # Spreadsheets pad titles to the full width.
        is_short = filled == 1 or len(below.filled) <= 2
        return filled < self._used and (self._names_numbers(below) or (is_short and self._used > 2))

    def could_be_row(self, line: Record) -> bool:
        typed_alike = all(is_number(cell) == numeric for cell, numeric in self._kinds(line) if cell)
        return typed_alike and len(line.filled) > 1 and (len(line.cells) == self._width or bool(line.numbers))

    def is_header(self, line: Record) -> bool:
        if len(line.cells) != self._width:
            return False
        if self._size == 1:
            return not line.numbers
        words = [at for at, cell in enumerate(line.cells) if cell and not self._numeric[at]]
        old = sum(self._recurs(at, line) for at in words)
        names = [at for at in words if folded(line.cells[at]) not in MISSING]
        new = sum(not self._recurs(at, line) and self._has_few_values(at) for at in names)
        if self._names_numbers(line):
            return sum(self._numeric) > 1 or old <= new
        fresh = [cell for at, cell in enumerate(line.cells) if not self._recurs(at, line)]
        if any(folded(cell) in LABEL_NAMES for cell in fresh):
            return True
        numbers = line.numbers
        if not numbers:
            return not any(self._numeric) and (old < new or old == 0)
        # pandas names the columns of a plain array 0, 1, 2 …
        counts_up = len(numbers) > 1 and numbers == [str(at) for at in range(len(numbers))] and not old
        if counts_up and len(numbers) + (not line.cells[0]) > 3:
            return True
        has_fractions = any(re.search("[.,]", cell) for cells in self._columns for cell in cells)
        if (counts_up and has_fractions) or (new and not old and self._size >= 10):
            raise self._unclear(line, "a header or data")
        return False

    def is_odd_header(self, line: Record, top: Record, is_comment: bool) -> bool:
        """Whether the line above the data holds the names after all.

        numpy.savetxt makes a comment of them, and R gives no name to its column of row names.
        """
        if line.numbers or len(line.filled) < 2:
            return False
        if len(line.filled) != self._reach - 1 or not self._has_row_names():
            return len(line.filled) == self._reach
        first = self._columns[0]
        counts_up = first[1:] == [str(at + (first[0] == "1")) for at in range(1, self._size)]
        if not ((counts_up and self._size >= 10) or top.text.startswith('"') or is_comment):
            raise self._unclear(line, "a title, or a header above rows that start with their names")
        return not is_comment

    def starts_oddly(self) -> bool:
        """Whether the first row is like wavelengths or years: far off the rest, or alone in even steps."""
        columns = [cells for cells in zip(*self._rows, strict=True) if is_number(cells[0])]
        values = np.array([[_value(cell) for cell in cells] for cells in columns if len(set(cells)) > 3]).T
        if len(values) < 5:
            return False
        with np.errstate(all="ignore"):
            low, high, steps = np.fmin.reduce(values[1:]), np.fmax.reduce(values[1:]), np.diff(values)
            far = (values[0] > 2 * high - low) | (values[0] < 2 * low - high)
            even = (np.isclose(steps, steps[:, :1]) & (steps != 0)).sum(axis=1) > max(1, steps.shape[1] / 2)
        return bool(2 * far.sum() > len(far) or (even[0] and even.mean() < 0.25))

    def names(self, header: Record) -> list[str]:
        """A header that does not fit the rows is left as it is, and the first row is refused."""
        names = header.cells[: self._width] if not any(header.cells[self._width :]) else header.cells
        if len(names) == self._reach - 1 and self._has_row_names():
            names = ["", *names]
        return names + [""] * (self._width - len(names)) if len(names) >= self._reach else names

    def _kinds(self, line: Record) -> list[tuple[str, bool]]:
        return list(zip(line.cells, self._numeric, strict=False))

    def _recurs(self, at: int, line: Record) -> bool:
        itself = len(line.cells) == self._width
        return self._columns[at].count(folded(line.cells[at])) > itself

    def _names_numbers(self, line: Record) -> bool:
        """Whether there are words above all the columns of numbers, an unnamed index aside."""
        above = [cell for cell, numeric in self._kinds(line) if numeric and folded(cell) not in MISSING]
        return bool(above) and not any(map(is_number, above))

    def _has_few_values(self, at: int) -> bool:
        return 0 <= 2 * (len(set(self._columns[at])) - 1) < self._size

    def _has_row_names(self) -> bool:
        first = self._columns[0]
        return len(set(first)) == self._size and (not self._numeric[0] or all(map(str.isdecimal, first)))

    def _unclear(self, line: Record, choices: str) -> Obstacle:
        remedy = f"Say header={line.number}, or header=0 if there is none"
        return Obstacle(
            f"{self._origin}, line {line.number}: this may be {choices}. {remedy}", header=line.number
        )


def _value(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan
