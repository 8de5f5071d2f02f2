"""Math within a name, as in `Ours ($\\beta = 0$)`.

A report is made of plain strings. A name's formulas travel in them between two marks that Unicode keeps for
a program's own use, so a `$` in any other text stays a dollar sign.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from html import escape

from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import one_line

_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_MARKED = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")
# Pandoc's rule, by which "$5 or $6" holds no formula.
_TYPED = re.compile(r"(?<!\\)\$(?=\S)((?:[^$\\]|\\.)+)(?<=\S)\$(?!\d)")
# Unicode's names of the Greek letters are TeX's, but for its spelling of lambda.
GREEK = {
    (str.capitalize if letter.isupper() else str.lower)(
        unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    ): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
SYMBOLS = {"infty": "∞", "pm": "±", "times": "×", "le": "≤", "ge": "≥", "nabla": "∇", "|": "‖", "to": "→"}
_RELATIONS = {"leq": "≤", "geq": "≥", "ne": "≠", "neq": "≠", "approx": "≈", "sim": "∼", "in": "∈"}
_OTHERS = {"ell": "ℓ", "varepsilon": "ε", "varphi": "φ", "star": "⋆", "ast": "*", "sqrt": "√", "cdot": "·"}
_CHARACTERS = GREEK | SYMBOLS | _RELATIONS | _OTHERS | {"sum": "∑", ",": " ", ";": " ", "!": ""}
_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304"}
_FONTS = r"\\(?:math[a-z]+|text[a-z]*|operatorname)\b\s*"
_SCRIPTS = {
    "_": dict(zip("0123456789+-ijkmnt", "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₘₙₜ", strict=True)),
    "^": dict(zip("0123456789+-in*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱⁿ*", strict=True)),
}
# Stand-ins for the signs that a backslash has made plain, until the others have done their work.
_PLAIN_SIGNS = "_^{}"
_STAND_INS = "\ufdd2\ufdd3\ufdd4\ufdd5"


def check(name: str) -> None:
    """Refuses a formula that would break the LaTeX around it."""
    for formula in _TYPED.findall(name):
        bare, depth = re.sub(r"\\.", "", formula), 0
        for character in bare:
            depth += {"{": 1, "}": -1}.get(character, 0)
            if depth < 0:
                break
        if depth:
            raise InputError(f"has a formula whose braces do not match: ${formula}$")
        if sign := re.search("[%#&]", bare):
            raise InputError(f"has {sign[0]} in a formula: write \\{sign[0]}")


def marked(name: str) -> str:
    """With the marks in place of each pair of dollar signs. `\\$` is a dollar sign."""
    pieces = _TYPED.split(one_line(name))
    return "".join(
        f"{_OPEN}{piece}{_CLOSE}" if at % 2 else piece.replace("\\$", "$") for at, piece in enumerate(pieces)
    )


def converted(text: str, of_text: Callable[[str], str], of_formula: Callable[[str], str]) -> str:
    """For a format: each stretch of text and each formula through its own function."""
    pieces = _MARKED.split(text)
    return "".join(of_formula(piece) if at % 2 else of_text(piece) for at, piece in enumerate(pieces))


def words_of(text: str) -> list[str]:
    """Between which a line may break: not within a formula, and not around an equals sign."""
    return re.findall(f"(?:{_OPEN}.*?{_CLOSE}| = |[^ ])+", text) or [""]


def lines_of(words: Sequence[str], fits: Callable[[str], bool]) -> list[str]:
    """Joins the words into lines, each as long as fits. A word that does not fit alone stays whole."""
    lines = list(words[:1])
    for word in words[1:]:
        if fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def in_dollars(formula: str) -> str:
    return f"${formula}$"


def as_typed(text: str) -> str:
    return converted(text, str, in_dollars)


def as_unicode(text: str) -> str:
    """On one line, with each formula in the nearest characters."""

    def script(sign: str, inner: str) -> str:
        letters = _SCRIPTS[sign]
        return "".join(letters[c] for c in inner) if set(inner) <= set(letters) else sign + inner

    return converted(text, one_line, lambda formula: _spelt(formula, str, script))


def as_html(text: str) -> str:
    """On one line and escaped. It has only the tags that Plotly knows too."""

    def script(sign: str, inner: str) -> str:
        tag = "sub" if sign == "_" else "sup"
        return f"<{tag}>{inner}</{tag}>"

    def escaped(plain: str) -> str:
        return escape(one_line(plain), quote=False)

    return converted(text, escaped, lambda formula: _spelt(formula, escaped, script))


def _spelt(formula: str, escaped: Callable[[str], str], script: Callable[[str, str], str]) -> str:
    """A command that is not known shows as its name, which is right for `\\log` and the like."""

    def character(command: re.Match[str]) -> str:
        name = command[1]
        if name in set(_PLAIN_SIGNS):
            return _STAND_INS[_PLAIN_SIGNS.index(name)]
        return _CHARACTERS.get(name, name)

    text = re.sub(_FONTS, "", escaped(formula))
    text = re.sub(r"\\sqrt\{([^{}]{2,})\}", r"√(\1)", text)
    text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2", text)
    text = re.sub(r"\\(hat|tilde|bar)\s*\{?(\\[A-Za-z]+|\w)\}?", lambda m: m[2] + _ACCENTS[m[1]], text)
    text = re.sub(r"\\([A-Za-z]+|.)", character, text)
    text = re.sub(r"([_^])(?:\{([^{}]*)\}|([^{&]))", lambda m: script(m[1], m[3] or m[2]), text)
    return re.sub("[{}]", "", text).translate(str.maketrans(_STAND_INS, _PLAIN_SIGNS))
