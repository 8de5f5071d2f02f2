"""The command line: one module a command."""

import argparse
import io
import sys


def add_plugin_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="load the parts in this file; repeatable",
    )


def add_selectors(parser: "argparse._ActionsContainer") -> None:
    for noun in ("problem", "method"):
        parser.add_argument(
            f"-{noun[0]}",
            f"--{noun}",
            dest=f"{noun}s",
            action="append",
            metavar=noun.upper(),
            help="only this one; repeatable",
        )


def add_error_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--error", type=_error, help="go by the cost to reach this training error; none drops the spec's"
    )


def add_name_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--name",
        dest="names",
        action="append",
        type=renaming,
        metavar="LABEL=TEXT",
        help="what to call a method or a problem, with math between $; repeatable",
    )


def renaming(text: str) -> tuple[str, str]:
    """Splits at the first = outside brackets."""
    depth = 0
    for at, character in enumerate(text):
        depth += {"[": 1, "]": -1}.get(character, 0)
        if character == "=" and depth == 0 and 0 < at < len(text) - 1:
            return text[:at], text[at + 1 :]
    raise argparse.ArgumentTypeError(f"write LABEL=TEXT, not '{text}'")


def print_file(text: str) -> None:
    """For output that goes to a file, whose encoding must not depend on the terminal's."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.stdout.write(text)


def _error(text: str) -> float | str:
    try:
        return text if text == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number such as 1e-4, or none, and not '{text}'") from None
