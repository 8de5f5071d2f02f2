"""Picks the features, the labels and the weights among named arrays, as in a .npz or .mat file.

Options decide first, then the arrays' names, and then their shapes. If several still fit, the error lists
them.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sgbench import InputError
from sgbench_problems.data.readers.cells import Notation, ParsedColumn, parse
from sgbench_problems.data.readers.objects import arrow_cells, from_array, is_sparse
from sgbench_problems.data.readers.options import LABEL_NAMES, FixableError, ReadContext
from sgbench_problems.data.readers.raw import RawColumn, RawMatrix, RawTable, RawVariables
from sgbench_problems.data.wording import listed, quoted
from sgbench_problems.matrices import canonical, dense

_BOOKKEEPING = re.compile(
    r"(?i)(.*\.)?((is|in)_?)?(train|test|val|valid)|.*(mask|split|fold|weight|ind(ex|ices)|(\b|_)id[xs]?$).*"
)
"""Names of vectors that have a value for each row and yet are seldom labels."""
_WEIGHT_NAMES = re.compile(r"(?i).*weights?|w")


def labels_in(source: RawVariables, context: ReadContext) -> ParsedColumn:
    """The labels, from a source that is there for them alone."""
    names = list(source.arrays)
    if context.options.label is not None:
        return _labels(source, _find(source, "label", context.options.label), context)
    if len(names) != 1 or source.unread:
        vectors = [name for name in names if _is_vector(source.arrays[name])]
        names = [_only_label(_named_as_labels(vectors) or vectors, source, context)]
        context.note("label", f"variable {quoted(names[0])}")
    return _labels(source, names[0], context)


def without_weights(
    source: RawVariables, context: ReadContext, is_test: bool
) -> tuple[RawVariables, ParsedColumn | None]:
    """The other variables, and the weights unless they are a column of the features. A test set has none."""
    given = context.options.weights_name
    if given is None or (given not in source.arrays and (is_test or given.lstrip("-").isdecimal())):
        return source, None
    if len(source.arrays) == 1 and next(iter(source.arrays.values())).dtype.names:
        return source, None
    name = _find(source, "weights", given)
    array = source.arrays[name]
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{source.origin}: the weights must be one value for each row, not {_shape(array)}")
    values = arrow_cells(dense(canonical(array, source.origin)).ravel())
    weights = parse(RawColumn(values, source.origin, name=name, number=0, role="label"))
    others = {other: array for other, array in source.arrays.items() if other != name}
    return replace(source, arrays=others), weights


def choose(
    source: RawVariables, labels: ParsedColumn | None, context: ReadContext
) -> tuple[RawMatrix | RawTable, ParsedColumn | None]:
    """The features, and their labels if those are not one of their columns."""
    options, arrays = context.options, source.arrays
    features = None if options.features is None else _find(source, "features", options.features)
    label = None if labels else _label(source, features, context)
    if label is not None:
        labels = _labels(source, label, context)
    size = len(labels.column.cells) if labels else None
    if features is None:
        features = _features(source, label, size)
    if features:
        guessed = len(arrays) > 1 and (options.features is None or bool(label and not options.label))
        context.note("variables", f"features {features}" + (f", labels {label}" if label else ""), guessed)

    if options.weights is None:
        for name, array in arrays.items():
            is_unused = name not in (features, label) and _is_vector(array) and max(array.shape) == size
            if is_unused and _WEIGHT_NAMES.fullmatch(name):
                context.warn(f"{quoted(name)} is not used: if it weighs the rows, say weights={name}")

    array = arrays[features]
    if array.ndim != 2 and not (array.dtype.names and array.ndim == 1):
        array = array.reshape(array.shape[0] if array.ndim else 1, math.prod(array.shape[1:]))
    # A file may keep an example in each column, as is common in MATLAB. In memory, the user can say X.T.
    if features and array.shape[0] != size and array.shape[1:] == (size,):
        array = array.T
        context.note("transposed", "each column is an example, as the number of labels shows")
    by_column = options.categorical or options.numeric or array.dtype.kind in "OSUT" or array.ndim == 1
    if by_column and not is_sparse(array):
        return from_array(array, source.origin, source.source_type), labels
    return RawMatrix(source.origin, source.source_type, array), labels


def _features(source: RawVariables, label: str | None, size: int | None) -> str:
    """The features' variable: the only matrix, or the only one that fits the `size` labels."""
    arrays = source.arrays
    others = [name for name in arrays if name != label and math.prod(arrays[name].shape) != 1]
    candidates = [name for name in _matrices(source) if name != label] or others or list(arrays)
    by_rows = [name for name in candidates if arrays[name].shape[:1] == (size,)]
    by_columns = [name for name in candidates if arrays[name].shape[1:] == (size,)]
    return _only(by_rows or by_columns or candidates, source, "features")


