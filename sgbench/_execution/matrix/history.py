"""Compares the runs in a results folder with those asked for now, to decide which are out of date.

After an upgrade of sgbench, or with `--keep` after an edit of the user's code, old and new runs may stand
side by side. A problem then keeps the id that the folder knows it by, and a method's runs keep their
*lineage*, a stored id that they share. Any other change gives a new id or lineage, and storing a run with it
replaces all the runs with the old one.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from sgbench._definitions import status
from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import InputError, faulting, refusing
from sgbench._definitions.facts import Facts
from sgbench._definitions.paths import File
from sgbench._execution.matrix.identity import Change, Dependency, Identities, digest_of
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.problems import load_instance
from sgbench._execution.run.observation import values_on_all_rows
from sgbench._store.chunks import runs_with_ids, without_trace
from sgbench._store.folder import Snapshot
from sgbench._store.schema import RunRow, family_of, instance_id

_NOT_THE_SAME = "the stored iterates no longer give their losses"

_INSTANCES, _RUNS = 3, 12
# Room for another processor's rounding, and for sums in another order.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12


class Difference(NamedTuple):
    """How a stored run differs from the one asked for now. `reason` is in words for the user."""

    change: Change = Change.NONE
    reason: str = ""


_SGBENCH = "sgbench's own source"
OF_PARAMETERS = Difference(Change.MEANING, "a parameter changed")


@dataclass(frozen=True, eq=False)
class RunInputs:
    """All that a problem, or a method on a problem under its stopping rules, depends on."""

    parts: Mapping[str, Configured]
    """By their paths in the stored column `parameters`: "problem", "method" or "stop.budget"."""
    dependencies: Mapping[str, Dependency]
    _known: dict[tuple[str, str], Difference] = field(default_factory=dict)

    @property
    def parameters(self) -> dict[str, object]:
        return {key: value for path, part in self.parts.items() for key, value in part.flat(path).items()}

    def since(self, row: RunRow) -> Difference:
        """What has changed since the stored run was made."""
        key = row.parameters, row.sources
        if key not in self._known:
            self._known[key] = self._difference(*map(json.loads, key))
        return self._known[key]

    def _difference(self, parameters: Mapping[str, object], sources: Mapping[str, str]) -> Difference:
        changed = {}
        for name, dependency in self.dependencies.items():
            # A release may bring parts that were not there, such as a new parameter's default.
            is_new_built_in = name not in sources and dependency.change is Change.UPGRADE
            if sources.get(name) != dependency.digest and not is_new_built_in:
                changed[name] = dependency.change
        edited = " and ".join(name for name, change in changed.items() if change > Change.UPGRADE)
        if not all(_agrees(part, path, parameters) for path, part in self.parts.items()):
            return Difference(Change.MEANING, f"{edited} changed") if edited else OF_PARAMETERS
        if not changed:
            return Difference()
        return Difference(max(changed.values()), f"{edited or _SGBENCH} changed")


def _agrees(whole: Configured, path: str, stored: Mapping[str, object]) -> bool:
    """Whether the part has the stored parameters. One that the stored run lacks must be at its default."""
    files: set[str] = set()
    defaults: list[tuple[str, object]] = []
    for place, part in _places(whole, path):
        files.update(f"{place}.{key}" for key, value in part.values.items() if isinstance(value, File))
        usual = replace(part, values=part.defaults).flat(place)
        defaults += (item for item in usual.items() if item[0] != place)
    for key, value in whole.flat(path).items():
        if key not in stored:
            agrees = (key, value) in defaults
        elif key in files:
            agrees = PurePath(str(stored[key])).name == PurePath(str(value)).name
        else:
            agrees = stored[key] == value
        if not agrees:
            return False
    return True


def _places(whole: Configured, path: str) -> Iterator[tuple[str, Configured]]:
    """The part and each one within it, with its dotted path."""
    yield path, whole
    for key, part in whole.parts.items():
        yield from _places(part, f"{path}.{key}")


class History:
    """The stored runs of one folder. With `keep`, an edit of the user's code does not outdate them."""

    def __init__(self, snapshot: Snapshot, identities: Identities, keep: bool) -> None:
        self._snapshot = snapshot
        self._identities = identities
        self._keep = keep
        self._tolerated = Change.OWN_CODE if keep else Change.UPGRADE
        self._by_problem: dict[str, list[RunRow]] = {}
        self._by_cell: dict[tuple[str, str, str], dict[int, RunRow]] = {}
        rows = snapshot.rows()
        for row in rows:
            self._by_problem.setdefault(row.problem, []).append(row)
            self._by_cell.setdefault(row.cell, {})[row.seed] = row
        self.labels = {family_of(row.problem_id): row.problem for row in rows}
        """The label under which the folder knows each problem, by its id."""
        self._families: dict[str, str] = {}
        lost = without_trace(snapshot)
        self.lost = [row for row in rows if row.run_id in lost]
        """The stored runs whose trace file is missing."""
        self.outdated = dict.fromkeys(self.lost, Difference(Change.MEANING, "the trace is lost"))
        """The stored runs that will be replaced, whether they are asked for again or not, and why."""

    def stored(self, cell: tuple[str, str, str], seed: int) -> RunRow | None:
        """The run with these labels of a problem, a method and the stopping rules, and this seed."""
        return self._by_cell.get(cell, {}).get(seed)

    def family_id(self, label: str, problem: Configured) -> str:
        """The problem's id: the stored one if it is still the same problem, or else its present hash."""
        if label not in self._families:
            self._families[label] = self._family_id(label, problem)
        return self._families[label]

    def note_instances(self, label: str, problem_ids: Mapping[int, str]) -> None:
        """Mark as outdated the runs whose instance is no longer the one in `problem_ids`, by seed."""
        rows = self._by_problem.get(label, ())
        changed = (row for row in rows if problem_ids.get(row.seed, row.problem_id) != row.problem_id)
        self._mark_outdated(changed, Difference(Change.MEANING, "the data of its instance changed"))

    def lineage(self, cell: tuple[str, str, str], config_id: str, inputs: RunInputs) -> str:
        """The lineage for new runs: that of the stored ones, if they may stand side by side."""
        rows = list(self._by_cell.get(cell, {}).values())
        if not rows:
            return config_id
        before = rows[0].lineage or rows[0].config_id
        difference = min(_since(row, config_id, inputs) for row in rows)
        if difference.change <= self._tolerated:
            return before
        self._mark_outdated(rows, difference)
        return digest_of(config_id, before)

    def difference(self, row: RunRow, config_id: str, inputs: RunInputs) -> Difference:
        """What keeps a stored run from being reused, its limits aside."""
        if row in self.outdated:
            return self.outdated[row]
        difference = _since(row, config_id, inputs)
        return Difference() if self._keep and difference.change <= self._tolerated else difference

    def _family_id(self, label: str, problem: Configured) -> str:
        identity = self._identities.of(problem)
        rows = self._by_problem.get(label)
        if not rows:
            return identity.digest
        before = family_of(rows[0].problem_id)
        if before == identity.digest:
            return before
        # No difference is left once a run has been added: the problem was put to the test before that.
        difference = min(map(RunInputs({"problem": problem}, identity.dependencies).since, rows))
        needs_test = Change.NONE < difference.change <= self._tolerated
        if needs_test and not is_still_the_same(problem, rows, self._snapshot, self._identities):
            difference = Difference(Change.MEANING, f"{difference.reason}, and {_NOT_THE_SAME}")
            if self._keep:
                raise InputError(
                    f"the runs on '{label}' cannot be kept: {difference.reason}. "
                    "Choose another folder, or leave out --keep to replace them"
                )
        if difference.change <= self._tolerated:
            return before
        self._mark_outdated(rows, difference)
        return identity.digest

    def _mark_outdated(self, rows: Iterable[RunRow], difference: Difference) -> None:
        for row in rows:
            self.outdated.setdefault(row, difference)


