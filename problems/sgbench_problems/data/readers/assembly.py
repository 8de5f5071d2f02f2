"""Joins features and labels, wherever each of them is kept."""

from dataclasses import replace
from pathlib import Path

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, GridLayout, TableLayout
from sgbench_problems.data.readers import formats, grids, held_out, keys, objects, tables, variables
from sgbench_problems.data.readers.cells import Parsed
from sgbench_problems.data.readers.options import Obstacle, Options
from sgbench_problems.data.readers.raw import Grid, Table, Variables
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import counted


def read(source: object, apart: object | None, options: Options, real_targets: bool = False) -> Dataset:
    """`source` and `apart`, the labels that it does not hold, are each a path or data in memory."""
    reading = Reading(options, real_targets)
    found, labels, weights = _parts(source, apart, reading, is_test=False)
    if isinstance(found, Table):
        return tables.dataset(found, labels, reading, weights)
    return grids.dataset(found, labels, reading, weights)


def with_test(
    training: Dataset, source: object, apart: object | None, options: Options, real_targets: bool
) -> Dataset:
    """`training`, with the test rows that `source` and `apart` hold. `options` are those of both."""
    reading, layout = Reading(options, real_targets), training.layout
    try:
        found, labels, _ = _parts(source, apart, reading, is_test=True)
        if isinstance(found, Table) and isinstance(layout, TableLayout):
            test = held_out.of_table(found, labels, layout, reading)
        elif isinstance(found, Grid) and isinstance(layout, GridLayout):
            test = held_out.of_grid(found, labels, layout, reading)
        else:
            raise InputError(
                f"{found.origin} ({found.nature}) cannot be encoded as the training data "
                f"({training.nature}) were: save both in one format"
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
    source: object, apart: object | None, reading: Reading, is_test: bool
) -> tuple[Table | Grid, Parsed | None, Parsed | None]:
    """The features, and the labels and the weights where those are not among their columns."""
    labels = weights = None
    if isinstance(source, Path):
        found = formats.read(source, reading, labels_apart=apart is not None)
    else:
        objects.check_aligned(source, apart)
        found = objects.read(source, "the data")
        reading.refuse("header", "sheet", origin=found.origin, nature=found.nature)
    if apart is not None:
        kept = _labels(apart, found, reading)
        if isinstance(kept, Table) and isinstance(found, Table):
            found, kept = keys.joined(found, kept, reading)
        labels = (
            tables.labels_in(kept, reading) if isinstance(kept, Table) else variables.labels_in(kept, reading)
        )
    if isinstance(found, Variables):
        found, weights = variables.without_weights(found, reading, is_test)
        found, labels = variables.choose(found, labels, reading)
    else:
        reading.refuse("features", origin=found.origin, nature=found.nature)

    if not (rows := _rows(found)):
        raise InputError(f"{found.origin} has no rows of data")
    if labels is not None and (count := len(labels.column.cells)) != rows:
        theirs = f"{counted(count, 'label')} in {labels.column.origin}"
        raise InputError(f"{counted(rows, 'row')} in {found.origin}, but {theirs}")
    if weights is not None and (count := len(weights.column.cells)) != rows:
        raise InputError(f"{counted(rows, 'row')} in {found.origin}, but {counted(count, 'weight')}")
    return found, labels, weights


def _labels(apart: object, features: Table | Variables | Grid, reading: Reading) -> Table | Variables:
    if not isinstance(apart, Path):
        return objects.read(apart, "the labels")
    own = Reading(replace(reading.options, sheet=None), reading.real_targets)
    names = [column.name for column in features.columns] if isinstance(features, Table) else []
    try:
        found = formats.read_labels(apart, own, _rows(features), names)
    except Obstacle as obstacle:
        raise InputError(f"{obstacle}. That is for the features' file: simplify this one") from None
    reading.note("labels' file", ", ".join(own.guesses.values()))
    return found


def _rows(found: Table | Variables | Grid) -> int | None:
    if isinstance(found, Table):
        return len(found.columns[0].cells) if found.columns else 0
    arrays = (
        [found.matrix]
        if isinstance(found, Grid)
        else [array for array in found.arrays.values() if array.shape]
    )
    return int(arrays[0].shape[0]) if len(arrays) == 1 else None
