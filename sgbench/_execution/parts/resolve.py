"""Turns what a user writes for a part, such as `SG[tau=[1.1,1.2]]`, into `Configured` parts.

It looks up the names, converts the values and fills in the defaults. A list of values is an *axis* of a grid,
and gives one part for each value. A parameter of an inner part may be written on the outer one: `tau` above
belongs to SG's schedule.
"""

import copy
import inspect
import itertools
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.grammar import Best, Expression, as_call, parse, part, unparse
from sgbench._definitions.paths import File, find_file
from sgbench._definitions.ranges import Between
from sgbench._definitions.wording import suggestion
from sgbench._execution.code.fingerprint import Fingerprints
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Choice, Configured, Opaque, yields_to_plugins
from sgbench._execution.parts.kinds import Kind
from sgbench._execution.parts.parameters import REQUIRED, Parameter
from sgbench._execution.parts.registry import Entry, Registry

MAX_RUNS = 1_000_000
_SCALARS = (type(None), int, float, str)


@dataclass(frozen=True)
class Axis:
    """All the values of one parameter, kept together so that a grid can be counted without expanding it."""

    options: tuple[object, ...]

    def __str__(self) -> str:
        return unparse(self.options[0])


def resolve(
    registry: Registry, kind: Kind, given: object, base: Path = Path(), unexpanded: bool = False
) -> list[Configured]:
    """The parts that `given` stands for: text, or a class, an object or a `part(…)` from Python.

    Paths are relative to `base`. With `unexpanded`, each list stays one `Axis`: such a result is for
    counting, and cannot be built.
    """
    found = _Resolver(registry, base, unexpanded).resolve(kind, given)
    if kind is not kinds.PROBLEM and any(configured.has_instances for configured in found):
        raise InputError("`each` gives every seed its own instance of a problem, so only a problem takes it")
    if kind is not kinds.METHOD and any(configured.is_tuned for configured in found):
        raise InputError("`best(…)` tunes a method for each problem, so only a method takes it")
    return found


def refuse_too_many(count: int) -> None:
    if count > MAX_RUNS:
        raise InputError(f"that is {count:,} runs or more, and a matrix may have {MAX_RUNS:,}: split it")


