"""`sgbench.problem`."""

from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import InputError, refusing, warn
from sgbench._definitions.facts import Facts
from sgbench._execution.parts import kinds
from sgbench._execution.parts.problems import load_problem, warnings_of
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve


def problem(expression: object, *, plugins: object = ()) -> Problem:
    """Load one problem, exactly as `sgbench matrix -p EXPRESSION` would.

    >>> problem = sgbench.problem("synthetic[rows=200,features=5]")
    >>> problem.size, problem.features.matrix().shape
    (190, (190, 5))

    `expression` is any item that `matrix` takes in `problems`, and `plugins` are plugin files or modules.
    The result is a `Problem`. A linear model also has:

    - `features`: the training rows, scaled. `features.matrix()` is a copy, as a NumPy or a CSR array.
    - `labels`: ±1, or the real targets.
    - `l2`: λ of the penalty λ‖x‖², which has no factor ½.
    - `regulariser`: h, or `None`. That of `l1` has `strength`.
    - `weights`: the rows' weights, with mean 1, or `None`.
    - `free_intercept`: whether the last column is all ones, with a coordinate that no penalty touches.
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
