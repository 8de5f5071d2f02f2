"""`sgbench report`."""

import argparse
import io
import sys
from pathlib import Path

from sgbench._reading.report import FORMATS
from sgbench._vocabulary.measures import COSTS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="results folders, reported as one")
    add("--format", default="rich", metavar="|".join(FORMATS), help="default: rich, for the terminal")
    add("--measure", help=f"rank by {', '.join(COSTS)}, error, validation_loss… (default: sp)")
    add("--error", type=_error, help="rank by the cost to reach this training error; none drops the spec's")
    add("--baseline", metavar="METHOD", help="the method that ratios are to")
    add(
        "-p",
        "--problem",
        dest="problems",
        action="append",
        default=[],
        metavar="PROBLEM",
        help="only this one; repeatable",
    )
    add(
        "-m",
        "--method",
        dest="methods",
        action="append",
        default=[],
        metavar="METHOD",
        help="only this one; repeatable",
    )
    add("--full", action="store_true", help="in the terminal too, every table of every problem")
    add("--table", help="csv, json: one table, such as summary, ranking, comparisons or claims")
    add(
        "--figures",
        type=Path,
        metavar="FOLDER",
        help="markdown, latex: draw the figures there, and link them",
    )


def _error(text: str) -> float | str:
    try:
        return text if text == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number such as 1e-4, or none, and not '{text}'") from None


def run(arguments: argparse.Namespace) -> int:
    from sgbench._reading.analysis.study import Study
    from sgbench._reading.report.formats import as_text, to_terminal
    from sgbench._store.reader import Stored

    choice = {name: getattr(arguments, name) for name in ("measure", "error", "baseline")}
    study = (
        Study(Stored.open(*arguments.folders))
        .adjusted(**choice)
        .narrowed(arguments.problems, arguments.methods)
    )
    if arguments.format == "rich" and arguments.table is None and arguments.figures is None:
        to_terminal(study, arguments.full)
        return 0
    text = as_text(study, arguments.format, arguments.table, arguments.figures, arguments.full)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # These are files, whose encoding must not depend on the terminal's.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.stdout.write(text)
    return 0
