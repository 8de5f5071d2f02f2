"""Schedules: each gives the size N_k of the sample, out of N rows, on which SG works in iteration k."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sgbench import Iterate, Objective, Rows, State, Vector, Weighted
from sgbench_plugins.ranges import POSITIVE, Range, at_least, check_ranges

_ENTRIES_AT_ONCE = 2**20
_GROWTH_FACTOR = Range("a finite number above 1", lambda value: 1 < value < math.inf)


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
        check_ranges(self, tau=_GROWTH_FACTOR, n0=at_least(1))
        # The decimal that the user wrote: in floats, ⌈1.1 × 50⌉ is 56.
        self._tau = Fraction(str(self.tau))

    def size(self, state: State) -> int:
        if state.previous is None:
            return min(state.f.size, self.n0)
        numerator, denominator = self._tau.as_integer_ratio()
        rounded_up = (len(state.previous.sample) * numerator + denominator - 1) // denominator
        return min(state.f.size, rounded_up)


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
        check_ranges(self, n0=at_least(1))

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
        check_ranges(self, increment=at_least(1), n0=at_least(1))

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
        check_ranges(self, theta=POSITIVE, n0=at_least(2), groups=at_least(2))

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
        total = 0.0
        for group_size, means in _group_gradients(f, at, count):
            total += group_size * float(np.square(means - at.gradient).sum())
        return total / (count - 1)


def _group_gradients(f: Objective, at: Iterate, count: int) -> Iterator[tuple[int, Vector]]:
    """Divide the sample into `count` groups, and yield the size and the mean gradient of each."""
    sample = at.sample
    if count == len(sample):
        # Groups of one row come many at a time, as the rows of a matrix.
        gradients = f.row_gradients(at.x, sample)
        at_once = max(1, _ENTRIES_AT_ONCE // f.dimension)
        for first in range(0, count, at_once):
            yield 1, gradients[first : first + at_once]
        return
    for first in range(count):
        # Every count-th row, so that a sample which is ordered by label gives mixed groups.
        group = slice(first, None, count)
        if isinstance(sample, Weighted):
            rows: Rows | Weighted = Weighted(sample.rows[group], sample.weights[group])
        else:
            rows = sample[group]
        yield len(rows), f.gradient(at.x, rows)
