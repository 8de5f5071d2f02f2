"""The digests of the files that runs read. One command sees one version of each."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from sgbench._vocabulary.errors import InputError


def digest_of(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:20]


class FileDigests:
    def __init__(self) -> None:
        self._digests: dict[Path, str] = {}
        self._stamps: dict[Path, object] = {}

    def of(self, path: Path) -> str:
        if path not in self._digests:
            self._stamps[path] = _stamp(path)
            self._digests[path] = _digest(path)
        return self._digests[path]

    def confirm_unchanged(self, paths: Iterable[Path]) -> None:
        """To be called after the files were read, and before what came of them is stored."""
        for path in paths:
            stamp = _stamp(path)
            if stamp != self._stamps[path] and (not stamp or _digest(path) != self._digests[path]):
                raise InputError(
                    f"'{path}' changed while this command ran, so it stopped. The stored runs are all on the "
                    "earlier content: run the command again once the file is final"
                )
            self._stamps[path] = stamp


def _stamp(path: Path) -> object:
    """Cheap to take, and different after any write. Empty where the file is gone."""
    try:
        found = [file.stat() for file in (path, *(sorted(path.rglob("*")) if path.is_dir() else ()))]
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
