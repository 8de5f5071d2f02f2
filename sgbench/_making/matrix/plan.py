"""The runs that a spec asks for, and which of them the results folder already has."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

from sgbench._making.code.modules import release_digest
from sgbench._making.jobs.machine import versions
from sgbench._making.matrix.changes import Basis, Change, Difference, Ground
from sgbench._making.matrix.expand import Product
from sgbench._making.matrix.files import digest_of
from sgbench._making.matrix.history import History
from sgbench._making.matrix.identity import Identities
from sgbench._making.parts.configured import Configured
from sgbench._store.schema import RunRow, instance_id
from sgbench._vocabulary import status
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.spec.blocks import Settings
from sgbench._vocabulary.wording import counted

_FORCED = Difference(Change.MEANING, "forced")


@dataclass(frozen=True, eq=False)
class Subject:
    """A problem, under the label that the folder knows it by."""

    family_id: str
    label: str
    problem: Configured


@dataclass(frozen=True, slots=True)
class Instance:
    """`seed` is None where the problem has no other instance."""

    problem_id: str
    subject: Subject
    seed: int | None


@dataclass(frozen=True, eq=False)
class Cell:
    """One method on one problem under one set of stopping rules."""

    config_id: str
    lineage: str
    subject: Subject
    method: Configured
    product: Product
    basis: Basis
    metrics: dict[str, object]
    """By name: each one's digest, and which way is better."""

    @cached_property
    def columns(self) -> dict[str, object]:
        """What all of its runs have in common in runs.parquet."""
        return {
            "problem": self.subject.label,
            "method": self.method.label,
            "stop": self.product.stop,
            "deterministic": self.method.label in self.product.deterministic_on(self.subject.problem),
            "parameters": json.dumps(self.basis.parameters),
            "sources": json.dumps({name: ground.digest for name, ground in self.basis.grounds.items()}),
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
        return self.subject.label, self.method.label, self.product.stop


@dataclass(frozen=True, slots=True)
class PlannedRun:
    run_id: str
    cell: Cell
    instance: Instance
    seed: int
    reason: str | None
    """Why it must be computed; None where it is reused."""


@dataclass(frozen=True)
class Plan:
    runs: list[PlannedRun] = field(default_factory=list)
    subjects: dict[Configured, Subject] = field(default_factory=dict)
    instances: dict[tuple[str, int | None], Instance] = field(default_factory=dict)
    """By the id of the family, and the seed."""
    replaced: dict[RunRow, Difference] = field(default_factory=dict)
    """The stored runs that it takes out, and why."""

    @classmethod
    def joined(cls, plans: Iterable["Plan"]) -> "Plan":
        """Of a run that several ask for, the last one decides."""
        whole, runs = cls(), {}
        for plan in plans:
            runs.update({run.run_id: run for run in plan.runs})
            whole.subjects.update(plan.subjects)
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
    text = "; ".join(f"{count}: {reason}" for reason, count in Counter(reasons).items())
    return f" ({text})" if text else ""


def make_plan(identities: Identities, history: History, force: bool, products: Sequence[Product]) -> Plan:
    outdated: dict[RunRow, Difference] = {}
    instances: dict[tuple[str, int | None], Instance] = {}
    meanings: dict[tuple[str, str], str] = {}
    subjects: dict[Configured, Subject] = {}
    runs: dict[str, PlannedRun] = {}
    for product in products:
        metrics = {metric.label: _described(metric, identities) for metric in product.metrics}
        for part in (*product.problems, *product.methods, *product.rules, *product.metrics):
            digest = identities.of(part, product.seeds.start).digest
            # A tuned method is another one on each problem.
            if not part.called and meanings.setdefault((part.entry.kind.name, part.label), digest) != digest:
                raise InputError(
                    f"two different {part.entry.kind.noun}s would both be called '{part.label}': rename one"
                )
        for problem in product.problems:
            digest = identities.of(problem).digest
            # One file reached by two paths is one problem, unless the old path now leads elsewhere.
            label = history.labels.setdefault(digest, problem.label)
            if meanings.setdefault((problem.entry.kind.name, label), digest) != digest:
                raise InputError(
                    f"this folder knows the data of '{problem.label}' as '{label}', "
                    "which is now another problem: choose another folder"
                )
            family_id = history.family_id(label, problem)
            subject = subjects[problem] = Subject(family_id, label, problem)
            only = Instance(family_id, subject, None)
            own = {
                seed: Instance(instance_id(family_id, identities.of_instance(problem, seed)), subject, seed)
                for seed in (product.seeds if problem.has_instances else ())
            }
            history.note_instances(label, {seed: one.problem_id for seed, one in own.items()})
            instances |= {(family_id, one.seed): one for one in own.values() or [only]}
            for method in product.methods:
                cell = _cell(subject, method, product, metrics, identities, history)
                for seed in product.seeds_of(problem, method):
                    instance = own.get(seed, only)
                    run_id = digest_of(cell.config_id, seed if instance is only else instance.problem_id)
                    reason: str | None = "forced" if force else "new"
                    if row := history.stored(cell.key, seed):
                        outdated[row] = _FORCED if force else _difference(row, cell, history)
                        reason = outdated[row].reason or None
                    # Where blocks ask for one run under different limits, the later one decides.
                    runs[run_id] = PlannedRun(run_id, cell, instance, seed, reason)
    replaced = history.leaving | {row: why for row, why in outdated.items() if why.change}
    return Plan(list(runs.values()), subjects, instances, replaced)


def _described(metric: Configured, identities: Identities) -> object:
    grounds = identities.of(metric).grounds.values()
    digest = digest_of(
        metric.flat(""), [ground.digest for ground in grounds if ground.change > Change.UPGRADE]
    )
    return {"digest": digest, "higher_is_better": bool(getattr(metric.guarded(), "higher_is_better", False))}


def _cell(
    subject: Subject,
    method: Configured,
    product: Product,
    metrics: dict[str, object],
    identities: Identities,
    history: History,
) -> Cell:
    parts = {"problem": subject.problem, "method": method}
    parts |= {f"stop.{rule.entry.name}": rule for rule in product.rules}
    found = [identities.of(part) for part in (subject.problem, method, *product.rules)]
    host = dict(identities.host)
    if product.cutoff and product.cutoff.error:
        host["the target of its search"] = Ground(digest_of(product.cutoff.error), Change.MEANING)
    basis = Basis(parts, host | {name: g for one in found for name, g in one.grounds.items()})
    config_id = digest_of(subject.family_id, [one.digest for one in found], host)
    lineage = history.lineage((subject.label, method.label, product.stop), config_id, basis)
    return Cell(config_id, lineage, subject, method, product, basis, metrics)


def _difference(row: RunRow, cell: Cell, history: History) -> Difference:
    difference, settings = history.difference(row, cell.config_id, cell.basis), cell.product.settings
    if difference.change is Change.MEANING or row in history.leaving:
        return difference
    stored = json.loads(row.metrics or "{}") if cell.metrics else {}
    faults = {
        # That a setting diverges is what a search sets out to learn.
        "failed before": row.status in ((status.ERROR,) if row.search_for else status.FAILURES),
        "a limit changed": not _ends_alike(row, settings),
        "its search needs more of it": bool(row.search_for) and _was_cut_off_sooner(row, cell.product),
        "diagnostics are asked for": settings.diagnostics and not row.diagnostics,
        "a metric is new or changed": any(stored.get(name) != one for name, one in cell.metrics.items()),
    }
    return next((Difference(Change.MEANING, reason) for reason, holds in faults.items() if holds), difference)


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
