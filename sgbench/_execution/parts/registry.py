"""Loads plugins, and looks up by name the parts (methods, problems, samplers…) and presets that they offer.

A plugin is an installed package, a .py file or an object, with hook functions such as `sgbench_methods()`
that return factories by name. sgbench's own parts, the built-ins, come from plugins too.

A plugin may take a built-in's name. The built-in is then *shadowed*, and is reached by its name with the
prefix `builtin:`. If two other plugins take one name, neither can be used.
"""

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

from sgbench._definitions.errors import InputError, describe, warn
from sgbench._definitions.grammar import Best, Expression, parse, unparse
from sgbench._definitions.paths import find_file, refuse_if_huge
from sgbench._definitions.spec.blocks import BUILT_IN, BUILT_IN_PREFIX
from sgbench._definitions.wording import suggestion
from sgbench._execution.code.plugin_files import import_file, start_afresh
from sgbench._execution.parts import kinds
from sgbench._execution.parts.hooks import Defaults, Hooks
from sgbench._execution.parts.kinds import Kind
from sgbench._execution.parts.parameters import Parameter, parameters_of
from sgbench._execution.run import generators


@dataclass(frozen=True)
class Entry:
    """A part's factory under its name. `origin` is the package or the file that offers it."""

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
class LoadFault:
    """A plugin that could not be loaded, or a `name` that several plugins offer."""

    message: str
    origins: tuple[str, ...]
    name: str | None = None


