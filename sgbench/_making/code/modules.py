"""The source of a plugin's modules: found, digested, and compared with a worker's."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import entry_points
from importlib.util import find_spec, resolve_name
from pathlib import Path

from sgbench._making.code.constants import refuse_changed
from sgbench._making.code.files import TextLoader
from sgbench._making.code.first_release import PACKAGES, first_release, is_ours
from sgbench._making.code.staleness import refuse_stale, refuse_stale_imports
from sgbench._vocabulary.errors import InputError


@dataclass(frozen=True)
class Source:
    path: str
    digest: str
    distribution: str | None
    text: bytes | None
    """Only a module that is not installed travels with its text."""


class Modules:
    """Follows a module's imports through the plugins' own code. Libraries are not followed."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self._imports: dict[str, list[tuple[str, str]]] = {}
        """Each import as the name that it takes, and the module to fall back on if that name is none."""

    def digest(self, name: str, with_sgbench: bool) -> str:
        """Of the module and its helpers. For a library it is the name.

        Unless `with_sgbench`, the built-ins among them count as they were in the first release.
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
                    is_module = (
                        inner in first.digests if is_ours(inner) and not with_sgbench else self._read(inner)
                    )
                    waiting.append(inner if is_module else outer)
        return _joined(sorted(reached.values())) if reached else name

    def host_digest(self, *names: str) -> str:
        """Of modules and whole packages of the host, which workers must then have unchanged too."""
        root, digests = _folder_of("sgbench").parent, []
        prefixes = tuple(f"{name}." for name in names)
        for path in sorted((root / "sgbench").rglob("*.py")):
            name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            if f"{name}.".startswith(prefixes):
                text = path.read_bytes()
                refuse_stale(name, text)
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
        if name in self._imports:
            return name in self.sources
        self._imports[name] = []
        top = name.partition(".")[0]
        spec = None if self._is_library(top) else _find(name)
        if spec is None or not (found := _content(spec)):
            return False
        path, text = found
        is_python, distribution = path.endswith(".py"), self._distributions.get(top)
        self.sources[name] = Source(
            path, _digest(text), distribution, None if distribution or not is_python else text
        )
        if is_python:
            refuse_stale(name, text)
            tree = _parsed(text)
            # Only a script's own modules: plugin files and their neighbours were read a moment ago.
            if not distribution and not isinstance(spec.loader, TextLoader):
                refuse_changed(name, tree)
                refuse_stale_imports(name, tree, self._own_text)
            self._imports[name] = list(self._imported_by(tree, spec.parent, b"import_module" in text))
        if "." in name and not distribution:
            self._imports[name].append((name.rpartition(".")[0],) * 2)
        return True

    def _own_text(self, name: str) -> bytes | None:
        return self.sources[name].text if self._read(name) else None

    def _imported_by(
        self, tree: ast.Module, package: str | None, has_calls: bool
    ) -> Iterator[tuple[str, str]]:
        for node in _statements(tree, every_node=has_calls):
            if isinstance(node, ast.Import):
                yield from ((alias.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from ((f"{module}.{alias.name}", module) for alias in node.names)
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
                yield from ((str(a.value),) * 2 for a in node.args[:1] if isinstance(a, ast.Constant))


@cache
def release_digest() -> str:
    """Of all of sgbench's source. Two checkouts may have one version number."""
    paths = (path for package in PACKAGES for path in sorted(_folder_of(package).rglob("*.py")))
    return _joined([_digest(path.read_bytes()) for path in paths])


def verify(sources: Mapping[str, Source]) -> None:
    """Refuse to go on where an installed plugin is not the one that the matrix was planned with."""
    for name, source in sources.items():
        if source.text is None:
            spec = _find(name)
            found = _content(spec) if spec else None
            if found is None or _digest(found[1]) != source.digest:
                state = (
                    "is missing" if found is None else "differs from the one that the matrix was planned with"
                )
                raise InputError(f"the plugin {source.distribution or name} {state} (module {name})")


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
    """Unlike importlib's, this imports no package on the way."""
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
