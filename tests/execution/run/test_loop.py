"""The clock, the limits and the trace."""

import time
from itertools import islice

import numpy as np
import pytest

import sgbench
from sgbench_plugins.stochastic import SGD


class Descent:
    deterministic = True

    def run(self, f, x, rng):
        while True:
            g = f.gradient(x)
            yield sgbench.Step(x, gradient=g)
            x -= g


class DescentThatCallsBack:
    deterministic = True

    def solve(self, f, x, rng, report):
        while True:
            g = f.gradient(x)
            try:
                report(sgbench.Step(x, gradient=g))
            except Exception:
                continue
            x = x - g


class Standstill:
    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x)


def test_generators_and_callbacks_in_place_or_not_give_one_trace(quick):
    results = quick(methods=[Descent, DescentThatCallsBack])
    assert results.runs["status"].tolist() == ["converged"] * 2
    first, second = (t[["loss", "sp", "ge2"]].to_numpy() for _, t in results.traces().groupby("run_id"))
    np.testing.assert_array_equal(first, second)
    assert (np.diff(first[:, 0]) < 0).all()


def test_what_a_stopping_rule_does_is_neither_counted_nor_timed(quick):
    class Slow:
        def check(self, progress):
            time.sleep(0.2)
            return "enough" if progress.k == 2 and progress.loss < progress.validation_loss + 1 else None

    (run,) = quick(methods=Standstill, stop=Slow).runs.itertuples()
    assert (run.status, run.it, run.sp) == ("enough", 3, 0)
    assert run.seconds < 0.2


def test_the_first_rule_to_fire_gives_the_status(quick):
    runs = quick(methods="SGFull", stop=["gradient[tol=1e-12]", "validation"]).runs
    assert runs[["stop", "status"]].values.tolist() == [["gradient[tol=1e-12] or validation", "validation"]]


def test_limits_end_a_run_without_failing_it(quick):
    assert quick(methods=Standstill, max_iter=7).runs[["status", "it"]].values.tolist() == [["max_iter", 7]]
    assert quick(methods=Standstill, max_iter=10**9, time_limit=0.001).runs["status"].tolist() == [
        "time_limit"
    ]


def test_a_long_trace_is_thinned_and_keeps_its_last_row(quick):
    ks = quick(methods=Standstill, max_iter=20_010).traces()["k"].tolist()
    assert ks == [*range(10_000), *range(10_000, 20_000, 2), 20_000, 20_004, 20_008, 20_009]


def test_a_samples_gradient_reported_as_the_full_one_is_no_convergence(quick):
    class Forgetful:
        def run(self, f, x, rng):
            while True:
                g = f.gradient(x, [0])
                yield sgbench.Step(x, gradient=g)
                x = x - 10 * g

    (run,) = quick(methods=Forgetful, debug=False).runs.itertuples()
    assert run.status == "error"
    assert "Step(x, sample=rows" in run.message


def test_a_run_that_turns_non_finite_keeps_its_trace(quick):
    class Explodes:
        def run(self, f, x, rng):
            yield sgbench.Step(x)
            yield sgbench.Step(x + np.nan)

    results = quick(methods=Explodes)
    assert results.runs[["status", "it"]].values.tolist() == [["diverged", 2]]
    assert results.traces()["loss"][0] == pytest.approx(np.log(2))


@pytest.mark.parametrize("fails_later", [False, True])
def test_a_run_ends_as_it_stood_at_the_first_report_within_the_error(quick, fails_later):
    """Such reports are judged in groups, and so the method has gone on meanwhile."""
    whole = quick(methods="SGD[batch=4,step=0.1]", max_iter=14, reference=True).traces()
    last = whole.iloc[5]
    assert last["error"] < whole["error"][:5].min()

    class Failing:
        def run(self, f, x, rng):
            yield from islice(SGD(batch=4, step=0.1).run(f, x, rng), 7 if fails_later else None)
            raise RuntimeError("too late to matter")

    results = quick(methods=Failing, stop=f"error[tol={last['error'] * 1.000001}]", reference=True)
    (run,) = results.runs.itertuples()
    assert (run.status, run.it, run.passes, run.epochs) == ("converged", 6, last["passes"], last["epochs"])
    assert run.seconds == results.traces()["seconds"].iloc[-1]
    assert run.loss == pytest.approx(last["loss"], rel=1e-12)
