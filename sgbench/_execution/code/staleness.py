"""Refuses a plugin's module whose code in memory is no longer the code in its file.

A stored run is labelled with a hash of the file, and workers import the file. In a notebook or a script the
imported module can drift from its file in three ways, and each has a function here:

- the file was edited after the import: `refuse_if_edited`
- a helper module was reloaded, but a module that imported names from it was not: `refuse_stale_imports`
- the script assigned to one of the module's constants: `refuse_changed_constants`
"""

import ast
import marshal
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, cache_from_source, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from sgbench._definitions.errors import InputError

_BYTECODE_HEADER = 16
_CLOCK_SLACK_SECONDS = 2.0
_ran: dict[str, tuple[ModuleSpec, list[CodeType] | bytes]] = {}
"""The code or the text that each import is known to have run. A reload makes a new spec."""


def refuse_if_edited(name: str, text: bytes) -> None:
    """Raise if importing the module ran code that `text`, its file's present content, does not have."""
    module = sys.modules.get(name)
    spec = module.__spec__ if module else None
    # Another loader may rewrite the code, or was given the very text.
    if not (module and spec and spec.origin and type(spec.loader) is SourceFileLoader):
        return
    path = spec.origin
    if name not in _ran or _ran[name][0] is not spec:
        if Path(path).stat().st_ctime < _process_start() - _CLOCK_SLACK_SECONDS:
            _ran[name] = spec, text
        else:
            _ran[name] = spec, [*_cached(path), *_live(vars(module).values(), module, set())]
    _, ran = _ran[name]
    if ran == text:
        return
    imported = _compiled(ran, path) if isinstance(ran, bytes) else ran
    written = {_without_lines(inner) for code in _compiled(text, path) for inner in _nested(code)}
    if not written.issuperset(map(_without_lines, imported)):
        with suppress(OSError):
            # A reload would take this bytecode for current after an edit that kept the size, within a second.
            Path(cache_from_source(path)).unlink()
        raise _refusal(name, f"{path} was edited after it was imported")
    _ran[name] = spec, text


def refuse_stale_imports(name: str, tree: ast.Module, text_of: Callable[[str], bytes | None]) -> None:
    """Raise if the module still holds a `from helper import thing` from before the helper was reloaded.

    `tree` is the module's parsed source. `text_of` gives a helper's source, or None for a library.
    """
    module = sys.modules.get(name)
    for node in tree.body:
        if not (module and isinstance(node, ast.ImportFrom)):
            continue
        with suppress(ImportError, KeyError):
            helper = sys.modules[resolve_name("." * node.level + (node.module or ""), module.__package__)]
            text = text_of(helper.__name__)
            if not text:
                continue
            for alias in node.names:
                own_name = alias.asname or alias.name
                held, current = vars(module)[own_name], vars(helper)[alias.name]
                if (
                    held is not current
                    and _comparable(held, helper) != _comparable(current, helper)
                    and bindings(tree)[own_name] == 1
                    and not re.search(rf"global .*\b{alias.name}\b".encode(), text)
                ):
                    raise _refusal(name, f"{helper.__name__}.{alias.name} changed after {name} imported it")


def _refusal(name: str, cause: str) -> InputError:
    return InputError(
        f"{cause}, so results of the old code would be stored as those of the new: "
        f"reload the module {name} and import its parts again, or restart Python"
    )


def _comparable(thing: object, module: ModuleType) -> object:
    """The code of a function or class, since IPython's autoreload patches those in place. Else the repr."""
    return [_without_lines(code) for code in _live([thing], module, set())] or repr(thing)


@cache
def _process_start() -> float:
    """When this process started, in seconds since the epoch. 0 where the system does not tell."""
    with suppress(OSError, ValueError, IndexError):
        ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
        uptime = float(Path("/proc/uptime").read_bytes().split()[0])
        age = uptime - ticks / os.sysconf("SC_CLK_TCK")
        if age >= 0:
            return time.time() - age
    return 0.0


def _compiled(text: bytes, path: str) -> list[CodeType]:
    try:
        return [compile(text, path, "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):
        return []


def _cached(path: str) -> Iterator[CodeType]:
    """The bytecode on the disk, where the import must have read or written it."""
    cached = Path(cache_from_source(path))
    if not sys.dont_write_bytecode and os.access(cached.parent, os.W_OK):
        with suppress(OSError, EOFError, ValueError):
            content = cached.read_bytes()
            if content.startswith(MAGIC_NUMBER):
                yield marshal.loads(content[_BYTECODE_HEADER:])


def _live(members: Iterable[object], module: ModuleType, visited: set[int]) -> Iterator[CodeType]:
    """The code of the module's functions and methods, as they are in memory."""
    for member in list(members):
        if id(member) in visited:
            continue
        visited.add(id(member))
        thing = member.fget if isinstance(member, property) else member
        if isinstance(thing, staticmethod | classmethod):
            thing = thing.__func__
        if isinstance(thing, FunctionType) and thing.__code__.co_filename == module.__file__:
            yield thing.__code__
        if isinstance(thing, FunctionType) or (
            isinstance(thing, type) and thing.__module__ == module.__name__
        ):
            yield from _live(vars(thing).values(), module, visited)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _without_lines(code: CodeType) -> CodeType:
    """The code without its place in the file."""
    constants = tuple(_without_lines(item) if isinstance(item, CodeType) else item for item in code.co_consts)
    return code.replace(co_consts=constants, co_firstlineno=1, co_linetable=b"")


def refuse_changed_constants(module: str, tree: ast.Module) -> None:
    """Raise if a script has set a constant of the imported module, whose parsed source is `tree`.

    A constant is a name that the module binds once, to a literal, and itself never changes.
    """
    if module not in sys.modules:
        return
    changes = _changes(tree)
    for name, written in _literals(tree):
        live = vars(sys.modules[module]).get(name)
        # An empty container is there to be filled, as a cache or a log.
        if changes[name] == 1 and written not in ([], {}) and _differs(live, written):
            raise InputError(
                f"{module}.{name} is {live!r} here, but {written!r} in the module's file, which is what "
                "workers import: make it a parameter of the part, or reload the module if the file was edited"
            )


def _literals(tree: ast.Module) -> Iterator[tuple[str, object]]:
    """The name and the value of each top-level assignment of a literal."""
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                with suppress(ValueError, TypeError):
                    yield name, ast.literal_eval(value)


def _differs(live: object, written: object) -> bool:
    if isinstance(written, set) and isinstance(live, set | frozenset):
        return live != written  # equal sets may print in different orders
    try:
        return repr(live) != repr(written)
    except (ValueError, TypeError):
        return False


def bindings(tree: ast.Module) -> Counter[str]:
    """How many places bind each name."""
    found: Counter[str] = Counter()
    for node in ast.walk(tree):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.alias(name, None) | ast.alias(_, str(name)):
                found[name] += 1
            case ast.FunctionDef(name) | ast.ClassDef(name):
                found[name] += 1
    return found


def _changes(tree: ast.Module) -> Counter[str]:
    """How many places may bind or alter each name."""
    changes = bindings(tree)
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name(name)):
                changes[name] += 1
            case ast.Subscript(inner, _, ast.Store() | ast.Del()):
                changes.update(part.id for part in ast.walk(inner) if isinstance(part, ast.Name))
    return changes
