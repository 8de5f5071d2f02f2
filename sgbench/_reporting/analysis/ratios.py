"""By how much one method differs from another: Hodges and Lehmann's ratio, with its interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sgbench._reporting.analysis import rank_tests, statistics
from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.pairs import EXACT, MOST_PAIRED, RANK_SUM, SIGN, SIGNED_RANK, Pairs, batches
from sgbench._reporting.analysis.statistics import LEVEL, Array


class Ratio(NamedTuple):
    estimate: float = math.nan
    """NaN where the runs give only a bound."""
    low: float = math.nan
    high: float = math.nan
    """With `low`, the confidence interval, however the unseen scores lie within their own intervals."""
    at_least: float = math.nan
    at_most: float = math.nan
    """With `at_least`, the bounds of the estimate itself."""


def ratios(pairs: Pairs, sign: int = 1, level: float = LEVEL) -> Array:
    """A row for each pair, with the fields of `Ratio`: of a run of the first to a run of the second.

    `sign` undoes that of the intervals. Negative scores have no ratio.
    """
    found = np.full((len(pairs), len(Ratio._fields)), np.nan)
    for batch in batches(pairs):
        a, b, test = _logarithms(batch.a, sign), _logarithms(batch.b, sign), batch.test
        if test == SIGNED_RANK:
            # An instance on which neither has a score says nothing of their ratio.
            is_blank = np.isinf(batch.a.high) & np.isinf(batch.b.high)
            a = Intervals(*np.where(is_blank, np.nan, a))
        estimate, _, _ = exact = _estimated(test, a.value, b.value, level)
        is_exact = all(np.array_equal(one.low, one.high, equal_nan=True) for one in (a, b))
        at_least, low, _ = exact if is_exact else _estimated(test, a.low, b.high, level)
        at_most, _, high = exact if is_exact else _estimated(test, a.high, b.low, level)
        is_known = (np.isfinite(at_least) & np.isfinite(estimate) & np.isfinite(at_most)) | (
            at_least == at_most
        )
        table = np.exp([np.where(is_known, estimate, np.nan), low, high, at_least, at_most]).T
        values = sign * np.hstack((batch.a.value, batch.b.value))
        table[((values < 0) & np.isfinite(values)).any(axis=1)] = np.nan
        found[batch.places] = table
    return found


def _logarithms(signed: Intervals, sign: int) -> Intervals:
    low, high = (signed.low, signed.high) if sign > 0 else (-signed.high, -signed.low)
    with np.errstate(divide="ignore"):
        low, high, value = np.log(np.clip([low, high, sign * signed.value], 0, None))
    return signed._replace(low=low, high=high, value=value)


def _estimated(test: str, a: Array, b: Array, level: float) -> Array:
    """Three rows: the median shift from b to a, and the ends of the shifts that the test would not reject."""
    with np.errstate(invalid="ignore"):
        found = _median_and_ends(*_shifts(test, a, b, level))
        if test == SIGNED_RANK and (is_unbounded := np.isinf(a - b).any(axis=1)).any():
            # One infinite shift enters so many of Wilcoxon's means that it alone would open the interval.
            by_signs = _median_and_ends(*_shifts(SIGN, a[is_unbounded], b[is_unbounded], level))
            found[:, is_unbounded] = by_signs
    return found


def _shifts(test: str, a: Array, b: Array, level: float) -> tuple[Array, ArrayLike, ArrayLike]:
    """The differences whose median is the estimate, how many count, and the share at the interval's ends."""
    n, m = a.shape[1], b.shape[1]
    if test == RANK_SUM:
        shifts = (_thinned(a)[:, :, None] - _thinned(b)[:, None, :]).reshape(len(a), -1)
        return shifts, shifts.shape[1], rank_tests.rank_sum_depth(n, m, level) / (n * m)
    if test == EXACT:
        return a - b, 1, 1
    counts = (~np.isnan(a - b)).sum(axis=1).tolist()
    if test == SIGN:
        shares = {k: statistics.median_depth(k, level) / k for k in set(counts) if k}
        return a - b, counts, [shares.get(k, 0) for k in counts]
    shares = {k: rank_tests.signed_rank_depth(k, level) / math.comb(k + 1, 2) for k in set(counts) if k}
    shifts = _thinned(a - b)
    kept = (~np.isnan(shifts)).sum(axis=1)
    i, j = np.triu_indices(shifts.shape[1])
    return (shifts[:, i] + shifts[:, j]) / 2, kept * (kept + 1) // 2, [shares.get(k, 0) for k in counts]


def _thinned(values: Array) -> Array:
    if (count := values.shape[1]) <= MOST_PAIRED:
        return values
    places = (np.arange(MOST_PAIRED) + 0.5) * count / MOST_PAIRED
    return np.asarray(np.sort(values)[:, places.astype(int)])


def _median_and_ends(shifts: Array, counted: ArrayLike, share: ArrayLike) -> Array:
    """A shift that counts and is undefined, as ∞ − ∞ is, might lie at either end."""
    ordered, known = np.sort(shifts), (~np.isnan(shifts)).sum(axis=1)
    depth = np.rint(np.multiply(share, counted)).astype(int)
    inward = depth - np.subtract(counted, known)
    places = np.column_stack(((known - 1) // 2, known // 2, inward - 1, known - inward))
    below, above, low, high = np.take_along_axis(ordered, places.clip(0, shifts.shape[1] - 1), 1).T
    ends = np.where(depth > 0, np.where(inward > 0, [low, high], [[-np.inf], [np.inf]]), np.nan)
    return np.where(known > 0, [(below + above) / 2, *ends], np.nan)
