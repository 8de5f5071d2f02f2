"""f* and its lower bounds, against values that other solvers give."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.special import expit, huber
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.svm import SVC

import sgbench
from sgbench_problems.factories.multinomial import Multinomial
from sgbench_problems.losses import Huber, LeastSquares, Logistic
from sgbench_problems.regularisers import L1, Ball, Box

RANDOM = np.random.default_rng(0)
N, WIDTH = 60, 4
A = RANDOM.normal(size=(N, WIDTH)) + 0.5
TARGETS = A @ [1.5, -1, 0, 0] + 0.5 + RANDOM.normal(size=N)
SIGNS = np.sign(TARGETS)
CLASSES = np.digitize(TARGETS, [0, 1.5])
WEIGHTS = RANDOM.integers(0, 6, N)
SHARES = WEIGHTS / WEIGHTS.sum()


@pytest.fixture
def found(quick):
    """The row of a problem, beside one short run, so that f* is the search's own."""

    def found(problem):
        (row,) = quick(problems=problem, methods="SPG", max_iter=1, reference=True).problems.itertuples()
        assert row.f_star_trust == "bounded"
        return row

    return found


@pytest.mark.parametrize(
    ("parameter", "optimum", "tolerance"),
    [
        ("intercept=free", 0.362672091104, 6e-13),
        ("weights=balanced", 0.380954217033, 6e-13),
        ("loss=hinge", 0.36253673, 1e-8),
    ],
)
def test_the_known_optima_of_heart_scale_are_found(found, data_dir, parameter, optimum, tolerance):
    row = found(f"{data_dir / 'heart_scale'}[validation=0,{parameter}]")
    assert row.f_star == pytest.approx(optimum, abs=tolerance)


def test_a_weighted_lasso_with_a_free_intercept_is_scikit_learns(quick):
    lasso = Lasso(alpha=0.2, tol=1e-14).fit(A, TARGETS, sample_weight=WEIGHTS)
    stated = {"loss": "least_squares", "l2": 0, "regulariser": "l1[strength=0.2]", "intercept": "free"}
    problem = sgbench.part((A, TARGETS), validation=0, weights=WEIGHTS, **stated)
    results = quick(
        problems=problem, methods=["SPG", "SAGA[batch=4]"], stop="error[tol=1e-8]", reference=True
    )
    optimum = SHARES @ (lasso.predict(A) - TARGETS) ** 2 / 2 + 0.2 * np.abs(lasso.coef_).sum()
    assert results.problems["f_star"].item() == pytest.approx(optimum, abs=1e-12)
    for x in results.iterates():
        assert x == pytest.approx([*lasso.coef_, lasso.intercept_], abs=5e-4)
        assert (x[:-1] == 0).tolist() == (lasso.coef_ == 0).tolist() == [False, False, True, True]


def test_a_weighted_svm_with_a_free_intercept_is_scikit_learns(found):
    svm = SVC(kernel="linear", C=0.5, tol=1e-10).fit(A, SIGNS, sample_weight=N * SHARES)
    optimum = SHARES @ np.maximum(1 - SIGNS * svm.decision_function(A), 0) + np.sum(svm.coef_**2) / N
    row = found(sgbench.part((A, SIGNS), loss="hinge", validation=0, weights=WEIGHTS, intercept="free"))
    # Its kernel is held in single precision.
    assert optimum - 1e-6 < row.f_star <= optimum + 1e-10


def test_the_hinge_loss_with_l1_has_the_optimum_of_its_linear_program(found):
    margins = SIGNS[:, None] * np.column_stack([A, -A, np.ones(N), -np.ones(N)])
    costs = np.concatenate([np.full(2 * WIDTH, 0.05), [0, 0], SHARES])
    program = linprog(costs, A_ub=-np.hstack([margins, np.eye(N)]), b_ub=-np.ones(N))
    stated = {"loss": "hinge", "l2": 0, "regulariser": "l1[strength=0.05]", "intercept": "free"}
    row = found(sgbench.part((A, SIGNS), validation=0, weights=WEIGHTS, **stated))
    assert row.f_star - row.f_star_gap - 1e-12 <= program.fun <= row.f_star + 1e-12


def test_balanced_softmax_with_free_intercepts_is_scikit_learns(found):
    model = LogisticRegression(C=0.5, class_weight="balanced", solver="newton-cg", tol=1e-12).fit(A, CLASSES)
    weights = 1 / np.bincount(CLASSES)[CLASSES]
    optimum = log_loss(CLASSES, model.predict_proba(A), sample_weight=weights) + np.sum(model.coef_**2) / N
    data = sgbench.part((A, CLASSES), validation=0, weights="balanced", intercept="free")
    assert found(sgbench.part("multinomial", data=data)).f_star == pytest.approx(optimum, abs=1e-12)


def test_a_loss_that_is_not_convex_gets_no_bound(quick):
    problem = sgbench.part((A, SIGNS), loss="sigmoid_least_squares", validation=0, intercept="free")
    (row,) = quick(problems=problem, methods="SPG", max_iter=1, reference=True).problems.itertuples()
    local = minimize(
        lambda x: np.mean(((1 + SIGNS) / 2 - expit(A @ x[:-1] + x[-1])) ** 2) + x[:-1] @ x[:-1] / N,
        np.zeros(WIDTH + 1),
    )
    assert (row.f_star, row.f_star_trust) == (pytest.approx(local.fun, abs=1e-8), "lowest_seen")


