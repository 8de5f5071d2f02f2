"""A part's parameters, read from its factory's signature, and the conversion of users' values to them.

For `def __init__(self, tau: float = 1.1)`, the text in `tau=1.2` becomes a float, and `tau=fast` is refused
with a message that says what is wanted.
"""

import inspect
import math
import numbers
import os
import sys
import types
import typing
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from sgbench._definitions.errors import InputError
from sgbench._definitions.grammar import Word, unparse
from sgbench._definitions.paths import find_file
from sgbench._definitions.wording import suggestion
from sgbench._execution.parts import kinds

REQUIRED = inspect.Parameter.empty
_WORDS = {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}
_NOUNS = {int: "a whole number", float: "a number", bool: "true or false", str: "text", Path: "a file"}


@dataclass(frozen=True)
class Parameter:
    """One argument of a part's factory. Its `default` is `REQUIRED` where it has none."""

    name: str
    types: tuple[Any, ...]
    """The alternatives of its annotation."""
    default: object

    @property
    def kind(self) -> kinds.Kind | None:
        return next(filter(None, map(kinds.of_annotation, self.types)), None)

    @property
    def takes_list(self) -> bool:
        return any(_is_sequence(option) for option in self.types)

    @property
    def choices(self) -> list[str]:
        return [unparse(word) for option in self.types if _is_literal(option) for word in option.__args__]

    def convert(self, value: object, base: Path) -> object:
        """The value as one of the parameter's types. A file's path is relative to `base`."""
        # The strictest reading wins: "none" is a listed word before it is None, and "1" a number before text.
        for option in sorted(self.types, key=_leniency):
            with suppress(_Mismatch):
                return _convert(value, option, base)
        if int in self.types and isinstance(value, str) and value == Word.EACH:
            return Word.EACH
        words = self.choices
        if words and all(_is_literal(option) or option is types.NoneType for option in self.types):
            raise InputError(f"{self.name} cannot be '{value}': {suggestion(str(value), words)}")
        nouns = [_NOUNS.get(option, "none" if option is types.NoneType else "") for option in self.types]
        wanted = " or ".join([*filter(None, nouns), *words]) or ("a list" if self.takes_list else "an object")
        given = unparse(value).strip("'")
        raise InputError(f"{self.name} must be {wanted}, not '{given}'")


def parameters_of(factory: Callable[..., object], skipped: int = 0) -> dict[str, Parameter]:
    """The parameters of a class or a function by name, without its first `skipped` arguments."""
    try:
        signature = inspect.signature(factory)
    except ValueError:
        return {}
    default_factories = {f.name: f.default_factory for f in fields(factory)} if is_dataclass(factory) else {}
    found = {}
    for name, given in list(signature.parameters.items())[skipped:]:
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD) or name.startswith("_"):
            continue
        maker = default_factories.get(name)
        default = maker() if callable(maker) else given.default
        annotation = _evaluated(given.annotation, factory)
        if annotation is REQUIRED:
            annotation = type(default) if type(default) in _NOUNS else Any
        is_union = typing.get_origin(annotation) in (types.UnionType, typing.Union)
        options = typing.get_args(annotation) if is_union else (annotation,)
        found[name] = Parameter(name, (*options, types.NoneType) if default is None else options, default)
    return found


class _Mismatch(Exception):
    """The value is not of the type that was tried."""


def _evaluated(annotation: object, factory: object) -> object:
    """Annotations are evaluated one by one, since a single one may name what only a type checker sees."""
    if not isinstance(annotation, str):
        return annotation
    while isinstance(factory, partial):
        factory = factory.func
    for owner in getattr(factory, "__mro__", [factory]):
        with suppress(Exception):
            return eval(annotation, vars(sys.modules[owner.__module__]))
    return REQUIRED


def _is_literal(option: object) -> bool:
    return typing.get_origin(option) is Literal


def _is_sequence(option: object) -> bool:
    return (typing.get_origin(option) or option) in (tuple, list, Sequence)


def _leniency(option: object) -> int:
    """The place of a type in the order in which they are tried."""
    if _is_literal(option):
        return -1
    order = [types.NoneType, int, float, bool, Path, str]
    return order.index(option) if option in order else len(order)


def _convert(value: object, option: Any, base: Path) -> object:
    word = value.lower() if isinstance(value, str) else None
    if _is_literal(option):
        for choice in option.__args__:
            if unparse(choice) == unparse(value):
                return choice
    elif option is types.NoneType:
        if value is None or word == "none":
            return None
    elif option is bool:
        if isinstance(value, bool) or word in _WORDS:
            return _WORDS[word] if word else value
    elif option in (int, float):
        return _number(value, option)
    elif option is Path:
        if isinstance(value, str | os.PathLike):
            return find_file(os.fspath(value), base)
    elif option is str:
        if isinstance(value, str | os.PathLike | numbers.Real):
            return unparse(value) if isinstance(value, numbers.Real) else os.fspath(value)
    elif _is_sequence(option):
        item_type = next(iter(typing.get_args(option)), Any)
        given = value if isinstance(value, list | tuple) else [value]
        items = [_convert(item, item_type, base) for item in given]
        return items if (typing.get_origin(option) or option) is list else tuple(items)
    elif option is Any and word is not None:
        return Parameter("", (types.NoneType, int, float, bool, str), None).convert(value, base)
    elif word is None or option is object:
        return value
    raise _Mismatch


def _number(value: object, option: type) -> int | float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise _Mismatch
    if option is int:
        with suppress(ValueError):
            return int(str(value))
    try:
        number = float(value)
    except (ValueError, OverflowError):
        raise _Mismatch from None
    if math.isnan(number) or (option is int and not number.is_integer()):
        raise _Mismatch
    return int(number) if option is int else number
