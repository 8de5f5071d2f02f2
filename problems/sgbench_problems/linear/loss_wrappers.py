"""Two forms of a loss that the linear model needs: summed over the rows, and with a weight for each row.

z holds the scores aᵀx of the rows, with a column for each of several points x where it is a matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from sgbench import Loss, Vector

Summed: TypeAlias = Callable[[Vector, Vector], Vector]


def summed_value_of(loss: Loss) -> Summed:
    """The function that sums the loss over the rows: the loss's own faster one, if it has one."""
    # Looked up on the class, since a wrapper would forward the sum of the loss that it wraps.
    own = hasattr(type(loss), "summed_value") and getattr(loss, "summed_value", None)
    return own or partial(_added_up, loss)


def _added_up(loss: Loss, z: Vector, b: Vector) -> Vector:
    if z.ndim == 1:
        return np.add.reduce(loss.value(z, b))  # type: ignore[no-any-return]
    return np.ones(len(z)) @ loss.value(z.ravel(), b.repeat(z.shape[1])).reshape(z.shape)


@dataclass(frozen=True)
class WeightedLoss:
    """w_j · loss(z, b_j). In the place of the label b_j it is given the row's number j."""

    loss: Loss
    labels: Vector
    weights: Vector

    def value(self, z: Vector, b: Vector) -> Vector:
        rows = b.astype(np.intp)
        return self.weights[rows] * self.loss.value(z, self.labels[rows])

    def derivative(self, z: Vector, b: Vector) -> Vector:
        rows = b.astype(np.intp)
        return self.weights[rows] * self.loss.derivative(z, self.labels[rows])
