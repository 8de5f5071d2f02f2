"""The linear model's fast path: a point keeps its scores z = Ax.

With Ad in hand a line-search trial is z + αAd, and the accepted trial brings its scores along. That
leaves two passes over the sample an iteration, Ad and Aᵀr.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sgbench import Loss, Rows, Vector
from sgbench_problems.linear.intercept import l2_penalty
from sgbench_problems.linear.summing import Summed
from sgbench_problems.linear.views import View, Views

# Scores are computed afresh after this many updates, so that rounding cannot build up.
_UPDATES_TRUSTED = 100
_SUMS_KEPT = 3


@dataclass(slots=True)
class _Sums:
    """What is known of one view at one point."""

    scores: Vector
    loss: float | None = None
    gradient: Vector | None = None


class LinearPoint:
    __slots__ = ("_l2", "_loss", "_summed", "_sums", "_updates", "_views", "_x")

    def __init__(self, views: Views, loss: Loss, summed: Summed, l2: float | Vector, x: Vector) -> None:
        self._views = views
        self._loss = loss
        self._summed = summed
        self._l2 = l2
        self._x = x
        self._sums: dict[View, _Sums] = {}
        self._updates = 0

    def value(self, rows: Rows) -> float:
        view = self._views.of(rows)
        sums = self._sums.get(view) or self._score(view)
        if sums.loss is None:
            sums.loss = float(self._summed(sums.scores, view.labels))
        return sums.loss / len(rows) + l2_penalty(self._l2, self._x)

    def gradient(self, rows: Rows) -> Vector:
        view = self._views.of(rows)
        sums = self._sums.get(view) or self._score(view)
        if sums.gradient is None:
            head = self._sums.get(view.head) if view.head else None
            if view.tail and head and head.gradient is not None:
                sums.gradient = head.gradient + self._pull_back(view.tail, sums.scores[len(head.scores) :])
            else:
                sums.gradient = self._pull_back(view, sums.scores)
        return sums.gradient / len(rows) + 2 * self._l2 * self._x

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], LinearPoint]:
        view = self._views.of(rows)
        if view.features is None:
            view = self._views.whole
        scores = (self._sums.get(view) or self._score(view)).scores
        slopes = (view.features or self._views.features).times(direction)

        def move(alpha: float, x: Vector) -> LinearPoint:
            point = LinearPoint(self._views, self._loss, self._summed, self._l2, x)
            if self._updates < _UPDATES_TRUSTED:
                point._updates = self._updates + 1
                point._sums[view] = _Sums(scores + (slopes if alpha == 1 else alpha * slopes))
            return point

        return move

    def _score(self, view: View) -> _Sums:
        whole = self._views.whole
        if view.features is None or whole in self._sums:
            scores = (self._sums.get(whole) or self._score(whole)).scores[view.rows]
        elif view.head in self._sums and view.tail and view.tail.features:
            scores = np.concatenate((self._sums[view.head].scores, view.tail.features.times(self._x)))
        else:
            scores = view.features.times(self._x)
        if len(self._sums) > _SUMS_KEPT:
            del self._sums[next(known for known in self._sums if known is not whole)]
        sums = self._sums[view] = _Sums(scores)
        return sums

    def _pull_back(self, view: View, scores: Vector) -> Vector:
        """Σ loss′(z_j, b_j) a_j over the view."""
        slopes = self._loss.derivative(scores, view.labels)
        if view.features is not None:
            return view.features.transpose_times(slopes)
        spread = np.zeros(self._views.features.size)
        spread[view.rows] = slopes
        return self._views.features.transpose_times(spread)
