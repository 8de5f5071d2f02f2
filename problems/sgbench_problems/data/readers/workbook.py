"""Excel workbooks. A sheet is read as the CSV text that it stands for, with a line for each row."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO, Any

from sgbench import InputError
from sgbench_problems.data.readers.options import FixableError, ReadContext
from sgbench_problems.data.wording import listed, nearest, quoted
from sgbench_problems.limits import check_memory

_MAX_ROWS = 2**20


def text(stream: IO[bytes], origin: str, context: ReadContext) -> bytes:
    from openpyxl import load_workbook  # calamine is faster, but aborts the process on two cells far apart

    book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    sheet = _sheet(book.worksheets, origin, context.options.sheet)
    context.note("sheet", quoted(sheet.title), context.options.sheet is None and len(book.worksheets) > 1)
    rows, width = [], 0
    for number, row in enumerate(_rows(sheet, "," if context.options.decimal == "comma" else ".")):
        rows.append(row)
        if number == _MAX_ROWS:
            raise InputError(f"{origin}: the sheet is past Excel's limit of {_MAX_ROWS:,} rows")
        if len(row) > width or number % 1024 == 0:
            width = max(width, len(row))
            check_memory(64 * number * width, origin)
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in rows if row), default=0)
    lines = io.StringIO()
    writer = csv.writer(lines, lineterminator="\n")
    for row in rows:
        padded = row + [""] * (width - len(row))
        writer.writerow(padded[margin:] if row else [])
    return lines.getvalue().encode(errors="replace")


def _sheet(sheets: Sequence[Any], origin: str, given: str | None) -> Any:
    """The one with this name or number, or else the only visible one that holds a table."""
    if given is not None:
        named = [sheet for sheet in sheets if sheet.title.casefold() == given.casefold()]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == given]
        if named or numbered:
            return (named or numbered)[0]
        raise InputError(
            f"{origin}: sheet={given} names no sheet: {nearest(given, (s.title for s in sheets))}"
        )
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    tables = [sheet for sheet in shown if _holds_table(sheet)]
    if len(tables) > 1:
        names = listed(quoted(sheet.title) for sheet in tables)
        raise FixableError(
            f"{origin}: the sheets {names} all hold tables. Say sheet=NAME", sheet=tables[0].title
        )
    return (tables or shown)[0]


def _holds_table(sheet: Any) -> bool:
    """Whether two of its first 100 rows have two cells or more."""
    filled = [sum(map(bool, row)) for row in islice(_rows(sheet, "."), 100)]
    return sum(count > 1 for count in filled) > 1


def _rows(sheet: Any, decimal: str) -> Iterator[list[str]]:
    def spelled(cell: object) -> str:
        return str(cell).replace(".", decimal) if isinstance(cell, float) else " ".join(str(cell).split())

    sheet.reset_dimensions()  # some programs declare a wrong size
    for row in sheet.iter_rows(values_only=True):
        cells = ["" if cell is None else spelled(cell) for cell in row]
        yield cells if any(cells) else []
