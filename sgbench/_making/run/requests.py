"""The requests of a block, as arrays. A point is known by a key, a 64-bit hash of its content."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sgbench._vocabulary.contracts import Rows

Keys = NDArray[np.int64]
Mask = NDArray[np.bool_]
_SCRAMBLER = np.int64(0x2545F4914F6CDD1D)


@dataclass(slots=True)
class Requests:
    """In the order in which they were made. `numbers` are lines of `batches`."""

    keys: Keys
    numbers: Rows
    is_gradient: Mask
    is_derived: Mask
    """Whether the point is known to be none of the vectors that its update was given."""
    batches: Rows

    @classmethod
    def of(cls, log: list[int] | Keys, batches: Rows) -> Requests:
        """The log has two entries for each: its key, and 4 · number + 2 · is_derived + is_gradient."""
        entries = np.asarray(log, np.int64)
        codes = entries[1::2]
        return cls(entries[::2].copy(), codes >> 2, (codes & 1) != 0, (codes & 2) != 0, batches)

    def __getitem__(self, chosen: Mask | Rows) -> Requests:
        flags = self.is_gradient[chosen], self.is_derived[chosen]
        return Requests(self.keys[chosen], self.numbers[chosen], *flags, self.batches)

    def in_stretches(self, length: int) -> Requests:
        """A point that no update was given is a new one in each stretch of that many updates."""
        if length >= len(self.batches) or not self.is_derived.any():
            return self
        derived = self.keys[self.is_derived]
        if distinct(derived) == len(derived):
            return self
        is_forgotten = ~np.isin(self.keys, self.keys[~self.is_derived])
        return replace(self, keys=self.keys + is_forgotten * (self.numbers // length) * _SCRAMBLER)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def rows(self) -> Rows:
        """A line for each request."""
        return self.batches.take(self.numbers, axis=0)


def signatures(samples: Rows) -> Keys:
    """The same for lines that have the same rows, in any order."""
    words = (samples + 1) * _SCRAMBLER
    sums: Keys = ((words ^ (words >> 29)) * _SCRAMBLER).sum(axis=-1)
    return sums


def distinct(items: Keys) -> int:
    ordered = np.sort(items, axis=None)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(items.size)


def firsts(items: Keys) -> Rows:
    """The first place of each different item."""
    order = items.argsort()
    ordered = items[order]
    starts = np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1])))
    places: Rows = np.minimum.reduceat(order, starts)
    return places


def repeats(items: Keys, within: int) -> Mask:
    """Which items equal one of the few before them."""
    found = np.zeros(len(items), bool)
    for gap in range(1, within + 1):
        found[gap:] |= items[gap:] == items[:-gap]
    return found
