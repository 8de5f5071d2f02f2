"""A report as GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable
from itertools import zip_longest
from urllib.parse import quote

from sgbench._definitions import formulas
from sgbench._definitions.wording import one_line
from sgbench._reporting.report.document import Block, Column, Command, Heading, Paragraph, Picture, Table

# An underscore between two letters or digits starts no emphasis.
_SPECIAL = re.compile(r"[\\`*\[\]<>|~$&#]|(?<![^\W_])_|_(?![^\W_])")


def escape(text: str) -> str:
    def of_formula(formula: str) -> str:
        # A bar would end a table's cell, and an angle would start a tag.
        for sign, command in (("\\|", "Vert"), ("|", "vert"), ("<", "lt"), (">", "gt")):
            formula = formula.replace(sign, f"\\{command}{{}}")
        return formulas.in_dollars(formula)

    return formulas.converted(text, lambda plain: _SPECIAL.sub(r"\\\g<0>", one_line(plain)), of_formula)


def _paragraph(text: str) -> str:
    """Keeps the first word from starting a list, and dashes from making a rule."""
    return re.sub(r"^(\d*)([-+]|(?<=\d)[.)])(?= |$|--)", r"\1\\\2", escape(text.strip()))


def _cells(column: Column) -> list[str]:
    cells = [escape(cell).strip() for cell in column.cells]
    cells = [f"**{cell}**" if at in column.bold else cell for at, cell in enumerate(cells)]
    return [f"{cell} {escape(tail)}".strip() for cell, tail in zip_longest(cells, column.tails, fillvalue="")]


def _table(table: Table) -> str:
    header = [escape(column.title) for column in table.columns]
    rule = [":--" if column.is_text else "--:" for column in table.columns]
    rows = zip(*map(_cells, table.columns), strict=True)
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
        case Picture(stem, number, caption):
            return f"![Figure {number}]({quote(stem.as_posix())}.png)\n\nFigure {number}. {escape(caption)}"
        case Table():
            return _table(block)


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"
