"""Records in matrix.toml what a command ran with, and compares that with the records of earlier commands.

A plugin may take the name of one of sgbench's built-in parts, and a data file may be edited. Either would let
one label stand for two things, so the command refuses or warns before any run.
"""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.grammar import unparse
from sgbench._definitions.spec.blocks import BUILT_IN, BUILT_IN_PREFIX, Record, Spec
from sgbench._definitions.wording import in_place_of_built_in
from sgbench._execution.jobs.job import distributions
from sgbench._execution.jobs.machine import machine, versions
from sgbench._execution.matrix.expand import Product
from sgbench._execution.matrix.identity import Identities
from sgbench._execution.matrix.plan import Plan
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.registry import Registry
from sgbench._store import manifest
from sgbench._store.folder import Snapshot
from sgbench._store.manifest import GOALS, SHADOWING, Asked, Manifest


class Provenance:
    """Which plugin each part of a command comes from. Parts go by titles, such as "sampler 'nested'"."""

    def __init__(
        self,
        spec: Spec,
        products: Sequence[Product],
        executor: Configured,
        registry: Registry,
        identities: Identities,
    ) -> None:
        self._records, self._identities = spec.records, identities
        used = {
            id(part.entry): part.entry
            for product in products
            for whole in product.parts
            for candidate in (whole.candidates() if whole.is_tuned else [whole])
            for part in candidate.walk()
        }.values()
        self.origins = {
            entry.title: entry.origin
            for entry in used
            if entry in registry.entries(entry.kind) and not entry.name.startswith(BUILT_IN_PREFIX)
        }
        """The plugin behind each title that could mean another part once plugins come or go."""
        self.shadowing = {entry.title: entry.origin for entry in (*used, executor.entry) if entry.shadows}
        """The same, for each of a plugin's parts and presets that is used in the place of a built-in."""
        for name in spec.presets:
            if BUILT_IN_PREFIX + name in registry.presets:
                self.shadowing[f"preset '{name}'"] = registry.presets[name][0]

    def check(self, plan: Plan, snapshot: Snapshot, keep: bool) -> None:
        """Refuse or warn where the folder, or a spec that is repeated, recorded other parts or other data."""
        stored = Record.read(snapshot.manifest.record, manifest.NAME)
        self._refuse_other_meanings(stored)
        if keep:
            self._refuse_to_keep_unrecorded(stored, plan, snapshot)
        for record in self._records:
            self._refuse_missing_plugins(record)
            for warning in dict.fromkeys(self._changed_data(record)):
                warn(warning)
        for title, origin in self.shadowing.items():
            hint = f"For sgbench's own, put {BUILT_IN_PREFIX} before the name"
            warn(f"{in_place_of_built_in(title, origin)}. {hint}")

    def _changed_origins(self, record: Record) -> list[tuple[str, str, str]]:
        """Each title that has gone from a built-in to a plugin or back, with its origins then and now."""
        changed = []
        for title, now in self.origins.items():
            then = record.origins.get(title, now)
            if (then == BUILT_IN) != (now == BUILT_IN):
                changed.append((title, then, now))
        return changed

    def _refuse_other_meanings(self, stored: Record) -> None:
        """Within a folder a name means one part, or its labels and its matrix.toml would mislead."""
        changed = self._changed_origins(stored)
        if changed:
            title, then, now = changed[0]
            remedy = f"put {BUILT_IN_PREFIX} before the name" if then == BUILT_IN else f"load {then}"
            raise InputError(
                f"in this results folder the {title} is the one from {then}, and in this command it is the "
                f"one from {now}: choose another folder, or {remedy}"
            )

    def _refuse_to_keep_unrecorded(self, stored: Record, plan: Plan, snapshot: Snapshot) -> None:
        """Where a folder has no record of a part's origin, an edit cannot be told from another part."""
        unrecorded = {
            f"the source of {title}": title for title in self.shadowing.keys() - stored.origins.keys()
        }
        if not unrecorded:
            return
        cells = {run.cell for run in plan.runs}
        digests = {
            name: dependency.digest for cell in cells for name, dependency in cell.inputs.dependencies.items()
        }
        for sources in map(json.loads, {row.sources for row in snapshot.rows()}):
            for name in unrecorded.keys() & sources.keys() & digests.keys():
                if sources[name] != digests[name]:
                    raise InputError(
                        f"the stored runs of the {unrecorded[name]} may be those of sgbench's own, so they "
                        "cannot be kept: choose another folder, or leave out --keep to replace them"
                    )

    def _refuse_missing_plugins(self, record: Record) -> None:
        for title, then, now in self._changed_origins(record):
            if now == BUILT_IN:
                raise InputError(
                    f"{record.where} ran with the {title} from {then}, which is not loaded. Install or load "
                    "it, since sgbench's own of that name is another one"
                )

    def _changed_data(self, record: Record) -> Iterator[str]:
        recorded = {label.replace(BUILT_IN_PREFIX, ""): files for label, files in record.data.items()}
        for label, files in self._identities.data.items():
            before = recorded.get(label.replace(BUILT_IN_PREFIX, ""), {})
            for name, digest in files.items():
                if before.get(name, digest) != digest:
                    yield (
                        f"'{name}' has changed since {record.where} recorded it, so these runs are on other "
                        "data and will not repeat its results"
                    )


