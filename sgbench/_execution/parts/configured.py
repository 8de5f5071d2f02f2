"""A part (a method, a problem, a sampler…) with a value for each parameter, but not yet built.

`SG[sampler=nested,tau=1.2]` becomes a tree of `Configured`: SG at the root, with its sampler, its schedule
and its other parts as values. The tree builds a fresh part for each run, and gives the label by which results
name it.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from sgbench._definitions.contracts import Problem, ProblemSource
from sgbench._definitions.errors import InputError, PluginFault, describe
from sgbench._definitions.grammar import Best, Expression, Word, part, unparse
from sgbench._definitions.paths import File
from sgbench._definitions.ranges import Between
from sgbench._definitions.spec.blocks import BUILT_IN
from sgbench._execution.parts.guards import guard, loaded
from sgbench._execution.parts.registry import Entry

_Value = TypeVar("_Value")
BuiltParts = list[tuple[Entry, object]]
"""Parts that were built, each with the registry's entry that it came from."""

# The parameters that the built-in parts had in release 0.2, by kind. Never extend this.
_RELEASED_PARAMETERS = {
    "problem": (
        "source loss l2 scale validation rows split_seed intercept positive regulariser label features drop "
        "categorical missing header decimal encoding labels sheet numeric density condition seed dimension "
        "spacing noise data"
    ),
    "regulariser": "strength low high radius",
    "method": (
        "schedule sampler displacement spectral_rule line_search step batch decay reports passes p c beta "
        "gamma max_step lower c_p delta xi beta1 beta2 epsilon share cg_steps cg_tol memory"
    ),
    "schedule": "tau n0 increment theta groups",
    "sampler": "release",
    "spectral rule": "sigma_min sigma_max safeguard kappa",
    "line search": "c1 c2 beta max_backtracks zeta decay memory eta alpha",
    "stopping rule": "tol p rise stall sp passes epochs",
    "executor": "address timeout patience",
}


@dataclass(frozen=True)
class Opaque:
    """A parameter's value that has no form as text, such as an array. Labels show its hash."""

    value: object = field(compare=False)
    digest: str

    def __str__(self) -> str:
        return f"{type(self.value).__name__}-{self.digest[:6]}"


@dataclass(frozen=True, eq=False)
class Choice:
    """The value `best(…)` of a parameter, which a tuning search has still to choose."""

    best: Best
    options: tuple[object, ...]
    """For a range, its two ends."""
    range: Between | None = None

    def __str__(self) -> str:
        return self.best.text


