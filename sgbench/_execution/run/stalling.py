"""Whether a point is stationary to the level of rounding, where no method can move any further."""

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._execution.run.regularisation import penalty, regulariser_of

_ROUNDING = 1e-14
_PROBE = 1e-6


def is_stationary_to_rounding(problem: Problem, x: Vector) -> bool:
    """Whether the best gradient step would be lost in the rounding of the loss, or in that of x."""
    rows, h = np.arange(problem.size), regulariser_of(problem)
    gradient = problem.gradient(x, rows)
    if not gradient.any():
        return True
    length = _PROBE * (1 + np.linalg.norm(x))
    nearby = x - length * gradient / np.linalg.norm(gradient)
    curvature = float(np.linalg.norm(problem.gradient(nearby, rows) - gradient) / length)
    if not 0 < curvature < np.inf:
        return False
    moved = x - gradient / curvature
    step = x - (moved if h is None else h.prox(moved, 1 / curvature))
    loss = problem.value(x, rows) + penalty(h, x)
    decrease = curvature * (step @ step) / 2
    return bool(decrease <= _ROUNDING * abs(loss) or np.linalg.norm(step) <= _ROUNDING * np.linalg.norm(x))
