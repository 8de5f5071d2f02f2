"""SciPy's and scikit-learn's solvers as methods."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import sgbench
from sgbench_plugins.scikit_learn import Sklearn
from sgbench_plugins.scipy_minimize import MethodName
from sgbench_problems.losses import Logistic

RNG = np.random.default_rng(0)
A = RNG.standard_normal((120, 4))
SCORES = A @ [1.0, -1.0, 0.5, 0.0] + 1 + RNG.standard_normal(120)
SIGNS = np.sign(SCORES)


def problem(labels=SIGNS, **keys):
    return sgbench.part((A, labels), validation=0, **keys)


def test_each_of_scipys_methods_reaches_the_optimum(quick):
    methods = sgbench.part("SciPy", method=list(get_args(MethodName)))
    runs = quick(problems=problem(), methods=methods, stop="error[tol=1e-8]", reference=True).runs
    assert runs["status"].tolist() == ["converged"] * len(get_args(MethodName))


def test_scipy_takes_its_own_steps_and_pays_for_its_own_requests_alone(quick):
    model, rows = sgbench.problem(problem()), np.arange(120)
    plain = minimize(
        model.value, np.zeros(model.dimension), rows, "CG", model.gradient, options={"maxiter": 4}
    )
    results = quick(problems=problem(), methods="SciPy[method=CG]", max_iter=5)
    np.testing.assert_allclose(results.iterates().iloc[0], plain.x, rtol=1e-10)
    assert results.runs[["fe", "ge2"]].values.tolist() == [[plain.nfev, plain.njev]]


def test_the_trials_of_scipys_line_search_do_not_pass_for_unreported_iterates(quick):
    results = quick(methods="SciPy[method=CG]", stop="error[tol=1e-8]", reference=True)
    assert (results.runs["ge2"] > 2 * results.runs["it"]).all()
    assert results.scores("passes")[["low", "high"]].values.tolist() == [[results.runs["passes"][0]] * 2]


def test_scipy_has_not_failed_where_it_returns(quick):
    methods = sgbench.part("SciPy", method=list(get_args(MethodName)))
    runs = quick(problems=problem(), methods=methods, stop="budget[passes=1e5]", reference=True).runs
    assert set(runs["status"]) <= {"finished", "stalled"}
    assert (runs["error"] < 1e-12).all()


L1 = sgbench.part("l1", strength=0.03)
FREE, BALANCED = {"intercept": "free"}, {"weights": "balanced"}
CLASSES = np.digitize(SCORES, [0, 2])
TABLE = pd.DataFrame(A, columns=list("abcd")).assign(w=RNG.uniform(0.5, 4, 120), y=SCORES)
WEIGHTED = {"weights": "w", "label": "y", "validation": 0}
LOGISTIC = "auto lbfgs newton-cg newton-cholesky sag saga"
SOLVED = [
    (problem(), f"{LOGISTIC} liblinear"),
    (problem(l2=0), "lbfgs"),
    (problem(regulariser=L1), "auto saga"),
    (problem(regulariser=L1, l2=0), "liblinear"),
    (problem(loss="squared_hinge"), "auto"),
    (problem(loss="squared_hinge", regulariser=L1, l2=0), "liblinear"),
    (problem(SCORES, loss="least_squares"), "cd lsqr sparse_cg saga"),
    (problem(SCORES, loss="least_squares", regulariser=L1), "auto"),
    (sgbench.part("multinomial", data=problem(CLASSES)), "lbfgs saga"),
    (problem(**FREE), LOGISTIC),
    (problem(**FREE, **BALANCED), LOGISTIC),
    (problem(**FREE, **BALANCED, regulariser=L1), "saga"),
    (problem(**BALANCED), "liblinear"),
    (problem(**BALANCED, loss="squared_hinge"), "auto"),
    (problem(SCORES, **FREE, loss="least_squares"), "cd lsqr sparse_cg saga"),
    (problem(SCORES, **FREE, loss="least_squares", regulariser=L1, l2=0), "cd"),
    (sgbench.part(TABLE, **FREE, **WEIGHTED, loss="least_squares", regulariser=L1), "cd"),
    (sgbench.part(TABLE, **FREE, **WEIGHTED, loss="least_squares"), "lsqr sparse_cg"),
    (sgbench.part("multinomial", data=problem(CLASSES, **FREE, **BALANCED)), "lbfgs"),
    (sgbench.part("multinomial", data=problem(CLASSES, **FREE, regulariser=L1)), "saga"),
]


@pytest.mark.parametrize(("given", "solvers"), SOLVED)
def test_scikit_learn_solves_our_objective(given, solvers):
    model = sgbench.problem(given)
    for solver in solvers.split():
        x = Sklearn(solver).fit(model, 3000, np.random.default_rng(0))
        moved = x - model.gradient(x, np.arange(model.size))
        stationary = model.regulariser.prox(moved, 1.0) if model.regulariser else moved
        assert np.linalg.norm(x - stationary) < 1e-6, solver


def test_scikit_learn_reaches_the_optimum_of_the_hinge_loss(quick):
    given = problem(**BALANCED, loss="hinge")
    runs = quick(problems=given, methods="Sklearn", stop="error[tol=1e-6]", reference=True).runs
    assert runs["status"].tolist() == ["converged"]


class Doubled(Logistic):
    def value(self, z, b):
        return 2 * super().value(z, b)

    def derivative(self, z, b):
        return 2 * super().derivative(z, b)


REFUSED = [
    ("quadratic", "auto", "not a linear model"),
    (problem(loss="sigmoid"), "auto", "loss is none of"),
    (problem(loss=sgbench.named("logistic", Doubled)), "auto", "loss is none of"),
    (problem(SCORES, loss="huber[delta=100]"), "auto", "loss is none of"),
    (problem(**FREE), "liblinear", "penalises the intercept"),
    (problem(regulariser="box[low=-100,high=100]"), "saga", "regulariser is not l1"),
    (problem(regulariser=L1), "lbfgs", "lbfgs supports only"),
    (problem(regulariser=L1), "liblinear", "exactly one penalty"),
    (problem(loss="squared_hinge"), "saga", "liblinear alone"),
    (problem(SCORES, loss="least_squares", regulariser=L1), "saga", "try solver=cd"),
    (sgbench.part("multinomial", data=problem()), "auto", "three classes"),
]


@pytest.mark.parametrize(("given", "solver", "cause"), REFUSED)
def test_scikit_learn_refuses_any_other_objective_before_a_run(quick, given, solver, cause):
    with pytest.raises(sgbench.InputError, match=cause):
        quick(problems=given, methods=f"Sklearn[solver={solver}]", dry_run=True)
