"""Figures that a command or a call asks for. Unlike a spec's, such a request must find its runs."""

from collections.abc import Mapping

from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.spec.declarations import LOOKS, Figure
from sgbench._definitions.spec.keys import build
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis.cases import require
from sgbench._reporting.analysis.selectors import name_of, paths_named
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.sweeps import varying
from sgbench._reporting.figures import plan
from sgbench._reporting.figures.chart import Chart

_NEEDS = {
    "curve": "runs that recorded this cost and this value (errors need f*; nu, eta and full_grad_norm need "
    "--diagnostics)",
    "sweep": "solved runs at three values of a numeric parameter, or at two of the one named as x",
    "spread": "the same runs as a sweep: solved ones, at several values of a parameter",
    "performance": "two methods on one problem, and a solved run",
    "data": "a solved run",
}


def _check_names(study: Study, figure: Figure) -> None:
    require(study.cases, figure.problems, figure.methods, figure.stop)
    study.require_measure(figure.y)
    names = {name_of(method) for method in study.runs["method"].unique()}
    # A sweep's line has a name that no run need have.
    require(study.cases, methods=[method for method, _ in figure.labels if method not in names])
    paths = varying([group for case in study.cases for group in case.groups])
    for key in figure.x if figure.kind in ("sweep", "spread") else ():
        if not paths_named(key, paths):
            varied = [path.rpartition(".")[2] for path in paths]
            raise InputError(f"no parameter '{key}' varies in these runs: {suggestion(key, varied)}")


def _warn_of_misspelt_sweeps(study: Study) -> None:
    """A spec's figure may lack its runs, as under `-p`. A parameter that no run has is another matter."""
    paths = {path for case in study.cases for group in case.groups for path in group.parameters}
    for number, figure in enumerate(study.declared.figures, 1):
        for key in figure.x if figure.kind in ("sweep", "spread") else ():
            if not paths_named(key, paths):
                hint = suggestion(key, sorted(path.rpartition(".")[2] for path in paths))
                warn(f"figure {number} of the spec: no run has a parameter '{key}': {hint}")


def requested(study: Study, keys: Mapping[str, object]) -> list[Chart]:
    """The figures of one `[[figure]]` table or, with no key but LOOKS, the spec's and the usual ones."""
    if not len(study.runs):
        raise InputError("no run is stored yet, so there is nothing to draw")
    given = {name: value for name, value in keys.items() if value is not None and value is not False}
    figure = build(Figure, given)
    _check_names(study, figure)
    is_usual = given.keys() <= set(LOOKS)
    if is_usual:
        _warn_of_misspelt_sweeps(study)
    charts = plan.for_print(study, looks=figure) if is_usual else list(plan.charts(study, figure))
    if is_usual and len(study.detailed) > plan.MOST_CASES and not study.declared.figures:
        warn(
            f"of the {len(study.detailed)} problems, only the first {plan.MOST_CASES} get curves. "
            "Choose others with -p, or draw them all with --kind curve"
        )
    if not charts:
        raise InputError(f"nothing to draw: a {figure.kind} figure needs {_NEEDS[figure.kind]}")
    return charts
