"""The parameters that every data problem takes, and its steps from rows to a linear model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError, Loss, Problem, Regulariser, Vector, part
from sgbench_problems.data import splitting
from sgbench_problems.data.dataset import Dataset, Labels
from sgbench_problems.data.labels import classes, targets
from sgbench_problems.data.readers.options import ReadOptions
from sgbench_problems.data.scaling import Scale
from sgbench_problems.data.splitting import Portion, Split
from sgbench_problems.data.wording import counted, listed
from sgbench_problems.limits import check_at_least
from sgbench_problems.matrices import stored


@dataclass(frozen=True, kw_only=True)
class DataProblem(ABC):
    """The base of every problem that puts a linear model on rows of data.

    A subclass gives `files` and `read`. `split` then divides and scales the rows, and `load` builds the model
    on them. The fields are the parameters that `sgbench list problems` explains under `data`.
    """

    loss: Loss = part("logistic")
    l2: float | None = None
    scale: Scale = "none"
    validation: float = 0.05
    rows: int | None = None
    split_seed: int = 0
    intercept: bool | Literal["free"] = False
    positive: tuple[str, ...] = ()
    regulariser: Regulariser | None = None
    weights: str | object | None = None
    test: float | Path | object | None = None
    test_labels: Path | object | None = None
    optimum: float | None = None
    _dataset: Dataset | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_at_least(0, l2=self.l2, split_seed=self.split_seed)
        check_at_least(1, rows=self.rows)
        if not 0 <= self.validation < 1:
            raise ValueError(
                f"validation is a share of the rows, at least 0 and below 1, not {self.validation}"
            )
        if not 0 <= self._test_share < 1:
            raise ValueError(
                f"test is a file, or a share of the rows, at least 0 and below 1, not {self.test}"
            )
        if isinstance(self.test, tuple) and (len(self.test) != 2 or self.test_labels is not None):
            raise ValueError("a tuple of test data must be a pair (X, y), with no test_labels= beside it")
        if self.test_labels is not None and not self._test_sources():
            raise ValueError("test_labels are those of a test file, so give that too: test=FILE")
        if self.optimum is not None and not math.isfinite(self.optimum):
            raise ValueError(f"optimum must be a finite number, not {self.optimum}")

    @abstractmethod
    def files(self) -> Sequence[Path]: ...

    @abstractmethod
    def read(self) -> Dataset: ...

    def shared_arguments(self, varying: frozenset[str]) -> dict[str, object]:
        """Read the data once for all the instances, if those differ only in parameters of the split."""
        if varying and self.optimum is not None:
            raise InputError(f"optimum= is the f* of one instance, but {min(varying)}=each makes several")
        # Without files, `rows` is how many are drawn.
        if not varying <= ({"split_seed", "rows"} if self.files() else {"split_seed"}):
            return {}
        with _within_memory():
            return {"_dataset": self._read_whole()}

    def split(self, *supported: str) -> Split:
        """The rows, divided and scaled. A setting in `extras` is refused unless it is among `supported`."""
        if unsupported := [name for name in self.extras if name not in supported]:
            raise InputError(f"its model cannot take {listed(unsupported)}, which its data are given")
        with _within_memory():
            return splitting.split(
                self._dataset or self._read_whole(),
                self.rows,
                self.validation,
                self.split_seed,
                self.scale,
                bool(self.intercept),
                self._test_share,
            )

    @property
    def extras(self) -> list[str]:
        """The settings in force that a model on `split()` must take care of itself."""
        is_set = {
            "test": self._test_share or self._test_sources(),
            "weights": self.weights is not None,
            "intercept=free": self.intercept == "free",
            "optimum": self.optimum is not None,
        }
        return [name for name in is_set if is_set[name]]

    def load(self) -> Problem:
        from sgbench_problems.linear import LinearModel

        split = self.split(*self.extras)
        try:
            rule = targets(split.classes, self.positive, self.real_targets)
        except InputError as error:
            # The cause may be a wrong guess, and a problem that is refused gives no warnings.
            raise InputError("\nNote: ".join([str(error), *split.remarks.doubts])) from None

        if self._is_balanced and rule.positive is None:
            raise InputError("weights=balanced needs classes, but the loss takes the labels as real targets")

        def model(portion: Portion) -> LinearModel:
            return LinearModel(
                portion.features,
                rule.of(portion.labels),
                self.loss,
                self.l2_for(split),
                regulariser=self.regulariser,
                weights=self.weights_for(split, portion, rule.of),
                free_intercept=self.intercept == "free",
            )

        problem = model(split.training)
        problem.validation = model(split.validation) if split.validation else None
        if split.test:
            problem.held_out_test = LinearModel(
                split.test.features, rule.of(split.test.labels), self.loss, 0.0
            )
        problem.optimum = self.optimum
        problem.description = f"{self.description_of(split)}; labels: {rule.description}"
        problem.remarks = split.remarks
        if split.columns is not None:
            problem.coordinates, problem.full_dimension = split.columns, split.width
        return problem

    def describe(self) -> dict[str, object]:
        """What `sgbench data` prints."""
        with _within_memory():
            dataset = self._read_whole()
        size, width = dataset.features.shape
        nonzeros, found = np.count_nonzero(stored(dataset.features)), classes(dataset.labels)
        facts: dict[str, object] = {
            "source": dataset.source_type,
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
        training, held_out, tested = splitting.sizes(size, self.rows, self.validation, self._test_share)
        tested = len(dataset.test.labels) if dataset.test else tested
        for_test = f", {tested} for the test" if tested else ""
        facts["split"] = f"{counted(training, 'row')} for training, {held_out} for validation{for_test}"
        facts["scale"] = self.scale
        facts["remarks"] = splitting.remarks_on(dataset, self.scale)
        return facts

    @property
    def real_targets(self) -> bool:
        return bool(getattr(self.loss, "real_targets", False)) and not self.positive

    def l2_for(self, split: Split) -> float:
        return 1 / len(split.training.labels) if self.l2 is None else self.l2

    def weights_for(
        self, split: Split, portion: Portion, classes_of: Callable[[Labels], NDArray[Any]]
    ) -> Vector | None:
        """The w_j of training or validation rows, scaled so that those of the training rows have mean 1."""
        if self._is_balanced:
            found, counts = np.unique(classes_of(split.training.labels), return_counts=True)
            own = classes_of(portion.labels)
            if not np.isin(own, found).all():
                raise InputError(
                    "weights=balanced needs a training row of each class: try another split_seed"
                )
            balanced: Vector = counts.sum() / (len(found) * counts[np.searchsorted(found, own)])
            return balanced
        if portion.weights is None or split.training.weights is None:
            return None
        largest = split.training.weights.max()
        if largest == 0:
            raise InputError("the weights of the training rows are all 0")
        # In two steps, so that the sum cannot overflow.
        scaled: Vector = portion.weights / largest / np.mean(split.training.weights / largest)
        return scaled

    def description_of(self, split: Split) -> str:
        words = [split.description]
        if self.intercept == "free":
            words.append("the intercept not penalised")
        if self.weights is not None:
            words.append("balanced classes" if self._is_balanced else "weighted rows")
        return ", ".join(words)

    @property
    def _is_balanced(self) -> bool:
        return isinstance(self.weights, str) and self.weights == "balanced"

    @property
    def _test_share(self) -> float:
        return self.test if isinstance(self.test, int | float) else 0.0

    def _test_sources(self) -> list[object]:
        """The test set's features and labels, unless it is a share of the rows."""
        if self.test is None or isinstance(self.test, int | float):
            return []
        pair = self.test if isinstance(self.test, tuple) else (self.test, self.test_labels)
        return [Path(given) if isinstance(given, str) else given for given in pair]

    def _read_whole(self) -> Dataset:
        """`read()`, with any weights and test set that were given apart from the data."""
        dataset = self.read()
        if self.weights is not None and dataset.weights is None and not self._is_balanced:
            dataset = replace(dataset, weights=_given_weights(self.weights, len(dataset.labels)))
        return self._with_test(dataset) if self._test_sources() else dataset

    def _with_test(self, dataset: Dataset) -> Dataset:
        from sgbench_problems.data.readers import assembly

        if dataset.schema is None:
            raise InputError("only data that are read can have a test file: give a share, as in test=0.2")
        options = self if isinstance(self, ReadOptions) else ReadOptions()
        features, labels = self._test_sources()
        return assembly.with_test(dataset, features, labels, options, self.real_targets)


def _given_weights(given: object, size: int) -> Vector:
    if isinstance(given, str):
        raise InputError(f"weights={given} names no column: these data take only weights=balanced")
    weights = np.asarray(given)
    if weights.shape != (size,) or weights.dtype.kind not in "biuf":
        raise InputError(f"weights must name a column, or be an array of {counted(size, 'number')}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("each weight must be a finite number, 0 or more")
    return weights.astype(np.float64)


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(f"the data do not fit in memory. {error}".strip()) from None
