"""`sgbench table`."""

import argparse
from pathlib import Path

from sgbench._cli import add_error_option, add_name_option, add_selectors, print_file
from sgbench._definitions.spec.declarations import TABLE_KINDS
from sgbench._reporting.report import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="results folders, read as one")
    add("--format", metavar="|".join(FORMATS), help="default: rich for the terminal, and latex with -o")
    add("-o", "--output", type=Path, metavar="FOLDER", help="write each of the spec's tables to a file there")
    about = "Without these, it is the spec's first table, or data sets against methods."
    what = parser.add_argument_group("what it shows", about)
    add = what.add_argument
    add("--kind", metavar="|".join(TABLE_KINDS), help="results (default), the data sets, or tuned values")
    add("--rows", metavar="AXIS", help="problem (default), method or a parameter")
    add("--columns", metavar="AXIS", help="method (default), problem or a parameter")
    add("--measure", help="a cost such as passes, or a quality such as test_accuracy (the report's)")
    add_error_option(what)
    add_selectors(what)
    add("--stop", action="append", metavar="RULE", help="only runs under this rule; repeatable")
    looks = parser.add_argument_group("how it looks")
    add = looks.add_argument
    add("--statistic", metavar="mean|median", help="mean ± standard deviation (default), or median")
    add("--digits", type=int, metavar="N", help="significant digits (3)")
    add("--caption", metavar="TEXT")
    add("--label", help="for LaTeX's \\ref. It also picks the spec's table with this label")
    add_name_option(looks)


def run(arguments: argparse.Namespace) -> int:
    from sgbench._reporting.analysis.study import Study
    from sgbench._reporting.report.table_formats import table_as_text, write_tables
    from sgbench._store.reader import Stored

    keys = dict(vars(arguments))
    folders, format, output, names = (keys.pop(name) for name in ("folders", "format", "output", "names"))
    study = Study(Stored.open(*folders)).renamed(dict(names or ()))
    if output:
        print(*write_tables(study, keys, format or "latex", output), sep="\n")
    elif format in (None, "rich"):
        print(table_as_text(study, keys, "rich"), end="")
    else:
        print_file(table_as_text(study, keys, format))
    return 0
