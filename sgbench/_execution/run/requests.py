"""The requests of a block, as arrays. A point is known by a key, a 64-bit hash of its content."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sgbench._definitions.contracts import Rows

Keys = NDArray[np.int64]
Mask = NDArray[np.bool_]
_SCRAMBLER = np.int64(0x2545F4914F6CDD1D)


@dataclass(slots=True)
class Requests:
    """In the order in which they were made. A code is 4 · number + 2 · is_derived + is_gradient."""

    keys: Keys
    codes: Keys
    batches: Rows

    @classmethod
    def of(cls, log: list[int] | Keys, batches: Rows) -> Requests:
        """The log has the key and the code of each."""
        entries = np.asarray(log, np.int64)
        return cls(entries[::2], entries[1::2], batches)

    def __getitem__(self, chosen: Mask) -> Requests:
        return Requests(self.keys[chosen], self.codes[chosen], self.batches)

    @property
    def numbers(self) -> Rows:
        """Lines of `batches`."""
        return self.codes >> 2

    @property
    def is_gradient(self) -> Mask:
        return (self.codes & 1).astype(bool)

    def without_repetitions(self) -> Requests:
        """Without those at the same point and on the same batch as the request before."""
        marks = self.keys + self.numbers
        is_new = np.ones(len(marks), bool)
        is_new[1:] = marks[1:] != marks[:-1]
        return self[is_new]

    def in_stretches(self, length: int) -> Requests:
        """A point that no update was given is a new one in each stretch of that many updates."""
        if length >= len(self.batches):
            return self
        # Known to be none of the vectors that its update was given.
        is_derived = (self.codes & 2).astype(bool)
        derived = self.keys[is_derived]
        if distinct(derived) == len(derived):
            return self
        is_forgotten = ~np.isin(self.keys, self.keys[~is_derived])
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


def different(items: Keys) -> Keys:
    """Each item once. np.unique takes many times as long."""
    ordered = np.sort(items, axis=None)
    return np.concatenate((ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]))


def distinct(items: Keys) -> int:
    """How many are different."""
    ordered = items.flatten()
    ordered.sort()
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
