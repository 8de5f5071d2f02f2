"""One `sgbench matrix` command, from its spec to its stored runs.

A session expands the spec into products of problems × methods × seeds, locks the results folder, and compares
what is asked for with what is stored. It then has a `Scheduler` carry out the rest.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.spec.blocks import Spec
from sgbench._definitions.spec.declarations import Declarations, ReportSettings
from sgbench._definitions.spec.files import read_spec
from sgbench._execution.jobs.machine import refuse_windows
from sgbench._execution.jobs.problem_file import problem_folder
from sgbench._execution.matrix import execute
from sgbench._execution.matrix.expand import expand, takes_the_data
from sgbench._execution.matrix.history import History
from sgbench._execution.matrix.identity import Identities
from sgbench._execution.matrix.lock import locked
from sgbench._execution.matrix.plan import Plan, make_plan
from sgbench._execution.matrix.prepare import Workload
from sgbench._execution.matrix.provenance import Provenance, manifest_of
from sgbench._execution.matrix.reference import references_needed
from sgbench._execution.matrix.rounds import Rounds
from sgbench._execution.matrix.scheduler import Scheduler
from sgbench._execution.matrix.tuning import Scorer
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve
from sgbench._store.folder import read_if_results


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
    """A spec that has been checked and expanded. `plan` is the dry run, and `run` the real one."""

    def __init__(self, spec: Spec, registry: Registry, options: Options) -> None:
        self.registry = registry
        self._options = options
        if options.output is None:
            self.folder = Path("results", spec.name)
        else:
            self.folder = Path(options.output).expanduser()
        self._workers = _workers(options.workers)
        self._executor = _executor(registry, options.executor)
        products = expand(spec.blocks, registry)
        implied = ReportSettings(
            focus=tuple(dict.fromkeys(label for product in products for label in product.added)),
            timed=any(takes_the_data(method) for product in products for method in product.methods),
        )
        self.spec = replace(spec, declared=spec.declared.then(Declarations(implied)))
        is_timed = self.spec.declared.settings.cost == "seconds"
        self.products = [replace(product, is_timed=is_timed) for product in products]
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
        """A session of a spec's file or a preset's name, or of the defaults.

        Each of `keys` that is not None replaces that key in every block of the spec. `place_of` names a key
        in a message, as by its flag.
        """
        refuse_windows()
        registry = Registry.load(plugins)
        spec = Spec() if spec_name is None else read_spec(spec_name, registry)
        blocks = tuple(block.updated(keys, Path(), place_of) for block in spec.blocks)
        spec = replace(spec, blocks=blocks, reference=spec.reference if reference is None else reference)
        return cls(spec, registry, options)

    def plan(self, scorer: Scorer) -> Plan:
        """What `run` would do. It refuses the same bad input, and writes nothing."""
        with ExitStack() as stack:
            return self._proceed(scorer, stack, None)

    def run(self, scorer: Scorer) -> Plan:
        """Compute and store the runs that the folder lacks. `scorer` scores tuning trials."""
        try:
            with locked(self.folder) as confirm_lock, ExitStack() as stack:
                return self._proceed(scorer, stack, confirm_lock)
        except KeyboardInterrupt:
            if not (self.folder / "runs.parquet").exists():
                raise
            raise KeyboardInterrupt(
                f"interrupted: the finished runs are in {self.folder}. Run the same command again to finish"
            ) from None

    def _proceed(self, scorer: Scorer, stack: ExitStack, confirm_lock: Callable[[], object] | None) -> Plan:
        """`confirm_lock` raises if the folder's lock is lost. Without it, this is a dry run."""
        spec, options, identities = self.spec, self._options, self._identities
        snapshot = read_if_results(self.folder)
        history = History(snapshot, identities, options.keep)
        scheduler = Scheduler(self.products, partial(make_plan, identities, history, options.force))
        # A lost trace file may yet be restored, so only a command that asks for its runs replaces them.
        if history.lost and not any(map(scheduler.notices.is_asked, history.lost)):
            raise snapshot.lost_traces()
        self._provenance.check(scheduler.untuned, snapshot, options.keep)

        references = {}
        if spec.reference:
            stored = {} if options.force else {row.problem_id: row for row in snapshot.problems}
            references = references_needed(
                scheduler.untuned, self.products, stored, self.registry, identities
            )
        workload = Workload(identities, stack.enter_context(problem_folder()) if confirm_lock else None)
        scheduler.load(workload, references)

        rounds = None
        if confirm_lock:
            manifest = manifest_of(
                spec,
                self.products,
                scheduler.untuned,
                self.registry,
                identities,
                self.folder,
                self._provenance,
            )
            start: execute.Start = execute.in_this_process
            if not options.debug:
                start = stack.enter_context(execute.workers_of(self._executor, self._workers))
            workers = 1 if options.debug else self._workers
            rounds = Rounds(stack, start, workers, workload, identities, snapshot, manifest, confirm_lock)
        settings = snapshot.manifest.declared.then(spec.declared).settings
        return scheduler.follow(workload, references, settings, partial(scorer, self.folder), rounds)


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
            raise InputError("a matrix has one executor, so its parameters cannot have lists of values")
        found[0].guarded()
    return found[0]
