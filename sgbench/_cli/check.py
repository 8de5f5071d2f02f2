"""`sgbench check`."""

import argparse
import traceback

from sgbench._cli import add_plugin_option


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target",
        nargs="?",
        metavar="NAME|FILE.py",
        help="a part, with parameters if you like; a preset; an installed plugin; or a plugin file. "
        "Without it, all that is installed",
    )
    add_plugin_option(parser)
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="how long a call into a plugin may take (default: 30)",
    )
    parser.add_argument("--debug", action="store_true", help="show the traceback of each error")


def run(arguments: argparse.Namespace) -> int:
    from sgbench._check.api import refuse_if_unchecked, verdicts_on
    from sgbench._check.timeouts import SECONDS

    verdicts = []
    timeout = SECONDS if arguments.timeout is None else arguments.timeout
    for verdict in verdicts_on(arguments.target, arguments.plugin, timeout, may_exit=True):
        verdicts.append(verdict)
        print(verdict, flush=True)
        if arguments.debug and verdict.fault and verdict.fault.__cause__:
            traceback.print_exception(verdict.fault.__cause__)
    refuse_if_unchecked(verdicts)
    faulty = sum(verdict.fault is not None for verdict in verdicts)
    skipped = sum(verdict.skipped is not None for verdict in verdicts)
    print(f"\n{len(verdicts) - faulty - skipped} passed, {faulty} faulty, {skipped} skipped")
    return 1 if faulty else 0
