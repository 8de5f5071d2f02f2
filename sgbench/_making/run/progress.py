"""What a stopping rule or a metric sees."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sgbench._making.run.observation import values_on_all_rows
from sgbench._vocabulary.contracts import Problem, Vector
from sgbench._vocabulary.measures import Counts


@dataclass
class _Reported:
    k: int
    x: Vector
    size: int
    """N."""
    sample_size: int
    sample_loss: float
    grad_norm: float
    sigma: float
    alpha: float


@dataclass
class Progress(Counts, _Reported):
    """Iteration k of a run, with the costs so far. What the method did not report is NaN."""

    seconds: float = math.nan
    _problem: Problem | None = field(default=None, repr=False)
    _optimum: float = field(default=math.nan, repr=False)

    @property
    def problem(self) -> Problem:
        """The problem itself, without the ledger."""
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
        """f(x_k) on the validation rows; NaN where there are none."""
        return values_on_all_rows(getattr(self._problem, "validation", None), [self.x])[0]

    @cached_property
    def validation_accuracy(self) -> float:
        """NaN where there are no validation rows, or they have no `accuracy`."""
        accuracy = getattr(getattr(self._problem, "validation", None), "accuracy", None)
        return float(accuracy(self.x)) if accuracy and np.isfinite(self.x).all() else math.nan


def find_losses(rows: list[Progress], name: str, problem: Problem | None) -> None:
    """Fills in `loss` or `validation_loss` for all the rows that lack it, at once."""
    lacking = [row for row in rows if name not in vars(row)]
    values = values_on_all_rows(problem, [row.x for row in lacking])
    for row, value in zip(lacking, values, strict=True):
        setattr(row, name, value)
