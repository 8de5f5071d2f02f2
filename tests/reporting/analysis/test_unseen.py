"""What was not seen is not a loss: comparisons that release 0.2 got wrong, and why a pair has no verdict."""

import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import sgbench
from tests.reporting.folders import Runs, write_folder
from tests.support import SMALL

PROMISES = Path(__file__).parents[2] / "promises"
SAGA = "SAGA[step=3,batch=32]"


def said(results, **options):
    return " ".join(results.report("markdown", **options).replace("\\", "").split())


def only_pair(results, *measure, **error):
    (pair,) = results.comparisons(*measure, **error).itertuples()
    return pair


@pytest.fixture
def run(quick):
    return lambda **options: quick(reference=True, **options)


@pytest.fixture
def load(tmp_path):
    return lambda *groups, **sections: sgbench.load(write_folder(tmp_path / "r", groups, **sections))


def test_a_method_that_the_rule_cannot_see_is_judged_by_its_error(run, data_dir, capsys):
    stop = ["gradient", "budget[passes=50]"]
    results = run(problems="mushrooms", methods=["SAGA[batch=32,step=10]", "SGFull"], stop=stop, seeds=8)
    assert "cannot see whether SAGA[step=10,batch=32] converged" in capsys.readouterr().err
    pair = only_pair(results)
    assert (pair.method, pair.verdict) == ("SAGA[step=10,batch=32]", "better")
    assert pair.measure == "SP to reach error 1e-05" and pair.ratio < 0.2
    assert only_pair(results, "sp").reason == "not_observed"
    for measure in (None, "passes"):
        text = said(results, measure=measure)
        assert "cannot see whether it converged" in text and "SAGA wins" in text


def test_a_further_rule_cannot_reverse_a_verdict(run):
    options = {"problems": "synthetic[rows=500]", "methods": [SAGA, "NewtonCG"], "seeds": 8}
    whole = only_pair(run(stop="budget[passes=60]", **options), "passes", error=1e-10)
    assert (whole.method, whole.verdict) == ("NewtonCG", "better")
    cut = only_pair(run(stop=["budget[passes=60]", "gradient"], **options), "passes", error=1e-10)
    assert (cut.verdict, cut.reason) == ("unresolved", "not_observed")


def test_runs_that_were_cut_off_early_lose_to_nobody(run):
    stop = ["gradient", "budget[passes=100]"]
    results = run(problems="synthetic", methods=["SG_N_1", "SGFull"], stop=stop, max_iter=30, seeds=8)
    assert only_pair(results).reason == only_pair(results, "sp").reason == "not_observed"
    assert "No clear winner" in said(results)


def test_a_method_that_converged_to_rounding_stalls_and_wins(run):
    methods = ["SAGA[batch=32,step=5]", "SGD"]
    results = run(
        problems="synthetic[rows=500,seed=range(0,6,1)]", methods=methods, stop="budget[passes=100]"
    )
    assert results.runs.groupby("method")["status"].agg(set).tolist() == [{"stalled"}, {"budget"}]
    text = said(results)
    assert "SAGA has the best median training error on 6 of the 6 problems, and" in text
    assert "it beats SGD" in text and "Attention" not in text


@pytest.mark.parametrize("method", ["SGFull", "SPG", "ScaledLBFGS", "LBFGSB", "SVRG[step=3]"])
def test_no_method_fails_or_idles_at_the_optimum(run, method):
    (row,) = run(problems="synthetic[rows=500]", methods=method, stop="budget[passes=400]").runs.itertuples()
    assert row.status in ("stalled", "budget") and row.error < 1e-14 and not row.solved


def test_a_method_that_idles_or_fails_away_from_the_optimum_has_not_stalled(run):
    class Idle:
        def run(self, f, x, rng):
            while True:
                yield sgbench.Step(x, gradient=f.gradient(x))

    class Stuck:
        def run(self, f, x, rng):
            yield sgbench.Step(x)
            raise sgbench.LineSearchFailed

    assert run(methods=[Idle, Stuck], max_iter=40).runs["status"].tolist() == [
        "max_iter",
        "line_search_failed",
    ]


