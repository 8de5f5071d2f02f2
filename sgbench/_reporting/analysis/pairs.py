"""Two methods side by side: which test their runs take, and the two rules that belong to the pair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.statistics import Array

RANK_SUM, SIGNED_RANK, SIGN, EXACT = "Mann-Whitney", "Wilcoxon", "sign", "exact"
MOST_PAIRED = 1500
"""Of more values than this, evenly spaced ones stand for all in a table of pairs."""
_VALUES_AT_ONCE = 1_000_000


class Design(Enum):
    """What one entry of a method's intervals stands for."""

    CONSTANT = auto()
    """The one run of a deterministic method."""
    SEEDS = auto()
    """Runs on one instance, which are not paired."""
    INSTANCES = auto()
    PROBLEMS = auto()


@dataclass(frozen=True)
class Side:
    """One method's intervals. `units` number its seeds, instances or problems."""

    name: str
    intervals: Intervals
    design: Design
    units: NDArray[np.int64]
    is_cost: bool = False

    @cached_property
    def table(self) -> Array:
        return np.array(self.intervals)

    @cached_property
    def layout(self) -> object:
        """Sides with one layout take one test."""
        return self.design, self.is_cost, self.units.tobytes()


Pairs = Sequence[tuple[Side, Side]]


@dataclass(frozen=True)
class PairBatch:
    """Pairs that take the same test on as many entries. Each array has a row for each pair."""

    places: list[int]
    test: str
    is_cost: bool
    a: Intervals
    b: Intervals

    @property
    def cap(self) -> Array:
        """The budget that both had."""
        if self.test == SIGNED_RANK:
            return np.minimum(self.a.cap, self.b.cap)
        return np.asarray(np.hstack((self.a.cap, self.b.cap)).min(axis=1, keepdims=True))


def test_for(first: Design, second: Design) -> str:
    if {first, second} <= {Design.INSTANCES, Design.PROBLEMS}:
        return SIGNED_RANK
    return (RANK_SUM, SIGN, EXACT)[[first, second].count(Design.CONSTANT)]


def batches(pairs: Pairs) -> Iterator[PairBatch]:
    """Leaves out a pair that shares no problem. Across instances, independent runs can still be tested."""
    alike: dict[object, list[int]] = {}
    for at, (first, second) in enumerate(pairs):
        alike.setdefault((first.layout, second.layout), []).append(at)
    for places in alike.values():
        first, second = pairs[places[0]]
        mine, theirs = np.arange(len(first.units)), np.arange(len(second.units))
        test = test_for(first.design, second.design)
        if test == SIGNED_RANK:
            shared, *where = np.intersect1d(first.units, second.units, return_indices=True)
            if len(shared):
                mine, theirs = where
            elif first.design is Design.INSTANCES:
                test = RANK_SUM
            else:
                continue
        entries = min(len(mine) * len(theirs), MOST_PAIRED**2) + first.table.size + second.table.size
        size = max(1, _VALUES_AT_ONCE // entries)
        for start in range(0, len(places), size):
            some = places[start : start + size]
            a = Intervals(*np.stack([pairs[at][0].table for at in some], axis=1)[:, :, mine])
            b = Intervals(*np.stack([pairs[at][1].table for at in some], axis=1)[:, :, theirs])
            yield PairBatch(
                some, test, first.is_cost, _seen_as_seldom(a, b, test), _seen_as_seldom(b, a, test)
            )


def _seen_as_seldom(own: Intervals, other: Intervals, test: str) -> Intervals:
    """`own`, had it reported as seldom as `other`, since more reports catch more lucky moments.

    It needs as many looks to get lucky as its longest setback took, and pays the other's stride for each.
    But a run that settled at the goal for a whole stride would have been seen there by then.
    """
    stride = other.unseen if test == SIGNED_RANK else np.median(other.unseen, axis=1, keepdims=True)
    delay = own.setback * (stride - own.stride).clip(0)
    delay = np.where(own.held < stride, delay, np.minimum(delay, own.settling))
    return own._replace(high=own.high + delay)
