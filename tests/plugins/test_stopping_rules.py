"""The rules that every method can meet: `error` and `budget`."""

import json

import numpy as np
import pytest

import sgbench
from sgbench_plugins.stopping_rules import Budget
from tests.support import SMALL


@pytest.mark.parametrize(
    "problem", [SMALL, "synthetic[rows=200,split_seed=each]", "quadratic[rows=50,condition=3]"]
)
def test_error_stops_any_method_at_its_first_report_within_the_tolerance(quick, problem):
    methods = ["SAGA[batch=4]", "SG_N_1", "LBFGSB"]
    results = quick(problems=problem, methods=methods, stop="error[tol=1e-3]", seeds=2, reference=True)
    assert set(results.runs["status"]) == {"converged"}
    for _, errors in results.traces(["run_id", "error"]).groupby("run_id", observed=True)["error"]:
        assert errors.iloc[-1] <= 1e-3 < errors.iloc[:-1].min()
    assert set(results.ranking()["measure"]) == {"SP to reach error 0.001"}


def test_error_changes_neither_the_iterates_nor_the_counts(cli, quick, tmp_path):
    assert cli("matrix", "-p", SMALL, "-m", "SG_I_1", "--stop", "error", "--seeds", 1).returncode == 0
    (stopped,) = sgbench.load(tmp_path / "results" / "matrix").runs.itertuples()
    (plain,) = quick(methods="SG_I_1", stop="budget[sp=1e6]", max_iter=stopped.it).runs.itertuples()
    assert (stopped.sp, stopped.passes, stopped.loss) == pytest.approx((plain.sp, plain.passes, plain.loss))


def test_error_is_refused_where_the_optimum_is_not_known(quick, tmp_path):
    with pytest.raises(sgbench.InputError, match=r"needs f.*--no-reference"):
        quick(stop="error", methods="SGFull", output=tmp_path / "out")
    assert not (tmp_path / "out").exists()

    class WrongGradient:
        size, dimension = 1, 1

        def value(self, x, rows):
            return float(x @ x)

        def gradient(self, x, rows):
            return np.ones(1)

    with pytest.raises(sgbench.InputError, match="its search ended as line_search_failed"):
        quick(problems=WrongGradient, stop="error", methods="SGD", reference=True)


@pytest.mark.parametrize(
    ("given", "label", "limits"),
    [
        ("budget", "budget", {"sp": 100}),
        ("budget[sp=100]", "budget", {"sp": 100}),
        (Budget(), "budget", {"sp": 100}),
        ("budget[passes=200]", "budget[passes=200]", {"passes": 200}),
        (Budget(passes=200), "budget[passes=200]", {"passes": 200}),
        ("budget[sp=100,passes=200]", "budget[sp=100,passes=200]", {"sp": 100, "passes": 200}),
    ],
)
def test_a_budget_keeps_every_limit_that_is_given_and_its_spec_repeats_them(
    quick, tmp_path, given, label, limits
):
    first = quick(methods="SGD[reports=1]", stop=given, output=tmp_path / "first")
    again = sgbench.matrix(tmp_path / "first" / "matrix.toml", output=tmp_path / "again", debug=True)
    for (run,) in (first.runs.itertuples(), again.runs.itertuples()):
        assert (run.stop, json.loads(run.cost_limits)) == (label, limits)
        assert 0 <= run.sp - min(limits.values()) < 1


def test_under_a_budget_of_seconds_a_deterministic_method_runs_once_a_seed(quick):
    results = quick(
        problems="synthetic[condition=1e6,l2=0]", methods="SGFull", stop="budget[seconds=0.01]", seeds=3
    )
    assert results.runs[["seed", "status"]].to_numpy().tolist() == [[seed, "budget"] for seed in range(3)]
    assert (results.runs["seconds"] >= 0.01).all() and results.missing.empty


@pytest.mark.parametrize("reports", [1, 10])
def test_small_batches_report_just_within_each_whole_pass(quick, reports):
    methods = [sgbench.part(method, reports=reports) for method in ("SGD", "Adam", "SPS", "TRish")]
    methods += [sgbench.part(method, batch=32, reports=reports) for method in ("SAGA", "SVRG")]
    for cost in ("epochs", "passes"):
        runs = quick(problems="synthetic", methods=methods, stop=f"budget[{cost}=3]").runs
        assert (3 * (1 - runs["budget_used"]) <= 2 * 32 / 1900).all(), runs[["method", "budget_used"]]
