"""Finds and hashes the source of a plugin's module, and of the helper modules that it imports.

The hash tells whether a plugin was edited since a run was stored. The sources that were found are sent with
each job, so that a worker runs the same code or refuses to run.
"""

import ast
import hashlib
import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import entry_points
from importlib.util import find_spec, resolve_name
from pathlib import Path

from sgbench._definitions.errors import InputError
from sgbench._execution.code.plugin_files import TextLoader
from sgbench._execution.code.staleness import refuse_changed_constants, refuse_if_edited, refuse_stale_imports

PACKAGES = ("sgbench", "sgbench_plugins", "sgbench_problems")


@dataclass(frozen=True)
class FirstRelease:
    """The hashes and imports that sgbench's own modules had in release 0.1, from first_release.toml.

    Where a user's plugin imports one of these modules, that old hash enters the plugin's. So the plugin's
    hash is the same after every upgrade of sgbench, and an upgrade is not mistaken for an edit.
    """

    digests: Mapping[str, str]
    imports: Mapping[str, list[str]]
    homes: Mapping[str, str]
    """The module of each public class and function."""


def is_ours(module: str) -> bool:
    return module.partition(".")[0] in PACKAGES


@cache
def first_release() -> FirstRelease:
    table = tomllib.loads(Path(__file__).with_name("first_release.toml").read_text(encoding="utf-8"))
    return FirstRelease(
        {name: module["digest"] for name, module in table["modules"].items()},
        {name: module["imports"] for name, module in table["modules"].items()},
        {name: module for module, names in table["homes"].items() for name in names},
    )


@dataclass(frozen=True)
class Source:
    """One module's file and its hash. `distribution` is the installed package that has it, if any."""

    path: str
    digest: str
    distribution: str | None
    text: bytes | None
    """The file's content, for a module that is not installed. A worker has its own copy of any other."""


class Modules:
    """Hashes modules, following their imports through plugins' code but not into libraries.

    `sources` gathers every module that was read on the way, by name.
    """

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self._imports: dict[str, list[tuple[str, str]]] = {}
        """By module. `from a import b` is ("a.b", "a"): the first if b is a module, or else the second."""

    def digest(self, name: str, with_sgbench: bool) -> str:
        """The hash of a module and its helpers. For a library it is the name alone.

        Unless `with_sgbench`, sgbench's own modules among them count as they were in release 0.1.
        """
        first = first_release()
        reached: dict[str, str] = {}
        waiting = [name]
        while waiting:
            module = waiting.pop()
            if module in reached:
                continue
            if is_ours(module) and not with_sgbench:
                if module in first.digests:
                    reached[module] = first.digests[module]
                    waiting += first.imports[module]
            elif self._read(module):
                reached[module] = self.sources[module].digest
                for inner, outer in self._imports[module]:
                    if is_ours(inner) and not with_sgbench:
                        is_module = inner in first.digests
                    else:
                        is_module = self._read(inner)
                    waiting.append(inner if is_module else outer)
        return _joined(sorted(reached.values())) if reached else name

    def host_digest(self, *names: str) -> str:
        """The hash of these modules and packages of sgbench itself. Workers must have them unchanged too."""
        root, digests = _folder_of("sgbench").parent, []
        prefixes = tuple(f"{name}." for name in names)
        for path in sorted((root / "sgbench").rglob("*.py")):
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            if f"{name}.".startswith(prefixes):
                text = path.read_bytes()
                refuse_if_edited(name, text)
                digests.append(_digest(text))
                self.sources[name] = Source(str(path), digests[-1], "sgbench", None)
        return _joined(digests)

    @cached_property
    def _distributions(self) -> dict[str, str]:
        """The plugin distribution that each top-level module belongs to."""
        owners: dict[str, str] = {}
        for point in entry_points(group="sgbench"):
            if point.dist:
                tops = {
                    file.parts[0].partition(".")[0] for file in point.dist.files or () if file.suffix == ".py"
                }
                owners |= dict.fromkeys({*tops, point.module.partition(".")[0]}, point.dist.name)
        return owners

    def _is_library(self, top: str) -> bool:
        if top in ("sgbench", "__main__") or top in sys.stdlib_module_names:
            return True
        spec = None if top in self._distributions else _find(top)
        places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
        return any({"site-packages", "dist-packages"} & set(Path(place).parts) for place in places)

    def _read(self, name: str) -> bool:
        """Note the module's source and its imports. False if it is a library's, or does not exist."""
        if name in self._imports:
            return name in self.sources
        self._imports[name] = []
        top = name.partition(".")[0]
        spec = None if self._is_library(top) else _find(name)
        found = _content(spec) if spec else None
        if spec is None or found is None:
            return False
        path, text = found
        is_python = path.endswith(".py")
        distribution = self._distributions.get(top)
        is_sent = is_python and not distribution
        self.sources[name] = Source(path, _digest(text), distribution, text if is_sent else None)
        if is_python:
            refuse_if_edited(name, text)
            # Only a script's own modules: plugin files and those beside them were read a moment ago.
            if not distribution and not isinstance(spec.loader, TextLoader):
                tree = _parsed(text)
                refuse_changed_constants(name, tree)
                refuse_stale_imports(name, tree, self._own_text)
            self._imports[name] = list(_imports_in(text, spec.parent))
        if "." in name and not distribution:
            package = name.rpartition(".")[0]
            self._imports[name].append((package, package))
        return True

    def _own_text(self, name: str) -> bytes | None:
        return self.sources[name].text if self._read(name) else None


