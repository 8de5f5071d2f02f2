"""Draws a chart with characters. Each line carries a letter, so that colour is only a help."""

import math
import string
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, pairwise

import numpy as np
import plotille
from numpy.typing import NDArray
from rich.text import Text

from sgbench._definitions.formulas import as_unicode
from sgbench._reporting.analysis.numbers import number
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.figures.chart import LARGEST, Chart, Series
from sgbench._reporting.report.document import in_ascii

_ROWS, _MARGIN, _WIDEST = 13, 9, 100
_COLOURS = ("blue", "red", "green", "magenta", "default", "yellow", "cyan")
_BLANK = "\u2800"
_Cell = tuple[str, str]


def _scaled(values: Array, log: bool) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(values) if log else values


def _limits(values: Array, log: bool) -> tuple[float, float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    low = 0 if not log and 0 < low < high / 20 else low
    pad = 0 if high - low > 1e-12 * abs(high) else abs(high) / 10 or 1
    return low - pad, high + pad


def _ticks(low: float, high: float, log: bool, count: int) -> list[str]:
    values = np.linspace(low, high, count)
    for digits in range(2 if log else 3, 7):
        texts = [number(10**value if log else value, digits) for value in values]
        if len(set(texts)) == count:
            break
    return texts


def _is_outside(values: Array, limits: tuple[float, float] | None) -> NDArray[np.bool_]:
    low, high = limits or (-np.inf, np.inf)
    return (values < low) | (values > high)


def _points(series: Series, chart: Chart) -> Array:
    """Rows of x and y, with NaN for what cannot be drawn."""
    x, y = np.full(1, np.nan) if series.shape == "level" else series.x, series.y
    if series.shape == "steps":
        x, y = x.repeat(2)[1:], y.repeat(2)[:-1]
    is_beside = _is_outside(x, chart.x_limits)
    x, y = np.where(is_beside, np.nan, x), np.where(is_beside | _is_outside(y, chart.y_limits), np.nan, y)
    points = np.column_stack([_scaled(x, chart.panels[0].log_x), _scaled(y, chart.log_y)]).astype(np.float64)
    points[~(np.abs(points) < LARGEST)] = np.nan
    return points


def _bars(series: Series, chart: Chart) -> Array:
    """The intervals of a sweep's points as upright strokes, in rows like those of `_points`."""
    if series.shape != "points" or not series.band:
        return np.empty((0, 2))
    heights = np.column_stack([*series.band, np.full(len(series.x), np.nan)]).ravel()
    return _points(replace(series, x=series.x.repeat(3), y=heights), chart)


def _braille(dots: Array, columns: int) -> list[str]:
    """Rows of characters through these dots, the top row first. The line breaks at NaN."""
    canvas = plotille.Canvas(columns, _ROWS, xmax=2 * columns, ymax=4 * _ROWS)
    distinct = dots[np.append(True, np.diff(dots, axis=0).any(axis=1))].tolist()
    for start, end in pairwise([distinct[0], *distinct]):
        if not math.isnan(sum(start + end)):
            canvas.line(*start, *end)
    return str(canvas.plot(linesep="\n")).split("\n")


def _marks(series: Series, dots: Array, letter: str, offset: float) -> list[tuple[Array, str]]:
    """A letter on each point of a sweep, and at four places along any other line."""
    drawn = ~np.isnan(dots).any(axis=1)
    if series.partial is not None:
        return list(zip(dots[drawn], np.where(series.partial[drawn], letter.lower(), letter), strict=True))
    if not drawn.any():
        return []
    x, y = dots[drawn].T
    places = x[0] + np.append((np.arange(3) + offset) / 3, 1) * (x[-1] - x[0])
    return [(dot, letter) for dot in np.column_stack([places, np.interp(places, x, y)])]


def _grid(chart: Chart, lines: list[Array], corners: Array, columns: int, unicode: bool) -> list[list[_Cell]]:
    grid = [[(" ", "")] * columns for _ in range(_ROWS)]
    letters = []
    looks = list(zip(chart.panels[0].series, lines, cycle(string.ascii_uppercase), cycle(_COLOURS)))
    # The first lines are drawn last, and so lie on top.
    for i, (series, points, letter, colour) in enumerate(reversed(looks)):
        dots, bars = (
            np.rint((rows - corners[0]) / (corners[1] - corners[0]) * [2 * columns - 1, 4 * _ROWS - 1])
            for rows in (points, _bars(series, chart))
        )
        if series.shape == "level":
            dots = np.array([[0, dots[0, 1]], [2 * columns - 1, dots[0, 1]]])
        strokes = np.concatenate((bars, dots))
        for row, text in zip(grid, _braille(strokes, columns) if len(dots) else (), strict=False):
            for column, character in enumerate(text):
                if character not in (_BLANK, " "):
                    row[column] = character if unicode else ".", colour
        marks = _marks(series, dots, letter, (i + 1) / (len(lines) + 1))
        letters += [(_ROWS - 1 - int(y) // 4, int(x) // 2, str(mark), colour) for (x, y), mark in marks]
        exits = (_scaled(np.array(series.exits), chart.panels[0].log_x) - corners[0, 0]) / np.ptp(
            corners[:, 0]
        )
        letters += [(0, int(share * (columns - 1)), "^", colour) for share in exits.clip(0, 1)]
    for top, left, mark, colour in letters:
        grid[top][left] = mark, f"bold {colour}"
    return grid


def text_plot(chart: Chart, width: int, unicode: bool) -> Iterator[Text]:
    """The lines of the chart's first panel. Of its bands, only a sweep's are shown."""
    panel = chart.panels[0]
    lines = [_points(series, chart) for series in panel.series]
    x, y = np.concatenate([*lines, *(_bars(series, chart) for series in panel.series)]).T
    if np.isnan(x + y).all():
        return
    columns = max(min(width, _WIDEST) - _MARGIN - 2, 20)
    x_range, y_range = _limits(x, panel.log_x), _limits(y, chart.log_y)
    y_label = f"{chart.y_label} (log scale)" if chart.log_y else chart.y_label
    x_label = f"{panel.x_label} (log scale)" if panel.log_x else panel.x_label
    yield Text(as_unicode(f"{chart.title}: {y_label} against {x_label}"), "bold")
    upright, corner, flat = "│└─" if unicode else "|+-"
    heights = _ticks(*y_range, chart.log_y, (_ROWS + 2) // 3)[::-1]
    for i, row in enumerate(_grid(chart, lines, np.array([x_range, y_range]).T, columns, unicode)):
        line = Text.assemble(f"{'' if i % 3 else heights[i // 3]:>{_MARGIN}} {upright}", *row, no_wrap=True)
        line.rstrip()
        yield line
    yield Text(f"{'':{_MARGIN}} {corner}{flat * columns}", no_wrap=True)
    ticks = [as_unicode(name) for name in panel.categories] or _ticks(*x_range, panel.log_x, 5)
    axis = ""
    for i, tick in enumerate(ticks):
        start = round(i / max(len(ticks) - 1, 1) * (columns - len(tick)))
        axis = (f"{axis} " if i else "").ljust(start) + tick
    yield Text(f"{'':{_MARGIN + 2}}{axis}")
    legend = Text()
    for series, letter, colour in zip(panel.series, cycle(string.ascii_uppercase), cycle(_COLOURS)):
        label = as_unicode(series.label) if unicode else in_ascii(as_unicode(series.label))
        if legend.plain and len(legend) + len(label) + 5 > width:
            yield legend
            legend = Text()
        legend.append("   " if legend.plain else "").append(letter, f"bold {colour}").append(f" {label}")
    yield legend
    caption = " ".join(chart.caption).replace("hollow point", "small letter")
    if any(len(_bars(series, chart)) for series in panel.series):
        caption += f" Bars: {chart.band_label}."
    yield Text(as_unicode(caption), "dim")
