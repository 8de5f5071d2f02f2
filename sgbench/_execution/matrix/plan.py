"""Lists the runs that a spec asks for, and says of each whether it is reused or must be computed, and why."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

from sgbench._definitions import status
from sgbench._definitions.errors import InputError
from sgbench._definitions.spec.blocks import Settings
from sgbench._definitions.wording import counted
from sgbench._execution.code.modules import release_digest
from sgbench._execution.jobs.machine import versions
from sgbench._execution.matrix.expand import Product
from sgbench._execution.matrix.history import Difference, History, RunInputs
from sgbench._execution.matrix.identity import Change, Dependency, Identities, digest_of
from sgbench._execution.parts.configured import Configured
from sgbench._store.schema import RunRow, instance_id

_FORCED = Difference(Change.MEANING, "forced")


@dataclass(frozen=True, eq=False)
class ProblemFamily:
    """A problem with all its instances, under the id and the label that the results folder knows it by.

    It has one instance, unless a parameter is `each`: then every seed has its own.
    """

    family_id: str
    label: str
    problem: Configured


@dataclass(frozen=True, slots=True)
class Instance:
    """One instance of a problem. `seed` is None where the problem has no other."""

    problem_id: str
    family: ProblemFamily
    seed: int | None


@dataclass(frozen=True, eq=False)
class MatrixCell:
    """One method on one problem under one set of stopping rules: the runs that differ only in their seed."""

    config_id: str
    """The hash of all that its runs depend on."""
    lineage: str
    """Shared with stored runs that may stand beside the new ones, though their `config_id` differs."""
    family: ProblemFamily
    method: Configured
    product: Product
    inputs: RunInputs
    metrics: dict[str, object]
    """By name: each one's digest, and which way is better."""

    @cached_property
    def columns(self) -> dict[str, object]:
        """What all of its runs have in common in runs.parquet."""
        return {
            "problem": self.family.label,
            "method": self.method.label,
            "stop": self.product.stop,
            "deterministic": self.method.label in self.product.deterministic_on(self.family.problem),
            "parameters": json.dumps(self.inputs.parameters),
            "sources": json.dumps(
                {name: dependency.digest for name, dependency in self.inputs.dependencies.items()}
            ),
            **asdict(self.product.settings),
            "cost_limits": json.dumps(self.product.limits_with_cutoff),
            "config_id": self.config_id,
            "lineage": self.lineage,
            "metrics": json.dumps(self.metrics),
            "search_for": self.method.search_for,
            "release": f"{versions(frozenset()).get('sgbench', '')}+{release_digest()[:8]}",
        }

    @cached_property
    def key(self) -> tuple[str, str, str]:
        return self.family.label, self.method.label, self.product.stop


@dataclass(frozen=True, slots=True)
class PlannedRun:
    run_id: str
    cell: MatrixCell
    instance: Instance
    seed: int
    reason: str | None
    """Why it must be computed; None where it is reused."""


@dataclass(frozen=True)
class Plan:
    """Runs, with the problems that they need and the stored runs that they replace."""

    runs: list[PlannedRun] = field(default_factory=list)
    families: dict[Configured, ProblemFamily] = field(default_factory=dict)
    instances: dict[tuple[str, int | None], Instance] = field(default_factory=dict)
    """By the id of the family, and the seed."""
    replaced: dict[RunRow, Difference] = field(default_factory=dict)
    """The stored runs that it replaces, and why."""

    @classmethod
    def joined(cls, plans: Iterable["Plan"]) -> "Plan":
        """Several plans as one. Of a run that several ask for, the last one decides."""
        whole, runs = cls(), {}
        for plan in plans:
            runs.update({run.run_id: run for run in plan.runs})
            whole.families.update(plan.families)
            whole.instances.update(plan.instances)
            whole.replaced.update(plan.replaced)
        whole.runs.extend(runs.values())
        return whole

    @cached_property
    def to_run(self) -> list[PlannedRun]:
        return [run for run in self.runs if run.reason]

    def __str__(self) -> str:
        total, to_run = len(self.runs), len(self.to_run)
        reasons = tally(run.reason for run in self.to_run)
        return f"{counted(total, 'run')}: {total - to_run} reused, {to_run} to compute{reasons}"


def tally(reasons: Iterable[str | None]) -> str:
    """The reasons with their counts, as in " (3: new; 1: failed before)"."""
    text = "; ".join(f"{count}: {reason}" for reason, count in Counter(reasons).items())
    return f" ({text})" if text else ""


def make_plan(identities: Identities, history: History, force: bool, products: Sequence[Product]) -> Plan:
    """The plan for these products. With `force`, no stored run is reused."""
    meanings: dict[tuple[str, str], str] = {}
    families: dict[Configured, ProblemFamily] = {}
    instances: dict[tuple[str, int | None], Instance] = {}
    runs: dict[str, PlannedRun] = {}
    outdated: dict[RunRow, Difference] = {}
    for product in products:
        metrics = {metric.label: _described(metric, identities) for metric in product.metrics}
        _refuse_shared_labels(product, identities, meanings)
        for problem in product.problems:
            family = _family(problem, identities, history, meanings)
            families[problem] = family
            by_seed = _instances(family, product.seeds, identities, history)
            instances |= {(family.family_id, seed): instance for seed, instance in by_seed.items()}
            for method in product.methods:
                cell = _cell(family, method, product, metrics, identities, history)
                for seed in product.seeds_of(problem, method):
                    instance = by_seed[seed if problem.has_instances else None]
                    run_id = digest_of(cell.config_id, instance.problem_id if problem.has_instances else seed)
                    reason: str | None = "forced" if force else "new"
                    if row := history.stored(cell.key, seed):
                        outdated[row] = _FORCED if force else _difference(row, cell, history)
                        reason = outdated[row].reason or None
                    # Where blocks ask for one run under different limits, the later one decides.
                    runs[run_id] = PlannedRun(run_id, cell, instance, seed, reason)
    replaced = history.outdated | {row: why for row, why in outdated.items() if why.change}
    return Plan(list(runs.values()), families, instances, replaced)


