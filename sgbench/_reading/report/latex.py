"""A report as a LaTeX document that pdflatex compiles as it is."""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from sgbench._reading.report.document import (
    Block,
    Column,
    Command,
    Heading,
    Paragraph,
    Picture,
    Table,
    text_widths,
)
from sgbench._vocabulary.wording import one_line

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
# Unicode's names of the Greek letters are LaTeX's, but for its spelling of lambda.
_GREEK = {
    letter: (str.capitalize if letter.isupper() else str.lower)(
        unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    )
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SYMBOLS = {"∞": "infty", "±": "pm", "×": "times", "≤": "le", "≥": "ge", "∇": "nabla", "‖": "|", "→": "to"}
_ESCAPES = {
    **{character: f"\\{character}" for character in "_%$#&{}"},
    **{character: f"$\\{name}$" for character, name in (_GREEK | _SYMBOLS).items()},
    # Braces keep these from joining a neighbour in a ligature, or from becoming an argument of \\.
    **{character: f"{{{character}}}" for character in "[]*-<>"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "–": "{--}",
    "—": "{---}",
    "−": "$-$",
    "…": r"\dots{}",
    "²": "$^2$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LETTERS = "ßæÆøØłŁđĐœŒ"


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii() or character in _LETTERS:
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    # pdflatex stops at a character that its fonts lack.
    return f"(U+{ord(character):04X})"


def escape(text: str) -> str:
    return "".join(map(_character, one_line(text))).replace(",,", ",{},")


def _cell(text: str, wraps: bool) -> str:
    if not wraps:
        return escape(text)
    # A label has no spaces to break at.
    return "".join(_character(c) + (r"\allowbreak{}" if c in ",[/=" else "") for c in one_line(text))


def _header(column: Column, width: int) -> str:
    if len(column.title) <= width + 2:
        return escape(column.title)
    side = "l" if column.is_text else "r"
    return (
        f"\\shortstack[{side}]{{"
        + r"\\".join(f"\\strut {escape(word)}" for word in column.title.split())
        + "}"
    )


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
        else "rl"[column.is_text]
        for column, width, wrap in zip(columns, widths, wraps, strict=True)
    )
    lines: list[str] = []
    for page in _pages(columns, widths):
        lines += [
            r"\begin{table}[H]\centering\small",
            f"\\caption{{{escape(table.title)}{' (continued)' if lines else ''}}}\\smallskip",
            f"\\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
            r"\toprule",
            " & ".join(map(_header, columns, widths)) + r" \\",
            r"\midrule",
            *(" & ".join(map(_cell, row, wraps)) + r" \\" for row in page),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    if table.note:
        lines.insert(-1, rf"\par\smallskip{{\footnotesize {escape(table.note)}\par}}")
    return "\n".join(lines)


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"\\{'sub' * (level - 1)}section*{{{escape(text)}}}"
        case Command(text):
            # Braces keep two hyphens from becoming a dash.
            return f"{{\\raggedright\\ttfamily\\small {escape(text).replace('--', '-{}-')}\\par}}"
        case Paragraph(text):
            return escape(text)
        case Picture(stem, _):
            path = f"\\detokenize{{{stem.as_posix()}.pdf}}"
            return f"\\begin{{center}}\\includegraphics[scale=0.8]{{{path}}}\\end{{center}}"
        case Table():
            return _table(block)


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join([_PREAMBLE, *map(_block, blocks), r"\end{document}"]) + "\n"
