"""scikit-learn's solvers of the problem's own objective."""

import math
import warnings
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np

from sgbench import Problem, Vector
from sgbench_plugins.linear_objective import LinearObjective

Solver = Literal[
    "auto", "lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga", "cd", "lsqr", "sparse_cg"
]
# Only the effort may end a call, and liblinear refuses a tolerance of 0.
_TOLERANCE = 1e-15
# liblinear sets dual variables aside, and looks at them again only once the others meet its tolerance.
_DUAL_TOLERANCE = 1e-6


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
        """scikit-learn itself knows best which penalties and data each solver takes."""
        if find_spec("sklearn") is None:
            raise ValueError("scikit-learn is not installed: install sgbench with its extra [sklearn]")
        self._solution(LinearObjective.of(problem), 1, 0)

    def fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        # The first call is off the clock.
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
