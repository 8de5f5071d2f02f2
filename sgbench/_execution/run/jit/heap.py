"""Room that grows, for numbers that would otherwise each need an array or a list."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgbench._execution.run.jit.structs import by_reference, summing

T = TypeVar("T", np.float64, np.int64)


@by_reference
@dataclass
class Heap(Generic[T]):
    owners: list[NDArray[T]]
    """Keeps `items` alive, and all that it was before."""
    items: NDArray[T]
    used: int

    def claim(self, count: int) -> int:
        """The first of that many places."""
        self.used += count
        if self.used > len(self.items):
            _grow(self)
        return self.used - count


@summing
def _grow(heap: Heap[T]) -> None:
    larger = np.empty(2 * heap.used, heap.items.dtype)
    for i in range(len(heap.items)):
        larger[i] = heap.items[i]
    heap.owners.append(larger)
    heap.items = larger
