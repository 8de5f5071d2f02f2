"""Classes, and how they become the targets of a loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sgbench import InputError, Rows, Vector
from sgbench_problems.data.dataset import Labels
from sgbench_problems.data.wording import counted, listed, quoted


@dataclass(frozen=True)
class Classes:
    """The different labels, in sorted order."""

    values: Labels
    counts: Sequence[int]

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def names(self) -> list[str]:
        if self.numeric:
            return [repr(value + 0.0).removesuffix(".0") for value in self.values.tolist()]
        return list(self.values.tolist())

    @property
    def commonest(self) -> str:
        """The class that makes the most even problem against the rest. Of equals, the last."""
        return self.names[len(self.counts) - 1 - int(np.argmax(self.counts[::-1]))]

    def find(self, name: str) -> int:
        try:
            if self.numeric:
                return list(self.values.tolist()).index(float(name))
            if name.strip() in self.names:  # declared classes may differ in letter case alone
                return self.names.index(name.strip())
            return [own.casefold() for own in self.names].index(name.strip().casefold())
        except ValueError:
            raise InputError(f"positive: no row has the label {quoted(name)}; there are {self}") from None

    def numbers_of(self, labels: Labels) -> Rows:
        """The position of each label among the classes."""
        order = np.argsort(self.values)
        return order[np.searchsorted(self.values, labels, sorter=order)]

    def __str__(self) -> str:
        return f"{counted(len(self.values), 'class', 'classes')}: " + listed(
            f"{name} ({counted(count, 'row')})" for name, count in zip(self.names, self.counts, strict=True)
        )


def classes(labels: Labels) -> Classes:
    values, counts = np.unique(labels, return_counts=True)
    if values.dtype.kind != "f":
        order = np.argsort([value.casefold() for value in values.tolist()], kind="stable")
        values, counts = values[order], counts[order]
    return Classes(values, counts.tolist())


@dataclass(frozen=True)
class Targets:
    """The rule that turns labels into what a loss is given."""

    positive: Labels | None
    """The labels that become +1, while all others become −1. None leaves numbers as they are."""
    description: str

    def of(self, labels: Labels) -> Vector:
        if self.positive is None:
            return np.asarray(labels, np.float64)
        return np.where(np.isin(labels, self.positive), 1.0, -1.0)


def targets(found: Classes, positive: Sequence[str], real: bool) -> Targets:
    """Choose the rule. With `real` targets, numbers stay as they are."""
    if real and found.numeric:
        return Targets(None, "targets as they are")
    if len(found.values) == 1:
        raise InputError(f"a binary loss needs two classes, but there is {found}")
    if len(found.values) > 2 and not positive:
        raise InputError(
            f"a binary loss needs two classes, but there are {found}. Name those that count as +1, as in "
            f"positive={found.names[0]} or positive=[{','.join(found.names[:2])}]"
        )
    chosen = np.zeros(len(found.values), bool)
    chosen[[found.find(name) for name in positive] or [1]] = True
    if chosen.all():
        raise InputError(f"positive names every class, so no row would count as -1; there are {found}")
    names = np.array(found.names)
    description = f"{listed(names[~chosen], 6)} → -1; {listed(names[chosen], 6)} → +1"
    return Targets(found.values[chosen], description)
