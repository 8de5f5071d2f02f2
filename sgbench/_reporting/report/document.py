"""A report, before it takes a format. Its text is plain, but for the formulas of names."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sgbench._definitions.formulas import GREEK, as_unicode, words_of

_SIGNS = {"–": "-", "−": "-", "∞": "inf", "±": "+-", "×": "x", "─": "-", "…": "..."}
_PLAIN = str.maketrans(_SIGNS | {letter: name for name, letter in GREEK.items()})
BREAKS = re.compile(r"(?=\[)|(?<=[,/])")
"""Where a label that is too long for its line may break."""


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
    tails: Sequence[str] = ()
    """What follows each number, such as its ± sd. The numbers stay in line whatever its length."""
    bold: Collection[int] = ()
    order: Sequence[float] = ()
    """What a page sorts the rows by, where that is not the first number in the cell."""
    links_figures: bool = False
    """Whether its cells are lists of figures' numbers."""

    @property
    def texts(self) -> list[str]:
        """Each cell with its tail, for a format that cannot align the two."""
        longest = max(map(len, self.tails), default=0)
        if not longest:
            return list(self.cells)
        return [f"{cell} {tail.ljust(longest)}" for cell, tail in zip(self.cells, self.tails, strict=True)]

    @property
    def width(self) -> int:
        return max(len(as_unicode(text)) for text in (*words_of(self.title), *self.texts))

    @property
    def least_width(self) -> int:
        """At which no word is broken."""
        if not self.is_text:
            return self.width
        words = map(as_unicode, words_of(" ".join([self.title, *self.cells])))
        return max((len(piece) for word in words for piece in BREAKS.split(word)), default=0)


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    note: str = ""
    stubs: int = 0
    """How many of its first columns name the rows, where it may be cut into several that each repeat them."""
    label: str = ""
    """For LaTeX's references."""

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

    def pieces(self, width: int, gap: int, width_of: Callable[[Column], float]) -> Iterator[list[Column]]:
        """Its columns, in as few tables of about equal width as fit."""
        columns = self.fitted(width, gap)
        stubs, rest = columns[: self.stubs], columns[self.stubs :]
        for count in range(1, len(rest) + 1):
            size = -(-len(rest) // count)
            pieces = [stubs + rest[start : start + size] for start in range(0, len(rest), size)]
            widest = max(sum(width_of(column) + gap for column in piece) - gap for piece in pieces)
            if widest <= width or size == 1 or not stubs:
                yield from pieces
                return
        yield columns


@dataclass(frozen=True)
class Picture:
    """A figure's files, without their suffix."""

    stem: Path
    number: int
    caption: str


Block = Heading | Paragraph | Table | Picture


def text_widths(columns: Sequence[Column], width: int, gap: int) -> list[int]:
    """Each column's width, with the widest text columns narrowed until the table fits."""
    widths = [column.width for column in columns]
    roomy = [max(size, len(as_unicode(column.title))) for size, column in zip(widths, columns, strict=True)]
    if sum(roomy) + gap * (len(roomy) - 1) <= width:
        return roomy
    least = [column.least_width for column in columns]
    for _ in range(sum(widths) + gap * (len(widths) - 1) - width):
        if narrowable := [at for at in range(len(columns)) if widths[at] > least[at]]:
            widths[max(narrowable, key=widths.__getitem__)] -= 1
    return widths


def in_ascii(text: str) -> str:
    """Spells out the signs that reports use."""
    return text.translate(_PLAIN)
