"""The problem `synthetic`: seeded random rows, of any size, density and conditioning."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sgbench import Rows, Vector
from sgbench_problems.data.dataset import Dataset, SparseRows
from sgbench_problems.factories.data_problem import DataProblem
from sgbench_problems.limits import check_at_least, check_features, check_memory
from sgbench_problems.matrices import Matrix

_SIGNAL = 3.0
"""The standard deviation of the hidden scores. The noise has 1.8."""
_BLOCK = 2**19


@dataclass(frozen=True, kw_only=True)
class Synthetic(DataProblem):
    """A linear model on random features, with labels from a hidden logistic model. It needs no files.

    There are `rows` rows, those for validation and the test included, and `features` columns. Each entry is
    nonzero with probability `density`, and is then normal. Below density 1 the matrix is sparse. The columns'
    variances fall geometrically, so that E[aaᵀ] has the condition number `condition` for a row a, and
    E‖a‖² = 1.

    A label is the sign of aᵀw plus logistic noise, where each entry of the hidden w is ±3. A loss for real
    targets gets that sum itself. `seed` is the seed of the data, and is independent of `split_seed` and of
    the runs' seeds.

    Its other parameters are those that every data problem takes: see `data`.
    """

    rows: int = 2000
    features: int = 20
    density: float = 1.0
    condition: float = 10.0
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_at_least(1, features=self.features, condition=self.condition)
        check_at_least(0, seed=self.seed)
        if not 0 < self.density <= 1:
            raise ValueError(f"density must be above 0 and at most 1, not {self.density}")
        check_features(self.features, "synthetic")
        entry = 8 if self.density == 1 else 12 * self.density
        check_memory(self.rows * (32 + math.ceil(self.features * entry)), "synthetic")

    def files(self) -> list[Path]:
        return []

    def read(self) -> Dataset:
        # Its own stream, or `seed=0` would share its numbers with the split and with run 0.
        rng = np.random.default_rng([self.seed, *b"synthetic"])
        deviations = np.geomspace(1.0, self.condition**-0.5, self.features)
        deviations /= np.sqrt(self.density * np.sum(deviations**2))
        hidden = _SIGNAL * rng.choice([-1.0, 1.0], self.features)
        features = _features(rng, self.rows, self.density, deviations)
        response = features @ hidden + rng.logistic(size=self.rows)
        labels = response if self.real_targets else np.where(response > 0, 1.0, -1.0)
        return Dataset(features, labels, "synthetic data")


def _features(rng: np.random.Generator, size: int, density: float, deviations: Vector) -> Matrix:
    width = len(deviations)
    if density == 1:
        features = rng.standard_normal((size, width))
        features *= deviations
        return features
    matrix = SparseRows()
    step = max(1, int(_BLOCK / max(1.0, density * width)))
    for start in range(0, size, step):
        count = min(step, size - start)
        rows, columns = np.divmod(_filled(rng, count * width, density), width)
        values = rng.standard_normal(len(columns)) * deviations[columns]
        matrix.append(np.bincount(rows, minlength=count), columns, values)
    return matrix.finish(width)


def _filled(rng: np.random.Generator, cells: int, density: float) -> Rows:
    """The nonzero cells, in order. The gaps between them are geometric, so the zeros cost nothing."""
    found = [np.array([-1])]
    while found[-1][-1] < cells:
        gaps = rng.geometric(density, int(1.01 * density * (cells - found[-1][-1])) + 1)
        found.append(found[-1][-1] + np.cumsum(np.minimum(gaps, cells + 1)))
    filled = np.concatenate(found)[1:]
    return filled[filled < cells]
