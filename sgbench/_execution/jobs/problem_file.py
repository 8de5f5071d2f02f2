"""A loaded problem as a temporary file, which workers map into memory so that they share its arrays.

The file holds the raw arrays, then a pickle of the rest with the arrays' positions, and last that pickle's
length.
"""

import mmap
import pickle
import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from sgbench._definitions.contracts import Problem
from sgbench._execution.code.pickling import dumps
from sgbench._execution.jobs.process_tags import is_known_dead, process_tag

# Every array starts on a cache line, so that its products round the same way in every process.
_ALIGNMENT = 64
_LENGTH = struct.Struct("<Q")
_PREFIX = "sgbench-problems-"


@dataclass(frozen=True)
class InstanceBuilder:
    """What the file holds in place of a problem that has another instance for each seed."""

    build: Callable[[int], Problem]


def pack(thing: Problem | InstanceBuilder, file: IO[bytes]) -> None:
    buffers: list[pickle.PickleBuffer] = []
    body = dumps(thing, buffers.append)
    spans = []
    for buffer in buffers:
        file.write(bytes(-file.tell() % _ALIGNMENT))
        start = file.tell()
        size = file.write(buffer.raw())
        spans.append((start, size))
    index = pickle.dumps((spans, body))
    file.write(index)
    file.write(_LENGTH.pack(len(index)))
    file.flush()


def _unpack(file: IO[bytes]) -> Problem | InstanceBuilder:
    # Copy on write: what one run changes, no other sees.
    content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    (length,) = _LENGTH.unpack(content[-_LENGTH.size :])
    spans, body = pickle.loads(content[-_LENGTH.size - length : -_LENGTH.size])
    thing: Problem | InstanceBuilder = pickle.loads(
        body, buffers=[content[at : at + size] for at, size in spans]
    )
    return thing


class ProblemLoader:
    """Gives each run its own copy of the problem in a file.

    Where each seed has its own instance, the latest is kept in a file too, so that its runs build it once.
    """

    def __init__(self) -> None:
        self._instance: tuple[Path, int] | None = None
        self._held = ExitStack()

    def of(self, path: Path, seed: int) -> Problem:
        if self._instance != (path, seed):
            self.close()
            with path.open("rb") as file:
                thing = _unpack(file)
            if not isinstance(thing, InstanceBuilder):
                return thing
            self._file = self._held.enter_context(tempfile.TemporaryFile(dir=path.parent))  # noqa: SIM115
            pack(thing.build(seed), self._file)
            self._instance = path, seed
        instance = _unpack(self._file)
        assert not isinstance(instance, InstanceBuilder)
        return instance

    def close(self) -> None:
        self._instance = None
        self._held.close()


@contextmanager
def problem_folder() -> Iterator[Path]:
    """A temporary folder for these files. Any that killed commands left on this machine are removed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        if is_known_dead(folder.name.removeprefix(_PREFIX)):
            shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=f"{_PREFIX}{process_tag()}-", ignore_cleanup_errors=True) as name:
        yield Path(name)