class Registry:
    """All the parts, presets and defaults that the loaded plugins offer."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("sgbench")
        self._manager.add_hookspecs(Hooks)
        self._origins: dict[str, str] = {}
        self._entries: dict[Kind, dict[str, list[Entry]]] = {kind: {} for kind in kinds.ALL}
        self._presets: dict[str, list[tuple[Path, str]]] = {}
        self.built_in_presets: dict[str, Path] = {}
        self._shadowed: set[tuple[Kind, str]] = set()
        self.files: list[Path] = []
        self.faults: list[LoadFault] = []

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
                continue
            path = find_file(os.fspath(plugin), Path()).path.resolve()
            if path not in self.files:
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
        key = self._manager.get_name(plugin) or ""
        return self._origins.get(key) or getattr(plugin, "__name__", "the caller")

    def entries(self, kind: Kind) -> list[Entry]:
        return [entry for same_name in self._entries[kind].values() for entry in same_name]

    def entries_named(self, kind: Kind, name: str) -> list[Entry]:
        """The entries with that name: several where plugins clash. Any built-in may be given the prefix."""
        entries = self._entries[kind]
        plain = entries.get(name.removeprefix(BUILT_IN_PREFIX), [])
        return entries.get(name) or [entry for entry in plain if entry.origin == BUILT_IN]

    def has(self, kind: Kind, name: str) -> bool:
        return bool(self.entries_named(kind, name))

    def entry(self, kind: Kind, name: str) -> Entry:
        same_name = self.entries_named(kind, name)
        if not same_name:
            hint = suggestion(name, self._entries[kind])
            nor_file = ", and no such file" if kind is kinds.PROBLEM else ""
            raise InputError(f"unknown {kind.noun} '{name}'{nor_file}: {hint} (sgbench list {kind.plural})")
        if len(same_name) > 1:
            raise InputError(_clash(kind.noun, name, [entry.origin for entry in same_name]))
        return same_name[0]

    def as_built_in(self, key: str, text: str, only: Collection[str] | None = None) -> str:
        """Rewrite the text of a spec's `key` so that its names mean built-ins, even shadowed ones.

        `only` limits that to the parts with these titles, such as "sampler 'nested'".
        """
        if not self._shadowed and BUILT_IN_PREFIX not in text:
            return text
        return self._renamer(only).of_text(kinds.OF_SPEC_KEY[key], text)

    def default_of(self, parameter: Parameter) -> object:
        """The parameter's default. If it comes from a built-in's signature, it means built-in parts."""
        if self._shadowed and any(parameter.default is own.default for own in self._built_in_parameters):
            return self._renamer().of_value(parameter.kind, parameter.default)
        return parameter.default

    @property
    def presets(self) -> dict[str, list[str]]:
        """For each preset's name, the plugins that offer it."""
        return {name: [origin for _, origin in same_name] for name, same_name in self._presets.items()}

    def preset(self, name: str) -> Path:
        same_name = self._presets[name]
        if len(same_name) > 1:
            raise InputError(_clash("preset", name, [origin for _, origin in same_name]))
        return same_name[0][0]

    @property
    def defaults_hooks(self) -> list[tuple[Callable[..., object], str]]:
        """Each implementation of `sgbench_defaults`, with its origin."""
        hooks = self._manager.hook.sgbench_defaults.get_hookimpls()
        return [(hook.function, self._origins[hook.plugin_name]) for hook in hooks]

    @property
    def defaults(self) -> Defaults:
        """What a matrix uses where its spec is silent. sgbench's own defaults mean built-in parts."""
        given = self._given_defaults
        built_in = (hook() for hook, origin in self.defaults_hooks if origin == BUILT_IN)
        if not self._shadowed or given not in built_in:
            return given
        rewritten = self._renamer().of_text
        return Defaults(
            tuple(rewritten(kinds.PROBLEM, text) for text in given.problems),
            tuple(rewritten(kinds.METHOD, text) for text in given.methods),
            tuple(rewritten(kinds.STOPPING_RULE, text) for text in given.stop),
            rewritten(kinds.EXECUTOR, given.executor),
            rewritten(kinds.PROBLEM, given.data_problem),
            rewritten(kinds.METHOD, given.reference_method),
            rewritten(kinds.STOPPING_RULE, given.reference_stop),
        )

    @cached_property
    def _given_defaults(self) -> Defaults:
        defaults = self._manager.hook.sgbench_defaults()
        if not isinstance(defaults, Defaults):
            raise InputError("no plugin gives a sgbench.Defaults: is sgbench installed, with its built-ins?")
        return defaults

    def _renamer(self, only: Collection[str] | None = None) -> _Renamer:
        """A built-in gets the name that labels have: with the prefix if it is shadowed, and else without."""

        def of_name(kind: Kind, name: str) -> str:
            if only is not None and kind.title(name) not in only and not name.startswith(BUILT_IN_PREFIX):
                return name
            built_in = self.entries_named(kind, BUILT_IN_PREFIX + name.removeprefix(BUILT_IN_PREFIX))
            return built_in[0].name if built_in else name

        return _Renamer(of_name, self._kind_of_parameter)

    @cached_property
    def _built_in_parameters(self) -> list[Parameter]:
        """The built-ins' parameters whose value is a part."""
        entries = (entry for kind in kinds.ALL for entry in self.entries(kind) if entry.origin == BUILT_IN)
        return [parameter for entry in entries for parameter in entry.parameters.values() if parameter.kind]

    def _kind_of_parameter(self, kind: Kind, name: str, key: str) -> Kind | None:
        """The kind of part that `key` takes in `name[key=…]`. It may be a parameter of a part within."""
        own = [
            parameter for entry in self.entries_named(kind, name) for parameter in entry.parameters.values()
        ]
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
            self._note(LoadFault(f"plugin {origin} is left out: {describe(error)}", (origin,)))
            return
        for kind in kinds.ALL:
            for name, factory in offers.get(kind.hook, {}).items():
                self._add_entry(Entry(kind, name, factory, origin))
        for name, path in offers.get("sgbench_presets", {}).items():
            self._add_preset(name, Path(path), origin)

    def _add_entry(self, entry: Entry) -> None:
        same_name = self._entries[entry.kind].setdefault(entry.name, [])
        if same_name and same_name[0].origin == BUILT_IN:
            shadowed = replace(same_name.pop(), name=BUILT_IN_PREFIX + entry.name)
            self._entries[entry.kind][shadowed.name] = [shadowed]
            self._shadowed.add((entry.kind, entry.name))
        same_name.append(replace(entry, shadows=(entry.kind, entry.name) in self._shadowed))

    def _add_preset(self, name: str, path: Path, origin: str) -> None:
        same_name = self._presets.setdefault(name, [])
        if same_name and same_name[0][1] == BUILT_IN:
            self._presets[BUILT_IN_PREFIX + name] = [same_name.pop()]
        same_name.append((path, origin))
        if origin == BUILT_IN:
            self.built_in_presets[name] = path

    def _offers(self, plugin: object, key: str) -> dict[str, Mapping[str, Any]]:
        """What each of the plugin's hooks returns, by the hook's name."""
        valid = kinds.members(Hooks)
        callers = self._manager.get_hookcallers(plugin) or []
        unmarked = set(valid).intersection(dir(plugin)).difference(caller.name for caller in callers)
        if unmarked:
            raise InputError(f"its function {min(unmarked)} lacks the decorator @sgbench.hookimpl")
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
            for name, same_name in names.items():
                origins = [entry.origin for entry in same_name]
                if len(origins) > 1:
                    self._note(LoadFault(_clash(kind.noun, name, origins), tuple(origins), name))

    def _note(self, fault: LoadFault) -> None:
        if fault not in self.faults:
            self.faults.append(fault)
            warn(fault.message)


