"""Reads a source into a `Dataset`, and joins it with labels, weights or test rows that are kept apart."""

from dataclasses import replace
from pathlib import Path

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, MatrixSchema, TableSchema
from sgbench_problems.data.readers import formats, held_out, keys, numeric_matrix, objects, tables, variables
from sgbench_problems.data.readers.cells import ParsedColumn
from sgbench_problems.data.readers.options import FixableError, ReadContext, ReadOptions
from sgbench_problems.data.readers.raw import RawMatrix, RawTable, RawVariables
from sgbench_problems.data.wording import counted


def read(source: object, apart: object | None, options: ReadOptions, real_targets: bool = False) -> Dataset:
    """`source` has the features, and `apart` any labels that it lacks. Each is a path or data in memory."""
    context = ReadContext(options, real_targets)
    found, labels, weights = _parts(source, apart, context, is_test=False)
    if isinstance(found, RawTable):
        return tables.dataset(found, labels, context, weights)
    return numeric_matrix.dataset(found, labels, context, weights)


def with_test(
    training: Dataset, source: object, apart: object | None, options: ReadOptions, real_targets: bool
) -> Dataset:
    """`training`, with the test rows that `source` and `apart` hold. `options` are those of both."""
    context, schema = ReadContext(options, real_targets), training.schema
    try:
        found, labels, _ = _parts(source, apart, context, is_test=True)
        if isinstance(found, RawTable) and isinstance(schema, TableSchema):
            test = held_out.of_table(found, labels, schema, context)
        elif isinstance(found, RawMatrix) and isinstance(schema, MatrixSchema):
            test = held_out.of_matrix(found, labels, schema, context)
        else:
            raise InputError(
                f"{found.origin} ({found.source_type}) cannot be encoded as the training data "
                f"({training.source_type}) were: save both in one format"
            )
    except InputError as error:
        raise InputError(f"test set: {error}") from None
    doubts = (*training.doubts, *(f"test set: {doubt}" for doubt in test.doubts))
    guesses = (
        *training.guesses,
        *(f"test set's {new}" for new in test.guesses if new not in training.guesses),
    )
    test = held_out.with_classes_of(training, test, real_targets)
    return replace(training, test=test, doubts=doubts, guesses=guesses)


def _parts(
    source: object, apart: object | None, context: ReadContext, is_test: bool
) -> tuple[RawTable | RawMatrix, ParsedColumn | None, ParsedColumn | None]:
    """The features, and the labels and the weights where those are not among their columns."""
    labels = weights = None
    if isinstance(source, Path):
        found = formats.read(source, context, labels_apart=apart is not None)
    else:
        objects.check_aligned(source, apart)
        found = objects.read(source, "the data")
        context.refuse("header", "sheet", origin=found.origin, source_type=found.source_type)
    if apart is not None:
        kept = _labels(apart, found, context)
        if isinstance(kept, RawTable) and isinstance(found, RawTable):
            found, kept = keys.joined(found, kept, context)
        if isinstance(kept, RawTable):
            labels = tables.labels_in(kept, context)
        else:
            labels = variables.labels_in(kept, context)
    if isinstance(found, RawVariables):
        found, weights = variables.without_weights(found, context, is_test)
        found, labels = variables.choose(found, labels, context)
    else:
        context.refuse("features", origin=found.origin, source_type=found.source_type)

    rows = _rows(found)
    if not rows:
        raise InputError(f"{found.origin} has no rows of data")
    ours = f"{counted(rows, 'row')} in {found.origin}"
    if labels is not None and len(labels.column.cells) != rows:
        count = counted(len(labels.column.cells), "label")
        raise InputError(f"{ours}, but {count} in {labels.column.origin}")
    if weights is not None and len(weights.column.cells) != rows:
        raise InputError(f"{ours}, but {counted(len(weights.column.cells), 'weight')}")
    return found, labels, weights


def _labels(
    apart: object, features: RawTable | RawVariables | RawMatrix, context: ReadContext
) -> RawTable | RawVariables:
    if not isinstance(apart, Path):
        return objects.read(apart, "the labels")
    own = ReadContext(replace(context.options, sheet=None), context.real_targets)
    names = [column.name for column in features.columns] if isinstance(features, RawTable) else []
    try:
        found = formats.read_labels(apart, own, _rows(features), names)
    except FixableError as error:
        raise InputError(
            f"{error}. But that option applies only to the features' file: edit the labels' file"
        ) from None
    context.note("labels' file", ", ".join(own.guesses.values()))
    return found


def _rows(found: RawTable | RawVariables | RawMatrix) -> int | None:
    """The number of rows. None among several arrays, since it is not yet known which has the features."""
    if isinstance(found, RawTable):
        return len(found.columns[0].cells) if found.columns else 0
    if isinstance(found, RawMatrix):
        return int(found.matrix.shape[0])
    shaped = [array for array in found.arrays.values() if array.shape]
    return int(shaped[0].shape[0]) if len(shaped) == 1 else None
