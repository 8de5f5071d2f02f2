"""What a user can say about a file where the file does not say it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sgbench import InputError

LABEL_NAMES = ("label", "labels", "class", "classes", "target", "targets", "outcome", "response")
"""Names that mark a column or a variable as the labels."""
MISSING = ("", "?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "<null>", "'?'")
"""What a cell without a value holds, in lower case."""


class Obstacle(InputError):
    """A refusal, with the values of the options that would get past it. A tuple adds to its option."""

    def __init__(self, cause: str, **remedy: object) -> None:
        super().__init__(cause)
        self.remedy = remedy
        self.met_with: list[Obstacle] = []


@dataclass(frozen=True, kw_only=True)
class Options:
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
