"""Hashes all that a part's results depend on: its parameters, its source code and its data files.

A stored run is reused if these hashes are unchanged. Each dependency is also stored by itself, under a name
such as "the source of sampler 'mine'", so that a later command can tell what changed and how much that
matters.

Results folders hold these names and hashes: changing either makes users compute their runs again.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from sgbench._definitions.errors import InputError, faulting, refusing
from sgbench._definitions.paths import File
from sgbench._definitions.spec.blocks import BUILT_IN_PREFIX
from sgbench._execution.code.fingerprint import Fingerprints
from sgbench._execution.code.modules import Modules
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured, Opaque
from sgbench._execution.parts.problems import is_source
from sgbench._execution.parts.registry import Entry

# The modules of sgbench that can change the numbers of any run.
_RUN_LOOP_MODULES = (
    "sgbench._execution.run",
    "sgbench._execution.jobs.job",
    "sgbench._execution.parts.guards",
    "sgbench._definitions.weighted",
)


class Change(IntEnum):
    """What has changed since a run was stored, from the least serious to the most."""

    NONE = 0
    UPGRADE = 1
    """sgbench's own code."""
    OWN_CODE = 2
    """The user's code."""
    MEANING = 3
    """Data or a parameter: the run's label now stands for something else."""


class Dependency(NamedTuple):
    """The hash of some code or data that a run depends on, and what kind of change another hash would be."""

    digest: str
    change: Change


@dataclass(frozen=True)
class Identity:
    """The hash of a part with its parameters, and that of each piece of code or data behind it."""

    digest: str
    dependencies: dict[str, Dependency]
    """By a name that tells a user what changed."""


class Identities:
    """Computes the `Identity` of each part that a command uses, once."""

    def __init__(self) -> None:
        self.modules = Modules()
        self._without_sgbench = Fingerprints(self.modules)
        self._with_sgbench = Fingerprints(self.modules, with_sgbench=True)
        loop = self.modules.host_digest(*_RUN_LOOP_MODULES)[:20]
        self.host = {"sgbench's run loop": Dependency(loop, Change.UPGRADE)}
        self.data: dict[str, dict[str, str]] = {}
        """For each part that reads files, their SHA-256 by name."""
        self._known: dict[Configured, Identity] = {}
        self._digests = FileDigests()
        self._files: dict[Configured, set[Path]] = {}
        self._code: dict[int, tuple[str, str]] = {}

    def of(self, whole: Configured, seed: int = 0) -> Identity:
        """The part's identity. For a problem with an instance for each seed, it is what they all share.

        `seed` must then be one for which there is an instance.
        """
        if whole not in self._known:
            files = _shared_files(whole, seed) if whole.has_instances else declared_files(whole)
            self._known[whole] = self._identify(whole, files)
            self._files[whole] = {*whole.files(), *files}
        return self._known[whole]

    def of_instance(self, family: Configured, seed: int) -> str:
        """The hash of what is one seed's own in a problem: the seed, and that instance's files."""
        files = declared_files(family.at(seed))
        self._files[family].update(files)
        return digest_of(seed, [self._digests.of(path) for path in files])

    def confirm_unchanged(self, parts: Iterable[Configured]) -> None:
        """Raise if a file that one of them reads is no longer what its identity says."""
        self._digests.confirm_unchanged(path for part in parts for path in self._files[part])

    def _identify(self, whole: Configured, declared: list[Path]) -> Identity:
        # Loading a plugin that takes the name of a default part changes no run that does without it.
        if BUILT_IN_PREFIX not in whole.label and not any(part.entry.shadows for part in whole.walk()):
            whole = _with_plain_names(whole)
        dependencies = {
            name: dependency for part in whole.walk() for name, dependency in self.of_code(part.entry).items()
        }
        paths = [*whole.files(), *declared]
        digests = [self._digests.of(path) for path in paths]
        if paths:
            self.data[whole.label] = {path.name: digest for path, digest in zip(paths, digests, strict=True)}
            name = paths[0].name if whole.shown_as else whole.entry.name
            dependencies[f"the data of '{name}'"] = Dependency(digest_of(digests), Change.MEANING)
        return Identity(digest_of(self._canonical(whole), dependencies), dependencies)

    def of_code(self, entry: Entry) -> dict[str, Dependency]:
        """The hashes of a part's code. A user's part that builds on sgbench's has two.

        One leaves sgbench's code out, so that the user's edit can be told from an upgrade.
        """
        factory, name = entry.factory, f"{entry.kind.noun} '{entry.name}'"
        if id(factory) not in self._code:
            self._code[id(factory)] = (
                self._with_sgbench.of(factory)[:20],
                self._without_sgbench.of(factory)[:20],
            )
        exact, own = self._code[id(factory)]
        if entry.origin == "sgbench":
            return {f"the source of {name}": Dependency(exact, Change.UPGRADE)}
        dependencies = {f"the source of {name}": Dependency(own, Change.OWN_CODE)}
        if exact != own:
            dependencies[f"sgbench's share of {name}"] = Dependency(exact, Change.UPGRADE)
        return dependencies

    def _canonical(self, value: object) -> object:
        """A part or a parameter's value in a form that JSON can hold."""
        if isinstance(value, Configured):
            values = {key: self._canonical(inner) for key, inner in value.values.items()}
            return [value.entry.name, value.called or value.alias, values]
        if isinstance(value, tuple | list):
            return [self._canonical(item) for item in value]
        if isinstance(value, Opaque):
            # Again, so that the modules which it needs are noted.
            return self._without_sgbench.of(value.value)
        # A file counts by its name and its content, not by its folder.
        return value.path.name if isinstance(value, File) else value


