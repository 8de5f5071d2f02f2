"""Finds out how a table is laid out in a text: its separator, its header and its first row of data.

`detect` splits the first rows with each separator, and takes the one that explains them best.
`HeaderDetector` then compares the top lines with the columns below them.
"""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from sgbench import InputError
from sgbench_problems.data.readers.cells import NUMBER, folded, is_number
from sgbench_problems.data.readers.options import LABEL_NAMES, MISSING, FixableError

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
"""In the order that settles a tie. A space stands for any run of spaces and tabs."""
COMMENT = re.compile(r"[ \t]*(?:#+|%+|//)(?:[ \t].*|$)", re.MULTILINE)
QUOTED = r'"(?:[^"]++|"")*+"'
_SAMPLE_RECORDS = 300
_SAMPLE_BYTES = 2**18


@dataclass(frozen=True)
class TextRow:
    """One row of a table's text. It spans several lines where a quoted cell holds a line break."""

    number: int
    """Of its first line."""
    text: str
    separator: str

    @cached_property
    def written(self) -> list[str]:
        """The cells with their quotes."""
        if self.separator == " ":
            return re.findall(rf"{QUOTED}(?![^ \t])|[^ \t]+", self.text)
        if '"' not in self.text:
            return self.text.split(self.separator)
        return re.findall(
            rf" *+({QUOTED} *|[^{self.separator}]*)[{self.separator}]", self.text + self.separator
        )

    @cached_property
    def cells(self) -> list[str]:
        return [_unquoted(cell.strip()) for cell in self.written]

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def numbers(self) -> list[str]:
        return [cell for cell in self.cells if is_number(cell)]

    @property
    def has_open_quote(self) -> bool:
        return any(cell[:1] == '"' and not re.fullmatch(f"{QUOTED} *", cell) for cell in self.written)


def _unquoted(cell: str) -> str:
    if len(cell) >= 2 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def offset(text: bytes, line: int) -> int:
    """The byte at which a line starts."""
    return sum(map(len, islice(io.BytesIO(text), min(line - 1, len(text)))))


def records(text: bytes, separator: str, number: int = 1, start: int = 0) -> Iterator[TextRow]:
    """The records that are not blank, from the byte `start` on. The line there has the given `number`."""
    edge = " \t" if separator == " " else separator
    cell = rf"(?> *{QUOTED} *?(?=[{edge}\n])|[^{edge}\n]*)"
    pattern = rf'(?m)(?:[^"\n]*+|{COMMENT.pattern}|(?:{cell}[{edge}])*+{cell})\n\n*+'
    for found in re.compile(pattern.encode()).finditer(text, start):
        line = found[0].decode()
        if line.strip():
            yield TextRow(number, line.rstrip("\n"), separator)
        number += line.count("\n")


@dataclass(frozen=True)
class TextLayout:
    """How a table is laid out in its text. Lines count from 1."""

    separator: str
    names: Sequence[str]
    """One for each column; empty where it has none."""
    header_line: int | None
    first_line: int
    """Of the data."""
    skipped: Sequence[int]
    """The lines of titles, comments and counts."""
    starts_oddly: bool = False
    """Whether the first row is so unlike the rest that it may be a header or a line of counts."""


def detect(text: bytes, origin: str, header: int | None, separators: Sequence[str]) -> TextLayout:
    """`header` is the header's line, 0 if there is none, and None to find out."""
    start = offset(text, header or 1)
    samples = (_sample(records(text, separator, header or 1, start)) for separator in separators)
    sample = max(samples, key=lambda sample: _fit(_rows(sample)))
    if header and not (sample and sample[0].number == header):
        raise InputError(f"{origin}: header={header}, but that line is empty or past the end")
    lines = _rows(sample)
    if not lines:
        raise InputError(f"{origin} has no rows of data")
    separator, width = lines[0].separator, _usual_width(lines)
    # A first line that holds the right counts is skipped, unless it also looks like the last row.
    counts = not header and _holds_counts(lines[0], width, text)
    if counts and [*map(is_number, lines[0].filled)] != [*map(is_number, lines[-1].filled)]:
        lines, counts = lines[1:], False
    detector = HeaderDetector(
        [line.cells for line in lines if len(line.cells) == width] or [[""] * width], origin
    )

    def headed_by(line: TextRow) -> TextLayout:
        skipped = [other.number for other in sample if other.number < line.number]
        below = line.number + line.text.count("\n") + 1
        return TextLayout(separator, detector.names(line), line.number, below, skipped)

    if header:
        return headed_by(_uncommented(sample[0]))
    top = next((line for line, below in pairwise(lines) if not detector.is_title(line, below)), lines[-1])
    if header is None and detector.is_header(top):
        return headed_by(top)
    # With no header below it, what looked like a title may be a row with empty cells.
    top = next(line for line in lines if line is top or detector.could_be_row(line))
    above = [line for line in sample if line.number < top.number]
    if header is None and above:
        line = _uncommented(above[-1])
        if detector.is_odd_header(line, top, is_comment=bool(COMMENT.match(above[-1].text))):
            return headed_by(line)
    odd = header is None and (counts or detector.starts_oddly())
    return TextLayout(separator, [""] * width, None, top.number, [line.number for line in above], odd)


def _sample(found: Iterable[TextRow]) -> list[TextRow]:
    """The first records, enough to judge the layout by."""
    sample, count, size = [], 0, 0
    for record in found:
        sample.append(record)
        if not COMMENT.match(record.text):
            count, size = count + 1, size + len(record.text)
        if count >= _SAMPLE_RECORDS or (size >= _SAMPLE_BYTES and count >= 20):
            break
    return sample


