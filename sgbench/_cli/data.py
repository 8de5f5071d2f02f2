"""`sgbench data`: the named data sets, or what is understood of one set or file."""

import argparse
from collections.abc import Iterable

from rich.console import Console
from rich.table import Table
from rich.text import Text

from sgbench._cli import add_plugin_option
from sgbench._definitions.errors import describe, faulting, warn
from sgbench._definitions.facts import Remarks
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.problems import warnings_of
from sgbench._execution.parts.registry import Entry, Registry
from sgbench._execution.parts.resolve import resolve


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem",
        nargs="?",
        metavar="NAME|FILE",
        help="as `matrix -p` takes it, such as 'my.csv[label=class]'",
    )
    add_plugin_option(parser)


def run(arguments: argparse.Namespace) -> int:
    registry = Registry.load(plugins=arguments.plugin)
    console = Console(highlight=False)
    if arguments.problem is None:
        sets = [entry for entry in registry.entries(kinds.PROBLEM) if hasattr(entry.factory, "availability")]
        _print(console, [(entry.name, _availability(registry, entry), entry.summary) for entry in sets])
        print("\n`sgbench data NAME` or `sgbench data FILE` shows how one is read.")
        return 0
    described = [
        (problem.label, _facts(problem)) for problem in resolve(registry, kinds.PROBLEM, arguments.problem)
    ]
    for number, (label, facts) in enumerate(described):
        print(("\n" if number else "") + _printable(label))
        _print(console, [("  " + name, text) for name, text in facts.items()])
    return 0


def _availability(registry: Registry, entry: Entry) -> str:
    try:
        (problem,) = resolve(registry, kinds.PROBLEM, entry.name)
        return str(problem.build().availability())
    except Exception as error:
        return f"unknown ({describe(error)})"


def _facts(problem: Configured) -> dict[str, str]:
    with faulting(f"{problem.entry} cannot be read"):
        source = problem.at(0).build()
        if hasattr(source, "describe"):
            facts = dict(source.describe())
            remarks = facts.pop("remarks") if isinstance(facts.get("remarks"), Remarks) else Remarks()
            for warning in warnings_of(problem, remarks):
                warn(warning)
            guessed = {"guessed": "; ".join(remarks.guesses)} if remarks.guesses else {}
            return {str(name): str(text) for name, text in facts.items()} | guessed
        loaded = source.load() if hasattr(source, "load") else source
        return {"rows": str(loaded.size), "dimension": str(loaded.dimension)}


def _printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _print(console: Console, rows: Iterable[tuple[str, ...]]) -> None:
    """Aligned columns, of which the last one wraps."""
    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*(Text(_printable(cell), overflow="fold") for cell in row))
    for column in table.columns[:-1]:
        column.no_wrap = True
    for line in console.render_lines(table, pad=False):
        print("".join(segment.text for segment in line).rstrip())
