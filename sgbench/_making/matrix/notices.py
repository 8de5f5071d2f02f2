"""Tells the user which stored runs a command replaces, each once."""

from collections.abc import Collection

from sgbench._making.matrix.changes import Change
from sgbench._making.matrix.plan import Plan, tally
from sgbench._making.matrix.tuning import RunKey
from sgbench._store.schema import RunRow
from sgbench._vocabulary import status
from sgbench._vocabulary.errors import warn
from sgbench._vocabulary.wording import counted


class Notices:
    """`asked` has the runs that the command will leave, those of tuned methods included."""

    def __init__(self, asked: Collection[RunKey]) -> None:
        self._asked = asked
        self._cells = {key[:3] for key in asked}
        self._told: set[RunRow] = set()

    def is_asked(self, row: RunRow) -> bool:
        """A trial is, if its search is."""
        return (*row.cell, row.seed) in self._asked or (row.problem, row.search_for, row.stop) in self._cells

    def give(self, plan: Plan) -> None:
        """Trying a failed run again is no news."""
        replaced = {
            row: why
            for row, why in plan.replaced.items()
            if row.status not in status.FAILURES and row not in self._told
        }
        if not replaced:
            return
        self._told.update(replaced)
        reasons = tally(why.reason for why in replaced.values())
        text = f"this replaces {counted(len(replaced), 'stored run')}{reasons}."
        text += " What differs stays readable in superseded/."
        if unasked := sum(not self.is_asked(row) for row in replaced):
            text += f" Not asked for, and so missing afterwards: {unasked}."
        if keepable := sum(why.change < Change.MEANING for why in replaced.values()):
            text += f" --keep reuses the {keepable} whose source changed."
        warn(text)
