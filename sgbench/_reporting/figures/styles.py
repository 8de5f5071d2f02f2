"""Gives each method one look in all the figures of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

from sgbench._reporting.analysis.ranking import featured
from sgbench._reporting.analysis.selectors import name_of
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.figures.plan import MOST_LINES

# Dashes and markers tell lines apart in grey. Their counts share no factor, so 63 pairs occur.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#222222", "#E69F00", "#56B4E9", "#7A3E9D", "#8C6D31"),
    *("#808080", "#B2182B", "#1B2A8A", "#7FBC41", "#E7298A", "#00585A", "#BCAE00", "#FA8072"),
)
_DASHES = ((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (10, 2.5), (3, 1.2, 1, 1.2, 1, 1.2), (2.5, 2.5))
_MARKERS = "os^DvPX<>"


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: tuple[float, ...]
    marker: str


class Styles:
    def __init__(self, study: Study) -> None:
        methods = list(dict.fromkeys(group.method for case in study.cases for group in case.groups))
        shown = [group.method for case in study.detailed for group in featured(study, case, MOST_LINES)]
        names = dict.fromkeys(map(name_of, methods))
        self._places = {
            method: place for place, method in enumerate(dict.fromkeys([*names, *shown, *methods]))
        }
        # Where figures show only the best of each name, the name is what a reader follows.
        self._colour_by_name = len(methods) > MOST_LINES and len(names) > 2

    def _place(self, method: str) -> int:
        """A sweep's line may have a label that no run has: it takes the next free place."""
        return self._places.setdefault(method, len(self._places))

    def of(self, chart: Chart) -> dict[str, Style]:
        """By each line's label. A colour or a pattern that an earlier line has gives way to the next."""
        colours: list[int] = []
        patterns: list[int] = []
        for line in chart.lines:
            place = self._place(line.method)
            colour = self._place(name_of(line.method)) if self._colour_by_name else place
            colours.append(_next_free(colour, colours, len(_COLOURS)))
            patterns.append(_next_free(place, patterns, len(_DASHES) * len(_MARKERS)))
        return {
            line.label: Style(
                _COLOURS[colour], _DASHES[pattern % len(_DASHES)], _MARKERS[pattern % len(_MARKERS)]
            )
            for line, colour, pattern in zip(chart.lines, colours, patterns, strict=True)
        }


def _next_free(wanted: int, taken: Sequence[int], count: int) -> int:
    return next(
        (at % count for at in range(wanted, wanted + count) if at % count not in taken), wanted % count
    )
