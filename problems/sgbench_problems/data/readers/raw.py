"""What a format's reader finds, before anything is chosen, encoded or left out.

In each class, `origin` is the file's path, or a phrase such as "the data", for messages. `source_type` is the
kind of source in words, such as "CSV file".
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import pyarrow as pa

from sgbench import InputError
from sgbench_problems.data.readers.options import FixableError
from sgbench_problems.data.wording import quoted

Cells: TypeAlias = pa.Array | pa.ChunkedArray
Role: TypeAlias = Literal["index", "label", "unused"] | None


@dataclass(frozen=True, eq=False)
class RawColumn:
    """The cells of one column, with what a message needs to point at them."""

    cells: Cells
    origin: str
    """The file, or what stands for it in messages."""
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    """Where a row is in the file. It may read the file again, so it serves messages alone."""
    name: str = ""
    number: int | None = None
    """Its position in the table, from 1. None for labels that stand alone."""
    declared: Literal["numbers", "categories"] | None = None
    """What the format or the user says that it holds."""
    role: Role = None
    """What the format says that it is for."""
    shares_name: bool = False
    """Whether another column has the same name."""

    @property
    def handle(self) -> str:
        """What a user types to mean this column: its name, or else its number."""
        return (
            self.name if self.name and self.name.isprintable() and not self.shares_name else str(self.number)
        )

    @property
    def title(self) -> str:
        if self.number is None:
            return "the label"
        return f"column {quoted(self.name) if self.name else self.number}"

    def cell(self, row: int) -> str:
        return f"{self.origin}, {self.place(row)}, {self.title}"

    def quote(self, row: int) -> str:
        return f"{self.cell(row)}: {quoted(self.text(row))}"

    def text(self, row: int) -> str:
        value = self.cells[row].as_py()
        return "" if value is None else str(value).strip()

    def fixable(self, cause: str, option: str) -> InputError:
        """The error to raise. Naming the column in `option` fixes it, unless the column holds the labels."""
        if self.number is None or self.role == "label":
            return InputError(cause)
        return FixableError(cause, **{option: (self.handle,)})


@dataclass(frozen=True)
class RawTable:
    """Columns of any type, as in a CSV file or a DataFrame."""

    origin: str
    source_type: str
    columns: Sequence[RawColumn]
    label_last: bool = False
    """Whether the format's custom makes the last column the label."""
    semicolons: bool = False
    """Whether they separate the cells, which bears on what 1,234 means."""


@dataclass(frozen=True)
class RawVariables:
    """Named arrays, dense or sparse."""

    origin: str
    source_type: str
    arrays: Mapping[str, Any]
    unread: Mapping[str, str] = field(default_factory=dict)
    """The names of what else is there, each with what it is."""


@dataclass(frozen=True)
class RawMatrix:
    """A matrix of numbers, with its labels if it has any."""

    origin: str
    source_type: str
    matrix: Any
    labels: RawColumn | None = None
    first_column: int = 1
    """The number that the first column goes by."""
