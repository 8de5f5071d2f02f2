"""A report as GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from sgbench._reading.report.document import Block, Command, Heading, Paragraph, Picture, Table
from sgbench._vocabulary.wording import one_line

# An underscore between two letters or digits starts no emphasis.
_SPECIAL = re.compile(r"[\\`*\[\]<>|~$&#]|(?<![^\W_])_|_(?![^\W_])")


def escape(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", one_line(text))


def _paragraph(text: str) -> str:
    """Keeps the first word from starting a list, and dashes from making a rule."""
    return re.sub(r"^(\d*)([-+]|(?<=\d)[.)])(?= |$|--)", r"\1\\\2", escape(text.strip()))


def _table(table: Table) -> str:
    header = [escape(column.title) for column in table.columns]
    rule = [":--" if column.is_text else "--:" for column in table.columns]
    rows = zip(*(map(escape, column.cells) for column in table.columns), strict=True)
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"**{escape(table.title)}**\n\n{lines}" + (f"\n\n{_paragraph(table.note)}" if table.note else "")


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {escape(text)}"
        case Command(text):
            return f"    {one_line(text)}"
        case Paragraph(text):
            return _paragraph(text)
        case Picture(stem, caption):
            return f"![{escape(caption)}]({quote(stem.as_posix())}.png)"
        case Table():
            return _table(block)


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"
