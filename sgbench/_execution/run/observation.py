"""Measurements of a run that are neither counted nor timed. They share no cache with the method."""

import math
from collections.abc import Sequence

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.regularisation import penalty, regulariser_of, stationarity
from sgbench._execution.run.rowwise import gradient_on, value_on


def values_on_all_rows(problem: Problem | None, xs: Sequence[Vector]) -> list[float]:
    """f + h at each x."""
    if problem is None or not xs:
        return [math.nan] * len(xs)
    if len(xs) > 1 and (at_once := getattr(problem, "values", None)):
        values = [float(value) for value in at_once(np.array(xs))]
    else:
        values = [problem.value(x, np.arange(problem.size)) for x in xs]
    h = regulariser_of(problem)
    return values if h is None else [value + penalty(h, x) for value, x in zip(values, xs, strict=True)]


class SamplingErrors:
    """‖∇f(x_k)‖, and the theory's ν_k and η_k, each the larger of its values at x_k and x_{k+1}."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._all = np.arange(problem.size)
        self._open_sample: Sample | None = None
        self._rows: list[list[float]] = []

    def observe(self, x: Vector, sample: Sample | None, has_row: bool) -> None:
        if not has_row and self._open_sample is None:
            return
        full, gradient = self._measure(x, self._all)
        if self._open_sample is not None:
            row = self._rows[-1]
            row[1:] = np.maximum(row[1:], self._errors(x, self._open_sample, full))
        self._open_sample = sample if has_row else None
        if has_row:
            norm = stationarity(regulariser_of(self._problem), x, gradient)
            self._rows.append([norm, *self._errors(x, sample, full)])

    def columns(self, length: int) -> dict[str, Vector]:
        table = np.full((length, 3), math.nan)
        table[: len(self._rows)] = np.reshape(self._rows, (-1, 3))
        return dict(zip(("full_grad_norm", "nu", "eta"), table.T.copy(), strict=True))

    def _errors(self, x: Vector, sample: Sample | None, full: Vector) -> Vector:
        if sample is None:
            return np.full(2, math.nan)
        is_full = len(sample) == len(self._all) and not isinstance(sample, Weighted)
        return np.zeros(2) if is_full else np.abs(self._measure(x, sample)[0] - full)

    def _measure(self, x: Vector, sample: Sample) -> tuple[Vector, Vector]:
        """f_S with ‖∇f_S‖², and ∇f_S."""
        gradient = gradient_on(self._problem, x, sample)
        return np.array([value_on(self._problem, x, sample), gradient @ gradient]), gradient
