"""An upgrade alone takes no run out, and whatever is taken out is announced and can be read."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

import sgbench
import sgbench_problems
from tests.support import SMALL, sampler_plugin

PROMISES = Path(__file__).parents[2] / "promises"
OLD = "synthetic[rows=60,features=3]"
BOWL = """
import numpy as np, sgbench

class Bowl:
    size, dimension = 4, 2
    def __init__(self, seed: int = 0): self.centre = seed + {centre}
    def value(self, x, rows): return float(((x - self.centre) ** 2).sum() + self.centre)
    def gradient(self, x, rows): return 2 * (x - self.centre)

@sgbench.hookimpl
def sgbench_problems(): return {{"bowl": Bowl}}
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ids(*folders):
    return set(sgbench.load(*folders).runs["run_id"])


def words_of(results):
    return " ".join(results.report("markdown").split())


@pytest.mark.parametrize(("name", "problem"), [("finished", OLD), ("killed", OLD), ("every_key", "waves")])
def test_a_folder_of_the_first_release_is_extended_with_every_run_still_in_it(quick, capsys, name, problem):
    before = ids(shutil.copytree(PROMISES / "format_1" / name, "out"))
    stop = "enough" if name == "every_key" else "gradient"
    results = quick(
        problems=problem, methods="SG_N_2", stop=stop, plugins=PROMISES / "every_hook.py", output="out"
    )
    assert before < set(results.runs["run_id"])
    assert "replaces" not in capsys.readouterr().err
    assert results.runs.query("problem == @problem")["problem_id"].nunique() == 1
    assert results.traces()["run_id"].nunique() == len(before) + 1
    report = words_of(results)
    assert report.index("mix releases of sgbench") < report.index("Mean costs")
    record = tomllib.loads(Path("out/matrix.toml").read_text())["record"]
    assert "host" not in record["machine"] and "host" in record["later"][0]["machine"]


def test_old_runs_that_are_asked_for_again_are_recomputed_or_kept_and_the_rest_stay(quick, capsys):
    before = ids(shutil.copytree(PROMISES / "format_1" / "finished", "out"))
    options = {"problems": OLD, "methods": "SG_N_1[tau=2]", "output": "out"}
    assert quick(**options, dry_run=True)["reason"].tolist() == ["sgbench's own source changed"]
    assert "replaces 1 stored run (1: sgbench's own source changed)" in capsys.readouterr().err
    assert set(quick(**options, keep=True).runs["run_id"]) == before
    results = quick(**options)
    assert (len(results.runs), len(results.missing)) == (7, 0)
    assert ids("out/superseded") == before - ids("out") != set()
    assert quick(**options, dry_run=True).empty
    both = sgbench.load("out", "out/superseded")
    assert both.runs["method"].tolist()[-1] == "SG_N_1[tau=2] (out/superseded)"
    assert len(both.traces()) == both.runs["it"].sum()


def test_a_plugin_that_builds_on_the_built_ins_is_not_taken_for_edited(quick):
    shutil.copytree(PROMISES / "format_1" / "every_key", "out")
    options = {"problems": "waves", "methods": "Descent", "stop": "enough", "output": "out", "dry_run": True}
    reasons = quick(**options, plugins=PROMISES / "every_hook.py")["reason"]
    assert reasons.tolist() == ["sgbench's own source changed"]


def test_the_next_release_keeps_a_problem_until_it_really_changes(quick, cli):
    each = "synthetic[rows=200,features=5,split_seed=each]"
    before = set(quick(problems=[SMALL, each], methods="SG_N_1", seeds=2, output="out").runs["run_id"])
    package = shutil.copytree(Path(sgbench_problems.__file__).parent, "next/sgbench_problems")
    common, losses = Path(package, "factories/data_problem.py"), Path(package, "losses.py")
    common.write_text(common.read_text().replace("    l2: float", "    novelty: int = 3\n    l2: float", 1))
    env = {"PYTHONPATH": Path("next").resolve()}
    words = ("matrix", "-p", SMALL, "-p", each, "-m", "SGFull", "--seeds", 1, "--no-reference", "-o", "out")
    done = cli(*words, env=env)
    assert "replaces" not in done.stderr and "mix releases of sgbench" in done.stdout
    assert before < ids("out")
    losses.write_text(losses.read_text() + "\nLogistic.value = Sigmoid.value\n")
    said = cli(*words, "--dry-run", env=env).stderr
    assert "replaces 6 stored runs" in said and "no longer give their losses" in said
    assert "missing afterwards: 4" in said and "--keep" not in said


