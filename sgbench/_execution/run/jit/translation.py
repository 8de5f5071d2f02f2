"""A plugin's code for numba: a description of all that it depends on, and a copy made from that alone.

So a compiled function that is found under its description cannot be out of date.
"""

import hashlib
import inspect
import marshal
import pickle
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher

from sgbench._execution.run.compiling import Refused
from sgbench._execution.run.jit.semantics import FaithfulCompiler
from sgbench._execution.run.jit.structs import INLINED, Options, inlined, on_stack

_LIBRARIES = frozenset({"builtins", "math", "numpy", "operator", "_operator"})
_CHECKED: Options = {**INLINED, "boundscheck": True, "pipeline_class": FaithfulCompiler}
_ABSENT = object()
_Bindings = list[tuple[Mapping[str, object], str, object]]
"""The names that a description rests on, each with its namespace and its value."""
# For what can change while every name keeps its object: an array's entries, a cell or a default.
_NEVER_HOLDS: tuple[Mapping[str, object], str, object] = {}, "", None


@dataclass(frozen=True)
class Description:
    """Of a thing that compiled code cannot use. It does no harm in a function that is never called."""

    def build(self) -> object:
        return _ABSENT

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:24]


_Named = tuple[tuple[str, Description], ...]


@dataclass(frozen=True)
class _Constant(Description):
    pickled: bytes

    def build(self) -> object:
        return pickle.loads(self.pickled)


@dataclass(frozen=True)
class _Module(Description):
    name: str
    members: _Named | None
    """None for a library, whose version says what it holds."""

    def build(self) -> object:
        if self.members is None:
            return import_module(self.name)
        module = ModuleType(self.name)
        vars(module).update((name, built(member)) for name, member in self.members)
        return module


@dataclass(frozen=True)
class _Function(Description):
    code: bytes
    defaults: tuple[Description, ...]
    cells: tuple[Description, ...]
    names: _Named

    def build(self) -> FunctionType:
        names = {"__name__": __name__} | {name: built(value) for name, value in self.names}
        cells = tuple(CellType(built(cell)) for cell in self.cells)
        copy = FunctionType(marshal.loads(self.code), names, None, tuple(map(built, self.defaults)), cells)
        # Cached machine code is linked by name.
        copy.__qualname__ = f"{copy.__name__}_{self.digest}"
        return inlined(copy, _CHECKED)


@dataclass(frozen=True)
class Part(Description):
    """A loss or a regulariser. Its numbers are arguments, so other values need no other code."""

    fields: tuple[str, ...]
    methods: _Named
    properties: _Named

    def build(self) -> type:
        members = {name: built(method) for name, method in self.methods}
        members |= {name: property(built(getter)) for name, getter in self.properties}  # type: ignore[arg-type]
        on_stack(cls := type(f"Part_{self.digest}", (), {}), self.fields, members, _CHECKED, is_counted=True)
        return cls


@cache
def built(description: Description) -> object:
    return description.build()


def is_data(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biuf" and (type(value) is np.ndarray or not value.ndim)
    return value is None or type(value) in (bool, int, float)


class Reading(NamedTuple):
    """The description of a function, which takes longer to make than to confirm."""

    description: Description
    function: object
    bindings: _Bindings

    def holds_for(self, function: object) -> bool:
        """False may be said in doubt."""
        for space, name, value in self.bindings:
            if space.get(name, _ABSENT) is not value:
                return False
        return function is self.function


def read_function(function: object) -> Reading:
    bindings: _Bindings = []
    if not isinstance(description := _describe(function, (), (), bindings), _Function):
        raise Refused("it is not a plain function")
    return Reading(description, function, bindings)


def describe_part(part: object, *wanted: str) -> tuple[Part, list[object]]:
    """With the values of its fields."""
    part = inspect.unwrap(part)  # type: ignore[arg-type]
    fields, names = {}, list(wanted)
    methods: dict[str, Description] = {}
    properties: dict[str, Description] = {}
    for name in names:
        member = inspect.getattr_static(part, name, _ABSENT)
        function = member.fget if isinstance(member, property) else member
        if isinstance(function, FunctionType) and name not in getattr(part, "__dict__", ()):
            (methods if function is member else properties)[name] = _describe(function, (), (), [])
            names += [used for used in _read(function.__code__)[1] if used not in names]
        elif member is not _ABSENT and is_data(value := getattr(part, name, _ABSENT)):
            fields[name] = value
    return Part(tuple(fields), tuple(methods.items()), tuple(properties.items())), list(fields.values())


def _describe(
    value: object, names: Iterable[str], callers: tuple[object, ...], bindings: _Bindings
) -> Description:
    """`names` are all those that the code at hand mentions. It adds to the `bindings`."""
    if isinstance(value, Dispatcher):
        value = value.py_func
    if is_data(value) or isinstance(value, str) or (type(value) is tuple and all(map(is_data, value))):
        if any(isinstance(item, np.ndarray) for item in (value if type(value) is tuple else [value])):
            bindings.append(_NEVER_HOLDS)
        # numba does better with a number than with an array of no dimensions.
        return _Constant(pickle.dumps(value[()] if isinstance(value, np.ndarray) else value))
    if any(value is caller for caller in callers):
        return Description()
    if isinstance(value, ModuleType):
        if value.__name__ in _LIBRARIES and "random" not in names:
            return _Module(value.__name__, None)
        return _Module(value.__name__, _describe_all(vars(value), names, (*callers, value), bindings))
    home = "numpy" if isinstance(value, np.ufunc) else str(getattr(value, "__module__", ""))
    # Compiled code would draw from a generator of its own.
    if callable(value) and home.partition(".")[0] in _LIBRARIES and "random" not in home:
        with suppress(Exception):
            return _Constant(pickle.dumps(value))
    if not isinstance(value, FunctionType) or value.__kwdefaults__:
        return Description()
    (code, names), callers = _read(value.__code__), (*callers, value)
    if value.__closure__ or value.__defaults__:
        bindings.append(_NEVER_HOLDS)
    # A number from an enclosing function differs from run to run, and each would be compiled anew.
    cells = [None if cell == CellType() else cell.cell_contents for cell in value.__closure__ or ()]
    return _Function(
        code,
        tuple(_describe(default, names, callers, bindings) for default in value.__defaults__ or ()),
        tuple(
            Description() if is_data(cell) else _describe(cell, names, callers, bindings) for cell in cells
        ),
        _describe_all(value.__globals__, names, callers, bindings),
    )


def _describe_all(
    space: dict[str, object], names: Iterable[str], callers: tuple[object, ...], bindings: _Bindings
) -> _Named:
    bindings += [(space, name, space.get(name, _ABSENT)) for name in names]
    return tuple(
        [(name, _describe(space[name], names, callers, bindings)) for name in names if name in space]
    )


@lru_cache(maxsize=256)
def _read(code: CodeType) -> tuple[bytes, tuple[str, ...]]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _read(part)[1]]
    # Later versions of the format depend on reference counts.
    return marshal.dumps(code, 2), tuple(dict.fromkeys((*code.co_names, *inner)))
