"""`sgbench report`."""

import argparse
from pathlib import Path

from sgbench._cli import add_error_option, add_name_option, add_selectors, print_file
from sgbench._definitions.measures import COSTS
from sgbench._reporting.report import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="results folders, reported as one")
    add("--format", default="rich", metavar="|".join(FORMATS), help="default: rich, for the terminal")
    add("--measure", help=f"rank by {', '.join(COSTS)}, error, validation_loss… (default: sp)")
    add_error_option(parser)
    add("--baseline", metavar="METHOD", help="the method that ratios are to")
    add_selectors(parser)
    add_name_option(parser)
    add("--full", action="store_true", help="in the terminal too, every table of every problem")
    add("--table", help="csv, json: one table, such as summary, ranking, comparisons or claims")
    add(
        "--figures",
        type=Path,
        metavar="FOLDER",
        help="markdown, latex: draw the figures there, and link them",
    )


def run(arguments: argparse.Namespace) -> int:
    from sgbench._reporting.analysis.study import Study
    from sgbench._reporting.report.formats import as_text, to_terminal
    from sgbench._store.reader import Stored

    choice = {name: getattr(arguments, name) for name in ("measure", "error", "baseline")}
    study = Study(Stored.open(*arguments.folders)).renamed(dict(arguments.names or ()))
    study = study.adjusted(**choice).narrowed(arguments.problems or (), arguments.methods or ())
    if arguments.format == "rich" and arguments.table is None and arguments.figures is None:
        to_terminal(study, arguments.full)
        return 0
    print_file(as_text(study, arguments.format, arguments.table, arguments.figures, arguments.full))
    return 0
