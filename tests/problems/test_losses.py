import math

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.svm import LinearSVC

import sgbench
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import (
    Hinge,
    Huber,
    LeastSquares,
    Logistic,
    Sigmoid,
    SigmoidLeastSquares,
    SquaredHinge,
)


@pytest.mark.parametrize(
    ("loss", "z", "b", "value", "derivative"),
    [
        (Logistic, math.log(3), 1, math.log(4 / 3), -1 / 4),
        (Logistic, 1e4, -1, 1e4, 1),
        (SquaredHinge, 0.5, -1, 2.25, 3),
        (SquaredHinge, 1.5, 1, 0, 0),
        (LeastSquares, 1, 3.5, 3.125, -2.5),
        (Hinge, 0.5, -1, 1.5, 1),
        (Hinge, 1, 1, 0, 0),
        (Huber, 1, 1.5, 0.125, -0.5),
        (Huber, 1, -2, 2.5, 1),
        (SigmoidLeastSquares, math.log(3), 1, 1 / 16, -3 / 32),
        (SigmoidLeastSquares, math.log(3), -1, 9 / 16, 9 / 32),
        (Sigmoid, math.log(2), 1, 1 - 3 / 5, -16 / 25),
        (Sigmoid, math.log(2), -1, 1 + 3 / 5, 16 / 25),
        (Sigmoid, 30, 1, 2 * math.exp(-60), -4 * math.exp(-60)),
    ],
)
def test_a_loss_has_its_closed_form(loss, z, b, value, derivative):
    z, b = np.array([z], float), np.array([b], float)
    assert loss().value(z, b) == pytest.approx(value, rel=1e-13, abs=0)
    assert loss().derivative(z, b) == pytest.approx(derivative, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "loss", [Logistic, SquaredHinge, LeastSquares, Sigmoid, Hinge, Huber, SigmoidLeastSquares]
)
def test_extreme_scores_do_not_overflow(loss):
    z, b = np.array([-1e100, -800, 800, 1e100]), np.ones(4)
    with np.errstate(over="raise", invalid="raise"):
        assert np.isfinite([loss().value(z, b), loss().derivative(z, b)]).all()


@pytest.mark.parametrize("shape", [(5,), (2001,), (7, 200), (300, 64)])
@pytest.mark.parametrize(("margin", "spread"), [(0, 2), (4, 1), (30, 1), (-60, 5), (0, 1e3)])
def test_summed_logistic_losses_keep_their_digits(shape, margin, spread):
    rng = np.random.default_rng(0)
    margins = rng.normal(margin, spread, shape)
    b = rng.choice([-1.0, 1.0], (shape[0], *[1] * (len(shape) - 1)))
    exact = np.apply_along_axis(math.fsum, 0, np.logaddexp(0, -margins))
    with np.errstate(over="raise"):
        assert Logistic().summed_value(margins * b, b) == pytest.approx(exact, rel=1e-13, abs=0)


class DoubledHeir(Logistic):
    def value(self, z, b):
        return 2 * Logistic().value(z, b)

    def derivative(self, z, b):
        return 2 * Logistic().derivative(z, b)


class DoubledWrapper:
    value, derivative = DoubledHeir.value, DoubledHeir.derivative

    def __getattr__(self, name):
        return getattr(Logistic(), name)


@pytest.mark.parametrize("loss", [DoubledHeir, DoubledWrapper])
def test_a_changed_loss_is_not_summed_as_the_one_it_builds_on(loss, quick):
    model, x = LinearModel(np.ones((2000, 1)), np.ones(2000), loss(), 0.0), np.zeros(1)
    assert model.evaluator()(x).value(np.arange(2000)) == pytest.approx(math.log(4))
    assert model.values(np.array([x, x])) == pytest.approx(math.log(4))

    problem = sgbench.part((np.ones((2000, 1)), np.resize([1, -1], 2000)), loss=loss, validation=0, l2=0)
    start = quick(problems=problem, methods="SGFull", max_iter=1)
    (x,) = start.iterates()
    assert start.runs.loss[0] == pytest.approx(math.log(2 + 2 * math.cosh(x[0])))


@pytest.mark.parametrize(
    ("loss", "prepare", "estimator"),
    [
        # With λ = 1/N, N·f is Σ loss + ‖x‖²: twice the objective at C = ½, and half that at alpha = 2.
        ("squared_hinge", np.sign, LinearSVC(C=0.5, fit_intercept=False, dual=False, tol=1e-12)),
        ("least_squares", np.asarray, Ridge(alpha=2, fit_intercept=False)),
    ],
)
def test_the_minimiser_is_scikit_learns(tmp_path, loss, prepare, estimator):
    rng = np.random.default_rng(1)
    features = rng.standard_normal((80, 4))
    labels = prepare(features @ [1, -2, 0, 3] + rng.standard_normal(80))
    results = sgbench.matrix(
        problems=sgbench.part((features, labels), loss=loss, validation=0),
        methods="SGFull",
        stop="gradient[tol=1e-9]",
        output=tmp_path,
        debug=True,
    )
    (x,) = results.iterates()
    assert x == pytest.approx(estimator.fit(features, labels).coef_.ravel(), abs=1e-6)
