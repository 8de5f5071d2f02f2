"""A part with every parameter settled: what a run is built from, and what results call it."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from sgbench._making.parts.guards import guard, loaded
from sgbench._making.parts.registry import Entry
from sgbench._making.parts.released import gives_way
from sgbench._vocabulary.contracts import Problem, ProblemSource
from sgbench._vocabulary.errors import InputError, PluginFault, describe
from sgbench._vocabulary.grammar import Best, Expression, Word, part, unparse
from sgbench._vocabulary.paths import File
from sgbench._vocabulary.ranges import Between
from sgbench._vocabulary.spec.blocks import BUILT_IN

_Value = TypeVar("_Value")
Made = list[tuple[Entry, object]]


@dataclass(frozen=True)
class Opaque:
    """A value from Python that the grammar cannot spell, such as an array."""

    value: object = field(compare=False)
    digest: str

    def __str__(self) -> str:
        return f"{type(self.value).__name__}-{self.digest[:6]}"


@dataclass(frozen=True, eq=False)
class Choice:
    """The value of a parameter that is still to be chosen."""

    best: Best
    options: tuple[object, ...]
    """For a range, its two ends."""
    range: Between | None = None

    def __str__(self) -> str:
        return self.best.text


@dataclass(frozen=True, eq=False)
class Configured:
    entry: Entry
    values: Mapping[str, object]
    defaults: Mapping[str, object]
    """A default that is a part is Configured too."""
    shown_as: str | None = None
    """The parameter whose value is written in place of the name, as a data file's path is."""
    alias: str | None = None
    alias_is_whole: bool = False
    """Whether the alias alone is the label. The points of an axis need their parameters too."""
    called: str | None = None
    """The label of a choice among the values of `best(…)`, in place of its own."""
    search_for: str | None = None
    """Of a candidate on trial, the label of the method that it may become."""

    @cached_property
    def label(self) -> str:
        """As a user would type it, without defaults."""
        if self.called:
            return self.called
        return self.alias if self.alias and self.alias_is_whole else unparse(self.brief)

    @property
    def brief(self) -> Expression:
        return self.expression([] if self.alias_is_whole else self.differences(self.defaults))

    @property
    def in_full(self) -> Expression:
        """With every default filled in."""
        values = [(k, v.in_full if isinstance(v, Configured) else v) for k, v in self.values.items()]
        return replace(self, alias=None).expression([(k, v) for k, v in values if not self._is_unspoken(k)])

    def walk(self) -> Iterator[Configured]:
        """This part and all within it."""
        yield self
        for inner in self.parts.values():
            yield from inner.walk()

    def owners(self, name: str) -> list[Configured]:
        """The parts, this one among them, that `name=…` written on this one could mean."""
        having = [part for part in self.walk() if name in part.values]
        if any(part.entry.origin != BUILT_IN for part in having):
            return [part for part in having if not gives_way(part.entry, name)]
        return [self] if self in having and gives_way(self.entry, name) else having

    @property
    def parts(self) -> dict[str, Configured]:
        return {key: value for key, value in self.values.items() if isinstance(value, Configured)}

    @cached_property
    def has_instances(self) -> bool:
        """Whether a parameter within it is `each`."""
        return any(value is Word.EACH for part in self.walk() for value in part.values.values())

    def at(self, seed: int) -> Configured:
        """The instance for that seed."""
        values = {key: seed if value is Word.EACH else value for key, value in self.values.items()}
        return replace(self, values=values | {key: part.at(seed) for key, part in self.parts.items()})

    @cached_property
    def is_tuned(self) -> bool:
        return any(isinstance(value, Choice) for part in self.walk() for value in part.values.values())

    def candidates(self) -> list[Configured]:
        """One for each way to settle all the choices within it."""
        axes = []
        for value in self.values.values():
            options = value.options if isinstance(value, Choice) else (value,)
            axes.append(
                [one for o in options for one in (o.candidates() if isinstance(o, Configured) else [o])]
            )
        return [
            replace(self, values=dict(zip(self.values, chosen, strict=True))) for chosen in product(*axes)
        ]

    def retyped(self, setting: str) -> str:
        """Its label with one more `key=value`, as a word of a shell."""
        key, _, value = setting.partition("=")
        return shlex.quote(unparse(part(self.brief, **{key: value})))

    def flat(self, path: str) -> dict[str, object]:
        """Every parameter by its path, in values that JSON can hold."""
        flat: dict[str, object] = {path: self.entry.name}
        for key, value in self.values.items():
            if isinstance(value, Configured):
                flat |= value.flat(f"{path}.{key}")
            else:
                is_plain = value is None or isinstance(value, int | float | str)
                flat[f"{path}.{key}"] = (
                    value if is_plain else str(value) if isinstance(value, File) else unparse(value)
                )
        return flat

    def files(self) -> list[Path]:
        """The files and folders that its parameters name."""
        named = [file.path for file in self.values_of_type(File)]
        return named + [Path(text) for text in self.values_of_type(str) if _is_file(text)]

    def values_of_type(self, kind: type[_Value]) -> list[_Value]:
        """Among its parameters and those of its parts, lists included."""
        values = [value for part in self.walk() for value in part.values.values()]
        items = [item for value in values for item in (value if isinstance(value, tuple | list) else [value])]
        return [item for item in items if isinstance(item, kind)]

    def build(self, made: Made | None = None) -> Any:
        """A new part, whose own parts are guarded. `made` gathers those."""
        arguments = {key: _argument(value, made) for key, value in self.values.items()}
        for key, inner in self.parts.items():
            if (
                Problem in self.entry.parameters[key].types
                and ProblemSource not in self.entry.parameters[key].types
            ):
                arguments[key] = loaded(arguments[key], inner.entry)
        try:
            return self.entry.factory(**arguments)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{self.entry.kind.noun} '{self.alias or self.entry.name}': {error}") from error
        except (Exception, SystemExit) as error:
            raise PluginFault(f"{self.entry} cannot be built: {describe(error)}") from error

    def guarded(self, made: Made | None = None) -> Any:
        """A new part behind the guard that checks what it returns."""
        built = guard(self.build(made), self.entry, self.label)
        if made is not None:
            made.append((self.entry, built))
        return built

    def expression(self, arguments: list[tuple[str, object]]) -> Expression:
        head = self.alias or (self.values[self.shown_as] if self.shown_as else self.entry.name)
        shown = ((key, value.best if isinstance(value, Choice) else value) for key, value in arguments)
        return Expression(head, tuple((key, value) for key, value in shown if key != self.shown_as))

    def differences(self, defaults: Mapping[str, object]) -> list[tuple[str, object]]:
        found: list[tuple[str, object]] = []
        for key, value in self.values.items():
            default = defaults.get(key, ...)
            if not isinstance(value, Configured):
                if value != default:
                    found.append((key, value))
                continue
            if isinstance(default, Configured) and default.entry == value.entry and not value.alias:
                inner = value.differences(default.values)
                if all(self._has_one(name) for name, _ in inner):
                    found += inner
                    continue
            # Spelt on the part, such a name is left to mean this one's parameter.
            shared = [name for name in value.values if self._has_given_way(name) and self._is_set(name)]
            spelt = {name: value.values[name] for name in shared}
            found.append((key, part(value.brief, **spelt) if spelt else value.brief))
        return found

    def _is_unspoken(self, key: str) -> bool:
        """Whether the value is a default that is best left out: it has no spelling, or would go astray."""
        return (isinstance(self.values[key], Opaque) or self._has_given_way(key)) and not self._is_set(key)

    def _is_set(self, key: str) -> bool:
        return self.values[key] != self.defaults.get(key)

    def _has_given_way(self, key: str) -> bool:
        return key in self.values and self not in self.owners(key)

    def _has_one(self, name: str) -> bool:
        return len(self.owners(name)) == 1


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):
        return False


def _argument(value: object, made: Made | None) -> object:
    if isinstance(value, Configured):
        return value.guarded(made)
    if isinstance(value, tuple | list):
        return type(value)(_argument(item, made) for item in value)
    return value.path if isinstance(value, File) else value.value if isinstance(value, Opaque) else value
