"""Tables in text: CSV, TSV and their kin. Arrow splits the cells, and leaves them as text."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.readers import text_layout
from sgbench_problems.data.readers.cells import folded
from sgbench_problems.data.readers.options import ReadContext
from sgbench_problems.data.readers.raw import Cells, RawColumn, RawTable, Role
from sgbench_problems.data.readers.text_layout import COMMENT, QUOTED, SEPARATORS, offset, records
from sgbench_problems.data.wording import counted, listed, quoted


def read(
    text: bytes,
    origin: str,
    header: int | None,
    context: ReadContext,
    separators: Sequence[str] = (*SEPARATORS,),
) -> RawTable:
    """`header` is the number of the header's line, 0 if there is none, and None to find out."""
    found = text_layout.detect(text, origin, header, separators)
    cells, place = body(text, origin, found.first_line, found.separator, len(found.names))
    columns, uses = [], Counter(found.names)
    for number, (name, column) in enumerate(zip(found.names, cells, strict=True), 1):
        if name or not _blank(column).all():
            role: Role = "index" if number == 1 and not name and found.header_line else None
            columns.append(
                RawColumn(column, origin, place, name, number, role=role, shares_name=uses[name] > 1)
            )
    _refuse_totals(columns)
    said = []
    if len(separators) > 1:
        said.append(f"separated by {SEPARATORS[found.separator]}")
    said.append(f"header on line {found.header_line}" if found.header_line else "no header")
    if found.skipped:
        noun = "lines" if len(found.skipped) > 1 else "line"
        said.append(f"skipped {noun} {listed(found.skipped, 5)}")
    context.note("layout", ", ".join(said))
    if found.starts_oddly:
        other = f"if it holds names or counts, say header={found.first_line}, and otherwise header=0"
        context.warn(f"line {found.first_line} is read as data, but is unlike the rest: {other}")
    source_type = {",": "CSV file", ";": "CSV file", "\t": "TSV file"}.get(found.separator, "text table")
    return RawTable(origin, source_type, columns, semicolons=found.separator == ";")


def body(
    text: bytes, origin: str, first_line: int, separator: str, width: int
) -> tuple[list[Cells], Callable[[int], str]]:
    """The columns from `first_line` on, without the rows that are empty, and where each row is."""
    text = _unaligned(text[offset(text, first_line) :], separator)

    def is_filler(line: str) -> bool:
        return not line.replace(separator, "").strip(" \t\n\xa0\x1a") or bool(COMMENT.match(line))

    def lines() -> Iterator[int]:
        """The line that each row starts on. It is slow, but raises an error that names a faulty line."""
        for row in records(text, separator, first_line):
            where, count = f"{origin}, line {row.number}", len(row.written)
            if '"' in row.text and row.has_open_quote:
                raise InputError(f"{where}: a quote is not closed at the end of its cell")
            if count != width and not is_filler(row.text):
                cells, columns = counted(count, "cell"), counted(width, "column")
                raise InputError(f"{where}: {quoted(row.text)} has {cells}, but the table has {columns}")
            if count == width and row.filled:
                yield row.number

    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text or b"\n"),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=min(len(text) + 2, 2**26)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                invalid_row_handler=lambda row: "skip" if is_filler(row.text) else "error",
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        sound_lines = list(lines())
        raise InputError(f"{origin}: {error}" if sound_lines else f"{origin} has no rows of data") from None
    # Arrow lets a quote that is never closed swallow the rest of the file.
    if b'"' in text and any(pc.any(pc.match_substring(column, "\n")).as_py() for column in table.columns):
        list(lines())  # only for its errors
    empty = np.ones(len(table), bool)
    for column in table.columns:
        if empty.any():
            empty &= _blank(column)
    if empty.all():
        raise InputError(f"{origin} has no rows of data")
    table = table.filter(~empty) if empty.any() else table

    def place(row: int) -> str:
        line = next(islice(lines(), row, None), None)
        return f"row {row + 1}" if line is None else f"line {line}"

    return table.columns, place


def _unaligned(text: bytes, separator: str) -> bytes:
    """Remove the spaces that only align the columns, since Arrow takes every space as written."""
    cell = QUOTED.encode()
    if separator == " ":
        if b'"' in text:
            spaces = rb"(?<!\S)(%b)(?!\S)|((?<=\S)[ \t]++(?=\S))|[ \t]+" % cell
            # A quoted cell stays, spaces between cells become one, and those at a line's ends go.
            return re.sub(spaces, lambda found: found[1] or (b" " if found[2] else b""), text)
        text = re.sub(rb"  +", b" ", text.replace(b"\t", b" "))
        return text.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")
    if b' "' in text or b'" ' in text:
        edge = re.escape(separator).encode()
        text = re.sub(rb"(?m)(?:^|(?<=%b)) *(%b) *(?=%b|$)" % (edge, cell, edge), rb"\1", text)
    return text


def _blank(column: Cells) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(pc.utf8_trim_whitespace(column), ""))


def _refuse_totals(columns: Sequence[RawColumn]) -> None:
    """Refuse a last row whose first filled cell is a word such as "total", which no other row has there."""
    column = next((column for column in columns if column.text(-1)), None)
    if column is None:
        return
    word = column.text(-1)
    is_total = re.fullmatch(r"(grand )?(totals?|sum|mean|average):?", folded(word))
    if is_total and pc.sum(pc.equal(column.cells, column.cells[-1])).as_py() == 1:
        where = f"{column.origin}, {column.place(len(column.cells) - 1)}"
        raise InputError(f"{where}: the row {quoted(word)} sums up the others. Remove it")
