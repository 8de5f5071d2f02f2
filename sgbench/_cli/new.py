"""`sgbench new`."""

import argparse

from sgbench._execution.parts import kinds
from sgbench._scaffold.project import create


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind", metavar="KIND", help=", ".join([*(kind.name for kind in kinds.ALL), "preset", "defaults"])
    )
    parser.add_argument("name", metavar="NAME", help="the name of the part, and of the new folder")


def run(arguments: argparse.Namespace) -> int:
    files, commands = create(arguments.kind, arguments.name)
    print("wrote", *files, sep="\n  ")
    print(f"\nIt works as it is. Put your idea in {files[0]}, and then:", *commands, sep="\n  ")
    return 0