@dataclass(frozen=True)
class _Resolver:
    """The state of one call of `resolve`."""

    registry: Registry
    base: Path
    unexpanded: bool

    def resolve(self, kind: Kind, given: object) -> list[Configured]:
        expression: Expression = part(given)
        # From Python, the head of a `part` or a `named` may be text with parameters of its own.
        if isinstance(given, str) or (isinstance(expression.head, str) and "[" in expression.head):
            parsed = parse(str(expression.head), self.base if kind is kinds.PROBLEM else None)
            expression = replace(part(parsed, **dict(expression.arguments)), alias=expression.alias)
        entry, implied = self._entry(kind, expression.head)
        shown_as = self._shown_as(entry)
        arguments = implied | dict(expression.arguments)
        defaults = {n: self._default(p) for n, p in entry.parameters.items() if p.default is not REQUIRED}
        # A parameter that yields to plugins is set last, like those of inner parts, since it may be theirs.
        own = [name for name in arguments if name in implied or not _may_yield(entry, name, arguments)]
        axes = {}
        for name, parameter in entry.parameters.items():
            if name in own:
                axes[name] = self._axis(parameter, arguments[name], is_axis=name not in implied)
            elif name in defaults:
                axes[name] = [defaults[name]]
            else:
                raise InputError(f"{kind.noun} '{entry.name}' needs a value: {entry.name}[{name}=…]")
        refuse_too_many(math.prod(map(len, axes.values())))
        found = [
            Configured(entry, dict(zip(axes, values, strict=True)), defaults, shown_as, expression.alias)
            for values in itertools.product(*axes.values())
        ]
        for name, value in arguments.items():
            if name not in axes or name not in own:
                if inner := _given_within(name, arguments):
                    raise InputError(f"'{name}' is given twice: on '{inner.head}', and beside it")
                refuse_too_many(len(found) * (len(value) if isinstance(value, list) else 1))
                found = [new for old in found for new in self._pass_down(old, _owner(old, name), name, value)]
        found = list(map(_with_implied_defaults, found))
        if expression.alias and len(found) == 1:
            return [replace(found[0], alias_is_whole=True)]
        return found

    def _entry(self, kind: Kind, head: object) -> tuple[Entry, dict[str, object]]:
        """The factory that `head` stands for, and the arguments that it implies."""
        if kind is kinds.PROBLEM and self._is_data(head):
            entry = self.registry.entry(kind, self.registry.defaults.data_problem)
            if isinstance(head, str | os.PathLike):
                find_file(os.fspath(head), self.base)
            return entry, {next(iter(entry.parameters)): head}
        if isinstance(head, str):
            return self.registry.entry(kind, head), {}
        if inspect.isclass(head) or inspect.isroutine(head) or isinstance(head, partial):
            for entry in self.registry.entries(kind):
                if entry.factory is head:
                    return entry, {}
            name = getattr(head, "__name__", None) or str(self._opaque(head))
            return Entry(kind, name, head, "the caller"), {}
        if is_dataclass(head):
            values = {field.name: getattr(head, field.name) for field in fields(head) if field.init}
            if all(isinstance(value, _SCALARS) for value in values.values()):
                return self._entry(kind, type(head))[0], values
        return Entry(kind, str(self._opaque(head)), partial(_copy_of, head), "the caller"), {}

    def _is_data(self, head: object) -> bool:
        """Whether what is given as a problem is data, such as a file's path or arrays."""
        if not isinstance(head, str):
            has_methods = any(callable(getattr(head, name, None)) for name in ("gradient", "load"))
            return not callable(head) and not has_methods
        is_file = os.path.isfile(self.base / head)  # noqa: PTH113 (Path's raises for a long name)
        if self.registry.has(kinds.PROBLEM, head):
            if is_file and not self.unexpanded:
                warn(f"'{head}' is taken as the named problem; for the file of that name write ./{head}")
            return False
        return is_file or bool(set(head) & set("./\\"))

    def _shown_as(self, entry: Entry) -> str | None:
        """For the problem that takes data: its first parameter, which labels show in place of a name."""
        if entry.kind is not kinds.PROBLEM:
            return None
        name = self.registry.defaults.data_problem
        if self.registry.has(entry.kind, name) and entry.name == self.registry.entry(entry.kind, name).name:
            return next(iter(entry.parameters), None)
        return None

    def _default(self, parameter: Parameter) -> object:
        if parameter.kind is None or parameter.default is None:
            return self._plain(parameter.default)
        (default,) = self.resolve(parameter.kind, self.registry.default_of(parameter))
        return default

    def _axis(self, parameter: Parameter, given: object, is_axis: bool = True) -> list[object]:
        """The values that the parameter takes: one, or with `is_axis` one for each item of a list."""
        if is_axis and isinstance(given, str) and not {str, Path, object} & set(parameter.types):
            given = as_call(given)
        if is_axis and (
            isinstance(given, range) or (isinstance(given, np.ndarray) and _is_numeric(parameter))
        ):
            refuse_too_many(len(given[: MAX_RUNS + 1]))
            given = list(given)
        points = given if is_axis and isinstance(given, list) else [given]
        if parameter.takes_list and not any(isinstance(item, list | tuple) for item in points):
            points = [given]
        if not points:
            raise InputError(f"{parameter.name}=[] is an empty list: give at least one value")
        values = [value for point in points for value in self._values(parameter, point)]
        if self.unexpanded and parameter.kind is None and len(values) > 1:
            return [Axis(tuple(values))]
        return values

    def _values(self, parameter: Parameter, given: object) -> Sequence[object]:
        """One item of an axis, converted. An inner part with axes of its own gives several values."""
        if isinstance(given, Between):
            raise InputError(f"{given} must stand alone within best(…): {parameter.name}=best({given})")
        if isinstance(given, Best) and len(given.values) == 1 and isinstance(given.values[0], Between):
            return [self._range(parameter, given, given.values[0])]
        if isinstance(given, Best):
            options = tuple(option for value in given.values for option in self._values(parameter, value))
            if not options or any(isinstance(option, Choice) for option in options):
                raise InputError(f"{given} needs a list of values, as in best([0.1,1,10])")
            return [Choice(given, options)]
        is_none = given is None or (isinstance(given, str) and given == "none")
        kind = parameter.kind
        if kind and not (is_none and type(None) in parameter.types and not self.registry.has(kind, "none")):
            if isinstance(given, list):
                raise InputError(
                    f"{parameter.name} takes a {kind.noun} or a list of them, not a list of lists"
                )
            return self.resolve(kind, "none" if given is None else given)
        if isinstance(given, Expression):
            given = unparse(given)
        value = parameter.convert(given.item() if isinstance(given, np.generic) else given, self.base)
        return [self._plain(value)]

    def _range(self, parameter: Parameter, best: Best, span: Between) -> Choice:
        is_whole = int in parameter.types and float not in parameter.types
        if parameter.kind or not (_is_numeric(parameter) or Any in parameter.types):
            raise InputError(f"{parameter.name} is no number, so it has no range: give best(…) a list")
        if is_whole and span.is_per_smoothness:
            raise InputError(f"{parameter.name} is a whole number, so its range cannot be in units of 1/L")
        ends = tuple(parameter.convert(end, self.base) for end in (span.low, span.high))
        return Choice(best, ends, replace(span, is_whole=is_whole))

    def _plain(self, value: object) -> object:
        """The value itself if it can be written as text, or else an `Opaque` of it."""
        items = value if type(value) in (tuple, list) else [value]
        assert isinstance(items, tuple | list)
        return value if all(isinstance(item, (*_SCALARS, File)) for item in items) else self._opaque(value)

    def _opaque(self, value: object) -> Opaque:
        # Digesting a large array takes long, and counting can do without.
        return Opaque(value, "" if self.unexpanded else Fingerprints().of(value))

    def _pass_down(self, whole: Configured, owner: Configured, name: str, given: object) -> list[Configured]:
        """`whole`, with the parameter set on the part within it that has it."""
        if whole is owner:
            key, choices = name, self._axis(owner.entry.parameters[name], given)
        else:
            key, inner = next((key, inner) for key, inner in whole.parts.items() if owner in inner.walk())
            choices = list(self._pass_down(inner, owner, name, given))
        return [replace(whole, values={**whole.values, key: choice}) for choice in choices]


