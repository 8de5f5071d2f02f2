"""A measure, or its spread, against a parameter."""

from collections.abc import Sequence

import numpy as np

from sgbench._definitions.grammar import unparse
from sgbench._definitions.measures import Target
from sgbench._definitions.spec.declarations import Figure
from sgbench._reporting.analysis import names, statistics
from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.sweeps import Sweep
from sgbench._reporting.figures import bands, words
from sgbench._reporting.figures.axis_limits import below, ceiling_at_gap, fitted
from sgbench._reporting.figures.chart import Chart, Panel, Series, run_counts, spans_decades

_NAMES = {**bands.STATISTICS, "spread": "max − min of"}
_INTERVALS = {
    "mean": "95% interval of the mean (Student)",
    "trimmed_mean": "95% interval of the trimmed mean (Yuen)",
    "median": "95% interval of the median (ranks)",
}


def _point(sample: Array, statistic: str, trim: float) -> tuple[float, float, float]:
    if statistic == "median":
        return statistics.median(sample), *statistics.median_interval(sample)
    found = statistics.describe(finite := sample[np.isfinite(sample)], trim)
    if statistic == "mean":
        return found.mean, found.low, found.high
    if statistic == "trimmed_mean":
        return found.trimmed_mean, *statistics.trimmed_mean_interval(finite, trim)
    return found.max - found.min, np.nan, np.nan


def _points(study: Study, groups: Sequence[Group], target: Target, figure: Figure) -> Array:
    """Three rows: each group's statistic, and the two edges of its band."""
    points = []
    for group in groups:
        sample = study.values(target)[group.rows]
        y, low, high = _point(sample, _statistic(figure), study.settings.trimmed_share)
        if figure.band:
            edges = bands.edges(sample[np.isfinite(sample), None], figure.band)
            low, high = np.ravel(edges) if edges else (np.nan, np.nan)
        points.append((y, low, high))
    return np.array(points).T


def _statistic(figure: Figure) -> str:
    return "spread" if figure.kind == "spread" else figure.statistic or "mean"


def sweep_chart(
    study: Study, sweep: Sweep, levels: Sequence[Group], target: Target, figure: Figure
) -> Chart | None:
    """`levels` are drawn as horizontal lines. None where no point exists."""
    values, statistic = study.values(target), _statistic(figure)
    texts = {group: names.short_paths(unparse(group.parameters[sweep.path])) for group in sweep.groups}
    categories = [] if sweep.is_numeric else list(dict.fromkeys(texts.values()))
    places = {group: categories.index(text) if categories else float(text) for group, text in texts.items()}
    series = []
    for label, line in sweep.lines.items():
        groups = sorted(line, key=places.__getitem__)
        y, low, high = _points(study, groups, target, figure)
        x = np.array([places[group] for group in groups], dtype=float)
        partial = np.array([np.isinf(values[group.rows]).any() for group in groups])
        name = study.names[groups[0].method]
        name = name.without(sweep.path) if sweep.path.startswith("method.") else name
        band = (low, high) if np.isfinite(low).any() else None
        series.append(Series(name.prose, label, x, y, "points", band, partial))
    if not any(np.isfinite(line.y).any() for line in series):
        return None
    for group in levels:
        level, low, high = _points(study, [group], target, figure)
        if np.isfinite(level).all():
            band = (low, high) if np.isfinite(low).all() else None
            series.append(
                Series(study.names[group.method].prose, group.method, np.empty(0), level, "level", band)
            )

    caption = [f"Each point stands for {run_counts(sweep.groups)}."]
    if statistic == "trimmed_mean":
        caption.append(f"The lowest and the highest {study.settings.trimmed_share:.0%} are left out.")
    if any(line.partial is not None and line.partial.any() for line in series):
        treatment = "count as infinite" if statistic == "median" else "are left out"
        caption.append(f"A hollow point has unsolved runs, which {treatment}. A gap has too few solved ones.")
    caveat = study.caveat(target, np.concatenate([group.rows for group in sweep.groups]))
    ceiling = ceiling_at_gap(series)
    log_x = spans_decades(np.array(list(places.values())), 1.3)
    file_words = (
        words.for_file(target.measure),
        words.for_file(sweep.name),
        words.problems_for_file([sweep.problem]),
    )
    band_label = bands.BANDS.get(figure.band or "") or _INTERVALS.get(statistic, "")
    chart = Chart(
        (figure.kind, *file_words, words.for_file(sweep.stop)),
        study.title(sweep.groups[0].problem, sweep.stop, without=sweep.path),
        f"{_NAMES[statistic]} {words.axis(target)}{caveat}",
        [Panel(file_words[1], names.parameter(sweep.name), series, log_x, categories)],
        caption,
        [*sweep.groups, *levels],
        figure.yscale == "log" if figure.yscale else spans_decades(below(series, ceiling), 1.3),
        band_label if any(line.band for line in series) else "",
    )
    return fitted(chart, ceiling)
