"""A report, before it takes a format. All of its text is plain: each format escapes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sgbench._reading.figures.words import GREEK

_SIGNS = {"–": "-", "−": "-", "∞": "inf", "±": "+-", "×": "x", "─": "-", "…": "..."}
_PLAIN = str.maketrans(_SIGNS | {letter: name for name, letter in GREEK.items()})


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Command(Paragraph):
    """A line to paste into a shell, which no format may break or reword."""


@dataclass(frozen=True)
class Column:
    """Text wraps and numbers do not. An optional column gives way where the page is narrow."""

    title: str
    cells: Sequence[str]
    is_text: bool = False
    optional: bool = False

    @property
    def width(self) -> int:
        return max(map(len, [*self.title.split(), *self.cells]))


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    note: str = ""

    @classmethod
    def of_rows(
        cls,
        title: str,
        titles: Sequence[str],
        rows: Iterable[Sequence[str]],
        texts: Sequence[str],
        note: str = "",
    ) -> Table:
        """`texts` are the titles of the columns of text."""
        columns = zip(titles, zip(*rows, strict=True), strict=True)
        return cls(title, [Column(name, cells, name in texts) for name, cells in columns], note)

    def fitted(self, width: int, gap: int) -> list[Column]:
        """The columns, less the last optional ones where they would make text wrap."""
        columns = list(self.columns)
        for column in reversed(self.columns):
            if column.optional and sum(kept.width + gap for kept in columns) - gap > width:
                columns.remove(column)
        return columns


@dataclass(frozen=True)
class Picture:
    """A figure's files, without their suffix."""

    stem: Path
    caption: str


Block = Heading | Paragraph | Table | Picture


def reworded(block: Block, change: Callable[[str], str]) -> Block:
    if isinstance(block, Table):
        columns = [replace(column, cells=list(map(change, column.cells))) for column in block.columns]
        return replace(block, columns=columns, note=change(block.note))
    return Paragraph(change(block.text)) if type(block) is Paragraph else block


def text_widths(columns: Sequence[Column], width: int, gap: int, least: int = 12) -> list[int]:
    """Each column's width, with the widest text columns narrowed until the table fits."""
    roomy = [max(column.width, len(column.title)) for column in columns]
    if sum(roomy) + gap * (len(roomy) - 1) <= width:
        return roomy
    widths = [column.width for column in columns]
    texts = [i for i, column in enumerate(columns) if column.is_text]
    for _ in range(sum(widths) + gap * (len(widths) - 1) - width if texts else 0):
        widest = max(texts, key=widths.__getitem__)
        if widths[widest] <= least:
            break
        widths[widest] -= 1
    return widths


def in_ascii(text: str) -> str:
    """Spells out the signs that reports use."""
    return text.translate(_PLAIN)
