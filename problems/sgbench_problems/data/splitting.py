"""From a data set to its training, validation and test rows, ready for a model."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from sgbench import InputError, Remarks, Rows, Vector
from sgbench_problems.data import scaling
from sgbench_problems.data.dataset import Dataset, Labels
from sgbench_problems.data.labels import Classes, classes
from sgbench_problems.data.wording import counted, listed
from sgbench_problems.matrices import Matrix, columns_in_use, dense, in_float64, stored

_WIDE = 50_000

Array = TypeVar("Array", bound=Any)


@dataclass(frozen=True)
class Portion:
    """The training, the validation or the test rows."""

    features: Matrix
    labels: Labels
    weights: Vector | None = None
    """As the source has them. The test rows have none."""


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
    test: Portion | None = None


def split(
    dataset: Dataset,
    rows: int | None,
    validation: float,
    seed: int,
    scale: scaling.Scale,
    intercept: bool,
    test: float = 0.0,
) -> Split:
    """Draw `rows` rows, hold out the shares `validation` and `test`, fill in missing values and scale.

    `test` applies where the data set brings no test rows of its own. The caller should keep no reference to
    `dataset`, so that its memory is freed before the rows are scaled.
    """
    size, width = dataset.features.shape
    chosen = _choose_rows(size, rows, validation, test, seed)
    source_type, found, remarks = dataset.source_type, classes(dataset.labels), remarks_on(dataset, scale)
    weights = {role: _taken(dataset.weights, taken) for role, taken in chosen.items() if role != "test"}
    if dataset.test is not None:
        chosen = {role: np.arange(size) if taken is None else taken for role, taken in chosen.items()}
        chosen["test"] = size + np.arange(len(dataset.test.labels))
        dataset = _stacked(dataset, dataset.test)
    kept, columns = _without_empty_columns(dataset.features)
    parts = [in_float64(_taken(kept, taken)) for taken in chosen.values()]
    labels = [_taken(dataset.labels, taken) for taken in chosen.values()]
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
    description = f"{source_type}, {sum(map(len, labels))} × {width}, {scaled.description}"
    del scaled
    if intercept:
        parts = [_with_ones(features) for features in parts]
        description += ", with intercept"
        if columns is not None:
            columns = np.append(columns, width)
        width += 1
    portions = {role: Portion(parts[at], labels[at], weights.get(role)) for at, role in enumerate(chosen)}
    training, held_out, tested = portions["training"], portions.get("validation"), portions.get("test")
    if tested:
        description += f", {counted(len(tested.labels), 'row')} of them for the test"
    return Split(training, held_out, found, description, remarks, columns, width, tested)


def _taken(array: Array, rows: Rows | None) -> Array:
    taken: Array = array if rows is None or array is None else array[rows]
    return taken


def _stacked(first: Dataset, second: Dataset) -> Dataset:
    labels = np.concatenate([first.labels, second.labels])
    if isinstance(first.features, np.ndarray):
        return Dataset(np.vstack([first.features, dense(second.features)]), labels, first.source_type)
    from scipy import sparse

    matrix = sparse.vstack([first.features, sparse.csr_array(second.features)], format="csr")
    return Dataset(sparse.csr_array(matrix), labels, first.source_type)


def remarks_on(dataset: Dataset, scale: scaling.Scale) -> Remarks:
    reason = scaling.uneven(dataset.features) if scale == "none" else None
    advice = {"scale=standard": f"the columns differ in scale ({reason})"} if reason else {}
    return Remarks(dataset.guesses, dataset.doubts, advice)


def _without_empty_columns(features: Matrix) -> tuple[Matrix, Rows | None]:
    """Of a wide matrix whose columns are mostly empty, the others and their positions. That saves work."""
    if isinstance(features, np.ndarray) or features.shape[1] < _WIDE or not features.nnz:
        return features, None
    kept, columns = columns_in_use(features)
    return (kept, columns.astype(np.intp)) if 2 * len(columns) < features.shape[1] else (features, None)


def sizes(available: int, rows: int | None, validation: float, test: float) -> tuple[int, int, int]:
    """How many rows are for training, for validation and for the test."""
    size = available if rows is None else rows
    if size > available:
        raise InputError(f"rows={size}, but the data have only {counted(available, 'row')}")
    # In floats, (1 − 0.9) × 100 is just under 10.
    tested = math.ceil(Fraction(str(test)) * size)
    held_out = math.ceil(Fraction(str(validation)) * size)
    if held_out + tested >= size:
        shares = f"validation={validation} and test={test}" if test else f"validation={validation}"
        raise InputError(f"{shares} of {counted(size, 'row')} leaves none to train on")
    return size - held_out - tested, held_out, tested


def _choose_rows(
    available: int, rows: int | None, validation: float, test: float, seed: int
) -> dict[str, Rows | None]:
    """The training rows, then any others. None stands for all the rows as they are."""
    training, held_out, tested = sizes(available, rows, validation, test)
    if training == available:
        return {"training": None}
    order = np.random.default_rng(seed).permutation(available)
    first, second, third, _ = np.split(order, np.cumsum([training, held_out, tested]))
    chosen = {"training": first if held_out else np.sort(first), "validation": second, "test": third}
    return {role: taken for role, taken in chosen.items() if len(taken)}


def _with_ones(features: Matrix) -> Matrix:
    ones = np.ones((features.shape[0], 1))
    if isinstance(features, np.ndarray):
        return np.hstack([features, ones])
    from scipy import sparse

    return sparse.csr_array(sparse.hstack([features, sparse.csr_array(ones)], format="csr"))