@dataclass(frozen=True, eq=False)
class Configured:
    """A part's factory (`entry`) with its parameters' values. A value that is a part is Configured too."""

    entry: Entry
    values: Mapping[str, object]
    defaults: Mapping[str, object]
    shown_as: str | None = None
    """The parameter whose value is written in place of the name, as a data file's path is."""
    alias: str | None = None
    """The name that the user gave it with `sgbench.named`."""
    alias_is_whole: bool = False
    """Whether the alias alone is the label. The parts of a grid need their parameters too."""
    called: str | None = None
    """For a trial or the winner of a tuning search: the label that replaces its own."""
    search_for: str | None = None
    """For a trial of a tuning search: the label of the method that is being tuned."""

    @cached_property
    def label(self) -> str:
        """The part as a user would type it, without defaults."""
        if self.called:
            return self.called
        return self.alias if self.alias and self.alias_is_whole else unparse(self.brief)

    @property
    def brief(self) -> Expression:
        return self.expression([] if self.alias_is_whole else self.differences(self.defaults))

    @property
    def in_full(self) -> Expression:
        """The part as an expression, with every default filled in."""
        values = [(k, v.in_full if isinstance(v, Configured) else v) for k, v in self.values.items()]
        return replace(self, alias=None).expression([(k, v) for k, v in values if not self._is_omitted(k)])

    def walk(self) -> Iterator[Configured]:
        """This part and all within it."""
        yield self
        for inner in self.parts.values():
            yield from inner.walk()

    def owners(self, name: str) -> list[Configured]:
        """The parts, this one among them, that `name=…` written on this one could mean."""
        having = [part for part in self.walk() if name in part.values]
        if any(part.entry.origin != BUILT_IN for part in having):
            return [part for part in having if not yields_to_plugins(part.entry, name)]
        return [self] if self in having and yields_to_plugins(self.entry, name) else having

    @property
    def parts(self) -> dict[str, Configured]:
        return {key: value for key, value in self.values.items() if isinstance(value, Configured)}

    @cached_property
    def has_instances(self) -> bool:
        """Whether a parameter within it is `each`, so that each seed has its own instance of the problem."""
        return any(value is Word.EACH for part in self.walk() for value in part.values.values())

    def at(self, seed: int) -> Configured:
        """The instance for that seed."""
        values = {key: seed if value is Word.EACH else value for key, value in self.values.items()}
        return replace(self, values=values | {key: part.at(seed) for key, part in self.parts.items()})

    @cached_property
    def is_tuned(self) -> bool:
        return any(isinstance(value, Choice) for part in self.walk() for value in part.values.values())

    def candidates(self) -> list[Configured]:
        """One part for each combination of the options of every `best(…)` within it."""
        axes = []
        for value in self.values.values():
            axis: list[object] = []
            for option in value.options if isinstance(value, Choice) else (value,):
                axis += option.candidates() if isinstance(option, Configured) else [option]
            axes.append(axis)
        return [
            replace(self, values=dict(zip(self.values, chosen, strict=True))) for chosen in product(*axes)
        ]

    def retyped(self, setting: str) -> str:
        """Its label with one more `key=value`, quoted for a shell."""
        key, _, value = setting.partition("=")
        return shlex.quote(unparse(part(self.brief, **{key: value})))

    def flat(self, path: str) -> dict[str, object]:
        """Every parameter by its dotted path, such as `method.schedule.tau`, in values that JSON can hold."""
        flat: dict[str, object] = {path: self.entry.name}
        for key, value in self.values.items():
            if isinstance(value, Configured):
                flat |= value.flat(f"{path}.{key}")
            elif value is None or isinstance(value, int | float | str):
                flat[f"{path}.{key}"] = value
            else:
                flat[f"{path}.{key}"] = str(value) if isinstance(value, File) else unparse(value)
        return flat

    def files(self) -> list[Path]:
        """The files and folders that its parameters name."""
        named = [file.path for file in self.values_of_type(File)]
        return named + [Path(text) for text in self.values_of_type(str) if _is_file(text)]

    def values_of_type(self, kind: type[_Value]) -> list[_Value]:
        """The values of that type among its parameters and those of its parts, in lists too."""
        values = [value for part in self.walk() for value in part.values.values()]
        items = [item for value in values for item in (value if isinstance(value, tuple | list) else [value])]
        return [item for item in items if isinstance(item, kind)]

    def build(self, built_parts: BuiltParts | None = None) -> Any:
        """Call the factory. Inner parts are built first, wrapped in guards, and added to `built_parts`."""
        arguments = {key: _argument(value, built_parts) for key, value in self.values.items()}
        for key, inner in self.parts.items():
            accepted = self.entry.parameters[key].types
            if Problem in accepted and ProblemSource not in accepted:
                arguments[key] = loaded(arguments[key], inner.entry)
        try:
            return self.entry.factory(**arguments)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{self.entry.kind.noun} '{self.alias or self.entry.name}': {error}") from error
        except (Exception, SystemExit) as error:
            raise PluginFault(f"{self.entry} cannot be built: {describe(error)}") from error

    def guarded(self, built_parts: BuiltParts | None = None) -> Any:
        """Build the part, and wrap it in a guard, which checks what it returns."""
        built = guard(self.build(built_parts), self.entry, self.label)
        if built_parts is not None:
            built_parts.append((self.entry, built))
        return built

    def expression(self, arguments: list[tuple[str, object]]) -> Expression:
        head = self.alias or (self.values[self.shown_as] if self.shown_as else self.entry.name)
        shown = ((key, value.best if isinstance(value, Choice) else value) for key, value in arguments)
        return Expression(head, tuple((key, value) for key, value in shown if key != self.shown_as))

    def differences(self, defaults: Mapping[str, object]) -> list[tuple[str, object]]:
        """The arguments that its label must show: those that differ from `defaults`.

        A default inner part is left out, and its changed parameters are written on this one, as in
        `SG[tau=1.2]`, where their names are not ambiguous.
        """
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
            # Written on the inner part, such a name is left to mean this one's parameter.
            shared = [name for name in value.values if self._has_yielded(name) and self._is_set(name)]
            explicit = {name: value.values[name] for name in shared}
            found.append((key, part(value.brief, **explicit) if explicit else value.brief))
        return found

    def _is_omitted(self, key: str) -> bool:
        """Whether `in_full` leaves out this default: it has no form as text, or would set an inner part."""
        return (isinstance(self.values[key], Opaque) or self._has_yielded(key)) and not self._is_set(key)

    def _is_set(self, key: str) -> bool:
        return self.values[key] != self.defaults.get(key)

    def _has_yielded(self, key: str) -> bool:
        """Whether `key=…` written on this part sets a plugin's part within it, and not its own parameter."""
        return key in self.values and self not in self.owners(key)

    def _has_one(self, name: str) -> bool:
        return len(self.owners(name)) == 1


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):
        return False


def _argument(value: object, built_parts: BuiltParts | None) -> object:
    if isinstance(value, Configured):
        return value.guarded(built_parts)
    if isinstance(value, tuple | list):
        return type(value)(_argument(item, built_parts) for item in value)
    if isinstance(value, File):
        return value.path
    return value.value if isinstance(value, Opaque) else value


def choices_in(value: object) -> Iterator[Choice]:
    """Every `best(…)` within a part, those within the options of another included."""
    if isinstance(value, Choice):
        yield value
        for option in value.options:
            yield from choices_in(option)
    elif isinstance(value, Configured):
        for inner in value.values.values():
            yield from choices_in(inner)


def yields_to_plugins(entry: Entry, parameter: str) -> bool:
    """Whether this is a built-in's parameter so new that a plugin's part may have had its name first.

    In `data[loss=mine,weights=2]`, `weights` must go on meaning the parameter of the loss `mine`.
    """
    released = _RELEASED_PARAMETERS.get(entry.kind.noun, "").split()
    return entry.origin == BUILT_IN and parameter not in released
