"""Row weights, as a loss. So no other part of the linear model has to know of them."""

from dataclasses import dataclass

import numpy as np

from sgbench import Loss, Vector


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
