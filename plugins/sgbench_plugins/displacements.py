"""Displacements: each gives y, the change in the gradient from which SG estimates the curvature.

f_S is the mean of the f_j over the sample S. `now` holds x_k, S_k and the gradient there, and `before` the
same of iteration k − 1.
"""

from dataclasses import dataclass

import numpy as np

from sgbench import Iterate, Objective, Vector, Weighted


@dataclass(frozen=True)
class Y1:
    """Takes both gradients on the new sample S_k.

        y = ∇f_{S_k}(x_k) − ∇f_{S_k}(x_{k−1})

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        return now.gradient - f.gradient(before.x, now.sample)


@dataclass(frozen=True)
class Y2:
    """Takes each gradient on the sample of its own iteration, and so needs no further gradient.

        y = ∇f_{S_k}(x_k) − ∇f_{S_{k−1}}(x_{k−1})

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        return now.gradient - before.gradient


@dataclass(frozen=True)
class Y3:
    """Takes both gradients on the rows that the last two samples share, I = S_k ∩ S_{k−1}.

        y = ∇f_I(x_k) − ∇f_I(x_{k−1})

    Where I is empty, y is 0. The rows of I have no weights, even if the samples have.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    def y(self, f: Objective, now: Iterate, before: Iterate) -> Vector:
        if isinstance(now.sample, Weighted) or isinstance(before.sample, Weighted):
            shared = np.intersect1d(now.sample, before.sample)
        elif len(now.sample) == f.size:
            shared = before.sample
        else:
            shared = before.sample[np.isin(before.sample, now.sample, assume_unique=True)]
        if not len(shared):
            return np.zeros_like(now.x)
        shared = f.sample(shared)
        return f.gradient(now.x, shared) - f.gradient(before.x, shared)
