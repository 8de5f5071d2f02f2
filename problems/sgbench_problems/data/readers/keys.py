"""Pairs the rows of a table of features with those of a table of labels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pyarrow as pa

from sgbench import InputError
from sgbench_problems.data.readers import label_column, roles
from sgbench_problems.data.readers.cells import distinct, folded
from sgbench_problems.data.readers.raw import Column, Table
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import listed


def joined(features: Table, labels: Table, reading: Reading) -> tuple[Table, Table]:
    """Where they share a key: the features with it as their index, and the labels in their order."""
    label = label_column.evident(labels, reading.options.label)
    others = [column for column in labels.columns if column is not label and len(labels.columns) > 1]
    named = {folded(column.name): column for column in features.columns if column.name}
    shared = [(named[folded(column.name)], column) for column in others if folded(column.name) in named]
    firsts = [[pair] for pair in product(features.columns[:1], others[:2])]
    unsettled = []
    for key in filter(None, [*([pair] for pair in shared), shared[: len(labels.columns) - 1], *firsts]):
        ours, theirs = zip(*key, strict=True)
        wanted, offered = _values(ours), _values(theirs)
        rows, title = {value: row for row, value in enumerate(offered)}, listed(c.title for c in ours)
        counts = len(wanted) == len(offered) and (_counts(wanted) or _counts(offered))
        if key[0] in shared:
            is_key = set(wanted) <= rows.keys() or not (counts or rows.keys().isdisjoint(wanted))
        else:  # only the values show it, and a count of the rows may have been made anew for one table
            is_key = wanted == offered or (set(wanted) == rows.keys() and not counts)
        if is_key and len(rows) == len(offered):
            reading.note("key", title)
            is_name = len(shared) <= 1 and not any(re.search(r"^-?\d*\.\d+$", value) for (value,) in wanted)
            columns = [replace(c, role="index") if is_name and c in ours else c for c in features.columns]
            order = pa.array([rows.get(value) for value in wanted], pa.int64())
            kept = [_reordered(column, order, ours[0], column in theirs) for column in labels.columns]
            return replace(features, columns=columns), replace(labels, columns=kept)
        if wanted != offered and (key[0] in shared or all(map(roles.is_index, key[0]))):
            unsettled.append((sorted(wanted) == sorted(offered), title))
    for shuffled, title in sorted(unsettled)[-1:]:
        remedy = "To join them, give both a column of one name in which no value repeats"
        if shuffled:
            raise InputError(
                f"{features.origin} and {labels.origin} have {title} in different orders. {remedy}"
            )
        reading.doubts.append(f"rows are paired by position, though the labels' {title} differs. {remedy}")
    return features, labels


def _values(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """7, 007 and 7.0 are one key, since a spreadsheet turns one into another."""
    parts = []
    for spellings, codes in map(distinct, columns):
        plain = [re.sub(r"^0*([0-9]+)(\.0*)?$", r"\1", spelling) for spelling in spellings.to_pylist()]
        parts.append([plain[code] for code in codes])
    return list(zip(*parts, strict=True))


def _counts(values: Sequence[tuple[str, ...]]) -> bool:
    return any(all(value == (str(row),) for row, value in enumerate(values, first)) for first in (0, 1))


def _reordered(column: Column, order: pa.Array, key: Column, is_key: bool) -> Column:
    column = replace(column, role="index") if is_key else column
    return replace(column, cells=column.cells.take(order), place=lambda row: f"key {key.text(row)!r}")