@pytest.mark.parametrize("problem", ["bowl", "bowl[seed=each]"])
def test_an_edited_problem_is_kept_only_if_it_is_the_same_and_each_generation_can_be_read(quick, problem):
    def run(source, **options):
        Path("my.py").write_text(source)
        usual = {"problems": problem, "methods": "SG_N_1", "seeds": 2, "reference": True}
        return quick(**usual | options, plugins="my.py", output="out")

    first = set(run(BOWL.format(centre=1)).runs["run_id"])
    assert first < set(run(BOWL.format(centre=1) + "# a remark", keep=True, seeds=3).runs["run_id"])
    with pytest.raises(sgbench.InputError, match=r"cannot be kept.*no longer give their losses"):
        run(BOWL.format(centre=2), keep=True)
    assert not Path("out/superseded").exists()
    run(BOWL.format(centre=2))
    run(BOWL.format(centre=3))
    results = sgbench.load("out", "out/superseded")
    seed_0 = results.runs.query("seed == 0")
    assert seed_0["problem"].tolist() == [
        problem,
        f"{problem} (out/superseded)",
        f"{problem} (out/superseded~1)",
    ]
    assert seed_0["loss"].tolist() == pytest.approx([3, 2, 1])
    assert results.runs["error"].abs().max() < 1e-6
    assert len(results.traces()) == results.runs["it"].sum()
    assert results.iterates().notna().all()
    assert "All 5 runs converged" in words_of(sgbench.load("out/superseded"))


def test_an_interrupt_before_the_first_run_on_an_edited_problem_loses_neither_version(quick, monkeypatch):
    from sgbench._store.writer import Writer

    def interrupt(*_):
        raise KeyboardInterrupt

    options = {"problems": "bowl", "methods": "SG", "plugins": "my.py", "reference": True, "output": "out"}
    Path("my.py").write_text(BOWL.format(centre=1))
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "_tidy", lambda self: None)
        quick(**options)
        quick(**options, seeds=2)
        Path("my.py").write_text(BOWL.format(centre=2))
        patch.setattr(Writer, "add", interrupt)
        with pytest.raises(KeyboardInterrupt):
            quick(**options)
    assert quick(**options).problems["f_star"].tolist() == [2]
    assert sgbench.load("out/superseded").problems["f_star"].tolist() == [1]


def test_an_edited_method_replaces_all_its_runs_unless_they_are_kept(quick, capsys):
    options = {"methods": "SG[sampler=mine]", "plugins": "my.py", "output": "out"}
    borrowing = "from sgbench_plugins import samplers"
    Path("my.py").write_text(sampler_plugin(top=borrowing))
    quick(**options, seeds=2)
    Path("my.py").write_text(sampler_plugin("pass", top=borrowing))
    kept = quick(**options, seeds=3, keep=True)
    assert "2 reused, 1 to compute" in capsys.readouterr().err
    assert "before and after a change to the source of sampler 'mine'" in words_of(kept)
    Path("my.py").write_text(sampler_plugin("state.rng.random()", top=borrowing))
    assert len(quick(**options).missing) == 2
    said = capsys.readouterr().err
    assert "replaces 3 stored runs (3: the source of sampler 'mine' changed)" in said
    assert "missing afterwards: 2. --keep reuses the 3" in said
    assert ids("out/superseded") == set(kept.runs["run_id"])


def test_keep_does_not_cover_a_name_that_now_means_other_parameters(quick):
    @dataclass
    class Plain:
        def run(self, f, x, rng):
            while True:
                yield sgbench.Step(x)

    @dataclass
    class Tuned(Plain):
        step: float = 1.0

    Tuned.__name__ = "Plain"
    options = {"max_iter": 2, "output": "out", "keep": True}
    quick(methods=sgbench.named("A", Plain), **options)
    assert quick(methods=sgbench.named("A", Tuned), dry_run=True, **options).empty
    assert len(quick(methods=sgbench.named("A", Tuned(2.0)), dry_run=True, **options)) == 1


def test_a_run_under_its_former_limits_is_shown_beside_the_new_one(quick):
    for limit in (3, 5, 4):
        quick(methods="SG_N_1", max_iter=limit, output="out")
    results = sgbench.load("out", "out/superseded")
    assert results.runs["it"].tolist() == [4, 5, 3]
    assert results.traces().groupby("run_id", observed=True, sort=False).size().tolist() == [4, 5, 3]
