"""Guards: wrappers that check what a plugin's part returns, and put the part's name on any error.

Each part of a run (the problem, the method, a sampler…) is wrapped in the guard of its kind. So a wrong
shape or an exception ends that run with a message such as "sampler 'mine' (my.py): draw() returned None…",
and not with an error far from its cause. Arrays go in read-only, and results that are kept are copied.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from inspect import getattr_static
from typing import Any, NoReturn, TypeVar

import numpy as np

from sgbench._definitions import status
from sgbench._definitions.contracts import LinearForm, Point, Problem, Rows, Terms, Vector
from sgbench._definitions.errors import LineSearchFailed, PluginFault, describe, faulting
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.jobs.job import Job
from sgbench._execution.parts import kinds
from sgbench._execution.parts.registry import Entry
from sgbench._execution.run.contracts import Iterate, State, Step
from sgbench._execution.run.fitting import Fit
from sgbench._execution.run.objective import Line, Objective
from sgbench._execution.run.outcome import Outcome
from sgbench._execution.run.progress import Progress

T = TypeVar("T")
_Member = Callable[..., Any]
_FLOAT = np.dtype(np.float64)

IGNORES_REGULARISER = "the problem has a regulariser, and the method lacks `proximal = True`"


class CallChecker:
    """Calls into one part and checks its results. Any failure becomes a `PluginFault` that names the part.

    `name` is for messages, as in "sampler 'mine' (my.py)". `label` is the part as a user would type it.
    """

    def __init__(self, name: str, label: str = "") -> None:
        self.name = name
        self.label = label

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            self.blame(error)

    def blame(self, error: BaseException) -> NoReturn:
        """Raise what the part raised, under its name. For calls so short that `call` would slow them."""
        if isinstance(error, PluginFault | LineSearchFailed):
            raise error
        raise PluginFault(f"{self.name} raised {describe(error)}") from error

    def fault(self, method: str, result: object, wanted: str) -> PluginFault:
        """The error for a method that returned `result` in place of what is `wanted`."""
        if isinstance(result, np.ndarray):
            got = f"an array of {result.dtype} with shape {result.shape}"
        elif result is None or np.isscalar(result):
            got = repr(result)
        else:
            got = f"a {type(result).__name__}"
        return PluginFault(f"{self.name}: {method}() returned {got}, where {wanted} is needed")

    def number(self, method: str, result: object) -> float:
        if isinstance(result, float):
            return result
        if isinstance(result, np.ndarray) and not result.ndim and result.dtype.kind in "fiu":
            return float(result)
        if isinstance(result, numbers.Real) and not isinstance(result, bool):
            return float(result)
        raise self.fault(method, result, "a number")

    def vector(self, method: str, result: object, shape: tuple[int, ...]) -> Vector:
        if type(result) is np.ndarray and result.shape == shape:
            if result.dtype is _FLOAT:
                return result
            if result.dtype.kind in "fiu":
                return result.astype(np.float64, copy=False)
        raise self.fault(method, result, f"an array of floats with shape {shape}")


class Guard:
    """The base of all guards. A public member that a guard does not define is passed through unchecked."""

    def __init__(self, part: Any, check: CallChecker) -> None:
        self._part = part
        self._check = check

    def __str__(self) -> str:
        """As a user would type the part."""
        return self._check.label

    @property
    def __wrapped__(self) -> object:
        """For the compiler, which reads the part's code."""
        return self._part

    def __getattr__(self, attribute: str) -> object:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(self._part, attribute)

    def _offered(self, name: str, *derived_from: str) -> Any:
        """An optional member of the part, or None.

        One that is inherited describes the parent class, so it is ignored where a subclass overrides any of
        `derived_from`: a loss that subclasses the logistic one does not have the logistic curvature.
        """
        kind = type(self._part)
        owner = next((parent for parent in kind.__mro__ if name in vars(parent)), kind)
        if owner is not kind and any(_overrides(kind, owner, member) for member in derived_from):
            return getattr(self._part, "__dict__", {}).get(name)
        return self._check.call(getattr, self._part, name, None)


