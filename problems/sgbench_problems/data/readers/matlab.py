"""MATLAB files. SciPy reads those up to version 7 and h5py 7.3, and corrupt bytes can crash or hang both."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from sgbench_problems.data.readers.objects import is_sparse
from sgbench_problems.data.readers.raw import RawVariables
from sgbench_problems.limits import check_memory, in_child_process

_OTHER = "not a numeric array: convert a table with table2array, and strings with cellstr"
_DENSEST_PACKING = 1032
"""The most that zlib can compress anything by."""


def read(stream: IO[bytes], origin: str) -> RawVariables:
    import scipy.io  # noqa: F401  (once, and not in each child)

    is_hdf5, size = stream.read(10) == b"MATLAB 7.3", stream.seek(0, io.SEEK_END)
    stream.seek(0)

    def arrays() -> dict[str, Any]:
        found = dict(_version_73(stream, origin) if is_hdf5 else _up_to_version_7(stream, origin, size))
        for array in filter(is_sparse, found.values()):
            array.tocsc().check_format(full_check=True)
        return found

    # In a child process, which may crash or hang without harm.
    found = in_child_process(arrays, seconds=5 + size / 1e5)
    unread = {name: _OTHER for name, array in found.items() if array is None}
    return RawVariables(
        origin, "MATLAB file", {name: found[name] for name in found if name not in unread}, unread
    )


def _up_to_version_7(stream: Any, origin: str, size: int) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat, whosmat

    try:
        shapes = [shape for _, shape, kind in whosmat(stream) if kind not in ("sparse", "logical")]
    except TypeError:  # SciPy cannot list a file that holds an object, such as a table
        shapes = []
    cells = sum(math.prod(shape) for shape in shapes)
    if cells > _DENSEST_PACKING * size:
        raise ValueError(f"{size:,} bytes cannot hold the {cells:,} values that it declares")
    check_memory(8 * cells, origin)
    stream.seek(0)
    warnings.filterwarnings("error", "Unreadable variable|We do not support byte ordering")
    for name, value in loadmat(stream).items():
        if not name.startswith("__"):
            yield from _arrays(name, value)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A struct's fields are named `struct.field`. None stands for what cannot be data."""
    if not hasattr(value, "dtype") or type(value).__name__.startswith("Matlab"):
        yield name, None
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif value.dtype.kind == "O" and all(np.shape(cell) in ((1,), (1, 1)) for cell in value.flat):
        yield name, np.array([cell.item() for cell in value.flat]).reshape(value.shape)
    else:
        yield name, None if value.dtype.kind in "OV" else value


def _version_73(stream: IO[bytes], origin: str) -> Iterator[tuple[str, Any]]:
    import h5py  # type: ignore[import-untyped]
    from scipy.sparse import csc_array

    def values(node: Any) -> Any:
        check_memory(8 * node.size, origin)
        return node[()].T  # MATLAB stores by columns

    def as_scipy_reads(node: Any) -> Any:
        kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
        if "MATLAB_sparse" in node.attrs:
            parts: Any = tuple(values(node[key]) if key in node else [] for key in ("data", "ir", "jc"))
            return csc_array(parts, shape=(int(node.attrs["MATLAB_sparse"]), len(parts[2]) - 1))
        if isinstance(node, h5py.Group) or node.attrs.keys() & {"MATLAB_empty", "MATLAB_object_decode"}:
            return None
        if kind == "char":
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in values(node)])
        if kind == "cell":
            return np.frompyfunc(lambda cell: as_scipy_reads(file[cell]), 1, 1)(values(node))
        return values(node)

    def members(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        for name in group:
            if name.startswith("#"):  # MATLAB's own bookkeeping
                continue
            node = group[name]
            if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
                yield from members(node, f"{prefix}{name}.")
            else:
                yield from _arrays(prefix + name, as_scipy_reads(node))

    with h5py.File(stream) as file:
        yield from members(file, "")
