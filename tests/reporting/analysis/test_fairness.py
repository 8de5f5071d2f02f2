"""One method under two names must never beat itself."""

from dataclasses import dataclass

import numpy as np
import pytest

import sgbench
from tests.support import SMALL

EACH = "synthetic[rows=200,features=5,split_seed=each]"


@dataclass
class Descent:
    """Short steps along the gradient, of which every `stride`th is reported."""

    stride: int = 1
    order: str = "vg"
    deterministic = True

    def run(self, f, x, rng):
        for k in range(10**9):
            for request in self.order:
                if request == "v":
                    f.value(x)
                else:
                    gradient = f.gradient(x)
            if k % self.stride == 0:
                yield sgbench.Step(x, gradient=gradient)
            x = x - 2 * gradient


def assert_no_verdict(pairs):
    assert len(pairs) and set(pairs["verdict"]) == {"unresolved"}
    assert not ((pairs["ratio_low"] > 1 + 1e-9) | (pairs["ratio_high"] < 1 - 1e-9)).any()


@pytest.mark.parametrize("problem", [SMALL, EACH])
@pytest.mark.parametrize("budget", ["sp=2.1", "passes=2.9", "epochs=6.5"])
def test_reporting_more_often_wins_nothing(quick, problem, budget):
    methods = "SGD[step=3,batch=4,reports=[1,10,1000]]"
    results = quick(problems=problem, methods=methods, stop=f"budget[{budget}]", seeds=10, reference=True)
    for measure in ("error", "loss", "validation_loss", "validation_accuracy"):
        assert_no_verdict(results.comparisons(measure))
    for error in (0.1, 0.02, 0.005):
        assert_no_verdict(results.comparisons("passes", error=error))


@pytest.mark.parametrize("problem", [SMALL, EACH])
@pytest.mark.parametrize("stop", ["gradient[tol=1e-2]", "budget[passes=13]"])
def test_by_passes_neither_the_order_of_requests_nor_the_reporting_counts(quick, problem, stop):
    methods = sgbench.part(Descent, stride=[1, 5], order=["vg", "gv", "gvgv"])
    results = quick(problems=problem, methods=methods, stop=stop, seeds=10, reference=True)
    assert_no_verdict(results.comparisons("error" if "budget" in stop else "passes"))
    assert_no_verdict(results.comparisons("passes", error=0.03))


def test_the_report_says_when_passes_would_give_another_verdict(quick):
    results = quick(methods=sgbench.part(Descent, order=["vg", "gv"]), stop="gradient[tol=1e-2]")
    assert results.comparisons()[["verdict", "ratio"]].to_numpy().tolist() == [["better", pytest.approx(0.5)]]
    assert "If the cost were passes, 1 pair would get another verdict" in results.report("markdown")


def test_a_run_is_scored_at_its_last_iterate_within_the_budget(quick):
    results = quick(methods=sgbench.part(Descent, stride=4), stop="budget[passes=7]", reference=True)
    within = quick(methods=Descent, max_iter=5, reference=True).runs.iloc[0]
    assert results.runs[["passes", "budget_used"]].to_numpy().tolist() == [[9, 5 / 7]]
    for measure in ("error", "validation_accuracy"):
        assert results.ranking(measure)["median"].item() == within[measure]
    assert results.cost_to_reach(results.runs["error"].item())["sp"].item() == np.inf


def test_a_real_lead_is_still_resolved_under_a_budget(quick):
    results = quick(methods="SGD[batch=4,step=[0.05,1]]", stop="budget[passes=3]", seeds=8, reference=True)
    assert results.comparisons()[["method", "verdict"]].to_numpy().tolist() == [["SGD[batch=4]", "better"]]


def test_a_run_that_a_limit_cut_short_is_not_ranked_as_if_it_had_spent_the_budget(quick):
    methods = "SGD[batch=4,reports=[2,1000]]"
    results = quick(methods=methods, stop="budget[passes=5]", max_iter=20, seeds=8, reference=True)
    assert results.ranking()["solved"].tolist() == [8, 0]
    assert_no_verdict(results.comparisons())
    assert "iterations (max_iter). They had not spent their budget" in results.report("markdown")


class Bare:
    deterministic = True

    def run(self, f, x, rng):
        yield from (sgbench.Step(x), sgbench.Step(x + np.nan))


def test_a_bare_step_has_no_sample_size_and_a_nan_iterate_no_accuracy(quick):
    results = quick(methods=Bare)
    assert results.runs[["sample_size", "validation_accuracy"]].isna().all(axis=None)
    assert results.traces()["sample_size"].isna().tolist() == [True, True]
