"""Descriptions of plain arrays, with their intervals.

Importing scipy.stats would double the time of a report, so the distributions come from scipy.special.
The tests hold these functions against scipy.stats.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
LEVEL = 0.05


@dataclass(frozen=True)
class SampleStatistics:
    """Finite values in brief. `low` and `high` are Student's 95% interval of the mean."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan
    trimmed_mean: float = math.nan
    median: float = math.nan
    sd: float = math.nan
    min: float = math.nan
    max: float = math.nan


def describe(values: Array, trim: float) -> SampleStatistics:
    ordered, count = np.sort(values), len(values)
    if count == 0 or not np.isfinite(ordered).all():
        return SampleStatistics()
    with np.errstate(over="ignore", invalid="ignore"):
        # About the first value, so that equal values have no spread made of rounding.
        mean = float(ordered[0] + (ordered - ordered[0]).mean())
        sd = float((ordered - ordered[0]).std(ddof=1)) if count > 1 else math.nan
        half = float(special.stdtrit(count - 1, 1 - LEVEL / 2)) * sd / math.sqrt(count)
        cut = _cut(count, trim)
        trimmed = float(ordered[cut : count - cut].mean())
    least, most = float(ordered[0]), float(ordered[-1])
    return SampleStatistics(mean, mean - half, mean + half, trimmed, median(ordered), sd, least, most)


def _cut(count: int, trim: float) -> int:
    # 0.29 × 100 is 28.999… in floats.
    return math.floor(round(trim * count, 9))


def trimmed_mean_interval(values: Array, trim: float) -> tuple[float, float]:
    """Yuen's 95% interval, from the variance of the winsorised values."""
    ordered, count = np.sort(values), len(values)
    cut = _cut(count, trim)
    if (kept := count - 2 * cut) < 2:
        return math.nan, math.nan
    middle = ordered[cut : count - cut]
    error = math.sqrt(ordered.clip(middle[0], middle[-1]).var() * count / (kept * (kept - 1)))
    half = float(special.stdtrit(kept - 1, 1 - LEVEL / 2)) * error
    return float(middle.mean()) - half, float(middle.mean()) + half


def median(values: Array) -> float:
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2]) / 2 + float(ordered[len(ordered) // 2]) / 2


def median_depth(count: int, level: float) -> int:
    return int((special.bdtr(np.arange(count), count, 0.5) <= level / 2).sum())


def median_interval(values: Array) -> tuple[float, float]:
    """Two order statistics that hold the median with probability 95% or more. It takes six values."""
    ordered, depth = np.sort(values), median_depth(len(values), LEVEL)
    return (float(ordered[depth - 1]), float(ordered[-depth])) if depth else (math.nan, math.nan)


def holm(p: Array) -> Array:
    """Holm's adjusted p-values, in the order given."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted
