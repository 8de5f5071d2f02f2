"""Two-sided rank tests that allow for ties. Values may be infinite.

Each takes one comparison a row, since 500 methods make 125,000 pairs. It gives their leans, which are
positive where the first sample tends to be the lower, and their p-values.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sgbench._reporting.analysis.statistics import Array

_EXACT_RANK_SUM = 20
_EXACT_SIGNED_RANK = 120
Ties = tuple[int, ...]
"""How often each distinct value occurs, from the lowest."""


def rank_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Mann and Whitney's. It is exact where a sample is small, or where few values lie outside one tie."""
    if a.shape[1] > b.shape[1]:
        lean, p = rank_sum(b, a)
        return -lean, p
    n, total = a.shape[1], a.shape[1] + b.shape[1]
    order = (pooled := np.hstack((a, b))).argsort(axis=1)
    lean, p = np.empty((2, len(a)))
    for rows, ties in _by_ties(np.take_along_axis(pooled, order, 1)):
        ranks = _ranks_of(ties).repeat(ties)
        observed = (order[rows] < n) @ ranks
        lean[rows] = n * (total + 1) - observed
        if min(n, total - max(ties)) <= _EXACT_RANK_SUM:
            p[rows] = _two_sided(*_rank_sums(ties, n), observed)
        else:
            p[rows] = _normal(lean[rows], math.sqrt(ranks.var() * n * (total - n) / (total - 1)))
    return lean, p


def signed_rank(differences: Array) -> tuple[Array, Array]:
    """Wilcoxon's, of the differences that are not zero."""
    # A zero in front makes the zeros the first tie of every row.
    padded = np.pad(differences, ((0, 0), (1, 0)))
    ordered = np.take_along_axis(padded, np.abs(padded).argsort(axis=1), 1)
    lean, p = np.empty((2, len(differences)))
    for rows, (zeros, *rest) in _by_ties(np.abs(ordered)):
        ranks = _ranks_of(ties := tuple(rest)).repeat(ties)
        observed = (ordered[rows, zeros:] > 0) @ ranks
        lean[rows] = ranks.sum() / 2 - observed
        if len(ranks) <= _EXACT_SIGNED_RANK:
            p[rows] = _two_sided(*_signed_sums(ties), observed)
        else:
            p[rows] = _normal(lean[rows], math.sqrt(np.square(ranks, dtype=float).sum() / 4))
    return lean, p


def sign(a: Array, b: Array) -> tuple[Array, Array]:
    lower, higher = (a < b).sum(axis=1), (a > b).sum(axis=1)
    tail = special.bdtr(np.minimum(lower, higher), np.maximum(lower + higher, 1), 0.5)
    return (lower - higher).astype(float), np.minimum(2 * tail, 1)


def rank_sum_depth(n: int, m: int, level: float) -> int:
    """The d for which the dth lowest and the dth highest of all n × m differences cover the shift."""
    small = min(n, m)
    if small > _EXACT_RANK_SUM:
        return _normal_depth(n * m / 2, n * m * (n + m + 1) / 12, level)
    return _exact_depth(_rank_sums((1,) * (n + m), small)[1], level)


def signed_rank_depth(n: int, level: float) -> int:
    """The same for the means of all pairs among n differences."""
    if n > _EXACT_SIGNED_RANK:
        return _normal_depth(n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24, level)
    return _exact_depth(_signed_sums((1,) * n)[1], level)


def _by_ties(ordered: Array) -> Iterator[tuple[list[int], Ties]]:
    """The rows that have each pattern of ties."""
    ends = np.pad(ordered[:, 1:] != ordered[:, :-1], ((0, 0), (0, 1)), constant_values=True)
    alike: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(ends):
        alike.setdefault(pattern.tobytes(), []).append(row)
    for rows in alike.values():
        yield rows, tuple(np.diff(np.flatnonzero(ends[rows[0]]), prepend=-1).tolist())


def _ranks_of(ties: Ties) -> NDArray[np.intp]:
    """Doubled, which makes the mean rank of a tie a whole number."""
    counts = np.array(ties, np.intp)
    return np.asarray(2 * counts.cumsum() - counts + 1)


@lru_cache(256)
def _rank_sums(ties: Ties, chosen: int) -> tuple[NDArray[np.intp], Array]:
    """Each sum that `chosen` of the ranks can have, and its chance."""
    ranks, largest = _ranks_of(ties), int(np.argmax(ties))
    others = np.delete(ranks, largest).repeat(np.delete(ties, largest))
    most = min(chosen, len(others))
    # ways[j, s]: of taking j ranks from outside the largest tie, with the sum s. The tie fills the rest.
    ways = np.zeros((most + 1, others[len(others) - most :].sum() + 1))
    ways[0, 0] = 1
    for rank in others:
        reach = min(most * rank + 1, ways.shape[1])
        ways[1:, rank:reach] += ways[:-1, : reach - rank].copy()
    taken, sums = np.nonzero(ways[(least := max(0, chosen - ties[largest])) :])
    rest = chosen - least - taken
    fillings = -special.gammaln(rest + 1) - special.gammaln(ties[largest] - rest + 1)
    weights = ways[least + taken, sums] * np.exp(fillings - fillings.max())
    distinct, places = np.unique(sums + rest * ranks[largest], return_inverse=True)
    return distinct, np.bincount(places, weights) / weights.sum()


@lru_cache(256)
def _signed_sums(ties: Ties) -> tuple[NDArray[np.intp], Array]:
    """Each sum that the ranks with a positive sign can have, and its chance."""
    ranks = _ranks_of(ties).repeat(ties)
    ways, reach = np.zeros(ranks.sum() + 1), 1
    ways[0] = 1
    for rank in ranks.tolist():
        ways[rank : rank + reach] += ways[:reach].copy()
        reach += rank
    sums = np.flatnonzero(ways)
    return sums, ways[sums] / ways.sum()


def _two_sided(sums: NDArray[np.intp], chances: Array, observed: NDArray[np.intp]) -> Array:
    at = sums.searchsorted(observed)
    tail: Array = np.minimum(chances.cumsum()[at], chances[::-1].cumsum()[::-1][at])
    return (2 * tail).clip(max=1)


def _normal(lean: Array, deviation: float) -> Array:
    # Half a rank, doubled, corrects for continuity.
    tail: Array = special.ndtr((1 - np.abs(lean)) / deviation)
    return (2 * tail).clip(max=1)


def _exact_depth(chances: Array, level: float) -> int:
    return int((chances.cumsum() <= level / 2 + 1e-12).sum())


def _normal_depth(mean: float, variance: float, level: float) -> int:
    return max(0, math.floor(mean + 0.5 + special.ndtri(level / 2) * math.sqrt(variance)))
