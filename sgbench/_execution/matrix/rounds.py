"""Sends runs to the workers, and writes their outcomes into the results folder.

A command that tunes does so in several rounds, each planned from the results of the last. All rounds share
the workers and the writer.
"""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property

from sgbench._execution.matrix import execute
from sgbench._execution.matrix.identity import Identities
from sgbench._execution.matrix.plan import PlannedRun
from sgbench._execution.matrix.prepare import Workload
from sgbench._execution.matrix.progress_bar import progress_bar
from sgbench._execution.matrix.reference import Reference
from sgbench._execution.run.outcome import Outcome
from sgbench._store.folder import Snapshot
from sgbench._store.manifest import Manifest
from sgbench._store.problems import ProblemRow
from sgbench._store.writer import Writer


class Rounds:
    """Carries out one round at a time.

    Nothing is written before the first round has started, so a refusal leaves the folder as it was.
    """

    def __init__(
        self,
        stack: ExitStack,
        start: execute.Start,
        workers: int,
        workload: Workload,
        identities: Identities,
        snapshot: Snapshot,
        manifest: Manifest,
        confirm_lock: Callable[[], object],
    ) -> None:
        self._stack = stack
        self._start = start
        self._conditions = {"workers": workers, "command": datetime.now(UTC).isoformat()}
        self._workload = workload
        self._identities = identities
        self._snapshot = snapshot
        self._manifest = manifest
        self._confirm_lock = confirm_lock
        self._problems = {row.problem_id: row for row in snapshot.problems}
        self._notes: set[str] = set()
        self._done = self._total = 0

    def carry_out(
        self, runs: Sequence[PlannedRun], references: Mapping[str, Reference], announce: Callable[[], None]
    ) -> None:
        """When it returns, the runs are on the disk. `announce` is called once nothing can refuse them."""
        jobs = self._workload.jobs(runs, references, self._problems.get)
        with closing(self._start(jobs) if jobs else execute.in_this_process([])) as outcomes:
            announce()
            writer = self._writer
            self._total += len(runs)
            self._store(outcomes, {**references, **{run.run_id: run for run in runs}})
        writer.flush()

    @cached_property
    def _writer(self) -> Writer:
        writer = self._stack.enter_context(Writer(self._snapshot, self._manifest, self._confirm_lock))
        for loaded in self._workload.loaded.values():
            if loaded.row.problem_id not in self._problems or loaded.row.f_star_status:
                self._problems[loaded.row.problem_id] = loaded.row
                writer.put_problem(loaded.row)
        return writer

    @cached_property
    def _show_progress(self) -> Callable[[int, int], None]:
        return self._stack.enter_context(progress_bar())

    def _store(self, outcomes: Iterator[Outcome], wanted: Mapping[str, Reference | PlannedRun]) -> None:
        if self._done < self._total:
            self._show_progress(self._done, self._total)
        for outcome in outcomes:
            for note in sorted(set(outcome.notes) - self._notes):
                self._notes.add(note)
                print(f"note: {note}", file=sys.stderr)
            one = wanted[outcome.run_id]
            instance = one.instance
            # A problem with one instance was read once, before any run. Anything else is read by its job.
            read_by_job = [instance.family.problem] if instance.seed is not None else []
            if isinstance(one, PlannedRun):
                read_by_job += [one.cell.method, *one.cell.product.rules, *one.cell.product.metrics]
            self._identities.confirm_unchanged(read_by_job)
            row = self._problems.get(instance.problem_id)
            if outcome.facts and (row is None or isinstance(one, Reference)):
                row = ProblemRow.of(instance.family.label, instance.problem_id, instance.seed, outcome.facts)
                self._put(row)
            if isinstance(one, PlannedRun):
                keys = {"seed": one.seed, "problem_id": instance.problem_id}
                columns = one.cell.columns | keys | vars(self._with_conditions(outcome))
                self._writer.add(columns, outcome.trace)
                self._done += 1
                self._show_progress(self._done, self._total)
            elif row:
                self._put(one.completed(row, outcome))

    def _with_conditions(self, outcome: Outcome) -> Outcome:
        """The outcome, with the number of workers and the command's start added to its machine."""
        if outcome.machine is None:
            return outcome
        return replace(outcome, machine=json.dumps(json.loads(outcome.machine) | self._conditions))

    def _put(self, row: ProblemRow) -> None:
        self._problems[row.problem_id] = row
        self._writer.put_problem(row)
