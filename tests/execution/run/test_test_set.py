"""The columns that a test set gives."""

from dataclasses import dataclass

import numpy as np
import pytest

import sgbench


class Bowl:
    size, dimension = 4, 1

    def __init__(self, centre=0.0):
        self.centre = centre
        self.held_out_test = None if centre else Bowl(3.0)

    def value(self, x, rows):
        return float((x[0] - self.centre) ** 2)

    def gradient(self, x, rows):
        return 2 * (x - self.centre)

    def accuracy(self, x):
        return x[0] / 4


class Walk:
    def run(self, f, x, rng):
        for k in range(3):
            yield sgbench.Step(x + k)


class Tracing:
    def run(self, f, x, rng):
        for k in range(3):
            yield sgbench.Step(x + k, traced={"test_loss": -1} if k == 1 else None)


class Sees:
    def measure(self, progress):
        return float(progress.problem.held_out_test is not None)


def test_the_test_measures_fill_every_row_unseen_and_give_way_to_a_users_column(tmp_path):
    results = sgbench.matrix(
        problems=[Bowl],
        methods=[Walk, Tracing],
        metrics=[Sees],
        seeds=1,
        max_iter=3,
        workers=1,
        output=tmp_path,
    )
    walk, tracing = (results.traces().query(f"method == '{name}'") for name in ("Walk", "Tracing"))
    assert walk["test_loss"].tolist() == [9, 4, 1]
    assert walk["test_accuracy"].tolist() == [0, 0.25, 0.5]
    assert walk["Sees"].tolist() == [0, 0, 0]
    np.testing.assert_array_equal(tracing["test_loss"], [np.nan, -1, np.nan])
    assert results.runs["test_accuracy"].tolist() == [0.5, 0.5]


@dataclass(frozen=True)
class Stay:
    at: float = 0.0

    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x + self.at)


class Misses:
    def measure(self, progress):
        return progress.x[0]


@pytest.fixture
def by_test_accuracy(tmp_path):
    (spec := tmp_path / "spec.toml").write_text('[report]\nmeasure = "test_accuracy"')
    usual = {"problems": Bowl, "seeds": 1, "max_iter": 1, "reference": False, "debug": True}
    return lambda **keys: sgbench.matrix(spec, output=tmp_path / "out", **usual | keys)


def test_a_higher_test_accuracy_ranks_first(by_test_accuracy):
    results = by_test_accuracy(methods=[Stay(1.0), Stay(2.0)])
    assert results.ranking()["method"].tolist() == ["Stay[at=2]", "Stay[at=1]"]


def test_a_search_by_a_test_measure_is_refused_before_any_run(by_test_accuracy, tmp_path):
    with pytest.raises(sgbench.InputError, match="no search may see the test set"):
        by_test_accuracy(methods=sgbench.part(Stay, at=sgbench.best([1, 2])))
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_metric_with_the_name_of_a_test_measure_keeps_its_own_meaning(by_test_accuracy):
    tuned = sgbench.part(Stay, at=sgbench.best([1, 2]))
    results = by_test_accuracy(methods=tuned, metrics=[sgbench.named("test_accuracy", Misses)])
    assert results.runs.query("search_for.isna()")["test_accuracy"].tolist() == [1]


def test_a_test_measure_without_a_test_set_gets_a_warning_before_the_runs(by_test_accuracy, capsys):
    by_test_accuracy(problems=sgbench.part(Bowl, centre=1.0), methods=Stay, dry_run=True)
    assert "no problem has a test set" in capsys.readouterr().err
