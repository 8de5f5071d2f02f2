"""A column of the traces against a cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from sgbench._definitions.measures import Target
from sgbench._definitions.spec.declarations import Figure
from sgbench._reporting.analysis import names
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.scores import RunTrace
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures import bands, words
from sgbench._reporting.figures.axis_limits import (
    below,
    ceiling_at_gap,
    ceiling_of_descent,
    fitted,
    without_flat_start,
)
from sgbench._reporting.figures.chart import Chart, Panel, Series, left_out, run_counts, spans_decades

_GRID = 300
_DESCENDING = ("error", "loss", "validation_loss", "sample_loss", "grad_norm", "full_grad_norm")
_SAME_STRIDE = 1.1


def representative(study: Study, group: Group) -> int:
    """The run of median SP: the lower of the middle two, with unsolved runs last."""
    order = np.lexsort((study.scores.column("sp")[group.rows], ~study.scores.solved[group.rows]))
    return int(group.rows[order[(len(order) - 1) // 2]])


def on_one_grid(
    curves: Sequence[tuple[Array, Array]], failed: Sequence[bool], log: bool = False
) -> tuple[Array, Array]:
    """A grid of costs, up to where half of the runs have ended, and a row of values for each run.

    At a given cost a run is worth its last recorded value, and a failed run is then infinitely bad. So
    no run drops out.
    """
    ends = np.sort([costs[-1] for costs, _ in curves])
    first, last = min(costs[0] for costs, _ in curves), ends[len(ends) // 2]
    is_count = first % 1 == 0 and last % 1 == 0 and last - first < _GRID
    grid = np.arange(first, last + 1) if is_count else np.linspace(first, last, _GRID)
    if log and not is_count and last > 0:
        grid = np.geomspace(first or last / _GRID, last, _GRID)
    table = np.empty((len(curves), len(grid)))
    for row, (costs, heights), has_failed in zip(table, curves, failed, strict=True):
        row[:] = heights[np.maximum(costs.searchsorted(grid, "right") - 1, 0)]
        if has_failed:
            row[(grid > costs[-1]) | np.isnan(row)] = np.inf
    return grid, table


def _panel(
    study: Study, case: Case, lines: Mapping[Group, Sequence[RunTrace]], x: str, y: str, figure: Figure
) -> Panel:
    """The axis is logarithmic where one method would otherwise be pressed against its origin."""
    ends = [np.median([trace.columns[x][-1] for trace in traces]) for traces in lines.values()]
    log = figure.xscale == "log" if figure.xscale else spans_decades(np.array(ends), 1)
    series = []
    for group, traces in lines.items():
        curves = [(trace.columns[x], trace.columns[y]) for trace in traces]
        (costs, heights), band = curves[0], None
        if len(curves) > 1:
            costs, table = on_one_grid(curves, [study.scores.failed[trace.row] for trace in traces], log)
            heights = bands.centre(table, _statistic(figure), study.settings.trimmed_share)
            band = bands.edges(table, _band(figure))
        elif log:
            costs, heights = costs[costs > 0], heights[costs > 0]
        name, remark = study.names[group.method].prose, _remark(study, case, group)
        series.append(Series(name, group.method, costs, heights, band=band, remark=remark))
    return Panel(x, words.axis(Target(x)), series, log)


def _statistic(figure: Figure) -> str:
    return figure.statistic or "median"


def _band(figure: Figure) -> str:
    return figure.band or ("quartiles" if _statistic(figure) == "median" else "sd")


def _remark(study: Study, case: Case, group: Group) -> str:
    remarks = [names.rules(group.stop)] if group.stop != case.stop else []
    if unsolved := int((study.scores.failed | study.scores.limited)[group.rows].sum()):
        remarks.append(f"{unsolved} of {len(group.rows)} failed or cut off")
    return "; ".join(remarks)


def _iterations_are_alike(study: Study, groups: Sequence[Group]) -> bool:
    """An iteration is a step for most methods, but for others it is a report after many."""
    scores, rows = study.scores, np.concatenate([group.rows for group in groups])
    if not scores.skips_iterates[rows].any():
        return True
    strides = scores.at_end("gradient_points") / scores.at_end("it").clip(1)
    typical = [np.median(strides[group.rows]) for group in groups]
    return bool(max(typical) <= _SAME_STRIDE * min(typical))


def _has_curve(heights: Array) -> bool:
    """The accuracy at the last iterates is there even where it was not traced."""
    return bool(np.isfinite(heights[:-2] if len(heights) > 2 else heights).any())


def curve(study: Study, case: Case, groups: Sequence[Group], y: str, figure: Figure) -> Chart | None:
    """None where no run has recorded `y`, or where no cost of the figure is known of all the runs."""
    xs, single = list(figure.x), figure.representative
    if "seconds" not in xs:
        groups = [group for group in groups if not study.scores.is_uncounted[group.rows].any()] or groups
    everyone = np.concatenate([group.rows for group in groups])
    if not (xs := [x for x in xs if not study.scores.lacks(x)[everyone].any()]):
        return None
    is_uneven = "it" in xs and not _iterations_are_alike(study, groups)
    xs = [x for x in xs if x != "it" or not is_uneven] or xs
    rows = {group: np.array([representative(study, group)]) if single else group.rows for group in groups}
    traces = {
        trace.row: trace for trace in study.scores.traces(np.concatenate(list(rows.values())), [*xs, y])
    }
    found = {group: [traces[row] for row in rows[group] if row in traces] for group in groups}
    shown = [group for group in groups if any(_has_curve(trace.columns[y]) for trace in found[group])]
    if not shown:
        return None

    panels = [_panel(study, case, {group: found[group] for group in shown}, x, y, figure) for x in xs]
    if any(len(found[group]) > 1 for group in shown):
        statistic = bands.STATISTICS[_statistic(figure)]
        caption = [
            f"Each line is the {statistic} of {run_counts(shown)}, and ends when half of them have ended."
        ]
    elif any(len(group.rows) > 1 for group in shown):
        caption = [f"Each line is the run of median SP, out of {run_counts(shown)}."]
    else:
        caption = ["Each line is one run."]
    drawn = [group.method for group in shown if group.stop == case.stop]
    caption += left_out(study.names, [group.method for group in case.groups], drawn)
    if is_uneven and "it" in xs:
        caption.append("These methods report at different rates, so their iterations differ.")

    lines = panels[0].series
    ceiling = ceiling_of_descent(lines) if y in _DESCENDING else ceiling_at_gap(lines)
    log_y = Target(y).declared.spans_decades or spans_decades(below(lines, ceiling), 0.7)
    log_y = figure.yscale == "log" if figure.yscale else log_y
    if not figure.xlim:
        panels = [without_flat_start(one, log_y) if one.x_name == "seconds" else one for one in panels]
    kind = "representative" if single else "curve"
    chart = Chart(
        (kind, words.for_file(y), words.problems_for_file([case.problem]), words.for_file(case.stop)),
        study.title(case.problem, case.stop),
        words.axis(study.target_of(y)) + study.caveat(Target(y), case.rows),
        panels,
        caption,
        shown,
        log_y,
        bands.BANDS[_band(figure)] if any(line.band for line in lines) else "",
    )
    return fitted(chart, ceiling)
