"""Metrics: each measures an iterate, and adds a column to the tables of runs and traces."""

from dataclasses import dataclass

import numpy as np

from sgbench import Progress


@dataclass(frozen=True)
class ValidationAccuracy:
    """The share of the validation rows that x classifies correctly, at every row of the trace.

    Without this metric, only the end of a run has that figure.
    """

    higher_is_better = True

    def measure(self, progress: Progress) -> float:
        return progress.validation_accuracy


@dataclass(frozen=True)
class Nonzeros:
    """The number of entries of x that are not 0."""

    def measure(self, progress: Progress) -> float:
        return float(np.count_nonzero(progress.x))
