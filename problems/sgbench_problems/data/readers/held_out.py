"""The rows of a test file, encoded as the training rows were."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, Encoded, GridLayout, TableLayout
from sgbench_problems.data.readers import cells, decimals, gaps, grids
from sgbench_problems.data.readers.cells import Numbers, Parsed, Words, folded
from sgbench_problems.data.readers.raw import Column, Grid, Table
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import counted, listed, quoted
from sgbench_problems.matrices import Matrix, canonical


def of_table(table: Table, labels: Parsed | None, layout: TableLayout, reading: Reading) -> Dataset:
    from scipy import sparse

    if labels is not None:
        features = _parsed(table, layout.features, layout, reading)
    elif layout.label is not None:
        labels, *features = _parsed(table, [layout.label, *layout.features], layout, reading)
    else:
        raise InputError(f"{table.origin} needs its labels apart, as the training data do: say test_labels=")
    keep = gaps.rows_kept(features, labels, reading)
    blocks: list[Matrix] = []
    for parsed, encoded in zip(features, layout.features, strict=True):
        if isinstance(parsed, Numbers):
            blocks.append(parsed.values[keep, None])
        else:
            blocks.append(_one_hot(parsed, encoded, keep, reading))
    if all(isinstance(parsed, Numbers) for parsed in features):
        return reading.dataset(np.hstack(blocks), labels.labels()[keep], table.nature)  # type: ignore[arg-type]
    matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr"))
    return reading.dataset(matrix, labels.labels()[keep], table.nature)


def of_grid(grid: Grid, labels: Parsed | None, layout: GridLayout, reading: Reading) -> Dataset:
    if grid.labels is not None:  # LIBSVM shows only the columns that have an entry
        grid = replace(grid, matrix=_with_columns_of(layout, grid, reading), first_column=layout.first_column)
    if grid.matrix.shape[1] != layout.width:
        columns = counted(grid.matrix.shape[1], "column")
        raise InputError(f"{grid.origin} has {columns}, but the training data have {layout.width}")
    # A column of weights is left out as in the training data. A variable of weights may be absent.
    name = reading.options.weights_name
    if name and not name.lstrip("-").isdecimal():
        reading = replace(reading, options=replace(reading.options, weights=None))
    return grids.dataset(grid, labels, reading)


def with_classes_of(training: Dataset, test: Dataset, real_targets: bool) -> Dataset:
    """With each label spelled as the training rows spell it."""
    if real_targets and training.labels.dtype.kind == test.labels.dtype.kind == "f":
        return test
    known = np.unique(training.labels).tolist()
    found, codes = np.unique(test.labels, return_inverse=True)
    places = _places(found.tolist(), known, is_exact=False)
    if (places < 0).any():
        raise InputError(
            f"the test set has the label {quoted(_spelt(found[places.argmin()]))}, "
            f"which the training data lack. They have {listed(map(_spelt, known))}"
        )
    return replace(test, labels=np.array(known)[places[codes]])


def _spelt(label: str | float) -> str:
    return label if isinstance(label, str) else str(label).removesuffix(".0")


def _parsed(table: Table, wanted: Sequence[Encoded], layout: TableLayout, reading: Reading) -> list[Parsed]:
    """Like the separator, the decimal mark is the file's own."""
    columns = [_column(table, encoded, layout) for encoded in wanted]
    numbers = {
        column: _as_numbers(column, encoded)
        for column, encoded in zip(columns, wanted, strict=True)
        if encoded.categories is None
    }
    notation = decimals.notation(numbers.values(), reading.options, table.semicolons)

    def parse(column: Column, encoded: Encoded) -> Parsed:
        written = replace(notation, not_missing=encoded.not_missing)
        if column in numbers:
            return cells.parse(numbers[column], written)
        return cells.as_words(column, written, encoded.is_exact)

    return list(map(parse, columns, wanted))


def _column(table: Table, encoded: Encoded, layout: TableLayout) -> Column:
    """By its name, or by its place where either table has no header or the name is there twice."""
    if encoded.name and any(column.name for column in table.columns):
        named = [column for column in table.columns if folded(column.name) == folded(encoded.name)]
        if not named:
            remedy = "" if encoded is layout.label else f": to do without it, say drop={encoded.number}"
            raise InputError(
                f"{table.origin} lacks the column {quoted(encoded.name)} of the training data{remedy}"
            )
        if len(named) == 1:
            return named[0]
    if len(table.columns) != layout.width:
        columns = counted(len(table.columns), "column")
        raise InputError(f"{table.origin} has {columns}, but the training data have {layout.width}")
    return table.columns[encoded.number - 1]


def _as_numbers(column: Column, encoded: Encoded) -> Column:
    return cells.as_numeric(column) if encoded.has_unit else replace(column, declared="numbers")


def _one_hot(parsed: Words, encoded: Encoded, keep: NDArray[np.bool_], reading: Reading) -> Matrix:
    from scipy.sparse import csr_array

    assert encoded.categories is not None
    # The code of a missing cell is −1, and its category has no name.
    names, codes = [*parsed.names, ""], parsed.codes[keep]
    places = _places(names, encoded.categories, encoded.is_exact)[codes]
    rows = np.flatnonzero(places >= 0)
    if len(rows) < len(places):
        example = quoted(names[codes[places.argmin()]])
        reading.doubts.append(
            f"{parsed.column.title} has a category that the training data lack in "
            f"{counted(len(places) - len(rows), 'row')}, such as {example}. Its features are 0 there"
        )
    return csr_array((np.ones(len(rows)), (rows, places[rows])), shape=(len(places), len(encoded.categories)))


def _places(found: Sequence[str | float], known: Sequence[str | float], is_exact: bool) -> NDArray[np.intp]:
    """The position of each among the known ones, or −1. The same spelling goes before a like one."""

    def key(name: str | float) -> str | float:
        if is_exact or not isinstance(name, str):
            return name
        text = folded(name).removesuffix(".")
        return float(text) if cells.is_number(text) and "," not in text and "−" not in text else text

    same = {name: place for place, name in enumerate(known)}
    alike = {key(name): place for name, place in same.items()}
    return np.array([same.get(name, alike.get(key(name), -1)) for name in found], np.intp)


def _with_columns_of(layout: GridLayout, grid: Grid, reading: Reading) -> Matrix:
    from scipy.sparse import coo_array

    entries = grid.matrix.tocoo()
    columns = entries.col + (grid.first_column - layout.first_column)
    known = (columns >= 0) & (columns < layout.width)
    if not known.all():
        indices = np.unique(entries.col[~known]) + grid.first_column
        reading.doubts.append(f"indices that the training data lack are left out: {listed(indices, 4)}")
    kept = entries.data[known], (entries.row[known], columns[known])
    return canonical(coo_array(kept, shape=(entries.shape[0], layout.width)), grid.origin)
