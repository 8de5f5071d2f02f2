"""The entry point: picks the command, and turns errors into messages and exit statuses."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import sgbench
from sgbench._definitions.errors import InputError, PluginFault, describe
from sgbench._definitions.wording import one_line, suggestion

# Each is a module here with `configure(parser)` and `run(arguments) -> int`, imported only when called.
COMMANDS = {
    "matrix": "run methods on problems, store the runs and report them",
    "report": "print the report of stored results",
    "plot": "draw figures of stored results, as PDF, PNG or SVG",
    "table": "print one table for a paper, such as data sets against methods",
    "archive": "pack results with all that a referee needs to repeat them",
    "list": "show the parts that are installed, with their parameters",
    "data": "list the named data sets, or show how a file is understood",
    "new": "write a working plugin to start from",
    "check": "test parts against their contracts",
}
_MAKING_RUNS = ("matrix", "check")
_NO_ROOM_FOR_LIBRARY = "failed to map segment"
REFUSED = 2
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} ({self.prog} --help)")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        arguments, unknown = self.parse_known_intermixed_args(words)
        for word in unknown:
            if word.startswith("-"):
                flag = word.partition("=")[0]
                self.error(f"unknown option '{flag}': {suggestion(flag, self._option_string_actions)}")
            self.error(f"unexpected argument '{word}'")
        return arguments


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sgbench",
        usage="sgbench COMMAND [options]",
        description="Fair, repeatable benchmarks of finite-sum optimisation methods.\n\ncommands:\n"
        + "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items()),
        epilog="`sgbench COMMAND --help` gives a command's options. Start with `sgbench matrix`.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"sgbench {sgbench.__version__}")
    return parser


def _dispatch(words: Sequence[str]) -> int:
    if not words or words[0].startswith("-"):
        overview = _overview()
        overview.parse_args(words)
        overview.print_help()
        return 0
    name, *rest = words
    if name not in COMMANDS:
        raise InputError(f"unknown command '{name}': {suggestion(name, COMMANDS)}")
    from sgbench._execution.jobs.machine import economise_on_memory, refuse_windows

    economise_on_memory()
    if name in _MAKING_RUNS:
        refuse_windows()
    command = import_module(f"sgbench._cli.{name}")
    parser = _Parser(prog=f"sgbench {name}", description=COMMANDS[name].capitalize(), allow_abbrev=False)
    command.configure(parser)
    return int(command.run(parser.parse(rest)))


def _discard_output() -> None:
    """Python would try again at exit to write what is buffered, and print its failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _refuse(message: str) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    print("error:", "\n".join(map(one_line, message.split("\n"))), file=sys.stderr)
    return REFUSED


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A label or a formula must not crash a terminal that lacks its characters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage, and by default the collector looks after every 700.
    gc.set_threshold(50_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = _dispatch(sys.argv[1:] if words is None else words)
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return 0
    except (InputError, PluginFault, OSError) as error:
        return _refuse(str(error))
    except (MemoryError, ImportError) as error:
        if isinstance(error, ImportError) and _NO_ROOM_FOR_LIBRARY not in str(error):
            raise
        return _refuse(f"out of memory ({describe(error)}): allow more (see `ulimit -v`), or use less data")
    except KeyboardInterrupt as interrupt:
        print(str(interrupt) or "interrupted", file=sys.stderr)
        return INTERRUPTED
    return status
