"""The one place that says "beats": A beats B only if A's worst ends beat B's best ends.

So losing evidence can turn a verdict into `unresolved`, and can never reverse one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations, count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sgbench._reporting.analysis import rank_tests, statistics
from sgbench._reporting.analysis.pairs import EXACT, RANK_SUM, SIGNED_RANK, PairBatch, Pairs, Side, batches
from sgbench._reporting.analysis.statistics import LEVEL, Array

BETTER, WORSE, UNRESOLVED = "better", "worse", "unresolved"
NOISE, TOO_FEW_RUNS, NOT_OBSERVED, ROUNDING = "noise", "too_few_runs", "not_observed", "rounding"
MOST_FOR_HOLM = 50_000
"""Holm's correction needs every pair. Of more pairs, Bonferroni's lets a report test those that it shows."""
POWER = 0.8
# A paired test ranks costs by their ratios up to this one. Else one missed goal outweighs four wins.
_LARGEST_RATIO = 1.5
_MUCH_UNSEEN = 1 / 3


@dataclass(frozen=True)
class Verdicts:
    """An entry for each pair, on its first side against its second."""

    test: NDArray[np.object_]
    """Empty where the two share no problem."""
    chance: Array
    """That a run of the first is the better one, with a tie counting half."""
    p: Array
    adjusted: Array
    verdict: NDArray[np.object_]
    reason: NDArray[np.object_]
    """Why a pair is unresolved."""

    @cached_property
    def reversed(self) -> Verdicts:
        """On each second side against the first."""
        turned = np.select([self.verdict == BETTER, self.verdict == WORSE], [WORSE, BETTER], self.verdict)
        return replace(self, chance=1 - self.chance, verdict=turned)


class AllPairs:
    """The verdicts among some methods. Of very many pairs, only those that are asked for are tested."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self.sides = sides
        self.count = math.comb(len(sides), 2)
        self.is_whole = self.count <= MOST_FOR_HOLM
        self._rows: dict[int, Verdicts] = {}

    def of(self, first: int) -> Verdicts:
        """On that method against each. Its entry against itself is blank."""
        if first not in self._rows:
            self._rows[first] = self._of(first)
        return self._rows[first]

    def _of(self, first: int) -> Verdicts:
        sides = self.sides
        if self.is_whole:
            lower, higher = np.triu_indices(len(sides), 1)
            before, after = (
                _entries(self._whole.reversed, higher == first),
                _entries(self._whole, lower == first),
            )
        else:
            found = verdicts([(sides[first], other) for other in sides], self.count)
            before, after = _entries(found, slice(first)), _entries(found, slice(first + 1, None))
        blank: tuple[Any, ...] = "", np.nan, np.nan, np.nan, "", ""
        return Verdicts(*(np.hstack(parts) for parts in zip(before, blank, after, strict=True)))

    @cached_property
    def _whole(self) -> Verdicts:
        return verdicts(list(combinations(self.sides, 2)))


def _entries(found: Verdicts, where: NDArray[np.bool_] | slice) -> list[Any]:
    return [getattr(found, field.name)[where] for field in fields(Verdicts)]


def verdicts(pairs: Pairs, family: int = 0) -> Verdicts:
    """`family` counts the pairs to correct for, where these are only some of more than MOST_FOR_HOLM."""
    family = max(family, len(pairs))
    test, reason = np.full(len(pairs), "", object), np.full(len(pairs), NOISE, object)
    chance, lead = np.full(len(pairs), np.nan), np.zeros(len(pairs))
    p, least = np.ones((2, len(pairs)))
    for batch in batches(pairs):
        at = batch.places
        test[at] = batch.test
        chance[at] = _chance(batch)
        lead[at], p[at] = _lead(batch)
        least[at] = least_p(batch.test, batch.a.low.shape[1], batch.b.low.shape[1])
        reason[at] = np.where(lead[at] == 0, _why_no_lead(batch), NOISE)
    adjusted = corrected(p, family)
    is_resolved = adjusted <= LEVEL
    factor = family if family > MOST_FOR_HOLM else family - is_resolved.sum()
    reason[(reason == NOISE) & (least * factor > LEVEL)] = TOO_FEW_RUNS
    reason[is_resolved] = ""
    verdict = np.where(is_resolved, np.where(lead > 0, BETTER, WORSE), UNRESOLVED)
    return Verdicts(test, chance, p, adjusted, verdict.astype(object), reason)


def corrected(p: Array, family: int) -> Array:
    return np.minimum(p * family, 1) if family > MOST_FOR_HOLM else statistics.holm(p)


