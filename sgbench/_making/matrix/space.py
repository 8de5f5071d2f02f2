"""The settings that a tuned method may take, as points of the unit cube."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

from sgbench._making.parts.configured import Choice, Configured

Point = tuple[float, ...]


class Space:
    """It has a coordinate for each `best(…)`. `smoothness` is the L of a range such as `0.1/L`."""

    def __init__(self, method: Configured, smoothness: float) -> None:
        self._method = method
        self.choices = list(dict.fromkeys(choices_in(method)))
        self.ranges = {
            at: choice.range.for_smoothness(smoothness)
            for at, choice in enumerate(self.choices)
            if choice.range
        }

    def candidate(self, point: Point) -> Configured:
        values: dict[Choice, object] = {}
        for at, (choice, share) in enumerate(zip(self.choices, point, strict=True)):
            if at in self.ranges:
                values[choice] = self.ranges[at].at(share)
            else:
                values[choice] = choice.options[
                    min(int(share * len(choice.options)), len(choice.options) - 1)
                ]
        return _settled(self._method, values)

    def spread(self) -> Iterator[Point]:
        """The centre, and then ever more points that fill the cube evenly: Roberts's additive sequence."""
        dimension, ratio = len(self.choices), 2.0
        # The root of ratio^(dimension + 1) = ratio + 1, which in one dimension is the golden ratio.
        for _ in range(60):
            ratio = (1 + ratio) ** (1 / (dimension + 1))
        for number in count():
            yield tuple((0.5 + number / ratio ** (at + 1)) % 1 for at in range(dimension))

    def moved(self, point: Point, at: int, distance: float) -> Point:
        """Along one coordinate. In a list, to the next value in that direction."""
        if at not in self.ranges:
            share = (point[at] + (1 if distance > 0 else -1) / len(self.choices[at].options)) % 1
        else:
            share = min(max(point[at] + distance, 0.0), 1.0)
        return (*point[:at], share, *point[at + 1 :])

    def scaled(self, point: Point, at: int, factor: float) -> Point | None:
        """With one value multiplied. None where that leaves its range."""
        span = self.ranges[at]
        value = factor * span.at(point[at])
        if not span.low <= value <= span.high:
            return None
        return (*point[:at], span.share_of(value), *point[at + 1 :])


def choices_in(value: object) -> Iterator[Choice]:
    """Those within the parts that are themselves to be chosen too."""
    if isinstance(value, Choice):
        yield value
        for option in value.options:
            yield from choices_in(option)
    elif isinstance(value, Configured):
        for inner in value.values.values():
            yield from choices_in(inner)


def _settled(part: Configured, chosen: Mapping[Choice, object]) -> Configured:
    values = {}
    for key, given in part.values.items():
        value = chosen[given] if isinstance(given, Choice) else given
        values[key] = _settled(value, chosen) if isinstance(value, Configured) else value
    return replace(part, values=values)
