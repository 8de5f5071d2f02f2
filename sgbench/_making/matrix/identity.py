"""What makes a run the same run: its parameters, its seed, its data and the source of its parts."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sgbench._making.code.fingerprint import Fingerprints
from sgbench._making.code.modules import Modules
from sgbench._making.matrix.changes import Change, Ground
from sgbench._making.matrix.files import FileDigests, digest_of
from sgbench._making.parts import kinds
from sgbench._making.parts.configured import Configured, Opaque
from sgbench._making.parts.problems import is_source
from sgbench._making.parts.registry import Entry
from sgbench._vocabulary.errors import InputError, faulting, refusing
from sgbench._vocabulary.paths import File
from sgbench._vocabulary.spec.blocks import BUILT_IN_PREFIX

_SHAPE_EVERY_RUN = (
    "sgbench._making.run",
    "sgbench._making.jobs.job",
    "sgbench._making.parts.border",
    "sgbench._making.parts.guards",
    "sgbench._making.parts.model_guards",
    "sgbench._vocabulary.weighted",
)


@dataclass(frozen=True)
class Identity:
    digest: str
    grounds: dict[str, Ground]
    """Each under words that tell a user what changed."""


class Identities:
    def __init__(self) -> None:
        self.modules = Modules()
        self._lasting = Fingerprints(self.modules)
        self._exact = Fingerprints(self.modules, with_sgbench=True)
        loop = self.modules.host_digest(*_SHAPE_EVERY_RUN)[:20]
        self.host = {"sgbench's run loop": Ground(loop, Change.UPGRADE)}
        self.data: dict[str, dict[str, str]] = {}
        """For each part that reads files, their SHA-256 by name."""
        self._known: dict[Configured, Identity] = {}
        self._digests = FileDigests()
        self._files: dict[Configured, set[Path]] = {}
        self._code: dict[int, tuple[str, str]] = {}

    def of(self, whole: Configured, seed: int = 0) -> Identity:
        """Of a problem with instances, `seed` is a valid one, and the identity is what they all share."""
        if whole not in self._known:
            files = _shared_files(whole, seed) if whole.has_instances else declared_files(whole)
            self._known[whole] = self._identify(whole, files)
            self._files[whole] = {*whole.files(), *files}
        return self._known[whole]

    def of_instance(self, family: Configured, seed: int) -> str:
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
        grounds = {name: ground for part in whole.walk() for name, ground in self.of_code(part.entry).items()}
        paths = [*whole.files(), *declared]
        digests = [self._digests.of(path) for path in paths]
        if paths:
            self.data[whole.label] = {path.name: digest for path, digest in zip(paths, digests, strict=True)}
            name = paths[0].name if whole.shown_as else whole.entry.name
            grounds[f"the data of '{name}'"] = Ground(digest_of(digests), Change.MEANING)
        return Identity(digest_of(self._canonical(whole), grounds), grounds)

    def of_code(self, entry: Entry) -> dict[str, Ground]:
        """A user's part may build on sgbench's, and an edit of it must be told from an upgrade."""
        factory, name = entry.factory, f"{entry.kind.noun} '{entry.name}'"
        if id(factory) not in self._code:
            self._code[id(factory)] = self._exact.of(factory)[:20], self._lasting.of(factory)[:20]
        exact, lasting = self._code[id(factory)]
        if entry.origin == "sgbench":
            return {f"the source of {name}": Ground(exact, Change.UPGRADE)}
        borrowed = {f"sgbench's share of {name}": Ground(exact, Change.UPGRADE)} if exact != lasting else {}
        return {f"the source of {name}": Ground(lasting, Change.OWN_CODE), **borrowed}

    def _canonical(self, value: object) -> object:
        if isinstance(value, Configured):
            values = {key: self._canonical(inner) for key, inner in value.values.items()}
            return [value.entry.name, value.called or value.alias, values]
        if isinstance(value, tuple | list):
            return [self._canonical(item) for item in value]
        if isinstance(value, Opaque):
            # Again, so that the modules which it needs are noted.
            return self._lasting.of(value.value)
        # The way to a file does not matter, its content does.
        return value.path.name if isinstance(value, File) else value


def _with_plain_names(whole: Configured) -> Configured:
    if not any(part.entry.name.startswith(BUILT_IN_PREFIX) for part in whole.walk()):
        return whole

    def renamed(values: Mapping[str, object]) -> dict[str, object]:
        return {k: _with_plain_names(v) if isinstance(v, Configured) else v for k, v in values.items()}

    entry = replace(whole.entry, name=whole.entry.name.removeprefix(BUILT_IN_PREFIX))
    return replace(whole, entry=entry, values=renamed(whole.values), defaults=renamed(whole.defaults))


def declared_files(whole: Configured) -> list[Path]:
    files: list[Path] = []
    for part in whole.walk():
        if part.entry.kind is kinds.PROBLEM and is_source(part):
            with refusing(f"problem '{part.label}'"), faulting(f"{part.entry} cannot name its files"):
                files += map(Path, part.build().files())
    return files


def _shared_files(family: Configured, seed: int) -> list[Path]:
    """Leaves out a file that is one instance's own, as that of a fold is."""
    files = declared_files(family.at(seed))
    for neighbour in (seed + 1, seed - 1):
        with suppress(InputError):
            others = declared_files(family.at(neighbour))
            return [path for path in files if path in others]
    return files
