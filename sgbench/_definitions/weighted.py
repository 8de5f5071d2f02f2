"""A sample whose rows have weights, and may repeat."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sgbench._definitions.contracts import Rows, Vector


@dataclass(frozen=True, slots=True, init=False, eq=False)
class Weighted:
    """A sample whose rows have weights and may repeat: f_S is the mean of w_i f_{rows_i}.

    >>> sample = sgbench.Weighted([4, 4, 7], [0.5, 0.5, 2.0])
    >>> len(sample), np.asarray(sample).tolist()
    (3, [4, 4, 7])

    It goes wherever rows do, except into a block of updates, and any problem takes it. It never counts as
    the full sample, so its `sample_size` is at most N − 1.
    """

    rows: Rows
    """The row number of each entry. It is read-only."""
    weights: Vector
    """w_i for each entry. It is read-only."""

    def __init__(self, rows: ArrayLike, weights: ArrayLike) -> None:
        given, factors = frozen_rows(rows), np.asarray(weights, dtype=np.float64)
        if factors.shape != given.shape:
            raise ValueError(f"{len(given)} rows need as many weights, not an array of shape {factors.shape}")
        if not np.isfinite(factors).all():
            raise ValueError(f"weights must be finite, not {factors[~np.isfinite(factors)][0]}")
        object.__setattr__(self, "rows", given)
        object.__setattr__(self, "weights", np.frombuffer(factors.tobytes()))

    def __len__(self) -> int:
        return len(self.rows)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Rows:
        return np.array(self.rows, dtype, copy=copy)


Sample: TypeAlias = Rows | Weighted


def frozen_rows(rows: object) -> Rows:
    """A copy that nothing can change. Its `base` is its bytes."""
    given = np.asarray(rows)
    if given.ndim != 1 or not len(given) or given.dtype.kind not in "iu":
        raise ValueError(
            "a sample must be a one-dimensional array of one or more integers, not "
            + (f"{given.dtype} of shape {given.shape}" if given.ndim else type(rows).__name__)
        )
    return np.frombuffer(given.astype(np.intp, copy=False).tobytes(), dtype=np.intp)