def least_p(test: str, n: int, m: int) -> float:
    """The p of the clearest outcome that n runs against m can have."""
    if test == EXACT:
        return 0.0
    outcomes = math.comb(n + m, n) if test == RANK_SUM else 2 ** max(n, m)
    return 2 / int(outcomes)


def fewest_runs(test: str, family: int) -> int:
    """Of each method, for the clearest outcome to be significant among that many pairs."""
    return next(n for n in count(1) if least_p(test, n, n) * family <= LEVEL)


def runs_to_resolve(test: str, runs: int, p: float) -> float:
    """How many fresh runs of one pair would resolve a lead that gave this p, with the chance POWER."""
    seen, wanted = -special.ndtri(p / 2), special.ndtri(POWER) - special.ndtri(LEVEL / 2)
    if not seen > 0:
        return math.inf
    # A test's z grows as the root of the number of runs.
    return max(math.ceil(runs * (wanted / seen) ** 2), runs, fewest_runs(test, 1))


def _lead(batch: PairBatch) -> tuple[Array, Array]:
    """1 where a's worst ends lean ahead of b's best ends, −1 for the reverse, else 0; and the p-value."""
    cap = batch.cap
    a_low, a_high = np.minimum(batch.a.low, cap), np.minimum(batch.a.high, cap)
    b_low, b_high = np.minimum(batch.b.low, cap), np.minimum(batch.b.high, cap)
    at_worst, p_at_worst = _tested(batch, a_high, b_low)
    if np.array_equal(a_low, a_high) and np.array_equal(b_low, b_high):
        at_best, p_at_best = at_worst, p_at_worst
    else:
        at_best, p_at_best = _tested(batch, a_low, b_high)
    cases = [at_worst > 0, at_best < 0]
    return np.select(cases, [1.0, -1.0], 0.0), np.select(cases, [p_at_worst, p_at_best], 1.0)


def _tested(batch: PairBatch, a: Array, b: Array) -> tuple[Array, Array]:
    """The lean, which is positive where a tends to be the lower, and its two-sided p-value."""
    if batch.test == RANK_SUM:
        return rank_tests.rank_sum(a, b)
    if batch.test == SIGNED_RANK:
        largest = math.log(_LARGEST_RATIO) if batch.is_cost else math.inf
        return rank_tests.signed_rank(_differences(a, b).clip(-largest, largest))
    lean, p = rank_tests.sign(a, b)
    return lean, (lean == 0).astype(float) if batch.test == EXACT else p


def _differences(a: Array, b: Array) -> Array:
    """Values of one sign are ranked by their ratios, as the interval is."""
    both = np.nan_to_num(np.hstack((a, b)), posinf=0, neginf=0)
    is_mixed = (both.max(axis=1, keepdims=True) > 0) & (both.min(axis=1, keepdims=True) < 0)
    with np.errstate(all="ignore"):
        sizes = np.abs(np.where(is_mixed, a - b, np.log(np.abs(a / b))))
        # In single precision, equal ratios stay tied whatever the rounding.
        sizes = np.where(np.isnan(sizes), np.inf, sizes).astype(np.float32).clip(1e-38)
    return np.where(a == b, 0.0, np.where(a < b, -sizes, sizes)).astype(float)


def _share(test: str, relation: np.ufunc, a: Array, b: Array) -> Array:
    """Of the couples of runs that the test compares, the share that stands in the relation."""
    if test != RANK_SUM:
        return np.asarray(relation(a, b).mean(axis=1))
    return np.asarray(np.mean([relation(one[:, None], b).mean(axis=1) for one in a.T], axis=0))


def _chance(batch: PairBatch) -> Array:
    test, a, b = batch.test, batch.a.value, batch.b.value
    return _share(test, np.less, a, b) + _share(test, np.equal, a, b) / 2


def _why_no_lead(batch: PairBatch) -> NDArray[np.str_]:
    """Where most intervals overlap, more runs of the same kind would not help."""
    test, a, b = batch.test, batch.a, batch.b
    overlapping = 1 - _share(test, np.less, a.high, b.low) - _share(test, np.greater, a.low, b.high)
    with np.errstate(invalid="ignore"):
        # Rounding widens each end, and may part the reports on the two sides of a budget as well.
        narrow = [(one.high - one.low <= 4 * one.rounding).mean(axis=1) for one in (a, b)]
    if_narrow = np.where(overlapping > 0.5, ROUNDING, NOISE)
    if_wide = np.where(overlapping >= _MUCH_UNSEEN, NOT_OBSERVED, NOISE)
    return np.where(np.minimum(*narrow) > 0.5, if_narrow, if_wide)
