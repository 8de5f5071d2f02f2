"""SGD whose step size η comes from the batch's own values: SLS, SPS and PoNoS.

None of them sees the full gradient, so stop them with `error` or `budget`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench import Batch, Objective, Step, Vector
from sgbench_plugins.pacing import Order, blocks, updates_in
from sgbench_plugins.ranges import require_fraction, require_positive

# The safeguards of the authors' programs.
_TRIALS = 100
_LEAST_STEP = 1e-6
_LEAST_SQUARED_NORM = 1e-16

_Stepped = tuple[Vector, float]
_Nonmonotone = tuple[Vector, float, float, float, int]


@dataclass(frozen=True)
class SLS:
    """Stochastic line search: SGD with Armijo's rule on each batch.

    With g = ∇f_B(x), each update lets the step size η grow, and then multiplies it by `beta` until

        f_B(x − ηg) ≤ f_B(x) − c η ‖g‖²

    η starts at `step`. It grows by the factor `gamma` in a pass of n batches, so by gamma^(1/n) in each
    update. `c` is the share of the predicted decrease that it demands. With `gamma` below 1 the steps vanish,
    and the run ends once a whole pass has left x as it was.

    `batch` is the number of rows in a batch B. With `order=independent` each batch is drawn afresh, without
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(step=self.step, batch=self.batch, gamma=self.gamma, reports=self.reports)
        require_fraction(c=self.c, beta=self.beta)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        n_b = updates_in(f, self.batch)
        eta, growth, updates_in_vain = self.step, self.gamma ** (1 / n_b), 0
        yield Step(x)
        for batches in blocks(f, rng, self.batch, self.reports, order=self.order):
            before = x
            x, eta = f.updates(_sls, batches, (x, eta), growth, self.c, self.beta)
            yield Step(x, batches[-1], alpha=eta)
            if growth < 1:
                updates_in_vain = updates_in_vain + len(batches) if np.array_equal(x, before) else 0
                if updates_in_vain >= n_b:
                    return


def _sls(batch: Batch, state: _Stepped, growth: float, c: float, beta: float) -> _Stepped:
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
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(max_step=self.max_step, batch=self.batch, c=self.c, reports=self.reports)
        if not math.isfinite(self.lower):
            raise ValueError(f"lower must be finite, not {self.lower:g}")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        yield Step(x)
        for batches in blocks(f, rng, self.batch, self.reports, order=self.order):
            x, eta = f.updates(_sps, batches, (x, math.nan), self.max_step, self.c, self.lower)
            yield Step(x, batches[-1], alpha=eta)


def _sps(batch: Batch, state: _Stepped, max_step: float, c: float, lower: float) -> _Stepped:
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
    repeats within it. With `order=shuffled` each pass goes through a new permutation of the rows. `reports`
    is about how many iterations it reports in a pass over the data.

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
        require_positive(max_step=self.max_step, batch=self.batch, c_p=self.c_p, reports=self.reports)
        require_fraction(c=self.c, delta=self.delta)
        if not 0 <= self.xi <= 1:
            raise ValueError(f"xi must lie from 0 to 1, not {self.xi:g}")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        state = x, math.nan, 0.0, 0.0, 0
        yield Step(x)
        for batches in blocks(f, rng, self.batch, self.reports, order=self.order):
            state = f.updates(_ponos, batches, state, self.max_step, self.c, self.c_p, self.delta, self.xi)
            yield Step(state[0], batches[-1], alpha=state[1])


def _ponos(
    batch: Batch, state: _Nonmonotone, max_step: float, c: float, c_p: float, delta: float, xi: float
) -> _Nonmonotone:
    x, _, mean, weight, level = state
    value, g = batch.value(x), batch.gradient(x)
    mean, weight = (xi * weight * mean + value) / (xi * weight + 1), xi * weight + 1
    squared_norm = float(g.dot(g))
    if squared_norm < _LEAST_SQUARED_NORM:
        return x, 0.0, mean, weight, level
    eta = min(max(delta**level * value / (c_p * squared_norm), _LEAST_STEP), max_step)
    x, eta, cuts = _backtrack(batch, x, g, max(mean, value), eta, c, delta)
    return x, eta, mean, weight, max(level + cuts - 1, 0)


def _backtrack(
    batch: Batch, x: Vector, g: Vector, reference: float, eta: float, c: float, cut: float
) -> tuple[Vector, float, int]:
    """The new x, its η, and the number of cuts."""
    decrease = c * float(g.dot(g))
    for cuts in range(_TRIALS):
        trial = x - eta * g
        if batch.value(trial) <= reference - eta * decrease:
            return trial, eta, cuts
        eta *= cut
    return x - _LEAST_STEP * g, eta, _TRIALS - 1
