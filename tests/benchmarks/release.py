"""The CPU time of the preset `rivals` as a whole command, beside that of release 0.2.0."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.benchmarks.harness import USUAL, command_cpu_seconds, show

RELEASE = "882176d"
RIVALS = "rivals", "-p", "cina0[split_seed=each]"
# Each update that a preset may use, for a few blocks.
COMPILED = "SGD", "Adam", "SLS", "SPS", "PoNoS", "SVRG", "SAGA[batch=32]", "SARAH[batch=32]"


def matrix(source, cache, jit, *words):
    # Both releases have the same entry points, so the path alone chooses between them.
    path = f"{source}:{source}/plugins:{source}/problems"
    env = USUAL | {"SGBENCH_JIT": str(int(jit)), "PYTHONPATH": path, "XDG_CACHE_HOME": cache}
    with tempfile.TemporaryDirectory() as output:
        command = sys.executable, "-P", "-m", "sgbench", "matrix", *words, "-j", 1, "-o", output
        return command_cpu_seconds(command, env=env)


def first_and_later(source, methods):
    """The seconds of `rivals` with numba: where it has to compile, and where the machine code is cached."""
    words = [word for method in methods for word in ("-m", method)]
    brief = "-p", "cina0", *words, "--stop", "budget[passes=3]", "--seeds", 1, "--no-reference"
    with tempfile.TemporaryDirectory() as cache:
        compiling = matrix(source, cache, True, *brief) - matrix(source, cache, True, *brief)
        later = matrix(source, cache, True, *RIVALS)
    return later + compiling, later


def rivals():
    """The two sides run at the same time, on a core each."""
    with tempfile.TemporaryDirectory() as release, ThreadPoolExecutor(2) as pool:
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        sources = release, Path.cwd()
        plain = [pool.submit(matrix, source, release, False, *RIVALS) for source in sources]
        before, now = pool.map(first_and_later, sources, (COMPILED, (*COMPILED, "TRish")))
    show("CPU time of rivals on cina0 / release 0.2.0, code cached", [now[1]], [before[1]])
    show("the same, with the first compilation", [now[0]], [before[0]])
    show("the same, without numba", *([side.result()] for side in reversed(plain)))
