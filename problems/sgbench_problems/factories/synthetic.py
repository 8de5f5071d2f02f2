"""The problem on random data."""

import math
from dataclasses import dataclass
from pathlib import Path

from sgbench_problems.data.dataset import Dataset
from sgbench_problems.data.synthetic import draw
from sgbench_problems.factories.data_problem import DataProblem
from sgbench_problems.limits import check_features, check_memory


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
        if self.features < 1:
            raise ValueError(f"features must be at least 1, not {self.features}")
        if not 0 < self.density <= 1:
            raise ValueError(f"density must be above 0 and at most 1, not {self.density}")
        if not 1 <= self.condition < math.inf:
            raise ValueError(f"condition must be finite and at least 1, not {self.condition}")
        if self.seed < 0:
            raise ValueError(f"seed must be at least 0, not {self.seed}")
        check_features(self.features, "synthetic")
        entry = 8 if self.density == 1 else 12 * self.density
        check_memory(self.rows * (32 + math.ceil(self.features * entry)), "synthetic")

    def files(self) -> list[Path]:
        return []

    def read(self) -> Dataset:
        return draw(self.rows, self.features, self.density, self.condition, self.seed, self.real_targets)
