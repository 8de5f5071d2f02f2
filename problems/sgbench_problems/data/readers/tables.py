"""Makes a `Dataset` of a table: it leaves out indexes, picks the label and one-hot encodes categories."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import ColumnSchema, Dataset, TableSchema, narrowed
from sgbench_problems.data.readers import cells, column_roles, missing_values
from sgbench_problems.data.readers.cells import CategoryColumn, NumericColumn, ParsedColumn
from sgbench_problems.data.readers.options import MISSING, ReadContext, map_all
from sgbench_problems.data.readers.raw import RawColumn, RawTable
from sgbench_problems.data.wording import counted, listed, quoted
from sgbench_problems.limits import check_features, check_memory
from sgbench_problems.matrices import Matrix

MAX_CATEGORIES = 1000
"""In a column that `categorical=` does not name."""
# A column called just `weight` is more often a feature.
_WEIGHT_NAMES = re.compile(r"(?i)(sample|row|instance|case)[ _.]?weights?")


def labels_in(table: RawTable, context: ReadContext) -> ParsedColumn:
    """The labels, from a table that is there for them alone."""
    evident = column_roles.evident_label(table, context.options.label)
    if evident:
        columns: Sequence[RawColumn] = [evident]
    else:
        columns = [column for column in table.columns if not column_roles.is_index(column)] or table.columns
    if not columns:
        raise InputError(f"{table.origin} has no columns")
    written = cells.notation_of(columns, context.options, table.semicolons)
    parsed = [cells.parse(column, written, is_label=True) for column in columns]
    labels = parsed[0] if len(parsed) == 1 else column_roles.choose_label(parsed, table, context)
    if not evident and column_roles.is_index(labels.column):
        context.warn(f"the labels in {table.origin} look like an index: check that it is the right file")
    if len(table.columns) > 1:
        context.note("label", labels.column.title, guessed=context.options.label is None)
    return labels


def dataset(
    table: RawTable, labels: ParsedColumn | None, context: ReadContext, weights: ParsedColumn | None = None
) -> Dataset:
    """Choose, parse and encode the columns. `labels` and `weights` are given if the table lacks them."""
    options, has_label = context.options, labels is None

    # The columns that the options name.
    weight = given = None
    if weights is None and options.weights_name:
        weight = column_roles.find_column(table, "weights", options.weights_name)
    if labels is None and options.label is not None:
        given = column_roles.find_column(table, "label", options.label)
    exact = {column_roles.find_column(table, "categorical", name) for name in options.categorical}
    numeric = {column_roles.find_column(table, "numeric", name) for name in options.numeric}
    if weight is not None and weight is given:
        raise InputError(f"{table.origin}: {weight.title} cannot be both the label and the weights")

    # The columns that stay, and how their numbers are written.
    kept = [column for column in _kept(table, given, {*exact, *numeric}, context) if column is not weight]
    if len(kept) < (1 if labels else 2):
        columns = counted(len(kept), "column")
        raise InputError(f"{table.origin} has {columns} of data, too few for features and a label")
    kept = [cells.as_numeric(c) if c in numeric and c not in exact else c for c in kept]
    label = None
    if given is not None:
        label = next(column for column in kept if column.number == given.number)
    elif labels is None:
        label = column_roles.evident_label(replace(table, columns=kept), None)
    plain = [column for column in (*kept, weight) if column and column not in exact]
    written = cells.notation_of(plain, options, table.semicolons)
    if written.comma:
        context.note("numbers", "with a decimal comma", guessed=options.decimal is None)

    def notation(column: RawColumn) -> cells.Notation:
        # In a column that categorical= names, NA is a value, unless missing= says what becomes of it.
        is_handled = options.missing == "drop" if column is label else options.missing != "refuse"
        return replace(written, not_missing=MISSING[1:]) if column in exact and not is_handled else written

    def parse(column: RawColumn) -> ParsedColumn:
        return cells.parse(column, notation(column), column in exact, column is label)

    def schema_of(parsed: ParsedColumn, keep: NDArray[np.bool_]) -> ColumnSchema:
        column, categories = parsed.column, None
        if isinstance(parsed, CategoryColumn):
            names = [*parsed.names, ""]
            categories = [names[code] for code in np.unique(parsed.codes[keep])]
        has_unit = any(column.number == other.number for other in numeric)
        not_missing = notation(column).not_missing
        return ColumnSchema(
            column.name, column.number or 0, categories, column in exact, has_unit, not_missing
        )

    features = map_all(parse, kept)
    if labels is None:
        declared = [parsed for parsed in features if parsed.column is label and (given or label.role)]
        labels = declared[0] if declared else column_roles.choose_label(features, table, context)
        features.remove(labels)
        context.note("label", labels.column.title, guessed=not declared)
    map_all(lambda parsed: _check(parsed, context), [p for p in features if p.column not in exact])
    keep = missing_values.rows_kept(features, labels, context)
    matrix, widths = _encode(features, keep, table.origin)
    _note_categories(features, widths, labels, exact, context)

    if weight is not None:
        weights = cells.parse(replace(weight, declared="numbers"), written, is_label=True)
    if weights is None:
        for name in filter(_WEIGHT_NAMES.fullmatch, (parsed.column.name for parsed in features)):
            context.warn(
                f"column {quoted(name)} is taken for a feature: if it weighs the rows, say weights={name}"
            )
    kept_weights = cells.as_weights(weights, keep, context) if weights else None
    schema = TableSchema(
        width=len(table.columns),
        features=[schema_of(parsed, keep) for parsed in features],
        label=schema_of(labels, keep) if has_label else None,
    )
    found = context.dataset(matrix, labels.labels()[keep], table.source_type)
    return replace(found, weights=kept_weights, schema=schema)


def _note_categories(
    features: Sequence[ParsedColumn],
    widths: Sequence[int],
    labels: ParsedColumn,
    exact: set[RawColumn],
    context: ReadContext,
) -> None:
    """Record which columns are one-hot encoded, and which spellings are taken for one category."""
    encoded = {
        p.column: width for p, width in zip(features, widths, strict=True) if isinstance(p, CategoryColumn)
    }
    guessed = any(not column.declared and column not in exact for column in encoded)
    context.note("one-hot", listed((f"{c.handle} ({width})" for c, width in encoded.items()), 40), guessed)
    merged = [
        pair for parsed in (labels, *features) if isinstance(parsed, CategoryColumn) for pair in parsed.merged
    ]
    context.note("merged", listed(f"{quoted(one)} with {quoted(other)}" for one, other in merged))


def _kept(
    table: RawTable, label: RawColumn | None, wanted: set[RawColumn], context: ReadContext
) -> list[RawColumn]:
    """Without the columns in drop=, and without indexes and unused ones unless they are `wanted`."""
    dropped = {column_roles.find_column(table, "drop", name) for name in context.options.drop}
    if label is not None and label in dropped:
        raise InputError(f"{table.origin}: {label.title} is both the label and in drop=")
    unasked = set(table.columns) - dropped - wanted - {label}
    indexes = set(filter(column_roles.is_index, unasked))
    dropped |= indexes | {column for column in unasked if column.role == "unused"}
    titles = [f"{c.title} (an index)" if c in indexes else c.title for c in table.columns if c in dropped]
    context.note("dropped", listed(titles), guessed=bool(indexes))
    return [column for column in table.columns if column not in dropped]


def _check(parsed: ParsedColumn, context: ReadContext) -> None:
    """Refuse a column that makes no sense as a feature, and warn of one that may not."""
    column, name = parsed.column, parsed.column.handle

    def fixable(fault: str, option: str) -> InputError:
        return column.fixable(f"{column.origin}: {column.title} has {fault}", option)

    if isinstance(parsed, NumericColumn):
        if parsed.absent.all():
            raise fixable(f"no value in any row. Say drop={name}", "drop")
        if column_roles.looks_like_identifier(parsed):
            context.warn(f"{column.title} may be an identifier, not a feature: if so, say drop={name}")
        return
    names = parsed.names
    if column.declared or not names:
        return
    example, encode = quoted(names[0]), f"or categorical={name}"
    measures, one_unit = cells.are_measures(names), cells.without_units(names)
    if measures and one_unit:
        raise fixable(f"numbers with a unit, such as {example}. Say numeric={name}, {encode}", "numeric")
    # Names, dates and free text would give nearly every row a feature of its own.
    if len(names) > min(MAX_CATEGORIES, max(10, len(parsed.codes) / 2)):
        fault = f"{len(names)} different texts, such as {example}: too many for categories"
        raise fixable(f"{fault}. Say drop={name}, {encode} to encode them all the same", "drop")
    # In short codes the case may carry meaning, as in the genotypes Aa and aa.
    if parsed.merged and max(map(len, names)) <= 2:
        both = " and ".join(map(quoted, parsed.merged[0]))
        raise fixable(f"both {both}. Spell them alike, or say categorical={name}", "categorical")
    if measures or cells.could_be_measures(names):
        remedy = f"say numeric={name}, {encode}"
        if not one_unit:
            remedy = f"write one unit throughout and {remedy}"
        context.warn(f"{column.title} is one-hot encoded, but {example} may be a number: {remedy}")


def _encode(
    features: Sequence[ParsedColumn], keep: NDArray[np.bool_], origin: str
) -> tuple[Matrix, list[int]]:
    """The matrix, and how many features each column became. A missing category comes before the others."""
    size = int(keep.sum())
    check_memory(12 * size * len(features), origin)
    if all(isinstance(parsed, NumericColumn) for parsed in features):
        return np.stack([parsed.labels()[keep] for parsed in features], axis=1), [1] * len(features)

    from scipy.sparse import csr_array

    values = np.ones((size, len(features)))
    positions: NDArray[np.int32] = np.empty(values.shape, np.int32)
    widths, width = [], 0
    for at, parsed in enumerate(features):
        if isinstance(parsed, NumericColumn):
            values[:, at], positions[:, at] = parsed.values[keep], width
            widths.append(1)
        else:
            used, codes = np.unique(parsed.codes[keep], return_inverse=True)
            positions[:, at] = width + codes
            widths.append(len(used))
        width += widths[-1]
        check_features(width, origin)
    starts = narrowed(np.arange(0, values.size + 1, len(features), dtype=np.int64))
    matrix = csr_array((values.ravel(), positions.ravel(), starts), shape=(size, width), dtype=np.float64)
    matrix.eliminate_zeros()
    return matrix, widths
