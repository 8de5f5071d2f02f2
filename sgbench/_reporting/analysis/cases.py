"""Sorts stored runs so that only like is compared with like, and finds them by their labels.

A group is one method's runs on one problem. A case is the groups that share a problem and its stopping rules.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sgbench._definitions.contracts import Rows
from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis.selectors import Parameters, Pattern, expand, matches, matches_stop
from sgbench._store.schema import family_of

LABELS = ("problem", "stop", "method")


@dataclass(frozen=True, eq=False)
class Group:
    """The runs of one method on one problem, which differ by their seed alone.

    `rows` are their places in the table of all runs, in the order of the seeds.
    """

    problem: str
    stop: str
    method: str
    parameters: Parameters
    deterministic: bool
    is_paired: bool
    """Whether each seed has its own instance, which all the methods share."""
    rows: Rows

    @property
    def is_constant(self) -> bool:
        """Whether its runs could differ in their seconds alone."""
        return self.deterministic and not self.is_paired

    @property
    def runs_once(self) -> bool:
        return self.is_constant and len(self.rows) == 1

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.problem, self.stop, self.method

    def is_method(self, pattern: Pattern, *, exact: bool = True) -> bool:
        return matches(pattern, self.method, self.parameters, "method", exact=exact)


@dataclass(frozen=True, eq=False)
class Case:
    """One problem under one set of stopping rules: the methods that may be compared."""

    problem: str
    stop: str
    groups: tuple[Group, ...]

    @property
    def rows(self) -> Rows:
        return np.concatenate([group.rows for group in self.groups])

    def is_problem(self, pattern: Pattern, *, exact: bool) -> bool:
        return matches(pattern, self.problem, self.groups[0].parameters, "problem", exact=exact)

    def is_among(self, problems: Sequence[str], stop: Sequence[str] = (), *, exact: bool) -> bool:
        """An empty list admits all."""
        parameters = self.groups[0].parameters
        return (not problems or any(self.is_problem(p, exact=exact) for p in expand(problems))) and (
            not stop or any(matches_stop(rules, self.stop, parameters) for rules in stop)
        )

    def pick(self, methods: Iterable[str]) -> list[Group]:
        found = (group for pattern in expand(methods) for group in self.groups if group.is_method(pattern))
        return list(dict.fromkeys(found))

    def pick_loosely(self, methods: Iterable[str]) -> list[Group]:
        """A label that no group has exactly takes in its variants."""
        found: list[Group] = []
        for pattern in expand(methods):
            variants = (group for group in self.groups if group.is_method(pattern, exact=False))
            found += [group for group in self.groups if group.is_method(pattern)] or variants
        return list(dict.fromkeys(found))


def cases_in(runs: pd.DataFrame) -> dict[tuple[str, str, str], Case]:
    """By the problem, the stopping rules and, for the trials of a search, the method that it tunes."""
    members: dict[tuple[str, str, str], dict[str, list[int]]] = {}
    labels = zip(*(runs[name].fillna("").tolist() for name in (*LABELS, "search_for")), strict=True)
    for row, (problem, stop, method, tuned) in enumerate(labels):
        members.setdefault((problem, stop, tuned), {}).setdefault(method, []).append(row)
    seeds = runs["seed"].to_numpy()
    parameters, deterministic, ids = (
        runs[name].tolist() for name in ("parameters", "deterministic", "problem_id")
    )

    cases = {}
    for (problem, stop, tuned), methods in members.items():
        groups = []
        for method, rows in methods.items():
            first = rows[0]
            is_paired = family_of(ids[first]) != ids[first]
            by_seed = np.array(rows)[np.argsort(seeds[rows], kind="stable")]
            values = json.loads(parameters[first])
            groups.append(Group(problem, stop, method, values, deterministic[first], is_paired, by_seed))
        cases[problem, stop, tuned] = Case(problem, stop, tuple(groups))
    return cases


def select(
    cases: Sequence[Case], problems: Sequence[str], methods: Sequence[str], stop: Sequence[str] = ()
) -> list[Case]:
    """The cases of these problems and rules, each with these methods alone, in the order given.

    An empty list admits all. A label that no run has exactly takes in its variants.
    """
    found = [] if problems else list(cases)
    for pattern in expand(problems):
        variants = (case for case in cases if case.is_problem(pattern, exact=False))
        found += [case for case in cases if case.is_problem(pattern, exact=True)] or variants
    found = [case for case in dict.fromkeys(found) if case.is_among((), stop, exact=True)]
    if methods:
        found = [replace(case, groups=tuple(case.pick_loosely(methods))) for case in found]
    return [case for case in found if case.groups]


def require(
    cases: Sequence[Case], problems: Sequence[str] = (), methods: Sequence[str] = (), stop: Sequence[str] = ()
) -> None:
    """Refuses a label that finds no run."""
    groups = [group for case in cases for group in case.groups]

    def absent(role: str, label: object) -> InputError:
        known = dict.fromkeys(getattr(group, role) for group in groups)
        return InputError(f"no run has the {role} '{label}': {suggestion(str(label), known)}")

    for pattern in expand(problems):
        if not any(case.is_problem(pattern, exact=False) for case in cases):
            raise absent("problem", pattern)
    for pattern in expand(methods):
        if not any(group.is_method(pattern, exact=False) for group in groups):
            raise absent("method", pattern)
    for rules in stop:
        if not select(cases, (), (), [rules]):
            raise absent("stop", rules)
