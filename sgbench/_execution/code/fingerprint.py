"""Hashes of Python objects that are the same in every process, and change when the object's behaviour may.

They decide whether a stored run was made with the same plugin code and arguments as a run that is asked for
now. A class or function that can be imported is hashed by its module's source. Code from a script or a
notebook has no file of its own, so it is hashed by its bytecode and by all that it refers to.

Stored runs hold these hashes: a change to what is fed into them makes users compute their runs again.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sgbench._execution.code.modules import Modules, first_release, is_ours

# Bookkeeping of a class, which changes with its place in a file or with use.
_BOOKKEEPING = (
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__"),
    *("__dataclass_params__", "__repr__"),
)


class Fingerprints:
    """Computes the hashes. Unless `with_sgbench` is set, an upgrade of sgbench changes none of them."""

    def __init__(self, modules: Modules | None = None, with_sgbench: bool = False) -> None:
        self._with_sgbench = with_sgbench
        self._module_digest = partial((modules or Modules()).digest, with_sgbench=with_sgbench)

    def of(self, thing: object) -> str:
        digest = hashlib.sha256()
        self._feed(thing, digest, {})
        return digest.hexdigest()

    def _feed(self, thing: object, digest: hashlib._Hash, within: dict[int, int]) -> None:
        """Add the object to the hash. `within` has the depth of each object around it, to stop at cycles."""
        digest.update(f"<{type(thing).__name__}>".encode())
        if thing is None or isinstance(thing, bool | int | float | complex | str):
            digest.update(repr(thing).encode(errors="backslashreplace"))
        elif isinstance(thing, bytes | bytearray):
            digest.update(thing)
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            digest.update(f"{thing.dtype}{thing.shape}".encode())
            digest.update(np.ascontiguousarray(thing).reshape(-1).view(np.uint8).data)
        elif id(thing) in within:
            digest.update(f"cycle {within[id(thing)]}".encode())
        else:
            within[id(thing)] = len(within)
            for inner in self._contents(thing):
                self._feed(inner, digest, within)
            del within[id(thing)]
            digest.update(b"</>")

    def _contents(self, thing: Any) -> Iterable[object]:
        """The objects that stand for a compound one in the hash."""
        if isinstance(thing, list | tuple):
            return thing
        if isinstance(thing, dict):
            return thing.items()
        if isinstance(thing, set | frozenset):
            return sorted(map(self.of, thing))
        if isinstance(thing, np.ndarray):
            return thing.shape, thing.ravel().tolist()
        if isinstance(thing, ModuleType):
            # `import package.helper` binds the package alone.
            inner = sorted(name for name in sys.modules if name.startswith(f"{thing.__name__}."))
            own = self._module_digest(thing.__name__)
            is_whole = own == thing.__name__ or self._is_frozen(thing.__name__)
            return [own] if is_whole else [own, *map(self._module_digest, inner)]
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_consts
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if _can_be_imported(thing):
            home = thing.__module__
            if self._is_frozen(home):
                home = first_release().homes.get(thing.__qualname__.partition(".")[0], "sgbench")
            return thing.__qualname__, self._module_digest(home)
        if isinstance(thing, FunctionType):
            return self._of_function(thing)
        if isinstance(thing, type):
            return thing.__bases__, {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
        if isinstance(thing, property):
            return thing.fget, thing.fset
        for wrapped in ("__wrapped__", "func"):
            if hasattr(type(thing), "__get__") and hasattr(thing, wrapped):
                return [getattr(thing, wrapped)]
        return _as_pickled(thing)

    def _is_frozen(self, module: str) -> bool:
        """Whether the module is sgbench's own, and is hashed as it was in release 0.1."""
        return is_ours(module) and not self._with_sgbench

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:
                yield None
        for instruction in _instructions(function.__code__):
            if instruction.opname == "LOAD_GLOBAL":
                yield function.__globals__.get(instruction.argval)
            elif instruction.opname == "IMPORT_NAME":
                yield self._module_digest(instruction.argval)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _can_be_imported(thing: Any) -> bool:
    try:
        found = reduce(getattr, thing.__qualname__.split("."), sys.modules[thing.__module__])
    except (AttributeError, KeyError, TypeError):
        return False
    return found is thing and thing.__module__ != "__main__"


def _as_pickled(thing: Any) -> Iterable[object]:
    """What pickle would store of the object. One that cannot be pickled is refused later, with the cause."""
    if hasattr(thing, "tocsr") and hasattr(thing, "nnz"):
        # SciPy's matrices note on themselves what they have learnt in use.
        matrix = thing.tocsr()
        return matrix.shape, matrix.indptr, matrix.indices, matrix.data
    reducer = copyreg.dispatch_table.get(type(thing))
    try:
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
    except Exception:
        return ()
    if isinstance(reduced, str):
        return [reduced]
    return [list(item) if isinstance(item, Iterator) else item for item in reduced]
