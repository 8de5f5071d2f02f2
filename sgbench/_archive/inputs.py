"""Finds the plugins and data files that a results folder's runs need, and their places in an archive."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from sgbench._definitions.errors import InputError
from sgbench._definitions.paths import File
from sgbench._definitions.spec.blocks import BUILT_IN
from sgbench._execution.matrix.identity import FileDigests, Identities, declared_files
from sgbench._execution.matrix.session import Session
from sgbench._execution.parts.configured import Configured
from sgbench._store.folder import Snapshot

_FILES, _PACKAGES = Path("files"), Path("packages")
_OF_A_PROJECT = ("pyproject.toml", "setup.cfg", "README*", "LICENSE*")


@dataclass
class ArchiveInputs:
    """What an archive must hold besides the results. A *place* is a path within the archive."""

    files: dict[Path, Path] = field(default_factory=dict)
    """From a place in the archive to the file or folder that goes there."""
    places: dict[Path, Path] = field(default_factory=dict)
    """For each plugin file, and each folder that a block's paths start from: its place in the archive."""
    relative_paths: dict[str, str] = field(default_factory=dict)
    """Each absolute path in a label, with the relative one that replaces it."""
    packages: dict[str, Path] = field(default_factory=dict)
    """The plugins that were installed from a folder, by name, with their places."""


def inputs_of(session: Session, snapshot: Snapshot) -> ArchiveInputs:
    """The files that the session's runs need. Any that changed since the runs were made is refused.

    Files keep their places relative to each other, so labels and imports stay as they are.
    """
    identities = Identities()
    used = [(whole, _normal(product.base)) for product in session.products for whole in product.parts]
    parts = [(part, base) for whole, base in used for one in whole.candidates() for part in one.walk()]
    _refuse_changed_code(identities, [part for part, _ in parts], snapshot)
    _refuse_changed_data([whole for whole, _ in used], snapshot)

    named = {(file, base) for part, base in parts for file in part.values_of_type(File)}
    absolute = {(file, base) for file, base in named if file.text.startswith(("/", "~"))}
    sources = identities.modules.sources.values()
    own = [
        *session.registry.files,
        *(Path(source.path) for source in sources if not source.distribution),
        *(file.path for file, _ in named - absolute),
        *(path for whole, _ in used if whole.entry.origin != BUILT_IN for path in declared_files(whole)),
    ]
    own = [_normal(path) for path in own if path.exists()]
    bases = [base for whole, base in used if whole.files()]

    inputs = ArchiveInputs()
    if own or bases:
        root = os.path.commonpath([*(path.parent for path in own), *bases])
        inputs.places = {path: _FILES / path.relative_to(root) for path in (*own, *bases)}
        inputs.files = {inputs.places[path]: path for path in own}
    for file, base in absolute:
        shared = os.path.commonpath([other.path.parent for other, _ in absolute])
        relative = file.path.relative_to(shared)
        while inputs.files.get(inputs.places[base] / relative, file.path) != file.path:
            relative = "data" / relative  # another file has that place
        inputs.files[inputs.places[base] / relative] = file.path
        inputs.relative_paths[file.text] = (
            relative.as_posix() if relative.suffix else f"./{relative.as_posix()}"
        )
    for path in (path for whole, _ in used for path in whole.files() if not path.is_absolute()):
        # A plugin opens it by a parameter that is plain text, and so from the current folder.
        if ".." in path.parts:
            raise InputError(f"'{path}' cannot be packed: annotate the parameter that names it as a Path")
        inputs.files[path] = path
    for name in {source.distribution for source in sources if source.distribution} - {BUILT_IN}:
        if project := _project_folder(name):
            inputs.packages[name] = _PACKAGES / name
            inputs.files |= {
                _PACKAGES / name / path.relative_to(project): path for path in _source_of(project)
            }
    return inputs


def _normal(path: Path) -> Path:
    """The absolute path, without following links, which a label does not show."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _refuse_changed_code(identities: Identities, parts: Sequence[Configured], snapshot: Snapshot) -> None:
    stored = [json.loads(text) for text in {row.sources for row in snapshot.rows()}]
    for part in parts:
        if part.entry.origin == BUILT_IN:
            continue
        name = f"the source of {part.entry.kind.noun} '{part.entry.name}'"
        digest = identities.of_code(part.entry)[name].digest
        if any(sources.get(name, digest) != digest for sources in stored):
            raise InputError(f"{name} has changed since its runs were made: run the matrix again first")


def _refuse_changed_data(parts: Sequence[Configured], snapshot: Snapshot) -> None:
    recorded, digests = snapshot.manifest.record.get("data"), FileDigests()
    for part in parts:
        before = recorded.get(part.label, {}) if isinstance(recorded, dict) else {}
        now = {path.name: digests.of(path) for path in part.files()}
        for name, digest in now.items():
            if before.get(name, digest) != digest:
                raise InputError(f"'{name}' has changed since its runs were made: run the matrix again first")


def _project_folder(name: str) -> Path | None:
    """The local folder that pip installed this package from, if it did not come from an index."""
    origin = json.loads(distribution(name).read_text("direct_url.json") or "{}")
    folder = Path(url2pathname(urlparse(origin.get("url", "")).path))
    return folder if "dir_info" in origin and folder.is_dir() else None


def _source_of(project: Path) -> Iterator[Path]:
    """The files that it takes to install the project again."""
    for pattern in _OF_A_PROJECT:
        yield from project.glob(pattern)
    for folder, inner, names in os.walk(project):
        inner[:] = [
            name
            for name in inner
            if not name.startswith(".") and name != "build" and not Path(folder, name, "pyvenv.cfg").exists()
        ]
        yield from (Path(folder, name) for name in names if name.endswith(".py"))