def _since(row: RunRow, config_id: str, inputs: RunInputs) -> Difference:
    if row.config_id == config_id:
        return Difference()
    difference = inputs.since(row)
    return difference if difference.change else OF_PARAMETERS


def is_still_the_same(
    configured: Configured, rows: Sequence[RunRow], snapshot: Snapshot, identities: Identities
) -> bool:
    """Whether a problem whose code changed is still the stored one.

    It is if the last iterates of some stored runs give their stored losses again.
    """
    sizes = {row.problem_id: (row.size, row.dimension) for row in snapshot.problems}
    for runs in islice(_by_instance(configured, rows, identities), _INSTANCES):
        with refusing(f"problem '{configured.label}'", configured.label):
            problem = load_instance(configured, runs[0].seed)
            facts = Facts.of(problem)
            shape = facts.size, facts.dimension
            if sizes.get(runs[0].problem_id, shape) != shape:
                return False
            # A failed run may have ended between an iterate and its loss.
            finished = [
                run.run_id for run in runs if run.it and run.status not in (status.ERROR, status.DIVERGED)
            ]
            with faulting(f"{configured.entry} cannot be compared with its stored runs"):
                if not _gives_losses(problem, snapshot, set(finished[:: len(finished) // _RUNS + 1])):
                    return False
    return True


def _by_instance(
    configured: Configured, rows: Sequence[RunRow], identities: Identities
) -> Iterator[list[RunRow]]:
    """The rows, grouped by instance, without the instances whose own files have changed or gone."""
    groups: dict[str, list[RunRow]] = {}
    for row in rows:
        groups.setdefault(row.problem_id, []).append(row)
    for problem_id, runs in groups.items():
        if configured.has_instances:
            try:
                own = identities.of_instance(configured, runs[0].seed)
            except InputError:
                continue
            if instance_id(family_of(problem_id), own) != problem_id:
                continue
        yield runs


def _gives_losses(problem: Problem, snapshot: Snapshot, run_ids: set[str]) -> bool:
    portions = {"loss": problem, "validation_loss": getattr(problem, "validation", None)}
    for table in runs_with_ids(snapshot, run_ids):
        for run in table.select(["x", *portions]).to_pylist():
            x = np.array(run["x"])
            if len(x) != problem.dimension:
                x = x[Facts.of(problem).coordinates]
            for name in portions:
                if not math.isfinite(run[name]):
                    continue
                with np.errstate(all="ignore"):
                    (loss,) = values_on_all_rows(portions[name], [x])
                if not math.isclose(loss, run[name], rel_tol=_RELATIVE, abs_tol=_ABSOLUTE):
                    return False
    return True
