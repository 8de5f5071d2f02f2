"""From a table's columns to features and labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sgbench import InputError
from sgbench_problems.data.dataset import Dataset, Encoded, TableLayout, narrowed
from sgbench_problems.data.readers import cells, decimals, gaps, label_column, roles, row_weights, units
from sgbench_problems.data.readers.cells import Numbers, Parsed, Words
from sgbench_problems.data.readers.options import MISSING
from sgbench_problems.data.readers.raw import Column, Table
from sgbench_problems.data.readers.reading import Reading, each
from sgbench_problems.data.wording import counted, listed, quoted
from sgbench_problems.limits import check_features, check_memory
from sgbench_problems.matrices import Matrix

MAX_CATEGORIES = 1000
"""In a column that `categorical=` does not name."""


def labels_in(table: Table, reading: Reading) -> Parsed:
    """The labels, from a table that is there for them alone."""
    evident = label_column.evident(table, reading.options.label)
    columns = [evident] if evident else [c for c in table.columns if not roles.is_index(c)] or table.columns
    if not columns:
        raise InputError(f"{table.origin} has no columns")
    written = decimals.notation(columns, reading.options, table.semicolons)
    parsed = [cells.parse(column, written, is_label=True) for column in columns]
    labels = parsed[0] if len(parsed) == 1 else label_column.choose(parsed, table, reading)
    if not evident and roles.is_index(labels.column):
        reading.doubts.append(
            f"the labels in {table.origin} look like an index: check that it is the right file"
        )
    if len(table.columns) > 1:
        reading.note("label", labels.column.title, guessed=reading.options.label is None)
    return labels


def dataset(table: Table, labels: Parsed | None, reading: Reading, weights: Parsed | None = None) -> Dataset:
    """`labels` and `weights` are given where they are no columns of the table."""
    options, has_label = reading.options, labels is None
    weight = (
        None if weights or not options.weights_name else roles.find(table, "weights", options.weights_name)
    )
    given = None if labels or options.label is None else roles.find(table, "label", options.label)
    exact = {roles.find(table, "categorical", name) for name in options.categorical}
    numeric = {roles.find(table, "numeric", name) for name in options.numeric}
    if weight is not None and weight is given:
        raise InputError(f"{table.origin}: {weight.title} cannot be both the label and the weights")
    kept = [column for column in _kept(table, given, {*exact, *numeric}, reading) if column is not weight]
    if len(kept) < (1 if labels else 2):
        columns = counted(len(kept), "column")
        raise InputError(f"{table.origin} has {columns} of data, too few for features and a label")
    kept = [cells.as_numeric(c) if c in numeric and c not in exact else c for c in kept]
    given = given and next(column for column in kept if column.number == given.number)
    label = given or (None if labels else label_column.evident(replace(table, columns=kept), None))
    plain = [column for column in (*kept, weight) if column and column not in exact]
    written = decimals.notation(plain, options, table.semicolons)
    reading.note("numbers", "with a decimal comma" * written.comma, guessed=options.decimal is None)

    def notation(column: Column) -> cells.Notation:
        # In a column that categorical= names, NA is a value, unless missing= says what becomes of it.
        is_gap = options.missing == "drop" if column is label else options.missing != "refuse"
        return replace(written, not_missing=MISSING[1:]) if column in exact and not is_gap else written

    def parse(column: Column) -> Parsed:
        return cells.parse(column, notation(column), column in exact, column is label)

    def encoded(parsed: Parsed) -> Encoded:
        column, categories = parsed.column, None
        if isinstance(parsed, Words):
            names = [*parsed.names, ""]
            categories = [names[code] for code in np.unique(parsed.codes[keep])]
        has_unit = any(column.number == other.number for other in numeric)
        not_missing = notation(column).not_missing
        return Encoded(column.name, column.number or 0, categories, column in exact, has_unit, not_missing)

    features = each(parse, kept)
    if labels is None:
        declared = [parsed for parsed in features if parsed.column is label and (given or label.role)]
        labels = declared[0] if declared else label_column.choose(features, table, reading)
        features.remove(labels)
        reading.note("label", labels.column.title, guessed=not declared)
    each(lambda parsed: _check(parsed, reading), [p for p in features if p.column not in exact])
    keep = gaps.rows_kept(features, labels, reading)
    matrix, widths = _encode(features, keep, table.origin)
    words = {p.column: width for p, width in zip(features, widths, strict=True) if isinstance(p, Words)}
    guessed = any(not column.declared and column not in exact for column in words)
    reading.note("one-hot", listed((f"{c.handle} ({width})" for c, width in words.items()), 40), guessed)
    merged = [pair for parsed in (labels, *features) if isinstance(parsed, Words) for pair in parsed.merged]
    reading.note("merged", listed(f"{quoted(one)} with {quoted(other)}" for one, other in merged))
    if weight is not None:
        weights = cells.parse(replace(weight, declared="numbers"), written, is_label=True)
    if weights is None:
        row_weights.doubt_columns((parsed.column.name for parsed in features), reading)
    kept_weights = row_weights.checked(weights, keep, reading) if weights else None
    layout = TableLayout(
        len(table.columns), [*map(encoded, features)], encoded(labels) if has_label else None
    )
    found = reading.dataset(matrix, labels.labels()[keep], table.nature)
    return replace(found, weights=kept_weights, layout=layout)


def _kept(table: Table, label: Column | None, wanted: set[Column], reading: Reading) -> list[Column]:
    dropped = {roles.find(table, "drop", name) for name in reading.options.drop}
    if label is not None and label in dropped:
        raise InputError(f"{table.origin}: {label.title} is both the label and in drop=")
    unasked = set(table.columns) - dropped - wanted - {label}
    indexes = set(filter(roles.is_index, unasked))
    dropped |= indexes | {column for column in unasked if column.role == "unused"}
    titles = [c.title + " (an index)" * (c in indexes) for c in table.columns if c in dropped]
    reading.note("dropped", listed(titles), guessed=bool(indexes))
    return [column for column in table.columns if column not in dropped]


def _check(parsed: Parsed, reading: Reading) -> None:
    """Whether a column makes sense as the feature that it would become."""
    column, name = parsed.column, parsed.column.handle

    def obstacle(fault: str, option: str) -> InputError:
        return column.obstacle(f"{column.origin}: {column.title} has {fault}", option)

    if isinstance(parsed, Numbers) and parsed.absent.all():
        raise obstacle(f"no value in any row. Say drop={name}", "drop")
    if isinstance(parsed, Numbers) and roles.looks_like_identifier(parsed):
        reading.doubts.append(f"{column.title} may be an identifier, not a feature: if so, say drop={name}")
    if isinstance(parsed, Numbers) or column.declared or not (names := parsed.names):
        return
    example, encode = quoted(names[0]), f"or categorical={name}"
    measures, one_unit = units.are_measures(names), units.stripped(names)
    if measures and one_unit:
        raise obstacle(f"numbers with a unit, such as {example}. Say numeric={name}, {encode}", "numeric")
    # Names, dates and free text would give nearly every row a feature of its own.
    if len(names) > min(MAX_CATEGORIES, max(10, len(parsed.codes) / 2)):
        fault = f"{len(names)} different texts, such as {example}: too many for categories"
        raise obstacle(f"{fault}. Say drop={name}, {encode} to encode them all the same", "drop")
    # In short codes the case may carry meaning, as in the genotypes Aa and aa.
    if parsed.merged and max(map(len, names)) <= 2:
        both = " and ".join(map(quoted, parsed.merged[0]))
        raise obstacle(f"both {both}. Spell them alike, or say categorical={name}", "categorical")
    if measures or units.could_be_measures(names):
        remedy = "write one unit throughout and " * (not one_unit) + f"say numeric={name}, {encode}"
        reading.doubts.append(f"{column.title} is one-hot encoded, but {example} may be a number: {remedy}")


def _encode(features: Sequence[Parsed], keep: NDArray[np.bool_], origin: str) -> tuple[Matrix, list[int]]:
    """The matrix, and how many features each column became. A missing category comes before the others."""
    size = int(keep.sum())
    check_memory(12 * size * len(features), origin)
    if all(isinstance(parsed, Numbers) for parsed in features):
        return np.stack([parsed.labels()[keep] for parsed in features], axis=1), [1] * len(features)

    from scipy.sparse import csr_array

    values = np.ones((size, len(features)))
    positions: NDArray[np.int32] = np.empty(values.shape, np.int32)
    widths, width = [], 0
    for at, parsed in enumerate(features):
        if isinstance(parsed, Numbers):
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
