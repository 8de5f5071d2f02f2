"""A report in the terminal. No string passes through rich's markup, so brackets stay text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console

from sgbench._definitions.formulas import as_unicode
from sgbench._definitions.wording import DIGIT_SPACE, POINT_SPACE
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.report.document import (
    BREAKS,
    Block,
    Column,
    Command,
    Heading,
    Paragraph,
    Table,
    in_ascii,
    text_widths,
)
from sgbench._reporting.report.text_plot import text_plot


def _wrap(text: str, width: int) -> list[str]:
    """Breaks at spaces, but not after a flag; and, in a label that is too long, at a bracket or comma.

    A word that is longer than the line stays whole.
    """
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in re.findall(r"(?:-[pm] )?(?: = |\S)+ *", text):
        pieces = [word] if cell_len(word.rstrip()) <= width else BREAKS.split(word)
        for piece in pieces:
            if cell_len((lines[-1] + piece).rstrip()) <= width:
                lines[-1] += piece
            else:
                lines.append(piece)
    return [line.rstrip() for line in lines if line.strip()]


def _row(
    cells: Sequence[list[str]], columns: Sequence[Column], widths: Sequence[int], gap: int
) -> Iterator[str]:
    for texts in zip_longest(*cells, fillvalue=""):
        padded = (
            text + " " * (width - cell_len(text)) if column.is_text else " " * (width - cell_len(text)) + text
            for text, column, width in zip(texts, columns, widths, strict=True)
        )
        yield (" " * gap).join(padded).rstrip()


def _starred(column: Column) -> Column:
    """A star in place of bold type, which a pipe or a log would lose."""
    if not column.bold:
        return column
    return replace(
        column, cells=[f"*{cell}" if at in column.bold else cell for at, cell in enumerate(column.cells)]
    )


class _Page:
    """Lays tables out itself: rich's take a millisecond a row, and cut labels short where they are tight."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._unicode = console.encoding.startswith("utf")

    def _text(self, text: str) -> str:
        text = as_unicode(text).replace(DIGIT_SPACE, " ").replace(POINT_SPACE, " ")
        return text if self._unicode else in_ascii(text)

    def _lines(self, lines: Iterable[str], style: str = "") -> None:
        self._console.out("\n".join(lines), style=style, highlight=False)

    def _prose(self, text: str, style: str = "") -> None:
        self._lines(_wrap(self._text(text), self._console.width), style)

    def _table(self, table: Table) -> None:
        self._prose(table.title, "bold")
        starred = replace(table, columns=list(map(_starred, table.columns)))
        for number, columns in enumerate(starred.pieces(self._console.width, 2, lambda column: column.width)):
            if number:
                self._lines([""])
            self._columns(
                [Column(self._text(c.title), list(map(self._text, c.texts)), c.is_text) for c in columns]
            )
        if table.note:
            self._prose(table.note.replace("Bold:", "*:") if starred != table else table.note, "dim")

    def _columns(self, columns: Sequence[Column]) -> None:
        width = self._console.width
        is_prose = any(column.width > width / 2 and " " in column.cells[0] for column in columns)
        gap = 2 if is_prose or sum(column.width + 2 for column in columns) - 2 <= width else 1
        widths = text_widths(columns, width, gap)
        titles = [_wrap(column.title, size) for column, size in zip(columns, widths, strict=True)]
        depth = max(map(len, titles))
        self._lines(_row([[""] * (depth - len(title)) + title for title in titles], columns, widths, gap))
        self._lines([self._text("─") * (sum(widths) + gap * (len(widths) - 1))], "dim")
        rows = zip(*(column.cells for column in columns), strict=True)
        self._lines(
            line for row in rows for line in _row(list(map(_wrap, row, widths)), columns, widths, gap)
        )

    def show(self, block: Block | Chart) -> None:
        match block:
            case Heading(text, level):
                self._prose(text, "bold")
                self._lines([self._text("=" if level == 1 else "─") * self._console.width], "bold")
            case Command(text):
                self._lines([self._text(text)])
            case Paragraph(text):
                self._prose(text)
            case Table():
                self._table(block)
            case Chart():
                for line in text_plot(block, self._console.width, self._unicode):
                    if line.style:
                        self._prose(line.plain, str(line.style))
                    else:
                        self._console.print(line, soft_wrap=True)


def render(blocks: Iterable[Block | Chart], console: Console) -> None:
    page, follows = _Page(console), False
    for block in blocks:
        if follows:
            console.out("")
        page.show(block)
        follows = not isinstance(block, Heading)
