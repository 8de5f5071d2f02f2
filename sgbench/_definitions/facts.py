"""What a loaded problem says of itself."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sgbench._definitions.contracts import Problem

BOUNDS = "optimum_bounds"
"""The status, and the method, of an f* that the problem has bounded by itself."""


@dataclass(frozen=True)
class Remarks:
    """What a user should know of a problem before its results. A problem offers it as `remarks`."""

    guesses: Sequence[str] = ()
    """What was assumed in reading it, each in a few words. They stand in one line above the results."""
    doubts: Sequence[str] = ()
    """A sentence for each assumption that may well be wrong. Each becomes a warning."""
    advice: Mapping[str, str] = field(default_factory=dict)
    """From a parameter's setting, such as `scale=standard`, to the reason why runs may fail without it."""


@dataclass(frozen=True)
class Facts:
    size: int
    dimension: int
    description: str
    optimum: float | None
    strong_convexity: float
    """Asked only for the run that finds f*, since a problem may have to work it out."""
    remarks: Remarks
    coordinates: list[int] | None
    """Where x holds only some entries of a vector of `dimension`, which ones."""
    lower_bound: float = -math.inf
    """Of f*, by the problem's duality gap at the end of the run that finds it."""
    features: int | None = None
    density: float = math.nan
    l2: float = math.nan

    @classmethod
    def of(cls, problem: Problem, for_reference: bool = False) -> Facts:
        optimum, coordinates = getattr(problem, "optimum", None), getattr(problem, "coordinates", None)
        full_dimension = getattr(problem, "full_dimension", None)
        return cls(
            int(problem.size),
            int(full_dimension or problem.dimension),
            str(getattr(problem, "description", "")),
            None if optimum is None else float(optimum),
            float(getattr(problem, "strong_convexity", None) or 0) if for_reference else 0.0,
            remarks if isinstance(remarks := getattr(problem, "remarks", None), Remarks) else Remarks(),
            np.asarray(coordinates).tolist() if full_dimension else None,
            features=count if isinstance(count := getattr(problem, "feature_count", None), int) else None,
            density=_number(problem, "density"),
            l2=_number(problem, "l2"),
        )


def _number(problem: Problem, name: str) -> float:
    """A problem may have something else under that name, for its own use."""
    value = getattr(problem, name, None)
    return float(value) if isinstance(value, int | float) else math.nan