def _refuse_shared_labels(
    product: Product, identities: Identities, meanings: dict[tuple[str, str], str]
) -> None:
    """`meanings` gathers the hash that each kind and label stands for."""
    for part in product.parts:
        kind = part.entry.kind
        digest = identities.of(part, product.seeds.start).digest
        if part.called:
            continue  # a tuned method is another one on each problem
        if meanings.setdefault((kind.name, part.label), digest) != digest:
            raise InputError(f"two different {kind.noun}s would both be called '{part.label}': rename one")


def _family(
    problem: Configured, identities: Identities, history: History, meanings: dict[tuple[str, str], str]
) -> ProblemFamily:
    digest = identities.of(problem).digest
    # One file reached by two paths is one problem, unless the old path now leads elsewhere.
    label = history.labels.setdefault(digest, problem.label)
    if meanings.setdefault((problem.entry.kind.name, label), digest) != digest:
        raise InputError(
            f"this folder knows the data of '{problem.label}' as '{label}', "
            "which is now another problem: choose another folder"
        )
    return ProblemFamily(history.family_id(label, problem), label, problem)


def _instances(
    family: ProblemFamily, seeds: range, identities: Identities, history: History
) -> dict[int | None, Instance]:
    """The problem's instances by seed, or its only one under None."""
    if not family.problem.has_instances:
        return {None: Instance(family.family_id, family, None)}
    ids = {
        seed: instance_id(family.family_id, identities.of_instance(family.problem, seed)) for seed in seeds
    }
    history.note_instances(family.label, ids)
    return {seed: Instance(problem_id, family, seed) for seed, problem_id in ids.items()}


def _described(metric: Configured, identities: Identities) -> object:
    """What the column `metrics` stores of a metric. An upgrade of sgbench does not change its hash."""
    dependencies = identities.of(metric).dependencies.values()
    digest = digest_of(
        metric.flat(""),
        [dependency.digest for dependency in dependencies if dependency.change > Change.UPGRADE],
    )
    return {"digest": digest, "higher_is_better": bool(getattr(metric.guarded(), "higher_is_better", False))}


def _cell(
    family: ProblemFamily,
    method: Configured,
    product: Product,
    metrics: dict[str, object],
    identities: Identities,
    history: History,
) -> MatrixCell:
    parts = {"problem": family.problem, "method": method}
    parts |= {f"stop.{rule.entry.name}": rule for rule in product.rules}
    found = [identities.of(part) for part in (family.problem, method, *product.rules)]
    host = dict(identities.host)
    if product.cutoff and product.cutoff.error:
        host["the target of its search"] = Dependency(digest_of(product.cutoff.error), Change.MEANING)
    inputs = RunInputs(parts, host | {name: g for one in found for name, g in one.dependencies.items()})
    config_id = digest_of(family.family_id, [one.digest for one in found], host)
    lineage = history.lineage((family.label, method.label, product.stop), config_id, inputs)
    return MatrixCell(config_id, lineage, family, method, product, inputs, metrics)


def _difference(row: RunRow, cell: MatrixCell, history: History) -> Difference:
    """What keeps the stored run from being reused, if anything."""
    difference = history.difference(row, cell.config_id, cell.inputs)
    if difference.change is Change.MEANING or row in history.outdated:
        return difference
    reason = _shortcoming(row, cell)
    return Difference(Change.MEANING, reason) if reason else difference


def _shortcoming(row: RunRow, cell: MatrixCell) -> str | None:
    """Why a run that has the right code, data and parameters must still be computed again."""
    settings = cell.product.settings
    # That a setting diverges is what a search sets out to learn.
    failures = (status.ERROR,) if row.search_for else status.FAILURES
    if row.status in failures:
        return "failed before"
    if not _ends_alike(row, settings):
        return "a limit changed"
    if row.search_for and _was_cut_off_sooner(row, cell.product):
        return "a tuning trial was stopped too early"
    if settings.diagnostics and not row.diagnostics:
        return "diagnostics are asked for"
    stored = json.loads(row.metrics or "{}") if cell.metrics else {}
    if any(stored.get(name) != metric for name, metric in cell.metrics.items()):
        return "a metric is new or changed"
    return None


def _was_cut_off_sooner(row: RunRow, product: Product) -> bool:
    wanted, stored = product.limits_with_cutoff, json.loads(row.cost_limits or "{}")
    is_shorter = any(limit < wanted.get(cost, math.inf) for cost, limit in stored.items())
    return is_shorter and row.status == status.BUDGET


def _ends_alike(row: RunRow, settings: Settings) -> bool:
    """Whether the stored run would end where it did under these limits too."""
    if row.status == status.MAX_ITER and row.it != settings.max_iter:
        return False
    if row.status == status.TIME_LIMIT and row.time_limit != settings.time_limit:
        return False
    in_time = settings.time_limit >= row.time_limit or row.seconds < settings.time_limit
    return row.it <= settings.max_iter and in_time
