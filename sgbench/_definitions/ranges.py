"""The grammar's `range`, `linspace`, `logspace` and `between`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from sgbench._definitions.errors import InputError

_LONGEST = 100_000


@dataclass(frozen=True)
class Between:
    """A range to search. It is logarithmic where both ends are positive."""

    low: float
    high: float
    is_per_smoothness: bool = False
    """Whether both ends are still to be divided by L."""
    is_whole: bool = False

    def __str__(self) -> str:
        unit = "/L" if self.is_per_smoothness else ""
        return f"between({self.low:.12g}{unit},{self.high:.12g}{unit})"

    def for_smoothness(self, smoothness: float) -> Between:
        if not self.is_per_smoothness:
            return self
        low, high = (float(f"{end / smoothness:.3g}") for end in (self.low, self.high))
        return replace(self, low=low, high=high, is_per_smoothness=False)

    def at(self, share: float) -> float:
        """The value that far from `low` to `high`, with as few digits as tell it from its neighbours."""
        low, high = self.low, self.high
        value = low ** (1 - share) * high**share if low > 0 else low * (1 - share) + high * share
        if self.is_whole:
            return round(value)
        digits = 3 + max(0, math.floor(math.log10(max(abs(low), abs(high)) / (high - low))))
        return min(max(float(f"{value:.{digits}g}"), low), high)

    def share_of(self, value: float) -> float:
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def between(low: float | str, high: float | str) -> Between:
    """A range of values for `best` to search.

    It is logarithmic where both ends are positive, and has whole numbers for an `int` parameter. Ends such
    as `"0.1/L"` are divided by L, the mean Lipschitz constant of the rows' gradients.
    """
    texts = [str(end).replace(" ", "") for end in (low, high)]
    call = f"between({','.join(texts)})"
    try:
        lowest, highest = (float(text.removesuffix("/L")) for text in texts)
    except ValueError:
        raise InputError(f"{call} takes two numbers, as in between(0.1,100) or between(0.1/L,10/L)") from None
    if not -math.inf < lowest < highest < math.inf:
        raise InputError(f"{call} takes two finite numbers, the lower first")
    if texts[0].endswith("/L") != texts[1].endswith("/L"):
        raise InputError(f"{call} must have /L at both ends, or at neither")
    return Between(lowest, highest, texts[0].endswith("/L"))


def spaced(name: str, arguments: str) -> list[float]:
    call = f"{name}({arguments})"
    try:
        numbers = [float(word) for word in arguments.split(",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{call} takes finite numbers")
    if name == "range":
        if len(numbers) > 3 or numbers[2:] == [0] or not all(number.is_integer() for number in numbers):
            raise InputError(f"{call} takes whole numbers, as Python's does; for others, see linspace")
        whole = range(*map(int, numbers))
        _check_length(call, len(whole[: _LONGEST + 1]))
        return list(whole)
    if len(numbers) != 3 or not numbers[2].is_integer():
        raise InputError(f"{call} takes both ends and a count, as in {name}(1,100,3)")
    first, last, count = numbers
    _check_length(call, count)
    if name == "logspace" and min(first, last) <= 0:
        raise InputError(f"{call} takes the ends themselves, and not their logarithms: both must be above 0")
    shares = (at / max(count - 1, 1) for at in range(int(count)))
    values = (
        first ** (1 - t) * last**t if name == "logspace" else first * (1 - t) + last * t for t in shares
    )
    # So that 0.1 is the 0.1 that a user would type.
    scale = 0 if name == "logspace" else 1e-13 * max(abs(first), abs(last))
    return [float(f"{value:.12g}") if abs(value) > scale else 0.0 for value in values]


def _check_length(call: str, count: float) -> None:
    if not 1 <= count <= _LONGEST:
        raise InputError(f"{call} must have from 1 to {_LONGEST:,} values")
