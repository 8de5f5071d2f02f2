"""Imports plugins in a worker process, so that no run sees what an earlier run left in their globals.

The modules come from the sources that were sent with the job. After each run, a checksum of their globals and
classes is compared with the one taken at import, and they are imported again only if it differs. Importing
for every run would throw away a plugin's `functools.cache` and its compiled functions.
"""

import io
import pickle
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from sgbench._execution.code.modules import Source
from sgbench._execution.code.pickling import forget_classes
from sgbench._execution.code.plugin_files import TextLoader
from sgbench._execution.run.randomness import global_seed


def plugin_modules(sources: Mapping[str, Source]) -> dict[str, Source]:
    """The modules to watch: those written in Python, without sgbench's own, which keep no state."""
    return {n: s for n, s in sources.items() if s.distribution != "sgbench" and s.path.endswith(".py")}


class PluginImporter(MetaPathFinder):
    """An import hook for a worker's plugins, which forgets them after a run that changed their state."""

    def __init__(self) -> None:
        self._sources: Mapping[str, Source] = {}
        self._states: dict[str, int | None] = {}

    def use(self, sources: Mapping[str, Source]) -> None:
        """Import these modules from now on, in place of any earlier ones."""
        self._forget()
        self._sources = plugin_modules(sources)

    def reset_if_changed(self) -> None:
        forget_classes()
        if any(map(self._has_changed, self._states)):
            self._forget()

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        source = self._sources.get(fullname)
        if source is None:
            return None
        if source.text is not None:
            place, text = source.path, source.text
        else:
            # It is installed here too, though perhaps in another place.
            specs = (finder.find_spec(fullname, path) for finder in sys.meta_path if finder is not self)
            spec = next(filter(None, specs), None)
            if spec is None or not spec.origin or not Path(spec.origin).is_file():
                return spec
            place, text = spec.origin, Path(spec.origin).read_bytes()
        return spec_from_file_location(fullname, place, loader=_Loader(fullname, place, text, self._states))

    def _has_changed(self, name: str) -> bool:
        before = self._states[name]
        return before is None or name not in sys.modules or state_checksum(sys.modules[name]) != before

    def _forget(self) -> None:
        # All of them, since each may hold parts of the others.
        for name in self._states:
            sys.modules.pop(name, None)
            # `from package import module` would find it there.
            package, _, last = name.rpartition(".")
            if package in sys.modules and isinstance(vars(sys.modules[package]).get(last), ModuleType):
                delattr(sys.modules[package], last)
        self._states.clear()


class _Loader(TextLoader):
    """Runs a module, and notes the checksum of its state in `states`."""

    def __init__(self, name: str, path: str, source: bytes, states: dict[str, int | None]) -> None:
        super().__init__(name, path, source)
        self._states = states

    def exec_module(self, module: ModuleType) -> None:
        # What a module draws as it is imported must not depend on the run that comes first.
        with global_seed(0):
            super().exec_module(module)
        self._states[self.name] = state_checksum(module)


def state_checksum(module: ModuleType) -> int | None:
    """A checksum of all that the module's globals and classes hold, valid within this process.

    None where they hold something whose changes cannot be seen, such as a generator.
    """
    checksum = 0

    def add(content: pickle.PickleBuffer | memoryview) -> None:
        nonlocal checksum
        raw = content.raw() if isinstance(content, pickle.PickleBuffer) else content
        checksum = zlib.crc32(raw, checksum)

    file = io.BytesIO()
    pickler = _StatePickler(file, protocol=5, buffer_callback=add)
    pickler.module = module.__name__
    try:
        pickler.dump(_members(vars(module)))
    except Exception:
        return None
    add(file.getbuffer())
    return checksum


class _StatePickler(pickle.Pickler):
    """Writes out the state of one module for its checksum, down into its own classes and functions.

    What it writes is never loaded, so `int` stands in wherever pickle wants a constructor.
    """

    module: str

    def reducer_override(self, thing: object) -> Any:
        if thing is int:
            return NotImplemented
        if isinstance(thing, type | FunctionType | ModuleType):
            is_own = getattr(thing, "__module__", None) == self.module
            return int, (id(thing),), _inside(thing) if is_own else None
        try:
            reduced = thing.__reduce_ex__(5)
        except Exception:
            if isinstance(thing, Iterator) and not isinstance(thing, io.IOBase):
                raise
            return int, (id(thing),), getattr(thing, "__dict__", None)
        # Without the function that would build it, which may be a new object each time.
        return (int, (id(thing),)) if isinstance(reduced, str) else (int, (), reduced[1:3], *reduced[3:5])


def _inside(thing: object) -> list[object]:
    held: list[object] = [_members(vars(thing))]
    if isinstance(thing, FunctionType):
        held += thing.__defaults__, thing.__kwdefaults__
        for cell in thing.__closure__ or ():
            with suppress(ValueError):
                held.append(cell.cell_contents)
    return held


def _members(namespace: Mapping[str, object]) -> dict[str, object]:
    """Without Python's own notes, and the modules that a package gains as they are imported."""
    return {
        name: value
        for name, value in namespace.items()
        if (isinstance(value, FunctionType) or not name.startswith("__"))
        and not (isinstance(value, ModuleType) and value.__name__ in sys.modules)
    }
