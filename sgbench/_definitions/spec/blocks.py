"""What a spec asks to be run."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from sgbench._definitions.errors import InputError
from sgbench._definitions.spec import keys
from sgbench._definitions.spec.declarations import Declarations
from sgbench._definitions.spec.keys import key

BUILT_IN = "sgbench"
"""The origin of the built-in parts."""
BUILT_IN_PREFIX = "builtin:"
"""Before a name, it means the built-in part or preset, even where a plugin has taken the name."""
LISTS = ("problems", "methods", "stop", "metrics")
_UNITS = {"d": 86_400, "h": 3600, "m": 60, "min": 60, "s": 1, "ms": 1e-3}
_AMOUNT = r"\s*(\d+\.?\d*|\.\d+)\s*(d|h|min|ms|m|s)\s*"
_positive = keys.number("a positive number of seconds, or a duration such as 10m or 1h30m", lambda s: s > 0)


def _seconds(value: object) -> float:
    if isinstance(value, str) and re.fullmatch(f"(?:{_AMOUNT})+", value):
        value = sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_AMOUNT, value))
    elif isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return _positive(value)


@dataclass(frozen=True)
class Settings:
    """The limits of a run, and what it traces."""

    max_iter: int = key(keys.whole(1), 10_000)
    time_limit: float = key(_seconds, math.inf)
    diagnostics: bool = key(keys.flag, False)


@dataclass(frozen=True)
class Item:
    """A problem, a method or a stopping rule as it was given. Its paths are relative to `base`."""

    given: object
    base: Path
    where: str


@dataclass(frozen=True)
class Block:
    """A product of problems, methods and seeds. An empty list stands for the default."""

    problems: tuple[Item, ...] = ()
    methods: tuple[Item, ...] = ()
    stop: tuple[Item, ...] = ()
    metrics: tuple[Item, ...] = ()
    seeds: int = key(keys.whole(1), 10)
    seed: int = key(keys.whole(0), 0)
    settings: Settings = field(default_factory=Settings)
    trials: int = key(keys.whole(1), 24)
    add: tuple[Item, ...] = ()
    """Methods beside `methods`, or beside the default ones."""

    def updated(self, given: Mapping[str, object], base: Path, place_of: Callable[[str], str]) -> Block:
        """`place_of` says, for messages, where a key was given. None leaves a key as it is."""
        changes = keys.read_keys(Block, {name: given.get(name) for name in _NUMBERS}, place_of)
        for name in (*LISTS, "add"):
            if (value := given.get(name)) is not None:
                if not (items := value if isinstance(value, list) else [value]) and name not in (
                    "metrics",
                    "add",
                ):
                    raise InputError(f"{place_of(name)} is empty")
                changes[name] = tuple(Item(item, base, place_of(name)) for item in items)
        settings = keys.read_keys(Settings, {name: given.get(name) for name in _SETTINGS}, place_of)
        return replace(self, **changes, settings=replace(self.settings, **settings))


_SETTINGS = tuple(setting.name for setting in fields(Settings))
_NUMBERS = ("seeds", "seed", "trials")
BLOCK_KEYS = (*LISTS, *_NUMBERS, *_SETTINGS)


@dataclass(frozen=True)
class Record:
    """What the runs of a results folder's matrix.toml were made with."""

    where: str
    data: Mapping[str, Mapping[str, str]]
    """For each part that read files, their SHA-256 by name."""
    origins: Mapping[str, str]
    """By a part's kind and name, as in "method 'SAGA'". Releases up to 0.2 recorded none."""

    @classmethod
    def read(cls, table: object, where: str) -> Record:
        def inner(outer: object, name: str) -> dict[str, Any]:
            found = outer.get(name, {}) if isinstance(outer, Mapping) else None
            if not isinstance(found, dict):
                raise InputError(f"[record] of {where} is not as sgbench wrote it: restore it, or delete it")
            return found

        data = inner(table, "data")
        return cls(where, {label: inner(data, label) for label in data}, inner(table, "origins"))


@dataclass(frozen=True)
class Spec:
    name: str = key(keys.text, "matrix")
    title: str | None = key(keys.any_text, None)
    reference: bool = key(keys.flag, True)
    blocks: tuple[Block, ...] = (Block(),)
    plugins: tuple[Path, ...] = ()
    declared: Declarations = field(default_factory=Declarations)
    presets: tuple[str, ...] = ()
    """Those that it is, or includes."""
    records: tuple[Record, ...] = ()
    """Of each matrix.toml that it is, or includes."""
