"""TRish, a stochastic trust-region-like method.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Step, Vector
from sgbench_plugins.batches import Batches, Order
from sgbench_plugins.ranges import (
    POSITIVE,
    check_ranges,
)


@dataclass(frozen=True)
class TRish:
    """A trust-region-like SGD, which normalises its step where the batch gradient g has a moderate norm.

        x ← x − ηg,  where η = γ₁α if ‖g‖ < 1/γ₁,  η = γ₂α if ‖g‖ > 1/γ₂,  and η = α / ‖g‖ between

    `step` is α. `gamma1` and `gamma2` are γ₁ > γ₂ > 0.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Curtis, Scheinberg and Shi (2019). The defaults are sgbench's choice. It was tested against the
    formula above alone.
    """

    step: float = 0.1
    batch: int = 32
    gamma1: float = 4.0
    gamma2: float = 1.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, gamma1=POSITIVE, gamma2=POSITIVE, reports=POSITIVE)
        if not self.gamma1 > self.gamma2:
            raise ValueError(f"gamma1 must be above gamma2, and they are {self.gamma1:g} and {self.gamma2:g}")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        yield Step(x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            x, eta = f.updates(_trish, batches, (x, math.nan), self.step, self.gamma1, self.gamma2)
            yield Step(x, batches[-1], alpha=eta)


def _trish(
    batch: Batch, state: tuple[Vector, float], alpha: float, gamma1: float, gamma2: float
) -> tuple[Vector, float]:
    """One update. The state is x and the last step size, which is only there to be reported."""
    x, _ = state
    g = batch.gradient(x)
    norm = math.sqrt(g.dot(g))
    if norm < 1 / gamma1:
        eta = gamma1 * alpha
    elif norm > 1 / gamma2:
        eta = gamma2 * alpha
    else:
        eta = alpha / norm
    return x - eta * g, eta
