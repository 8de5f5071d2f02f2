"""The three ways in, and plugins at fault."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sgbench
from tests.support import SMALL, install, sampler_plugin

MINE = ("matrix", "-p", SMALL, "-m", "SG[sampler=mine]", "--seeds", 3, "-j", 2, "-o", "out")
SCRIPT = """
import sgbench

SHIFT = {shift}

class mine:
    def draw(self, state, size):
        return (state.rng.choice(state.f.size, size, replace=False) + SHIFT) % state.f.size

method = sgbench.part("SG", sampler=mine)
sgbench.matrix(problems="{problem}", methods=method, seeds={seeds}, workers=2, output="out")
"""


@pytest.mark.slow
def test_an_installed_plugin_a_file_and_a_script_give_the_same_runs(cli, tmp_path):
    for way in ("installed", "file", "script"):
        (tmp_path / way).mkdir()
    env = install(tmp_path / "site", "their_plugin", sampler_plugin())
    assert cli(*MINE, cwd=tmp_path / "installed", env=env).returncode == 0
    assert "mine  (their_plugin)" in cli("list", "samplers", env=env).stdout
    (tmp_path / "random.py").write_text(sampler_plugin("print('noise')", top="import random; random.random"))
    done = cli(*MINE, "--plugin", "../random.py", cwd=tmp_path / "file")
    assert done.returncode == 0
    assert "noise" not in done.stdout
    script = SCRIPT.format(shift=0, problem=SMALL, seeds=3)
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "script", check=True)
    runs = [sgbench.load(tmp_path / way / "out").runs for way in ("installed", "file", "script")]
    assert set(runs[0]["status"]) == {"converged"}
    for other in runs[1:]:
        pd.testing.assert_frame_equal(other[["method", "sp", "loss"]], runs[0][["method", "sp", "loss"]])


@pytest.mark.slow
def test_a_scripts_class_is_run_again_only_when_its_behaviour_may_change(tmp_path):
    def summary(shift, seeds, prefix=""):
        script = prefix + SCRIPT.format(shift=shift, problem=SMALL, seeds=seeds)
        return subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
        ).stderr

    summary(0, 2)
    assert "2 reused, 1 to compute" in summary(0, 3, prefix="unrelated = 1\n")
    assert "0 reused, 3 to compute (3: the source of sampler 'mine' changed)" in summary(1, 3)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("def sgbench_samplers(): return {}", "lacks the decorator"),
        ("@sgbench.hookimpl\ndef sgbench_sampler(): return {}", "did you mean 'sgbench_samplers'"),
        ("@sgbench.hookimpl\ndef sgbench_samplers(): return [int]", "must return a dictionary"),
        ("@sgbench.hookimpl\ndef sgbench_samplers(): return {'a': 1}", "not an instance"),
        ("@sgbench.hookimpl\ndef sgbench_samplers(): return 1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_plugin_that_cannot_load_is_named_and_the_rest_work(cli, tmp_path, source, cause):
    done = cli("list", env=install(tmp_path / "site", "faulty", f"import sgbench\n{source}"))
    assert done.returncode == 0
    assert "plugin faulty is left out" in done.stderr
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert "non_nested" in done.stdout


def test_two_claims_to_one_name_are_both_named_and_neither_wins(cli, tmp_path):
    for name in ("a.py", "b.py"):
        (tmp_path / name).write_text(sampler_plugin())
    both = ("--plugin", "a.py", "--plugin", "b.py")
    refused = cli(*MINE, *both)
    assert refused.returncode == 2
    assert "claimed by a.py and by b.py" in refused.stderr.splitlines()[-1]
    assert cli("matrix", "--dry-run", *both).returncode == 0


def in_a_script(folder, body):
    script = f"""
import functools, sys, sgbench
{body}

class Descent:
    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x)
            x = x - step() * f.gradient(x)

