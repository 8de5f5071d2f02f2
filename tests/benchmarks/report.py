"""Time and peak memory of `sgbench report` over 10,000 runs. The target is 10 s and 1 GB.

    python -m tests.benchmarks.report

The folders are written with made-up numbers, and traces as long as those on cina0.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

RUNS, STEPS = 10_000, 110
# Problems, and methods on each.
SHAPES = [(1, 5), (4, 25), (1, 500)]
REQUESTS = [[], ["--error", "1e-4"], ["--format", "latex"], ["--format", "json"]]


def write(folder, problems, methods):
    import numpy as np

    from tests.reporting.folders import swept, write_folder

    generator, seeds = np.random.default_rng(0), RUNS // (problems * methods)
    groups = []
    for problem in range(problems):
        costs = {2 + i: generator.normal(85 + i / 10, 10, seeds) for i in range(methods)}
        groups += swept("A", costs, problem=f"P{problem}", steps=STEPS, rate=0.88)
    write_folder(folder, groups)


def measure(*words):
    """Seconds and peak megabytes of a whole process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {words}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print(f"{'problems × methods':20}{'request':18}{'seconds (range)':22}{'× import pandas':17}peak MB")
    for problems, methods in SHAPES:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "results")
            # A child's peak memory starts from its parent's, so this process must stay small.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write, folder, problems, methods).result()
            for request in REQUESTS:
                pairs = [
                    (*measure("-m", "sgbench", "report", folder, *request), measure("-c", "import pandas")[0])
                    for _ in range(repeats)
                ]
                seconds, peaks, imports = zip(*pairs, strict=True)
                middle = statistics.median(seconds)
                times = f"{middle:.2f} ({min(seconds):.2f}–{max(seconds):.2f})"
                shape, ratio = f"{problems} × {methods}", middle / statistics.median(imports)
                print(
                    f"{shape:20}{' '.join(request) or 'terminal':18}{times:22}{ratio:<17.1f}{max(peaks):.0f}"
                )


if __name__ == "__main__":
    main()
