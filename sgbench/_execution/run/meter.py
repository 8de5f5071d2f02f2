"""Where requests meet the problem: each is counted, and then answered."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

from sgbench._definitions.contracts import Point, Problem, Rows, Vector
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.ledger import Ledger
from sgbench._execution.run.rowwise import RowGradients, gradient_on, mean_on, value_on
from sgbench._execution.run.samples import Samples
from sgbench._execution.run.visited_points import VisitedPoint, VisitedPoints


@dataclass(frozen=True, slots=True)
class _PlainPoint:
    """A point of a problem that keeps nothing between requests."""

    problem: Problem
    x: Vector

    def value(self, rows: Rows) -> float:
        return self.problem.value(self.x, rows)

    def gradient(self, rows: Rows) -> Vector:
        return self.problem.gradient(self.x, rows)

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], Point]:
        return lambda alpha, x: _PlainPoint(self.problem, x)


class Meter:
    """What a run's `Objective`, its `Line`s and its loop share."""

    def __init__(
        self, problem: Problem, off_the_clock: Callable[[], AbstractContextManager[None]] = nullcontext
    ) -> None:
        self.problem = problem
        self.off_the_clock = off_the_clock
        self.notes: set[str] = set()
        evaluator = getattr(problem, "evaluator", None)
        self.points = VisitedPoints(
            problem.dimension, evaluator() if evaluator else partial(_PlainPoint, problem)
        )
        self.samples = Samples(problem.size)
        self.ledger = Ledger(self.samples)

    def value(self, visited: VisitedPoint, sample: Sample) -> float:
        self.ledger.count_value(sample, visited.account)
        if isinstance(sample, Weighted):
            return value_on(self.problem, visited.x, sample)
        value = visited.point.value(sample)
        if sample is self.samples.all:
            visited.full_value = value
        return value

    def gradient(self, visited: VisitedPoint, sample: Sample) -> Vector:
        self.ledger.count_gradient(sample, visited.account)
        if isinstance(sample, Weighted):
            return gradient_on(self.problem, visited.x, sample)
        return visited.point.gradient(sample)

    def row_gradients(self, visited: VisitedPoint, sample: Sample) -> RowGradients:
        self.ledger.count_gradient(sample, visited.account)
        return RowGradients(self.problem, visited.x, sample)

    def hessian_product(self, visited: VisitedPoint, v: Vector, sample: Sample) -> Vector:
        product: Callable[[Vector, Vector, Rows], Vector] | None
        if not (product := getattr(self.problem, "hessian_product", None)):
            raise ValueError(
                "the problem has no hessian_product: name it in `needs`, to be refused before a run"
            )
        if v.shape != visited.x.shape:
            raise ValueError(f"v has shape {v.shape}, and x has {visited.x.shape}")
        self.ledger.count_hessian_product(sample)
        mean_of: Callable[[Rows], Vector] = partial(product, visited.x, v)
        return mean_on(mean_of, sample)
