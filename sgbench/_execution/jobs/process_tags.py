"""Tags that name a process among all the machines that share a file system.

Lock files and temporary folders have such a tag in their name, so that a later command can tell whether the
process that made them is dead.
"""

import hashlib
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path


def process_tag() -> str:
    """The tag of this process: a hash of its machine, a hyphen, and its process id."""
    return f"{_node()}-{os.getpid()}"


def is_here(tag: str) -> bool:
    return tag.startswith(f"{_node()}-")


def is_known_dead(tag: str) -> bool:
    """False for any process on another machine. More text may follow the tag, after a hyphen."""
    if not is_here(tag):
        return False
    pid = tag.split("-")[1]
    if pid.isdigit():
        try:
            os.kill(int(pid), 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False


@cache
def _node() -> str:
    """The same for processes that see each other's ids. A host name alone may be that of many containers."""
    marks = [platform.node()]
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]
