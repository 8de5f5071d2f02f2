"""From a data set to its training and validation rows, ready for a model."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sgbench import InputError, Remarks, Rows
from sgbench_problems.data import scaling
from sgbench_problems.data.dataset import Dataset, Labels
from sgbench_problems.data.labels import Classes, classes
from sgbench_problems.data.wording import counted, listed
from sgbench_problems.matrices import Matrix, columns_in_use, in_float64, stored

_WIDE = 50_000


@dataclass(frozen=True)
class Portion:
    features: Matrix
    labels: Labels


@dataclass(frozen=True)
class Split:
    """The chosen rows, divided and scaled, with their labels as the source has them."""

    training: Portion
    validation: Portion | None
    classes: Classes
    """Of all the source's rows, so that they do not depend on the split."""
    description: str
    remarks: Remarks
    columns: Rows | None
    """Where most of the columns are empty, the positions of those that the portions keep."""
    width: int
    """With the empty columns."""


def split(
    dataset: Dataset, rows: int | None, validation: float, seed: int, scale: scaling.Scale, intercept: bool
) -> Split:
    """Keep no other name for `dataset`, or it lies in memory beside both the gathered and the scaled rows."""
    chosen = _choose_rows(len(dataset.labels), rows, validation, seed)
    kept, columns = _without_empty_columns(dataset.features)
    parts = [in_float64(kept if taken is None else kept[taken]) for taken in chosen]
    labels = [dataset.labels if taken is None else dataset.labels[taken] for taken in chosen]
    nature, found, width = dataset.nature, classes(dataset.labels), dataset.features.shape[1]
    remarks = remarks_on(dataset, scale)
    del dataset, kept
    if any(np.isnan(stored(features)).any() for features in parts):
        parts = scaling.fill_with_means(parts)
    scaled = scaling.scaled(scale, parts)
    parts = scaled.parts
    if scaled.doubtful:
        numbers = listed(1 + (at if columns is None else columns[at]) for at in scaled.doubtful)
        doubt = (
            f"scale={scale} magnifies features that vary so little that it may be rounding alone "
            f"(counted from 1: {numbers}). If it is, leave their columns out with drop="
        )
        remarks = replace(remarks, doubts=(*remarks.doubts, doubt))
    description = f"{nature}, {sum(map(len, labels))} × {width}, {scaled.description}"
    del scaled
    if intercept:
        parts = [_with_ones(features) for features in parts]
        description += ", with intercept"
        columns, width = None if columns is None else np.append(columns, width), width + 1
    training, *held_out = map(Portion, parts, labels)
    return Split(training, held_out[0] if held_out else None, found, description, remarks, columns, width)


def remarks_on(dataset: Dataset, scale: scaling.Scale) -> Remarks:
    reason = scaling.uneven(dataset.features) if scale == "none" else None
    advice = {"scale=standard": f"the columns differ in scale ({reason})"} if reason else {}
    return Remarks(dataset.guesses, dataset.doubts, advice)


def _without_empty_columns(features: Matrix) -> tuple[Matrix, Rows | None]:
    """Their weights stay 0, and hashed features would make them most of the work."""
    if isinstance(features, np.ndarray) or features.shape[1] < _WIDE or not features.nnz:
        return features, None
    kept, columns = columns_in_use(features)
    return (kept, columns.astype(np.intp)) if 2 * len(columns) < features.shape[1] else (features, None)


def sizes(available: int, rows: int | None, validation: float) -> tuple[int, int]:
    """How many rows are for training, and how many for validation."""
    size = available if rows is None else rows
    if size > available:
        raise InputError(f"rows={size}, but the data have only {counted(available, 'row')}")
    # In floats, (1 − 0.9) × 100 is just under 10.
    training = math.floor((1 - Fraction(str(validation))) * size)
    if training == 0:
        raise InputError(f"validation={validation} of {counted(size, 'row')} leaves none to train on")
    return training, size - training


def _choose_rows(available: int, rows: int | None, validation: float, seed: int) -> list[Rows | None]:
    """The training rows, then any validation rows. None stands for all the rows as they are."""
    training, held_out = sizes(available, rows, validation)
    if training == available:
        return [None]
    order = np.random.default_rng(seed).permutation(available)
    if held_out == 0:
        return [np.sort(order[:training])]
    return [order[:training], order[training : training + held_out]]


def _with_ones(features: Matrix) -> Matrix:
    ones = np.ones((features.shape[0], 1))
    if isinstance(features, np.ndarray):
        return np.hstack([features, ones])
    from scipy import sparse

    return sparse.csr_array(sparse.hstack([features, sparse.csr_array(ones)], format="csr"))
