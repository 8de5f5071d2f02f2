"""SAGA, with a table that holds each row's gradient in its shortest form, its slope.

On a linear model, ∇f_j(x) = slope_j · a_j + 2λx, so a slope is one number. `batch.slopes(x)` gives the slopes
of a batch's rows, and `batch.mean(slopes)` the mean of their slope_j · a_j. On a problem without such a form,
a slope is the whole gradient and `batch.l2` is 0.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Problem, Step, Vector
from sgbench_plugins.batches import Batches, Order, require_step, step_size
from sgbench_plugins.ranges import (
    POSITIVE,
    check_ranges,
)


@dataclass(frozen=True)
class SAGA:
    """SGD, corrected by a table that holds the last gradient t_j of each of the N rows.

        x ← x − η (mean over B of (∇f_j(x) − t_j) + mean over all rows of t_j)

    Each row j of the batch then stores t_j ← ∇f_j(x), at the x from which the step began. `step` is η, by
    default 1 / (3L). L is the largest Lipschitz constant of a row's gradient ∇f_j. On a problem that does not
    know L, give `step`. On a problem with a regulariser h, each step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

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
        check_ranges(self, step=POSITIVE, batch=POSITIVE, reports=POSITIVE)

    def validate(self, problem: Problem) -> None:
        require_step(self.step, problem)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta = step_size(self.step, 1 / 3, f)
        batch_share = min(self.batch / f.size, 1.0)  # |B| / N
        yield Step(x)
        table, table_mean = _first_table(f, x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            x, table_mean = f.updates(_saga, batches, (x, table_mean), table, eta, batch_share)
            yield Step(x, batches[-1], alpha=eta)


def _saga(
    batch: Batch, state: tuple[Vector, Vector], table: Vector, eta: float, batch_share: float
) -> tuple[Vector, Vector]:
    """One update of x and of the table's mean. It changes the table in place."""
    x, table_mean = state
    rows = batch.rows
    slopes = batch.slopes(x)
    change = batch.mean(slopes - table[rows])  # the mean over B of ∇f_j(x) − t_j
    table[rows] = slopes  # t_j ← ∇f_j(x)
    next_x = batch.prox(x - eta * (change + table_mean + 2 * batch.l2 * x), eta)
    next_table_mean = table_mean + batch_share * change
    return next_x, next_table_mean


def _first_table(f: Objective, x: Vector) -> tuple[Vector, Vector]:
    """The slopes of all the rows at x, and the mean gradient that they stand for."""

    def fill(batch: Batch, _: tuple[Vector, Vector], x: Vector) -> tuple[Vector, Vector]:
        slopes = batch.slopes(x)
        return slopes, batch.mean(slopes)

    # Only a `Batch` gives slopes, so this is a single update on a batch of all the rows.
    all_rows = f.sample().reshape(1, -1)
    return f.updates(fill, all_rows, (np.empty(0), np.empty(0)), x)
