"""From a spec's blocks to configured parts, each built once to see that its values are in range."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sgbench._making.matrix import size
from sgbench._making.parts import kinds
from sgbench._making.parts.configured import Configured
from sgbench._making.parts.hooks import Defaults
from sgbench._making.parts.kinds import Kind
from sgbench._making.parts.problems import has_own_start, is_source
from sgbench._making.parts.registry import Registry
from sgbench._making.parts.resolve import refuse_too_many, resolve
from sgbench._making.run.contracts import cost_limits, goal_of
from sgbench._making.run.cutoff import Cutoff
from sgbench._vocabulary.errors import InputError, refusing
from sgbench._vocabulary.measures import Goal, refuse_taken_name
from sgbench._vocabulary.spec.blocks import Block, Item, Settings


@dataclass(frozen=True)
class Product:
    """Problems × methods × seeds, under one set of stopping rules. Paths are relative to `base`."""

    problems: tuple[Configured, ...]
    methods: tuple[Configured, ...]
    rules: tuple[Configured, ...]
    deterministic: frozenset[str]
    seeds: range
    settings: Settings
    base: Path
    cost_limits: dict[str, float]
    metrics: tuple[Configured, ...]
    goal: Goal
    trials: int
    added: tuple[str, ...]
    """The labels of the methods that came by --add."""
    cutoff: Cutoff | None = None
    """Where the methods are the trials of a search."""
    is_timed: bool = False
    """Whether the runs will be ranked by their seconds, which differ even for a deterministic method."""

    @property
    def parts(self) -> tuple[Configured, ...]:
        return (*self.problems, *self.methods, *self.rules, *self.metrics)

    @property
    def limits_with_cutoff(self) -> dict[str, float]:
        caps = self.cutoff.cost_limits if self.cutoff else {}
        return self.cost_limits | {
            cost: min(cap, self.cost_limits.get(cost, cap)) for cost, cap in caps.items()
        }

    @property
    def stop(self) -> str:
        return " or ".join(rule.label for rule in self.rules)

    def deterministic_on(self, problem: Configured) -> frozenset[str]:
        """No method is, where each seed has a start of its own, or where the clock ends the run."""
        return frozenset() if has_own_start(problem) or "seconds" in self.cost_limits else self.deterministic

    def runs_once(self, problem: Configured, method: Configured) -> bool:
        is_constant = method.label in self.deterministic_on(problem) and not problem.has_instances
        return is_constant and not self.is_timed

    def seeds_of(self, problem: Configured, method: Configured) -> range:
        """A deterministic method runs once on each instance."""
        return range(1) if self.runs_once(problem, method) else self.seeds


def expand(blocks: Sequence[Block], registry: Registry) -> list[Product]:
    blocks = [_with_defaults(block, registry.defaults) for block in blocks]
    refuse_too_many(sum(_count(block, registry) for block in blocks))
    products: list[Product] = []
    runs = 0
    for block in blocks:
        seeds = range(block.seed, block.seed + block.seeds)
        problems = _distinct(_resolve(registry, kinds.PROBLEM, item, seeds) for item in block.problems)
        resolved = {id(item): _resolve(registry, kinds.METHOD, item, seeds) for item in block.methods}
        methods = _distinct(resolved.values())
        added = tuple(method.label for item in block.add for method in resolved[id(item)])
        stops = [_distinct([_resolve(registry, kinds.STOPPING_RULE, item, seeds)]) for item in block.stop]
        metrics = _distinct(_resolve(registry, kinds.METRIC, item, seeds) for item in block.metrics)
        deterministic = deterministic_among(methods)
        for rules in itertools.product(*stops):
            limits = cost_limits(rule.guarded() for rule in rules)
            product = Product(
                problems,
                methods,
                rules,
                deterministic,
                seeds,
                block.settings,
                block.problems[0].base,
                limits,
                metrics,
                goal_of(rule.guarded() for rule in rules),
                block.trials,
                added,
            )
            runs += sum(len(product.seeds_of(problem, method)) for problem in problems for method in methods)
            refuse_too_many(runs)
            products.append(product)
    return products


def deterministic_among(methods: Iterable[Configured]) -> frozenset[str]:
    return frozenset(
        method.label
        for method in methods
        if all(getattr(candidate.guarded(), "deterministic", False) for candidate in method.candidates())
    )


def takes_the_data(method: Configured) -> bool:
    return method.candidates()[0].guarded().fit is not None


def _with_defaults(block: Block, defaults: Defaults) -> Block:
    def items(texts: Iterable[str]) -> tuple[Item, ...]:
        return tuple(Item(text, Path(), "the defaults") for text in texts)

    return replace(
        block,
        problems=block.problems or items(defaults.problems),
        methods=(*(block.methods or items(defaults.methods)), *block.add),
        stop=block.stop or items(defaults.stop),
    )


def _count(block: Block, registry: Registry) -> int:
    def outlines(kind: Kind, item: Item) -> list[Configured]:
        with refusing(_place_of(item)):
            return resolve(registry, kind, item.given, item.base, in_outline=True)

    problems = [problem for item in block.problems for problem in outlines(kinds.PROBLEM, item)]
    methods = []
    for item in block.methods:
        found = outlines(kinds.METHOD, item)
        with refusing(_place_of(item)):
            methods += [(method, size.runs_once(method)) for method in found]
    rules = math.prod(sum(map(size.points, outlines(kinds.STOPPING_RULE, item))) for item in block.stop)
    return rules * size.runs(problems, methods, block.seeds, block.trials)


def _place_of(item: Item) -> str:
    return f"{item.where} '{item.given}'" if isinstance(item.given, str) else item.where


def _resolve(registry: Registry, kind: Kind, item: Item, seeds: range) -> list[Configured]:
    with refusing(_place_of(item)):
        found = resolve(registry, kind, item.given, item.base)
        for configured in found:
            if any("\ud800" <= character <= "\udfff" for character in configured.label):
                raise InputError("the name is not valid UTF-8, so results could not hold it: rename it")
            if kind is kinds.METRIC:
                refuse_taken_name(configured.label, is_metric=True)
            # Building a problem may be the costly part, so it waits until a run needs it.
            if kind is not kinds.PROBLEM or is_source(configured):
                for candidate in configured.candidates():
                    candidate.at(seeds.start).guarded()
        return found


def _distinct(groups: Iterable[list[Configured]]) -> tuple[Configured, ...]:
    """Two parts that only share a label both stay, for the plan to refuse."""
    return tuple(
        {
            (part.label, *(id(p.entry.factory) for p in part.walk())): part for g in groups for part in g
        }.values()
    )
