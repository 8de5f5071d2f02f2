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
    """Mini-batch stochastic gradient descent: x ← x − η ∇f_B(x), on a fresh batch B for each update.

    η = step / (1 + decay · t) after t passes over the data. Robbins and Monro (1951). It reports `reports`
    iterations a pass. It never sees the full gradient, so stop it with `error` or `budget`.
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
    """Stochastic variance-reduced gradient: x ← x − step · (∇f_B(x) − ∇f_B(x̃) + ∇f(x̃)).

    After m = ⌈passes · N / batch⌉ updates, the last iterate becomes the snapshot x̃. Johnson and Zhang
    (2013), who take batch = 1. It reports each snapshot, and `reports` iterations a pass between them.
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
    """SVRG with the step size sᵀs / (m sᵀy), from the last two snapshots and their full gradients.

    Tan, Ma, Dai and Qian (2016). `step` serves the first m updates. Where sᵀy ≤ 0 the step size stays.
    """

    def _next_step(self, eta: float, s: Vector, y: Vector, m: int) -> float:
        curvature = float(s @ y)
        return float(s @ s) / (m * curvature) if curvature > 0 else eta


@dataclass(frozen=True)
class L_SVRG:
    """Loopless SVRG: with probability p, the point from which an update starts is the next snapshot.

    Kovalev, Horváth and Richtárik (2020). Unless they are given, p = batch / N and step = 1 / (6L).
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
