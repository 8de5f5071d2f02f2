"""What matrix.toml says of one command: its spec in full, and what it ran with."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from sgbench._making.jobs.job import distributions
from sgbench._making.jobs.machine import machine, versions
from sgbench._making.matrix.expand import Product
from sgbench._making.matrix.identity import Identities
from sgbench._making.matrix.plan import Plan
from sgbench._making.matrix.provenance import Provenance
from sgbench._making.parts.configured import Configured
from sgbench._making.parts.registry import Registry
from sgbench._store.manifest import GOALS, SHADOWING, Asked, Manifest
from sgbench._vocabulary.grammar import unparse
from sgbench._vocabulary.spec.blocks import Spec


def manifest_of(
    spec: Spec,
    products: Sequence[Product],
    plan: Plan,
    registry: Registry,
    identities: Identities,
    folder: Path,
    provenance: Provenance,
) -> Manifest:
    keys = {
        "name": spec.name,
        **({"title": spec.title} if spec.title else {}),
        "plugins": [_relative(path, folder) for path in registry.files],
        "reference": spec.reference,
        "block": [_block(product, folder) for product in products],
    }
    plugins = distributions(identities.modules.sources)
    record = {
        "versions": versions(plugins),
        "machine": machine(),
        "data": identities.data,
        "origins": provenance.origins,
        GOALS: {
            product.stop: {key: value for key, value in asdict(product.goal).items() if value is not None}
            for product in products
        },
        **({SHADOWING: provenance.shadowing} if provenance.shadowing else {}),
    }
    return Manifest(keys, spec.declared, record, tuple(asked for p in products for asked in _asked(p, plan)))


def _block(product: Product, folder: Path) -> dict[str, object]:
    names_files = any(part.files() for part in product.parts)
    return {
        "problems": list(map(_spelt, product.problems)),
        "methods": list(map(_spelt, product.methods)),
        "stop": [unparse(rule.in_full) for rule in product.rules],
        **({"metrics": [unparse(metric.in_full) for metric in product.metrics]} if product.metrics else {}),
        "seed": product.seeds.start,
        "seeds": len(product.seeds),
        **({"trials": product.trials} if any(method.is_tuned for method in product.methods) else {}),
        **asdict(product.settings),
        **({"base": _relative(product.base, folder)} if names_files else {}),
    }


def _spelt(part: Configured) -> object:
    """With the label that `sgbench.named` gave it, so that a repeat has that too."""
    return {"named": part.label, "part": unparse(part.in_full)} if part.alias else unparse(part.in_full)


def _asked(product: Product, plan: Plan) -> Iterator[Asked]:
    methods, seeds = tuple(method.label for method in product.methods), product.seeds

    def run_once(problem: Configured) -> tuple[str, ...]:
        return tuple(sorted(method.label for method in product.methods if product.runs_once(problem, method)))

    for once, problems in groupby(product.problems, run_once):
        labels = tuple(plan.subjects[problem].label for problem in problems)
        yield Asked(labels, methods, product.stop, seeds.start, len(seeds), once)


def _relative(path: Path, folder: Path) -> str:
    return os.path.relpath(path.resolve(), folder.resolve())
