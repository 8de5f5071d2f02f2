"""The problem as a method sees it: every request passes the ledger."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar, TypeVarTuple, overload

import numpy as np

from sgbench._definitions.contracts import Problem, Rows, Vector
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.batch import Batch
from sgbench._execution.run.blocks import Blocks
from sgbench._execution.run.meter import Meter
from sgbench._execution.run.regularisation import penalty, regulariser_of
from sgbench._execution.run.rowwise import RowGradients
from sgbench._execution.run.visited_points import VisitedPoint

S = TypeVar("S")
Constants = TypeVarTuple("Constants")


class Objective:
    """The problem as a method sees it. sgbench counts the cost of every request.

    `rows` are different row numbers, or a `Weighted`. Left out, they are all N. Values and derivatives are
    those of f, without any regulariser h. Attributes:

    - `size`, `dimension`: N, and the length of x.
    - `labels`: one for each row, or None.
    - `regularised`: whether there is a regulariser.
    - `shapes`: the problem's attribute of that name, or None. A PyTorch network has its parameters' shapes
      there.
    """

    def __init__(self, problem: Problem, _meter: Meter | None = None) -> None:
        self.size = problem.size
        self.dimension = problem.dimension
        self.labels = _read_only(getattr(problem, "labels", None))
        self.shapes = getattr(problem, "shapes", None)
        self._regulariser = regulariser_of(problem)
        self.regularised = self._regulariser is not None
        self._meter = _meter or Meter(problem)
        self._blocks = Blocks(self._meter)

    @cached_property
    def smoothness(self) -> Vector | None:
        """L_j, the Lipschitz constant of ∇f_j, for each row; None where the problem does not know them."""
        return _read_only(getattr(self._meter.problem, "smoothness", None))

    def value(self, x: Vector, rows: Sample | None = None) -> float:
        """The mean of f_j(x) over the rows. Each request costs its rows."""
        meter = self._meter
        return meter.value(meter.points.of(x), meter.samples.intern(rows))

    def gradient(self, x: Vector, rows: Sample | None = None) -> Vector:
        """The mean of ∇f_j(x) over the rows, as a new array.

        A row costs once at one x, for as long as the method holds that array.
        """
        meter = self._meter
        return meter.gradient(meter.points.of(x), meter.samples.intern(rows))

    def row_gradients(self, x: Vector, rows: Sample | None = None) -> RowGradients:
        """∇f_j(x) for each row, times its weight, at the cost of `gradient`.

        `np.asarray` of the result has a line for each row. An index or a slice works out only those lines.
        """
        meter = self._meter
        return meter.row_gradients(meter.points.of(x), meter.samples.intern(rows))

    def hessian_product(self, x: Vector, v: Vector, rows: Sample | None = None) -> Vector:
        """The mean of ∇²f_j(x) v over the rows, as a new array.

        Each request costs its rows. A method that uses it sets `needs = ["hessian_product"]`.
        """
        meter = self._meter
        return meter.hessian_product(meter.points.of(x), np.asarray(v, float), meter.samples.intern(rows))

    def prox(self, x: Vector, step: float) -> Vector:
        """The u that minimises h(u) + ‖u − x‖² / (2 · step). Without a regulariser, x itself."""
        return x if self._regulariser is None else self._regulariser.prox(x, step)

    def penalty(self, x: Vector) -> float:
        """h(x), or 0 without a regulariser."""
        return penalty(self._regulariser, x)

    @overload
    def sample(self, rows: Rows | None = None) -> Rows: ...
    @overload
    def sample(self, rows: Weighted) -> Weighted: ...
    def sample(self, rows: Sample | None = None) -> Sample:
        """The rows, checked and read-only. Requests with the result skip the check."""
        return self._meter.samples.intern(rows)

    def line(self, x: Vector, direction: Vector, rows: Sample | None, value: float, gradient: Vector) -> Line:
        """The `Line` of f over the rows along x + α·direction, given the value and the gradient at x."""
        return Line(self, x, direction, self.sample(rows), value, gradient)

    def batches(self, rng: np.random.Generator, count: int, size: int) -> Rows:
        """A matrix of `count` independent batches, each of `size` different rows, or of all N."""
        if count < 0 or size < 1:
            raise ValueError(f"cannot draw {count} batches of {size} rows")
        return self._meter.samples.draw(rng, count, min(size, self.size))

    def updates(
        self, update: Callable[[Batch, S, *Constants], S], batches: Rows, state: S, *constants: *Constants
    ) -> S:
        """The state after `state = update(batch, state, *constants)` for each line of `batches`.

        The counts are those of the same requests made one by one, in a fraction of the time.
        """
        return self._blocks.run(update, self._meter.samples.batches(batches), state, constants)


def _read_only(array: Vector | None) -> Vector | None:
    return None if array is None else np.broadcast_to(array, np.shape(array))


class Line:
    """A function for a line search: φ(α) = f_S(x + αd), over the sample S along the direction d.

    `start_value` is φ(0) and `start_slope` is φ′(0), and both are already paid for. Trials are counted as
    any request is, but a linear model answers them without a matrix product.
    """

    def __init__(
        self, f: Objective, x: Vector, direction: Vector, sample: Sample, value: float, gradient: Vector
    ) -> None:
        self.start_value = value
        self.start_slope = float(gradient.dot(direction))
        self._meter = f._meter  # noqa: SLF001 (methods must not see it, so it has no public name)
        self._sample = sample
        self._start = self._meter.points.of(x)
        self._direction = direction.astype(float)
        self._move = (
            None if isinstance(sample, Weighted) else self._start.point.along(self._direction, sample)
        )
        self._trials: dict[float, VisitedPoint] = {}

    def value(self, alpha: float) -> float:
        """φ(α), at the cost of a value."""
        return self._meter.value(self._visited(alpha), self._sample)

    def slope(self, alpha: float) -> float:
        """φ′(α), at the cost of a gradient."""
        return float(self._meter.gradient(self._visited(alpha), self._sample).dot(self._direction))

    def point(self, alpha: float) -> Vector:
        """x + αd, as a new array."""
        x = self._visited(alpha).x.copy()
        self._meter.points.of(x)
        return x

    def _visited(self, alpha: float) -> VisitedPoint:
        visited = self._trials.get(alpha)
        if visited is None:
            x = self._start.x + alpha * self._direction
            visited = self._trials[alpha] = self._meter.points.of(
                x, partial(self._move, alpha) if self._move else None
            )
        return visited
