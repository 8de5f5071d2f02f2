"""A helper process, which prints the fault of a check that hangs in compiled code and can run no Python.

It reads faulthandler's traceback from standard input, and finds the plugin's line in it. Its arguments are
the message before and after that line, and the folders that hold no plugin. It imports nothing of sgbench, so
that it starts at once.
"""

import re
import sys
from pathlib import Path


def _place(folders: list[str]) -> str:
    for line in sys.stdin:
        if frame := re.search(r'File "(.*)", line (\d+)', line):
            path = Path(frame[1])
            is_python = (
                path.is_relative_to(Path(re.__file__).parents[1]) and "site-packages" not in path.parts
            )
            if path.is_file() and not is_python and not any(map(path.is_relative_to, folders)):
                return f" ({path.name}, line {frame[2]})"
    return ""


if __name__ == "__main__" and sys.stdin.readline():
    before, after, *folders = sys.argv[1:]
    print(f"{before}{_place(folders)}{after}", flush=True)