def _checked(hook: str, offer: object) -> Mapping[str, Any]:
    if not isinstance(offer, Mapping):
        raise InputError(f"{hook} must return a dictionary by name, not {type(offer).__name__}")
    for name, factory in offer.items():
        if not isinstance(name, str) or not name or set(name) & set("[],='\" "):
            raise InputError(
                f"{hook} gives the name {name!r}, but a name is text without spaces, quotes or any of [],="
            )
        if name.startswith(BUILT_IN_PREFIX):
            raise InputError(f"{hook} gives the name '{name}', but '{BUILT_IN_PREFIX}' marks built-in parts")
        if hook != "sgbench_presets" and not callable(factory):
            raise InputError(f"{hook} must give '{name}' a class or a function, not an instance")
    return offer


def _clash(noun: str, name: str, origins: list[str]) -> str:
    return f"the {noun} '{name}' is claimed by {' and by '.join(origins)}, so neither is used: rename one"


@dataclass(frozen=True)
class _Renamer:
    """Rewrites the names in an expression, and in the parts within it, one by one through `of_name`.

    The registry uses it to turn `SG[sampler=nested]` into `SG[sampler=builtin:nested]` where the text means
    the built-in sampler and a plugin has taken that name.
    """

    of_name: Callable[[Kind, str], str]
    kind_of_parameter: Callable[[Kind, str, str], Kind | None]
    """Given a part's kind and name, and a parameter of it."""

    def of_text(self, kind: Kind, text: str) -> str:
        try:
            expression = parse(text)
        except InputError:
            # Whoever reads the text refuses it, and says where it stands.
            return text
        rewritten = self.of_value(kind, expression)
        return text if rewritten == expression else unparse(rewritten)

    def of_value(self, kind: Kind | None, value: object) -> object:
        if kind is None:
            return value
        if isinstance(value, str):
            return self.of_name(kind, value)
        if isinstance(value, list):
            return [self.of_value(kind, item) for item in value]
        if isinstance(value, Best):
            values = tuple(self.of_value(kind, item) for item in value.values)
            return value if values == value.values else Best(values, f"best({unparse(values)})")
        if isinstance(value, Expression):
            head = self.of_value(kind, value.head)
            arguments = tuple(
                (key, self.of_value(self.kind_of_parameter(kind, str(head), key), given))
                for key, given in value.arguments
            )
            return replace(value, head=head, arguments=arguments)
        return value
