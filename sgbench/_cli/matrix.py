"""`sgbench matrix`."""

import argparse
import sys
import traceback
from contextlib import redirect_stdout
from itertools import groupby

from sgbench._cli import add_plugin_option
from sgbench._definitions.errors import InputError, PluginFault
from sgbench._definitions.wording import one_line, spans


def _flag(key: str) -> str:
    return {"problems": "-p", "methods": "-m", "metrics": "--metric"}.get(key, "--" + key.replace("_", "-"))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "spec", nargs="?", metavar="SPEC", help="a TOML spec or a preset; the flags replace its keys"
    )
    parser.epilog = (
        "Parts are written name[key=value,…], where a list of values is an axis: -m 'NAME[key=[1,2]]'."
    )
    what = parser.add_argument_group("what to run").add_argument
    what("-p", "--problem", action="append", dest="problems", metavar="PROBLEM", help="a name or a data file")
    what(
        "-m", "--method", action="append", dest="methods", metavar="METHOD", help="see `sgbench list methods`"
    )
    what("--add", action="append", metavar="METHOD", help="one more method, beside those of the spec")
    what("--stop", action="append", metavar="RULE", help="a stopping rule; the first to fire ends a run")
    what(
        "--metric",
        action="append",
        dest="metrics",
        metavar="NAME",
        help="trace this too; see `sgbench list metrics`",
    )
    what("--seeds", type=int, metavar="N", help="runs of each random method (10)")
    what("--seed", type=int, metavar="FIRST", help="the first seed (0)")
    what("--trials", type=int, metavar="N", help="settings to try for a method with best(between(…)) (24)")
    what("--max-iter", type=int, metavar="N", help="the most iterations of a run (10000)")
    what("--time-limit", metavar="TIME", help="the most time for a run, as in 30, 10m or 2h (none)")
    what(
        "--diagnostics", action="store_true", default=None, help="trace the full gradient and sampling errors"
    )
    what("--no-reference", action="store_false", default=None, dest="reference", help="do not compute f*")
    add_plugin_option(parser)
    how = parser.add_argument_group("how to run it").add_argument
    how("-o", "--output", metavar="DIR", help="the results folder (results/ plus the spec's name)")
    how("-j", "--workers", type=int, metavar="N", help="worker processes (one a core)")
    how("--executor", metavar="NAME", help="where to run; see `sgbench list executors`")
    how("--dry-run", action="store_true", help="list what would run, and write nothing")
    how("--force", action="store_true", help="run again what is already stored")
    how("--keep", action="store_true", help="reuse stored runs although their source changed")
    how("--debug", action="store_true", help="run in this process, and stop at an error with its traceback")


def run(arguments: argparse.Namespace) -> int:
    try:
        return _run(arguments)
    except (InputError, PluginFault) as error:
        if not arguments.debug:
            raise
        traceback.print_exception(error)
        return 2 if isinstance(error, InputError) else 1


def _run(arguments: argparse.Namespace) -> int:
    from sgbench._api.sessions import carry_out
    from sgbench._execution.matrix.scheduler import AFTER_SEARCH
    from sgbench._execution.matrix.session import Options, Session

    options = Options(
        arguments.output,
        arguments.workers,
        arguments.executor,
        arguments.force,
        arguments.debug,
        arguments.keep,
    )
    # What a part prints as it is built or run is no part of the report.
    with redirect_stdout(sys.stderr):
        session = Session.open(
            arguments.spec, vars(arguments), _flag, arguments.plugin, arguments.reference, options
        )
        plan = carry_out(session, vars(arguments), arguments.dry_run)
    if arguments.dry_run:
        for (key, reason), runs in groupby(plan.to_run, lambda run: (run.cell.key, run.reason)):
            seeds = [run.seed for run in runs]
            noun = "seeds" if len(seeds) > 1 else "seed"
            print(one_line(f"{'  '.join(key)}  {noun} {spans(seeds, ', ')}  ({reason})"))
        print(plan)
        if any(run.reason == AFTER_SEARCH for run in plan.to_run):
            print("A search chooses its later trials by the results of these, so it will run more.")
        return 0
    asked = [run.run_id for run in plan.runs if not run.cell.method.search_for]

    from sgbench._reporting.analysis.study import Study
    from sgbench._reporting.report.formats import to_terminal
    from sgbench._store.reader import Stored

    study = Study(Stored.open(session.folder))
    to_terminal(study)
    sys.stdout.flush()
    if failed := int((study.scores.failed & study.runs["run_id"].isin(asked)).sum()):
        print(f"{failed} of {len(asked)} runs failed; --debug shows where a plugin raised", file=sys.stderr)
    print(f"results are in {session.folder}", file=sys.stderr)
    return 1 if failed else 0
