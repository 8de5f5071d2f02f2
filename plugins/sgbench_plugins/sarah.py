"""SARAH, the stochastic recursive gradient method.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Problem, Step, Vector
from sgbench_plugins.batches import Batches, Order, require_step, step_size, updates_in
from sgbench_plugins.ranges import (
    POSITIVE,
    check_ranges,
)

_State = tuple[Vector, Vector, Vector]
"""x_k, x_{k−1} and the estimate v."""


@dataclass(frozen=True)
class SARAH:
    """The stochastic recursive gradient method, which updates an estimate v of the full gradient.

        v ← ∇f_B(x_k) − ∇f_B(x_{k−1}) + v,  and then  x_{k+1} = x_k − η v

    It restarts with v = ∇f(x) after ⌈passes · N / batch⌉ batches, which is `passes` passes over the N rows.
    Each restart is reported as an iteration too. `step` is η, by default 1 / (2L). L is the largest Lipschitz
    constant of a row's gradient ∇f_j. On a problem that does not know L, give `step`.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    Source: Nguyen, Liu, Scheinberg and Takáč (2017). This version restarts from the last iterate, and not
    from a random one. With the defaults, the first restart on `cina0` or `mushrooms` can have a higher loss
    than x_0, before the run converges. The formula was compared with excerpts of other programs, and not with
    the paper.
    """

    step: float | None = None
    batch: int = 1
    passes: float = 1.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, passes=POSITIVE, reports=POSITIVE)

    def validate(self, problem: Problem) -> None:
        require_step(self.step, problem)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta, alpha = step_size(self.step, 1 / 2, f), math.nan
        source = Batches(f, rng, self.batch, self.reports, self.order)
        while True:
            v = f.gradient(x)
            yield Step(x, gradient=v, alpha=alpha)
            x, before, alpha = x - eta * v, x, eta
            left = updates_in(f, self.batch, self.passes)
            for batches in source.blocks(left):
                x, before, v = f.updates(_sarah, batches, (x, before, v), eta)
                left -= len(batches)
                if left:  # the last x is reported at the restart, with its full gradient
                    yield Step(x, batches[-1], alpha=eta)


def _sarah(batch: Batch, state: _State, eta: float) -> _State:
    x, before, v = state
    v = batch.gradient(x) - batch.gradient(before) + v
    return x - eta * v, x, v
