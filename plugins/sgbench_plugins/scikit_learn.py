"""scikit-learn's solvers as a method, and the recognition of a problem as one of their objectives."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np

from sgbench import Problem, Vector

Solver = Literal[
    "auto", "lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga", "cd", "lsqr", "sparse_cg"
]
# Only the number of iterations may end a call, but liblinear refuses a tolerance of 0.
_TOLERANCE = 1e-15
# liblinear sets dual variables aside, and looks at them again only once the others meet its tolerance.
_DUAL_TOLERANCE = 1e-6
_LOSSES: dict[str, Callable[[Vector, Any], Vector]] = {
    "logistic": lambda z, b: np.logaddexp(0, -b * z),
    "squared_hinge": lambda z, b: np.maximum(1 - b * z, 0) ** 2,
    "hinge": lambda z, b: np.maximum(1 - b * z, 0),
    "least_squares": lambda z, b: (z - b) ** 2 / 2,
}
# The sizes of the random points at which a problem is compared with those formulas. A large one shows a bound
# on x, or the linear part of Huber's loss.
_SCALES = (1e-2, 1.0, 1e6)
_SAME_VALUE = 1e-9


@dataclass
class Sklearn:
    """A solver of scikit-learn, on the problem's own objective, as in `Sklearn[solver=saga]`.

    It uses the problem's λ, `regulariser=l1`, `weights` and `intercept=free`. Before any run it checks that
    scikit-learn's objective has the problem's values, and calls the solver once. If either fails, the problem
    is refused. It needs sgbench's extra `sklearn`.

    The loss `logistic` goes to LogisticRegression. `solver` is then lbfgs, newton-cg, newton-cholesky, sag,
    saga or liblinear; with l1 it must be saga or liblinear. `auto` means lbfgs, or saga with l1. The problem
    `multinomial`, with three classes or more, takes the same solvers but liblinear.

    The losses `hinge` and `squared_hinge` go to LinearSVC, whose only solver is liblinear. liblinear takes λ
    or l1 but not both, and no free intercept.

    The loss `least_squares` goes to ElasticNet with cd, which `auto` means and l1 needs. With lsqr,
    sparse_cg, sag or saga it goes to Ridge.

    scikit-learn gets a dense array where sgbench stores all the columns dense, and otherwise a CSR matrix.
    Its tolerance is 10⁻¹⁵, or 10⁻⁶ for `hinge`, whose dual solver stalls below that. sgbench calls it afresh
    with more and more iterations. Its work cannot be counted, so it is ranked by seconds alone.
    """

    solver: Solver = "auto"

    proximal = True

    def __post_init__(self) -> None:
        self._objective: LinearObjective | None = None

    def validate(self, problem: Problem) -> None:
        """Try one iteration, since scikit-learn knows best which penalties and data each solver takes."""
        if find_spec("sklearn") is None:
            raise ValueError("scikit-learn is not installed: install sgbench with its extra [sklearn]")
        self._solution(LinearObjective.of(problem), 1, 0)

    def fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        """x after `effort` iterations. The first call is not timed, so it converts the data."""
        self._objective = self._objective or LinearObjective.of(problem)
        return self._solution(self._objective, effort, int(rng.integers(2**31)))

    def _solution(self, objective: LinearObjective, effort: int, seed: int) -> Vector:
        estimator = _estimator(
            objective,
            self.solver,
            fit_intercept=objective.free_intercept,
            max_iter=effort,
            tol=_DUAL_TOLERANCE if objective.loss == "hinge" else _TOLERANCE,
            random_state=seed,
        )
        # It would warn that it has not converged, or that another solver suits the problem better.
        with warnings.catch_warnings(action="ignore"):
            estimator.fit(objective.features, objective.labels, sample_weight=objective.weights)
        w = np.ravel(estimator.coef_.T)
        return np.append(w, estimator.intercept_) if objective.free_intercept else w


def _estimator(objective: LinearObjective, solver: str, **options: object) -> Any:
    models = import_module("sklearn.linear_model")
    size, loss = len(objective.labels), objective.loss
    # Their penalty is strength · (l1_ratio ‖w‖₁ + (1 − l1_ratio) ‖w‖² / 2), beside the mean loss.
    strength = objective.l1 + 2 * objective.l2
    l1_ratio = objective.l1 / strength if strength else 0.0
    c = 1 / (size * strength) if strength else math.inf

    if loss == "least_squares":
        if solver in ("auto", "cd"):
            return models.ElasticNet(alpha=strength, l1_ratio=l1_ratio, **options)
        if objective.l1 or solver == "lbfgs":
            raise ValueError(
                f"scikit-learn's {solver} does not solve this least-squares problem: try solver=cd"
            )
        return models.Ridge(alpha=size * strength, solver=solver, **options)

    is_svm = loss in ("hinge", "squared_hinge")
    if is_svm and solver not in ("auto", "liblinear"):
        raise ValueError(f"scikit-learn solves the loss {loss} with solver=liblinear alone")
    if is_svm or solver == "liblinear":
        _require_for_liblinear(objective)
    if is_svm:
        penalty = "l1" if objective.l1 else "l2"
        svm = import_module("sklearn.svm")
        return svm.LinearSVC(C=c, loss=loss, penalty=penalty, dual=loss == "hinge", **options)

    if loss == "softmax" and len(np.unique(objective.labels)) <= max(2, objective.labels.max()):
        raise ValueError("scikit-learn's multinomial model needs three classes or more, each with a row")
    if solver == "auto":
        solver = "saga" if objective.l1 else "lbfgs"
    return models.LogisticRegression(C=c, l1_ratio=l1_ratio, solver=solver, **options)


def _require_for_liblinear(objective: LinearObjective) -> None:
    if objective.free_intercept:
        raise ValueError("liblinear penalises the intercept, so it cannot solve a problem with a free one")
    if bool(objective.l1) == bool(objective.l2):
        raise ValueError("liblinear needs exactly one penalty: l2 above 0, or regulariser=l1 with l2=0")


@dataclass(frozen=True)
class LinearObjective:
    """The mean of weights_j · loss(features_j · w + c, labels_j), plus l2 ‖w‖² + l1 ‖w‖₁.

    x is w, followed by c where the intercept is free. Under the loss `softmax`, w has a column a class.
    """

    features: Any
    labels: Vector
    weights: Vector | None
    loss: str
    l2: float
    l1: float
    free_intercept: bool

    @classmethod
    def of(cls, problem: Any) -> LinearObjective:
        """Recognise the objective by the problem's values, since a plugin may take a built-in's name."""
        if any(getattr(problem, name, None) is None for name in ("features", "labels", "l2")):
            raise ValueError("the problem is not a linear model with features, labels and l2")
        features = problem.features.matrix() if hasattr(problem.features, "matrix") else problem.features
        classes = problem.dimension // features.shape[1]
        is_free = bool(getattr(problem, "free_intercept", False))
        features = features[:, :-1] if is_free else features
        if isinstance(features, np.ndarray):
            features = np.ascontiguousarray(features)
        rng = np.random.default_rng(0)
        points = [scale * rng.standard_normal(problem.dimension) for scale in _SCALES]
        l1 = _l1_strength(getattr(problem, "regulariser", None), points, features.shape[1] * classes)
        values = [problem.value(x, np.arange(problem.size)) for x in points]
        weights = getattr(problem, "weights", None)
        for loss in _LOSSES if classes == 1 else ["softmax"]:
            objective = cls(features, problem.labels, weights, loss, problem.l2, l1, is_free)
            if np.allclose([objective._smooth_part(x) for x in points], values, rtol=_SAME_VALUE, atol=0):
                return objective
        raise ValueError(f"the problem's loss is none of {', '.join(_LOSSES)} and that of `multinomial`")

    def _smooth_part(self, x: Vector) -> float:
        width = self.features.shape[1]
        # A row for each feature and for a free intercept, and a column for each class.
        table = x.reshape(width + 1 if self.free_intercept else width, -1)
        scores = self.features @ table[:width] + table[width:].sum(axis=0)
        if self.loss == "softmax":
            losses = np.logaddexp.reduce(scores, axis=1) - scores[np.arange(len(scores)), self.labels]
        else:
            losses = _LOSSES[self.loss](scores[:, 0], self.labels)
        weighted = losses if self.weights is None else self.weights * losses
        return float(weighted.mean() + self.l2 * np.square(table[:width]).sum())


def _l1_strength(regulariser: Any, points: list[Vector], penalised: int) -> float:
    """The constant ratio of the regulariser to ‖w‖₁, where w is the first `penalised` entries of x."""
    if regulariser is None:
        return 0.0
    ratios = np.array([regulariser.penalty(x) / np.abs(x[:penalised]).sum() for x in points])
    if not np.isfinite(ratios).all() or not np.allclose(ratios, ratios[0], rtol=_SAME_VALUE, atol=0):
        raise ValueError("the problem's regulariser is not l1")
    return float(ratios[0])
