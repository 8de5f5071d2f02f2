"""`sgbench archive`."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a results folder")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.zip", help="default: DIR's name, with .zip"
    )


def run(arguments: argparse.Namespace) -> int:
    from sgbench._archive.packing import pack

    output = arguments.output or Path(f"{arguments.folder.resolve().name}.zip")
    # A plugin may print as it is imported.
    with redirect_stdout(sys.stderr):
        pack(arguments.folder, output)
    print(output)
    return 0
