"""The parts that are at hand: those of installed distributions, of plugin files and of the caller."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from sgbench._making.code.files import import_file, start_afresh
from sgbench._making.parts import kinds
from sgbench._making.parts.hooks import Defaults, Hooks
from sgbench._making.parts.kinds import Kind
from sgbench._making.parts.parameters import Parameter, parameters_of
from sgbench._making.parts.shadowing import Respelling
from sgbench._making.run import generators
from sgbench._vocabulary.errors import InputError, describe, warn
from sgbench._vocabulary.paths import find_file, refuse_if_huge
from sgbench._vocabulary.spec.blocks import BUILT_IN, BUILT_IN_PREFIX
from sgbench._vocabulary.wording import suggestion


@dataclass(frozen=True)
class Entry:
    """A factory under its name. `origin` is its distribution or its file.

    A built-in whose name a plugin has taken is *shadowed*, and its name then has the prefix.
    """

    kind: Kind
    name: str
    factory: Callable[..., object]
    origin: str
    shadows: bool = False
    """Whether it has taken a built-in's name."""

    def __post_init__(self) -> None:
        if self.kind == kinds.METHOD and inspect.isgeneratorfunction(self.factory):
            object.__setattr__(self, "factory", generators.factory_of(self.factory))

    @property
    def title(self) -> str:
        return self.kind.title(self.name)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        if function := generators.function_of(self.factory):
            return parameters_of(function, skipped=generators.RUN_ARGUMENTS)
        return parameters_of(self.factory)

    @property
    def help(self) -> str:
        factory = generators.function_of(self.factory) or self.factory
        documented = factory.func if isinstance(factory, partial) else factory
        text = inspect.cleandoc(documented.__doc__ or "")
        # A dataclass without a docstring gets its signature for one.
        return "" if text.startswith(f"{getattr(documented, '__name__', '')}(") else text

    @property
    def summary(self) -> str:
        return " ".join(self.help.partition("\n\n")[0].split())

    def __str__(self) -> str:
        return f"{self.title} ({self.origin})"

    def __reduce__(self) -> tuple[object, ...]:
        return Entry, (self.kind, self.name, self.factory, self.origin, self.shadows)


