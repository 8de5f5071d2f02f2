"""The linear model on many small batches, whose rows are gathered at once. A slope is loss′(a_jᵀx, b_j)."""

from collections.abc import Callable

import numpy as np

from sgbench import Loss, Vector
from sgbench_problems.linear.features import Features

# Up to this many entries, a batch's zeros cost less than the calls that would skip them.
_DENSE_BATCH_ENTRIES = 8192

_Products = list[Callable[[Vector], Vector]]


class LinearTerms:
    """Evaluates the batches of a block by their `number`.

    `labels` has a batch in each line, and `features` has the same rows one after another.
    """

    def __init__(self, features: Features, labels: Vector, loss: Loss, l2: float | Vector) -> None:
        count, size = labels.shape
        self.l2 = l2
        self._loss = loss
        # Read-only, so that the host need not protect them from a plugin's loss at each call.
        self._labels = list(np.broadcast_to(labels, labels.shape))
        if features.is_dense or size == 1 or size * features.dimension <= _DENSE_BATCH_ENTRIES:
            matrices = features.as_array().reshape(count, size, -1)
            self._times: _Products = [matrix.dot for matrix in matrices]
            self._transpose_times: _Products = [matrix.dot for matrix in matrices.transpose(0, 2, 1)]
        else:
            batches = [features.between(first, first + size) for first in range(0, count * size, size)]
            self._times = [batch.times for batch in batches]
            self._transpose_times = [batch.transpose_times for batch in batches]

    def losses(self, number: int, x: Vector) -> Vector:
        return self._loss.value(self._times[number](x), self._labels[number])

    def slopes(self, number: int, x: Vector) -> Vector:
        return self._loss.derivative(self._times[number](x), self._labels[number])

    def total(self, number: int, slopes: Vector) -> Vector:
        return self._transpose_times[number](slopes)
