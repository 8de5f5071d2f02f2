"""A line through several runs, and the band around it. Each table has a row for each run."""

import numpy as np

from sgbench._reporting.analysis.statistics import Array

STATISTICS = {"mean": "mean", "trimmed_mean": "trimmed mean", "median": "median"}
BANDS = {"quartiles": "the middle half of the runs", "sd": "the mean ± one standard deviation"}


def centre(table: Array, statistic: str, trim: float) -> Array:
    if statistic == "median":
        return _quantile(table, 0.5)
    cut = int(trim * len(table)) if statistic == "trimmed_mean" else 0
    with np.errstate(all="ignore"):
        return np.asarray(np.sort(table, axis=0)[cut : len(table) - cut].mean(axis=0))


def edges(table: Array, band: str) -> tuple[Array, Array] | None:
    if band == "none" or len(table) < 2:
        return None
    if band == "quartiles":
        return _quantile(table, 0.25), _quantile(table, 0.75)
    with np.errstate(all="ignore"):
        mean, sd = table.mean(axis=0), table.std(axis=0, ddof=1)
        return mean - sd, mean + sd


def _quantile(table: Array, share: float) -> Array:
    """Unlike NumPy's, it is right where values are infinite."""
    place = share * (len(table) - 1)
    below, above = np.sort(table, axis=0)[[int(np.floor(place)), int(np.ceil(place))]]
    with np.errstate(invalid="ignore"):
        between: Array = (1 - place % 1) * below + place % 1 * above
    return np.where(below == above, below, between)
