"""A small network on the rows of a data problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError, Problem, ProblemSource, Rows, part
from sgbench_problems.data.splitting import Portion
from sgbench_problems.factories.data_problem import DataProblem
from sgbench_problems.matrices import dense


@dataclass(frozen=True)
class Perceptron:
    """A network with one layer of `hidden` tanh units and the cross-entropy loss, on `data`.

    Each label is a class. `l2`, `regulariser`, `scale`, `test` and the split are the data's.
    """

    data: ProblemSource = part("mnist_test")
    hidden: int = 16

    has_start = True

    def __post_init__(self) -> None:
        if not hasattr(self.data, "split"):
            raise ValueError("data must be a data set or a file, with features and labels")
        if self.hidden < 1:
            raise ValueError(f"hidden must be 1 or more, not {self.hidden}")

    def files(self) -> Sequence[Path]:
        return self.data.files()

    def load(self) -> Problem:
        from torch import nn

        from sgbench_torch.network import Network

        data = cast(DataProblem, self.data)
        split = data.split("test")
        width, classes = split.training.features.shape[1], split.classes
        if len(classes.values) < 2 or (classes.numeric and np.mod(classes.values, 1).any()):
            raise InputError(f"mlp needs two classes or more for labels, and has {classes}")

        def arrays(portion: Portion) -> tuple[NDArray[np.float64], Rows]:
            return dense(portion.features), classes.numbers_of(portion.labels)

        return Network(
            nn.Sequential(
                nn.Linear(width, self.hidden), nn.Tanh(), nn.Linear(self.hidden, len(classes.values))
            ),
            nn.CrossEntropyLoss(),
            *arrays(split.training),
            validation=arrays(split.validation) if split.validation else None,
            test=arrays(split.test) if split.test else None,
            l2=data.l2_for(split),
            regulariser=data.regulariser,
        )
