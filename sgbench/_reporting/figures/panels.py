"""One figure with a panel for each problem, or for each value of a parameter."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sgbench._definitions.errors import InputError
from sgbench._reporting.analysis import names
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.selectors import without
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.table_layout import PROBLEM, paths_of
from sgbench._reporting.figures import words
from sgbench._reporting.figures.chart import Chart, Panel, Series

Draw = Callable[[Sequence[Case]], Iterable[Chart]]


def with_panels(study: Study, cases: Sequence[Case], key: str, draw: Draw) -> Iterator[Chart]:
    """What `draw` gives for each panel's cases, joined wherever the axes agree."""
    alike: dict[object, list[tuple[Chart, Panel]]] = {}
    for title, path, some in _panel_contents(study, cases, key):
        for chart in draw(some):
            for panel in chart.panels:
                lines = [_without(study, chart, line, path) for line in panel.series]
                own = replace(panel, series=lines, title=title or chart.title, y_limits=chart.y_limits)
                alike.setdefault((chart.words[0], chart.y_label, panel.x_label), []).append((chart, own))
    for found in alike.values():
        yield _joined(found, key)


def _panel_contents(study: Study, cases: Sequence[Case], key: str) -> Iterator[tuple[str, str, list[Case]]]:
    """For each panel: its title unless the problem's will do, the parameter's path, and its cases."""
    if key == PROBLEM:
        yield from (("", "", [case]) for case in cases)
        return
    if key == "method":
        raise InputError("panels: give problem, or the name of a parameter")
    paths = paths_of([group for case in cases for group in case.groups], key)
    values = list(dict.fromkeys((path, group.parameters[path]) for group, path in paths.items()))
    if all(isinstance(value, int | float) for _, value in values):
        values.sort()
    for path, value in values:
        # A method that the parameter does not concern stands in every panel.
        shown = {
            group
            for case in cases
            for group in case.groups
            if (group.parameters[paths[group]] == value if group in paths else path.startswith("method."))
        }
        own = [replace(case, groups=tuple(g for g in case.groups if g in shown)) for case in cases]
        own = [case for case in own if any(group in paths for group in case.groups)]
        for case in own:
            title = names.setting(path, value)
            if len(own) > 1:
                title = f"{study.problem_names[case.problem].without(path).prose}, {title}"
            yield title, path, [case]


def _without(study: Study, chart: Chart, line: Series, path: str) -> Series:
    """The line of one method has one name and one look, whatever the value of its panel."""
    for group in chart.groups:
        name = study.names[group.method]
        if group.method == line.method and path.startswith("method.") and path in group.parameters:
            method = without(group.method, path, group.parameters, "method")
            return replace(line, name=name.without(path).prose, method=method)
    return line


def _joined(found: Sequence[tuple[Chart, Panel]], key: str) -> Chart:
    charts, first = [chart for chart, _ in found], found[0][0]
    sentences = dict.fromkeys(sentence for chart in charts for sentence in chart.caption)
    # One legend serves all, so what holds for one panel alone goes to the caption.
    remarks = [f"{panel.title}: {line.label}." for _, panel in found for line in panel.series if line.remark]
    panels = [replace(p, series=[replace(line, remark="") for line in p.series]) for _, p in found]
    heights = np.concatenate([line.y for panel in panels for line in panel.series])
    is_positive = not (heights <= 0).any() and all((p.y_limits or (1,))[0] > 0 for p in panels)
    logs = [chart.log_y for chart in charts]
    return replace(
        first,
        words=(*first.words[:2], found[0][1].x_name, f"by-{words.for_file(key)}"),
        title="",
        panels=panels,
        caption=[*sentences, *remarks],
        groups=[group for chart in charts for group in chart.groups],
        log_y=all(logs) or (any(logs) and is_positive),
        y_limits=None,
    )
