"""Applies the keys of a figure that change only how it looks."""

from dataclasses import replace

from sgbench._definitions.spec.declarations import Figure
from sgbench._definitions.wording import one_line
from sgbench._reporting.analysis.selectors import expand, patterns
from sgbench._reporting.figures.chart import Chart, Series


def styled(chart: Chart, figure: Figure) -> Chart:
    def renamed(line: Series) -> Series:
        groups = [group for group in chart.groups if group.method == line.method]
        for selector, name in figure.labels:
            wanted = expand([selector])
            is_among_groups = any(group.is_method(pattern) for group in groups for pattern in wanted)
            if is_among_groups or patterns(line.method)[0] in wanted:
                line = replace(line, name=one_line(name))
        return replace(line, exits=()) if figure.ylim else line

    y_limits = (figure.ylim[0], figure.ylim[1]) if figure.ylim else None
    panels = [
        replace(
            panel,
            x_label=_text(figure.xlabel, panel.x_label),
            series=list(map(renamed, panel.series)),
            log_x=_is_log(panel.log_x, figure.xscale, figure.xlim),
            y_limits=y_limits or panel.y_limits,
        )
        for panel in chart.panels
    ]
    return replace(
        chart,
        panels=panels,
        title=_text(figure.title, chart.title),
        y_label=_text(figure.ylabel, chart.y_label),
        x_limits=(figure.xlim[0], figure.xlim[1]) if figure.xlim else chart.x_limits,
        y_limits=y_limits or chart.y_limits,
        log_y=_is_log(chart.log_y, figure.yscale, figure.ylim),
        width=figure.width or chart.width,
        font_size=figure.font_size or chart.font_size,
        style=figure.style or chart.style,
    )


def _text(given: str | None, usual: str) -> str:
    return usual if given is None else one_line(given)


def _is_log(usual: bool, scale: str | None, limits: tuple[float, ...]) -> bool:
    """An axis whose limits reach down to 0 cannot stay logarithmic."""
    return scale == "log" if scale else usual and not (limits and limits[0] <= 0)
