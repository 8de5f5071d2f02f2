"""Makes a `Dataset` of a test file, with the same columns, categories and classes as the training data.

The training data's schema says how each of their columns was read.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import ColumnSchema, Dataset, MatrixSchema, TableSchema
from sgbench_problems.data.readers import cells, missing_values, numeric_matrix
from sgbench_problems.data.readers.cells import CategoryColumn, NumericColumn, ParsedColumn, folded
from sgbench_problems.data.readers.options import ReadContext
from sgbench_problems.data.readers.raw import RawColumn, RawMatrix, RawTable
from sgbench_problems.data.wording import counted, listed, quoted
from sgbench_problems.matrices import Matrix, canonical


def of_table(
    table: RawTable, labels: ParsedColumn | None, schema: TableSchema, context: ReadContext
) -> Dataset:
    from scipy import sparse

    if labels is not None:
        features = _parsed(table, schema.features, schema, context)
    elif schema.label is not None:
        labels, *features = _parsed(table, [schema.label, *schema.features], schema, context)
    else:
        raise InputError(f"{table.origin} needs its labels apart, as the training data do: say test_labels=")
    keep = missing_values.rows_kept(features, labels, context)
    blocks: list[Matrix] = []
    for parsed, trained in zip(features, schema.features, strict=True):
        if isinstance(parsed, NumericColumn):
            blocks.append(parsed.values[keep, None])
        else:
            blocks.append(_one_hot(parsed, trained, keep, context))
    if all(isinstance(parsed, NumericColumn) for parsed in features):
        return context.dataset(np.hstack(blocks), labels.labels()[keep], table.source_type)  # type: ignore[arg-type]
    matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr"))
    return context.dataset(matrix, labels.labels()[keep], table.source_type)


def of_matrix(
    raw: RawMatrix, labels: ParsedColumn | None, schema: MatrixSchema, context: ReadContext
) -> Dataset:
    if raw.labels is not None:  # LIBSVM shows only the columns that have an entry
        raw = replace(raw, matrix=_with_columns_of(schema, raw, context), first_column=schema.first_column)
    if raw.matrix.shape[1] != schema.width:
        columns = counted(raw.matrix.shape[1], "column")
        raise InputError(f"{raw.origin} has {columns}, but the training data have {schema.width}")
    # A column of weights is left out as in the training data. A variable of weights may be absent.
    name = context.options.weights_name
    if name and not name.lstrip("-").isdecimal():
        context = replace(context, options=replace(context.options, weights=None))
    return numeric_matrix.dataset(raw, labels, context)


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


def _parsed(
    table: RawTable, wanted: Sequence[ColumnSchema], schema: TableSchema, context: ReadContext
) -> list[ParsedColumn]:
    """Like the separator, the decimal mark is the file's own."""
    columns = [_column(table, trained, schema) for trained in wanted]
    numbers = {
        column: _as_numbers(column, trained)
        for column, trained in zip(columns, wanted, strict=True)
        if trained.categories is None
    }
    notation = cells.notation_of(numbers.values(), context.options, table.semicolons)

    def parse(column: RawColumn, trained: ColumnSchema) -> ParsedColumn:
        written = replace(notation, not_missing=trained.not_missing)
        if column in numbers:
            return cells.parse(numbers[column], written)
        return cells.as_categories(column, written, trained.is_exact)

    return list(map(parse, columns, wanted))


def _column(table: RawTable, trained: ColumnSchema, schema: TableSchema) -> RawColumn:
    """By its name, or by its place where either table has no header or the name is there twice."""
    if trained.name and any(column.name for column in table.columns):
        named = [column for column in table.columns if folded(column.name) == folded(trained.name)]
        if not named:
            remedy = "" if trained is schema.label else f": to do without it, say drop={trained.number}"
            raise InputError(
                f"{table.origin} lacks the column {quoted(trained.name)} of the training data{remedy}"
            )
        if len(named) == 1:
            return named[0]
    if len(table.columns) != schema.width:
        columns = counted(len(table.columns), "column")
        raise InputError(f"{table.origin} has {columns}, but the training data have {schema.width}")
    return table.columns[trained.number - 1]


def _as_numbers(column: RawColumn, trained: ColumnSchema) -> RawColumn:
    return cells.as_numeric(column) if trained.has_unit else replace(column, declared="numbers")


def _one_hot(
    parsed: CategoryColumn, trained: ColumnSchema, keep: NDArray[np.bool_], context: ReadContext
) -> Matrix:
    from scipy.sparse import csr_array

    assert trained.categories is not None
    # The code of a missing cell is −1, and its category has no name.
    names, codes = [*parsed.names, ""], parsed.codes[keep]
    places = _places(names, trained.categories, trained.is_exact)[codes]
    rows = np.flatnonzero(places >= 0)
    if len(rows) < len(places):
        example = quoted(names[codes[places.argmin()]])
        context.warn(
            f"{parsed.column.title} has a category that the training data lack in "
            f"{counted(len(places) - len(rows), 'row')}, such as {example}. Its features are 0 there"
        )
    return csr_array((np.ones(len(rows)), (rows, places[rows])), shape=(len(places), len(trained.categories)))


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


def _with_columns_of(schema: MatrixSchema, raw: RawMatrix, context: ReadContext) -> Matrix:
    from scipy.sparse import coo_array

    entries = raw.matrix.tocoo()
    columns = entries.col + (raw.first_column - schema.first_column)
    known = (columns >= 0) & (columns < schema.width)
    if not known.all():
        indices = np.unique(entries.col[~known]) + raw.first_column
        context.warn(f"indices that the training data lack are left out: {listed(indices, 4)}")
    kept = entries.data[known], (entries.row[known], columns[known])
    return canonical(coo_array(kept, shape=(entries.shape[0], schema.width)), raw.origin)