def _overrides(kind: type, parent: type, member: str) -> bool:
    original = getattr_static(parent, member, None)
    if original is None or getattr(original, "__isabstractmethod__", False):
        return False
    return getattr_static(kind, member) is not original


def _optional(*derived_from: str) -> Callable[[Callable[..., object]], Any]:
    """Marks a guard's method that a part need not have. Where the part lacks it, it reads as None.

    Otherwise it is called with the part's own method as `member`, before the caller's arguments.
    `derived_from` names the methods whose overriding makes an inherited one wrong: see `Guard._offered`.
    """

    def decorate(method: Callable[..., object]) -> property:
        def bound_if_offered(guard: Guard) -> Callable[..., object] | None:
            member = guard._offered(method.__name__, *derived_from)  # noqa: SLF001
            return partial(method, guard, member) if callable(member) else None

        return property(bound_if_offered)

    return decorate


def read_only(array: Vector) -> Vector:
    if not array.flags.writeable:
        return array
    view = array.view()
    view.setflags(write=False)
    return view


class GuardedProblem(Guard):
    """The guard of a problem. An optional member that the problem lacks reads as None."""

    held_out_test = None
    """No part sees the test set. The host reads it as `_guarded_test`."""

    def value(self, x: Vector, rows: Rows) -> float:
        return self._check.number("value", self._check.call(self._part.value, x, rows))

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        # A copy, since the problem may hand out one buffer again and again.
        gradient = self._check.call(self._part.gradient, x, rows)
        return self._check.vector("gradient", gradient, x.shape).copy()

    @cached_property
    def validation(self) -> GuardedProblem | None:
        validation = getattr(self._part, "validation", None)
        return None if validation is None else GuardedProblem(validation, self._check)

    @cached_property
    def _guarded_test(self) -> GuardedProblem | None:
        test = getattr(self._part, "held_out_test", None)
        return None if test is None else GuardedProblem(test, self._check)

    @cached_property
    def regulariser(self) -> GuardedRegulariser | None:
        h = getattr(self._part, "regulariser", None)
        # A problem may have a number or a plain function of that name for its own use.
        if not hasattr(h, "prox"):
            return None
        if not hasattr(h, "penalty"):
            raise PluginFault(f"{self._check.name}: its regulariser has prox(), but lacks penalty()")
        return h if isinstance(h, GuardedRegulariser) else GuardedRegulariser(h, self._check)

    @property
    def strong_convexity(self) -> float | None:
        # f* ≥ f(x) − ‖∇f(x)‖² / 2μ, which is all that it serves, does not hold for f + h.
        return None if self.regulariser else getattr(self._part, "strong_convexity", None)

    @_optional("value", "gradient")
    def duality_gap(self, member: _Member, x: Vector) -> float:
        gap = self._check.call(member, read_only(x))
        return self._check.number("duality_gap", gap)

    @_optional("value", "gradient")
    def optimum_bounds(self, member: _Member, seconds: float) -> Vector:
        bounds = self._check.call(member, seconds)
        return self._check.vector("optimum_bounds", np.array(bounds), (2,))

    @property
    def smoothness(self) -> Vector | None:
        given = self._offered("smoothness", "value", "gradient")
        if given is None:
            return None
        constants = np.asarray(given)
        is_valid = constants.shape == (self._part.size,) and constants.dtype.kind in "fiu"
        if not is_valid or not (np.isfinite(constants) & (constants >= 0)).all():
            raise PluginFault(
                f"{self._check.name}: smoothness must be a finite number, 0 or more, for each row"
            )
        return constants.astype(np.float64, copy=False)

    @_optional()
    def start(self, member: _Member, rng: np.random.Generator) -> Vector:
        x = self._check.call(member, rng)
        return self._check.vector("start", x, (self._part.dimension,)).copy()

    @_optional("value", "gradient")
    def hessian_product(self, member: _Member, x: Vector, v: Vector, rows: Rows) -> Vector:
        product = self._check.call(member, x, read_only(v), rows)
        return self._check.vector("hessian_product", product, x.shape).copy()

    @_optional("value", "gradient")
    def row_gradients(self, member: _Member, x: Vector, rows: Rows) -> Vector:
        gradients = self._check.call(member, x, rows)
        return self._check.vector("row_gradients", gradients, (len(rows), len(x))).copy()

    @_optional("value", "gradient")
    def batch_terms(self, member: _Member, batches: Rows) -> Terms:
        terms = self._check.call(member, batches)
        return _GuardedTerms(terms, self._check, batches.shape[1], self._part.dimension)

    @_optional("value", "gradient", "batch_terms")
    def linear_form(self, member: _Member) -> LinearForm:
        form = self._check.call(member)
        size, dimension = self._part.size, self._part.dimension
        # Compiled code reads these arrays without checks of its own.
        if not isinstance(form, LinearForm) or not self._check.call(_fits, form, size, dimension):
            raise self._check.fault("linear_form", form, f"a LinearForm of {size} × {dimension}")
        return form

    @_optional("value", "gradient")
    def evaluator(self, member: _Member) -> Callable[[Vector], Point]:
        point_at = self._check.call(member)
        return lambda x: _GuardedPoint(self._check.call(point_at, x), self._check, x.shape)

    @property
    def values(self) -> Callable[[Vector], Vector] | None:
        values = self._offered("values", "value")
        return values if callable(values) else None


