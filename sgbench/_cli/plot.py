"""`sgbench plot`."""

import argparse
from pathlib import Path

from sgbench._cli import add_error_option, add_name_option, add_selectors, renaming
from sgbench._definitions.spec.declarations import BANDS, KINDS, SCALES, STATISTICS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", metavar="DIR", help="results folders, drawn as one")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="default: figures/ in the first DIR")
    parser.add_argument(
        "--format", dest="formats", action="append", metavar="pdf|png|svg", help="repeatable (pdf and png)"
    )
    about = "Without these, the spec's figures and the usual ones are drawn."
    what = parser.add_argument_group("one kind of figure", about)
    add = what.add_argument
    add("--kind", metavar="|".join(KINDS), help="default: curve")
    add("-x", "--x", action="append", help="a cost, or for a sweep or spread the parameter; repeatable")
    add("-y", "--y", help="a column of the traces, or for a sweep or spread a measure of the runs")
    add_selectors(what)
    add("--stop", action="append", metavar="RULE", help="only runs under this rule; repeatable")
    add("--representative", action="store_true", help="curve: the run of median SP, not the median")
    add("--statistic", metavar="|".join(STATISTICS), help="default: median for a curve, mean for a sweep")
    add("--band", metavar="|".join(BANDS), help="curve, sweep: what the band around a line shows")
    add("--panels", metavar="problem|PARAMETER", help="one figure, with a panel for each")
    add_error_option(what)
    looks = parser.add_argument_group("how they look")
    add = looks.add_argument
    add("--width", type=float, metavar="INCHES", help="default: 3.15 for one panel, and 6.45 for more")
    add("--font-size", type=float, metavar="POINTS", help="default: 8")
    add("--style", help="a matplotlib style, by its name or its file")
    add_name_option(looks)
    for axis in "xy":
        add(f"--{axis}lim", nargs="+", type=_numbers, metavar="END", help=f"the two ends of the {axis} axis")
        add(f"--{axis}label", metavar="TEXT")
        add(f"--{axis}scale", metavar="|".join(SCALES))
    add("--title", metavar="TEXT", help="'' for none")
    add(
        "--labels",
        "--label",
        action="append",
        type=renaming,
        metavar="METHOD=NAME",
        help="plain text for a legend, in these figures alone; repeatable",
    )


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.strip("[]").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a number; put the folders before this option"
        ) from None


def run(arguments: argparse.Namespace) -> int:
    from sgbench._api.results import load

    figure = dict(vars(arguments))
    folders, output = figure.pop("folders"), figure.pop("output")
    for limits in ("xlim", "ylim"):
        figure[limits] = figure[limits] and [end for ends in figure[limits] for end in ends]
    for renamings in ("labels", "names"):
        figure[renamings] = figure[renamings] and dict(figure[renamings])
    for path in load(*folders).plot(output or Path(folders[0], "figures"), **figure):
        print(path)
    return 0
