"""Which of the objectives that libraries solve a problem is, as its values show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sgbench import Vector

_LOSSES: dict[str, Callable[[Vector, Any], Vector]] = {
    "logistic": lambda z, b: np.logaddexp(0, -b * z),
    "squared_hinge": lambda z, b: np.maximum(1 - b * z, 0) ** 2,
    "hinge": lambda z, b: np.maximum(1 - b * z, 0),
    "least_squares": lambda z, b: (z - b) ** 2 / 2,
}
# Far out too, where a bound on x or the linear part of Huber's loss shows.
_SCALES = (1e-2, 1.0, 1e6)
_TOLERANCE = 1e-9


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
    def of(cls, problem: Any) -> "LinearObjective":
        """Names prove nothing, since a plugin may take one. So the formula must give the problem's values."""
        if any(getattr(problem, name, None) is None for name in ("features", "labels", "l2")):
            raise ValueError("the problem is no linear model with features, labels and l2")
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
            if np.allclose([objective._smooth_part(x) for x in points], values, rtol=_TOLERANCE, atol=0):
                return objective
        raise ValueError(f"the problem's loss is none of {', '.join(_LOSSES)} and that of `multinomial`")

    def _smooth_part(self, x: Vector) -> float:
        width = self.features.shape[1]
        table = x.reshape(width + self.free_intercept, -1)
        scores = self.features @ table[:width] + table[width:].sum(axis=0)
        if self.loss == "softmax":
            losses = np.logaddexp.reduce(scores, axis=1) - scores[np.arange(len(scores)), self.labels]
        else:
            losses = _LOSSES[self.loss](scores[:, 0], self.labels)
        weighted = losses if self.weights is None else self.weights * losses
        return float(weighted.mean() + self.l2 * np.square(table[:width]).sum())


def _l1_strength(regulariser: Any, points: list[Vector], penalised: int) -> float:
    if regulariser is None:
        return 0.0
    ratios = np.array([regulariser.penalty(x) / np.abs(x[:penalised]).sum() for x in points])
    if not np.isfinite(ratios).all() or not np.allclose(ratios, ratios[0], rtol=_TOLERANCE, atol=0):
        raise ValueError("the problem's regulariser is not l1")
    return float(ratios[0])
