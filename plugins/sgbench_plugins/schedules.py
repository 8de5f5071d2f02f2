"""Schedules: each gives the size N_k of the sample, out of N rows, on which SG works in iteration k."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sgbench import Iterate, Objective, State, Vector, Weighted
from sgbench_plugins.ranges import require_positive

_ENTRIES_AT_ONCE = 2**20


@dataclass
class Geometric:
    """Multiplies the sample size by τ in each iteration, until the sample has all N rows.

        N_k = min(N, ⌈τ N_{k−1}⌉)

    `tau` is τ, and `n0` is N_0. The product is exact: in floating point, ⌈1.1 × 50⌉ would be 56.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822. The paper prints the formula of
    `power`, which reaches N = 15231 at k = 90. Its figures show 82, and this schedule gives 80, so this one
    is the default.
    """

    tau: float = 1.1
    n0: int = 3

    def __post_init__(self) -> None:
        if not 1 < self.tau < math.inf:
            raise ValueError(f"tau must be a finite number above 1, not {self.tau:g}")
        _at_least(1, n0=self.n0)
        # The decimal that the user wrote: in floats, ⌈1.1 × 50⌉ is 56.
        self._tau = Fraction(str(self.tau))

    def size(self, state: State) -> int:
        if state.previous is None:
            return min(state.f.size, self.n0)
        return min(
            state.f.size, -(-len(state.previous.sample) * self._tau.numerator // self._tau.denominator)
        )


@dataclass
class Power(Geometric):
    """Grows the sample size as a power of τ, until the sample has all N rows.

        N_k = min(N, ⌈τ^k N_0⌉)

    `tau` is τ, and `n0` is N_0. Unlike `geometric` it rounds only once, so it grows a little more slowly.

    Source: the formula as printed in Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    def size(self, state: State) -> int:
        if state.previous and len(state.previous.sample) == state.f.size:
            return state.f.size
        return min(state.f.size, math.ceil(self._tau**state.k * self.n0))


@dataclass(frozen=True)
class Constant:
    """Keeps the sample size at `n0`, or at all N rows if there are fewer.

    Pair it with a sampler that draws afresh, since `nested` would keep one sample for ever. Stop it with
    `budget` or `error`: the rule `gradient` never stops a run on fewer than N rows.
    """

    n0: int = 100

    def __post_init__(self) -> None:
        _at_least(1, n0=self.n0)

    def size(self, state: State) -> int:
        return min(state.f.size, self.n0)


@dataclass(frozen=True)
class Linear:
    """Adds `increment` rows in each iteration, from `n0` until the sample has all N rows.

    N_k = min(N, n0 + k · increment)
    """

    increment: int = 10
    n0: int = 3

    def __post_init__(self) -> None:
        _at_least(1, increment=self.increment, n0=self.n0)

    def size(self, state: State) -> int:
        return min(state.f.size, self.n0 + state.k * self.increment)


@dataclass(frozen=True)
class NormTest:
    """Grows the sample when the variance of its gradient is large beside the gradient's norm.

        N_k = min(N, max(N_{k−1}, ⌈V / (θ² ‖g‖²)⌉))

    Here g is the previous gradient, and V = Σ ‖∇f_j − g‖² / (N_{k−1} − 1) over the previous sample, at
    x_{k−1}. `theta` is θ: a smaller one gives larger samples. `n0` is N_0.

    The rows' gradients add nothing to the counted costs, but each takes time in proportion to the dimension.
    With `groups=32`, V is estimated without bias from the mean gradients of 32 groups of rows instead.

    Source: the norm test of Byrd, Chin, Nocedal and Wu (2012). SG chooses a size before it draws the sample,
    so here a failed test enlarges the next iteration's sample.
    """

    theta: float = 0.5
    n0: int = 3
    groups: int | None = None

    def __post_init__(self) -> None:
        require_positive(theta=self.theta)
        _at_least(2, n0=self.n0, groups=2 if self.groups is None else self.groups)

    def size(self, state: State) -> int:
        n, before = state.f.size, state.previous
        if before is None:
            return min(n, self.n0)
        if len(before.sample) == n:
            return n
        variance = self._variance(state.f, before)
        bound = self.theta * self.theta * float(before.gradient @ before.gradient)
        return max(len(before.sample), math.ceil(variance / bound)) if variance < n * bound else n

    def _variance(self, f: Objective, at: Iterate) -> float:
        count = min(len(at.sample), self.groups or f.size)
        total = sum(
            size * float(np.square(means - at.gradient).sum()) for size, means in _groups(f, at, count)
        )
        return total / (count - 1)


def _groups(f: Objective, at: Iterate, count: int) -> Iterator[tuple[int, Vector]]:
    """Their mean gradients, one or many at a time, with the rows that a group has."""
    sample = at.sample
    if count == len(sample):
        lines, stride = f.row_gradients(at.x, sample), max(1, _ENTRIES_AT_ONCE // f.dimension)
        yield from ((1, lines[first : first + stride]) for first in range(0, count, stride))
        return
    # Strides, so that a sample which is ordered by label gives mixed groups.
    for cut in (slice(first, None, count) for first in range(count)):
        rows = (
            Weighted(sample.rows[cut], sample.weights[cut]) if isinstance(sample, Weighted) else sample[cut]
        )
        yield len(rows), f.gradient(at.x, rows)


def _at_least(least: int, **values: int) -> None:
    for name, value in values.items():
        if value < least:
            raise ValueError(f"{name} must be {least} or more, not {value}")