def by_slsqp(losses, shares, l2, h, is_free):
    """The minimiser and the minimum, with w = u − v for u, v ≥ 0, so that ‖w‖₁ is linear."""

    def w(z):
        return z[:WIDTH] - z[WIDTH:-1]

    def value(z):
        l1 = h.strength * z[:-1].sum() if isinstance(h, L1) else 0
        return shares @ losses(A @ w(z) + z[-1] * is_free) + l2 * w(z) @ w(z) + l1

    slack = {
        Box: lambda z: np.append(w(z) - h.low, h.high - w(z)),
        Ball: lambda z: h.radius**2 - w(z) @ w(z),
    }.get(type(h))
    best = minimize(
        value,
        np.full(2 * WIDTH + 1, 0.1),
        method="SLSQP",
        jac="3-point",
        bounds=[(0, None)] * (2 * WIDTH) + [(None, None)],
        constraints=[{"type": "ineq", "fun": slack}] if slack else [],
        options={"ftol": 1e-15, "maxiter": 500},
    )
    return np.append(w(best.x), best.x[-1:] if is_free else []), best.fun


@pytest.mark.parametrize("is_stated", [False, True], ids=["plain", "weights and a free intercept"])
@pytest.mark.parametrize(
    ("l2", "h"),
    [(l2, h) for l2 in (0.0, 0.02) for h in (L1(0.05), Box(-0.3, 0.5), Ball(0.7))] + [(0.02, L1(0.0))],
    ids=str,
)
@pytest.mark.parametrize(
    ("loss", "labels", "losses"),
    [
        (Logistic(), SIGNS, lambda z: np.logaddexp(0, -SIGNS * z)),
        (LeastSquares(), TARGETS, lambda z: (z - TARGETS) ** 2 / 2),
        (Huber(0.5), TARGETS, lambda z: huber(0.5, z - TARGETS)),
    ],
    ids=["logistic", "least_squares", "huber"],
)
def test_the_duality_gap_bounds_the_error_everywhere_and_closes_at_the_optimum(
    source, loss, labels, losses, l2, h, is_stated
):
    stated = {"weights": WEIGHTS, "intercept": "free"} if is_stated else {}
    model = source("data", (A, labels), loss=loss, validation=0, l2=l2, regulariser=h, **stated).load()
    best, optimum = by_slsqp(losses, SHARES if is_stated else np.full(N, 1 / N), l2, h, is_stated)
    rng = np.random.default_rng(1)
    for distance in (10, 1, 0.1, 1e-3, 0):
        x = model.regulariser.prox(best + distance * rng.normal(size=len(best)), 1e-12)
        error = model.value(x, np.arange(N)) + model.regulariser.penalty(x) - optimum
        assert error - 1e-9 <= model.duality_gap(x)
        assert model.duality_gap(x) < math.inf or (distance > 1e-3 and l2 == 0)
    assert abs(error) < 1e-9 and model.duality_gap(x) < 1e-5


def test_the_duality_gap_of_softmax_with_free_intercepts_bounds_the_error(source):
    fitted = LogisticRegression(C=0.5, solver="newton-cg", tol=1e-12).fit(A, CLASSES, N * SHARES)
    best = np.append(fitted.coef_.T, fitted.intercept_)
    model = Multinomial(source("data", (A, CLASSES), validation=0, weights=WEIGHTS, intercept="free")).load()
    rng, rows = np.random.default_rng(1), np.arange(N)
    for distance in (0.3, 0.01, 0):
        x = best + distance * rng.normal(size=len(best))
        assert model.value(x, rows) - model.value(best, rows) - 1e-12 <= model.duality_gap(x) < math.inf
    assert model.duality_gap(best) < 1e-12


@pytest.mark.parametrize("stated", [{"intercept": "free"}, {"regulariser": Box(0, math.inf)}], ids=str)
def test_there_is_no_bound_where_x_may_run_off_unpenalised(source, stated):
    model = source("data", (A, SIGNS), validation=0, l2=0, **stated).load()
    assert model.duality_gap(np.zeros(model.dimension)) == math.inf


def test_a_stated_optimum_takes_the_place_of_the_search(quick):
    problem = sgbench.part((A, SIGNS), validation=0, optimum=0.125)
    results = quick(problems=problem, methods="SGFull", max_iter=3, reference=True)
    assert results.problems[["f_star", "f_star_trust"]].values.tolist() == [[0.125, "stated"]]
    assert results.runs["error"].item() == results.runs["loss"].item() - 0.125


def test_a_stated_optimum_that_a_run_undercuts_is_given_up(quick):
    results = quick(problems=sgbench.part((A, SIGNS), optimum=0.69), methods="SGFull", max_iter=3)
    assert "a run went below the stated optimum" in results.report("markdown")


def test_one_stated_optimum_is_refused_for_several_instances(quick):
    with pytest.raises(sgbench.InputError, match="split_seed=each makes several"):
        quick(problems="synthetic[optimum=0.3,split_seed=each]", methods="SGFull")
