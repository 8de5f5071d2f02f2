"""What every reader shares: the user's options, the record of its decisions, and errors that options fix."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, Labels
from sgbench_problems.matrices import Matrix

LABEL_NAMES = ("label", "labels", "class", "classes", "target", "targets", "outcome", "response")
"""Names that mark a column or a variable as the labels."""
MISSING = ("", "?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "<null>", "'?'")
"""What a cell without a value holds, in lower case."""
Item = TypeVar("Item")
Result = TypeVar("Result")


class FixableError(InputError):
    """A refusal that options can fix.

    `remedy` has the values of those options; a tuple is added to what the option already lists. `others`
    has the other such refusals that were found at the same time.
    """

    def __init__(self, cause: str, **remedy: object) -> None:
        super().__init__(cause)
        self.remedy = remedy
        self.others: list[FixableError] = []


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The parameters of the problem `data` that say how to read a file. Its docstring explains each."""

    label: str | None = None
    features: str | None = None
    drop: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    missing: Literal["refuse", "drop", "mean", "category"] = "refuse"
    header: int | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    labels: Path | object | None = None
    sheet: str | None = None
    numeric: tuple[str, ...] = ()
    unlabelled: Literal["refuse", "drop"] = "refuse"
    not_missing: tuple[str, ...] = ()
    weights: str | object | None = None

    @property
    def weights_name(self) -> str | None:
        """The column or the variable that holds the weights."""
        return self.weights if isinstance(self.weights, str) and self.weights != "balanced" else None

    def check_ranges(self) -> None:
        for word in self.not_missing:
            if word.lower() not in MISSING[1:]:
                marks = ", ".join(MISSING[1:])
                raise ValueError(f"not_missing takes words that mark a missing value ({marks}), not '{word}'")
        if self.header is not None and self.header < 0:
            raise ValueError(f"header is the number of a line, or 0 for no header, not {self.header}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise ValueError(
                    f"unknown encoding '{self.encoding}': give one of Python's, such as cp1251 or gbk"
                ) from None


@dataclass(frozen=True)
class ReadContext:
    """What one read of a source is given, and what the readers record about their decisions.

    `real_targets` is whether the loss takes real numbers instead of two classes. `notes` are the decisions by
    topic, and `guesses` those of them that neither the user nor the format settled. `doubts` are warnings.
    """

    options: ReadOptions
    real_targets: bool
    notes: dict[str, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def note(self, topic: str, text: str, guessed: bool = True) -> None:
        """Record a decision, unless its text is empty."""
        if text:
            self.notes[topic] = text
            if guessed:
                self.guesses[topic] = text

    def warn(self, text: str) -> None:
        self.doubts.append(text)

    def refuse(self, *names: str, origin: str, source_type: str) -> None:
        """Refuse options that mean nothing for this source, rather than ignore them."""
        for name in names:
            if getattr(self.options, name) not in (None, ()):
                raise InputError(f"{origin}: {name}= does not apply to this {source_type}")

    def suits_loss(self, values: NDArray[Any]) -> bool:
        """Whether these could be labels as they are: two classes, or for real targets more numbers."""
        if values.dtype.kind not in "biuf":
            return not self.real_targets and len(np.unique(values.astype(str))) == 2
        count = len(np.unique(values[~np.isnan(values)]))
        return count > 2 if self.real_targets else count == 2

    def dataset(self, features: Matrix, labels: Labels, source_type: str) -> Dataset:
        if "missing" in self.notes:
            source_type += f" ({self.notes['missing']})"
        guesses = tuple(f"{topic}: {text}" for topic, text in self.guesses.items())
        return Dataset(features, labels, source_type, self.notes, guesses=guesses, doubts=tuple(self.doubts))


def map_all(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `work` to each item, and raise all fixable errors together, so that one read finds them all."""
    results, errors = [], []
    for item in items:
        try:
            results.append(work(item))
        except FixableError as error:
            errors.append(error)
    if errors:
        errors[0].others = errors[1:]
        raise errors[0]
    return results
