"""Joins a table of features with a table of labels, by a key column such as `id` that both have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pyarrow as pa

from sgbench import InputError
from sgbench_problems.data.readers import column_roles
from sgbench_problems.data.readers.cells import distinct, folded
from sgbench_problems.data.readers.options import ReadContext
from sgbench_problems.data.readers.raw import RawColumn, RawTable
from sgbench_problems.data.wording import listed


def joined(features: RawTable, labels: RawTable, context: ReadContext) -> tuple[RawTable, RawTable]:
    """The features with the key marked as their index, and the labels in the order of the features.

    Tables without a common key are returned as they are, and their rows are paired by position.
    """
    label = column_roles.evident_label(labels, context.options.label)
    others = [column for column in labels.columns if column is not label and len(labels.columns) > 1]
    named = {folded(column.name): column for column in features.columns if column.name}
    # A key is a list of pairs, each of a column of the features and a column of the labels.
    shared = [(named[folded(column.name)], column) for column in others if folded(column.name) in named]
    candidates = [[pair] for pair in shared]
    candidates.append(shared[: len(labels.columns) - 1])
    candidates += [[pair] for pair in product(features.columns[:1], others[:2])]

    mismatches = []
    for key in filter(None, candidates):
        ours, theirs = zip(*key, strict=True)
        wanted, offered = _values(ours), _values(theirs)
        title = listed(column.title for column in ours)
        has_one_name = key[0] in shared
        if _is_key(wanted, offered, has_one_name):
            context.note("key", title)
            # A key of fractions, or one of several shared columns, may be a feature too.
            if len(shared) <= 1 and not any(re.search(r"^-?\d*\.\d+$", value) for (value,) in wanted):
                columns = [replace(c, role="index") if c in ours else c for c in features.columns]
                features = replace(features, columns=columns)
            rows = {value: row for row, value in enumerate(offered)}
            order = pa.array([rows.get(value) for value in wanted], pa.int64())
            reordered = [_reordered(column, order, ours[0], column in theirs) for column in labels.columns]
            return features, replace(labels, columns=reordered)
        if wanted != offered and (has_one_name or all(map(column_roles.is_index, key[0]))):
            mismatches.append((sorted(wanted) == sorted(offered), title))

    if mismatches:
        is_shuffled, title = max(mismatches)
        remedy = "To join them, give both a column of one name in which no value repeats"
        if is_shuffled:
            raise InputError(
                f"{features.origin} and {labels.origin} have {title} in different orders. {remedy}"
            )
        context.warn(f"rows are paired by position, though the labels' {title} differs. {remedy}")
    return features, labels


def _is_key(wanted: list[tuple[str, ...]], offered: list[tuple[str, ...]], has_one_name: bool) -> bool:
    """Whether the values in the table of features, `wanted`, refer to those in the table of labels."""
    ours, theirs = set(wanted), set(offered)
    if len(theirs) < len(offered):
        return False
    # Row numbers may have been made anew for one of the tables, and then say nothing.
    are_row_numbers = len(wanted) == len(offered) and (_counts_rows(wanted) or _counts_rows(offered))
    if has_one_name:
        return ours <= theirs or (not are_row_numbers and not ours.isdisjoint(theirs))
    return wanted == offered or (ours == theirs and not are_row_numbers)


def _values(columns: Sequence[RawColumn]) -> list[tuple[str, ...]]:
    """7, 007 and 7.0 are one key, since a spreadsheet turns one into another."""
    parts = []
    for spellings, codes in map(distinct, columns):
        plain = [re.sub(r"^0*([0-9]+)(\.0*)?$", r"\1", spelling) for spelling in spellings.to_pylist()]
        parts.append([plain[code] for code in codes])
    return list(zip(*parts, strict=True))


def _counts_rows(values: Sequence[tuple[str, ...]]) -> bool:
    return any(all(value == (str(row),) for row, value in enumerate(values, first)) for first in (0, 1))


def _reordered(column: RawColumn, order: pa.Array, key: RawColumn, is_key: bool) -> RawColumn:
    column = replace(column, role="index") if is_key else column
    return replace(column, cells=column.cells.take(order), place=lambda row: f"key {key.text(row)!r}")
