"""What a report says first."""

import re

import numpy as np
import pytest
from scipy import stats

import sgbench
from tests.reporting.folders import Runs, write_folder


def said(results, **options):
    return " ".join(results.report(**options).split())


@pytest.mark.parametrize("format", ["rich", "markdown"])
def test_it_opens_with_the_winner_the_size_of_its_lead_and_the_evidence(tmp_path, format):
    groups = [
        Runs("Slow", [40], deterministic=True),
        Runs("Quick", range(11, 21)),
        Runs("Even", range(36, 46)),
    ]
    assert said(sgbench.load(write_folder(tmp_path / "r", groups)), format=format).startswith(
        "Quick wins: it has the best median SP (15.5), and beats Slow and Even. Quick needs 0.387 times "
        "as many SP as Slow (95% interval: 0.300 to 0.475). The evidence is 10 runs of each"
    )


def test_a_lead_that_is_not_resolved_is_no_win(tmp_path):
    groups = [Runs("A", range(11, 21)), Runs("B", range(12, 22))]
    assert said(sgbench.load(write_folder(tmp_path / "r", groups))).startswith("No clear winner. A has")


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    medians = np.random.default_rng(0).lognormal([[3], [2.7], [3]], 0.2, (3, 120))
    groups = [
        Runs(name, [median - 1, median, median + 1], problem=f"P{at}")
        for name, row in zip("ABC", medians, strict=True)
        for at, median in enumerate(row)
    ]
    return sgbench.load(write_folder(tmp_path_factory.mktemp("many") / "r", groups)), medians


def test_many_problems_get_one_overview_with_wins_mean_ratios_and_a_profile(many):
    results, medians = many
    text = results.report()
    assert len(text.splitlines()) < 60 and "Performance profile" in text
    wins, logs = (medians.argmin(axis=0) == 1).sum(), np.log(medians[1] / medians[0])
    assert text.startswith(f"B has the best median SP on {wins} of the 120 problems")
    low, high = np.exp(stats.ttest_1samp(logs, 0).confidence_interval())
    assert re.search(rf"B +{wins} +120/120 +{np.exp(logs.mean()):.3f} +{low:.3f} to {high:.3f}", text)


def test_a_report_is_narrowed_or_made_full(many, cli):
    results, _ = many
    text = results.report(problems="P7", methods=["A", "C"])
    assert "6 runs" in text and "P7, stop" in text and not re.search(r"\bB +3/3", text)
    assert results.report("csv", table="ranking", problems=["P1", "P2"], methods="B").count("\n") == 3
    assert results.report(full=True, problems=[f"P{at}" for at in range(9)]).count("Mean costs") == 9
    with pytest.raises(sgbench.InputError, match="no run has the method 'D'"):
        results.report(methods="D")


SEPARABLE = (np.array([[1.0, 0.1], [2, -1], [-1, 0.3], [-2, 1]]), np.array([1, 1, -1, -1]))
UNSCALED = (np.random.default_rng(0).normal(size=(60, 2)) * [1e-2, 1e6], np.arange(60) % 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"problems": "synthetic[rows=100,loss=least_squares]", "methods": "SGD[step=1e4]"},
            "step is probably too long",
        ),
        ({"methods": "SGD"}, "the rule probably cannot stop it. Add --stop 'budget"),
        ({"methods": "SG_N_1"}, "may only need longer"),
        (
            {"problems": sgbench.part(SEPARABLE, l2=0, validation=0), "stop": "gradient[tol=1e-300]"},
            "separable.*l2=none",
        ),
        ({"problems": UNSCALED}, "likely cause: .*scale.* Try -p .*scale=standard"),
    ],
)
def test_unfinished_runs_get_a_likely_cause_and_something_to_try(quick, options, words):
    assert re.search(f"Attention: .*{words}", said(quick(**{"methods": "SGFull", "max_iter": 20, **options})))
