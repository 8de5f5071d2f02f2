"""Runs the real command in a process of its own, forked from one that has the libraries loaded.

A fresh interpreter would spend most of a short test on importing them.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_LIBRARIES = "numpy pandas pyarrow.parquet scipy.special scipy.sparse rich.console matplotlib.figure pluggy"
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([*_LIBRARIES.split(), __name__])


def run(words, cwd, env, timeout):
    """As `subprocess.run` of `python -m sgbench`, with its output captured."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _CONTEXT.Process(target=_command, args=(words, cwd, env, paths))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise subprocess.TimeoutExpired(words, timeout)
        return subprocess.CompletedProcess(
            words, process.exitcode, *(path.read_text("utf-8") for path in paths)
        )


def _command(words, cwd, env, paths):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    tempfile.tempdir = None
    for number, path in enumerate(paths, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    sys.argv = ["sgbench", *words]
    runpy.run_module("sgbench", run_name="__main__")