def test_a_search_keeps_the_step_that_converges_soonest(run):
    method = "SAGA[batch=32,step=best([0.1,1,5])]"
    results = run(problems="synthetic[rows=500]", methods=method, stop="budget[passes=100]")
    assert results.ranking()["chosen"].item() == "step=5"


def test_across_problems_a_method_does_not_beat_itself(run):
    options = {"problems": "synthetic[rows=500,seed=range(0,8,1)]", "stop": "budget[passes=12]", "seeds": 3}
    text = said(run(methods="SAGA[batch=32,step=5,reports=[10,1]]", **options))
    assert text.startswith("No clear winner") and "beats" not in text


def test_across_problems_only_shared_ones_count(load):
    groups = [Runs("A", [1], problem=f"P{at}") for at in range(8)]
    groups += [Runs(name, [cost], problem=f"Q{at}") for at in range(8) for name, cost in (("B", 5), ("C", 9))]
    text = said(load(*groups))
    assert (
        "B has the best median SP on 8 of the 16 problems. It beats C. It shares no problem with A." in text
    )
    assert re.search(r"\| A \| 0 \| 8/8 \|.*?\| no shared problem", text)


def test_rounding_gives_no_verdict_and_no_ratio(run):
    problem = "synthetic[split_seed=each]"
    results = run(problems=problem, methods=["NewtonCG", "SGFull"], stop="budget[passes=50]", seeds=12)
    pair = only_pair(results)
    assert (pair.verdict, pair.reason) == ("unresolved", "rounding") and math.isnan(pair.ratio)
    assert results.ranking()["ratio"].isna().all()
    assert results.cost_to_reach(1e-16)["sp"].isna().all()


def test_noise_is_answered_with_fresh_seeds_in_a_new_folder(cli, tmp_path):
    words = ["-p", SMALL, "-m", "SG_N_1", "-m", "SG_N_1[tau=1.11]", "--seeds", 6, "--seed", 5, "-o", "first"]
    first = cli("matrix", *words, "--max-iter", 500).stdout
    assert only_pair(sgbench.load(tmp_path / "first")).reason == "noise" and "More seeds" not in first
    matrix, report = (shlex.split(line)[1:] for line in first.splitlines() if line.startswith("sgbench "))
    assert cli(*matrix).returncode == cli(*report).returncode == 0
    fresh = sgbench.load(tmp_path / "first-from-11").runs
    count = int(re.search(r"(\d+)\s+fresh\s+seeds", first)[1])
    assert fresh.groupby("method")["seed"].agg(list).tolist() == [list(range(11, 11 + count))] * 2
    assert set(fresh["max_iter"]) == {500}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": ["SG_N_1", "SGFull"], "seeds": 5}, "5 runs for each method, no pair .* needs 6 runs"),
        ({"methods": ["SG_N_1", "SG_N_2"], "seeds": 3}, "no pair .* needs 4 runs"),
        ({"problems": "synthetic[split_seed=each]", "seeds": 8}, "no pair .* needs 9 runs"),
        ({"problems": "synthetic[seed=range(5)]", "methods": ["SPG", "SGFull"]}, "needs 6 problems"),
        ({"methods": ["SG_N_1", "SGFull"], "seeds": 6}, None),
        ({"methods": ["SPG", "SGFull"]}, None),
    ],
)
def test_too_few_runs_are_named_before_any_is_made(quick, capsys, options, words):
    quick(dry_run=True, **options)
    warnings = capsys.readouterr().err
    assert re.search(words, warnings) if words else not warnings


def test_too_few_runs_do_not_read_like_a_tie(load):
    results = load(Runs("A", [1, 2, 3]), Runs("B", [70, 80, 90]))
    assert only_pair(results).reason == "too_few_runs"
    assert "no outcome could be significant: the test needs 4 runs of each" in said(results)


def test_a_goal_that_was_missed_with_ten_times_the_cost_is_a_loss_with_a_bound(run):
    results = run(methods=["SAGA[batch=8,step=3]", "SGD[step=0.001]"], stop="budget[passes=60]", seeds=8)
    pair = only_pair(results, "passes", error=1e-3)
    assert (pair.verdict, pair.reason, pair.ratio_low) == ("better", "", 0)
    assert math.isnan(pair.ratio) and pair.ratio_high < 0.15
    text = said(results, measure="passes", error=1e-3)
    assert "| > 60.0 |" in text and re.search(r"needs at most 0\.\d+ times as many passes", text)


