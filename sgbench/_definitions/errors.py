"""The errors that sgbench raises on purpose, and its warnings."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sgbench._definitions.wording import one_line


class InputError(ValueError):
    """sgbench refused a request or its input. The message names the cause, and a command exits with 2."""


class LineSearchFailed(Exception):
    """Raised by a method that cannot take a step. The run ends as `line_search_failed`."""


class PluginFault(Exception):
    """A part raised an error or broke its contract. The message names the part."""


def describe(error: BaseException) -> str:
    """An error as text, with its type unless its message was written for users."""
    text = str(error).encode(errors="backslashreplace").decode()
    if isinstance(error, InputError | PluginFault):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def warn(message: str) -> None:
    print(f"warning: {one_line(message)}", file=sys.stderr)


@contextmanager
def refusing(where: str, name: str | None = None) -> Iterator[None]:
    """Say where the refused input was given, unless the message has its `name` already."""
    try:
        yield
    except (InputError, PluginFault) as error:
        raise InputError(str(error) if name and name in str(error) else f"{where}: {error}") from error


@contextmanager
def faulting(failure: str) -> Iterator[None]:
    """An error that was not written for users is a plugin's fault, and `failure` says whose."""
    try:
        yield
    except (InputError, PluginFault):
        raise
    except Exception as error:
        raise PluginFault(f"{failure}: {describe(error)}") from error
