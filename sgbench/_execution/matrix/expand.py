"""Expands the blocks of a spec into products of problems × methods × seeds.

A block is what the user wrote, as text with lists of values. The runs are counted first, so that a grid which
is far too large is refused at once. Then each part is built once, to see that its values are in range.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.measures import Goal, refuse_taken_name
from sgbench._definitions.spec.blocks import Block, Item, Settings
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Choice, Configured, choices_in
from sgbench._execution.parts.hooks import Defaults
from sgbench._execution.parts.kinds import Kind
from sgbench._execution.parts.problems import has_own_start, is_source
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import Axis, refuse_too_many, resolve
from sgbench._execution.run.contracts import cost_limits, goal_of
from sgbench._execution.run.cutoff import Cutoff


@dataclass(frozen=True)
class Product:
    """Problems × methods × seeds, under one set of stopping rules. Paths are relative to `base`."""

    problems: tuple[Configured, ...]
    methods: tuple[Configured, ...]
    rules: tuple[Configured, ...]
    deterministic: frozenset[str]
    """The labels of the methods that draw nothing at random."""
    seeds: range
    settings: Settings
    base: Path
    cost_limits: dict[str, float]
    """The budgets of the stopping rules, by cost."""
    metrics: tuple[Configured, ...]
    goal: Goal
    trials: int
    """How many settings a tuning search may try."""
    added: tuple[str, ...]
    """The labels of the methods that came by --add."""
    cutoff: Cutoff | None = None
    """If the methods are the trials of a tuning search: where they may stop early."""
    is_timed: bool = False
    """Whether the runs will be ranked by their seconds, which differ even for a deterministic method."""

    @property
    def parts(self) -> tuple[Configured, ...]:
        return (*self.problems, *self.methods, *self.rules, *self.metrics)

    @property
    def limits_with_cutoff(self) -> dict[str, float]:
        """For each cost, the lower of the rules' budget and the search's cap."""
        limits = dict(self.cost_limits)
        if self.cutoff:
            for cost, cap in self.cutoff.cost_limits.items():
                limits[cost] = min(cap, limits.get(cost, cap))
        return limits

    @property
    def stop(self) -> str:
        """The label of the stopping rules."""
        return " or ".join(rule.label for rule in self.rules)

    def deterministic_on(self, problem: Configured) -> frozenset[str]:
        """The methods that no seed affects: none if the start is random, or if the clock ends the run."""
        return frozenset() if has_own_start(problem) or "seconds" in self.cost_limits else self.deterministic

    def runs_once(self, problem: Configured, method: Configured) -> bool:
        is_constant = method.label in self.deterministic_on(problem) and not problem.has_instances
        return is_constant and not self.is_timed

    def seeds_of(self, problem: Configured, method: Configured) -> range:
        """A deterministic method runs once on each instance."""
        return range(1) if self.runs_once(problem, method) else self.seeds


def expand(blocks: Sequence[Block], registry: Registry) -> list[Product]:
    """One product for each block and each combination of its stopping rules' values."""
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
            product = Product(
                problems=problems,
                methods=methods,
                rules=rules,
                deterministic=deterministic,
                seeds=seeds,
                settings=block.settings,
                base=block.problems[0].base,
                cost_limits=cost_limits(rule.guarded() for rule in rules),
                metrics=metrics,
                goal=goal_of(rule.guarded() for rule in rules),
                trials=block.trials,
                added=added,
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
    """Whether the method is a library's solver, which gets the whole problem through `fit`."""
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
    """The number of runs that the block asks for, without expanding its lists."""

    def unexpanded(kind: Kind, item: Item) -> list[Configured]:
        with refusing(_place_of(item)):
            return resolve(registry, kind, item.given, item.base, unexpanded=True)

    problems = [problem for item in block.problems for problem in unexpanded(kinds.PROBLEM, item)]
    methods = []
    for item in block.methods:
        found = unexpanded(kinds.METHOD, item)
        with refusing(_place_of(item)):
            methods += [(method, _seems_deterministic(method)) for method in found]
    rules = math.prod(sum(map(_grid_size, unexpanded(kinds.STOPPING_RULE, item))) for item in block.stop)
    return rules * _count_runs(problems, methods, block.seeds, block.trials)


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
    """Without repeats. Two different parts that share a label both stay, and are refused later."""
    distinct = {}
    for part in itertools.chain.from_iterable(groups):
        factories = tuple(id(inner.entry.factory) for inner in part.walk())
        distinct[part.label, factories] = part
    return tuple(distinct.values())


def _grid_size(value: object, with_choices: bool = False) -> int:
    """How many parts an unexpanded one stands for. `with_choices` counts each option of `best(…)` too."""
    if isinstance(value, Configured):
        return math.prod(_grid_size(inner, with_choices) for inner in value.values.values())
    if isinstance(value, Axis) or (with_choices and isinstance(value, Choice)):
        return sum(_grid_size(option, with_choices) for option in value.options)
    return 1


def _seems_deterministic(method: Configured) -> bool:
    """Judged by the two ends of its axes, since building every point is what counting must avoid."""
    return any(getattr(_corner(method, end).guarded(), "deterministic", False) for end in (0, -1))


def _count_runs(
    problems: Sequence[Configured], methods: Sequence[tuple[Configured, bool]], seeds: int, trials: int
) -> int:
    """The number of runs under one set of stopping rules. A method comes with whether it runs once."""
    total = 0
    for problem in problems:
        is_one_instance = not (_corner(problem, 0).has_instances or has_own_start(problem))
        for method, is_deterministic in methods:
            repeats = 1 if is_deterministic and is_one_instance else seeds
            # Only a few trials get a second seed.
            candidates = _grid_size(method, with_choices=True)
            searched = candidates if candidates > _grid_size(method) else 0
            if any(choice.range for choice in choices_in(method)):
                searched = _grid_size(method) * trials
            total += _grid_size(problem) * (_grid_size(method) * repeats + searched)
    return total


def _corner(part: Configured, end: int) -> Configured:
    """The part with the first or the last value of each axis and choice."""
    values = {}
    for key, value in part.values.items():
        while isinstance(value, Axis | Choice):
            value = value.options[end]
        values[key] = _corner(value, end) if isinstance(value, Configured) else value
    return replace(part, values=values)
