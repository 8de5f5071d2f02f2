"""`each`: an instance of the problem for every seed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import sgbench
from tests.support import SMALL, assert_same_numbers

EACH = "synthetic[split_seed=each,features=5,rows=200]"
METHODS = ["SG_N_1", "SGFull"]


@pytest.mark.parametrize(
    "problem",
    [
        "synthetic[rows=200,split_seed={}]",
        "synthetic[rows=200,seed={}]",
        "synthetic[rows=200,features={}]",
        "quadratic[rows=50,dimension={}]",
        "multinomial[data=synthetic[rows=100,split_seed={}]]",
    ],
)
@pytest.mark.slow_after(2)
def test_every_method_meets_the_instance_of_its_seed(quick, problem):
    options = {"methods": METHODS, "reference": True, "max_iter": 20}
    many = quick(problems=problem.format("each"), seed=2, seeds=2, **options)
    one = quick(problems=problem.format(3), seed=3, **options)
    assert many.runs["seed"].tolist() == [2, 3, 2, 3]
    assert many.runs["problem"].nunique() == 1 and "each" in many.runs["problem"][0]
    columns = ["sp", "loss", "error"]
    assert many.runs[columns][1::2].to_numpy().tolist() == one.runs[columns].to_numpy().tolist()
    assert many.runs["loss"].nunique() == 4
    assert many.problems["instance"].tolist() == [2, 3]
    assert many.problems["dimension"][1] == one.problems["dimension"][0]


def test_it_is_one_paired_case_and_a_single_instance_names_it(quick):
    results = quick(problems=[SMALL, EACH], methods=METHODS, seeds=7)
    assert results.comparisons()["test"].tolist() == ["sign", "Wilcoxon"]
    assert results.ranking()["runs"].sort_values().tolist() == [1, 7, 7, 7]
    assert set(results.performance_profile()["instances"]) == {14}
    assert results.missing.empty
    single, paired = results.report().split("synthetic[split_seed=each], stop")[:2]
    assert "-p 'synthetic[rows=200,features=5,split_seed=each]'" in single
    assert "one instance" not in paired


def test_it_resumes_grows_and_does_not_depend_on_the_workers(quick, tmp_path, capsys):
    quick(problems=EACH, methods=METHODS, seeds=2, output=tmp_path / "grown")
    quick(problems=EACH, methods=METHODS, seeds=4, output=tmp_path / "grown")
    assert "4 reused, 4 to compute" in capsys.readouterr().err
    quick(problems=EACH, methods=METHODS, seeds=4, output=tmp_path / "whole", debug=False, workers=2)
    assert_same_numbers(tmp_path / "grown", tmp_path / "whole")


def rows_of(seed):
    return "".join(f"{(-1) ** i} 1:{(i * seed) % 7} 2:1\n" for i in range(40))


def test_the_file_is_parsed_once_and_a_change_replaces_every_instance(quick, tmp_path, monkeypatch):
    from sgbench_problems.factories.own_data import OwnData

    reads, read = [], OwnData.read
    monkeypatch.setattr(OwnData, "read", lambda self: reads.append(1) or read(self))
    options = {
        "problems": f"{tmp_path}/my.svm[split_seed=each]",
        "methods": "SGFull",
        "output": tmp_path / "o",
    }
    (tmp_path / "my.svm").write_text(rows_of(1))
    assert len(quick(seeds=5, **options).runs) == 5
    assert len(reads) == 1
    (tmp_path / "my.svm").write_text(rows_of(2))
    results = quick(seeds=2, **options)
    assert (len(results.runs), len(results.problems), len(results.missing)) == (2, 2, 3)


@dataclass
class Fold:
    folder: str
    fold: int = 0

    def files(self):
        return [Path(self.folder, f"{self.fold}.txt")]

    def load(self):
        return Centre(float(self.files()[0].read_text()))


@dataclass
class Centre:
    centre: float
    size, dimension = 2, 1

    def value(self, x, rows):
        return float((x[0] - self.centre) ** 2)

    def gradient(self, x, rows):
        return 2 * (x - self.centre)


def test_an_instance_with_a_file_of_its_own_is_run_again_when_that_changes(quick, tmp_path, capsys):
    options = {"methods": "SGFull", "seeds": 3, "output": tmp_path / "o"}
    for centres in ([1, 2, 3], [1, 5, 3]):
        for fold, centre in enumerate(centres):
            (tmp_path / f"{fold}.txt").write_text(str(centre))
        results = quick(problems=sgbench.part(Fold, folder=str(tmp_path), fold="each"), **options)
        np.testing.assert_allclose(np.hstack(results.iterates()), centres, atol=1e-4)
    said = capsys.readouterr().err
    assert "2 reused, 1 to compute" in said
    assert "replaces 1 stored run (1: the data of its instance changed)" in said


class Scattered(Centre):
    def start(self, rng):
        return rng.normal(size=1)


def announced():
    return Scattered(1)


announced.has_start = True


@pytest.mark.parametrize(("problem", "runs"), [(Scattered(1), 3), (announced, 3), (lambda: Scattered(1), 1)])
def test_a_deterministic_method_runs_from_each_seeds_start_or_a_warning_says_why_not(
    quick, capsys, problem, runs
):
    results = quick(problems=problem, methods="SGFull", seeds=3)
    assert results.traces().query("k == 0")["loss"].nunique() == runs and results.missing.empty
    assert ("will therefore run from one start" in capsys.readouterr().err) == (runs == 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "SG[n0=each]"}, "only a problem takes it"),
        ({"problems": "synthetic[l2=each]"}, "l2 must be a number"),
        ({"problems": "synthetic[rows=each]"}, "rows must be at least 1"),
    ],
)
def test_it_is_refused_where_it_has_no_meaning(quick, options, message):
    with pytest.raises(sgbench.InputError, match=message):
        quick(**options)
