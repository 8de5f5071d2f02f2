import math

import numpy as np
import pytest

import sgbench
from tests.reporting.folders import Runs, write_folder


@pytest.fixture
def load(tmp_path):
    return lambda *groups, **sections: sgbench.load(write_folder(tmp_path / "r", groups, **sections))


def steps(profile, method):
    return profile[profile["method"] == method].iloc[:, -2:].to_numpy().tolist()


def test_unsolved_runs_have_rows_of_their_own_and_enter_no_mean_of_solved_ones(load):
    summary = load(Runs("A", ["max_iter", 10, 20, "error", 30])).summary("sp")
    assert summary[["status", "runs", "of", "mean"]].to_numpy().tolist() == [
        ["converged", 3, 5, 20],
        ["max_iter", 1, 5, 1],
        ["error", 1, 5, 1],
    ]
    # t(0.975, 2) is 4.3027, and the standard deviation 10.
    assert summary["high"][0] == pytest.approx(20 + 4.3027 * 10 / math.sqrt(3), abs=1e-3)


@pytest.mark.parametrize("status", ["error", "diverged", "max_iter", "time_limit", "budget"])
def test_a_method_cannot_win_by_stopping_early_and_loses_only_by_its_own_failure(load, status):
    ranking = load(Runs("quits", [status] * 9 + [1]), Runs("works", range(50, 60))).ranking()
    assert ranking[["method", "solved", "median", "verdict"]].to_numpy().tolist() == [
        ["works", 10, 54.5, "better" if status == "diverged" else "unresolved"],
        ["quits", 1, math.inf, "baseline"],
    ]


def test_stopping_rules_are_never_pooled(load):
    results = load(
        Runs("A", [10, 12]), Runs("A", [1, 3], stop="validation"), Runs("B", [2], stop="validation")
    )
    assert results.summary("sp")["mean"].tolist() == [11, 2, 2]
    assert results.comparisons()["stop"].tolist() == ["validation"]
    assert results.data_profile().groupby("stop")["instances"].max().to_dict() == {
        "gradient": 2,
        "validation": 1,
    }


def test_pairs_take_the_test_that_fits_them_and_holms_correction(load):
    results = load(Runs("A", range(1, 9)), Runs("B", range(11, 19)), Runs("C", [14.5], deterministic=True))
    pairs = results.comparisons().set_index(["method", "other"])
    assert pairs["test"].tolist() == ["Mann-Whitney", "sign", "sign"]
    assert pairs["p_adjusted"].tolist() == pytest.approx([3 * 2 / math.comb(16, 8), 2 * 2 / 2**8, 1])
    assert pairs["verdict"].tolist() == ["better", "better", "unresolved"]
    assert results.ranking()["ratio"].tolist() == pytest.approx([4.5 / 14.5, 1, 1])
    assert results.ranking(baseline="A")["verdict"].tolist() == ["baseline", "worse", "worse"]


def test_a_deterministic_method_is_no_constant_in_seconds(load):
    results = load(Runs("A", [1], deterministic=True), Runs("B", [2], deterministic=True))
    assert results.comparisons()["verdict"].tolist() == ["better"]
    assert results.comparisons("seconds")["verdict"].tolist() == ["unresolved"]


def test_higher_accuracy_is_better(load):
    ranking = load(Runs("dull", range(11, 19)), Runs("sharp", range(1, 9))).ranking("validation_accuracy")
    assert ranking[["method", "verdict"]].to_numpy().tolist() == [["sharp", "better"], ["dull", "baseline"]]


def test_cost_to_reach_is_that_of_the_first_iterate_within_the_error(load):
    # The errors are 1, 0.1 … 1e-4, at SP 10, 20 … 50.
    results = load(Runs("A", [50]))
    assert results.cost_to_reach([2, 0.05, 1e-9])["sp"].tolist() == [10, 30, math.inf]
    assert results.cost_to_reach(0.05, "it")["it"].tolist() == [3]
    assert results.traces(["k", "error"])["error"].tolist() == pytest.approx([1, 0.1, 0.01, 1e-3, 1e-4])


