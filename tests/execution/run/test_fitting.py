"""Methods that end by themselves, and solvers that take the data."""

import warnings

import numpy as np
import pytest

import sgbench
from sgbench._check.fixture import Fixture
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.run.loop import Run

COUNTS = ["sp", "fe", "ge1", "ge2", "passes", "epochs", "hv"]


class Descent:
    """Gradient descent that keeps the problem to itself."""

    def __init__(self, most: int = 10**9, noise: float = 0.0):
        self.most, self.noise = most, noise

    def fit(self, problem, effort, rng):
        x = self.noise * rng.standard_normal(problem.dimension)
        for _ in range(min(effort, self.most)):
            x -= problem.gradient(x, np.arange(problem.size))
        return x


class Reporting:
    def __init__(self, most: int = 10**9, noise: float = 0.0):
        self.most, self.noise = most, noise

    def run(self, f, x, rng):
        x = self.noise * rng.standard_normal(f.dimension)
        for _ in range(self.most):
            x = x - f.gradient(x)
            yield sgbench.Step(x)

    def fit(self):
        raise AssertionError("this one is the method's own business")


def test_a_method_that_returns_has_finished(quick):
    (run,) = quick(methods=Reporting(3)).runs.itertuples()
    assert (run.status, run.it, run.passes) == ("finished", 3, 3)


def test_answers_lie_on_the_path_of_the_solver_and_have_no_counts(quick):
    options = {"stop": "gradient[tol=1e-12]", "max_iter": 30}
    results = quick(methods=Descent(noise=1), **options)
    answers, path = results.traces(), quick(methods=Reporting(noise=1), **options).traces()
    assert (answers["k"] + 1).tolist() == [*range(1, 10), 11, 13, 15, 17, 21, 25, 29, 30]
    np.testing.assert_allclose(answers["loss"], path["loss"][answers["k"]], rtol=1e-12)
    assert results.runs[["status", "it"]].values.tolist() == [["max_iter", 30]]
    assert answers[COUNTS].isna().all(axis=None)
    assert results.runs[COUNTS].isna().all(axis=None)


def test_each_answer_has_the_seconds_of_its_own_call(monkeypatch):
    now, calls = [0.0], []
    monkeypatch.setattr("sgbench._execution.run.loop.perf_counter", lambda: now[0])

    def fit(self, problem, effort, rng, fit=Descent.fit):
        now[0] += effort if calls else 1000
        calls.append(effort)
        return fit(self, problem, effort, rng)

    timed = type("Timed", (Descent,), {"fit": fit})
    outcome = Run(Fixture(), [], Settings(max_iter=4)).carry_out("", timed(), 0)
    assert calls == [1, 1, 2, 3, 4]
    assert outcome.trace["seconds"].tolist() == [1, 2, 3, 4]
    assert outcome.seconds == 4


@pytest.mark.parametrize(
    ("most", "stop", "status"),
    [(4, "gradient", "finished"), (10**9, "gradient", "converged"), (10**9, "budget", "finished")],
)
def test_the_calls_end_at_the_goal_or_where_effort_changes_nothing(quick, most, stop, status):
    (run,) = quick(methods=Descent(most), stop=stop).runs.itertuples()
    assert run.status == status
    assert run.it == 21 if most == 4 else run.grad_norm < 1e-4


def test_only_a_librarys_warnings_of_convergence_are_dropped(quick, recwarn):
    class Wordy(Descent):
        def fit(self, problem, effort, rng):
            warnings.warn("It did not converge", stacklevel=1)
            warnings.warn("The data are odd", stacklevel=1)
            return super().fit(problem, effort, rng)

    quick(methods=Wordy, max_iter=2)
    assert {str(warning.message) for warning in recwarn} == {"The data are odd"}


def test_an_answer_of_the_wrong_shape_names_the_method(quick):
    class Short:
        def fit(self, problem, effort, rng):
            return np.zeros((1, problem.dimension))

    with pytest.raises(Exception, match=r"method 'Short'.*fit\(\) returned .* shape \(1, 5\)"):
        quick(methods=Short)