def _fits(form: LinearForm, size: int, dimension: int) -> bool:
    """Whether the form's arrays have the shapes of `size` rows, and no index that is out of bounds."""
    indices = form.dense_columns, form.starts, form.columns
    dense_columns, starts, columns = indices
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


class _GuardedPoint:
    """The guard of a point that a problem's `evaluator()` made."""

    __slots__ = ("_check", "_point", "_shape")

    def __init__(self, point: Point, check: CallChecker, shape: tuple[int, ...]) -> None:
        self._point = point
        self._check = check
        self._shape = shape

    def value(self, rows: Rows) -> float:
        return self._check.number("value", self._check.call(self._point.value, rows))

    def gradient(self, rows: Rows) -> Vector:
        return self._check.vector("gradient", self._check.call(self._point.gradient, rows), self._shape)

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], Point]:
        check, move = self._check, self._check.call(self._point.along, direction, rows)
        return lambda alpha, x: _GuardedPoint(check.call(move, alpha, x), check, x.shape)


class _GuardedTerms:
    """The guard of what a problem's `batch_terms()` returned, for batches of `size` rows."""

    __slots__ = ("_check", "_of_rows", "_of_x", "_terms", "l2")

    def __init__(self, terms: Terms, check: CallChecker, size: int, dimension: int) -> None:
        self._terms = terms
        self._check = check
        self._of_rows, self._of_x = (size,), (dimension,)
        l2 = check.call(getattr, terms, "l2")
        self.l2: float | Vector = (
            read_only(check.vector("l2", l2, self._of_x)) if np.ndim(l2) else check.number("l2", l2)
        )

    def losses(self, number: int, x: Vector) -> Vector:
        return self._check.vector("losses", self._check.call(self._terms.losses, number, x), self._of_rows)

    def slopes(self, number: int, x: Vector) -> Vector:
        try:
            slopes = self._terms.slopes(number, x)
        except (Exception, SystemExit) as error:
            self._check.blame(error)
        if type(slopes) is not np.ndarray or slopes.shape[:1] != self._of_rows:
            raise self._check.fault("slopes", slopes, "an array with an entry or a line for each row")
        return slopes

    def total(self, number: int, slopes: Vector) -> Vector:
        try:
            total = self._terms.total(number, slopes)
        except (Exception, SystemExit) as error:
            self._check.blame(error)
        return self._check.vector("total", total, self._of_x)