def _rows(found: Iterable[TextRow]) -> list[TextRow]:
    return [record for record in found if not COMMENT.match(record.text) and record.filled]


def _uncommented(line: TextRow) -> TextRow:
    return replace(line, text=re.sub(r"^\s*[#%]+\s", "", line.text))


def _holds_counts(line: TextRow, width: int, text: bytes) -> bool:
    """Whether the line gives the number of rows, and then perhaps of features, as in `150,4,setosa,…`."""
    counts = [float(cell) if re.fullmatch(NUMBER, cell) else 0 for cell in line.filled[:2]]
    # The width may include the label, and an empty column at the end.
    if counts[0] < 2 or counts[0] % 1 or not all(0 <= width - count <= 2 for count in counts[1:]):
        return False
    rows = sum(len(_rows([record])) for record in records(text, line.separator)) - 1
    return rows - counts[0] in (0, 1)  # a header may follow


def _usual_width(lines: Sequence[TextRow]) -> int:
    counts = Counter(len(line.cells) for line in lines)
    return max(counts, key=lambda width: (counts[width], width))


def _fit(lines: Sequence[TextRow]) -> float:
    """How well a separator explains the text: by records of one width, and by cells that are numbers."""
    if not lines:
        return 0.0
    width = _usual_width(lines)
    usual = [line for line in lines if len(line.cells) == width]
    cells = [cell for line in usual for cell in line.filled[:200]]
    regular_share = len(usual) / len(lines)
    if width == 1:
        return regular_share * 0.5
    return regular_share * (1 + sum(map(is_number, cells)) / len(cells))


class HeaderDetector:
    """Tells titles, a header and the first row apart, by what the columns are like further down.

    `rows` are the cells of the first records that have the table's width, which may include the header.
    """

    def __init__(self, rows: Sequence[list[str]], origin: str) -> None:
        self._rows, self._origin = rows, origin
        self._size, self._width = len(rows), len(rows[0])
        columns = [[folded(cell) for cell in cells] for cells in zip(*rows, strict=True)]
        self._columns = [[cell for cell in cells if cell not in MISSING] for cells in columns]
        self._numeric = [2 * sum(map(is_number, cells)) >= len(cells) > 0 for cells in self._columns]
        self._used = sum(map(bool, self._columns))
        self._reach = max(at + 1 for at, cells in enumerate(columns) if any(cells) or at == 0)
        """The width without the empty columns that a separator at the end of each row makes."""

    def is_title(self, line: TextRow, below: TextRow) -> bool:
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

    def could_be_row(self, line: TextRow) -> bool:
        typed_alike = all(is_number(cell) == numeric for cell, numeric in self._kinds(line) if cell)
        return typed_alike and len(line.filled) > 1 and (len(line.cells) == self._width or bool(line.numbers))

    def is_header(self, line: TextRow) -> bool:
        if len(line.cells) != self._width:
            return False
        if self._size == 1:
            return not line.numbers
        words = [at for at, cell in enumerate(line.cells) if cell and not self._numeric[at]]
        # A word that recurs below suggests data. One that is new to a column of few values, a name.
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
        has_unnamed_index = not line.cells[0]
        if counts_up and len(numbers) >= (3 if has_unnamed_index else 4):
            return True
        has_fractions = any(re.search("[.,]", cell) for cells in self._columns for cell in cells)
        if (counts_up and has_fractions) or (new and not old and self._size >= 10):
            raise self._unclear(line, "a header or data")
        return False

    def is_odd_header(self, line: TextRow, top: TextRow, is_comment: bool) -> bool:
        """Whether the line above the data holds the names after all.

        numpy.savetxt makes a comment of them, and R gives no name to its column of row names.
        """
        if line.numbers or len(line.filled) < 2:
            return False
        if len(line.filled) != self._reach - 1 or not self._has_row_names():
            return len(line.filled) == self._reach
        first = self._columns[0]
        start = 1 if first[0] == "1" else 0
        counts_up = first[1:] == [str(start + at) for at in range(1, self._size)]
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

    def names(self, header: TextRow) -> list[str]:
        """A header that does not fit the rows is left as it is, and the first row is refused."""
        names = header.cells[: self._width] if not any(header.cells[self._width :]) else header.cells
        if len(names) == self._reach - 1 and self._has_row_names():
            names = ["", *names]
        return names + [""] * (self._width - len(names)) if len(names) >= self._reach else names

    def _kinds(self, line: TextRow) -> list[tuple[str, bool]]:
        return list(zip(line.cells, self._numeric, strict=False))

    def _recurs(self, at: int, line: TextRow) -> bool:
        """Whether another row has the same cell in that column."""
        itself = 1 if len(line.cells) == self._width else 0
        return self._columns[at].count(folded(line.cells[at])) > itself

    def _names_numbers(self, line: TextRow) -> bool:
        """Whether there are words above all the columns of numbers, an unnamed index aside."""
        above = [cell for cell, numeric in self._kinds(line) if numeric and folded(cell) not in MISSING]
        return bool(above) and not any(map(is_number, above))

    def _has_few_values(self, at: int) -> bool:
        return 0 <= 2 * (len(set(self._columns[at])) - 1) < self._size

    def _has_row_names(self) -> bool:
        first = self._columns[0]
        return len(set(first)) == self._size and (not self._numeric[0] or all(map(str.isdecimal, first)))

    def _unclear(self, line: TextRow, choices: str) -> FixableError:
        remedy = f"Say header={line.number}, or header=0 if there is none"
        return FixableError(
            f"{self._origin}, line {line.number}: this may be {choices}. {remedy}", header=line.number
        )


def _value(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan
