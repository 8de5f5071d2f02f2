"""A run is made by the code that its digest names, and sees nothing that an earlier run left."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sgbench
from tests.support import altered, install, is_alive, running, sampler_plugin, wait_until

LEAKS = """
import functools, itertools, random
import numpy as np
import sgbench

CALLS, ARRAY, RNG, TICKS = [], np.zeros(1), np.random.default_rng(0), itertools.count()
STREAM = {stream}
DRAWN = {drawn}

def remembered(seen=[]):
    seen.append(1)
    return len(seen)

class Leaky:
    def __init__(self, where: int = 0):
        self.where = where

    @functools.cached_property
    def leak(self):
        match self.where:
            case 0: CALLS.append(1); return len(CALLS)
            case 1: type(self).n = getattr(self, "n", 0) + 1; return self.n
            case 2: ARRAY[0] += 1; return ARRAY[0]
            case 3: return RNG.random() + DRAWN
            case 4: return remembered()
            case 5: return next(TICKS) + (next(STREAM) if STREAM else 0)

    def run(self, f, x, rng):
        yield sgbench.Step(x + self.leak)

@sgbench.hookimpl
def sgbench_methods():
    return {{"Leaky": Leaky}}
"""
MODULE = LEAKS.format(stream=None, drawn="np.random.random() + random.random()")
CHECK = """
runs = sgbench.matrix(
    problems="quadratic[rows=4,dimension=1]", methods=sgbench.part({method}, where=range(6)),
    seeds=3, max_iter=1, workers=1, reference=False,
).runs
print(set(runs["status"]), runs.groupby("method")["loss"].nunique().tolist())
"""
BOWL = """
class Bowl:
    size, dimension = 1, 1
    level = 1
    def __init__(self): self.centre = 1
    def value(self, x, rows): return float(self.centre + self.level)
    def gradient(self, x, rows): return x
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("stream", [None, "(n for n in range(99))"])
def test_no_run_sees_what_another_left_on_a_plugin_files_module_or_class(quick, stream):
    Path("my.py").write_text(MODULE.replace("STREAM = None", f"STREAM = {stream}"))
    options = {"methods": "Leaky[where=[0,1,2,3,4,5]]", "plugins": "my.py", "max_iter": 1}
    runs = quick(**options, seeds=3, workers=1, debug=False).runs
    assert set(runs["status"]) == {"max_iter"}
    assert runs.groupby("method")["loss"].nunique().tolist() == [1] * 6


@pytest.mark.parametrize("is_installed", [False, True])
@pytest.mark.slow
def test_nor_on_a_scripts_or_an_installed_plugins(tmp_path, is_installed):
    env = install(tmp_path / "site", "theirs", MODULE) if is_installed else None
    code = (
        "import sgbench" + CHECK.format(method="'Leaky'")
        if is_installed
        else MODULE + CHECK.format(method="Leaky")
    )
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.stdout == "{'max_iter'} [1, 1, 1, 1, 1, 1]\n", done.stderr


def test_a_plugin_that_keeps_nothing_is_imported_once_and_its_prints_stay_off_the_output(quick, capfd):
    top = "import logging, threading\nLOG, LOCK, TABLE = logging.getLogger('a'), threading.Lock(), np.ones(9)"
    Path("my.py").write_text(sampler_plugin("LOG.debug(TABLE.sum())", top=f"{top}\nprint('imported')"))
    quick(methods="SG[sampler=mine]", plugins="my.py", seeds=4, workers=1, debug=False)
    said = capfd.readouterr()
    assert (said.out, said.err.count("imported")) == ("", 2)


def test_debug_seeds_pythons_generator_and_tells_of_a_leak(quick, capsys):
    Path("my.py").write_text(MODULE.replace("return remembered()", "return random.random()"))
    options = {"plugins": "my.py", "max_iter": 1}
    first, second = (quick(methods="Leaky[where=4]", **options).runs["loss"][0] for _ in range(2))
    assert first == second
    assert "warning" not in capsys.readouterr().err
    quick(methods="Leaky[where=1]", seeds=3, **options)
    assert capsys.readouterr().err.count("my.py keeps on its module or classes") == 1


@pytest.mark.parametrize(
    ("name", "has_run", "has_bytecode"),
    [("level", True, False), ("level", False, True), ("centre", False, False)],
)
def test_a_module_edited_after_its_import_is_refused_until_it_is_reloaded(
    quick, tmp_path, monkeypatch, request, name, has_run, has_bytecode
):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", not has_bytecode)
    request.addfinalizer(lambda: sys.modules.pop("bowls"))
    Path("bowls.py").write_text(BOWL)
    bowls, options = importlib.import_module("bowls"), {"methods": "SGFull", "output": "out"}
    if has_run:
        assert quick(problems=bowls.Bowl, **options).runs["loss"].tolist() == [2]
    Path("bowls.py").write_text(BOWL.replace(f"{name} = 1", f"{name} = 5"))
    for _ in range(2):
        with pytest.raises(sgbench.InputError, match=r"bowls\.py was edited after it was imported"):
            quick(problems=bowls.Bowl, **options)
    assert quick(problems=importlib.reload(bowls).Bowl, **options).runs["loss"].tolist() == [6]


@pytest.mark.parametrize(("helper", "use"), [("LEVEL = {}", "LEVEL"), ("def LEVEL(): return {}", "LEVEL()")])
def test_so_is_a_module_that_still_holds_what_a_reloaded_helper_had(
    quick, tmp_path, monkeypatch, helper, use
):
    monkeypatch.syspath_prepend(tmp_path)
    Path("levels.py").write_text(helper.format(1))
    Path("bowls.py").write_text("from levels import LEVEL" + BOWL.replace("centre = 1", f"centre = {use}"))
    bowls = importlib.import_module("bowls")
    try:
        Path("levels.py").write_text(helper.format(10))
        importlib.reload(sys.modules["levels"])
        with pytest.raises(sgbench.InputError, match="reload the module bowls"):
            quick(problems=bowls.Bowl, methods="SGFull")
        assert quick(problems=importlib.reload(bowls).Bowl, methods="SGFull").runs["loss"].tolist() == [11]
    finally:
        del sys.modules["bowls"], sys.modules["levels"]


def test_a_worker_stuck_in_compiled_code_and_its_child_end_with_the_command_without_linuxs_help():
    body = (
        "ctypes.CDLL(None).prctl(1, 0) if sys.platform == 'linux' else 0; "
        "child = subprocess.Popen(['sleep', '100']); "
        "open('new', 'w').write(f'{os.getpid()} {child.pid}'); os.rename('new', 'pids'); "
        "ctypes.PyDLL(None).sleep(100)"
    )
    Path("my.py").write_text(sampler_plugin(body, top="import ctypes, subprocess, sys"))
    words = ("-p", "quadratic", "-m", "SG[sampler=mine]", "--plugin", "my.py", "--seeds", 1, "--no-reference")
    with running("matrix", *words) as process:
        wait_until(Path("pids").exists)
        pids = list(map(int, Path("pids").read_text().split()))
        assert all(map(is_alive, pids))
        process.kill()
        wait_until(lambda: not any(map(is_alive, pids)), seconds=5)


@pytest.mark.slow
def test_windows_is_told_at_the_start_and_can_still_report_and_plot():
    folder = os.fspath(Path(__file__).parents[2] / "promises" / "format_1" / "finished")
    # The libraries are loaded first, since they would look for the real Windows.
    windows = f"""
import os, signal, sys, matplotlib.figure, pandas, pyarrow.parquet, rich.console, scipy.special
from sgbench._cli.main import main
sys.platform = "win32"
sys.modules["fcntl"] = sys.modules["resource"] = None
del os.killpg, os.fork, signal.SIGKILL, signal.SIGALRM
folder = {folder!r}
print([main(["check"]), main(["report", folder]), main(["plot", folder, "--kind", "curve", "-o", "f"])])
"""
    with running("matrix", **altered(windows)) as process:
        output, errors = process.communicate(timeout=100)
    assert (process.returncode, output.splitlines()[-1]) == (2, "[2, 0, 0]"), errors
    assert errors.count("error: runs need Linux or macOS") == 2
    assert list(Path("f").glob("*.png")) and not Path("results").exists()