@lru_cache(maxsize=1024)
def _imports_in(text: bytes, package: str | None) -> list[tuple[str, str]]:
    """Kept, since a program that runs many matrices would parse the same modules for each."""
    found = []
    for node in _statements(_parsed(text), every_node=b"import_module" in text):
        if isinstance(node, ast.Import):
            found += [(alias.name, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                found += [(f"{module}.{alias.name}", module) for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            match node.args:
                case [ast.Constant(value), *_]:
                    found.append((str(value), str(value)))
    return found


@cache
def release_digest() -> str:
    """The hash of all of sgbench's source, since two checkouts may have one version number."""
    paths = (path for package in PACKAGES for path in sorted(_folder_of(package).rglob("*.py")))
    return _joined([_digest(path.read_bytes()) for path in paths])


def verify(sources: Mapping[str, Source]) -> None:
    """In a worker: raise if an installed plugin is missing here, or differs from that of the command."""
    for name, source in sources.items():
        if source.text is not None:
            continue
        spec = _find(name)
        found = _content(spec) if spec else None
        plugin = f"the plugin {source.distribution or name}"
        if found is None:
            raise InputError(f"{plugin} is missing (module {name})")
        if _digest(found[1]) != source.digest:
            raise InputError(
                f"{plugin} differs from the one that the matrix was planned with (module {name})"
            )


def _parsed(text: bytes) -> ast.Module:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])  # the run that imports it will tell


def _statements(node: ast.AST, every_node: bool) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if every_node or not isinstance(child, ast.expr):
            yield child
            yield from _statements(child, every_node)


def _find(name: str) -> ModuleSpec | None:
    """The module's spec. Unlike importlib's `find_spec`, this imports no package on the way."""
    loaded: ModuleSpec | None = getattr(sys.modules.get(name), "__spec__", None)
    if loaded:
        return loaded
    parent, _, _ = name.rpartition(".")
    with suppress(ImportError, ValueError, KeyError):
        if not parent:
            return find_spec(name)
        outer = _find(parent)
        if outer and outer.submodule_search_locations:
            return PathFinder.find_spec(name, list(outer.submodule_search_locations))
    return None


def _folder_of(package: str) -> Path:
    spec = _find(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


def _content(spec: ModuleSpec) -> tuple[str, bytes] | None:
    """The path and the content of the module's file."""
    if isinstance(spec.loader, TextLoader):
        return spec.loader.path, spec.loader.source
    if spec.origin is None and spec.submodule_search_locations:
        return str(Path(next(iter(spec.submodule_search_locations)), "__init__.py")), b""
    try:
        return (spec.origin, Path(spec.origin).read_bytes()) if spec.origin else None
    except OSError:
        return None


def _joined(digests: list[str]) -> str:
    return hashlib.sha256(" ".join(digests).encode()).hexdigest()


def _digest(text: bytes) -> str:
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()
