"""What the methods of small batches share: how they draw their batches, and their default step size.

They make their updates in blocks. A block is a matrix with the row numbers of one batch in each line. A
method reports one iterate for each block, since every report is measured, stored and counted as an iteration.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from sgbench import Objective, Problem, Rows

Order = Literal["independent", "shuffled"]
"""Whether each batch is drawn afresh, or each pass goes through a new permutation of the rows."""


def updates_in(f: Objective, batch: int, passes: float = 1.0) -> int:
    """The number of batches in that many passes over the data."""
    return math.ceil(passes * f.size / min(batch, f.size))


class Batches:
    """Draws the batches of one run, each of `size` rows, and groups them into about `reports` blocks a pass.

    No block crosses the end of a pass, so a run reports an iterate just before each pass is complete.
    """

    def __init__(self, f: Objective, rng: np.random.Generator, size: int, reports: int, order: Order) -> None:
        self._f, self._rng = f, rng
        self._size = min(size, f.size)
        self._stride = math.ceil(f.size / (self._size * reports))
        self._is_shuffled = order == "shuffled"
        self._drawn = 0
        self._waiting = np.empty((0, self._size), np.intp)

    def blocks(self, updates: float = math.inf) -> Iterator[Rows]:
        """The blocks for that many more updates, or without end."""
        rows = self._f.size
        while updates > 0:
            # The pass in which the next batch ends, from 1, and how many more batches fit into it.
            next_pass = ((self._drawn + 1) * self._size + rows - 1) // rows
            within_pass = next_pass * rows // self._size - self._drawn
            drawn = self.draw(int(min(within_pass, updates)))
            updates -= len(drawn)
            for first in range(0, len(drawn), self._stride):
                yield drawn[first : first + self._stride]

    def draw(self, count: int) -> Rows:
        """The next `count` batches, as one block."""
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


def require_step(step: float | None, problem: Problem) -> None:
    """Refuse a problem on which `step_size` would have no default."""
    if step is None and getattr(problem, "smoothness", None) is None:
        raise ValueError(
            "its default step needs smoothness (the rows' Lipschitz constants), which the problem lacks: "
            "give a step, as in [step=0.1]"
        )


def step_size(step: float | None, factor: float, f: Objective) -> float:
    """`step` if it is given, or else factor / L, where L is the largest Lipschitz constant of a ∇f_j."""
    if step is not None:
        return step
    assert f.smoothness is not None, "require_step refuses such a problem"
    # Where every f_j is linear, any step is safe.
    return factor / (float(f.smoothness.max()) or 1.0)
