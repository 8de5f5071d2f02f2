"""What a stopping rule or a metric sees."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.measures import Counts
from sgbench._execution.run.observation import values_on_all_rows


@dataclass
class _Reported:
    k: int
    """The number of the iteration, from 0."""
    x: Vector
    """x_k."""
    size: int
    """N, the number of training rows."""
    sample_size: int
    """N_k, the size of the Step's sample."""
    sample_loss: float
    """The Step's value, over that sample."""
    grad_norm: float
    """The norm of the Step's gradient."""
    sigma: float
    """The Step's spectral coefficient."""
    alpha: float
    """The step length that led to x_k."""


@dataclass
class Progress(Counts, _Reported):
    """Iteration k of a run, as a stopping rule or a metric sees it.

    Reading it is neither counted nor timed. What the method did not report is NaN. Costs are those so far.
    """

    seconds: float = math.nan
    """The time spent inside the method."""
    _problem: Problem | None = field(default=None, repr=False)
    _optimum: float = field(default=math.nan, repr=False)

    @property
    def problem(self) -> Problem:
        """The `Problem` itself, whose requests are not counted."""
        assert self._problem is not None, "a run's Progress has one"
        return self._problem

    @cached_property
    def loss(self) -> float:
        """f(x_k) on all training rows, plus h(x_k)."""
        return values_on_all_rows(self._problem, [self.x])[0]

    @property
    def error(self) -> float:
        """`loss` − f*; NaN unless a stopping rule of the run has `stops_at_error`."""
        return self.loss - self._optimum

    @cached_property
    def validation_loss(self) -> float:
        """f(x_k) on the validation rows, plus h(x_k); NaN where there are none."""
        return values_on_all_rows(getattr(self._problem, "validation", None), [self.x])[0]

    @cached_property
    def validation_accuracy(self) -> float:
        """The accuracy on the validation rows; NaN where there are none, or they have no `accuracy`."""
        accuracy = getattr(getattr(self._problem, "validation", None), "accuracy", None)
        return float(accuracy(self.x)) if accuracy and np.isfinite(self.x).all() else math.nan


def find_losses(rows: list[Progress], name: str, problem: Problem | None) -> None:
    """Fills in `loss` or `validation_loss` for all the rows that lack it, at once."""
    lacking = [row for row in rows if name not in vars(row)]
    values = values_on_all_rows(problem, [row.x for row in lacking])
    for row, value in zip(lacking, values, strict=True):
        setattr(row, name, value)
