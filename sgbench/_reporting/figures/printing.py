"""Draws charts with matplotlib, at the size at which a paper prints them."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import NamedTemporaryFile
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.figures.chart import LARGEST, Chart, Panel, Series, spans_decades
from sgbench._reporting.figures.styles import Style, Styles
from sgbench._reporting.figures.typesetting import line_count, longest_line, typeset

_USUAL: Any = {
    "font.size": 8,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
}
_FIXED: Any = {
    # Publishers refuse Type 3 fonts, and fonts that are not embedded.
    "pdf.fonttype": 42,
    "pdf.use14corefonts": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "sgbench",
    # TeX would take labels for code, and a tight box would change the width.
    "text.usetex": False,
    "savefig.bbox": "standard",
}
_TEXT_SIZES = "axes.titlesize axes.labelsize figure.titlesize legend.fontsize xtick.labelsize ytick.labelsize"
# In inches: a column of a two-column page, and its whole width.
_COLUMN, _PAGE = 3.15, 6.45
# The rest is in ems, and so follows the font size.
_NARROWEST_PANEL, _LINE, _HANDLE = 11, 1.35, 2.8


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
        if log_y and np.isfinite(y).any():
            # A mean less its deviation may be negative, and then the band goes on below the line's end.
            low = np.where(series.band[0] <= 0, np.nanmin(y) / 2, low)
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


def _draw_panel(axes: Axes, panel: Panel, chart: Chart, styles: Styles, ems: float) -> dict[str, Line2D]:
    """Gives its lines by their labels. `ems` is its width."""
    axes.set_xscale("log" if panel.log_x else "linear")
    axes.set_yscale("log" if chart.log_y else "linear")
    looks = styles.of(chart)
    lines = {
        series.label: _draw_series(
            axes, series, looks[series.label], (at + 0.5) / len(panel.series), chart.log_y
        )
        for at, series in enumerate(panel.series)
    }
    axes.set_xlabel(typeset(panel.x_label, ems - 2))
    axes.set_title(typeset(panel.title, ems - 2))
    if panel.categories:
        axes.set_xticks(range(len(panel.categories)), [typeset(name) for name in panel.categories])
    if chart.x_limits:
        axes.set_xlim(chart.x_limits)
    limits = panel.y_limits or chart.y_limits
    if limits and (limits[0] > 0 or not chart.log_y):
        axes.set_ylim(limits)
    for axis, is_log in ((axes.xaxis, panel.log_x), (axes.yaxis, chart.log_y)):
        if is_log and not spans_decades(np.sort(axis.get_view_interval()), 2 if axis is axes.yaxis else 1):
            axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5) if axis is axes.yaxis else (1, 2, 5)))
            axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    return lines


def _legend(
    place: FigureBase | Axes, lines: dict[str, Line2D], labels: Sequence[str], **options: Any
) -> Legend:
    # Texts are set afterwards, since a legend skips labels that start with an underscore.
    legend = place.legend(list(lines.values()), ["label"] * len(lines), handlelength=_HANDLE, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def _draw(chart: Chart, styles: Styles) -> Figure:
    """The panels, in as many rows as their width needs, and one legend below them."""
    em = matplotlib.rcParams["font.size"] / 72
    inches = chart.width or (_COLUMN if len(chart.panels) == 1 else _PAGE)
    width = inches / em
    rows = math.ceil(len(chart.panels) / max(1, min(4, int(width / _NARROWEST_PANEL))))
    columns = math.ceil(len(chart.panels) / rows)
    panel_width = width / columns
    panel_height = min(0.6 * panel_width, 18) + 6

    labels = [typeset(line.label, width - 2 * _HANDLE) for line in chart.lines]
    most_across = int((width + 1) / (max(map(longest_line, labels)) + _HANDLE + 2))
    legend_rows = math.ceil(len(labels) / max(1, most_across))
    title = typeset(chart.title, width - 2)
    heights = [
        rows * panel_height + _LINE * line_count(title),
        legend_rows * (_LINE * max(map(line_count, labels)) + 0.2) + 0.8,
    ]
    figure = Figure(figsize=(inches, sum(heights) * em), layout="constrained")
    top, bottom = figure.subfigures(2, 1, height_ratios=heights, squeeze=False)[:, 0]
    grid = top.subplots(rows, columns, sharey=not chart.panels[0].title, squeeze=False)
    lines: dict[str, Line2D] = {}
    for axes, panel in zip(grid.flat, chart.panels, strict=False):
        lines |= _draw_panel(axes, panel, chart, styles, panel_width)
    for axes in grid.flat[len(chart.panels) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel(typeset(chart.y_label, panel_height - 3))
    if title:
        top.suptitle(title)
    spacing = {"columnspacing": 1.2, "handletextpad": 0.6, "labelspacing": 0.35, "borderaxespad": 0}
    _legend(bottom, lines, labels, loc="center", ncols=math.ceil(len(labels) / legend_rows), **spacing)
    return figure


def _use_style(style: str) -> None:
    """It is a name, a file, or the lines of a file."""
    try:
        with NamedTemporaryFile("w", encoding="utf-8", suffix=".mplstyle") as file:
            print(style, file=file, flush=True)
            matplotlib.style.use(file.name if "\n" in style else style)
    except (OSError, UnicodeDecodeError):
        known = suggestion(style, matplotlib.style.available)
        raise InputError(f"style: '{style}' is neither a style nor a style file: {known}") from None


@contextmanager
def settings_of(chart: Chart) -> Iterator[None]:
    """The user's own matplotlib settings stay out, so that a figure is the same on every machine."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_USUAL)
        if chart.style:
            _use_style(chart.style)
        if chart.font_size:
            sizes: Any = {"font.size": chart.font_size, **dict.fromkeys(_TEXT_SIZES.split(), "medium")}
            matplotlib.rcParams.update(sizes)
        matplotlib.rcParams.update(_FIXED)
        warnings.filterwarnings("ignore", "Data has no positive values")
        yield


def draw(chart: Chart, styles: Styles) -> Figure:
    with settings_of(chart):
        return _draw(chart, styles)


def draw_into(axes: Axes, charts: Sequence[Chart], styles: Styles) -> None:
    """With the user's own settings, since the figure is theirs."""
    if not isinstance(axes, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(axes).__name__}")
    if (count := sum(len(chart.panels) for chart in charts)) > 1:
        raise InputError(f"ax holds one panel, and this asks for {count}: choose one with problems= and x=")
    (chart,) = charts
    lines = _draw_panel(axes, chart.panels[0], chart, styles, math.inf)
    for label, line in lines.items():
        line.set_label(typeset(label))
    axes.set_ylabel(typeset(chart.y_label))
    axes.set_title(typeset(chart.panels[0].title or chart.title))
    _legend(axes, lines, [typeset(label) for label in lines])
