"""The ranges that the parameters of built-in parts must lie in, and the one check of them."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Range(NamedTuple):
    description: str
    """Completes the sentence "… must be"."""
    contains: Callable[[float], bool]


FINITE = Range("finite", math.isfinite)
POSITIVE = Range("a finite number above 0", lambda value: 0 < value < math.inf)
POSITIVE_OR_INFINITE = Range("positive", lambda value: value > 0)
NON_NEGATIVE = Range("a finite number, 0 or more", lambda value: 0 <= value < math.inf)
FRACTION = Range("above 0 and below 1", lambda value: 0 < value < 1)
FRACTION_OR_ONE = Range("above 0 and at most 1", lambda value: 0 < value <= 1)
FRACTION_OR_ZERO = Range("at least 0 and below 1", lambda value: 0 <= value < 1)


def at_least(low: float) -> Range:
    return Range(f"{low} or more", lambda value: value >= low)


def between(low: float, high: float) -> Range:
    return Range(f"from {low} to {high}", lambda value: low <= value <= high)


def check_ranges(part: object, **ranges: Range) -> None:
    """Raise ValueError if one of the named parameters of `part` is outside its range. None passes."""
    for name, allowed in ranges.items():
        value = getattr(part, name)
        if value is not None and not allowed.contains(value):
            shown = f"{value:g}" if isinstance(value, float) else value
            raise ValueError(f"{name} must be {allowed.description}, not {shown}")
