"""SGD whose step size η comes from the batch's own values: SLS, SPS and PoNoS.

`f.updates` applies an update function to each batch of a block, and compiles it if numba is there. Compiled
code takes no classes, so the state is a plain tuple.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Step, Vector
from sgbench_plugins.batches import Batches, Order, updates_in
from sgbench_plugins.ranges import (
    FINITE,
    FRACTION,
    POSITIVE,
    between,
    check_ranges,
)

# The safeguards of the authors' programs.
_TRIALS = 100
_LEAST_STEP = 1e-6
_LEAST_SQUARED_NORM = 1e-16

_State = tuple[Vector, float]
"""x and the last step size η."""
_History = tuple[float, float, int]
"""What PoNoS keeps of earlier batches: the mean value C, its total weight Q, and the exponent l."""


@dataclass(frozen=True)
class SLS:
    """Stochastic line search: SGD with Armijo's rule on each batch.

    With g = ∇f_B(x), each update lets the step size η grow, and then multiplies it by `beta` until

        f_B(x − ηg) ≤ f_B(x) − c η ‖g‖²

    η starts at `step`. It grows by the factor `gamma` in a pass of n batches, so by gamma^(1/n) in each
    update. `c` is the share of the predicted decrease that it demands. With `gamma` below 1 the steps vanish,
    and the run ends once a whole pass has left x as it was.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Vaswani, Mishkin, Laradji, Schmidt, Gidel and Lacoste-Julien (2019). The formula was compared with
    the authors' program, IssamLaradji/sls, and has its two safeguards: no step where ‖g‖ < 10⁻⁸, and a step
    of size 10⁻⁶ after 100 failed trials.
    """

    step: float = 1.0
    batch: int = 32
    c: float = 0.1
    beta: float = 0.9
    gamma: float = 2.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, step=POSITIVE, batch=POSITIVE, gamma=POSITIVE, reports=POSITIVE)
        check_ranges(self, c=FRACTION, beta=FRACTION)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        batches_a_pass = updates_in(f, self.batch)
        growth = self.gamma ** (1 / batches_a_pass)
        eta = self.step
        idle_updates = 0  # since x last changed
        yield Step(x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            before = x
            x, eta = f.updates(_sls, batches, (x, eta), growth, self.c, self.beta)
            yield Step(x, batches[-1], alpha=eta)
            if growth < 1:
                idle_updates = idle_updates + len(batches) if np.array_equal(x, before) else 0
                if idle_updates >= batches_a_pass:
                    return


def _sls(batch: Batch, state: _State, growth: float, c: float, beta: float) -> _State:
    x, eta = state
    value, g = batch.value(x), batch.gradient(x)
    if g.dot(g) < _LEAST_SQUARED_NORM:
        return x, eta
    x, eta, _ = _backtrack(batch, x, g, value, eta * growth, c, beta)
    return x, eta


@dataclass(frozen=True)
class SPS:
    """SGD with the stochastic Polyak step size.

        x ← x − ηg,  where g = ∇f_B(x) and η = min(max_step, (f_B(x) − lower) / (c ‖g‖²))

    `lower` is a lower bound on the value of any batch. A larger `c` gives shorter steps, and `max_step` caps
    them. There is no step where ‖g‖ < 10⁻⁸ or f_B(x) < lower.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: SPS_max of Loizou, Vaswani, Laradji and Lacoste-Julien (2021). The formula was compared with the
    authors' program, IssamLaradji/sps. That adds 10⁻⁸ to the divisor, and by default lets the cap grow from
    the last step. The default of `max_step` is sgbench's choice.
    """

    max_step: float = 10.0
    batch: int = 32
    c: float = 0.5
    lower: float = 0.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, max_step=POSITIVE, batch=POSITIVE, c=POSITIVE, lower=FINITE, reports=POSITIVE)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        yield Step(x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            x, eta = f.updates(_sps, batches, (x, math.nan), self.max_step, self.c, self.lower)
            yield Step(x, batches[-1], alpha=eta)


def _sps(batch: Batch, state: _State, max_step: float, c: float, lower: float) -> _State:
    x, _ = state
    value, g = batch.value(x), batch.gradient(x)
    squared_norm = float(g.dot(g))
    if squared_norm < _LEAST_SQUARED_NORM:
        return x, 0.0
    eta = min(max(value - lower, 0.0) / (c * squared_norm), max_step)
    return x - eta * g, eta


@dataclass(frozen=True)
class PoNoS:
    """SGD with a nonmonotone line search that starts from the Polyak step size.

    With g = ∇f_B(x), the first trial is η = δ^l f_B(x) / (c_p ‖g‖²), kept from 10⁻⁶ to `max_step`. The search
    multiplies η by δ until

        f_B(x − ηg) ≤ max(C, f_B(x)) − c η ‖g‖²

    C is Zhang and Hager's weighted mean of the batch values so far. From Q = 0, each batch gives

        C ← (ξ Q C + f_B(x)) / (ξ Q + 1),  and then  Q ← ξ Q + 1

    The exponent l starts at 0, and becomes max(l + e − 1, 0) after a search with e backtracks. `delta` is δ,
    and `xi` is ξ, the weight of the past. `c` is the share of the predicted decrease that it demands, and a
    larger `c_p` gives a shorter first trial.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows, whose start
    fills up its last batch. `reports` is about how many iterations it reports in a pass over the data.

    It never reports the full gradient, so the stopping rule `gradient` cannot end it: use `error` or
    `budget`.

    Source: Galli, Rauhut and Schmidt (2023). The formula was compared with the authors' program,
    leonardogalli91/PoNoS, which adds 10⁻⁸ to the divisor. There is no step where ‖g‖ < 10⁻⁸, and a step of
    size 10⁻⁶ after 100 failed trials.
    """

    max_step: float = 10.0
    batch: int = 32
    c: float = 0.5
    c_p: float = 0.1
    delta: float = 0.5
    xi: float = 1.0
    reports: int = 10
    order: Order = field(default="independent", kw_only=True)

    reports_full_gradient = False

    def __post_init__(self) -> None:
        check_ranges(self, max_step=POSITIVE, batch=POSITIVE, c_p=POSITIVE, reports=POSITIVE)
        check_ranges(self, c=FRACTION, delta=FRACTION, xi=between(0, 1))

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        eta = math.nan
        history: _History = 0.0, 0.0, 0
        parameters = self.max_step, self.c, self.c_p, self.delta, self.xi
        yield Step(x)
        for batches in Batches(f, rng, self.batch, self.reports, self.order).blocks():
            x, eta, history = f.updates(_ponos, batches, (x, eta, history), *parameters)
            yield Step(x, batches[-1], alpha=eta)


def _ponos(
    batch: Batch,
    state: tuple[Vector, float, _History],
    max_step: float,
    c: float,
    c_p: float,
    delta: float,
    xi: float,
) -> tuple[Vector, float, _History]:
    x, _, (C, Q, exponent) = state
    value, g = batch.value(x), batch.gradient(x)

    C = (xi * Q * C + value) / (xi * Q + 1)
    Q = xi * Q + 1

    squared_norm = float(g.dot(g))
    if squared_norm < _LEAST_SQUARED_NORM:
        return x, 0.0, (C, Q, exponent)

    polyak_step = delta**exponent * value / (c_p * squared_norm)
    first_trial = min(max(polyak_step, _LEAST_STEP), max_step)
    x, eta, backtracks = _backtrack(batch, x, g, max(C, value), first_trial, c, delta)
    exponent = max(exponent + backtracks - 1, 0)
    return x, eta, (C, Q, exponent)


def _backtrack(
    batch: Batch, x: Vector, g: Vector, reference: float, eta: float, c: float, factor: float
) -> tuple[Vector, float, int]:
    """Multiply η by `factor` until f_B(x − ηg) ≤ reference − cη‖g‖². Return x − ηg, η and how often."""
    decrease = c * float(g.dot(g))
    for backtracks in range(_TRIALS):
        trial = x - eta * g
        if batch.value(trial) <= reference - eta * decrease:
            return trial, eta, backtracks
        eta *= factor
    return x - _LEAST_STEP * g, eta, _TRIALS - 1
