"""Answers that tell a sample's rows apart: by a problem's own means, or else by its required members."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from sgbench._definitions.contracts import Problem, Rows, Terms, Vector
from sgbench._definitions.weighted import Sample, Weighted

T = TypeVar("T", float, Vector)


def terms_of(problem: Problem, batches: Rows) -> Terms | None:
    batch_terms = getattr(problem, "batch_terms", None)
    return batch_terms(batches) if batch_terms else None


def ridge_penalty(l2: float | Vector, x: Vector) -> float:
    """λ‖x‖², or Σ λ_i x_i²."""
    return float(x.dot(l2 * x) if isinstance(l2, np.ndarray) else l2 * x.dot(x))


def value_on(problem: Problem, x: Vector, sample: Sample) -> float:
    if isinstance(sample, Weighted) and (terms := terms_of(problem, sample.rows[None])):
        return float(sample.weights @ (terms.losses(0, x) + ridge_penalty(terms.l2, x))) / len(sample)
    return mean_on(partial(problem.value, x), sample)


def gradient_on(problem: Problem, x: Vector, sample: Sample) -> Vector:
    if isinstance(sample, Weighted) and (terms := terms_of(problem, sample.rows[None])):
        total = terms.total(0, (terms.slopes(0, x).T * sample.weights).T)
        return total / len(sample) + 2 * terms.l2 * float(sample.weights.mean()) * x
    return mean_on(partial(problem.gradient, x), sample)


def mean_on(mean_of: Callable[[Rows], T], sample: Sample) -> T:
    """From plain means over different rows: one for all the rows that have the same weight in sum."""
    if not isinstance(sample, Weighted):
        return mean_of(sample)
    rows, places = np.unique(sample.rows, return_inverse=True)
    shares = np.bincount(places, sample.weights) / len(sample)
    order = np.argsort(shares, kind="stable")
    levels, firsts = np.unique(shares[order], return_index=True)
    groups = np.split(rows[order], firsts[1:])
    parts = (mean_of(group) * float(share * len(group)) for share, group in zip(levels, groups, strict=True))
    return sum(parts, next(parts))


def gradient_lines(problem: Problem, x: Vector, rows: Rows) -> Vector:
    """∇f_j(x) for each of the rows, which may repeat."""
    if len(rows) and (at_once := getattr(problem, "row_gradients", None)):
        lines: Vector = at_once(x, rows)
        return lines
    return np.array([problem.gradient(x, row) for row in rows[:, None]]).reshape(len(rows), len(x))


class RowGradients:
    """A line for each row of a sample. They are worked out when read, so a slice takes little memory."""

    def __init__(self, problem: Problem, x: Vector, sample: Sample) -> None:
        self._problem = problem
        self._x = x
        self._sample = sample

    def __len__(self) -> int:
        return len(self._sample)

    def __getitem__(self, index: int | slice | Rows) -> Vector:
        rows = np.asarray(self._sample)[index]
        lines = gradient_lines(self._problem, self._x, rows.reshape(-1))
        if isinstance(self._sample, Weighted):
            lines = lines * self._sample.weights[index].reshape(-1, 1)
        return lines.reshape(*rows.shape, len(self._x))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Vector:
        return np.asarray(self[:], dtype)
