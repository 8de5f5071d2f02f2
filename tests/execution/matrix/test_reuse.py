"""Finished runs are reused, and never when they are stale."""

from pathlib import Path

import pandas as pd
import pytest

import sgbench
from tests.support import SMALL, assert_same_numbers, install, sampler_plugin

DATA = "".join(f"{(-1) ** i} 1:{i % 7} 2:1\n" for i in range(40))


@pytest.fixture
def run(quick, tmp_path, monkeypatch, capsys):
    """Runs into the folder `out`, and gives what the matrix said of reuse."""
    monkeypatch.chdir(tmp_path)

    def run(**options):
        quick(**{"output": "out", "methods": "SG_N_1", "seeds": 2, **options})
        return capsys.readouterr().err

    return run


def test_more_seeds_or_methods_in_any_order_compute_only_what_is_new(run):
    run(methods=["SG_N_1", "SGFull"])
    grown = {"methods": ["SGFull", "SG_I_1", "SG_N_1[tau=1.1]"], "seeds": 3}
    assert "7 runs: 3 reused, 4 to compute (4: new)" in run(**grown)
    run(**grown, output="fresh")
    assert_same_numbers("out", "fresh")
    assert "0 reused, 7 to compute (7: forced)" in run(**grown, force=True)
    assert_same_numbers("out", "fresh")
    files = sorted(str(path) for path in Path("out").rglob("[!.]*.*"))
    assert len(files) == 4


def test_editing_a_helper_reruns_just_the_runs_that_use_it(run):
    Path("helpers").mkdir()
    Path("helpers/rates.py").write_text("RATE = 1")
    Path("my.py").write_text(sampler_plugin("from helpers import rates; state.rng.random(rates.RATE)"))
    options = {"methods": "SG[sampler=[mine,nested]]", "plugins": "my.py", "debug": False}
    run(**options)
    before = sgbench.load("out").runs
    Path("helpers/rates.py").write_text("RATE = 2")
    assert "2 reused, 2 to compute (2: the source of sampler 'mine' changed)" in run(**options)
    after = sgbench.load("out").runs
    assert (after["loss"] != before["loss"]).tolist() == [True, True, False, False]


@pytest.mark.slow
def test_editing_an_installed_plugin_reruns_it(cli, tmp_path):
    words = ("matrix", "-p", SMALL, "-m", "SG[sampler=[mine,full]]", "--seeds", 1)
    cli(*words, env=install(tmp_path / "site", "theirs", sampler_plugin()))
    planned = cli(*words, "--dry-run", env=install(tmp_path / "site", "theirs", sampler_plugin("pass")))
    assert planned.stdout.splitlines() == [
        f"{SMALL}  SG[sampler=mine]  gradient  seed 0  (the source of sampler 'mine' changed)",
        "2 runs: 1 reused, 1 to compute (1: the source of sampler 'mine' changed)",
    ]


def test_runs_on_edited_data_are_set_aside_and_never_mixed_in(run):
    Path("data.svm").write_text(DATA)
    run(problems="data.svm", methods=["SG_N_1", "SGFull"], reference=True)
    old = sgbench.load("out")
    old_ids, old_rows, old_f_star = set(old.runs["run_id"]), len(old.traces()), old.problems["f_star"][0]
    Path("data.svm").write_text(DATA.replace("1:6", "1:9"))
    assert "(1: the data of 'data.svm' changed)" in run(problems="data.svm", seeds=1, reference=True)
    results = sgbench.load("out")
    assert len(results.runs) == results.traces()["run_id"].nunique() == 1
    assert results.missing[["method", "seed"]].values.tolist() == [["SG_N_1", 1], ["SGFull", 0]]
    assert results.problems["f_star"].item() != old_f_star
    assert set(pd.read_parquet("out/superseded/runs")["run_id"]) == old_ids
    assert len(pd.read_parquet("out/superseded/traces")) == old_rows


def test_another_path_to_the_same_file_is_the_same_problem(run, tmp_path):
    Path("data.svm").write_text(DATA)
    run(problems="data.svm")
    assert "2 reused, 1 to compute" in run(problems=tmp_path / "data.svm", seeds=3)
    assert sgbench.load("out").runs["problem"].tolist() == ["data.svm"] * 3


def test_where_all_is_there_no_data_is_parsed(run, monkeypatch):
    from sgbench_problems.linear import LinearModel

    Path("data.svm").write_text(DATA)
    run(problems="data.svm", reference=True)
    monkeypatch.delattr(LinearModel, "__init__")
    assert "2 reused, 0 to compute" in run(problems="data.svm", reference=True)
    with pytest.raises(sgbench.InputError, match="cannot be loaded"):
        run(problems="data.svm", seeds=3)


def test_failed_runs_are_tried_again(run, monkeypatch):
    Path("my.py").write_text(sampler_plugin("assert seed or state.k < 3 or 'MENDED' in os.environ"))
    options = {"methods": "SG[sampler=mine]", "plugins": "my.py", "debug": False}
    run(**options)
    monkeypatch.setenv("MENDED", "1")
    assert "1 reused, 1 to compute (1: failed before)" in run(**options)
    run(**options, output="fresh")
    assert_same_numbers("out", "fresh")


def test_a_changed_limit_reruns_only_the_runs_that_it_would_end_differently(run):
    options = {"methods": ["SG_N_1", "SGFull"], "seeds": 1}
    run(**options, max_iter=30)
    assert sgbench.load("out").runs["status"].tolist() == ["max_iter", "converged"]
    assert "2 reused" in run(**options, max_iter=30)
    assert "1 reused, 1 to compute (1: a limit changed)" in run(**options, time_limit=100)
    assert "2 to compute (2: diagnostics are asked for)" in run(**options, diagnostics=True)
    assert "2 reused" in run(**options)


def test_results_that_were_opened_before_a_later_matrix_still_read_their_own_runs(run):
    run()
    results = sgbench.load("out")
    traces, iterates = results.traces(), results.iterates()
    run(seeds=4)
    pd.testing.assert_frame_equal(results.traces(), traces)
    pd.testing.assert_series_equal(results.iterates(), iterates)


def test_a_dry_run_writes_nothing(cli, tmp_path):
    done = cli("matrix", "-m", "SG", "--dry-run")
    assert done.stdout.splitlines()[0] == "synthetic  SG  gradient  seeds 0-9  (new)"
    assert not list(tmp_path.iterdir())


def test_folders_read_together_count_a_shared_run_once(run):
    run(output="a", seeds=3)
    run(output="b", seed=2)
    both = sgbench.load("a", "b")
    assert both.runs["seed"].tolist() == [0, 1, 2, 3]
    assert len(both.traces()) == both.runs["it"].sum()


def test_folders_that_mean_different_things_by_a_label_are_kept_apart(run):
    for folder, body in (("a", ""), ("b", "state.rng.random()")):
        Path("my.py").write_text(sampler_plugin(body))
        run(output=folder, methods=["SG[sampler=mine]", "SGFull"], plugins="my.py", seeds=1)
    both = sgbench.load("a", "b")
    assert both.runs["method"].tolist() == ["SG[sampler=mine]", "SGFull", "SG[sampler=mine] (b)"]
    assert both.missing.empty