class GuardedLoss(Guard):
    def value(self, z: Vector, b: Vector) -> Vector:
        losses = self._check.call(self._part.value, read_only(z), read_only(b))
        return self._check.vector("value", losses, z.shape)

    def derivative(self, z: Vector, b: Vector) -> Vector:
        try:
            slopes = self._part.derivative(read_only(z), read_only(b))
        except (Exception, SystemExit) as error:
            self._check.blame(error)
        return self._check.vector("derivative", slopes, z.shape)

    @property
    def summed_value(self) -> Callable[[Vector, Vector], Vector] | None:
        is_own = hasattr(type(self._part), "summed_value")  # and not forwarded from a loss that it wraps
        return self._summed_value if is_own and callable(self._offered("summed_value", "value")) else None

    def _summed_value(self, z: Vector, b: Vector) -> Vector:
        sums = self._check.call(self._part.summed_value, read_only(z), read_only(b))
        return self._check.vector("summed_value", np.asarray(sums), z.shape[1:])

    @_optional("value", "derivative")
    def curvature(self, member: _Member, z: Vector, b: Vector) -> Vector:
        curvatures = self._check.call(member, read_only(z), read_only(b))
        return self._check.vector("curvature", curvatures, z.shape)

    @property
    def max_curvature(self) -> float | None:
        bound = self._offered("max_curvature", "value", "derivative")
        if bound is not None and not 0 <= self._check.number("max_curvature", bound) < math.inf:
            raise PluginFault(f"{self._check.name}: max_curvature must be finite and at least 0, not {bound}")
        return None if bound is None else float(bound)


class GuardedRegulariser(Guard):
    @_optional("penalty")
    def conjugate(self, member: _Member, v: Vector) -> float:
        return self._check.number("conjugate", self._check.call(member, read_only(v)))

    def penalty(self, x: Vector) -> float:
        return self._check.number("penalty", self._check.call(self._part.penalty, read_only(x)))

    def prox(self, x: Vector, step: float) -> Vector:
        nearest = self._check.call(self._part.prox, read_only(x), step)
        return self._check.vector("prox", nearest, x.shape).copy()


def loaded(given: Any, entry: Entry) -> object:
    """Load a problem's source, as for a problem that wraps another one. A problem is returned as it is.

    The result still has `files` and `load`, for a factory that loads it itself.
    """
    if not hasattr(given, "load") or getattr(given, "size", None) is not None:
        return given
    with faulting(f"{entry} cannot be loaded"):
        problem = guard(given.load(), entry, str(given))
    vars(problem).update(files=given.files, load=given.load)
    return problem


def guard(part: object, entry: Entry, label: str = "") -> Any:
    """Wrap a built part in the guard of its kind. Raises if it lacks a member that its kind needs."""
    lacking = [[name for name in kinds.members(c) if not hasattr(part, name)] for c in entry.kind.contracts]
    if all(lacking):
        raise PluginFault(
            f"{entry} lacks {', '.join(map(repr, lacking[0]))}, which a {entry.kind.noun} needs"
        )
    return _GUARDS.get(entry.kind.name, Guard)(part, CallChecker(str(entry), label))


