"""The parameters that every data problem takes, and its steps from rows to a linear model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from sgbench import InputError, Loss, Problem, Regulariser, part
from sgbench_problems.data import splitting
from sgbench_problems.data.dataset import Dataset
from sgbench_problems.data.labels import classes, targets
from sgbench_problems.data.scaling import Scale
from sgbench_problems.data.splitting import Portion, Split
from sgbench_problems.data.wording import counted
from sgbench_problems.matrices import stored


@dataclass(frozen=True, kw_only=True)
class DataProblem(ABC):
    loss: Loss = part("logistic")
    l2: float | None = None
    scale: Scale = "none"
    validation: float = 0.05
    rows: int | None = None
    split_seed: int = 0
    intercept: bool | Literal["free"] = False
    positive: tuple[str, ...] = ()
    regulariser: Regulariser | None = None
    weights: Literal["balanced"] | None = None
    _dataset: Dataset | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.l2 is not None and not 0 <= self.l2 < math.inf:
            raise ValueError(f"l2 must be finite and at least 0, not {self.l2}")
        if not 0 <= self.validation < 1:
            raise ValueError(
                f"validation is a share of the rows, at least 0 and below 1, not {self.validation}"
            )
        if self.rows is not None and self.rows < 1:
            raise ValueError(f"rows must be at least 1, not {self.rows}")
        if self.split_seed < 0:
            raise ValueError(f"split_seed must be at least 0, not {self.split_seed}")

    @abstractmethod
    def files(self) -> Sequence[Path]: ...

    @abstractmethod
    def read(self) -> Dataset: ...

    def shared_arguments(self, varying: frozenset[str]) -> dict[str, object]:
        # Without files, `rows` is how many are drawn.
        if not varying <= ({"split_seed", "rows"} if self.files() else {"split_seed"}):
            return {}
        with _within_memory():
            return {"_dataset": self.read()}

    def split(self) -> Split:
        with _within_memory():
            return splitting.split(
                self._dataset or self.read(),
                self.rows,
                self.validation,
                self.split_seed,
                self.scale,
                bool(self.intercept),
            )

    def load(self) -> Problem:
        from sgbench_problems.linear import LinearModel

        split = self.split()
        try:
            rule = targets(split.classes, self.positive, self.real_targets)
        except InputError as error:
            # The cause may be a wrong guess, and a problem that is refused gives no warnings.
            raise InputError("\nNote: ".join([str(error), *split.remarks.doubts])) from None

        def model(portion: Portion) -> LinearModel:
            labels, l2 = rule.of(portion.labels), self.l2_for(split)
            share = np.mean(rule.of(split.training.labels) > 0)
            return LinearModel(
                portion.features,
                labels,
                self.loss,
                l2,
                regulariser=self.regulariser,
                weights=0.5 / np.where(labels > 0, share, 1 - share) if self.weights else None,
                free_intercept=self.intercept == "free",
            )

        problem = model(split.training)
        problem.validation = model(split.validation) if split.validation else None
        problem.description = f"{split.description}; {rule.description}"
        problem.remarks = split.remarks
        if split.columns is not None:
            problem.coordinates, problem.full_dimension = split.columns, split.width
        return problem

    def describe(self) -> dict[str, object]:
        with _within_memory():
            dataset = self.read()
        size, width = dataset.features.shape
        nonzeros, found = np.count_nonzero(stored(dataset.features)), classes(dataset.labels)
        facts: dict[str, object] = {
            "source": dataset.nature,
            "rows": str(size),
            "features": str(width),
            "density": f"{100 * nonzeros / (size * width):.3g}% ({counted(int(nonzeros), 'nonzero')})",
            **dataset.notes,
            "labels": str(found),
        }
        try:
            facts["mapping"] = targets(found, self.positive, self.real_targets).description
        except InputError:
            if self.positive:
                raise
            remedy = ", or positive= to name those that count as +1" if len(found.values) > 2 else ""
            facts["mapping"] = f"none: a binary loss needs two classes{remedy}"
        training, held_out = splitting.sizes(size, self.rows, self.validation)
        facts["split"] = f"{counted(training, 'row')} for training, {held_out} for validation"
        facts["scale"] = self.scale
        facts["remarks"] = splitting.remarks_on(dataset, self.scale)
        return facts

    @property
    def real_targets(self) -> bool:
        return bool(getattr(self.loss, "real_targets", False)) and not self.positive

    def l2_for(self, split: Split) -> float:
        return 1 / len(split.training.labels) if self.l2 is None else self.l2


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(f"the data do not fit in memory. {error}".strip()) from None
