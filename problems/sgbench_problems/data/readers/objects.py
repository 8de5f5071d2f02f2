"""Data that are already in memory: DataFrames, arrays, sparse matrices and dictionaries of them."""

import sys
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from sgbench import InputError
from sgbench_problems.data.readers.raw import Cells, RawColumn, RawTable, RawVariables


def read(thing: object, origin: str) -> RawTable | RawVariables:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(thing, pandas.DataFrame):
        return _table(
            [(str(name), arrow_cells(series)) for name, series in thing.items()], origin, "DataFrame"
        )
    if hasattr(thing, "__arrow_c_stream__") and hasattr(thing, "columns"):
        return from_arrow(pa.table(thing), origin, "table")
    if isinstance(thing, Mapping):
        arrays = {str(key): _array(value, origin) for key, value in thing.items() if hasattr(value, "shape")}
        others = {str(key): "not an array" for key in thing if str(key) not in arrays}
        return RawVariables(origin, "arrays", arrays, others)
    array = _array(thing, origin)
    if array.ndim == 0:
        raise InputError(
            f"{origin}: a {type(thing).__name__} is not data. Give a path, a DataFrame, or a pair (X, y)"
        )
    return RawVariables(origin, "sparse matrix" if is_sparse(array) else "array", {"": array})


def check_aligned(features: object, labels: object) -> None:
    """Rows are paired by position, which a user of pandas may not expect."""
    ours: Any = getattr(features, "index", None)
    theirs: Any = getattr(labels, "index", None)
    both = hasattr(ours, "equals") and hasattr(theirs, "equals")
    if both and not ours.equals(theirs) and set(ours) == set(theirs):
        raise InputError(
            "the features and the labels have the same index in different orders. Align them, as in "
            "y.loc[X.index], or pass y.to_numpy() to pair them by position"
        )


def is_sparse(array: object) -> bool:
    return hasattr(array, "tocsr")


def from_arrow(table: pa.Table, origin: str, source_type: str) -> RawTable:
    indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return _table(zip(table.column_names, table.columns, strict=True), origin, source_type, indexes)


def from_array(array: Any, origin: str, source_type: str) -> RawTable:
    """A dense matrix or a structured array, column by column."""
    named = [(name, array[name]) for name in array.dtype.names or ()] or [("", cells) for cells in array.T]
    return _table([(name, arrow_cells(values)) for name, values in named], origin, source_type)


def _table(
    named: Iterable[tuple[str, Cells]], origin: str, source_type: str, indexes: Container[str] = ()
) -> RawTable:
    columns = []
    for number, (name, cells) in enumerate(named, 1):
        cells = cells.cast(pa.large_string()) if cells.type == pa.string_view() else cells
        column = RawColumn(
            cells, origin, name=name.strip(), number=number, role="index" if name in indexes else None
        )
        columns.append(
            replace(column, declared="categories") if pa.types.is_dictionary(cells.type) else column
        )
    return RawTable(origin, source_type, columns)


def arrow_cells(values: Any) -> Cells:
    """A vector or a Series. One of mixed or unusual types becomes text, to be judged cell by cell."""
    if hasattr(values, "sparse"):
        values = values.sparse.to_dense()
    if isinstance(values, np.ndarray) and values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "f":
        values = np.asarray(values, np.float64)
    elif isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    try:
        cells = pa.array(values, from_pandas=True)
        return cells.cast(pa.string()) if pa.types.is_binary(cells.type) else cells
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values], pa.string())


def _array(thing: Any, origin: str) -> Any:
    if is_sparse(thing):
        return thing
    if isinstance(thing, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(thing), np.nan if thing.dtype.kind in "biuf" else None, thing.data)  # type: ignore[arg-type]
    try:
        return np.asarray(thing)
    except ValueError:
        raise InputError(f"{origin}: its rows are not all of one length") from None
