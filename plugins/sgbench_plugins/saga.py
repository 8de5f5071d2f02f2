"""SAGA."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Problem, Step, Vector
from sgbench_plugins.pacing import Order, blocks
from sgbench_plugins.ranges import require_positive
from sgbench_plugins.safe_steps import require_step, step_or_share

_Pair = tuple[Vector, Vector]


@dataclass(frozen=True)
class SAGA:
    """Steps along mean_B(∇f_j(x) − t_j) + mean(t), and then stores t_j = ∇f_j(x) for j in B.

    Defazio, Bach and Lacoste-Julien (2014). Unless it is given, step = 1 / (3L). The table t starts as the
    gradients at x_0. On a linear model it holds N numbers, and the gradient of λ‖x‖² is taken afresh. It
    never reports the full gradient, so stop it with `error` or `budget`.
    """

    step: float | None = None
    batch: int = 1
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    proximal = True
    reports_full_gradient = False

    def __post_init__(self) -> None:
        require_positive(step=self.step, batch=self.batch, reports=self.reports)

    def validate(self, problem: Problem) -> None:
        require_step(self.step, problem)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta, share = step_or_share(self.step, 1 / 3, f), min(self.batch / f.size, 1.0)
        yield Step(x)
        table, mean = f.updates(_tabulate, f.sample()[None], (np.empty(0), np.empty(0)), x)
        for batches in blocks(f, rng, self.batch, self.reports, order=self.order):
            x, mean = f.updates(_saga, batches, (x, mean), table, eta, share)
            yield Step(x, batches[-1], alpha=eta)


def _tabulate(batch: Batch, nothing: _Pair, x: Vector) -> _Pair:
    slopes = batch.slopes(x)
    return slopes, batch.mean(slopes)


def _saga(batch: Batch, state: _Pair, table: Vector, eta: float, share: float) -> _Pair:
    x, mean = state
    rows, slopes = batch.rows, batch.slopes(x)
    change = batch.mean(slopes - table[rows])
    table[rows] = slopes
    return batch.prox(x - eta * (change + mean + 2 * batch.l2 * x), eta), mean + share * change
