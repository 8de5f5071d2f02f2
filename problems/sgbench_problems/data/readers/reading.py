"""One reading of a source: what the user asked for, and what the readers decided."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, Labels
from sgbench_problems.data.readers.options import Obstacle, Options
from sgbench_problems.matrices import Matrix

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Reading:
    options: Options
    real_targets: bool
    notes: dict[str, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def note(self, topic: str, text: str, guessed: bool = True) -> None:
        if text:
            self.notes[topic] = text
        if text and guessed:
            self.guesses[topic] = text

    def refuse(self, *names: str, origin: str, nature: str) -> None:
        """Refuse options that mean nothing for this source, which would otherwise go unheeded."""
        for name in names:
            if getattr(self.options, name) not in (None, ()):
                raise InputError(f"{origin}: {name}= does not apply to this {nature}")

    def suits_loss(self, values: NDArray[Any]) -> bool:
        """Whether these could be labels as they are: two classes, or for real targets more numbers."""
        if values.dtype.kind not in "biuf":
            return not self.real_targets and len(np.unique(values.astype(str))) == 2
        count = len(np.unique(values[~np.isnan(values)]))
        return count > 2 if self.real_targets else count == 2

    def dataset(self, features: Matrix, labels: Labels, nature: str) -> Dataset:
        nature += f" ({self.notes['missing']})" if "missing" in self.notes else ""
        guesses = tuple(f"{topic}: {text}" for topic, text in self.guesses.items())
        return Dataset(features, labels, nature, self.notes, guesses=guesses, doubts=tuple(self.doubts))


def each(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Goes on past obstacles and raises them together, so that many bad columns cost one reading."""
    results, obstacles = [], []
    for item in items:
        try:
            results.append(work(item))
        except Obstacle as obstacle:
            obstacles.append(obstacle)
    if obstacles:
        obstacles[0].met_with = obstacles[1:]
        raise obstacles[0]
    return results
