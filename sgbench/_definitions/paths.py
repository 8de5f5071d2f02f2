"""Files that users name."""

import difflib
import os
from dataclasses import dataclass
from pathlib import Path

from sgbench._definitions.errors import InputError

# In bytes, by suffix. The matrix.toml of a million runs is long.
_LARGEST = {".toml": 2**28, ".py": 2**23}
_LARGEST_OTHER = 2**20


@dataclass(frozen=True)
class File:
    """A file that a parameter names: as the user wrote it, and where it is."""

    text: str
    path: Path

    def __str__(self) -> str:
        return self.text


def refuse_if_huge(path: Path, expected: str, suffix: str) -> None:
    """Parsing a data file that was given as a spec or a plugin could take all the memory."""
    size = path.stat().st_size
    if size > (_LARGEST[suffix] if path.suffix == suffix else _LARGEST_OTHER):
        raise InputError(
            f"'{path}' has {size / 1e6:,.0f} MB, too much for {expected}: a data file goes after -p"
        )


def find_file(text: str, base: Path) -> File:
    path = base / os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
    if os.path.exists(path):  # noqa: PTH110
        return File(text, path.absolute())
    neighbours = [entry.name for entry in path.parent.iterdir()] if os.path.isdir(path.parent) else []  # noqa: PTH112
    # A shared suffix alone makes two names look alike, so the likeness must be close.
    near = difflib.get_close_matches(path.name, neighbours, n=1, cutoff=0.75)
    raise InputError(f"no such file: '{path}'" + (f": did you mean '{near[0]}'?" if near else ""))