def test_a_method_that_seldom_reports_changes_no_other_pair(run):
    class Seldom:
        def run(self, f, x, rng):
            while True:
                yield sgbench.Step(x)
                for rows in f.batches(rng, 150, 20):
                    x = x - f.gradient(x, rows)

    options = {"stop": "budget[passes=20]", "seeds": 8}
    two = ["SAGA[batch=8,step=3]", "SAGA[batch=8,step=0.5]"]
    alone = only_pair(run(methods=two, **options), "passes", error=1e-3)
    pairs = run(methods=[*two, Seldom], **options).comparisons("passes", error=1e-3)
    (beside,) = pairs.query("method != 'Seldom' and other != 'Seldom'").itertuples()
    assert alone.verdict == beside.verdict == "better"
    assert (alone.p, alone.ratio_low, alone.ratio_high) == (beside.p, beside.ratio_low, beside.ratio_high)


def test_intervals_are_those_worked_out_by_hand(load):
    # The errors are 1, 0.1 … 1e-4, at a fifth, two fifths … of the last cost.
    results = load(Runs("A", [50, "max_iter", "error", "diverged"]))
    ends = ["low", "high"]
    assert results.scores("sp")[ends].to_numpy().tolist() == [
        [50, 50],
        [1, np.inf],
        [1, np.inf],
        [np.inf] * 2,
    ]
    assert results.scores("sp", error=0.05)["low"].tolist() == pytest.approx([30, 0.6, 0.6, 0.6])
    assert results.scores("loss")[ends].to_numpy()[1:].tolist() == [[-np.inf, np.inf]] * 2 + [[np.inf] * 2]
    assert results.scores("validation_accuracy")[ends].to_numpy()[3].tolist() == [-np.inf] * 2


def test_a_cost_keeps_the_specs_error_until_it_is_dropped(load, cli):
    results = load(Runs("A", [50]), report={"error": 0.05})
    assert results.ranking("fe")["measure"].item() == "FE to reach error 0.05"
    assert results.ranking("fe", error="none")["measure"].item() == "FE"
    assert "median SP is 50.0" in cli("report", "r", "--error", "none").stdout


def test_an_order_that_differs_from_the_ratios_is_explained(load):
    groups = [Runs("A", [1, 2, 10, 30, 31]), Runs("B", [0.1, 0.2, 11, 12, 13])]
    assert "The rows are ordered by median. A ratio compares run with run" in said(load(*groups))


def test_folders_of_earlier_releases_are_read_by_the_same_rule():
    blind = sgbench.load(PROMISES / "format_2" / "blind_rule")
    assert only_pair(blind, "sp").reason == "not_observed"
    assert only_pair(blind, "error").reason == "not_observed"
    assert only_pair(blind).measure == "SP to reach error 1e-07"
    assert "Attention" not in said(blind)
    first = sgbench.load(PROMISES / "format_1" / "finished")
    scores = first.scores("sp").join(first.runs[["status", "sp"]])
    solved, cut = scores.query("status == 'converged'"), scores.query("status == 'max_iter'")
    assert len(solved) and (solved["high"] == solved["sp"]).all()
    assert len(cut) and (cut["low"] <= cut["sp"]).all() and np.isinf(cut["high"]).all()


def test_a_report_of_very_many_methods_tests_only_the_pairs_that_it_shows(load, monkeypatch):
    from sgbench._reporting.analysis import verdicts

    tested, usual = [], verdicts.verdicts
    monkeypatch.setattr(
        verdicts, "verdicts", lambda pairs, *more: tested.append(len(pairs)) or usual(pairs, *more)
    )
    results = load(*(Runs(f"M{at}", [at + 1], deterministic=True, steps=2) for at in range(400)))
    assert results.report().startswith("M0 wins")
    assert results.ranking()["verdict"].tolist() == ["baseline"] + ["worse"] * 399
    assert sum(tested) < 2000