def _with_implied_defaults(configured: Configured) -> Configured:
    """A factory's `implied_defaults(values)` may give a parameter that is None a default by the others."""
    imply = getattr(configured.entry.factory, "implied_defaults", None)
    if not callable(imply):
        return configured
    implied = {
        key: value for key, value in imply(configured.values).items() if configured.defaults[key] is None
    }
    unset = {key: value for key, value in implied.items() if configured.values[key] is None}
    return replace(
        configured, values={**configured.values, **unset}, defaults={**configured.defaults, **implied}
    )


def _owner(whole: Configured, name: str) -> Configured:
    """The one part within `whole` that has the parameter."""
    owners = whole.owners(name)
    if len(owners) > 1:
        places = " or ".join(f"{owner.entry.name}[{name}=…]" for owner in owners)
        raise InputError(f"several parts of '{whole.entry.name}' have a parameter '{name}': write {places}")
    if not owners:
        hint = suggestion(name, [key for inner in whole.walk() for key in inner.values])
        kind = whole.entry.kind
        raise InputError(
            f"unknown parameter '{name}' of {kind.noun} '{whole.label}': {hint} (sgbench list {kind.plural})"
        )
    return owners[0]


def _may_yield(entry: Entry, name: str, arguments: dict[str, object]) -> bool:
    """Whether `name=…` may mean a plugin's inner part, though this built-in has the parameter too.

    Not where the inner part is given its own value, as in data[loss=mine[weights=2],weights=balanced].
    """
    parameter = entry.parameters.get(name)
    if parameter is None or parameter.kind or parameter.default is REQUIRED:
        return False
    return yields_to_plugins(entry, name) and not _given_within(name, arguments)


def _given_within(name: str, arguments: dict[str, object]) -> Expression | None:
    """The part among the arguments that is given a value for `name`."""
    for value in arguments.values():
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, Expression):
                if name in dict(inner.arguments):
                    return inner
                if deeper := _given_within(name, dict(inner.arguments)):
                    return deeper
    return None


def _is_numeric(parameter: Parameter) -> bool:
    return int in parameter.types or float in parameter.types


def _copy_of(_original: object) -> object:
    """The factory of a part that was given as an object. Its name enters the hashes of stored runs."""
    return copy.deepcopy(_original)


def part_that_takes(registry: Registry, kind: kinds.Kind) -> tuple[Configured, str] | None:
    """A method or a problem that takes a part of this kind, and the name of that parameter.

    For a sampler that is SG and "sampler". The default methods and problems are tried first.
    """
    defaults = registry.defaults
    for outer, preferred in ((kinds.METHOD, defaults.methods), (kinds.PROBLEM, defaults.problems)):
        for text in (*preferred, *(entry.name for entry in registry.entries(outer))):
            with suppress(InputError):
                outer_part = resolve(registry, outer, text)[0]
                for name, parameter in outer_part.entry.parameters.items():
                    if parameter.kind is kind:
                        return outer_part, name
    return None
