"""The grammar `name[key=value,…]`, between text and `Expression`.

    expression = word [ "[" key "=" value { "," key "=" value } "]" ]
    value      = expression | "[" value { "," value } "]" | range | "best(" choices ")"
    choices    = value { "," value } | "between(" end "," end ")"
    end        = number [ "/L" ]
    range      = ( "range" | "linspace" | "logspace" ) "(" number { "," number } ")"
    word       = bare text, or any text in single or double quotes, where a doubled quote is one

Values stay text here: a parameter's type decides what they mean.
"""

import os
import re
from dataclasses import dataclass, is_dataclass, replace
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

from sgbench._definitions.errors import InputError
from sgbench._definitions.ranges import Between, between, spaced

_BARE = re.compile(r"[^\[\],=]*")
_BARE_IN_BEST = re.compile(r"[^\[\],=)]*")
_QUOTED = re.compile(r"""'((?:[^']|'')*)'|"((?:[^"]|"")*)\"""")
_NEEDS_NO_QUOTES = re.compile(r"""[^\[\],='"\s]([^\[\],=]*[^\[\],=\s])?""")
_RANGE = re.compile(r"(range|linspace|logspace)\s*\((\s*[-+.\d][^()]*|[^()]*,[^()]*)\)\s*(?=[,\])]|$)")
_BEST = re.compile(r"best\s*\((?=\s*(?:[-+.\d\[]|\w+\s*[(,\[]))(?![^()]*\)\s*[^\s,\])])")
_BETWEEN = re.compile(r"between\s*\(\s*([-+.\d][^(),]*),([^(),]*)\)")
_DEEPEST = 20


@dataclass(frozen=True)
class Expression:
    """`head[key=value,…]`. A value is text, a list, an Expression or, from Python, any object."""

    head: object
    arguments: tuple[tuple[str, object], ...] = ()
    alias: str | None = None


class Word(StrEnum):
    EACH = "each"
    """As a problem's whole number: the run's seed."""


@dataclass(frozen=True)
class Best:
    """`best(…)`: the one of these values that does best. `text` is how it was written."""

    values: tuple[object, ...]
    text: str

    def __str__(self) -> str:
        return self.text


def part(head: object, /, **arguments: object) -> Any:
    """A part with its parameters: Python's spelling of `name[key=value,…]`.

    >>> method = sgbench.part("SG", sampler="independent", tau=[1.5, 2])
    >>> sgbench.matrix(methods=method, seeds=1, dry_run=True)["method"].nunique()
    2

    `head` is a name, a class, a function, a ready object, a path, or data. So is any value. An object is
    copied for each run, and a list of values is an axis of the matrix.

    A factory also uses it for the default of a parameter that is a part: `loss: Loss = part("logistic")`.
    """
    if isinstance(head, Expression):
        return replace(head, arguments=tuple({**dict(head.arguments), **arguments}.items()))
    return Expression(head, tuple(arguments.items()))


def named(name: str, thing: object, /) -> Any:
    """Give a part, a class, an object or data the label `name` in the results.

    >>> method = sgbench.named("bold", "SGFull[line_search=none]")
    >>> sgbench.matrix(methods=method, dry_run=True)["method"].tolist()
    ['bold']

    The points of an axis add their parameters to the name. In a spec, write
    `{ named = "mine", part = "SGD[step=10]" }`.
    """
    return replace(part(thing), alias=name)


def best(*values: object) -> Any:
    """Leave the value of a method's parameter to sgbench, which tunes it on seeds of its own.

    >>> print(sgbench.best(sgbench.between(0.01, 100)))
    best(between(0.01,100))

    It takes a list of values, or one range from `between`. Use it as in
    `part("SGD", step=best([0.1, 1, 10]))`.
    """
    # NumPy's arrays and numbers are known by their method, since `sgbench --help` imports this module.
    given = [value.tolist() if hasattr(value, "tolist") else value for value in values]
    options = [item for value in given for item in (value if isinstance(value, list | range) else [value])]
    if len(options) == 1 and isinstance(options[0], Between):
        return Best(tuple(options), f"best({options[0]})")
    return Best(tuple(options), f"best({unparse(list(map(_by_name, options)))})")


def _by_name(value: object) -> object:
    """A label must not hold an address in memory, as the text of a function or an object does."""
    if isinstance(value, Expression):
        arguments = tuple((key, _by_name(given)) for key, given in value.arguments)
        return value.alias or Expression(_by_name(value.head), arguments)
    if isinstance(value, list | tuple):
        return list(map(_by_name, value))
    is_plain = (
        value is None or isinstance(value, str | int | float | Best | Between) or is_dataclass(type(value))
    )
    return value if is_plain else getattr(value, "__name__", type(value).__name__)


