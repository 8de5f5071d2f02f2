"""Folders that sgbench 0.2 wrote. Every later version must open them whole, so never remake them.

`release_2` is the spec of that name. In `blind_rule`, SAGA converges unseen by the rule `gradient`, and runs
into `max_iter`. `long_budget` spent more than 100 SP under a budget of passes.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sgbench

HERE = Path(__file__).parent
FORMAT_2 = HERE / "format_2"
KEY = ["problem", "method", "stop", "seed"]


@pytest.mark.parametrize(("name", "stored"), [("release_2", 18), ("blind_rule", 7), ("long_budget", 1)])
def test_every_stored_value_comes_back(name, stored):
    folder = FORMAT_2 / name
    results = sgbench.load(folder)
    assert (len(results.runs), len(results.missing)) == (stored, 0)
    runs = pd.read_parquet(folder / "runs.parquet").set_index("run_id").sort_index()
    np.testing.assert_array_equal(np.hstack(results.iterates().sort_index()), np.hstack(runs.pop("x")))
    found = results.runs.set_index("run_id").sort_index()[runs.columns]
    pd.testing.assert_frame_equal(found, runs, check_exact=True)
    traces = pd.read_parquet(folder / "traces").sort_values(["run_id", "k"], ignore_index=True)
    found = results.traces()[traces.columns].astype(traces.dtypes)
    pd.testing.assert_frame_equal(
        found.sort_values(["run_id", "k"], ignore_index=True), traces, check_exact=True
    )
    problems = pd.read_parquet(folder / "problems.parquet").drop(columns="coordinates")
    found = results.problems.set_index("problem_id").loc[problems["problem_id"]].reset_index()
    pd.testing.assert_frame_equal(found[problems.columns], problems, check_exact=True)


def test_its_search_and_its_rules_own_words_keep_their_meaning():
    results = sgbench.load(FORMAT_2 / "release_2")
    assert results.runs.query("status == 'stalled'")["solved"].tolist() == [True] * 6
    assert "step=0.1" in results.ranking("error")["chosen"].tolist()


def test_a_plugin_with_blocks_weights_a_regulariser_and_metrics_gives_the_runs_that_it_gave(cli, tmp_path):
    done = cli("matrix", HERE / "release_2.toml")
    assert done.returncode == 0, done.stderr
    now = sgbench.load(tmp_path / "results" / "release_2").runs
    then = pd.read_parquet(FORMAT_2 / "release_2" / "runs.parquet")
    columns = ["status", "it", "sp", "passes", "epochs", "hv", "loss", "margin", "nonzeros", "speed"]
    now, then = (runs[runs["search_for"].isna()].set_index(KEY).sort_index() for runs in (now, then))
    pd.testing.assert_frame_equal(now[columns], then[columns], rtol=1e-9)
    assert cli("plot", "results/release_2").returncode == 0


def test_its_spec_of_a_budget_of_passes_sets_no_limit_on_sp(tmp_path):
    folder = shutil.copytree(FORMAT_2 / "long_budget", tmp_path / "out")
    assert "budget[sp=100,passes=70," in (folder / "matrix.toml").read_text()
    # The second time, the spec holds the blocks of both releases.
    for output in (folder, tmp_path / "again"):
        (run,) = sgbench.matrix(folder / "matrix.toml", output=output, debug=True).runs.itertuples()
        assert (run.stop, run.status) == ("budget[passes=70]", "budget")
        assert run.passes >= 70 and run.sp > 120


def test_its_runs_under_a_budget_of_passes_can_be_kept(tmp_path):
    folder = shutil.copytree(FORMAT_2 / "long_budget", tmp_path / "out")
    assert sgbench.matrix(folder / "matrix.toml", output=folder, keep=True, dry_run=True).empty
