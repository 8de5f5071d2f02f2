"""A study: stored runs with the settings of their report. Every table and figure starts from one."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgbench._definitions.contracts import Rows
from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.measures import COSTS, MEASURES, OF_RUNS, TEST_MEASURES, Measure, Target
from sgbench._definitions.merit import Merit
from sgbench._definitions.spec.declarations import NO_ERROR, ReportSettings, read_names
from sgbench._definitions.spec.keys import build
from sgbench._definitions.status import BUDGET
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis.cases import Case, Group, cases_in, require, select
from sgbench._reporting.analysis.intervals import (
    Intervals,
    costs_to_errors,
    escapes_budget,
    full_gradient_norms,
    intervals_of,
)
from sgbench._reporting.analysis.names import Names, rules
from sgbench._reporting.analysis.pairs import Design, Side
from sgbench._reporting.analysis.scores import Scores, rounding_of
from sgbench._reporting.analysis.statistics import Array
from sgbench._store.problems import ProblemRow, Trust, as_table
from sgbench._store.reader import Stored


class Study:
    """It says what each case is ranked by, and keeps the runs' scores once they are worked out."""

    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        self.declared = stored.declared
        self.settings = self.declared.settings
        self.scores = Scores(stored)
        self._problems = {row.problem_id: row for row in stored.problems}
        self.seeds = stored.runs["seed"].to_numpy()
        self._intervals: dict[Target, Intervals] = {}
        self._merits: dict[Target, list[Merit]] = {}
        self._given_names = self.declared.names
        self.flags: list[str] = []
        """Those of `sgbench report` that lead from the stored folders to this study."""

    @cached_property
    def names(self) -> Names:
        """Of the methods."""
        labels = {group.method: group.parameters for case in self.cases for group in case.groups}
        names = Names(labels, "method", self._given_names)
        for case in self.cases if self._given_names else ():
            names.keep_apart([group.method for group in case.groups])
        return names

    @cached_property
    def problem_names(self) -> Names:
        labels = {case.problem: case.groups[0].parameters for case in self.cases}
        names = Names(labels, "problem", self._given_names)
        names.keep_apart(list(labels))
        return names

    def title(self, problem: str, stop: str, without: str = "") -> str:
        """Of a figure: the problem's name, and its stopping rules where it ran under several."""
        name = self.problem_names[problem]
        text = name.without(without).prose if without.startswith("problem.") else name.prose
        has_several = len({case.stop for case in self.cases if case.problem == problem}) > 1
        return f"{text}; stop: {rules(stop)}" if has_several else text

    def renamed(self, names: Mapping[str, str] | None) -> Study:
        """The same runs, with these names beside those of the spec."""
        with refusing("--name"):
            given = read_names(names or {})
        if not given:
            return self
        for selector, _ in given:
            if not (self.names.has(selector) or self.problem_names.has(selector)):
                nearest = suggestion(selector, [*self.names, *self.problem_names])
                raise InputError(f"no run has the method or the problem '{selector}': {nearest}")
        study = copy(self)
        del study.names
        vars(study).pop("problem_names", None)
        study._given_names = self._given_names + given  # noqa: SLF001
        study.flags = [*self.flags, *(f"--name={selector}={name}" for selector, name in given)]
        return study

    @cached_property
    def runs(self) -> pd.DataFrame:
        scores, runs = self.scores, self.stored.runs
        return runs.assign(
            validation_accuracy=scores.at_end("validation_accuracy"),
            error=scores.at_end("error"),
            solved=scores.solved,
            f_star_trust=scores.trust,
            budget_used=scores.budget_used,
            scored_error=scores.column("error"),
        )

    @property
    def problems(self) -> pd.DataFrame:
        problems: pd.DataFrame = as_table(self.stored.problems).drop_columns("coordinates").to_pandas()
        trust = np.array([str(row.trust) for row in self.stored.problems], dtype=object)
        lowest = problems["f_star"]
        return problems.assign(
            f_star=lowest.where(trust != Trust.UNKNOWN), f_star_trust=trust, lowest_loss=lowest
        )

    def adjusted(self, **given: object) -> Study:
        """The same runs, with these keys of `[report]` in place of the spec's. None changes nothing."""
        given = {name: value for name, value in given.items() if value is not None}
        flags = [f"--{name}={value}" for name, value in given.items()]
        drops_error = isinstance(given.get("error"), str) and given["error"] == NO_ERROR
        if drops_error:
            del given["error"]
        checked = build(ReportSettings, given)
        checked.check()
        settings = self.settings
        # Only a cost can be that of reaching an error.
        if drops_error or checked.measure not in (None, *COSTS):
            settings = replace(settings, error=None)
        if "error" in given:
            settings = replace(settings, measure=settings.cost)
        study = copy(self)
        study.settings = replace(settings, **{name: getattr(checked, name) for name in given})
        study.flags = [*self.flags, *flags]
        self.require_measure(checked.measure)
        require(self.cases, methods=[checked.baseline] if checked.baseline else [])
        return study

    def narrowed(self, problems: Sequence[str], methods: Sequence[str]) -> Study:
        """The runs of these alone, as `select` finds them."""
        if not problems and not methods:
            return self
        require(self.cases, problems, methods)
        cases = select(self.cases, problems, methods)
        if not (groups := [group for case in cases for group in case.groups]):
            raise InputError("none of these methods ran on these problems")
        searches = filter(None, (self.searches.get((g.problem, g.method, g.stop)) for g in groups))
        rows = np.concatenate([*(group.rows for group in groups), *(search.rows for search in searches)])
        study = Study(self.stored.only(rows))
        study.settings = replace(self.settings, brief=())
        study.names, study.problem_names = self.names, self.problem_names
        study.flags = [
            *self.flags,
            *(f"--problem={p}" for p in problems),
            *(f"--method={m}" for m in methods),
        ]
        return study

    def selected(self, problems: Sequence[str], methods: Sequence[str], stop: Sequence[str]) -> list[Case]:
        """For a figure or a table, which shows a `brief` problem only if it names it."""
        return select(self.cases if problems else self.detailed, problems, methods, stop)

    @cached_property
    def cases(self) -> list[Case]:
        return [case for (*_, tuned), case in self._arranged.items() if not tuned]

    @cached_property
    def searches(self) -> dict[tuple[str, str, str], Case]:
        """The candidates of `best(…)`, by the problem, the method that they compete to be, and the rules."""
        return {
            (problem, tuned, stop): case for (problem, stop, tuned), case in self._arranged.items() if tuned
        }

    @cached_property
    def is_ranked(self) -> NDArray[np.bool_]:
        """For each run, whether it is in a case, and not in a search."""
        return self.stored.runs["search_for"].fillna("").eq("").to_numpy(bool)

    @cached_property
    def _arranged(self) -> dict[tuple[str, str, str], Case]:
        return cases_in(self.stored.runs)

    @cached_property
    def detailed(self) -> list[Case]:
        """The cases that get tables and figures of their own."""
        brief = self.settings.brief
        return [case for case in self.cases if not (brief and case.is_among(brief, exact=True))]

    def target(self, *cases: Case) -> Target:
        """What cases under one rule are ranked by. Runs that all spent a budget differ in their error."""
        settings, scores, rows = self.settings, self.scores, _rows_of(cases)
        stated = settings.target(self.stored.goals[cases[0].stop])
        if stated.measure not in COSTS:
            return self.target_of(stated.measure)
        has_budget = BUDGET in scores.status[rows] or scores.has_budget[rows].any()
        if (
            settings.measure is None
            and settings.error is None
            and has_budget
            and not scores.solved[rows].any()
        ):
            return Target("loss" if self.trust(rows) is Trust.UNKNOWN else "error")
        return self.cost_target(stated.measure, *cases)

    def cost_target(self, cost: str, *cases: Case) -> Target:
        """The cost to reach the goal: an error that the user or a rule states, or else the rules' own."""
        error = self.settings.error or self.stored.goals[cases[0].stop].error
        if error is None and self.settings.measure is None:
            error = self.stand_in_error(*cases)
        return Target(cost, error)

    def unranked(self, case: Case, target: Target) -> list[Group]:
        """The solvers that take the data, where the target rests on a count: as its cost, or as a budget."""
        is_absent = self.scores.is_uncounted & np.isnan(self.values(target))
        if is_absent.any() and not target.is_effort:
            is_absent &= escapes_budget(self.scores)
        elif target.measure == "seconds":
            return []
        return [group for group in case.groups if is_absent[group.rows].any()]

    def ranked(self, case: Case, target: Target) -> Case | None:
        """The case without its `unranked` methods. None where that leaves none, or a run has no score."""
        if absent := self.unranked(case, target):
            case = replace(case, groups=tuple(group for group in case.groups if group not in absent))
        return case if case.groups and not np.isnan(self.values(target)[case.rows]).any() else None

    def unjudged(self, case: Case) -> list[Group]:
        """The methods that never reported what the case's stopping rule must see."""
        scores = self.scores
        if not self.stored.goals[case.stop].full_gradient:
            return []
        return [
            group
            for group in case.groups
            if not self._has_full_gradient[group.rows].any() and not scores.failed[group.rows].all()
        ]

    def stand_in_error(self, *cases: Case) -> float | None:
        """Where the rule cannot judge a method: the smallest power of ten that the rule's goal implies."""
        scores, rows = self.scores, _rows_of(cases)
        if not any(map(self.unjudged, cases)) or self.trust(rows) is Trust.UNKNOWN:
            return None
        guides = rows[scores.solved[rows]] if scores.solved[rows].any() else rows[~scores.failed[rows]]
        errors = np.concatenate((scores.column("error")[guides], scores.least_error[rows]))
        return float(f"1e{math.ceil(math.log10(np.nanmax(errors)))}")

    @cached_property
    def _has_full_gradient(self) -> NDArray[np.bool_]:
        scores = self.scores
        found: NDArray[np.bool_] = scores.met_goal.copy()
        in_doubt = np.flatnonzero(scores.needs_full_gradient & ~found)
        for trace in scores.traces(in_doubt, ["sample_size", "grad_norm"], whole=True):
            found[trace.row] = not np.isnan(full_gradient_norms(scores, trace)).all()
        return found

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Those of runs: the built-in ones, then the metrics and the traced quantities."""
        described = (json.loads(text) for text in self.stored.runs["metrics"].dropna().unique())
        known = TEST_MEASURES | {
            name: Measure(name, higher_is_better=one["higher_is_better"])
            for metrics in described
            for name, one in metrics.items()
        }
        further = {name: known.get(name, Measure(name)) for name in self.stored.traced}
        return {name: MEASURES[name] for name in OF_RUNS} | further

    def target_of(self, measure: str, error: float | None = None) -> Target:
        return Target(measure, error, None if measure in MEASURES else self.measures.get(measure))

    def require_measure(self, name: str | None) -> None:
        if name is not None and name not in (known := {**self.measures, **MEASURES}):
            if name in TEST_MEASURES:
                raise InputError(f"no run has '{name}': it needs a problem with a test set, as in test=0.2")
            raise InputError(f"unknown measure '{name}': {suggestion(name, known)}")

    def problem_of(self, row: int) -> ProblemRow | None:
        return self._problems.get(self.stored.runs["problem_id"].iloc[row])

    def baseline(self, case: Case) -> Group:
        named = case.pick_loosely([self.settings.baseline] if self.settings.baseline else [])
        return next(iter([*named, *(group for group in case.groups if group.deterministic), *case.groups]))

    def trust(self, rows: Rows) -> Trust:
        """In the f* of these runs: the least."""
        found = set(self.scores.trust[rows])
        return next(trust for trust in reversed(Trust) if trust in found)

    def caveat(self, target: Target, rows: Rows) -> str:
        """Words to follow the target's name, where it rests on an f* that may not be the optimum."""
        return (
            " (above the lowest loss seen)"
            if target.needs_optimum and self.trust(rows) is Trust.LOWEST_SEEN
            else ""
        )

    def intervals(self, target: Target) -> Intervals:
        if target not in self._intervals:
            self._intervals[target] = intervals_of(self.scores, target)
        return self._intervals[target]

    def find_costs_to_reach(self, cost: str, errors: Iterable[float]) -> None:
        """Ahead of `intervals`, since one pass over the traces serves them all."""
        wanted = [error for error in errors if Target(cost, error) not in self._intervals]
        for error, found in zip(wanted, costs_to_errors(self.scores, cost, wanted), strict=True):
            self._intervals[Target(cost, error)] = found

    def values(self, target: Target) -> Array:
        """One number for each run, as bad as can be where it earned none."""
        return target.sign * self.intervals(target).value

    def merits(self, target: Target) -> list[Merit]:
        """For each run, what orders it."""
        if target not in self._merits:
            scores = self.scores
            values = np.where(np.isnan(self.values(target)), np.inf, self.intervals(target).value)
            # Where f* is known, errors that are rounding are all the same.
            errors = np.maximum(scores.column("error"), rounding_of(scores.f_star))
            losses = np.where(np.isnan(scores.f_star), scores.column("loss"), errors)
            losses[scores.failed | np.isnan(losses)] = np.inf
            if target.measure == "error":
                values = np.where(np.isinf(values), values, losses)
            work = np.where(scores.is_uncounted, np.inf, np.nan_to_num(scores.at_end("passes")))
            self._merits[target] = list(map(Merit, values.tolist(), losses.tolist(), work.tolist()))
        return self._merits[target]

    def side(self, group: Group, target: Target) -> Side:
        design = design_of(group.is_paired, group.is_constant, target.measure)
        # Repeats that were made for their seconds are no further evidence on anything else.
        rows = group.rows[:1] if design is Design.CONSTANT else group.rows
        name = self.names[group.method].label
        return Side(name, self.intervals(target).of(rows), design, self.seeds[rows], target.is_effort)


def design_of(is_paired: bool, is_constant: bool, measure: str | None) -> Design:
    if is_paired:
        return Design.INSTANCES
    # A deterministic method repeats all but its time.
    return Design.CONSTANT if is_constant and measure != "seconds" else Design.SEEDS


def _rows_of(cases: Iterable[Case]) -> Rows:
    return np.concatenate([case.rows for case in cases])
