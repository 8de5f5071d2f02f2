"""A figure, before anything is drawn."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sgbench._definitions.wording import capitalised, counted, listed
from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.names import Names
from sgbench._reporting.analysis.statistics import Array

# A diverging run passes through values that would overflow the arithmetic of an axis.
LARGEST = 1e100
_MOST_NAMED = 6


@dataclass(frozen=True)
class Series:
    """A line. `method` is the stored label that decides its style; a level spans the whole panel."""

    name: str
    method: str
    x: Array
    y: Array
    shape: Literal["line", "points", "steps", "level"] = "line"
    band: tuple[Array, Array] | None = None
    partial: NDArray[np.bool_] | None = None
    """The points that leave unsolved runs out."""
    exits: Sequence[float] = ()
    """Where it leaves the top of the axis."""
    remark: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.remark})" if self.remark else self.name


@dataclass(frozen=True)
class Panel:
    x_name: str
    x_label: str
    series: Sequence[Series]
    log_x: bool = False
    categories: Sequence[str] = ()
    title: str = ""
    """A panel with a title has runs of its own, and its own vertical axis."""
    y_limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    """Panels with one legend. `words` make the name of its files."""

    words: tuple[str, ...]
    title: str
    y_label: str
    panels: Sequence[Panel]
    caption: Sequence[str]
    """Its sentences."""
    groups: Sequence[Group] = ()
    log_y: bool = False
    band_label: str = ""
    y_limits: tuple[float, float] | None = None
    x_limits: tuple[float, float] | None = None
    width: float | None = None
    font_size: float | None = None
    style: str | None = None

    @property
    def lines(self) -> list[Series]:
        """One for each entry of the legend."""
        return list({line.label: line for panel in self.panels for line in panel.series}.values())

    @property
    def notes(self) -> list[str]:
        """The sentences of its caption, and one on its band."""
        return [*self.caption, f"Band: {self.band_label}."] if self.band_label else list(self.caption)

    @property
    def full_caption(self) -> str:
        """For the text beside the picture."""
        across = listed(list(dict.fromkeys(panel.x_label for panel in self.panels)), len(self.panels))
        place = f": {self.title}" if self.title else ""
        return " ".join([f"{capitalised(self.y_label)} against {across}{place}.", *self.notes])


def spans_decades(values: Array, decades: float) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() >= 10**decades * finite.min())


def left_out(names: Names, methods: Sequence[str], shown: Sequence[str]) -> Iterator[str]:
    """A sentence for the caption, if any is."""
    kept = {names[method].head for method in shown}
    absent = []
    for head, count in Counter(names[method].head for method in methods if method not in shown).items():
        if head in kept:
            absent.append(counted(count, f"other {head} setting"))
        else:
            absent.append(f"{head} ({count} settings)" if count > 1 else head)
    if absent:
        yield f"Left out: {listed(absent, _MOST_NAMED)}."


def run_counts(groups: Sequence[Group]) -> str:
    """Such as `100 runs`, of the methods that run once a seed."""
    counts = sorted({len(group.rows) for group in groups if not group.runs_once}) or [1]
    text = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    return "1 run" if text == "1" else f"{text} runs"
