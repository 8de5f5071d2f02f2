"""Scalings of the features. Each is fitted on the training rows, and returns new matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError, Vector
from sgbench_problems.matrices import Matrix, Sparse, columns_in_use, dense, stored

Scale: TypeAlias = Literal["none", "rows", "maxabs", "standard"]

MAX_CENTRED_CELLS = 2**25
"""Centring fills in the zeros, so a sparse matrix with more cells than this (256 MiB) goes without."""
_BLOCK = 2**20
_UNEVEN_RATIO = 100
_DOUBLE_ROUNDING = 256 * float(np.finfo(np.float64).eps)
"""The relative error of a long sum, or of a number that was written with 15 digits."""
_SINGLE_ROUNDING = 8 * float(np.finfo(np.float32).eps)
"""The relative error of a short computation in single precision."""


@dataclass(frozen=True)
class Scaled:
    """The scaled matrices of the training rows and of any others, and the scaling in words."""

    parts: list[Matrix]
    description: str
    doubtful: Sequence[int] = ()
    """The columns that were magnified, though they may hold nothing but rounding errors."""


def scaled(scale: Scale, parts: list[Matrix]) -> Scaled:
    """Columns are measured on the first of `parts`, the training rows."""
    if scale == "none":
        return Scaled(parts, "unscaled")
    parts = [_without_residues(part) for part in parts]
    if scale == "rows":
        return Scaled([_unit_rows(part) for part in parts], "unit-norm rows")
    largest = _column_maxabs(parts[0])
    tiny = (largest > 0) & (largest < _DOUBLE_ROUNDING * min(1.0, largest.max()))
    if scale == "standard":
        return _standardised(parts, _or_one(largest), tiny)
    parts = [_divide_columns(part, _or_one(largest)) for part in parts]
    return Scaled(parts, "columns scaled to [-1, 1]", np.flatnonzero(tiny).tolist())


def _standardised(parts: list[Matrix], largest: Vector, tiny: NDArray[np.bool_]) -> Scaled:
    training = parts[0]
    # On columns within [−1, 1] no square overflows, and a constant column is exactly constant.
    mean, deviation = _column_moments(training, largest)
    narrow = (deviation > 0) & (deviation <= _SINGLE_ROUNDING)
    rounded = np.zeros_like(narrow)
    if narrow.any():
        rounded[narrow] = _are_constant(dense(training[:, np.flatnonzero(narrow)]))
    varies = (deviation > 0) & ~rounded
    doubtful = np.flatnonzero(varies & (narrow | tiny)).tolist()
    divisor = np.where(varies, deviation * largest, 1.0)
    cells = training.shape[0] * training.shape[1]
    if cells > max(MAX_CENTRED_CELLS, 2 * stored(training).size):
        description = "columns of unit variance (not centred, to stay sparse)"
        return Scaled([_divide_columns(part, divisor) for part in parts], description, doubtful)

    def standardise(features: Matrix) -> Matrix:
        centred: Vector = dense(features) - mean * largest
        centred /= divisor
        centred[:, rounded] = 0
        return centred

    return Scaled([standardise(part) for part in parts], "standardised columns", doubtful)


def _without_residues(features: Matrix) -> Matrix:
    """With 0 in the place of what cancellation left over, such as 0.1 + 0.2 − 0.3 = 2⁻⁵⁴.

    A residue is tiny and has only a few significant bits. A measurement in a small unit has all 53.
    """
    values = stored(features).ravel()
    tiny = _DOUBLE_ROUNDING * min(1.0, max(values.max(initial=0), -values.min(initial=0)))
    cleaned = features
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        small = np.flatnonzero((np.abs(block) < tiny) & (block != 0))
        mantissas, _ = np.frexp(block[small])
        residues = small[mantissas * 2**12 % 1 == 0]
        if len(residues):
            cleaned = features.copy() if cleaned is features else cleaned
            stored(cleaned).flat[start + residues] = 0
    return cleaned


def _are_constant(columns: Vector) -> NDArray[np.bool_]:
    """Whether each column's values differ only in the last bits of the precision that they are held in."""
    spread, largest = np.ptp(columns, axis=0), np.abs(columns).max(axis=0)
    with np.errstate(over="ignore"):
        is_single = (columns.astype(np.float32) == columns).all(axis=0)
    # Large counts and times are exact, though they too may differ only in their last bits.
    is_exact = (spread > 1e-3) & (largest < 2**53)
    rounding = np.where(is_single, _SINGLE_ROUNDING, _DOUBLE_ROUNDING) * largest
    return np.asarray(~is_exact & (spread <= rounding))


