"""The points that a method has asked about, for as long as it holds them."""

import weakref
from collections import deque
from collections.abc import Callable

import numpy as np

from sgbench._definitions.contracts import Point, Vector
from sgbench._execution.run.ledger import Account

# A method may drop an array and come back with an equal one, as libraries that copy x do.
_POINTS_KEPT = 3
_FLOAT = np.dtype(np.float64)


class VisitedPoint:
    """One point: its own copy of x, the problem's caches there, and what was requested there."""

    __slots__ = ("__weakref__", "account", "content", "full_value", "point", "x")

    def __init__(self, content: bytes, point_at: Callable[[Vector], Point]) -> None:
        self.content = content
        self.x: Vector = np.frombuffer(content)
        self.point = point_at(self.x)
        self.account = Account()
        self.full_value: float | None = None


class VisitedPoints:
    """Points are told apart by content, so a change in place gives a new one. Arrays only keep them alive."""

    def __init__(self, dimension: int, point_at: Callable[[Vector], Point]) -> None:
        self._shape = (dimension,)
        self._point_at = point_at
        self._by_content: weakref.WeakValueDictionary[bytes, VisitedPoint] = weakref.WeakValueDictionary()
        self._by_array: dict[int, tuple[VisitedPoint, weakref.ref[Vector]]] = {}
        self._latest: deque[VisitedPoint] = deque(maxlen=_POINTS_KEPT)

    def of(self, x: Vector, point_at: Callable[[Vector], Point] | None = None) -> VisitedPoint:
        if type(x) is not np.ndarray or x.shape != self._shape or x.dtype is not _FLOAT:
            x = self._converted(x)
        content = x.tobytes()
        key = id(x)
        held = self._by_array.get(key)
        if held is not None:
            if held[0].content == content:
                return held[0]
            self._latest.append(held[0])
        visited = self._by_content.get(content)
        if visited is None:
            visited = self._by_content[content] = VisitedPoint(content, point_at or self._point_at)
            self._latest.append(visited)
        by_array = self._by_array
        by_array[key] = visited, weakref.ref(x, lambda _: by_array.pop(key, None))
        return visited

    def alive(self) -> list[VisitedPoint]:
        return list(self._by_content.values())

    def forget(self) -> None:
        """Free the caches now: the callbacks above form cycles."""
        self._by_array.clear()
        self._latest.clear()

    def _converted(self, x: object) -> Vector:
        converted = np.asarray(x, dtype=np.float64)
        if converted.shape != self._shape:
            raise ValueError(f"x has shape {converted.shape}, and the problem needs {self._shape}")
        return converted
