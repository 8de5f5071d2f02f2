"""Samples as the host holds them: checked once, and unchangeable after that."""

import io

import numpy as np

from sgbench._definitions.contracts import Rows
from sgbench._definitions.weighted import Sample, Weighted, frozen_rows
from sgbench._execution.run.draws import draw_batches, with_repeats

_SAMPLES_KEPT = 6
_SEARCHED_AS_A_LIST = 64


class Samples:
    """Gives equal samples one identity, so that the ledger and the caches can compare with `is`."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.all = frozen_rows(np.arange(size))
        self._recent: list[Rows] = []
        # Scratch space. Work on it touches the entries of the samples at hand, never all N.
        self._last_position = np.empty(size, dtype=np.intp)
        self._is_outside = np.ones(size, dtype=bool)
        self._marked = self._asked = self._rest = self.all[:0]
        # The bytes of the latest draw that the method has not handed back yet, and the size of its batches.
        self._drawn, self._drawn_size = io.BytesIO(), 0

    def intern(self, rows: object) -> Sample:
        if rows is None or rows is self.all:
            return self.all
        for known in self._recent:
            if known is rows:
                return known
        if isinstance(rows, Weighted):
            self._check_range(rows.rows)
            return rows
        sample = frozen_rows(rows)
        for known in self._recent:
            if known.base == sample.base:
                return known
        self._check(sample)
        if len(sample) == self._size:
            return self.all
        self._recent = [sample, *self._recent[: _SAMPLES_KEPT - 1]]
        return sample

    def draw(self, rng: np.random.Generator, count: int, size: int) -> Rows:
        """Batches that need no check, if the method hands them back unchanged and in order."""
        batches = draw_batches(rng, self._size, count, size)
        self._drawn, self._drawn_size = io.BytesIO(batches.tobytes()), size
        return batches

    def batches(self, batches: object) -> Rows:
        """A matrix with a sample in each line, checked and unchangeable."""
        given = np.asarray(batches)
        if given.ndim != 2 or not given.shape[1] or given.dtype.kind not in "iu":
            raise ValueError(
                f"batches must be a matrix of integers, not {given.dtype} of shape {given.shape}"
            )
        if not len(given):
            return given
        content = given.astype(np.intp, copy=False).tobytes()
        checked: Rows = np.ndarray(given.shape, np.intp, content)
        if given.shape[1] == self._drawn_size and self._drawn.read(len(content)) == content:
            return checked
        self._check_range(checked.ravel())
        if given.shape[1] > 1 and (repeating := with_repeats(checked)):
            self._check(checked[repeating[0]])
        return checked

    def without(self, rows: Rows, others: Rows) -> Rows:
        """The rows that are not among the others. One iteration asks much the same several times."""
        if others is not self._marked:
            self._is_outside[self._marked] = True
            self._is_outside[others] = False
        elif rows is self._asked:
            return self._rest
        self._marked, self._asked, self._rest = others, rows, rows.compress(self._is_outside.take(rows))
        return self._rest

    def is_among(self, sample: Rows, others: list[Rows]) -> bool:
        """Whether one of the others has the same rows, in any order."""
        for other in others:
            if other is sample or (len(other) == len(sample) and self._have_same_rows(sample, other)):
                return True
        return False

    def _have_same_rows(self, one: Rows, other: Rows) -> bool:
        if len(one) <= _SEARCHED_AS_A_LIST and other.item(0) not in one.tolist():
            return False
        return not len(self.without(one, other)) and not len(self.without(other, one))

    def _check_range(self, sample: Rows) -> None:
        # Seen as unsigned, a negative row is too large, so one pass finds both faults.
        if np.maximum.reduce(sample.view(np.uintp)) >= self._size:
            outside = sample[(sample < 0) | (sample >= self._size)]
            raise ValueError(f"the sample has row {outside[0]}, outside 0 … {self._size - 1}")

    def _check(self, sample: Rows) -> None:
        self._check_range(sample)
        positions = self.all[: len(sample)] if len(sample) <= self._size else np.arange(len(sample))
        self._last_position[sample] = positions
        repeated = self._last_position[sample] != positions
        if np.count_nonzero(repeated):
            raise ValueError(
                f"the sample repeats row {sample[repeated][0]}: draw without replacement, or give weights"
            )
