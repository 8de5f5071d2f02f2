"""The words of a figure's axes, and of its file's name."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from sgbench._definitions.measures import Target
from sgbench._reporting.analysis.names import short_paths
from sgbench._reporting.analysis.numbers import power_of_ten
from sgbench._reporting.analysis.selectors import name_of

_LONGEST = 50


def axis(target: Target) -> str:
    words = target.declared.axis or target.declared.title
    return words if target.error is None else f"{words} to reach error {power_of_ten(target.error)}"


def for_file(text: str) -> str:
    """Safe on every system, and in LaTeX."""
    return _safe(text)[-_LONGEST:]


def problems_for_file(labels: Sequence[str]) -> str:
    """The end of the labels, which must not cost them the names of their data sets."""
    labels = [short_paths(label) if name_of(label).startswith(("/", "~")) else label for label in labels]
    word = for_file(", ".join(labels))
    names = list(dict.fromkeys(_safe(PurePosixPath(name_of(label)).name) for label in labels))
    if all(name in word for name in names):
        return word
    start = "-".join(name[: 2 * _LONGEST // len(names)] for name in names)
    return f"{start}-{word.partition('-')[2]}" if len(names) == 1 else start


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")
