"""The one order of methods, for ranks and for tuning. Unlike a verdict, it never says "unresolved"."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple


class Merit(NamedTuple):
    """Of one run. Lower is better, and ∞ stands for what it did not earn."""

    score: float = math.inf
    loss: float = math.inf
    """At its budget, or at its end."""
    work: float = math.inf


def rank_key(runs: Sequence[Merit]) -> tuple[float, ...]:
    """The median score. Ties go to more runs with a score, then to the lower loss, and then to less work."""
    scores, losses, work = zip(*runs, strict=True)
    return median(scores), scores.count(math.inf) / len(runs), median(losses), median(work)
