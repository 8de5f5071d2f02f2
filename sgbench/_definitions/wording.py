"""Pieces of messages."""

import difflib
import re
from collections.abc import Iterable, Sequence
from itertools import groupby

DIGIT_SPACE, POINT_SPACE = "\u2007", "\u2008"
"""Unicode's blanks that are as wide as a digit, and as a decimal point."""
# Control characters, separators of lines, changes of the writing direction, and what XML cannot hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]"
)


def suggestion(given: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid name, or else all of them."""
    by_folded = {name.casefold(): name for name in valid}
    if not by_folded:
        return "there are none"
    nearest = difflib.get_close_matches(given.casefold(), by_folded, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    return "choose from " + ", ".join(by_folded.values())


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str], most: int = 3) -> str:
    """`A, B and C`, or `A, B and 5 others`."""
    *first, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} others"]
    return f"{', '.join(first)} and {last}" if first else last


def spans(numbers: Iterable[int], separator: str = ",") -> str:
    """1, 2, 3, 5 as `1-3,5`."""
    streaks = ([n for _, n in streak] for _, streak in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return separator.join(f"{first}-{rest[-1]}" if rest else str(first) for first, *rest in streaks)


def in_place_of_built_in(title: str, origin: str) -> str:
    """`title` is as in "method 'SAGA'"."""
    return f"the {title} is the one from {origin}, which is used in the place of sgbench's own"


def one_line(text: str) -> str:
    """Control characters would break a table or an SVG, or drive the terminal, so they are spelled out."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)
