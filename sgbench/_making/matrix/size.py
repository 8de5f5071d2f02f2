"""The number of runs that a block asks for, counted from outlines, before any axis is expanded."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sgbench._making.matrix.space import choices_in
from sgbench._making.parts.configured import Choice, Configured
from sgbench._making.parts.problems import has_own_start
from sgbench._making.parts.resolve import Axis


def points(value: object, with_choices: bool = False) -> int:
    """How many parts an outline stands for or, `with_choices`, how many candidates those have in all."""
    if isinstance(value, Configured):
        return math.prod(points(inner, with_choices) for inner in value.values.values())
    if isinstance(value, Axis) or (with_choices and isinstance(value, Choice)):
        return sum(points(option, with_choices) for option in value.options)
    return 1


def runs_once(method: Configured) -> bool:
    """Judged by the two ends of its axes, since building every point is what counting must avoid."""
    return any(getattr(_corner(method, end).guarded(), "deterministic", False) for end in (0, -1))


def runs(
    problems: Sequence[Configured], methods: Sequence[tuple[Configured, bool]], seeds: int, trials: int
) -> int:
    """Under one set of rules. Each method comes with whether it runs once."""
    total = 0
    for problem in problems:
        is_one_instance = not (_corner(problem, 0).has_instances or has_own_start(problem))
        for method, is_deterministic in methods:
            repeats = 1 if is_deterministic and is_one_instance else seeds
            # Only a few trials get a second seed.
            candidates = points(method, with_choices=True)
            searched = candidates if candidates > points(method) else 0
            if any(choice.range for choice in choices_in(method)):
                searched = points(method) * trials
            total += points(problem) * (points(method) * repeats + searched)
    return total


def _corner(outline: Configured, end: int) -> Configured:
    """The part with the first or the last value of each axis and choice."""
    values = {}
    for key, value in outline.values.items():
        while isinstance(value, Axis | Choice):
            value = value.options[end]
        values[key] = _corner(value, end) if isinstance(value, Configured) else value
    return replace(outline, values=values)
