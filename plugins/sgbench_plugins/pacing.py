"""How a method of small batches draws them, and groups its updates.

A Step stands for a block of them, since each Step is observed, stored and counted against max_iter.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from sgbench import Objective, Rows

Order = Literal["independent", "shuffled"]
"""Whether each batch is drawn afresh, or each pass goes through a new permutation of the rows."""


def updates_in(f: Objective, batch: int, passes: float = 1.0) -> int:
    return math.ceil(passes * f.size / min(batch, f.size))


class Batches:
    """The batches of one run, in about `reports` blocks a pass. A block ends just within each whole pass."""

    def __init__(self, f: Objective, rng: np.random.Generator, size: int, reports: int, order: Order) -> None:
        self._f, self._rng = f, rng
        self._size = min(size, f.size)
        self._stride = math.ceil(f.size / (self._size * reports))
        self._is_shuffled = order == "shuffled"
        self._drawn = 0
        self._waiting = np.empty((0, self._size), np.intp)

    def blocks(self, updates: float = math.inf) -> Iterator[Rows]:
        """For that many more updates, or without end."""
        rows = self._f.size
        while updates > 0:
            next_pass = -(-(self._drawn + 1) * self._size // rows)
            within_pass = next_pass * rows // self._size - self._drawn
            drawn = self.draw(int(min(within_pass, updates)))
            updates -= len(drawn)
            for first in range(0, len(drawn), self._stride):
                yield drawn[first : first + self._stride]

    def draw(self, count: int) -> Rows:
        self._drawn += count
        if not self._is_shuffled:
            return self._f.batches(self._rng, count, self._size)
        while len(self._waiting) < count:
            self._waiting = np.vstack((self._waiting, self._shuffled_pass()))
        drawn, self._waiting = self._waiting[:count], self._waiting[count:]
        return drawn

    def _shuffled_pass(self) -> Rows:
        """Batches have one size, so the last is filled up with rows from the start of the permutation."""
        permutation = self._rng.permutation(self._f.size)
        return np.resize(permutation, (updates_in(self._f, self._size), self._size))


def blocks(
    f: Objective,
    rng: np.random.Generator,
    batch: int,
    reports: int,
    updates: float | None = None,
    order: Order = "independent",
) -> Iterator[Rows]:
    """For a method with a single loop."""
    return Batches(f, rng, batch, reports, order).blocks(math.inf if updates is None else updates)