results = sgbench.matrix(problems="{SMALL}", methods=Descent, seeds=1, max_iter=3, reference=False)
print(results.runs["loss"][0])
"""
    return subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_scripts_cached_functions_and_their_attributes_reach_the_workers_and_the_identity(tmp_path):
    body = "def size(): return size.value\nsize.value = {}\nstep = functools.cache(lambda: size())"
    still, moving = (float(in_a_script(tmp_path, body.format(value)).stdout) for value in (0, 1))
    assert still == pytest.approx(np.log(2))
    assert moving < 0.68


@pytest.mark.parametrize("change", ["config.STEP = 0.5", "config.MORE['step'] = 0.5", "config.note()"])
def test_a_constant_that_a_script_changed_in_a_module_is_refused(tmp_path, change):
    config = "STEP = 1\nMORE = {'step': 1}\nCALLS = 0\ndef note():\n    global CALLS\n    CALLS += 1"
    (tmp_path / "config.py").write_text(config)
    done = in_a_script(tmp_path, f"import config\n{change}\nstep = lambda: config.STEP * config.MORE['step']")
    is_refused = "0.5" in change
    assert (done.returncode, "in the module's file" in done.stderr) == (is_refused, is_refused)


def test_a_chosen_name_is_the_whole_label_unless_it_covers_an_axis(quick):
    methods = [
        sgbench.named("$a$=1", sgbench.part("SG", tau=2)),
        sgbench.named("b", sgbench.part("SG", tau=[3, 4])),
    ]
    results = quick(methods=methods)
    assert results.runs["method"].tolist() == ["$a$=1", "b[tau=3]", "b[tau=4]"]
    assert "relative to $a$=1" in results.report(baseline="$a$=1")


def test_a_problem_drawn_from_global_randomness_is_the_same_in_every_matrix(quick):
    class Careless:
        size, dimension = 1, 1

        def __init__(self):
            self.level = np.random.normal()

        def value(self, x, rows):
            return self.level

        def gradient(self, x, rows):
            return x

    first, second = (quick(problems=Careless, methods="SGFull").runs["loss"][0] for _ in range(2))
    assert first == second


def returning(method, result, **others):
    return type("Bad", (), {method: lambda self, *arguments: result, **others})


@pytest.mark.parametrize(
    ("key", "bad", "message"),
    [
        ("sampler", returning("draw", np.arange(2)), "shape (2,), where an array of 3 rows"),
        ("sampler", returning("draw", np.zeros(3, int)), "repeats row 0"),
        ("sampler", returning("draw", np.arange(3.0)), "float64"),
        ("sampler", returning("draw", None), "returned None"),
        ("schedule", returning("size", 2.5), "returned 2.5"),
        ("displacement", returning("y", np.zeros((5, 1))), "shape (5, 1)"),
        ("spectral_rule", returning("sigma", -1.0), "positive"),
        ("line_search", returning("search", "1"), "a number"),
        ("stop", returning("check", True), "returned True"),
        ("loss", returning("value", 0.5, derivative=None), "value() returned 0.5"),
        (
            "loss",
            type("Bad", (), {"value": lambda _, z, b: np.abs(z, out=z), "derivative": None}),
            "read-only",
        ),
        ("problems", returning("gradient", [0], value=lambda *_: 0.0, size=9, dimension=1), "a list"),
        ("methods", returning("run", iter([1])), "must report a sgbench.Step"),
        ("methods", returning("run", iter([])), "ended before it reported any"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_return_fails_that_run_and_names_the_part(quick, key, bad, message):
    if key == "loss":
        options = {"problems": sgbench.part("synthetic", loss=bad)}
    else:
        options = (
            {key: bad}
            if key in ("stop", "problems", "methods")
            else {"methods": sgbench.part("SG", **{key: bad})}
        )
    (run,) = quick(**{"methods": "SG", **options}, debug=False).runs.itertuples()
    assert run.status == "error"
    assert "'Bad' (the caller)" in run.message
    assert message in run.message


def test_a_run_that_raises_keeps_its_trace_and_debug_shows_the_traceback(cli, tmp_path):
    (tmp_path / "my.py").write_text(sampler_plugin("assert (seed, state.k) != (1, 4), '[bold]oops'"))
    done = cli(*MINE, "--plugin", "my.py")
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert "[bold]oops" in done.stdout
    results = sgbench.load(tmp_path / "out")
    assert results.runs["status"].tolist() == ["converged", "error", "converged"]
    assert results.runs["message"][1] == "sampler 'mine' (my.py) raised AssertionError: [bold]oops"
    assert results.traces().query("seed == 1")["k"].tolist() == [0, 1, 2, 3]
    debugged = cli(*MINE, "--plugin", "my.py", "--debug")
    assert debugged.returncode == 1
    assert 'my.py", line 10, in draw' in debugged.stderr


def test_named_takes_text_with_parameters(quick):
    runs = quick(methods=[sgbench.named("x", "SGD[step=10]"), "SGD[step=10]"], max_iter=3).runs
    assert runs["method"].tolist() == ["x", "SGD[step=10]"] and runs["loss"].nunique() == 1


def doubled(inner: sgbench.Problem = sgbench.part("synthetic", rows=50)):
    assert inner.load().size == inner.size, "a factory that loads it itself still works"
    return type(
        "Doubled",
        (),
        {
            "size": inner.size,
            "dimension": inner.dimension,
            "value": staticmethod(lambda x, rows: 2 * inner.value(x, rows)),
            "gradient": staticmethod(lambda x, rows: 2 * inner.gradient(x, rows)),
        },
    )()


def test_a_factorys_argument_of_type_problem_is_loaded(quick):
    assert quick(problems=doubled, methods="SGFull").traces()["loss"][0] == pytest.approx(2 * math.log(2))