def manifest_of(
    spec: Spec,
    products: Sequence[Product],
    plan: Plan,
    registry: Registry,
    identities: Identities,
    folder: Path,
    provenance: Provenance,
) -> Manifest:
    """What matrix.toml says of one command: its spec in full, and what it ran with."""
    keys: dict[str, object] = {"name": spec.name}
    if spec.title:
        keys["title"] = spec.title
    keys |= {
        "plugins": [_relative(path, folder) for path in registry.files],
        "reference": spec.reference,
        "block": [_block(product, folder) for product in products],
    }
    plugins = distributions(identities.modules.sources)
    record: dict[str, object] = {
        "versions": versions(plugins),
        "machine": machine(),
        "data": identities.data,
        "origins": provenance.origins,
        GOALS: {
            product.stop: {key: value for key, value in asdict(product.goal).items() if value is not None}
            for product in products
        },
    }
    if provenance.shadowing:
        record[SHADOWING] = provenance.shadowing
    return Manifest(keys, spec.declared, record, tuple(asked for p in products for asked in _asked(p, plan)))


def _block(product: Product, folder: Path) -> dict[str, object]:
    """The block of a spec that repeats the product."""
    block: dict[str, object] = {
        "problems": list(map(_in_spec, product.problems)),
        "methods": list(map(_in_spec, product.methods)),
        "stop": [unparse(rule.in_full) for rule in product.rules],
    }
    if product.metrics:
        block["metrics"] = [unparse(metric.in_full) for metric in product.metrics]
    block["seed"] = product.seeds.start
    block["seeds"] = len(product.seeds)
    if any(method.is_tuned for method in product.methods):
        block["trials"] = product.trials
    block |= asdict(product.settings)
    if any(part.files() for part in product.parts):
        block["base"] = _relative(product.base, folder)
    return block


def _in_spec(part: Configured) -> object:
    """The part as a spec has it, with any label that `sgbench.named` gave it."""
    return {"named": part.label, "part": unparse(part.in_full)} if part.alias else unparse(part.in_full)


def _asked(product: Product, plan: Plan) -> Iterator[Asked]:
    methods, seeds = tuple(method.label for method in product.methods), product.seeds

    def run_once(problem: Configured) -> tuple[str, ...]:
        return tuple(sorted(method.label for method in product.methods if product.runs_once(problem, method)))

    for once, problems in groupby(product.problems, run_once):
        labels = tuple(plan.families[problem].label for problem in problems)
        yield Asked(labels, methods, product.stop, seeds.start, len(seeds), once)


def _relative(path: Path, folder: Path) -> str:
    return os.path.relpath(path.resolve(), folder.resolve())
