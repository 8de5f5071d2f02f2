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
    """SGD, corrected by a table that holds the last gradient t_j of each of the N rows.

        x ← x − η (mean over B of (∇f_j(x) − t_j) + mean over all rows of t_j)

    Each row j of the batch then stores t_j ← ∇f_j(x), at the x from which the step began. `step` is η, by
    default 1 / (3L). L is the largest Lipschitz constant of a row's gradient ∇f_j. On a problem that does not
    know L, give `step`. On a problem with a regulariser h, each step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Defazio, Bach and Lacoste-Julien (2014). The table starts as the gradients at x_0, which costs one
    pass. On a linear or multinomial model the table leaves out the gradient 2λx of the penalty, which is
    taken at the current x. It then holds N numbers, or N for each class. The method was checked against
    liblinear's minimiser under `l1`, and not against the paper's own statement of the algorithm.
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
