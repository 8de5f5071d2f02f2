"""A report as a LaTeX document that pdflatex compiles as it is, and one table as a float for a paper."""

import math
from collections.abc import Iterable, Iterator, Sequence

from sgbench._definitions import formulas
from sgbench._definitions.tex import escape, plain
from sgbench._reporting.report.document import (
    BREAKS,
    Block,
    Column,
    Command,
    Heading,
    Paragraph,
    Picture,
    Table,
    text_widths,
)

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,textcomp,array,booktabs,float,graphicx}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\tabcolsep}{4pt}
\begin{document}
\raggedright"""
# Characters to a line of \small text, and between two columns.
_WIDTH, _GAP = 104, 2
_LINES_ON_A_PAGE = 48
# The same for a paper: a column of two, and the text of a one-column article.
_COLUMN, _ARTICLE = 50, 73
_SHORT_TITLE = 12


def _cell(text: str, wraps: bool) -> str:
    def breakable(piece: str) -> str:
        return r"\allowbreak{}".join(map(plain, BREAKS.split(piece)))

    return formulas.converted(text, breakable if wraps else plain, formulas.in_dollars)


def _alignment(column: Column) -> str:
    return "l" if column.is_text else "r"


def _header(column: Column, width: int) -> str:
    if len(formulas.as_unicode(column.title)) <= width:
        return escape(column.title)
    return (
        f"\\shortstack[{_alignment(column)}]{{"
        + r"\\".join(f"\\strut {escape(line)}" for line in _lines(column.title, width))
        + "}"
    )


def _lines(title: str, width: int) -> list[str]:
    """The title, broken between its words into lines of that width."""
    return formulas.lines_of(formulas.words_of(title), lambda line: len(formulas.as_unicode(line)) <= width)


def _pages(columns: Sequence[Column], widths: Sequence[int]) -> Iterator[list[tuple[str, ...]]]:
    """The rows, cut to pages. A longtable would do that, but needs two passes and a one-column layout."""
    page: list[tuple[str, ...]] = []
    used = 0
    for row in zip(*(column.cells for column in columns), strict=True):
        lines = max(math.ceil(len(cell) / max(width, 1)) for cell, width in zip(row, widths, strict=True))
        if page and used + lines > _LINES_ON_A_PAGE:
            yield page
            page, used = [], 0
        page.append(row)
        used += lines
    yield page


def _table(table: Table) -> str:
    columns = table.fitted(_WIDTH, _GAP)
    widths = text_widths(columns, _WIDTH, _GAP)
    wraps = [width < column.width for column, width in zip(columns, widths, strict=True)]
    layout = "".join(
        f">{{\\raggedright\\arraybackslash}}p{{{width / _WIDTH:.3f}\\linewidth}}"
        if wrap
        else _alignment(column)
        for column, width, wrap in zip(columns, widths, wraps, strict=True)
    )
    lines: list[str] = []
    for page in _pages(columns, widths):
        lines += [
            r"\begin{table}[H]\centering\small",
            f"\\caption{{{escape(table.title)}{' (continued)' if lines else ''}}}\\smallskip",
            f"\\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
            r"\toprule",
            " & ".join(map(_header, columns, (width + _GAP for width in widths))) + r" \\",
            r"\midrule",
            *(" & ".join(map(_cell, row, wraps)) + r" \\" for row in page),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    if table.note:
        lines.insert(-1, rf"\par\smallskip{{\footnotesize {escape(table.note)}\par}}")
    return "\n".join(lines)


def floating(table: Table, is_here: bool = False) -> str:
    """For `\\input`. It needs booktabs alone, and spans both columns of a page if one is too narrow."""
    pieces = list(table.pieces(_ARTICLE, _GAP, _printed_width))
    is_narrow = len(pieces) == 1 and sum(_printed_width(column) + _GAP for column in pieces[0]) <= _COLUMN
    name = "table" if is_narrow or is_here else "table*"
    lines = [
        f"\\begin{{{name}}}[{'H' if is_here else 'tbp'}]",
        f"\\caption{{{escape(f'{table.title} {table.note}'.strip())}}}",
        f"\\label{{{table.label}}}",
        r"\smallskip\centering\small\setlength{\tabcolsep}{4pt}",
        "\n\\par\\medskip\n".join(map(_tabular, pieces)),
        f"\\end{{{name}}}",
    ]
    return "\n".join(lines) + "\n"


def _printed_width(column: Column) -> float:
    """In digits, roughly, with its title broken as `_tabular` does."""
    texts = [*_lines(column.title, max(column.width, _SHORT_TITLE)), *column.texts]
    return max(
        sum(1.5 if c.isupper() or c in "mw#%&<>=@±" else 0.6 if c in " .,()[]fijlrt" else 1 for c in text)
        for text in map(formulas.as_unicode, texts)
    )


def _tabular(columns: Sequence[Column]) -> str:
    """A number and its tail stand in two columns of LaTeX, so that the digits stay in line."""
    layout, headers, cells = "", [], []
    for column in columns:
        header = _header(column, max(column.width, _SHORT_TITLE))
        texts = [escape(cell) for cell in column.cells]
        cells.append([f"\\textbf{{{text}}}" if at in column.bold else text for at, text in enumerate(texts)])
        if any(column.tails):
            layout += r"r@{\,}l"
            headers.append(f"\\multicolumn{{2}}{{c}}{{{header}}}")
            cells.append([escape(tail).replace("$ ", "$\\,") for tail in column.tails])
        else:
            layout += _alignment(column)
            headers.append(header)
    rows = [" & ".join(row) + r" \\" for row in (headers, *zip(*cells, strict=True))]
    body = [r"\toprule", rows[0], r"\midrule", *rows[1:], r"\bottomrule"]
    return "\n".join([f"\\begin{{tabular}}{{{layout}}}", *body, r"\end{tabular}"])


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"\\{'sub' * (level - 1)}section*{{{escape(text)}}}"
        case Command(text):
            # Braces keep two hyphens from becoming a dash.
            return f"{{\\raggedright\\ttfamily\\small {escape(text).replace('--', '-{}-')}\\par}}"
        case Paragraph(text):
            return escape(text)
        case Picture(stem, _, caption):
            picture = f"\\includegraphics{{\\detokenize{{{stem.as_posix()}.pdf}}}}"
            return f"\\begin{{figure}}[H]\\centering{picture}\\caption{{{escape(caption)}}}\\end{{figure}}"
        case Table():
            return floating(block, is_here=True) if block.label else _table(block)


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join([_PREAMBLE, *map(_block, blocks), r"\end{document}"]) + "\n"
