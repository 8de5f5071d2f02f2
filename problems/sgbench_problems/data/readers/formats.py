"""Tells a file's format by its content, and calls its reader."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import IO

from sgbench import InputError
from sgbench_problems.data.readers import arff, binary, delimited, libsvm, matlab, streams, workbook
from sgbench_problems.data.readers.cells import folded, is_number
from sgbench_problems.data.readers.options import ReadContext
from sgbench_problems.data.readers.raw import RawMatrix, RawTable, RawVariables
from sgbench_problems.data.readers.text_layout import SEPARATORS
from sgbench_problems.data.wording import quoted
from sgbench_problems.limits import check_memory

# Files that are not read, by their first bytes. Each text completes "the file is".
_UNSUPPORTED = {
    rb"\Z": "empty",
    rb"\x89HDF": "an HDF5 file: save its arrays with numpy.savez",
    rb"\x80[\x02-\x05]": "a pickle, which can run code and is never opened: save it as .npz or Parquet",
    rb"\xd0\xcf\x11\xe0": "an old or locked spreadsheet: save the sheet as CSV or .xlsx",
    rb"ARROW1": "an Arrow (Feather) file: save it as Parquet",
    rb"(?s).{257}ustar[\x00 ]|7z\xbc\xaf|Rar!\x1a": "an archive: unpack it, and name the data file",
    rb"\x28\xb5\x2f\xfd|\x1f\x9d": "packed with zstd or compress: unpack it, or use gz, bz2 or xz",
    rb"\x1f\x8b": "packed twice: unpack it once",
    rb"version https://git-lfs": "a Git LFS pointer, not the data: run git lfs pull",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, not a data file",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON: save the table as CSV or Parquet",
    rb"%%MatrixMarket": "a Matrix Market file: save it with scipy.sparse.save_npz",
}
# Version 4 has no mark, but starts with a small type code, two lengths, and a flag.
_MATLAB = rb"(?s)MATLAB [57]\.|.{124}(\x00\x01IM|\x01\x00MI)|[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}"
_BINARY: dict[bytes, tuple[str, Callable[[IO[bytes], str], RawTable | RawVariables]]] = {
    rb"\x00\x00[\x08\x09\x0b-\x0e][\x01-\x08]": ("IDX file", binary.read_idx),
    rb"\x93NUMPY": ("NumPy file", binary.read_npy),
    rb"PAR1[^\t\n\r -~]": ("Parquet file", binary.read_parquet),
    _MATLAB: ("MATLAB file", matlab.read),
}


def read(path: Path, context: ReadContext, labels_apart: bool) -> RawTable | RawVariables | RawMatrix:
    """Read a file of features. With `labels_apart`, a LIBSVM line need not start with a label."""
    origin, header = str(path), context.options.header
    found = _not_text(path, context)
    if isinstance(found, bytes):
        return replace(delimited.read(found, origin, header, context, ","), source_type="workbook")
    start = _first_text(path, context) if found is None else ""
    if arff.recognises(start):
        found = arff.read(streams.whole_text(path, context), origin)
    if found is not None:
        context.refuse("header", "sheet", origin=origin, source_type=found.source_type)
        return found
    if libsvm.recognises(path, start):
        context.refuse("header", "sheet", "decimal", origin=origin, source_type="LIBSVM file")
        return libsvm.read(path, context, labels_apart)
    context.refuse("sheet", origin=origin, source_type="text table")
    return delimited.read(streams.whole_text(path, context), origin, header, context)


def read_labels(
    path: Path, context: ReadContext, rows: int | None, names: Sequence[str]
) -> RawTable | RawVariables:
    """A file of labels. The features' number of rows and names of columns tell whether it has a header."""
    found = _not_text(path, context)
    if isinstance(found, RawTable | RawVariables):
        return found
    start = _first_text(path, context) if found is None else ""
    text = streams.whole_text(path, context) if found is None else found
    if arff.recognises(start):
        return arff.read(text, str(path))
    if b"\n" not in text.strip():  # all the labels in one line
        between = rb"[,;\t]" if re.search(rb"[,;\t]", text) else rb" +"
        text = re.sub(between, b"\n", text.strip()) + b"\n"
    lines = len(re.findall(rb"(?m)^[ \t]*\S", text))
    # A label may be several words, but not several numbers.
    has_words = found or any(re.search("[^\\W\\deE]", line) for line in start.split("\n")[1:100])
    separators = [separator for separator in SEPARATORS if separator != " " or not has_words]
    # Over words, only a name that the features have too, or an index's empty one, shows a header.
    header = _line_with_names(text, names) or (0 if lines == rows else None)
    if lines - 1 == rows and re.match(rb'("")?[,;\t]', text):
        header = 1
    return delimited.read(text, str(path), header, context, separators)


def _line_with_names(text: bytes, names: Sequence[str]) -> int | None:
    """The number of the first line below any titles, if it holds one of the names."""
    wanted = {folded(name) for name in names if name and not is_number(name)}
    for number, line in enumerate(islice(io.BytesIO(text), 20), 1):
        cells = [folded(cell.strip().strip('"')) for cell in re.split("[,;\t|]", line.decode())]
        if len(cells) > 1 and not wanted.isdisjoint(cells):
            return number
        if sum(map(bool, cells)) > 1:
            break
    return None


def _not_text(path: Path, context: ReadContext) -> RawTable | RawVariables | bytes | None:
    """What a binary file holds, where a workbook gives its sheet as CSV. None for a text file."""
    with streams.unpacked(path) as content:
        start = content.stream.read(512)
    context.note("member", quoted(content.member) if content.member else "")
    for mark, what in _UNSUPPORTED.items():
        if re.match(mark, start):
            raise InputError(f"{path} is {what}")
    if start.startswith(b"MATLAB 7.3") and not find_spec("h5py"):
        raise InputError(f"{path} is a MATLAB 7.3 file: pip install 'sgbench[hdf5]', or save it with -v7")
    for mark, (source_type, reader) in _BINARY.items():
        if re.match(mark, start):
            with streams.for_library(path, source_type) as stream:
                return reader(stream, str(path))
    if not re.match(rb"PK(\x03\x04|\x05\x06)", start):
        return None
    with streams.for_library(path, ".npz file or workbook") as stream:
        sizes = {member.filename: member.file_size for member in zipfile.ZipFile(stream).infolist()}
        check_memory(sum(sizes.values()), path)
        if {"xl/workbook.xml", "[Content_Types].xml"} <= sizes.keys():
            check_memory(3 * sum(sizes.values()), path)
            return workbook.text(stream, str(path), context)
        if any(name.endswith(".npy") for name in sizes):
            return binary.read_npz(stream, str(path))
    raise InputError(
        f"{path} is not an .xlsx workbook, or is packed twice: save the sheet as CSV, or unpack it"
    )


def _first_text(path: Path, context: ReadContext) -> str:
    """The first block of the text that is not all comments."""
    with closing(streams.text_blocks(path, context.options.encoding, len)) as blocks:
        for block in blocks:
            if len(re.findall(r"[\x00-\x08\x0e-\x19]", block[:4096])) > 3 + len(block[:4096]) / 50:
                formats = "LIBSVM, CSV, TSV, ARFF, KEEL, xlsx, Parquet, NumPy, MATLAB or IDX"
                raise InputError(f"{path} is in no format that is read: {formats}")
            if re.search(r"(?m)^[ \t]*[^#%\s]", block):
                return block[: 2**20]
    raise InputError(f"{path} has no rows of data")
