"""What a regulariser h changes in a run: its start, its loss F = f + h, and its measure of stationarity."""

import math

import numpy as np

from sgbench._definitions.contracts import Problem, Regulariser, Vector


def regulariser_of(problem: Problem) -> Regulariser | None:
    return getattr(problem, "regulariser", None)


def penalty(h: Regulariser | None, x: Vector) -> float:
    if h is None:
        return 0.0
    return h.penalty(x) if np.isfinite(x).all() else math.nan


def stationarity(h: Regulariser | None, x: Vector, gradient: Vector) -> float:
    """‖x − prox_h(x − g)‖, which is ‖g‖ without a regulariser."""
    norm = math.sqrt(np.dot(gradient, gradient))
    # A projection would hide an infinite gradient.
    if h is None or not math.isfinite(norm + x.dot(x)):
        return norm
    return float(np.linalg.norm(x - h.prox(x - gradient, 1.0)))


def starting_point(problem: Problem, seed: int) -> Vector:
    """The problem's own start, or 0; moved to where h is finite."""
    start, h = getattr(problem, "start", None), regulariser_of(problem)
    # A stream of its own, so that the start shares no numbers with the method's samples.
    x: Vector = start(np.random.default_rng([seed, *b"start"])) if start else np.zeros(problem.dimension)
    return h.prox(x, 1.0) if h is not None and h.penalty(x) == math.inf else x
