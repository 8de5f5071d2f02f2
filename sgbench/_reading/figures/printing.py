"""Draws charts with matplotlib, as PDF, PNG and SVG."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from sgbench._reading.analysis.statistics import Array
from sgbench._reading.figures.chart import LARGEST, Chart, Panel, Series, spans_decades
from sgbench._reading.figures.styles import Style, Styles
from sgbench._store.files import replacing
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.wording import one_line, suggestion

_SETTINGS: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "sgbench",
}
FILE_KINDS: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "png": {}, "svg": {"Date": None}}
"""With the metadata that keeps a file the same from day to day."""
_WIDTHS = {1: 4.8, 2: 7.0}
_CHARACTERS_PER_INCH = 13.5


def _plain(text: str) -> str:
    """Keeps `$` from starting a formula, and control characters out of the file."""
    return one_line(text).replace("$", r"\$")


def _wrapped(text: str, inches: float) -> str:
    lines = textwrap.wrap(text, int(inches * _CHARACTERS_PER_INCH))
    return "\n".join(map(_plain, lines))


def _visible(values: Array, log: bool) -> Array:
    return np.where((np.abs(values) < LARGEST) & ((values > 0) | (not log)), values, np.nan)


def _draw_series(axes: Axes, series: Series, style: Style, offset: float, log_y: bool) -> Line2D:
    look: dict[str, Any] = {"color": style.colour, "linestyle": (0, style.dashes) if style.dashes else "-"}
    y = _visible(series.y, log_y)
    if series.shape == "level":
        if series.band:
            axes.axhspan(series.band[0][0], series.band[1][0], color=style.colour, alpha=0.16, linewidth=0)
        return axes.axhline(y[0], **look)
    if series.band:
        low, high = (_visible(edge, log_y) for edge in series.band)
        axes.fill_between(series.x, low, high, color=style.colour, alpha=0.16, linewidth=0)
    top = axes.get_xaxis_transform()
    for x in series.exits:
        arrow = {"arrowstyle": "-|>", "color": style.colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x, 1.04), (x, 0.96), xycoords=top, arrowprops=arrow, annotation_clip=False)
    look["marker"] = style.marker
    if series.shape != "points" and len(y):
        marked = np.linspace(series.x[0], series.x[-1], 6, endpoint=False)
        if axes.get_xscale() == "log":
            marked = np.geomspace(series.x[0], series.x[-1], 6, endpoint=False)
        marked[:-1] += offset * np.diff(marked)
        look["markevery"] = np.unique(
            series.x.searchsorted(marked[:-1], "right").clip(1, len(y)) - 1
        ).tolist()
        look["drawstyle"] = "steps-post" if series.shape == "steps" else "default"
    (line,) = axes.plot(series.x, y, **look)
    if series.partial is not None:
        # The axis spans the values that were tried, so that a gap at its end shows too.
        axes.update_datalim([(x, 1) for x in series.x], updatey=False)
        hollow: dict[str, Any] = {
            "color": style.colour,
            "markerfacecolor": "white",
            "markersize": 5.5,
            "linestyle": "",
        }
        axes.plot(series.x[series.partial], y[series.partial], **look | hollow)
    return line


def _draw_panel(axes: Axes, panel: Panel, chart: Chart, styles: Styles) -> list[Artist]:
    axes.set_xlabel(_wrapped(panel.x_label, 4.2 if len(chart.panels) == 1 else 2.5))
    axes.set_xscale("log" if panel.log_x else "linear")
    if panel.categories:
        axes.set_xticks(range(len(panel.categories)), [_plain(name) for name in panel.categories])
    lines: list[Artist] = [
        _draw_series(axes, series, style, (i + 0.5) / len(panel.series), chart.log_y)
        for i, (series, style) in enumerate(zip(panel.series, styles.of(chart), strict=True))
    ]
    if chart.x_limits:
        axes.set_xlim(chart.x_limits)
    return lines


def draw(chart: Chart, styles: Styles) -> Figure:
    width = _WIDTHS.get(len(chart.panels), 2.7 * len(chart.panels))
    labels = [_wrapped(series.label, width - 1) for series in chart.panels[0].series]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, min(len(labels), int(width * _CHARACTERS_PER_INCH / (longest + 10))))
    rows = math.ceil(len(labels) / columns)
    note = _wrapped(chart.caption + (f" Band: {chart.band_label}." if chart.band_label else ""), width * 1.15)
    title = _wrapped(chart.title, width * 0.9)
    legend_height = 0.19 * rows * (1 + max(label.count("\n") for label in labels))
    heights = [2.7 + 0.17 * title.count("\n"), legend_height + 0.08, 0.14 * note.count("\n") + 0.2]
    figure = Figure(figsize=(width, sum(heights)), layout="constrained")
    top, middle, bottom = figure.subfigures(3, 1, height_ratios=heights, squeeze=False)[:, 0]
    panels = top.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
    panels[0].set_yscale("log" if chart.log_y else "linear")
    if chart.y_limits:
        panels[0].set_ylim(chart.y_limits)
    panels[0].set_ylabel(_wrapped(chart.y_label, 2.6))
    lines = [
        _draw_panel(axes, panel, chart, styles) for axes, panel in zip(panels, chart.panels, strict=True)
    ]
    if chart.log_y and not spans_decades(np.array(panels[0].get_ylim()), 2):
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(NullFormatter())
    top.suptitle(title, fontsize=9.5)
    # Texts are set afterwards, since a legend skips labels that start with an underscore.
    legend = middle.legend(
        lines[0], ["label"] * len(labels), loc="center", ncols=math.ceil(len(labels) / rows), handlelength=3.6
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    bottom.text(0.5, 0.55, note, ha="center", va="center", fontsize=7.5, color="#444444")
    return figure


def _stems(charts: Sequence[Chart]) -> Iterator[str]:
    """Names that are safe on every system and in LaTeX, and that differ in more than case."""
    taken = set()
    for chart in charts:
        words = (re.sub(r"[^A-Za-z0-9_]+", "-", word).strip("-")[-50:] for word in chart.words)
        stem = base = "-".join(words)
        count = 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{base}-{count}"
        taken.add(stem.casefold())
        yield stem


@contextmanager
def _own_settings() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        # A user's own settings, such as text.usetex, could turn labels into code.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Data has no positive values")
        yield


def figures(charts: Sequence[Chart], styles: Styles) -> list[Figure]:
    with _own_settings():
        return [draw(chart, styles) for chart in charts]


def _write(figure: Figure, kind: str, path: Path) -> None:
    """Whole or not at all. It is drawn in memory, since matplotlib stumbles over a write that fails."""
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=200, metadata=FILE_KINDS[kind])
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(content.getvalue())
    except OSError as error:
        cause = (
            f"'{error.filename}' is not a folder" if isinstance(error, FileExistsError) else error.strerror
        )
        raise InputError(f"cannot write '{path}': {cause}") from None


def save(charts: Sequence[Chart], styles: Styles, folder: Path, kinds: Sequence[str] = ()) -> list[Path]:
    """Writes each chart as each kind of file, by default as PDF and then as PNG."""
    for kind in kinds:
        if kind not in FILE_KINDS:
            raise InputError(f"unknown format '{kind}': {suggestion(kind, FILE_KINDS)}")
    paths = []
    with _own_settings():
        for chart, stem in zip(charts, _stems(charts), strict=True):
            figure = draw(chart, styles)
            for kind in dict.fromkeys(kinds or ("pdf", "png")):
                paths.append(folder / f"{stem}.{kind}")
                _write(figure, kind, paths[-1])
    return paths
