"""Finds a table's columns by name or number, and tells those that are no data at all."""

import re

import numpy as np

from sgbench import InputError
from sgbench_problems.data.readers.cells import Numbers, Words, folded, parse
from sgbench_problems.data.readers.raw import Column, Table
from sgbench_problems.data.wording import listed, nearest

_INDEX_NAMES = re.compile(r"unnamed: \d+(\.\d+)?|__index_level_\d+__")
_ROW_NAMES = re.compile(r"#|id|idx|index|level_0|n[or]\.?|row ?_?(id|names?|number)?")


def find(table: Table, option: str, given: str) -> Column:
    """The column with this name, or else with this number: 1 is the first, −1 the last."""
    named = [column for column in table.columns if column.name]
    found = [c for c in named if c.name == given] or [c for c in named if folded(c.name) == folded(given)]
    number = int(given) if re.fullmatch(r"-?[0-9]{1,9}", given) else None
    found = found or [
        c for at, c in enumerate(table.columns, -len(table.columns)) if number in (at, c.number)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        fault = f"fits columns {listed(column.number for column in found)}. Give the number of one"
    elif named and number is None:
        fault = f"names no column: {nearest(given, [column.name for column in named])}"
    else:
        fault = f"names no column. They are numbered from 1 to {len(table.columns)}"
    raise InputError(f"{table.origin}: {option}={given} {fault}")


def is_index(column: Column) -> bool:
    """Whether a column only numbers or names the rows, by its own name and by its content."""
    name, size = folded(column.name), len(column.cells)
    if column.role == "index" or _INDEX_NAMES.fullmatch(name):
        return True
    if not (_ROW_NAMES.fullmatch(name) or (not name and column.number == 1 and size >= 20)):
        return False
    try:
        parsed = parse(column)
    except InputError:
        return False
    if name:
        return parsed.count == size and (isinstance(parsed, Words) or parsed.whole)
    return isinstance(parsed, Numbers) and parsed.values[0] in (0, 1) and all(np.diff(parsed.values) == 1)


def looks_like_identifier(parsed: Numbers) -> bool:
    """Too weak a sign to leave a column out, but worth a word."""
    name, values = parsed.column.name, parsed.values
    is_id = re.search(r"(\b|_)(?i:id|no|nr|number|code|key|sample|subject)$|[a-z]I[dD]$", name)
    could_be = is_id or (parsed.column.number == 1 and (not name or np.all(values[1:] >= values[:-1])))
    return bool(could_be) and len(values) >= 20 and parsed.whole and parsed.count > 0.9 * len(values)
