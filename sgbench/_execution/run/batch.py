"""The updates of a block in NumPy. Their requests are noted as they come, and counted afterwards."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sgbench._definitions.contracts import Problem, Rows, Vector
from sgbench._execution.run.regularisation import regulariser_of
from sgbench._execution.run.rowwise import gradient_lines, ridge_penalty, terms_of

S = TypeVar("S")


class Batch:
    """The problem on the batch B of one update in `Objective.updates`. Requests cost what they cost there.

    The attribute `l2` is the λ of the penalty λ‖x‖², which slopes leave out: ∇f_B(x) is
    `batch.mean(batch.slopes(x)) + 2 * batch.l2 * x`. With a free intercept it is a vector, which has a λ_i
    for each coordinate and ends with 0.
    """

    def __init__(self, problem: Problem, batches: Rows, log: list[int]) -> None:
        self._problem = problem
        self._batches = batches
        self._size: int = batches.shape[1]
        # The entries of `Requests`.
        self._log = log
        self._terms = terms_of(problem, batches)
        self._regulariser = regulariser_of(problem)
        self._number = 0
        self.l2 = self._terms.l2 if self._terms else 0.0
        # NumPy converts a Python number anew for each operation.
        self._ridge: Vector = np.array(2 * self.l2)
        self._divisor: Vector = np.array(float(self._size))

    @property
    def rows(self) -> Rows:
        """The row numbers of B."""
        rows: Rows = self._batches[self._number]
        return rows

    def value(self, x: Vector) -> float:
        """f_B(x)."""
        self._log += hash(x.tobytes()), 4 * self._number
        if self._terms is None:
            return self._problem.value(_frozen(x), self.rows)
        losses = self._terms.losses(self._number, x)
        return float(np.add.reduce(losses)) / self._size + ridge_penalty(self.l2, x)

    def gradient(self, x: Vector) -> Vector:
        """∇f_B(x), as a new array."""
        self._log += hash(x.tobytes()), 4 * self._number + 1
        if (terms := self._terms) is None:
            return self._problem.gradient(_frozen(x), self.rows)
        total = terms.total(self._number, terms.slopes(self._number, x))
        return (total if self._size == 1 else total / self._divisor) + self._ridge * x

    def slopes(self, x: Vector) -> Vector:
        """Each row's gradient in its shortest form, at the cost of a gradient.

        A slope is one number on a linear model, and one for each class on `multinomial`. On a problem
        without `batch_terms` it is the whole gradient, and `l2` is 0.
        """
        self._log += hash(x.tobytes()), 4 * self._number + 1
        if self._terms is None:
            return gradient_lines(self._problem, _frozen(x), self.rows)
        return self._terms.slopes(self._number, x).copy()

    def mean(self, slopes: Vector) -> Vector:
        """The mean of the vectors that `slopes`, one a row, stand for. It is linear in them."""
        total: Vector = slopes.sum(axis=0) if self._terms is None else self._terms.total(self._number, slopes)
        return total / self._divisor

    def prox(self, x: Vector, step: float) -> Vector:
        """The same as `Objective.prox`."""
        return x if self._regulariser is None else self._regulariser.prox(x, step)

    def _run_updates(self, update: Callable[..., S], state: S, constants: tuple[object, ...]) -> S:
        for number in range(len(self._batches)):
            self._number = number
            state = update(self, state, *constants)
            if state is None:
                raise TypeError("an update must return its new state, not None")
        return state


def _frozen(x: Vector) -> Vector:
    return np.frombuffer(np.asarray(x, np.float64).tobytes())
