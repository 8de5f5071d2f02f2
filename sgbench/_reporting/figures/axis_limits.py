"""Fits the axes to the runs that matter, and marks those that leave them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.figures.chart import Chart, Panel, Series

_ROOM_ABOVE_START, _HIGHEST_PEAK = 1.5, 1000
_GAP = 1000
_MARGIN = 0.05
_LONGEST_WAIT = 0.2


def ceiling_of_descent(lines: Sequence[Series]) -> float:
    """For a loss or the like: above the start, and above the peaks of the lines that come down again."""
    start = np.fmax.reduce([line.y[0] for line in lines if len(line.y)], initial=-np.inf)
    if not 0 < start < np.inf:
        return ceiling_at_gap(lines)
    peaks = [np.fmax.reduce(_heights(line)) for line in lines if len(line.y) and line.y[-1] <= start]
    return float(np.clip(max(peaks, default=0), _ROOM_ABOVE_START * start, _HIGHEST_PEAK * start))


def ceiling_at_gap(lines: Sequence[Series]) -> float:
    """Below the first wide gap in the upper half of the values."""
    values = np.concatenate([line.y for line in lines])
    upper = np.sort(values[(values > 0) & (values < np.inf)])
    upper = upper[(len(upper) - 1) // 2 :]
    gaps = np.flatnonzero(upper[1:] / _GAP > upper[:-1])
    return float(upper[gaps[0]] * _ROOM_ABOVE_START) if len(gaps) else np.inf


def below(lines: Sequence[Series], ceiling: float) -> Array:
    values = np.concatenate([line.y for line in lines])
    return values[values <= ceiling]


def _floor_at_gap(lines: Sequence[Series]) -> float:
    """A line or two that go on far below all the others need not be followed."""
    lows = np.sort([line.y[line.y > 0].min() for line in lines if (line.y > 0).any()])
    lower = lows[: (len(lows) + 1) // 2]
    gaps = np.flatnonzero(lower[1:] / _GAP > lower[:-1])
    return float(lower[gaps[-1] + 1] / math.sqrt(_GAP)) if len(gaps) else 0.0


def fitted(chart: Chart, ceiling: float) -> Chart:
    values = np.concatenate([_heights(line) for panel in chart.panels for line in panel.series])
    values = values[np.isfinite(values) & ((values > 0) | (not chart.log_y))]
    floor = _floor_at_gap(chart.panels[0].series) if chart.log_y else -np.inf
    inside = values[(values <= ceiling) & (values >= floor)]
    if len(inside) in (0, len(values)):
        return chart
    ceiling = min(ceiling, _ROOM_ABOVE_START * abs(values.max()))
    low, high = np.log([inside.min(), ceiling]) if chart.log_y else (inside.min(), ceiling)
    low -= _MARGIN * (high - low)
    panels = [
        replace(panel, series=[_marked(line, ceiling) for line in panel.series]) for panel in chart.panels
    ]
    caption = list(chart.caption)
    if any(len(line.exits) for panel in panels for line in panel.series):
        caption.append("An arrow marks where a line leaves the axis.")
    if values.min() < floor:
        caption.append("The lowest lines go on below the axis.")
    limits = float(np.exp(low) if chart.log_y else low), ceiling
    return replace(chart, panels=panels, y_limits=limits, caption=caption)


def without_flat_start(panel: Panel, log_y: bool) -> Panel:
    """Starts the axis shortly before the first line moves, where the wait would take much of its width."""
    lines = [line for line in panel.series if len(line.x)]
    with np.errstate(all="ignore"):
        heights = [np.log(line.y) if log_y else line.y for line in lines]
        moves = [np.nan_to_num(np.abs(own - own[0]), posinf=0) for own in heights]
    visible = _MARGIN * max((own.max() for own in moves), default=0)
    starts = [
        line.x[(own > visible).argmax()]
        for line, own in zip(lines, moves, strict=True)
        if own.max() > visible
    ]
    if not starts or min(starts) <= 0:
        return panel
    first, last = min(line.x[0] for line in lines), max(line.x[-1] for line in lines)
    first, start, last = np.log([first, min(starts), last]) if panel.log_x else (first, min(starts), last)
    if start - first <= _LONGEST_WAIT * (last - first) or start == last:
        return panel
    start -= 2 * _MARGIN * (last - start)
    start = math.exp(start) if panel.log_x else start
    return replace(panel, series=[_from(line, start) for line in panel.series])


def _from(line: Series, start: float) -> Series:
    """It keeps the value that it had there."""
    kept = slice(max(int(line.x.searchsorted(start, "right")) - 1, 0), None)
    band = line.band and (line.band[0][kept], line.band[1][kept])
    return replace(line, x=line.x[kept].clip(start), y=line.y[kept], band=band)


def _heights(line: Series) -> Array:
    return np.concatenate([line.y, *(line.band or ())])


def _marked(line: Series, ceiling: float) -> Series:
    above = np.flatnonzero(line.y[: len(line.x)] > ceiling)
    return replace(line, exits=line.x[above if line.shape == "points" else above[:1]].tolist())