def uneven(features: Matrix) -> str | None:
    """What makes the columns' scales a hindrance, if anything does. Judged on about a million entries."""
    sample = features[:: 1 + stored(features).size // _BLOCK].astype(np.float64)
    if isinstance(sample, np.ndarray):
        sample = np.nan_to_num(sample)
    else:
        sample = columns_in_use(_with_values(sample, np.nan_to_num(sample.data)))[0]
    largest = _column_maxabs(sample)
    if not largest.any():
        return None
    # A column weighs on the step length by its root mean square. A few tiny columns do no harm.
    weights = np.hypot(*_column_moments(sample, _or_one(largest))) * largest
    heavy, light = largest[weights.argmax()], np.quantile(largest[largest > 0], 0.1, method="lower")
    if weights.max() / _UNEVEN_RATIO >= light:
        return f"some columns reach {heavy:.3g} and others only {light:.3g}"
    return (
        f"the columns' values are large, up to {largest.max():.3g}"
        if weights.max() >= _UNEVEN_RATIO
        else None
    )


def fill_with_means(parts: list[Matrix]) -> list[Matrix]:
    """Give each NaN the mean of its column over the first of `parts`, the training rows."""
    training = parts[0]
    if isinstance(training, np.ndarray):
        sums, absent = np.nansum(training, axis=0), np.isnan(training).sum(axis=0)
    else:
        is_missing = np.isnan(training.data)
        sums = np.bincount(training.indices[~is_missing], training.data[~is_missing], training.shape[1])
        absent = np.bincount(training.indices[is_missing], minlength=training.shape[1])
    known = training.shape[0] - absent
    if not known.all():
        raise InputError(
            f"missing=mean: feature {np.argmin(known) + 1} has no value in any training row; leave it out "
            "with drop="
        )
    means = sums / known
    return [
        np.where(np.isnan(part), means, part)
        if isinstance(part, np.ndarray)
        else _with_values(part, np.where(np.isnan(part.data), means[part.indices], part.data))
        for part in parts
    ]


def _or_one(divisors: Vector) -> Vector:
    return np.where(divisors > 0, divisors, 1.0)


def _with_values(features: Sparse, values: Vector) -> Sparse:
    """A sparse matrix with the pattern of `features`, whose index arrays it shares."""
    return type(features)((values, features.indices, features.indptr), shape=features.shape)


def _entries(features: Sparse) -> Iterator[tuple[NDArray[np.int32], Vector]]:
    """The columns and values of a sparse matrix, in blocks that keep the temporaries small."""
    for start in range(0, features.nnz, _BLOCK):
        yield features.indices[start : start + _BLOCK], features.data[start : start + _BLOCK]


def _unit_rows(features: Matrix) -> Matrix:
    if isinstance(features, np.ndarray):
        # Dividing by the largest entry first keeps the squares from overflowing or vanishing.
        scaled: Vector = features / _or_one(np.maximum(features.max(axis=1), -features.min(axis=1)))[:, None]
        scaled /= _or_one(np.sqrt(np.einsum("ij,ij->i", scaled, scaled)))[:, None]
        return scaled
    values = features.data.copy()
    bounds = features.indptr[np.diff(features.indptr, prepend=-1) > 0]  # reduceat cannot take an empty row
    step = max(1, _BLOCK * len(bounds) // (len(values) + 1))
    for first in range(0, len(bounds) - 1, step):
        ends = bounds[first : first + step + 1]
        block, starts, counts = values[ends[0] : ends[-1]], ends[:-1] - ends[0], np.diff(ends)
        block /= np.repeat(_or_one(np.maximum.reduceat(np.abs(block), starts)), counts)
        block /= np.repeat(_or_one(np.sqrt(np.add.reduceat(block * block, starts))), counts)
    return _with_values(features, values)


def _column_maxabs(features: Matrix) -> Vector:
    if isinstance(features, np.ndarray):
        return np.asarray(np.maximum(features.max(axis=0), -features.min(axis=0)))
    largest = np.zeros(features.shape[1])
    for columns, values in _entries(features):
        np.maximum.at(largest, columns, np.abs(values))
    return largest


def _column_moments(features: Matrix, unit: Vector) -> tuple[Vector, Vector]:
    """The mean and the standard deviation of each column, in multiples of its `unit`."""
    if isinstance(features, np.ndarray):
        centred = features / unit
        mean = centred.mean(axis=0)
        centred -= mean
        return mean, np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    size, width = features.shape
    mean, squares, zeros = np.zeros(width), np.zeros(width), np.full(width, size)
    for columns, values in _entries(features):
        np.add.at(mean, columns, values / unit[columns])
        np.subtract.at(zeros, columns, 1)
    mean /= size
    for columns, values in _entries(features):
        np.add.at(squares, columns, (values / unit[columns] - mean[columns]) ** 2)
    return mean, np.sqrt((squares + zeros * mean**2) / size)


def _divide_columns(features: Matrix, divisors: Vector) -> Matrix:
    if isinstance(features, np.ndarray):
        return features / divisors
    values = divisors[features.indices]
    return _with_values(features, np.divide(features.data, values, out=values))
