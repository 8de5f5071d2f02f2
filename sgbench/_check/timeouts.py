"""Interrupts a check whose plugin hangs, and turns that into a fault.

The checks call `heartbeat` as they go. A thread sends the main thread a signal when none has come for too
long.
"""

import faulthandler
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from types import FrameType

from sgbench._check import hang_report
from sgbench._check.rules import HOST_AND_NUMPY, Rule, Violation, fault_text, place

SECONDS = 30.0
_heartbeat = threading.Event()
_unwatched = threading.Event()


def heartbeat() -> None:
    _heartbeat.set()


@contextmanager
def unwatched() -> Iterator[None]:
    """Suspend the timeout, for sgbench's own slow work, such as compiling."""
    _unwatched.set()
    try:
        yield
    finally:
        heartbeat()
        _unwatched.clear()


@contextmanager
def watching(name: str, seconds: float, may_exit: bool) -> Iterator[None]:
    """Raise `Violation` within the block after that many seconds without a heartbeat.

    Compiled code cannot be interrupted. With `may_exit`, the process then prints a fault of `name` and ends.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    done, watched = threading.Event(), threading.get_ident()

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not done.is_set():
            where = place(traceback.extract_stack(frame))
            raise Violation(
                Rule.RETURNS,
                f"no answer came within {seconds:g} s{where}. If it is only slow, raise the timeout",
            )

    def watch(pipe: int | None) -> None:
        latest, has_hung = time.monotonic(), False
        while not done.is_set():
            if pipe is not None and not has_hung:
                faulthandler.dump_traceback_later(2 * seconds + 1, exit=True, file=pipe)
            done.wait(min(seconds / 4, 0.5))
            if _unwatched.is_set() or _heartbeat.is_set():
                _heartbeat.clear()
                latest, has_hung = time.monotonic(), False
            elif time.monotonic() - latest > seconds:
                signal.pthread_kill(watched, signal.SIGUSR1)
                latest, has_hung = time.monotonic(), True

    with _reporter(name, seconds) if may_exit else nullcontext() as pipe:
        before = signal.signal(signal.SIGUSR1, interrupt)
        watcher = threading.Thread(target=watch, args=(pipe,), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            signal.signal(signal.SIGUSR1, before or signal.SIG_DFL)


@contextmanager
def _reporter(name: str, seconds: float) -> Iterator[int]:
    """A pipe for faulthandler, to a process that prints a fault in place of the traceback."""
    before = fault_text(name, Rule.RETURNS, f"no answer came within {seconds:g} s")
    after = (
        ". Compiled code cannot be interrupted, so the check ends here. If it is only slow, raise the timeout"
    )
    command = [sys.executable, "-I", "-S", hang_report.__file__, before, after, *map(str, HOST_AND_NUMPY)]
    # In a session of its own, Ctrl-C does not reach it.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdin
        try:
            yield process.stdin.fileno()
        finally:
            faulthandler.cancel_dump_traceback_later()
            process.kill()