def _label(source: RawVariables, features: str | None, context: ReadContext) -> str | None:
    """The labels' variable; None if they are a column of the features."""
    arrays, given = source.arrays, context.options.label
    alone = len(arrays) <= 1 and not source.unread
    if given is not None:
        is_column = given not in arrays and (alone or given.lstrip("-").isdecimal())
        return None if is_column else _find(source, "label", given)
    if alone:
        return None
    matrices = [features] if features else _matrices(source)
    others = [name for name in arrays if name != features]
    vectors = [name for name in others if _is_vector(arrays[name])]
    one_hot = [name for name in others if set(matrices) - {name} and _is_one_hot(arrays[name])]
    sizes = {arrays[name].shape[:1] for name in matrices}
    fitting = [name for name in vectors + one_hot if (max(arrays[name].shape),) in sizes]
    likely = [name for name in fitting if not _BOOKKEEPING.fullmatch(name)]
    # Beside a one-hot matrix, a vector of booleans is more like a mask.
    plain = [name for name in likely if name in vectors and not (one_hot and arrays[name].dtype == bool)]
    named = _named_as_labels(vectors) if len(arrays) > 1 else []
    if len(named) == 1:
        label = named[0]
    else:
        likely_one_hot = [name for name in likely if name in one_hot]
        label = _only_label(plain or likely_one_hot or likely or fitting, source, context)
    taken = f"{quoted(label)} is taken for the labels"
    if rivals := [name for name in likely if name != label]:
        context.warn(f"{taken}, but {listed(rivals)} could be: say label={rivals[0]}")
    elif _BOOKKEEPING.fullmatch(label):
        context.warn(f"{taken}, despite its name: if they are the last column, say label=-1")
    return label


def _is_one_hot(array: Any) -> bool:
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "biuf":
        return False
    rows, columns = array.shape
    return bool(1 < columns < rows and np.count_nonzero(array) == rows and (array == 1).any(axis=1).all())


def _is_vector(array: Any) -> bool:
    return not array.dtype.names and bool(math.prod(array.shape) == max(array.shape, default=0) > 1)


def _matrices(source: RawVariables) -> list[str]:
    return [name for name, array in source.arrays.items() if sum(length > 1 for length in array.shape) > 1]


def _named_as_labels(names: Sequence[str]) -> list[str]:
    return [name for name in names if name.rpartition(".")[2].casefold() in (*LABEL_NAMES, "y", "b")]


def _labels(source: RawVariables, name: str, context: ReadContext) -> ParsedColumn:
    array = source.arrays[name]
    array = array.argmax(axis=1) if _is_one_hot(array) else array
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{source.origin}: the labels must be one value for each row, not {_shape(array)}")
    column = RawColumn(arrow_cells(dense(canonical(array, source.origin)).ravel()), source.origin)
    return parse(column, Notation(not_missing=context.options.not_missing))


def _only_label(names: Sequence[str], source: RawVariables, context: ReadContext) -> str:
    """Of several, the longest is proposed, since a training set is, and then one that suits the loss."""

    def merit(name: str) -> tuple[int, bool]:
        values = dense(canonical(source.arrays[name], source.origin))
        return max(values.shape), context.suits_loss(values)

    return _only(sorted(names, key=merit, reverse=True) if len(names) > 1 else names, source, "label")


def _find(source: RawVariables, option: str, given: str) -> str:
    names = [*source.arrays, *source.unread]
    found = [given] if given in names else [name for name in names if name.casefold() == given.casefold()]
    if len(found) != 1:
        raise InputError(f"{source.origin}: {option}={given} names no variable. {_contents(source)}")
    if found[0] in source.unread:
        raise InputError(f"{source.origin}: {quoted(found[0])} is {source.unread[found[0]]}")
    return found[0]


def _only(names: Sequence[str], source: RawVariables, option: str) -> str:
    if len(names) == 1:
        return names[0]
    what = "labels" if option == "label" else option
    cause = f"{source.origin}: name the variable that holds the {what} with {option}=. {_contents(source)}"
    raise FixableError(cause, **{option: names[0]}) if names else InputError(cause)


def _shape(array: Any) -> str:
    return " × ".join(map(str, array.shape)) or "one value"


def _contents(source: RawVariables) -> str:
    shapes = {name: _shape(array) for name, array in source.arrays.items()} | dict(source.unread)
    return "It has " + (listed(f"{name or 'one array'} ({what})" for name, what in shapes.items()) or "none")
