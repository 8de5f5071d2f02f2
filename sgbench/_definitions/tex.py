"""Text as LaTeX that pdflatex sets as it was written."""

import unicodedata

from sgbench._definitions import formulas
from sgbench._definitions.wording import DIGIT_SPACE, POINT_SPACE, one_line

_ESCAPES = {
    **{character: f"\\{character}" for character in "_%$#&{}"},
    **{character: f"$\\{name}$" for name, character in (formulas.GREEK | formulas.SYMBOLS).items()},
    DIGIT_SPACE: r"\phantom{0}",
    POINT_SPACE: r"\phantom{.}",
    # Braces keep these from joining a neighbour in a ligature, or from becoming an argument of \\.
    **{character: f"{{{character}}}" for character in "[]*-"},
    # These commands give the right sign in a paper's font encoding too.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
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
    """The formulas of names are typeset, and all else stays text."""
    return formulas.converted(text, plain, formulas.in_dollars)


def plain(text: str) -> str:
    return "".join(map(_character, one_line(text))).replace(",,", ",{},")
