"""Imports a plugin that is a plain .py file, as given with `--plugin`, and the modules beside it.

Every matrix reads these files again, so that an edit in a notebook session takes effect.
"""

import hashlib
import importlib
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType


class TextLoader(SourceFileLoader):
    """A module loader that runs the source it was given, so that the code which runs is the code hashed.

    Python's bytecode cache would miss an edit that keeps a file's size within one second.
    """

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self.source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.source, self.path, "exec", dont_inherit=True)


def text_spec(name: str, path: str, source: bytes) -> ModuleSpec:
    spec = spec_from_file_location(name, path, loader=TextLoader(name, path, source))
    assert spec is not None
    return spec


class _SiblingFinder(MetaPathFinder):
    """Lets a plugin file import the modules beside it. Installed modules keep their names."""

    def __init__(self) -> None:
        self.folders: list[Path] = []
        self.loaded: dict[str, Path] = {}

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if path is not None:
            return None
        for folder in self.folders:
            spec = PathFinder.find_spec(fullname, [str(folder)])
            if spec is not None:
                self.loaded[fullname] = folder
                if spec.origin and spec.origin.endswith(".py"):
                    return text_spec(fullname, spec.origin, Path(spec.origin).read_bytes())
                return spec
        return None

    def forget(self) -> None:
        """Have the next import read the files again, which a notebook may have edited."""
        for name in [name for name in sys.modules if name.partition(".")[0] in self.loaded]:
            del sys.modules[name]
        self.loaded.clear()


SIBLING_MODULES = _SiblingFinder()
_imported: dict[str, Path] = {}


def start_afresh() -> None:
    """Forget the plugin files that were imported so far, and the modules beside them."""
    SIBLING_MODULES.forget()
    SIBLING_MODULES.folders.clear()
    _imported.clear()
    importlib.invalidate_caches()


def import_file(path: Path) -> ModuleType:
    # The prefix keeps a file called random.py from hiding the real module.
    name = "sgbench_plugin_" + "".join(c if c.isalnum() else "_" for c in path.stem)
    source = path.read_bytes()
    first_with_name = _imported.setdefault(name, path)
    if first_with_name != path:
        name += "_" + hashlib.sha256(source).hexdigest()[:8]
    if SIBLING_MODULES not in sys.meta_path:
        sys.meta_path.append(SIBLING_MODULES)
    SIBLING_MODULES.folders.insert(0, path.parent)
    spec = text_spec(name, str(path), source)
    module = module_from_spec(spec)
    sys.modules[name] = module
    assert spec.loader is not None
    spec.loader.exec_module(module)
    return module
