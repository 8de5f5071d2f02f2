"""SGD, and SVRG with its variants.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Problem, Step, Vector
from sgbench_plugins.batches import Batches, Order, require_step, step_size, updates_in
from sgbench_plugins.ranges import FRACTION_OR_ONE, NON_NEGATIVE, POSITIVE, check_ranges

_SGDState = tuple[Vector, int, float]
"""x, the number of updates so far, and the last step size."""


@dataclass(frozen=True)
class SGD:
    """Mini-batch stochastic gradient descent.

        x ← x − η ∇f_B(x),  where η = step / (1 + decay · t) after t passes over the data

    `step` is the first step size, and `decay=0` keeps it constant. On a problem with a regulariser h, each
    step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Robbins and Monro (1951).
    """

    step: float = 1.0
    batch: int = 32
    decay: float = 0.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    proximal = True
    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, decay=NON_NEGATIVE, reports=POSITIVE)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        rate = self.decay * min(self.batch, f.size) / f.size
        source = Batches(f, rng, self.batch, self.reports, self.order)
        rows = source.draw(1)[0]
        g, done = f.gradient(x, rows), 0
        yield Step(x, rows, gradient=g)
        for batches in source.blocks():
            # A Step has the gradient at its x. So the last batch of a block only gives that gradient, and the
            # update along it is made here, before the next block.
            eta = self.step / (1 + rate * done)
            x = f.prox(x - eta * g, eta)
            last_gradient = np.empty((1, f.dimension))
            last = done + len(batches)
            x, done, eta = f.updates(_sgd, batches, (x, done + 1, eta), self.step, rate, last, last_gradient)
            g = last_gradient[0]
            yield Step(x, batches[-1], gradient=g, alpha=eta)


def _sgd(
    batch: Batch, state: _SGDState, step: float, rate: float, last: int, last_gradient: Vector
) -> _SGDState:
    """One update. After `last` updates it stores the gradient instead, and leaves x as it is."""
    x, done, _ = state
    g = batch.gradient(x)
    if done == last:
        last_gradient[0] = g
        return state
    eta = step / (1 + rate * done)
    return batch.prox(x - eta * g, eta), done + 1, eta


@dataclass(frozen=True)
class SVRG:
    """Stochastic variance-reduced gradient: SGD, corrected by the full gradient at a snapshot x̃.

        x ← x − η (∇f_B(x) − ∇f_B(x̃) + ∇f(x̃))

    `step` is η. After m = ⌈passes · N / batch⌉ updates, which is `passes` passes over the N rows, x becomes
    the new snapshot. Each snapshot is reported as an iteration too. On a problem with a regulariser h, each
    step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    The costs SP and passes count a row's gradient once at one point, so ∇f_B(x̃) is free, as in a program
    that stores the snapshot's scores. The cost epochs counts both gradients.

    Source: Johnson and Zhang (2013), who take `batch=1`. It was tested against the formula above alone.
    """

    step: float = 1.0
    batch: int = 32
    passes: float = 2.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    proximal = True

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, passes=POSITIVE, reports=POSITIVE)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        m = updates_in(f, self.batch, self.passes)
        source = Batches(f, rng, self.batch, self.reports, self.order)
        snapshot, snapshot_g, eta = x, f.gradient(x), self.step
        yield Step(x, gradient=snapshot_g)
        while True:
            left = m
            for batches in source.blocks(m):
                x = f.updates(_svrg, batches, x, snapshot, snapshot_g, eta)
                left -= len(batches)
                if left:  # the last x is reported below, with its full gradient
                    yield Step(x, batches[-1], alpha=eta)
            g = f.gradient(x)
            yield Step(x, gradient=g, alpha=eta)
            eta = self._next_step(eta, x - snapshot, g - snapshot_g, m)
            snapshot, snapshot_g = x, g

    def _next_step(self, eta: float, s: Vector, y: Vector, m: int) -> float:
        return eta


@dataclass(frozen=True)
class SVRG_BB(SVRG):
    """SVRG with a Barzilai–Borwein step size, which it computes anew at each snapshot x̃.

        x ← x − η (∇f_B(x) − ∇f_B(x̃) + ∇f(x̃)),  where η = sᵀs / (m sᵀy)

    After m = ⌈passes · N / batch⌉ updates, which is `passes` passes over the N rows, x becomes the new
    snapshot. s is the difference of the last two snapshots, and y that of their full gradients. `step` is η
    for the first m updates. Where sᵀy ≤ 0, η stays as it was. On a problem with a regulariser h, each step of
    size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    Source: Tan, Ma, Dai and Qian (2016), who take `batch=1`. It was tested against the formula above alone.
    """

    def _next_step(self, eta: float, s: Vector, y: Vector, m: int) -> float:
        curvature = float(s @ y)
        return float(s @ s) / (m * curvature) if curvature > 0 else eta


@dataclass(frozen=True)
class L_SVRG:
    """Loopless SVRG, which renews its snapshot x̃ at random times.

        x ← x − η (∇f_B(x) − ∇f_B(x̃) + ∇f(x̃))

    With probability `p`, the point from which an update starts becomes the next snapshot. By default
    p = batch / N, for N rows. `step` is η, by default 1 / (6L). L is the largest Lipschitz constant of a
    row's gradient ∇f_j. On a problem that does not know L, give `step`. On a problem with a regulariser h,
    each step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    Source: Kovalev, Horváth and Richtárik (2020). This version draws the number of updates up to the next
    snapshot at once, from the geometric distribution. The formula was compared with the paper's abstract
    alone.
    """

    step: float | None = None
    batch: int = 1
    p: float | None = None
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    proximal = True

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, p=FRACTION_OR_ONE, reports=POSITIVE)

    def validate(self, problem: Problem) -> None:
        require_step(self.step, problem)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta = step_size(self.step, 1 / 6, f)
        p = self.p or min(self.batch / f.size, 1.0)
        source = Batches(f, rng, self.batch, self.reports, self.order)
        snapshot, snapshot_g = x, f.gradient(x)
        yield Step(x, gradient=snapshot_g)
        while True:
            # The number of updates before the one that renews the snapshot.
            left = int(rng.geometric(p)) - 1
            for batches in source.blocks(left):
                x = f.updates(_svrg, batches, x, snapshot, snapshot_g, eta)
                left -= len(batches)
                if left:  # the last x is reported below, with its full gradient
                    yield Step(x, batches[-1], alpha=eta)
            g = f.gradient(x)
            yield Step(x, gradient=g, alpha=eta)
            # The update from the new snapshot still uses the old one.
            next_x = f.updates(_svrg, source.draw(1), x, snapshot, snapshot_g, eta)
            snapshot, snapshot_g = x, g
            x = next_x


def _svrg(batch: Batch, x: Vector, snapshot: Vector, snapshot_g: Vector, eta: float) -> Vector:
    return batch.prox(x - eta * (batch.gradient(x) - batch.gradient(snapshot) + snapshot_g), eta)
