"""Many small batches, drawn at once."""

import numpy as np

from sgbench._definitions.contracts import Rows

# Above this, `choice` costs little beside the batch, and may take another algorithm than Floyd's.
_LARGEST_AT_ONCE = 64


def draw_batches(rng: np.random.Generator, size: int, count: int, batch: int) -> Rows:
    """What `count` calls of `rng.choice(size, batch, replace=False, shuffle=False)` give."""
    if batch == 1:
        return rng.integers(size, size=(count, 1))
    if batch > _LARGEST_AT_ONCE or not batch < size < 2**31:
        drawn = [rng.choice(size, batch, replace=False, shuffle=False) for _ in range(count)]
        return np.array(drawn, dtype=np.intp).reshape(count, batch)
    # Floyd's algorithm: entry i is drawn from 0 … last_i, and is last_i where that row is taken already.
    batches = _integers_below(rng, np.arange(size - batch + 1, size + 1), count)
    for number in with_repeats(batches):
        taken: dict[int, None] = {}
        for row, last in zip(batches[number].tolist(), range(size - batch, size), strict=True):
            taken[last if row in taken else row] = None
        batches[number] = list(taken)
    return batches


def _integers_below(rng: np.random.Generator, bounds: Rows, count: int) -> Rows:
    """Lines of `rng.integers(bounds)`. NumPy takes Lemire's rule too, but slowly where the bounds differ."""
    before = rng.bit_generator.state
    products: Rows = rng.integers(2**32, size=(count, len(bounds)))
    products *= bounds
    # Only here may the rule reject a number.
    if products.astype(np.uint32).min(initial=2**31) < bounds[-1]:
        rng.bit_generator.state = before
        return rng.integers(bounds, size=products.shape)
    products >>= 32
    return products


def with_repeats(batches: Rows) -> list[int]:
    """The numbers of the batches that have a row twice."""
    size, ordered = batches.shape[1], np.sort(batches).ravel()
    (places,) = (ordered[1:] == ordered[:-1]).nonzero()
    return sorted({place // size for place in places.tolist() if (place + 1) % size})