def parse(text: str, base: Path | None = None) -> Expression:
    """Given `base`, the path of a file that exists there is taken whole, whatever characters it holds."""
    parser = _Parser(text, base)
    value = parser.expression(followers="[")
    if parser.peek():
        parser.fail("expected the end")
    return value if isinstance(value, Expression) else Expression(value)


def as_call(text: str) -> object:
    """The list or the `Best` that the text spells, or else the text."""
    if not _is_call(text):
        return text
    parser = _Parser(text, None)
    value = parser.value()
    if parser.peek():
        parser.fail("expected the end")
    return value


def _is_call(text: str) -> bool:
    return bool(_RANGE.match(text) or _BEST.match(text) or _BETWEEN.match(text))


def unparse(value: object) -> str:
    if isinstance(value, Best | Between):
        return str(value)
    if isinstance(value, Expression):
        arguments = ",".join(f"{key}={unparse(given)}" for key, given in value.arguments)
        return unparse(value.head) + (f"[{arguments}]" if arguments else "")
    if isinstance(value, list | tuple):
        return f"[{','.join(map(unparse, value))}]"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", repr(value).removesuffix(".0"))
    text = str(value)
    return (
        text
        if _NEEDS_NO_QUOTES.fullmatch(text) and not _is_call(text)
        else "'" + text.replace("'", "''") + "'"
    )


class _Parser:
    def __init__(self, text: str, base: Path | None) -> None:
        self._text = text
        self._base = base
        self._at = 0
        self._depth = 0
        self._bare = _BARE

    def peek(self) -> str:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._text[self._at : self._at + 1]

    def fail(self, expectation: str) -> NoReturn:
        found = f"'{self.peek()}' at character {self._at + 1}" if self.peek() else "the end"
        raise InputError(f"{expectation}, found {found} (the form is name[key=value,…])")

    def expression(self, followers: str) -> Expression | str:
        head = self._path(followers) or self._word("a name" if self._depth == 0 else "a value")
        if not self._take("["):
            return head
        arguments: dict[str, object] = {}
        while not self._take("]"):
            key = self._word("a parameter's name or ']'")
            if not self._take("="):
                self.fail(f"expected '=' after '{key}'")
            if key in arguments:
                raise InputError(f"'{key}' is given twice; for an axis write {key}=[a,b]")
            arguments[key] = self.value()
            self._separator()
        return Expression(head, tuple(arguments.items()))

    def value(self) -> object:
        self._depth += 1
        if self._depth > _DEEPEST:
            self.fail("brackets are nested too deeply")
        value: object
        if self._take("["):
            value = self._items("]")
        elif found := _RANGE.match(self._text, self._at):
            value, self._at = list(map(unparse, spaced(found[1], found[2]))), found.end()
        elif found := _BETWEEN.match(self._text, self._at):
            value, self._at = between(found[1], found[2]), found.end()
        elif found := _BEST.match(self._text, self._at):
            outer, self._bare, self._at = self._bare, _BARE_IN_BEST, found.end()
            items, self._bare = self._items(")"), outer
            values = (value for item in items for value in (item if isinstance(item, list) else [item]))
            value = Best(
                tuple(values), re.sub(r"\s*([,()\[\]])\s*", r"\1", self._text[found.start() : self._at])
            )
        else:
            value = self.expression(followers=",]")
        self._depth -= 1
        return value

    def _items(self, end: str) -> list[object]:
        items: list[object] = []
        while not self._take(end):
            is_range = _RANGE.match(self._text, self._at)
            item = self.value()
            items += item if is_range and isinstance(item, list) else [item]
            self._separator(end)
        return items

    def _separator(self, end: str = "]") -> None:
        if not self._take(",") and self.peek() != end:
            self.fail(f"expected ',' or '{end}'")

    def _take(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def _path(self, followers: str) -> str | None:
        if self._base is None or not self.peek():
            return None
        marks = (i for i in range(self._at + 1, len(self._text)) if self._text[i] in followers)
        ends = list(islice(marks, _DEEPEST))
        for end in reversed([*ends, len(self._text)] if self._depth == 0 else ends):
            candidate = self._text[self._at : end]
            # Unlike Path's, these two never raise, for a name that is too long or an unknown user.
            if os.path.isfile(self._base / os.path.expanduser(candidate)):  # noqa: PTH111, PTH113
                self._at = end
                return candidate
        return None

    def _word(self, expected: str) -> str:
        if (quote := self.peek()) in ("'", '"'):
            quoted = _QUOTED.match(self._text, self._at)
            if not quoted:
                raise InputError(f"the quote at character {self._at + 1} is never closed")
            self._at = quoted.end()
            return quoted[0][1:-1].replace(quote * 2, quote)
        bare = self._bare.match(self._text, self._at)
        if not bare or not bare[0].strip():
            self.fail(f"expected {expected}")
        self._at = bare.end()
        return bare[0].strip()
