"""A column of the traces against a cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from sgbench._reading.analysis.scores import Trace
from sgbench._reading.analysis.statistics import Array
from sgbench._reading.analysis.study import Case, Group, Study
from sgbench._reading.figures import words
from sgbench._reading.figures.chart import Chart, Panel, Series, left_out, run_counts, spans_decades
from sgbench._reading.figures.fitting import below, ceiling_at_gap, ceiling_of_descent, fitted
from sgbench._vocabulary.measures import Target

_GRID = 300
_DESCENDING = ("error", "loss", "validation_loss", "sample_loss", "grad_norm", "full_grad_norm")
_SAME_STRIDE = 1.1


def representative(study: Study, group: Group) -> int:
    """The run of median SP: the lower of the middle two, with unsolved runs last."""
    order = np.lexsort((study.scores.column("sp")[group.rows], ~study.scores.solved[group.rows]))
    return int(group.rows[order[(len(order) - 1) // 2]])


def quartiles(
    curves: Sequence[tuple[Array, Array]], failed: Sequence[bool], log: bool = False
) -> tuple[Array, Array]:
    """A grid of costs, up to where half of the runs have ended, and the three quartiles at each.

    At a given cost a run is worth its last recorded value, and a failed run is then infinitely bad. So
    no run drops out of the median.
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
    table.sort(axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(curves) - 1)
    below, above = table[np.floor(places).astype(int)], table[np.ceil(places).astype(int)]
    weight = (places % 1)[:, None]
    with np.errstate(invalid="ignore"):
        return grid, np.where(below == above, below, (1 - weight) * below + weight * above)


def _panel(study: Study, lines: Mapping[Group, tuple[str, Sequence[Trace]]], x: str, y: str) -> Panel:
    """The axis is logarithmic where one method would otherwise be pressed against its origin."""
    ends = [np.median([trace.columns[x][-1] for trace in traces]) for _, traces in lines.values()]
    log = spans_decades(np.array(ends), 1)
    series = []
    for group, (label, traces) in lines.items():
        curves = [(trace.columns[x], trace.columns[y]) for trace in traces]
        if len(curves) == 1:
            costs, heights = curves[0]
            placed = (costs > 0) | (not log)
            series.append(Series(label, group.method, costs[placed], heights[placed]))
        else:
            grid, (low, middle, high) = quartiles(
                curves, [study.scores.failed[trace.row] for trace in traces], log
            )
            series.append(Series(label, group.method, grid, middle, band=(low, high)))
    return Panel(words.axis(Target(x)), series, log)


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


def curve(
    study: Study, case: Case, groups: Sequence[Group], xs: Sequence[str], y: str, *, single: bool = False
) -> Chart | None:
    """None where no run has recorded `y`, or where no cost in `xs` is known of all the runs."""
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

    def label(group: Group) -> str:
        unsolved = int((study.scores.failed | study.scores.limited)[group.rows].sum())
        remarks = [words.legend(group.stop)] if group.stop != case.stop else []
        remarks += [f"{unsolved} of {len(group.rows)} failed or cut off"] if unsolved else []
        return words.legend(group.method) + f" ({'; '.join(remarks)})" * bool(remarks)

    panels = [_panel(study, {group: (label(group), found[group]) for group in shown}, x, y) for x in xs]
    has_band = any(series.band for series in panels[0].series)
    if has_band:
        caption = f"Median of {run_counts(shown)}, up to the cost at which half have ended."
    elif any(len(group.rows) > 1 for group in shown):
        caption = f"For each method the run of median SP, out of {run_counts(shown)}."
    else:
        caption = "One run of each method."
    drawn = [group.method for group in shown if group.stop == case.stop]
    caption += left_out([group.method for group in case.groups], drawn)
    caption += " These methods report at different rates, so their iterations differ." * (
        is_uneven and "it" in xs
    )
    lines = panels[0].series
    ceiling = ceiling_of_descent(lines) if y in _DESCENDING else ceiling_at_gap(lines)
    chart = Chart(
        ("representative" if single else "curve", y, case.problem, case.stop),
        words.title(case.problem, case.stop),
        words.axis(Target(y)) + study.caveat(Target(y), case.rows),
        panels,
        caption,
        shown,
        log_y=Target(y).declared.spans_decades or spans_decades(below(lines, ceiling), 0.7),
        band_label="middle half of the runs" if has_band else "",
    )
    return fitted(chart, ceiling)
