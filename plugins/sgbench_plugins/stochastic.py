"""SGD, and SVRG with its variants. With a regulariser, each step of length η is followed by prox_{ηh}."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Problem, Step, Vector
from sgbench_plugins.pacing import Batches, Order, updates_in
from sgbench_plugins.ranges import require_positive
from sgbench_plugins.safe_steps import require_step, step_or_share

_State = tuple[Vector, int, float]


@dataclass(frozen=True)
class SGD:
    """Mini-batch stochastic gradient descent.

        x ← x − η ∇f_B(x),  where η = step / (1 + decay · t) after t passes over the data

    `step` is the first step size, and `decay=0` keeps it constant. On a problem with a regulariser h, each
    step of size η is followed by prox_{ηh}.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(step=self.step, batch=self.batch, reports=self.reports)
        if not 0 <= self.decay < math.inf:
            raise ValueError(f"decay must be a finite number, 0 or more, not {self.decay:g}")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        rate = self.decay * min(self.batch, f.size) / f.size
        source = Batches(f, rng, self.batch, self.reports, self.order)
        rows = source.draw(1)[0]
        g, done = f.gradient(x, rows), 0
        yield Step(x, rows, gradient=g)
        for batches in source.blocks():
            # The gradient that was reported makes the first update, and the last batch gives the next one.
            eta = self.step / (1 + rate * done)
            state, reported = (f.prox(x - eta * g, eta), done + 1, eta), np.empty((1, f.dimension))
            x, done, eta = f.updates(_sgd, batches, state, self.step, rate, done + len(batches), reported)
            g = reported[0]
            yield Step(x, batches[-1], gradient=g, alpha=eta)


def _sgd(batch: Batch, state: _State, step: float, rate: float, last: int, reported: Vector) -> _State:
    x, done, _ = state
    g = batch.gradient(x)
    if done == last:
        reported[0] = g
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
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(step=self.step, batch=self.batch, passes=self.passes, reports=self.reports)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        m = updates_in(f, self.batch, self.passes)
        source = Batches(f, rng, self.batch, self.reports, self.order)
        snapshot, mean, eta = x, f.gradient(x), self.step
        yield Step(x, gradient=mean)
        while True:
            left = m
            for batches in source.blocks(m):
                x = f.updates(_svrg, batches, x, snapshot, mean, eta)
                if left := left - len(batches):
                    yield Step(x, batches[-1], alpha=eta)
            g = f.gradient(x)
            yield Step(x, gradient=g, alpha=eta)
            eta = self._next_step(eta, x - snapshot, g - mean, m)
            snapshot, mean = x, g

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
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(step=self.step, batch=self.batch, reports=self.reports)
        if self.p is not None and not 0 < self.p <= 1:
            raise ValueError(f"p must be above 0 and at most 1, not {self.p:g}")

    def validate(self, problem: Problem) -> None:
        require_step(self.step, problem)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta, p = step_or_share(self.step, 1 / 6, f), self.p or min(self.batch / f.size, 1.0)
        source = Batches(f, rng, self.batch, self.reports, self.order)
        snapshot, mean = x, f.gradient(x)
        yield Step(x, gradient=mean)
        while True:
            # The coins up to the first head, tossed at once.
            left = int(rng.geometric(p)) - 1
            for batches in source.blocks(left):
                x = f.updates(_svrg, batches, x, snapshot, mean, eta)
                if left := left - len(batches):
                    yield Step(x, batches[-1], alpha=eta)
            g = f.gradient(x)
            yield Step(x, gradient=g, alpha=eta)
            x, snapshot, mean = f.updates(_svrg, source.draw(1), x, snapshot, mean, eta), x, g


def _svrg(batch: Batch, x: Vector, snapshot: Vector, mean: Vector, eta: float) -> Vector:
    return batch.prox(x - eta * (batch.gradient(x) - batch.gradient(snapshot) + mean), eta)
