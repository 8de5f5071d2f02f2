"""Adam, on mini-batches.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Step, Vector
from sgbench_plugins.batches import Batches, Order
from sgbench_plugins.ranges import (
    FRACTION_OR_ZERO,
    POSITIVE,
    check_ranges,
)

_State = tuple[Vector, Vector, Vector, int]
"""x, the moving means m and v, and the number of updates t."""


@dataclass(frozen=True)
class Adam:
    """Adam: SGD that scales each coordinate by moving means of the batch gradient g and of its square.

        m ← β₁ m + (1 − β₁) g,  and  v ← β₂ v + (1 − β₂) g²

        x ← x − step · m̂ / (√v̂ + ε),  where m̂ = m / (1 − β₁ᵗ) and v̂ = v / (1 − β₂ᵗ) in update t

    `step` is the step size. `beta1`, `beta2` and `epsilon` are β₁, β₂ and ε.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Kingma and Ba (2015), unchanged. It was checked against scikit-learn's and PyTorch's.
    """

    step: float = 1e-3
    batch: int = 32
    beta1: float = 0.9
    beta2: float = 0.999
    epsilon: float = 1e-8
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, epsilon=POSITIVE, reports=POSITIVE)
        check_ranges(self, beta1=FRACTION_OR_ZERO, beta2=FRACTION_OR_ZERO)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        state = x, np.zeros_like(x), np.zeros_like(x), 0
        yield Step(x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            state = f.updates(_adam, batches, state, self.step, self.beta1, self.beta2, self.epsilon)
            yield Step(state[0], batches[-1], alpha=self.step)


def _adam(batch: Batch, state: _State, step: float, beta1: float, beta2: float, epsilon: float) -> _State:
    x, m, v, t = state
    g = batch.gradient(x)
    t += 1
    m = beta1 * m + (1 - beta1) * g
    v = beta2 * v + (1 - beta2) * g * g
    next_x = x - step / (1 - beta1**t) * m / (np.sqrt(v / (1 - beta2**t)) + epsilon)
    return next_x, m, v, t
