"""The column or the variable that `weights=` names."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError, Vector
from sgbench_problems.data.readers.cells import Numbers, Parsed
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import quoted

# A column called `weight` is more often a feature.
_COLUMN_NAMES = re.compile(r"(?i)(sample|row|instance|case)[ _.]?weights?")
_VARIABLE_NAMES = re.compile(r"(?i).*weights?|w")


def checked(parsed: Parsed, keep: NDArray[np.bool_], reading: Reading) -> Vector:
    """The weights of the rows that are kept."""
    values = parsed.values if isinstance(parsed, Numbers) else np.full(len(keep), np.nan)
    if (wrong := keep & ~(values >= 0)).any():
        row, column = int(wrong.argmax()), parsed.column
        raise InputError(
            f"{column.origin}, {column.place(row)}: the weight {quoted(column.text(row))} must be a number, "
            "0 or more"
        )
    reading.note("weights", str(reading.options.weights), guessed=False)
    return values[keep]


def doubt_columns(names: Iterable[str], reading: Reading) -> None:
    for name in filter(_COLUMN_NAMES.fullmatch, names):
        reading.doubts.append(
            f"column {quoted(name)} is taken for a feature: if it weighs the rows, say weights={name}"
        )


def doubt_variables(names: Iterable[str], reading: Reading) -> None:
    for name in filter(_VARIABLE_NAMES.fullmatch, names):
        reading.doubts.append(f"{quoted(name)} is not used: if it weighs the rows, say weights={name}")
