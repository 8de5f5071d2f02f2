"""The share of instances that each method solves, against a cost or its ratio to the best."""

import numpy as np

from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis.profiles import ProfileCosts, distribution
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures import words
from sgbench._reporting.figures.chart import Chart, Panel, Series, left_out, spans_decades

_MOST_NAMED = 4


def profile_chart(study: Study, profile: ProfileCosts, caveat: str, *, relative: bool) -> Chart | None:
    """None where nobody solves anything."""
    table = profile.ratios if relative else profile.costs
    finite = table[np.isfinite(table)]
    if not len(finite):
        return None
    log_x = spans_decades(finite, 1.3)
    first, last = finite.min() if relative or log_x else 0, 1.05 * finite.max() or 1
    series = []
    for method, values in zip(profile.methods, table.T, strict=True):
        steps, shares = distribution(values)
        heights = np.append(0, shares)
        x, y = np.concatenate([[first], steps, [last]]), np.append(heights, heights[-1])
        series.append(Series(study.names[method].prose, method, x, y, "steps"))
    kind = "performance" if relative else "data"
    shown = f"{len(profile.problems)} problems"
    problems = words.for_file(shown)
    if len(profile.problems) <= _MOST_NAMED:
        shown = listed([study.problem_names[label].prose for label in profile.problems], _MOST_NAMED)
        problems = words.problems_for_file(profile.problems)
    caption = [
        f"It counts {counted(len(table), 'instance')}: one for each problem and seed.",
        "An instance that a method did not solve counts against it.",
        *left_out(study.names, profile.entrants, profile.methods),
    ]
    x_label = f"{words.axis(profile.target)}{caveat}"
    if relative:
        x_label += ", relative to the best method"
    return Chart(
        (kind, "profile", profile.target.measure, problems, words.for_file(profile.stop)),
        f"{kind.capitalize()} profile on {shown}",
        "share of instances solved",
        [Panel(profile.target.measure, x_label, series, log_x)],
        caption,
        y_limits=(-0.03, 1.03),
    )
