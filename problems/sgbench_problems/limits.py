"""Limits on a problem: the ranges of its parameters, its memory, and the time that a reader may take."""

import faulthandler
import math
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

from sgbench import InputError

MAX_FEATURES = 100_000_000
MAX_UNPACKED_BYTES = 256 * 2**30
_CONTAINER_CAPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

Result = TypeVar("Result")


def check_at_least(least: int, **values: float | None) -> None:
    """Raise ValueError if one of the named parameters is below `least` or not finite. None passes."""
    for name, value in values.items():
        if value is not None and not least <= value < math.inf:
            finite = "finite and " if isinstance(value, float) else ""
            raise ValueError(f"{name} must be {finite}at least {least}, not {value}")


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be a finite number above 0, not {value:g}")


def check_features(count: int, what: object) -> None:
    if count > MAX_FEATURES:
        raise InputError(f"{what}: {count:,} features are past the limit of {MAX_FEATURES:,}")


def check_unpacked(size: int, what: object) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{what}: unpacked, it is past the limit of {gib(MAX_UNPACKED_BYTES)}")


def check_memory(size: int, what: object) -> None:
    memory = machine_memory()
    if size > memory:
        raise InputError(f"{what}: it needs about {gib(size)} of memory, and the limit here is {gib(memory)}")


def machine_memory() -> int:
    """What this process may use: the machine's memory, or less under `ulimit` or in a container."""
    if sys.platform == "win32":  # which refuses an allocation that it cannot honour
        return 256 * 2**30
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_caps(), sys.maxsize)


def _caps() -> Iterator[int]:
    import resource

    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        cap, _ = resource.getrlimit(kind)
        if cap != resource.RLIM_INFINITY:
            yield cap
    for path in _CONTAINER_CAPS:
        with suppress(OSError, ValueError):
            yield int(Path(path).read_text())


def in_child_process(work: Callable[[], Result], seconds: float) -> Result:
    """Does `work` in a child process, so that a crash or an endless loop is a `ChildProcessError`.

    `seconds` are the processor's, which a busy machine does not use up. The child is a fork, since a new
    interpreter would take far longer than most files do.
    """
    if sys.platform == "win32":
        return work()
    source, sink = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            os.close(source)
            _answer(work, seconds, sink)
        finally:
            os._exit(0)
    os.close(sink)
    try:
        with os.fdopen(source, "rb") as pipe:
            result, error = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        result, error = None, ChildProcessError("its reader crashed or did not come to an end")
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if error:
        raise error
    return cast(Result, result)


def _answer(work: Callable[[], object], seconds: float, sink: int) -> None:
    import resource

    # The parent reports a crash, so the child prints nothing and leaves no core file.
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    answer: tuple[object, Exception | None]
    try:
        answer = work(), None
    except Exception as error:
        answer = None, error
    with os.fdopen(sink, "wb") as pipe:
        pickle.dump(answer, pipe, protocol=5)


def gib(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB"