def test_under_a_budget_the_ranking_is_by_final_error_or_by_the_specs_target(tmp_path):
    common = {"stop": "budget", "status": "budget"}
    groups = [Runs("slow", [50] * 8, rate=0.5, **common), Runs("fast", [51] * 8, **common)]
    plain = sgbench.load(write_folder(tmp_path / "plain", groups)).ranking()
    assert plain[["method", "measure"]].to_numpy().tolist()[0] == ["fast", "training error"]
    aimed = sgbench.load(write_folder(tmp_path / "aimed", groups, report={"error": 0.2}))
    assert aimed.ranking()["median"].tolist() == pytest.approx([20.4, 40])
    assert steps(aimed.data_profile(), "slow") == [[40, 1]]
    assert aimed.ranking("error")["median"].tolist() == pytest.approx([1e-4, 0.5**4])


def test_a_folder_still_opens_where_two_specs_asked_for_different_rankings(load):
    results = load(Runs("A", [50]), report={"measure": "loss", "error": 0.05})
    assert results.ranking()["measure"].tolist() == ["SP to reach error 0.05"]


def test_without_an_optimum_no_error_is_made_up(load):
    results = load(Runs("A", [5, 6]), Runs("B", [7, 8]), f_star=np.nan)
    assert results.cost_to_reach(0.1)["sp"].isna().all()
    assert results.ranking(error=0.1).empty
    assert "No ranking by SP to reach error 0.1: f* is not known" in results.report(error=0.1)


def test_the_fitted_rate_of_a_geometric_error_is_its_factor(load):
    rates = load(Runs("A", [5], rate=0.5, steps=200)).rates()
    assert rates[["rate", "r_squared"]].to_numpy().tolist() == [pytest.approx([0.5, 1], abs=1e-4)]
    assert rates["points"][0] < 50


def test_profiles_are_those_worked_out_by_hand(load):
    # Instance:  P0  P1  Q0  Q1 (which nobody solves)
    #   A        10  40   -   -
    #   B        20  20   6   -
    results = load(
        Runs("A", [10, 40]),
        Runs("B", [20, 20]),
        Runs("A", ["error", "max_iter"], problem="Q"),
        Runs("B", [6, "diverged"], problem="Q"),
    )
    assert steps(results.performance_profile(), "A") == [[1, 0.25], [2, 0.5]]
    assert steps(results.performance_profile(), "B") == [[1, 0.5], [2, 0.75]]
    assert steps(results.data_profile(), "A") == [[10, 0.25], [40, 0.5]]
    assert steps(results.data_profile(), "B") == [[6, 0.25], [20, 0.75]]


def test_in_a_profile_a_deterministic_method_meets_every_shared_seed(load):
    results = load(Runs("A", [1, 4, 9]), Runs("B", [8, 8], first_seed=1), Runs("D", [6], deterministic=True))
    assert steps(results.performance_profile(), "D") == [[1, 0.5], [1.5, 1]]


def test_a_method_that_was_not_run_on_a_problem_is_not_called_unsolved_there(load):
    results = load(*(Runs(m, [1], problem=p) for m, p in ["AP", "BP", "CP", "AQ", "BQ"]))
    assert results.data_profile()[["method", "instances", "share"]].to_numpy().tolist() == [
        ["A", 2, 1],
        ["B", 2, 1],
    ]
    assert steps(results.data_profile(methods=["A", "C"]), "C") == [[1, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.ranking("secnds"), "did you mean 'seconds'"),
        (lambda r: r.ranking(baseline="Alpa"), "did you mean 'Alpha'"),
        (lambda r: r.ranking("loss", error=0.1), "'loss' is not one"),
        (lambda r: r.summary(trim=0.5), "below 0.5"),
        (lambda r: r.report("csv", table="cost_to_reach"), "give `error`"),
        (lambda r: r.cost_to_reach(-1), "above 0"),
        (lambda r: r.data_profile("loss"), "unknown cost 'loss'"),
        (lambda r: r.data_profile(methods="Beta"), "no run has the method 'Beta'"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(load, call, message):
    with pytest.raises(sgbench.InputError, match=message):
        call(load(Runs("Alpha", [1, 2])))