def _with_plain_names(whole: Configured) -> Configured:
    """The part without the prefix `builtin:` on any name within it."""
    if not any(part.entry.name.startswith(BUILT_IN_PREFIX) for part in whole.walk()):
        return whole

    def renamed(values: Mapping[str, object]) -> dict[str, object]:
        return {k: _with_plain_names(v) if isinstance(v, Configured) else v for k, v in values.items()}

    entry = replace(whole.entry, name=whole.entry.name.removeprefix(BUILT_IN_PREFIX))
    return replace(whole, entry=entry, values=renamed(whole.values), defaults=renamed(whole.defaults))


def declared_files(whole: Configured) -> list[Path]:
    """The files that the problem's sources say they will read."""
    files: list[Path] = []
    for part in whole.walk():
        if part.entry.kind is kinds.PROBLEM and is_source(part):
            with refusing(f"problem '{part.label}'"), faulting(f"{part.entry} cannot name its files"):
                files += map(Path, part.build().files())
    return files


def _shared_files(family: Configured, seed: int) -> list[Path]:
    """The files that all instances of a problem read, without those of one alone, such as a fold's."""
    files = declared_files(family.at(seed))
    for neighbour in (seed + 1, seed - 1):
        with suppress(InputError):
            others = declared_files(family.at(neighbour))
            return [path for path in files if path in others]
    return files


def digest_of(*things: object) -> str:
    """A short hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:20]


class FileDigests:
    """The SHA-256 of each data file or folder, read once, so that one command sees one version of it."""

    def __init__(self) -> None:
        self._digests: dict[Path, str] = {}
        self._stamps: dict[Path, object] = {}

    def of(self, path: Path) -> str:
        if path not in self._digests:
            self._stamps[path] = _stamp(path)
            self._digests[path] = _digest(path)
        return self._digests[path]

    def confirm_unchanged(self, paths: Iterable[Path]) -> None:
        """Raise if one of the files has changed since it was hashed. Call it before storing a result."""
        for path in paths:
            stamp = _stamp(path)
            if stamp != self._stamps[path] and (not stamp or _digest(path) != self._digests[path]):
                raise InputError(
                    f"'{path}' changed while this command ran, so it stopped. The stored runs are all on the "
                    "earlier content: run the command again once the file is final"
                )
            self._stamps[path] = stamp


def _stamp(path: Path) -> object:
    """Sizes and times, which are cheap to read and differ after any write. Empty where the file is gone."""
    try:
        inner = sorted(path.rglob("*")) if path.is_dir() else []
        found = [file.stat() for file in (path, *inner)]
    except OSError:
        return []
    return [(one.st_ino, one.st_size, one.st_mtime_ns, one.st_ctime_ns) for one in found]


def _digest(path: Path) -> str:
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        return digest_of([(file.relative_to(path).as_posix(), _digest(file)) for file in files])
    if path.exists() and not path.is_file():
        raise InputError(f"'{path}' is a pipe or a device, which cannot be read twice: save it to a file")
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read '{path}': {error.strerror}") from None
