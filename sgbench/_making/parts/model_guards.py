"""The guards of a problem, a loss and a regulariser. An optional member that is absent reads as None."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sgbench._making.parts.border import Border, Guard, read_only
from sgbench._vocabulary.contracts import LinearForm, Point, Rows, Terms, Vector
from sgbench._vocabulary.errors import PluginFault


class GuardedProblem(Guard):
    held_out_test = None
    """No part sees the test set. The host reads it as `_guarded_test`."""

    def value(self, x: Vector, rows: Rows) -> float:
        return self._border.number("value", self._border.call(self._part.value, x, rows))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        # A copy, since the problem may hand out one buffer again and again.
        return self._border.vector(
            "gradient", self._border.call(self._part.gradient, x, rows), x.shape
        ).copy()

    @cached_property
    def validation(self) -> GuardedProblem | None:
        validation = getattr(self._part, "validation", None)
        return None if validation is None else GuardedProblem(validation, self._border)

    @cached_property
    def _guarded_test(self) -> GuardedProblem | None:
        test = getattr(self._part, "held_out_test", None)
        return None if test is None else GuardedProblem(test, self._border)

    @cached_property
    def regulariser(self) -> GuardedRegulariser | None:
        h = getattr(self._part, "regulariser", None)
        # A problem may have a number or a plain function of that name for its own use.
        if not hasattr(h, "prox"):
            return None
        if not hasattr(h, "penalty"):
            raise PluginFault(f"{self._border.name}: its regulariser has prox(), but lacks penalty()")
        return h if isinstance(h, GuardedRegulariser) else GuardedRegulariser(h, self._border)

    @property
    def strong_convexity(self) -> float | None:
        # f* ≥ f(x) − ‖∇f(x)‖² / 2μ, which is all that it serves, does not hold for f + h.
        return None if self.regulariser else getattr(self._part, "strong_convexity", None)

    @property
    def duality_gap(self) -> Callable[[Vector], float] | None:
        if not callable(gap_at := self._offered("duality_gap", "value", "gradient")):
            return None
        return lambda x: self._border.number("duality_gap", self._border.call(gap_at, read_only(x)))

    @property
    def optimum_bounds(self) -> Callable[[float], Vector] | None:
        if not callable(bounds := self._offered("optimum_bounds", "value", "gradient")):
            return None
        border = self._border
        return lambda seconds: border.vector("optimum_bounds", np.array(border.call(bounds, seconds)), (2,))

    @property
    def smoothness(self) -> Vector | None:
        if (given := self._offered("smoothness", "value", "gradient")) is None:
            return None
        constants = np.asarray(given)
        is_valid = constants.shape == (self._part.size,) and constants.dtype.kind in "fiu"
        if not is_valid or not (np.isfinite(constants) & (constants >= 0)).all():
            raise PluginFault(
                f"{self._border.name}: smoothness must be a finite number, 0 or more, for each row"
            )
        return constants.astype(np.float64, copy=False)

    @property
    def start(self) -> Callable[[np.random.Generator], Vector] | None:
        if not callable(start := getattr(self._part, "start", None)):
            return None
        return lambda rng: self._border.vector(
            "start", self._border.call(start, rng), (self._part.dimension,)
        ).copy()

    @property
    def hessian_product(self) -> Callable[[Vector, Vector, Rows], Vector] | None:
        if not callable(product := self._offered("hessian_product", "value", "gradient")):
            return None
        border = self._border
        return lambda x, v, rows: border.vector(
            "hessian_product", border.call(product, x, read_only(v), rows), x.shape
        ).copy()

    @property
    def row_gradients(self) -> Callable[[Vector, Rows], Vector] | None:
        if not callable(lines := self._offered("row_gradients", "value", "gradient")):
            return None
        border = self._border
        return lambda x, rows: border.vector(
            "row_gradients", border.call(lines, x, rows), (len(rows), len(x))
        ).copy()

    @property
    def batch_terms(self) -> Callable[[Rows], Terms] | None:
        if not callable(terms := self._offered("batch_terms", "value", "gradient")):
            return None
        border, dimension = self._border, self._part.dimension
        return lambda batches: _Terms(border.call(terms, batches), border, batches.shape[1], dimension)

    @property
    def linear_form(self) -> Callable[[], LinearForm] | None:
        if not callable(form := self._offered("linear_form", "value", "gradient", "batch_terms")):
            return None
        return lambda: self._checked_form(self._border.call(form))

    def _checked_form(self, form: object) -> LinearForm:
        """Compiled code reads these arrays without checks of its own."""
        size, dimension = self._part.size, self._part.dimension
        if not isinstance(form, LinearForm) or not self._border.call(_fits, form, size, dimension):
            raise self._border.fault("linear_form", form, f"a LinearForm of {size} × {dimension}")
        return form

    @property
    def evaluator(self) -> Callable[[], Callable[[Vector], Point]] | None:
        return self._evaluator if self._offered("evaluator", "value", "gradient") else None

    @property
    def values(self) -> Callable[[Vector], Vector] | None:
        return values if callable(values := self._offered("values", "value")) else None

    def _evaluator(self) -> Callable[[Vector], Point]:
        point_at = self._border.call(self._part.evaluator)
        return lambda x: _Point(self._border.call(point_at, x), self._border, x.shape)


def _fits(form: LinearForm, size: int, dimension: int) -> bool:
    dense_columns, starts, columns = indices = form.dense_columns, form.starts, form.columns
    shapes = form.dense.shape, starts.shape, form.values.shape, form.labels.shape
    return (
        all(array.ndim == 1 and array.dtype.kind in "iu" and array.min(initial=0) >= 0 for array in indices)
        and shapes == ((size, len(dense_columns)), (size + 1,), columns.shape, (size,))
        and max(dense_columns.max(initial=0), columns.max(initial=0)) < dimension
        and np.shape(form.l2) in ((), (dimension,))
        and (form.weights is None or form.weights.shape == (size,))
        and starts[-1] <= len(columns)
        and bool((starts[1:] >= starts[:-1]).all() and (dense_columns[1:] > dense_columns[:-1]).all())
    )


class _Point:
    __slots__ = ("_border", "_point", "_shape")

    def __init__(self, point: Point, border: Border, shape: tuple[int, ...]) -> None:
        self._point = point
        self._border = border
        self._shape = shape

    def value(self, rows: Rows) -> float:
        return self._border.number("value", self._border.call(self._point.value, rows))

    def gradient(self, rows: Rows) -> Vector:
        return self._border.vector("gradient", self._border.call(self._point.gradient, rows), self._shape)

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], Point]:
        border, move = self._border, self._border.call(self._point.along, direction, rows)
        return lambda alpha, x: _Point(border.call(move, alpha, x), border, x.shape)


class _Terms:
    __slots__ = ("_border", "_of_rows", "_of_x", "_terms", "l2")

    def __init__(self, terms: Terms, border: Border, size: int, dimension: int) -> None:
        self._terms = terms
        self._border = border
        self._of_rows, self._of_x = (size,), (dimension,)
        l2 = border.call(getattr, terms, "l2")
        self.l2: float | Vector = (
            read_only(border.vector("l2", l2, self._of_x)) if np.ndim(l2) else border.number("l2", l2)
        )

    def losses(self, number: int, x: Vector) -> Vector:
        return self._border.vector("losses", self._border.call(self._terms.losses, number, x), self._of_rows)

    def slopes(self, number: int, x: Vector) -> Vector:
        try:
            slopes = self._terms.slopes(number, x)
        except (Exception, SystemExit) as error:
            self._border.blame(error)
        if type(slopes) is not np.ndarray or slopes.shape[:1] != self._of_rows:
            raise self._border.fault("slopes", slopes, "an array with an entry or a line for each row")
        return slopes

    def total(self, number: int, slopes: Vector) -> Vector:
        try:
            total = self._terms.total(number, slopes)
        except (Exception, SystemExit) as error:
            self._border.blame(error)
        return self._border.vector("total", total, self._of_x)


class GuardedLoss(Guard):
    def value(self, z: Vector, b: Vector) -> Vector:
        return self._border.vector(
            "value", self._border.call(self._part.value, read_only(z), read_only(b)), z.shape
        )

    def derivative(self, z: Vector, b: Vector) -> Vector:
        try:
            slopes = self._part.derivative(read_only(z), read_only(b))
        except (Exception, SystemExit) as error:
            self._border.blame(error)
        return self._border.vector("derivative", slopes, z.shape)

    @property
    def summed_value(self) -> Callable[[Vector, Vector], Vector] | None:
        is_own = hasattr(type(self._part), "summed_value")  # and not forwarded from a loss that it wraps
        if not is_own or not callable(summed := self._offered("summed_value", "value")):
            return None
        border = self._border
        return lambda z, b: border.vector(
            "summed_value", np.asarray(border.call(summed, read_only(z), read_only(b))), z.shape[1:]
        )

    @property
    def curvature(self) -> Callable[[Vector, Vector], Vector] | None:
        if not callable(curvature := self._offered("curvature", "value", "derivative")):
            return None
        border = self._border
        return lambda z, b: border.vector(
            "curvature", border.call(curvature, read_only(z), read_only(b)), z.shape
        )

    @property
    def max_curvature(self) -> float | None:
        bound = self._offered("max_curvature", "value", "derivative")
        if bound is not None and not 0 <= self._border.number("max_curvature", bound) < math.inf:
            raise PluginFault(
                f"{self._border.name}: max_curvature must be finite and at least 0, not {bound}"
            )
        return None if bound is None else float(bound)


class GuardedRegulariser(Guard):
    @property
    def conjugate(self) -> Callable[[Vector], float] | None:
        if not callable(conjugate := self._offered("conjugate", "penalty")):
            return None
        return lambda v: self._border.number("conjugate", self._border.call(conjugate, read_only(v)))

    def penalty(self, x: Vector) -> float:
        return self._border.number("penalty", self._border.call(self._part.penalty, read_only(x)))

    def prox(self, x: Vector, step: float) -> Vector:
        return self._border.vector(
            "prox", self._border.call(self._part.prox, read_only(x), step), x.shape
        ).copy()
