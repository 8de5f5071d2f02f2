"""The linear model's fast path, in which a point x caches its scores z = Ax for the feature matrix A.

Once Ad is known, the scores of a line search's trial are z + αAd, and the accepted trial keeps them. That
leaves two products with the sample in each iteration: Ad, and Aᵀr for the gradient. `SampleCache` gathers
each sample's rows of A once, and `LinearPoint` holds the scores.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sgbench import Loss, Rows, Vector
from sgbench_problems.linear.features import Features
from sgbench_problems.linear.intercept import l2_penalty
from sgbench_problems.linear.loss_wrappers import Summed

# From this share of the rows on, passes over all of them cost less than gathering the sample.
_MASK_FROM = 0.35
_SAMPLES_KEPT = 2
# Scores are computed afresh after this many updates, so that rounding cannot build up.
_MAX_UPDATES = 100
_SUMS_KEPT = 3


@dataclass(slots=True, eq=False)
class SampleData:
    """The rows of one sample with their data, in any order."""

    rows: Rows
    labels: Vector
    features: Features | None
    """A copy of the rows. None for a large sample, whose scores are picked from those of all the rows."""
    head: SampleData | None = None
    tail: SampleData | None = None
    """Where the sample extends an earlier one: that one, and the rows that were added."""


class SampleCache:
    """Gathers the data of one run's samples, and keeps the latest two and the largest."""

    def __init__(self, features: Features, labels: Vector) -> None:
        self.whole = SampleData(np.arange(features.size), labels, features)
        self.features = features
        self._labels = labels
        self._recent: list[tuple[Rows, SampleData]] = []
        self._largest: SampleData | None = None
        self._is_member = np.zeros(features.size, dtype=bool)
        # Nested samples are prefixes of one buffer, so that no row is gathered twice.
        self._buffer: Features | None = None
        self._buffered: SampleData | None = None

    def of(self, rows: Rows) -> SampleData:
        if len(rows) == self.features.size:
            self._buffer = self._buffered = self._largest = None
            return self.whole
        for known, sample in self._recent:
            if known is rows:
                return sample
        if len(self._recent) == _SAMPLES_KEPT:
            self._release(self._recent.pop()[1])
        sample = self._extend(rows) or self._select(rows)
        if self._largest is None or len(rows) >= len(self._largest.rows):
            outgrown, self._largest = self._largest, sample
            self._release(outgrown)
        self._recent.insert(0, (rows, sample))
        return sample

    def _release(self, sample: SampleData | None) -> None:
        """Free the copied rows of a sample that is no longer kept, since points may still refer to it."""
        if sample and sample is not self._largest and all(sample is not kept for _, kept in self._recent):
            sample.features = None

    def _select(self, rows: Rows) -> SampleData:
        is_small = len(rows) < _MASK_FROM * self.features.size
        return SampleData(rows, self._labels[rows], self.features.take(rows) if is_small else None)

    def _extend(self, rows: Rows) -> SampleData | None:
        """If `rows` contain the largest sample so far, gather only the added ones. Otherwise None."""
        head = self._largest
        if head is None or head.features is None or len(rows) <= len(head.rows):
            return None
        start, stop = len(head.rows), len(rows)
        added = self._added(rows, head.rows)
        if start + len(added) != stop:
            return None
        if self._buffer is None or self._buffered is not head:
            self._buffer = self.features.allocate()
            self.features.copy_rows(head.rows, self._buffer, 0)
        self.features.copy_rows(added, self._buffer, start)
        tail = SampleData(added, self._labels[added], self._buffer.between(start, stop))
        head.head = head.tail = None  # or every earlier sample would stay alive
        self._buffered = SampleData(
            np.concatenate((head.rows, added)),
            np.concatenate((head.labels, tail.labels)),
            self._buffer.between(0, stop),
            head,
            tail,
        )
        return self._buffered

    def _added(self, rows: Rows, earlier: Rows) -> Rows:
        if rows[0] == earlier[0] and (rows[: len(earlier)] == earlier).all():
            return rows[len(earlier) :]
        self._is_member[earlier] = True
        added = rows.compress(~self._is_member.take(rows))
        self._is_member[earlier] = False
        return added


@dataclass(slots=True)
class _Sums:
    """The scores of one sample at one point, and the sums of its losses and gradients once they are known."""

    scores: Vector
    loss: float | None = None
    gradient: Vector | None = None


class LinearPoint:
    """The linear model at one x. It caches the scores of each sample that it is asked about."""

    __slots__ = ("_l2", "_loss", "_samples", "_summed", "_sums", "_updates", "_x")

    def __init__(
        self, samples: SampleCache, loss: Loss, summed: Summed, l2: float | Vector, x: Vector
    ) -> None:
        self._samples = samples
        self._loss = loss
        self._summed = summed
        self._l2 = l2
        self._x = x
        self._sums: dict[SampleData, _Sums] = {}
        self._updates = 0

    def value(self, rows: Rows) -> float:
        sample = self._samples.of(rows)
        sums = self._sums.get(sample) or self._score(sample)
        if sums.loss is None:
            sums.loss = float(self._summed(sums.scores, sample.labels))
        return sums.loss / len(rows) + l2_penalty(self._l2, self._x)

    def gradient(self, rows: Rows) -> Vector:
        sample = self._samples.of(rows)
        sums = self._sums.get(sample) or self._score(sample)
        if sums.gradient is None:
            head = self._sums.get(sample.head) if sample.head else None
            if sample.tail and head and head.gradient is not None:
                sums.gradient = head.gradient + self._gradient_sum(
                    sample.tail, sums.scores[len(head.scores) :]
                )
            else:
                sums.gradient = self._gradient_sum(sample, sums.scores)
        return sums.gradient / len(rows) + 2 * self._l2 * self._x

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], LinearPoint]:
        """A function that gives the point x + αd, with its scores z + αAd already known."""
        sample = self._samples.of(rows)
        if sample.features is None:
            sample = self._samples.whole
        scores = (self._sums.get(sample) or self._score(sample)).scores
        slopes = (sample.features or self._samples.features).times(direction)

        def move(alpha: float, x: Vector) -> LinearPoint:
            point = LinearPoint(self._samples, self._loss, self._summed, self._l2, x)
            if self._updates < _MAX_UPDATES:
                point._updates = self._updates + 1
                point._sums[sample] = _Sums(scores + (slopes if alpha == 1 else alpha * slopes))
            return point

        return move

    def _score(self, sample: SampleData) -> _Sums:
        """Compute and cache a sample's scores, from those of all the rows or of a part where possible."""
        whole = self._samples.whole
        if sample.features is None or whole in self._sums:
            scores = (self._sums.get(whole) or self._score(whole)).scores[sample.rows]
        elif sample.head in self._sums and sample.tail and sample.tail.features:
            scores = np.concatenate((self._sums[sample.head].scores, sample.tail.features.times(self._x)))
        else:
            scores = sample.features.times(self._x)
        if len(self._sums) > _SUMS_KEPT:
            del self._sums[next(known for known in self._sums if known is not whole)]
        sums = self._sums[sample] = _Sums(scores)
        return sums

    def _gradient_sum(self, sample: SampleData, scores: Vector) -> Vector:
        """Σ loss′(z_j, b_j) a_j over the sample."""
        slopes = self._loss.derivative(scores, sample.labels)
        if sample.features is not None:
            return sample.features.transpose_times(slopes)
        spread = np.zeros(self._samples.features.size)
        spread[sample.rows] = slopes
        return self._samples.features.transpose_times(spread)
