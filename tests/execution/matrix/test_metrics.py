"""Metrics and a method's own quantities, from the flag to the report."""

import numpy as np
import pandas as pd
import pytest

import sgbench
from tests.support import SMALL


class Length:
    higher_is_better = True

    def measure(self, progress):
        return float(np.linalg.norm(progress.x))


class Counting:
    deterministic = True

    def run(self, f, x, rng):
        for k in range(100):
            yield sgbench.Step(x + k, traced={"tau": 2.0 * k})


def test_a_metric_is_a_column_to_rank_by_and_to_plot(cli, tmp_path):
    words = f"-p {SMALL} -m SGFull -m SG_N_1 --seeds 2 --metric nonzeros --metric validation_accuracy -o o"
    assert cli("matrix", *words.split(), "--time-limit", "1h30m").returncode == 0
    runs, traces = (pd.read_parquet(tmp_path / "o" / name) for name in ("runs.parquet", "traces"))
    assert set(runs["nonzeros"]) == {5} and set(runs["time_limit"]) == {5400}
    assert (
        set(traces.loc[traces["k"] == 0, "nonzeros"]) == {0} and traces["validation_accuracy"].notna().all()
    )
    results = sgbench.load(tmp_path / "o")
    assert results.ranking("nonzeros")["median"].tolist() == [5, 5]
    assert results.figures(y="validation_accuracy", x="sp")[0].axes[0].get_ylabel() == "validation accuracy"
    with pytest.raises(sgbench.InputError, match="did you mean 'nonzeros'"):
        results.ranking("nonzero")


def test_columns_join_a_folder_as_they_come_and_none_is_lost(quick, tmp_path, capsys):
    options = {"output": tmp_path / "o", "max_iter": 4}
    quick(methods="SG_N_1[tau=[2,3]]", **options)
    results = quick(methods=[Counting, "SG_N_1[tau=2]"], metrics=Length, **options)
    assert "1: a metric is new or changed" in capsys.readouterr().err
    runs = results.runs.set_index("method")
    assert runs.loc["Counting", ["Length", "tau"]].tolist() == pytest.approx([3 * 5**0.5, 6])
    assert runs["method.schedule.tau"].dropna().tolist() == [2, 3]
    assert runs["Length"].isna().tolist() == [False, True, False]
    assert results.traces("tau", runs.loc["Counting", "run_id"])["tau"].tolist() == [0, 2, 4, 6]
    assert (
        results.report("csv", table="ranking", measure="Length", methods=["Counting", "SG_N_1[tau=2]"])
        .split("\n")[1]
        .count("Counting,Length,1,")
    )
    quick(methods=Counting, metrics="nonzeros", **options)
    assert sgbench.load(tmp_path / "o" / "superseded").traces()["Length"].tolist() == pytest.approx(
        5**0.5 * np.arange(4)
    )
