"""A progress bar of the runs that are done, for a terminal or a notebook."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module

from rich import progress
from rich.console import Console

_REFRESHES_A_SECOND = 4
Show = Callable[[int, int], None]
"""Takes the runs that are done, and all that are known so far."""


def progress_bar() -> AbstractContextManager[Show]:
    console = Console(stderr=True)
    if console.is_jupyter:
        return _in_notebook()
    return _in_terminal(console) if console.is_terminal else nullcontext(lambda done, total: None)


@contextmanager
def _in_terminal(console: Console) -> Iterator[Show]:
    bar = progress.Progress(
        "running",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        refresh_per_second=_REFRESHES_A_SECOND,
        speed_estimate_period=3600,
    )
    with bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _in_notebook() -> Iterator[Show]:
    """rich's bar would need ipywidgets there."""
    display = import_module("IPython.display")
    handle, shown_at = display.display(display.HTML(""), display_id=True), -math.inf

    def show(done: int, total: int) -> None:
        nonlocal shown_at
        if done == total or time.monotonic() - shown_at > 1 / _REFRESHES_A_SECOND:
            bar = f'<progress value="{done}" max="{total}"></progress> {done}/{total} runs'
            handle.update(display.HTML(bar))
            shown_at = time.monotonic()

    yield show
