"""Locks a results folder, so that only one command writes to it at a time.

The system's lock refuses a second command at once, and a dead command holds none. But many cluster file
systems keep locks within one node. So each command also keeps a lease: a file of its own, which it touches
every second. A command first makes its lease and then looks for others, so two never both go ahead.
"""

import errno
import math
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import takewhile
from pathlib import Path

from sgbench._definitions.errors import InputError, warn
from sgbench._execution.jobs.process_tags import is_here, is_known_dead, process_tag
from sgbench._store import folder as folders
from sgbench._store.files import with_retries

_BEAT_SECONDS = 1.0
_LEASE_SECONDS = 60.0
_BEATS_BEFORE_WARNING = 2


@contextmanager
def locked(folder: Path) -> Iterator[Callable[[], object]]:
    """Hold the lock. Gives a function to call before each write, which raises if the lock was lost."""
    with_retries(folder, lambda: folders.is_results(folder))
    created = list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_system_lock(folder))
            stack.callback(_remove_if_unused, folder, created)
            lease = stack.enter_context(_lease(folder))
            for other in set(folder.glob(folders.LEASE)) - {lease}:
                _wait_for_expiry(other, lease)
        except OSError as error:
            raise InputError(f"cannot write to '{folder}': {error.strerror}") from None
        yield partial(_confirm, lease)


@contextmanager
def _system_lock(folder: Path) -> Iterator[None]:
    """The operating system's lock. Where the file system has none, the lease alone decides.

    The filelock library would there take the file's existence for the lock, and a killed command would leave
    that for good.
    """
    import fcntl  # Windows lacks it, and can still read results

    with (folder / folders.LOCK).open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise _busy(folder) from None
        try:
            yield
        finally:
            # Closing would not be enough while a fork of this process holds the file too.
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_UN)


@contextmanager
def _lease(folder: Path) -> Iterator[Path]:
    """Make this command's lease file, and touch it from a thread until the end."""
    mark = f"{process_tag()}-{uuid.uuid4().hex[:8]}-{folder.stat().st_ino}"
    path = folder / folders.LEASE.replace("*", mark)
    over = threading.Event()

    def beat() -> None:
        while not over.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(path)

    path.touch(exist_ok=False)
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield path
    finally:
        over.set()
        with suppress(OSError):
            path.unlink()


def _wait_for_expiry(other: Path, own: Path) -> None:
    """Remove another command's lease once it has expired, and refuse if that command still renews it."""
    folder = own.parent
    mark = other.name.removeprefix(folders.LEASE.removesuffix("*"))
    came_with_a_copy = is_here(mark) and not mark.endswith(f"-{folder.stat().st_ino}")
    first = None if is_known_dead(mark) or came_with_a_copy else _last_beat(other)
    # Both times are the file server's, so the machines' clocks need not agree.
    left = 0 if first is None else min(_LEASE_SECONDS, first + _LEASE_SECONDS - _confirm(own))
    for beat in range(math.ceil(left / _BEAT_SECONDS)):
        if beat == _BEATS_BEFORE_WARNING:
            warn(f"a command elsewhere was writing to '{folder}': waiting {left:.0f} s to be sure it is gone")
        time.sleep(_BEAT_SECONDS)
        latest = _last_beat(other)
        if latest is None:
            return
        if latest != first:
            raise _busy(folder)
    other.unlink(missing_ok=True)


def _last_beat(lease: Path) -> float | None:
    """When the lease was last touched. None if it is gone."""

    def read() -> float | None:
        try:
            # Opening it makes NFS ask the server.
            with lease.open("rb") as file:
                return os.fstat(file.fileno()).st_mtime
        except FileNotFoundError:
            return None

    return with_retries(lease.parent, read)


def _confirm(lease: Path) -> float:
    """Raise if this command's own lease is gone. Returns when it was last touched."""
    beat = _last_beat(lease)
    if beat is None:
        raise InputError(
            f"'{lease.parent}' was removed, or another command took it over while this one was suspended: "
            "run the same command again to finish"
        )
    return beat


def _busy(folder: Path) -> InputError:
    return InputError(f"another sgbench command is writing to '{folder}': wait, or choose another folder")


def _remove_if_unused(folder: Path, created: list[Path]) -> None:
    """A refused request leaves nothing behind."""
    with suppress(OSError):
        if not folders.contents(folder) and not any(folder.glob(folders.LEASE)):
            (folder / folders.LOCK).unlink(missing_ok=True)
            for path in created:
                path.rmdir()
