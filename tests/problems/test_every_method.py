"""Each built-in method on a model with weights and a free intercept, against a plain statement of it."""

import numpy as np
import pytest
from scipy.special import expit, huber
from sklearn.linear_model import LogisticRegression

import sgbench
import sgbench_plugins

RANDOM = np.random.default_rng(0)
N, L2 = 40, 0.05
A = RANDOM.normal(size=(N, 3))
B = np.sign(A @ [1, -1, 0] + 0.7 + RANDOM.normal(size=N))
W = RANDOM.uniform(0.2, 3, N)
STATED = {"validation": 0, "l2": L2, "weights": W, "intercept": "free", "test": (A[:9], B[:9])}
# Sklearn takes the data, and SAGA keeps another table on a linear model. Both are held to the minimiser.
METHODS = [name for name in sgbench_plugins.sgbench_methods() if name not in ("SAGA", "Sklearn")]
PROXIMAL = ["SGD", "SVRG", "SVRG_BB", "L_SVRG", "SPG", "ScaledLBFGS"]
NEED_SMOOTHNESS = ["L_SVRG", "SAGA", "SARAH", "NewtonCG"]
# Of the margin m = bz: the loss, its derivative, and the largest second derivative.
FORMULAS = {
    "logistic": (lambda m: np.logaddexp(0, -m), lambda m: -expit(-m), 0.25),
    "hinge": (lambda m: np.maximum(1 - m, 0), lambda m: -1.0 * (m < 1), None),
    "huber": (lambda m: huber(1, m - 1), lambda m: np.clip(m - 1, -1, 1), 1.0),
    "sigmoid_least_squares": (
        lambda m: expit(-m) ** 2,
        lambda m: -2 * expit(-m) ** 2 * expit(m),
        0.15405857012,
    ),
}


class Plain:
    """The formula alone, with none of the members that make a run fast."""

    size, dimension = N, 4
    rows = B[:, None] * np.column_stack([A, np.ones(N)])
    shares, l2s = W / W.mean(), np.array([L2, L2, L2, 0])

    def __init__(self, name: str, is_lasso: bool):
        self.loss, self.slope, bound = FORMULAS[name]
        self.smoothness = bound and bound * self.shares * np.sum(self.rows**2, axis=1) + 2 * L2
        self.regulariser = PlainL1() if is_lasso else None

    def value(self, x, j):
        return np.mean(self.shares[j] * self.loss(self.rows[j] @ x)) + x @ (self.l2s * x)

    def gradient(self, x, j):
        return (self.shares[j] * self.slope(self.rows[j] @ x)) @ self.rows[j] / len(j) + 2 * self.l2s * x

    def hessian_product(self, x, v, j):
        margins = self.rows[j] @ x
        # From the inside of Huber's quadratic part, whose ends count as within it.
        step = np.where(margins < 1, 1e-7, -1e-7)
        curvatures = (self.slope(margins + step) - self.slope(margins)) / step
        return (self.shares[j] * curvatures * (self.rows[j] @ v)) @ self.rows[j] / len(j) + 2 * self.l2s * v


class PlainL1:
    def penalty(self, x):
        return 0.05 * np.abs(x[:-1]).sum()

    def prox(self, x, step):
        return np.append(np.sign(x[:-1]) * np.maximum(np.abs(x[:-1]) - 0.05 * step, 0), x[-1])


def iterates(results):
    return dict(zip(results.runs["method"], results.iterates(), strict=True))


@pytest.mark.parametrize(
    ("loss", "h", "methods"),
    [
        ("logistic", None, METHODS),
        ("logistic", "l1[strength=0.05]", PROXIMAL),
        ("hinge", None, [name for name in METHODS if name not in NEED_SMOOTHNESS]),
        ("huber", None, METHODS),
        ("sigmoid_least_squares", None, METHODS),
    ],
)
def test_a_method_takes_the_steps_that_it_takes_on_the_plain_formula(quick, loss, h, methods):
    plain = sgbench.part(Plain, name=loss, is_lasso=bool(h))
    expected = iterates(quick(problems=plain, methods=methods, max_iter=4))
    model = sgbench.part((A, B), loss=loss, regulariser=h, **STATED)
    results = quick(problems=model, methods=methods, max_iter=4)
    for (method, x), test_loss in zip(iterates(results).items(), results.runs["test_loss"], strict=True):
        assert x[-1] and x == pytest.approx(expected[method], abs=1e-6), method
        assert test_loss == pytest.approx(FORMULAS[loss][0](Plain.rows[:9] @ x).mean())


def test_saga_and_the_librarys_solver_reach_scikit_learns_minimiser(quick):
    fitted = LogisticRegression(C=1 / (2 * L2 * N), solver="newton-cholesky", tol=1e-12)
    fitted.fit(A, B, sample_weight=W / W.mean())
    problem, methods = sgbench.part((A, B), **STATED), ["SAGA", "Sklearn[solver=lbfgs]"]
    results = quick(problems=problem, methods=methods, stop="error[tol=1e-12]", reference=True)
    for x in results.iterates():
        assert x == pytest.approx([*fitted.coef_[0], *fitted.intercept_], abs=1e-5)
    assert results.runs["test_accuracy"].tolist() == [fitted.score(A[:9], B[:9])] * 2


@pytest.mark.parametrize("method", NEED_SMOOTHNESS)
def test_a_method_that_needs_a_smooth_loss_refuses_the_hinge(quick, method):
    with pytest.raises(sgbench.InputError, match=r"needs (smoothness|hessian_product)"):
        quick(problems="synthetic[loss=hinge]", methods=method)