@dataclass(frozen=True)
class Fault:
    """Why a plugin is left out, or a name that several claim."""

    message: str
    origins: tuple[str, ...]
    name: str | None = None


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("sgbench")
        self._manager.add_hookspecs(Hooks)
        self._origins: dict[str, str] = {}
        self._entries: dict[Kind, dict[str, list[Entry]]] = {kind: {} for kind in kinds.ALL}
        self._presets: dict[str, list[tuple[Path, str]]] = {}
        self.built_in_presets: dict[str, Path] = {}
        self._shadowed: set[tuple[Kind, str]] = set()
        self.files: list[Path] = []
        self.faults: list[Fault] = []

    @classmethod
    def load(cls, plugins: Iterable[object] = ()) -> Registry:
        """The installed plugins, and `plugins`: paths of files, or objects with hook functions."""
        registry = cls()
        start_afresh()
        found = entry_points(group="sgbench")
        # The host's own distribution goes first, so that others may override the defaults and take a name.
        for point in sorted(found, key=lambda p: (p.dist is None or p.dist.name != BUILT_IN, p.name)):
            registry._add(point.load, point.dist.name if point.dist else point.name)
        registry.add(plugins)
        return registry

    def add(self, plugins: Iterable[object]) -> None:
        for plugin in plugins:
            if not isinstance(plugin, str | os.PathLike):
                self._add(partial(lambda given: given, plugin), self.origin_of(plugin))
            elif (path := find_file(os.fspath(plugin), Path()).path.resolve()) not in self.files:
                refuse_if_huge(path, "a plugin", ".py")
                self.files.append(path)
                self._add(partial(import_file, path), self.origin_of(path))
        self._warn_of_clashes()

    @property
    def origins(self) -> list[str]:
        return list(self._origins.values())

    def origin_of(self, plugin: object) -> str:
        if isinstance(plugin, str | os.PathLike):
            return os.path.relpath(Path(plugin).expanduser().resolve())
        return self._origins.get(self._manager.get_name(plugin) or "") or getattr(
            plugin, "__name__", "the caller"
        )

    def entries(self, kind: Kind) -> list[Entry]:
        return [entry for claims in self._entries[kind].values() for entry in claims]

    def claims(self, kind: Kind, name: str) -> list[Entry]:
        """The prefix is valid on a built-in that is not shadowed too."""
        entries = self._entries[kind]
        plain = entries.get(name.removeprefix(BUILT_IN_PREFIX), [])
        return entries.get(name) or [entry for entry in plain if entry.origin == BUILT_IN]

    def has(self, kind: Kind, name: str) -> bool:
        return bool(self.claims(kind, name))

    def entry(self, kind: Kind, name: str) -> Entry:
        claims = self.claims(kind, name)
        if not claims:
            hint = suggestion(name, self._entries[kind])
            nor_file = ", and no such file" if kind is kinds.PROBLEM else ""
            raise InputError(f"unknown {kind.noun} '{name}'{nor_file}: {hint} (sgbench list {kind.plural})")
        if len(claims) > 1:
            raise InputError(_clash(kind.noun, name, [entry.origin for entry in claims]))
        return claims[0]

    def as_built_in(self, key: str, text: str, only: Collection[str] | None = None) -> str:
        """Text of a spec's `key`, spelt so that its names mean built-ins: all, or `only` these titles."""
        if not self._shadowed and BUILT_IN_PREFIX not in text:
            return text
        return self._respelling(only).of_text(kinds.OF_SPEC_KEY[key], text)

    def default_of(self, parameter: Parameter) -> object:
        """A built-in's default part is a built-in, also in a plugin's class that inherits the default."""
        if self._shadowed and any(parameter.default is own.default for own in self._built_in_parameters):
            return self._respelling().of_value(parameter.kind, parameter.default)
        return parameter.default

    @property
    def presets(self) -> dict[str, list[str]]:
        """The origins that claim each preset."""
        return {name: [origin for _, origin in claims] for name, claims in self._presets.items()}

    def preset(self, name: str) -> Path:
        claims = self._presets[name]
        if len(claims) > 1:
            raise InputError(_clash("preset", name, [origin for _, origin in claims]))
        return claims[0][0]

    @property
    def defaults_hooks(self) -> list[tuple[Callable[..., object], str]]:
        """Each implementation of `sgbench_defaults`, with its origin."""
        hooks = self._manager.hook.sgbench_defaults.get_hookimpls()
        return [(hook.function, self._origins[hook.plugin_name]) for hook in hooks]

    @property
    def defaults(self) -> Defaults:
        """The built-in ones mean built-in parts."""
        given = self._given_defaults
        built_in = (hook() for hook, origin in self.defaults_hooks if origin == BUILT_IN)
        if not self._shadowed or given not in built_in:
            return given
        respelt = self._respelling().of_text
        return Defaults(
            tuple(respelt(kinds.PROBLEM, text) for text in given.problems),
            tuple(respelt(kinds.METHOD, text) for text in given.methods),
            tuple(respelt(kinds.STOPPING_RULE, text) for text in given.stop),
            respelt(kinds.EXECUTOR, given.executor),
            respelt(kinds.PROBLEM, given.data_problem),
            respelt(kinds.METHOD, given.reference_method),
            respelt(kinds.STOPPING_RULE, given.reference_stop),
        )

    @cached_property
    def _given_defaults(self) -> Defaults:
        defaults = self._manager.hook.sgbench_defaults()
        if not isinstance(defaults, Defaults):
            raise InputError("no plugin gives a sgbench.Defaults: is sgbench installed, with its built-ins?")
        return defaults

    def _respelling(self, only: Collection[str] | None = None) -> Respelling:
        """A built-in gets the name that labels have: with the prefix if it is shadowed, and else without."""

        def of_name(kind: Kind, name: str) -> str:
            if only is not None and kind.title(name) not in only and not name.startswith(BUILT_IN_PREFIX):
                return name
            built_in = self.claims(kind, BUILT_IN_PREFIX + name.removeprefix(BUILT_IN_PREFIX))
            return built_in[0].name if built_in else name

        return Respelling(of_name, self._kind_of_parameter)

    @cached_property
    def _built_in_parameters(self) -> list[Parameter]:
        """Those that take a part."""
        entries = (entry for kind in kinds.ALL for entry in self.entries(kind) if entry.origin == BUILT_IN)
        return [parameter for entry in entries for parameter in entry.parameters.values() if parameter.kind]

    def _kind_of_parameter(self, kind: Kind, name: str, key: str) -> Kind | None:
        """A key that is not the part's own is one of a part within it, or the name is a data file's."""
        own = [parameter for entry in self.claims(kind, name) for parameter in entry.parameters.values()]
        return next((found.kind for found in (*own, *self._built_in_parameters) if found.name == key), None)

    def _add(self, load: Callable[[], object], origin: str) -> None:
        """Take all of a plugin or nothing. Its hooks are called one by one, to know whose fault is whose."""
        key = str(len(self._origins))
        self._origins[key] = origin
        try:
            # Standard output is for what the command itself has to say.
            with redirect_stdout(sys.stderr):
                plugin = load()
                if self._manager.is_registered(plugin):
                    return
                self._manager.register(plugin, key)
                offers = self._offers(plugin, key)
        except (Exception, SystemExit) as error:
            if self._manager.has_plugin(key):
                self._manager.unregister(name=key)
            self._note(Fault(f"plugin {origin} is left out: {describe(error)}", (origin,)))
            return
        for kind in kinds.ALL:
            for name, factory in offers.get(kind.hook, {}).items():
                self._add_entry(Entry(kind, name, factory, origin))
        for name, path in offers.get("sgbench_presets", {}).items():
            self._add_preset(name, Path(path), origin)

    def _add_entry(self, entry: Entry) -> None:
        claims = self._entries[entry.kind].setdefault(entry.name, [])
        if claims and claims[0].origin == BUILT_IN:
            shadowed = replace(claims.pop(), name=BUILT_IN_PREFIX + entry.name)
            self._entries[entry.kind][shadowed.name] = [shadowed]
            self._shadowed.add((entry.kind, entry.name))
        claims.append(replace(entry, shadows=(entry.kind, entry.name) in self._shadowed))

    def _add_preset(self, name: str, path: Path, origin: str) -> None:
        claims = self._presets.setdefault(name, [])
        if claims and claims[0][1] == BUILT_IN:
            self._presets[BUILT_IN_PREFIX + name] = [claims.pop()]
        claims.append((path, origin))
        if origin == BUILT_IN:
            self.built_in_presets[name] = path

    def _offers(self, plugin: object, key: str) -> dict[str, Mapping[str, Any]]:
        valid = kinds.members(Hooks)
        callers = self._manager.get_hookcallers(plugin) or []
        for name in set(valid).intersection(dir(plugin)).difference(caller.name for caller in callers):
            raise InputError(f"its function {name} lacks the decorator @sgbench.hookimpl")
        if not callers:
            raise InputError("it has no function marked @sgbench.hookimpl")
        offers = {}
        for caller in callers:
            if caller.name not in valid:
                raise InputError(f"unknown hook '{caller.name}': {suggestion(caller.name, valid)}")
            if caller.name == "sgbench_defaults":
                continue
            others = [other for other in self._manager.get_plugins() if other is not plugin]
            for offer in self._manager.subset_hook_caller(caller.name, others)():
                offers[caller.name] = _checked(caller.name, offer)
        return offers

    def _warn_of_clashes(self) -> None:
        for kind, names in self._entries.items():
            for name, claims in names.items():
                if len(origins := [entry.origin for entry in claims]) > 1:
                    self._note(Fault(_clash(kind.noun, name, origins), tuple(origins), name))

    def _note(self, fault: Fault) -> None:
        if fault not in self.faults:
            self.faults.append(fault)
            warn(fault.message)


def _checked(hook: str, offer: object) -> Mapping[str, Any]:
    if not isinstance(offer, Mapping):
        raise InputError(f"{hook} must return a dictionary by name, not {type(offer).__name__}")
    for name, factory in offer.items():
        if not isinstance(name, str) or not name or set(name) & set("[],='\" "):
            raise InputError(f"{hook} gives the name {name!r}, which the grammar cannot spell")
        if name.startswith(BUILT_IN_PREFIX):
            raise InputError(f"{hook} gives the name '{name}', but '{BUILT_IN_PREFIX}' marks built-in parts")
        if hook != "sgbench_presets" and not callable(factory):
            raise InputError(f"{hook} must give '{name}' a class or a function, not an instance")
    return offer


def _clash(noun: str, name: str, origins: list[str]) -> str:
    return f"the {noun} '{name}' is claimed by {' and by '.join(origins)}, so neither is used: rename one"
