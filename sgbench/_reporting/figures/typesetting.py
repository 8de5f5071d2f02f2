"""Text for matplotlib: formulas are typeset, anything else stays text, and lines break between words."""

import math
import re
from functools import cache

from matplotlib.mathtext import MathTextParser

from sgbench._definitions import formulas
from sgbench._definitions.errors import warn
from sgbench._definitions.wording import one_line

_CHARACTERS_PER_EM = 1.8


def typeset(text: str, ems: float = math.inf) -> str:
    words = [formulas.converted(word, _plain, _formula) for word in formulas.words_of(text)]
    return "\n".join(formulas.lines_of(words, lambda line: longest_line(line) <= ems))


def longest_line(text: str) -> float:
    """In ems, roughly. A command of TeX counts as one letter."""
    letters = re.sub(r"[${}^]", "", re.sub(r"\\[A-Za-z]+", "x", text))
    return max(map(len, letters.split("\n"))) / _CHARACTERS_PER_EM


def line_count(text: str) -> int:
    return len(text.splitlines())


def _plain(text: str) -> str:
    return one_line(text).replace("$", r"\$")


@cache
def _formula(formula: str) -> str:
    typed = formulas.in_dollars(formula)
    try:
        MathTextParser("path").parse(typed)
    except ValueError:
        warn(f"matplotlib cannot typeset {typed}, so figures show it in plain letters")
        return _plain(formulas.as_unicode(formulas.marked(typed)))
    return typed
