"""Whose parts and which data a command uses, held against the records of earlier commands."""

import json
from collections.abc import Iterator, Sequence

from sgbench._making.matrix.expand import Product
from sgbench._making.matrix.identity import Identities
from sgbench._making.matrix.plan import Plan
from sgbench._making.parts.configured import Configured
from sgbench._making.parts.registry import Registry
from sgbench._store import manifest
from sgbench._store.folder import Snapshot
from sgbench._vocabulary.errors import InputError, warn
from sgbench._vocabulary.spec.blocks import BUILT_IN, BUILT_IN_PREFIX, Record, Spec
from sgbench._vocabulary.wording import in_place_of_built_in


class Provenance:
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
        """By title, for each name that could mean another part once plugins come or go."""
        self.shadowing = {entry.title: entry.origin for entry in (*used, executor.entry) if entry.shadows}
        """The same, for each of a plugin's parts and presets that is used in the place of a built-in."""
        for name in spec.presets:
            if BUILT_IN_PREFIX + name in registry.presets:
                self.shadowing[f"preset '{name}'"] = registry.presets[name][0]

    def check(self, plan: Plan, snapshot: Snapshot, keep: bool) -> None:
        """Refuses, or warns, before any run."""
        stored = Record.read(snapshot.manifest.record, manifest.NAME)
        self._refuse_other_meanings(stored)
        if keep:
            self._refuse_to_keep_unrecorded(stored, plan, snapshot)
        for record in self._records:
            self._refuse_missing_plugins(record)
            for warning in dict.fromkeys(self._changed_data(record)):
                warn(warning)
        for title, origin in self.shadowing.items():
            warn(
                f"{in_place_of_built_in(title, origin)}. For that one, put {BUILT_IN_PREFIX} before the name"
            )

    def _changed_hands(self, record: Record) -> Iterator[tuple[str, str, str]]:
        """Each title that has gone from a built-in to a plugin or back, with its origins then and now."""
        for title, now in self.origins.items():
            then = record.origins.get(title, now)
            if (then == BUILT_IN) != (now == BUILT_IN):
                yield title, then, now

    def _refuse_other_meanings(self, stored: Record) -> None:
        """Within a folder a name means one part, or its labels and its matrix.toml would mislead."""
        for title, then, now in self._changed_hands(stored):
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
        digests = {name: ground.digest for cell in cells for name, ground in cell.basis.grounds.items()}
        for sources in map(json.loads, {row.sources for row in snapshot.rows()}):
            for name in unrecorded.keys() & sources.keys() & digests.keys():
                if sources[name] != digests[name]:
                    raise InputError(
                        f"the stored runs of the {unrecorded[name]} may be those of sgbench's own, so they "
                        "cannot be kept: choose another folder, or leave out --keep to replace them"
                    )

    def _refuse_missing_plugins(self, record: Record) -> None:
        for title, then, now in self._changed_hands(record):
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
