"""The searches of `best(…)`: what each chose, at what cost, and how much the choice mattered."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sgbench._definitions.grammar import unparse
from sgbench._definitions.measures import MISS, Target
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.pairs import Design, Side
from sgbench._reporting.analysis.ratios import Ratio, ratios
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.sweeps import varying

# A grid of half decades has steps of 3.16, which stand for MISS too.
_NEAR = 1.15


@dataclass(frozen=True)
class Miss:
    """How much worse a trial did that differs from the chosen setting by the factor MISS in one value."""

    parameter: str
    is_above: bool
    ratio: Ratio


@dataclass(frozen=True)
class Tuning:
    values: dict[str, str]
    """The chosen ones, by the parameter's path."""
    trials: int
    cost: float
    """Of all the runs of the search together, in the report's cost."""
    at_edge: Sequence[str]
    """The settings that are the lowest or the highest of those that were tried."""
    misses: Sequence[Miss]
    target: Target
    """What the misses are measured by."""

    @property
    def chosen(self) -> str:
        """As in `step=10,passes=1`."""
        return ",".join(f"{_name(path)}={text}" for path, text in self.values.items())

    @property
    def sensitivity(self) -> float:
        """The worst miss cost at least this factor."""
        least = (np.fmax(miss.ratio.estimate, miss.ratio.at_least) for miss in self.misses)
        return float(np.fmax.reduce(list(least), initial=np.nan))


def search_of(study: Study, group: Group) -> Case | None:
    return study.searches.get((group.problem, group.method, group.stop))


def tuning_of(study: Study, group: Group) -> Tuning | None:
    if not (search := search_of(study, group)):
        return None
    paths = [path for path in varying(search.groups) if path in group.parameters]
    values = {path: _text(group.parameters[path]) for path in paths}
    at_edge = [f"{_name(p)}={values[p]}" for p in paths if _is_at_edge(group.parameters[p], search, p)]
    is_unknown = study.scores.lacks(study.settings.cost)[search.rows].any()
    cost = math.nan if is_unknown else float(np.nansum(study.scores.at_end(study.settings.cost)[search.rows]))
    stated = study.settings.target(study.stored.goals[group.stop])
    target = study.target_of(stated.measure, stated.error)
    misses: list[Miss] = []
    for chosen in (trial for trial in search.groups if trial.parameters == group.parameters):
        # Where the chosen setting did not reach the target, its error at the budget decided.
        if not np.isfinite(study.values(target)[chosen.rows[0]]):
            target = Target("error")
        misses += _misses(study, search, chosen, paths, target)
    return Tuning(values, len(search.groups), cost, at_edge, misses, target)


def _misses(
    study: Study, search: Case, chosen: Group, paths: Sequence[str], target: Target
) -> Iterator[Miss]:
    def first_run(trial: Group) -> Side:
        first = trial.rows[:1]
        return Side(
            "", study.intervals(target).of(first), Design.CONSTANT, study.seeds[first], target.is_effort
        )

    for path in paths:
        value = chosen.parameters[path]
        for factor in (1 / MISS, MISS):
            if not isinstance(value, int | float) or not value:
                continue
            distances = {
                trial: abs(math.log(other / value / factor))
                for trial in search.groups
                if isinstance(other := trial.parameters.get(path), int | float)
                and other / value > 0
                and {**trial.parameters, path: value} == chosen.parameters
            }
            nearest = min(distances, key=distances.__getitem__)
            if distances[nearest] <= math.log(_NEAR):
                worse, better = (first_run(nearest), first_run(chosen))[:: target.sign]
                yield Miss(_name(path), factor > 1, Ratio(*ratios([(worse, better)], target.sign)[0]))


def _name(path: str) -> str:
    return path.rpartition(".")[2]


def _text(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) and len(unparse(value)) > 7 else unparse(value)


def _is_at_edge(value: object, search: Case, path: str) -> bool:
    """No grid goes on below 0."""
    tried = [v for group in search.groups if type(v := group.parameters.get(path)) in (int, float)]
    numbers = np.array(tried, float)
    return bool(value and len(set(tried)) > 1 and value in (numbers.min(), numbers.max()))
