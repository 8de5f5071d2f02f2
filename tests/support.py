"""What tests with real processes share."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil

import sgbench

SMALL = "synthetic[rows=200,features=5]"


@contextmanager
def running(*words, module="sgbench", **options):
    usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    # A suite that was started in the background would hand on its deafness to Ctrl-C.
    usual["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Under a limit on the size of files, Python would leave cut bytecode for every later test.
    process = subprocess.Popen(
        [sys.executable, "-P", "-B", "-m", module, *map(str, words)], **usual | options
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def altered(code):
    """Options for `running`: the command, after `code` has changed its surroundings."""
    Path("changed_sgbench.py").write_text(
        f"{code}\nfrom sgbench._cli.main import main\nraise SystemExit(main())"
    )
    return {"module": "changed_sgbench", "env": {**os.environ, "PYTHONPATH": str(Path.cwd())}}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


def stored_count(folder):
    try:
        return len(sgbench.load(folder).runs)
    except sgbench.InputError:
        return 0


def is_alive(pid):
    """A zombie that nobody has reaped is not."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def numbers(folder):
    """Both tables as pandas alone reads them, without the times and their conditions."""
    runs = pd.read_parquet(Path(folder, "runs.parquet")).drop(columns="seconds")
    runs["machine"] = runs["machine"].str.replace(r', "workers": \d+, "command": "[^"]+"', "", regex=True)
    runs["x"] = [x.tobytes() for x in runs["x"]]
    traces = pd.read_parquet(Path(folder, "traces")).drop(columns="seconds")
    return runs.sort_values("run_id", ignore_index=True), traces.sort_values(
        ["run_id", "k"], ignore_index=True
    )


def assert_same_numbers(folder, other):
    for table, other_table in zip(numbers(folder), numbers(other), strict=True):
        assert len(table)
        pd.testing.assert_frame_equal(table, other_table, check_exact=True, check_like=True)


def install(site, name, source):
    """Lay out a plugin distribution as pip would, and give the environment in which it is installed."""
    info = site / f"{name}-1.0.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[sgbench]\n{name} = {name}\n")
    (site / f"{name}.py").write_text(source)
    return {**os.environ, "PYTHONPATH": str(site)}


def sampler_plugin(body="", name="mine", top=""):
    """A plugin file whose sampler runs `body` before each draw."""
    return f"""
import os, signal, time
import numpy as np
import sgbench
{top}

class Sampler:
    def draw(self, state, size):
        seed = state.rng.bit_generator.seed_seq.entropy
        {body}
        return state.rng.choice(state.f.size, size, replace=False)

@sgbench.hookimpl
def sgbench_samplers():
    return {{"{name}": Sampler}}
"""
