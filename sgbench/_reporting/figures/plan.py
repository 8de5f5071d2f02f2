"""Decides which figures a study gets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from sgbench._definitions.measures import MEASURES
from sgbench._definitions.spec.declarations import NO_ERROR, Figure
from sgbench._definitions.spec.keys import as_table
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.profiles import profile_costs
from sgbench._reporting.analysis.ranking import featured
from sgbench._reporting.analysis.selectors import paths_named
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.sweeps import Sweep, sweeps, varying
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.figures.curves import curve
from sgbench._reporting.figures.looks import styled
from sgbench._reporting.figures.panels import with_panels
from sgbench._reporting.figures.profiles import profile_chart
from sgbench._reporting.figures.sweeps import sweep_chart

MOST_LINES = 8
MOST_CASES = 12
"""Of more cases than this, none gets figures of its own unless they are asked for."""
PROFILES = ("performance", "data")
_Found = Iterator[Chart | None]


def _cases(study: Study, figure: Figure) -> list[Case]:
    return study.selected(figure.problems, (), figure.stop)


def _curves(study: Study, figure: Figure, cases: Sequence[Case]) -> _Found:
    costs = [study.settings.cost] if figure.panels else ["it", study.settings.cost, "seconds"]
    figure = replace(figure, x=figure.x or tuple(dict.fromkeys(costs)))
    for case in cases:
        groups = case.pick_loosely(figure.methods) if figure.methods else featured(study, case, MOST_LINES)
        if not groups:
            continue
        if beside := figure.beside:
            others = (
                other for other in study.cases if other.stop != case.stop and other.problem == case.problem
            )
            for other in others:
                groups += other.pick(beside.methods) if other.is_among((), beside.stop, exact=True) else []
        y = figure.y or ("loss" if np.isnan(study.scores.f_star[case.rows]).any() else "error")
        if y in MEASURES or y in study.measures:
            yield curve(study, case, groups, y, figure)


def _split(sweep: Sweep) -> Iterator[Sweep]:
    labels = list(sweep.lines)
    for start in range(0, len(labels), MOST_LINES):
        yield replace(
            sweep, lines={label: sweep.lines[label] for label in labels[start : start + MOST_LINES]}
        )


def _error(figure: Figure) -> float | None:
    return None if isinstance(figure.error, str) else figure.error


def _sweeps(study: Study, figure: Figure, cases: Sequence[Case]) -> _Found:
    case_of = {
        g: case
        for case in cases
        for g in (case.pick_loosely(figure.methods) if figure.methods else case.groups)
    }
    # A tuned method is no point of a sweep, whatever value it took.
    groups = [group for group in case_of if (group.problem, group.method, group.stop) not in study.searches]
    paths = varying(groups)
    if figure.x:
        found = [s for key in figure.x for path in paths_named(key, paths) for s in sweeps(groups, path)]
    else:
        found = [sweep for path in paths for sweep in sweeps(groups, path, points=3) if sweep.is_numeric]
    for sweep in found:
        homes = {case_of[group] for group in sweep.groups}
        target = study.target(case_of[sweep.groups[0]])
        if figure.y or figure.error:
            target = study.target_of(figure.y or study.settings.cost, _error(figure))
        neighbours = homes.pop().groups if figure.kind == "sweep" and len(homes) == 1 else ()
        levels = [g for g in neighbours if g.deterministic and g in case_of and g not in sweep.groups][:2]
        for part in _split(sweep):
            yield sweep_chart(study, part, levels, target, figure)


def _profiles(study: Study, figure: Figure, cases: Sequence[Case]) -> _Found:
    if figure.error == NO_ERROR:
        study = study.adjusted(error=NO_ERROR)
    for cost in figure.x or [study.settings.cost]:
        for profile in profile_costs(study, cases, cost, _error(figure), figure.methods):
            if len(profile.methods) > 1 or figure.kind == "data":
                shown = (
                    profile if figure.methods else profile.best(MOST_LINES, study.baseline(cases[0]).method)
                )
                rows = np.concatenate([case.rows for case in cases if case.problem in shown.problems])
                caveat = study.caveat(profile.target, rows)
                yield profile_chart(study, shown, caveat, relative=figure.kind == "performance")


def charts(study: Study, figure: Figure, cases: Sequence[Case] | None = None) -> Iterator[Chart]:
    """What one declaration asks for, as far as the runs can show it."""
    makers = {
        "curve": _curves,
        "sweep": _sweeps,
        "spread": _sweeps,
        "performance": _profiles,
        "data": _profiles,
    }
    make = makers[figure.kind]

    def draw(some: Sequence[Case]) -> Iterator[Chart]:
        return filter(None, make(study, figure, some))

    cases = _cases(study, figure) if cases is None else cases
    found = with_panels(study, cases, figure.panels, draw) if figure.panels and cases else draw(cases)
    return (styled(chart, figure) for chart in found)


def _uncovered(study: Study, drawn: Iterable[Chart]) -> list[Case]:
    covered: set[Group] = {group for chart in drawn for group in chart.groups}
    return [case for case in study.detailed if not covered.issuperset(case.groups)]


def for_print(study: Study, costs: Sequence[str] = (), looks: Figure | None = None) -> list[Chart]:
    """The spec's figures, and the usual ones for each case with a method that those leave out.

    For a page, each curve gets a further panel for each of the `costs`. `looks` has keys for them all.
    """
    changes = {name: getattr(looks, name) for name in as_table(looks)} if looks else {}

    def draw(figure: Figure, cases: Sequence[Case]) -> Iterator[Chart]:
        figure = replace(figure, **changes)
        if figure.kind == "curve" and costs and not figure.panels:
            own = figure.x or (study.settings.cost,)
            figure, cases = replace(figure, x=tuple(dict.fromkeys((*own, *costs)))), cases[:MOST_CASES]
        return charts(study, figure, cases)

    drawn = [chart for figure in study.declared.figures for chart in draw(figure, _cases(study, figure))]
    rest = _uncovered(study, drawn)
    kinds = [kind for kind in PROFILES if rest and not any(chart.words[0] == kind for chart in drawn)]
    profiles = [chart for kind in kinds for chart in draw(Figure(kind), study.detailed)]
    if len(rest) > MOST_CASES:
        swept = islice(draw(Figure("sweep"), rest), MOST_CASES)
        return [*drawn, *profiles, *draw(Figure(panels="problem"), rest[:MOST_CASES]), *swept]

    diagnosed = [case for case in study.detailed if study.runs["diagnostics"].to_numpy()[case.rows].any()]
    validation = Figure(y="validation_loss", x=("it", study.settings.cost))
    for figure in (Figure(), validation, Figure("sweep"), Figure("spread")):
        drawn += draw(figure, rest)
    for y in study.stored.traced:
        drawn += draw(Figure(y=y, x=(study.settings.cost,)), rest)
    for y in ("full_grad_norm", "nu", "eta"):
        drawn += draw(Figure(y=y, x=("it",)), diagnosed[:MOST_CASES])
    return drawn + profiles


def for_terminal(study: Study, first: Sequence[Case]) -> list[Chart]:
    """Sweeps, and curves against one cost for these cases."""
    cost = study.settings.cost
    drawn: list[Chart] = []
    for figure in (replace(one, panels=None) for one in study.declared.figures):
        if figure.kind == "curve":
            x = (cost,) if cost in figure.x or not figure.x else figure.x[:1]
            drawn += charts(
                study, replace(figure, x=x), [case for case in _cases(study, figure) if case in first]
            )
        elif figure.kind not in PROFILES:
            drawn += charts(study, figure)
    rest = _uncovered(study, drawn)
    drawn += charts(study, Figure(x=(cost,)), [case for case in rest if case in first])
    drawn += charts(study, Figure("sweep"), rest)
    distinct: dict[object, Chart] = {}
    for chart in drawn:
        distinct.setdefault((chart.words[1:], chart.y_label, tuple(chart.groups)), chart)
    return list(distinct.values())
