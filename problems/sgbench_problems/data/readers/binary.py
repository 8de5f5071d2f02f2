"""Binary formats: IDX, NumPy and Parquet. Nothing is ever unpickled."""

import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from sgbench import InputError
from sgbench_problems.data.readers.objects import from_arrow
from sgbench_problems.data.readers.raw import RawTable, RawVariables
from sgbench_problems.limits import check_features, check_memory

_IDX_TYPES = {0x08: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}
_PICKLED = "Python objects, which are never unpickled: save numbers or strings"
_SPARSE_PARTS = {"format", "shape", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}


def read_idx(stream: IO[bytes], origin: str) -> RawVariables:
    _, _, code, dimensions = stream.read(4)
    shape = np.frombuffer(stream.read(4 * dimensions), ">u4", dimensions).tolist()
    dtype = np.dtype(_IDX_TYPES[code])
    check_features(math.prod(shape[1:]), origin)
    size = math.prod(shape) * dtype.itemsize
    check_memory(size, origin)
    content = stream.read(size)
    if len(content) < size or stream.read(1):
        fault = "is cut short" if len(content) < size else "holds more"
        raise InputError(f"{origin}: the IDX header says {' × '.join(map(str, shape))}, but the file {fault}")
    return RawVariables(origin, "IDX file", {"": np.frombuffer(content, dtype).reshape(shape)})


def read_npy(stream: IO[bytes], origin: str) -> RawVariables:
    if _holds_objects(stream, origin):
        raise InputError(f"{origin} holds {_PICKLED}")
    return RawVariables(origin, "NumPy file", {"": np.load(stream, allow_pickle=False)})


def read_npz(stream: IO[bytes], origin: str) -> RawVariables:
    arrays, unread, archive = {}, {}, zipfile.ZipFile(stream)
    for name in (name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")):
        with archive.open(f"{name}.npy") as content:
            if _holds_objects(content, origin):
                unread[name] = _PICKLED
            else:
                arrays[name] = np.load(content, allow_pickle=False)
    if {"format", "shape", "data"} <= arrays.keys():
        from scipy.sparse import load_npz

        stream.seek(0)
        arrays = {name: array for name, array in arrays.items() if name not in _SPARSE_PARTS}
        arrays["data"] = load_npz(stream)
    return RawVariables(origin, "NumPy file", arrays, unread)


def _holds_objects(stream: IO[bytes], origin: str) -> bool:
    """Reads an array's header, which also tells whether the array would fit."""
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    check_memory(math.prod(shape) * dtype.itemsize, origin)
    stream.seek(0)
    return bool(dtype.hasobject)


def read_parquet(stream: IO[bytes], origin: str) -> RawTable:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream)
    check_memory(16 * file.metadata.num_rows * file.metadata.num_columns, origin)
    return from_arrow(file.read(use_threads=False), origin, "Parquet file")
