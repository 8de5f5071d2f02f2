"""What a results folder already has, and which of it a new matrix goes on with.

A problem that is still the same keeps the id that the folder knows it by, and a method keeps its lineage.
A run with another id or lineage takes the earlier ones out: see `mark_current` in the store.
"""

from collections.abc import Iterable, Mapping

from sgbench._making.matrix.changes import OF_PARAMETERS, Basis, Change, Difference
from sgbench._making.matrix.files import digest_of
from sgbench._making.matrix.identity import Identities
from sgbench._making.matrix.sameness import is_still_the_same
from sgbench._making.parts.configured import Configured
from sgbench._store.folder import Snapshot
from sgbench._store.pieces import without_trace
from sgbench._store.schema import RunRow, family_of
from sgbench._vocabulary.errors import InputError

_NOT_THE_SAME = "the stored iterates no longer give their losses"


class History:
    def __init__(self, snapshot: Snapshot, identities: Identities, keep: bool) -> None:
        self._snapshot, self._identities, self._keep = snapshot, identities, keep
        self._tolerated = Change.OWN_CODE if keep else Change.UPGRADE
        self._by_problem: dict[str, list[RunRow]] = {}
        self._by_cell: dict[tuple[str, str, str], dict[int, RunRow]] = {}
        for row in (rows := snapshot.rows()):
            self._by_problem.setdefault(row.problem, []).append(row)
            self._by_cell.setdefault(row.cell, {})[row.seed] = row
        self.labels = {family_of(row.problem_id): row.problem for row in rows}
        self._families: dict[str, str] = {}
        lost = without_trace(snapshot)
        self.lost = [row for row in rows if row.run_id in lost]
        self.leaving = dict.fromkeys(self.lost, Difference(Change.MEANING, "the trace is lost"))
        """The stored runs that go, whether they are asked for again or not."""

    def stored(self, cell: tuple[str, str, str], seed: int) -> RunRow | None:
        return self._by_cell.get(cell, {}).get(seed)

    def family_id(self, label: str, problem: Configured) -> str:
        if label not in self._families:
            self._families[label] = self._family_id(label, problem)
        return self._families[label]

    def note_instances(self, label: str, problem_ids: Mapping[int, str]) -> None:
        """`problem_ids` are by seed."""
        rows = self._by_problem.get(label, ())
        changed = (row for row in rows if problem_ids.get(row.seed, row.problem_id) != row.problem_id)
        self._take_out(changed, Difference(Change.MEANING, "the data of its instance changed"))

    def lineage(self, cell: tuple[str, str, str], config_id: str, basis: Basis) -> str:
        rows = list(self._by_cell.get(cell, {}).values())
        if not rows:
            return config_id
        before = rows[0].lineage or rows[0].config_id
        difference = min(_since(row, config_id, basis) for row in rows)
        if difference.change <= self._tolerated:
            return before
        self._take_out(rows, difference)
        return digest_of(config_id, before)

    def difference(self, row: RunRow, config_id: str, basis: Basis) -> Difference:
        """What keeps a stored run from being reused, its limits aside."""
        if row in self.leaving:
            return self.leaving[row]
        difference = _since(row, config_id, basis)
        return Difference() if self._keep and difference.change <= self._tolerated else difference

    def _family_id(self, label: str, problem: Configured) -> str:
        identity, rows = self._identities.of(problem), self._by_problem.get(label)
        if not rows or (before := family_of(rows[0].problem_id)) == identity.digest:
            return identity.digest
        # No difference is left once a run has been added: the problem was put to the test before that.
        difference = min(map(Basis({"problem": problem}, identity.grounds).since, rows))
        if Change.NONE < difference.change <= self._tolerated and not is_still_the_same(
            problem, rows, self._snapshot, self._identities
        ):
            difference = Difference(Change.MEANING, f"{difference.reason}, and {_NOT_THE_SAME}")
            if self._keep:
                raise InputError(
                    f"the runs on '{label}' cannot be kept: {difference.reason}. "
                    "Choose another folder, or leave out --keep to replace them"
                )
        if difference.change <= self._tolerated:
            return before
        self._take_out(rows, difference)
        return identity.digest

    def _take_out(self, rows: Iterable[RunRow], difference: Difference) -> None:
        for row in rows:
            self.leaving.setdefault(row, difference)


def _since(row: RunRow, config_id: str, basis: Basis) -> Difference:
    if row.config_id == config_id:
        return Difference()
    difference = basis.since(row)
    return difference if difference.change else OF_PARAMETERS