class _Method(Guard):
    """The guard of a method. One with `run` or with `solve` is given the form `solve`."""

    @property
    def proximal(self) -> bool:
        return bool(self._offered("proximal", *self._main_methods))

    @property
    def reports_full_gradient(self) -> bool:
        return self._offered("reports_full_gradient", *self._main_methods) is not False

    @property
    def reports_every_iterate(self) -> bool:
        return self._offered("reports_every_iterate", *self._main_methods) is True

    @property
    def fit(self) -> Fit | None:
        return self._fit if "fit" in self._main_methods else None

    @property
    def _main_methods(self) -> tuple[str, ...]:
        """Those by which the method is called. One with `run` or `solve` may have a `fit` for its own use."""
        if hasattr(self._part, "run") or hasattr(self._part, "solve"):
            return "run", "solve"
        return ("fit",)

    def _fit(self, problem: Problem, effort: int, rng: np.random.Generator) -> Vector:
        x = self._check.call(self._part.fit, problem, effort, rng)
        return self._check.vector("fit", x, (problem.dimension,)).copy()

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        # The method that finds f* gets here without having been validated.
        if f.regularised and not self.proximal:
            raise PluginFault(f"{self._check.name} cannot work here: {IGNORES_REGULARISER}")
        has_reported = False

        def noted(step: Step) -> None:
            nonlocal has_reported
            has_reported = True
            report(step)

        solve = self._drive if hasattr(self._part, "run") else self._part.solve
        self._check.call(solve, f, x, rng, noted)
        if not has_reported:
            raise PluginFault(f"{self._check.name} ended before it reported any sgbench.Step")

    def _drive(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        steps = self._part.run(f, x, rng)
        if not hasattr(steps, "__next__"):
            raise self._check.fault("run", steps, "a generator of sgbench.Step")
        for step in steps:
            report(step)


class _Schedule(Guard):
    def size(self, state: State) -> int:
        size = self._check.call(self._part.size, state)
        least = len(state.previous.sample) if state.previous else 1
        if least == state.f.size:
            # The sampler may have taken every row, whatever size the schedule gave.
            least = 1
        if not isinstance(size, int | np.integer) or not least <= size <= state.f.size:
            raise self._check.fault("size", size, f"a whole number from {least} to {state.f.size}")
        return int(size)


class _Sampler(Guard):
    def draw(self, state: State, size: int) -> Sample:
        rows = self._check.call(self._part.draw, state, size)
        if rows is None:
            raise self._check.fault("draw", rows, f"an array of {size} rows")
        try:
            sample = state.f.sample(rows)
        except ValueError as error:
            raise PluginFault(f"{self._check.name}: {error}") from error
        is_weighted = isinstance(sample, Weighted)
        if len(sample) != size and (is_weighted or len(sample) != state.f.size):
            raise self._check.fault("draw", np.asarray(rows), f"an array of {size} rows")
        # All the rows cost what N weighted ones do, and only they let a run converge.
        return state.f.sample() if is_weighted and size == state.f.size else sample


class _Displacement(Guard):
    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        return self._check.vector("y", self._check.call(self._part.y, f, now, before), now.x.shape)


class _SpectralRule(Guard):
    def sigma(self, s: Vector, y: Vector) -> float:
        sigma = self._check.number("sigma", self._check.call(self._part.sigma, s, y))
        if not 0 < sigma < math.inf:
            raise self._check.fault("sigma", sigma, "a positive, finite number")
        return sigma


class _LineSearch(Guard):
    def search(self, line: Line, k: int) -> float | None:
        result = self._check.call(self._part.search, line, k)
        if result is None:
            return None
        alpha = self._check.number("search", result)
        if not 0 < alpha < math.inf:
            raise self._check.fault("search", alpha, "a positive, finite number or None")
        return alpha


class _StoppingRule(Guard):
    @property
    def needs_full_gradient(self) -> bool:
        return bool(self._offered("needs_full_gradient", "check"))

    @property
    def stops_at_error(self) -> float | None:
        error = self._offered("stops_at_error", "check")
        return None if error is None else self._check.number("stops_at_error", error)

    def check(self, progress: Progress) -> str | None:
        word = self._check.call(self._part.check, progress)
        if word is None or (isinstance(word, str) and word and word not in status.LIMITS):
            return word
        raise self._check.fault("check", word, "None or a word of its own for the run's status")


class _Executor(Guard):
    def keep_workers(
        self, workers: int
    ) -> AbstractContextManager[Callable[[Sequence[Job]], Iterator[Outcome]]]:
        """Without that optional method, the executor starts its workers afresh for each call."""
        keep = self._offered("keep_workers", "execute")
        return keep(workers) if keep else nullcontext(lambda jobs: self._part.execute(jobs, workers))


class _Metric(Guard):
    def measure(self, progress: Progress) -> float:
        return self._check.number("measure", self._check.call(self._part.measure, progress))


_GUARDS: dict[str, type[Guard]] = {
    kinds.PROBLEM.name: GuardedProblem,
    kinds.LOSS.name: GuardedLoss,
    kinds.REGULARISER.name: GuardedRegulariser,
    kinds.METHOD.name: _Method,
    kinds.SCHEDULE.name: _Schedule,
    kinds.SAMPLER.name: _Sampler,
    kinds.DISPLACEMENT.name: _Displacement,
    kinds.SPECTRAL_RULE.name: _SpectralRule,
    kinds.LINE_SEARCH.name: _LineSearch,
    kinds.STOPPING_RULE.name: _StoppingRule,
    kinds.METRIC.name: _Metric,
    kinds.EXECUTOR.name: _Executor,
}
