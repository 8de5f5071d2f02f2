"""One command's way from a spec to stored runs."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from sgbench._making.jobs.machine import refuse_windows
from sgbench._making.jobs.parcel import parcel_folder
from sgbench._making.matrix import execute, tuning
from sgbench._making.matrix.claim import claim
from sgbench._making.matrix.expand import Product, expand
from sgbench._making.matrix.history import History
from sgbench._making.matrix.identity import Identities
from sgbench._making.matrix.plan import Plan, make_plan
from sgbench._making.matrix.prepare import prepare
from sgbench._making.matrix.provenance import Provenance
from sgbench._making.matrix.record import manifest_of
from sgbench._making.matrix.reference import references_needed
from sgbench._making.parts import kinds
from sgbench._making.parts.configured import Configured
from sgbench._making.parts.registry import Registry
from sgbench._making.parts.resolve import resolve
from sgbench._store.folder import Snapshot, read_if_results
from sgbench._store.manifest import Manifest
from sgbench._store.writer import Writer
from sgbench._vocabulary.errors import InputError, refusing, warn
from sgbench._vocabulary.spec.blocks import Spec
from sgbench._vocabulary.spec.files import read_spec


@dataclass(frozen=True)
class Options:
    """How to run: nothing here changes a run's numbers."""

    output: str | os.PathLike[str] | None = None
    workers: int | None = None
    executor: object = None
    force: bool = False
    debug: bool = False
    keep: bool = False


class Session:
    def __init__(self, spec: Spec, registry: Registry, options: Options) -> None:
        self.spec = spec
        self.registry = registry
        self._options = options
        self.folder = (
            Path("results", spec.name) if options.output is None else Path(options.output).expanduser()
        )
        self._workers = _workers(options.workers)
        self._executor = _executor(registry, options.executor)
        self.products = expand(spec.blocks, registry)
        self._is_tuned = any(method.is_tuned for product in self.products for method in product.methods)
        self._identities = Identities()
        self._provenance = Provenance(spec, self.products, self._executor, registry, self._identities)

    @classmethod
    def open(
        cls,
        spec_name: str | os.PathLike[str] | None,
        keys: Mapping[str, object],
        place_of: Callable[[str], str],
        plugins: Sequence[object],
        reference: bool | None,
        options: Options,
    ) -> Session:
        """Each of `keys` that is not None replaces that key in every block of the spec."""
        refuse_windows()
        registry = Registry.load(plugins)
        spec = Spec() if spec_name is None else read_spec(spec_name, registry)
        blocks = tuple(block.updated(keys, Path(), place_of) for block in spec.blocks)
        spec = replace(spec, blocks=blocks, reference=spec.reference if reference is None else reference)
        return cls(spec, registry, options)

    def plan(self, choose: tuning.Choose) -> Plan:
        """Writes nothing."""
        snapshot = read_if_results(self.folder)
        plan = self._plan(list(tuning.first_round(self.products)), snapshot)
        self._provenance.check(plan, snapshot, self._options.keep)
        if self._is_tuned:
            is_searched = not any(run.cell.method.search_for for run in plan.to_run)
            winners = choose(self.folder) if is_searched else {}
            last = self._plan(list(tuning.second_round(self.products, plan, winners)), snapshot)
            if not is_searched:
                last = Plan([replace(run, reason="after its search") for run in last.runs], {}, {})
            plan = plan.then(last)
        _give_notice(plan)
        return plan

    def run(self, choose: tuning.Choose) -> Plan:
        with claim(self.folder) as confirm_claim:
            snapshot = read_if_results(self.folder)
            plan = self._plan(list(tuning.first_round(self.products)), snapshot)
            self._provenance.check(plan, snapshot, self._options.keep)
            manifest = manifest_of(
                self.spec, self.products, plan, self.registry, self._identities, self.folder, self._provenance
            )
            self._carry_out(plan, snapshot, manifest, confirm_claim, self._options.force)
            if self._is_tuned:
                snapshot = read_if_results(self.folder)
                last = self._plan(
                    list(tuning.second_round(self.products, plan, choose(self.folder))), snapshot
                )
                self._carry_out(last, snapshot, manifest, confirm_claim, seeks_optima_again=False)
                plan = plan.then(last)
        return plan

    def _carry_out(
        self,
        plan: Plan,
        snapshot: Snapshot,
        manifest: Manifest,
        confirm_claim: Callable[[], object],
        seeks_optima_again: bool,
    ) -> None:
        known = {row.problem_id: row for row in snapshot.problems}
        references = {}
        if self.spec.reference:
            references = references_needed(
                plan, {} if seeks_optima_again else known, self.registry, self._identities
            )
        with parcel_folder() as parcels:
            work = prepare(plan.to_run, references, self._identities, parcels)
            if self._options.debug or not work.jobs:
                outcomes = execute.in_this_process(work.jobs)
            else:
                outcomes = execute.through(self._executor, work.jobs, self._workers)
            _give_notice(plan)
            print(plan, file=sys.stderr)
            try:
                with Writer(snapshot, manifest, confirm_claim) as writer, closing(outcomes):
                    for row in work.problems:
                        if row.problem_id not in known or row.f_star_status:
                            writer.put_problem(row)
                    if work.jobs:
                        execute.store_outcomes(outcomes, plan, references, writer)
            except KeyboardInterrupt:
                raise KeyboardInterrupt(
                    f"interrupted: the finished runs are in {self.folder}, and the same command does the rest"
                ) from None

    def _plan(self, products: Sequence[Product], snapshot: Snapshot) -> Plan:
        history = History(snapshot, self._identities, self._options.keep)
        plan = make_plan(products, self._identities, history, self._options.force)
        # The file may yet be found, so a matrix about other things does not give it up.
        tuned = {method.label for product in self.products for method in product.methods if method.is_tuned}
        asked = {(run.cell.key, run.seed) for run in plan.runs}
        if history.lost and not any(
            (row.cell, row.seed) in asked or row.method in tuned for row in history.lost
        ):
            raise snapshot.lost_traces()
        return plan


def _give_notice(plan: Plan) -> None:
    if notice := plan.notice:
        warn(notice)


def _workers(given: int | None) -> int:
    if given is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(given, int) or given < 1:
        raise InputError(f"the number of workers must be a whole number, 1 or more, not {given!r}")
    return given


def _executor(registry: Registry, given: object) -> Configured:
    with refusing("--executor" if isinstance(given, str) else "executor"):
        found = resolve(registry, kinds.EXECUTOR, registry.defaults.executor if given is None else given)
        if len(found) > 1:
            raise InputError("a matrix has one executor, so its parameters cannot be axes")
        found[0].guarded()
    return found[0]
