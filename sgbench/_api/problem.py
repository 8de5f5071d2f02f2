"""`sgbench.problem`."""

from sgbench._making.parts import kinds
from sgbench._making.parts.problems import load_problem, warnings_of
from sgbench._making.parts.registry import Registry
from sgbench._making.parts.resolve import resolve
from sgbench._vocabulary.contracts import Problem
from sgbench._vocabulary.errors import InputError, refusing, warn
from sgbench._vocabulary.facts import Facts


def problem(expression: object, *, plugins: object = ()) -> Problem:
    """The loaded problem that `sgbench matrix -p EXPRESSION` would run on.

    `expression` is anything that an item of `problems` may be. The result has `size`, `dimension`,
    `value(x, rows)` and `gradient(x, rows)`. A linear model also has `features`, `labels` and `l2`.
    """
    registry = Registry.load(plugins if isinstance(plugins, list | tuple) else [plugins])
    configured, *others = resolve(registry, kinds.PROBLEM, expression)
    if others or configured.has_instances:
        raise InputError("sgbench.problem loads one problem: give one value in place of a list or `each`")
    with refusing(f"problem '{configured.label}'", configured.label):
        loaded = load_problem(configured)
    for warning in warnings_of(configured, Facts.of(loaded).remarks):
        warn(warning)
    return loaded
