"""Performance profiles (Dolan and Moré) and data profiles (Moré and Wild) over problems and seeds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from sgbench._definitions.measures import Target
from sgbench._reporting.analysis.cases import Case, Group
from sgbench._reporting.analysis.ranking import leaders
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.analysis.study import Study


@dataclass(frozen=True)
class ProfileCosts:
    """The costs of some methods (columns) on the instances (rows) that all of them ran: ∞ where unsolved."""

    stop: str
    target: Target
    methods: Sequence[str]
    problems: Sequence[str]
    costs: Array
    lowest: Array
    """Each instance's lowest cost, over all the methods that took part."""
    entrants: Sequence[str]

    def best(self, limit: int, baseline: str) -> ProfileCosts:
        """The methods worth drawing. Their ratios stay those to the best of all."""
        ratios = self.ratios
        order = np.lexsort((np.median(ratios, axis=0), np.isinf(ratios).sum(axis=0)))
        always = [baseline] if baseline in self.methods else []
        kept = sorted(leaders([self.methods[i] for i in order], limit, always), key=self.methods.index)
        return replace(self, methods=kept, costs=self.costs[:, [self.methods.index(name) for name in kept]])

    @property
    def ratios(self) -> Array:
        best = self.lowest[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            # The best has ratio 1 even at cost 0. Where nobody solves an instance, nobody is best.
            return np.where(np.isinf(self.costs), np.inf, np.where(self.costs == best, 1, self.costs / best))


def _instances(study: Study, groups: Sequence[Group], values: Array) -> Array:
    """A deterministic method meets every seed with its one run."""
    seeds = [study.seeds[group.rows] for group in groups if not group.runs_once]
    shared = reduce(np.intersect1d, seeds) if seeds else np.zeros(1)
    return np.column_stack(
        [
            np.full(len(shared), values[group.rows[0]])
            if group.runs_once
            else values[group.rows[np.isin(study.seeds[group.rows], shared)]]
            for group in groups
        ]
    )


def profile_costs(
    study: Study, cases: Sequence[Case], cost: str, error: float | None = None, methods: Sequence[str] = ()
) -> Iterator[ProfileCosts]:
    """One a stopping rule: of `methods` where all of them ran, or else of those that ran everywhere."""
    for stop in dict.fromkeys(case.stop for case in cases):
        own = [case for case in cases if case.stop == stop]
        target = Target(cost, error) if error else study.cost_target(cost, *own)
        values = study.values(target)
        fields = [
            {group.method: group for group in (case.pick_loosely(methods) if methods else case.groups)}
            for case in filter(None, (study.ranked(case, target) for case in own))
        ]
        widest = max(map(list, fields), key=len, default=[])
        common = [method for method in widest if all(method in field for field in fields)]
        names = widest if methods or len(common) < 2 else common
        entered = [
            [field[name] for name in names] for field in fields if names and field.keys() >= set(names)
        ]
        costs = [_instances(study, groups, values) for groups in entered]
        if problems := [groups[0].problem for groups, rows in zip(entered, costs, strict=True) if len(rows)]:
            table = np.concatenate(costs)
            yield ProfileCosts(stop, target, names, problems, table, table.min(axis=1), names)


def distribution(values: Array) -> tuple[Array, Array]:
    """Where the share of values at or below x rises, and to what. Infinite ones stay in the denominator."""
    steps, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return steps, counts.cumsum() / len(values)


def profile_table(study: Study, methods: Sequence[str] = (), *, relative: bool) -> pd.DataFrame:
    records = []
    for profile in profile_costs(study, study.detailed, study.settings.cost, methods=methods):
        for method, values in zip(
            profile.methods, (profile.ratios if relative else profile.costs).T, strict=True
        ):
            # A method that solves nothing still has its row.
            steps = list(zip(*distribution(values), strict=True)) or [(np.inf, 0.0)]
            records += [(profile.stop, str(profile.target), method, len(values), *step) for step in steps]
    columns = ["stop", "measure", "method", "instances", "ratio" if relative else "cost", "share"]
    return pd.DataFrame(records, columns=columns)
