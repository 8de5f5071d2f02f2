"""Atomic writing of files, and reading of Parquet tables that says so when they are damaged or too new."""

import errno
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from sgbench._definitions.errors import InputError
from sgbench._store.schema import FORMAT, FORMAT_KEY, LATER_COLUMNS, traced_in

UNFINISHED = ".*.sgbench-unfinished"
_PAUSES = (0.0, 0.02, 0.1, 0.5)
_Result = TypeVar("_Result")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once it is complete and on the disk."""
    # Parquet readers pass over a name that begins with a dot.
    unfinished = path.with_name(UNFINISHED.replace("*", path.name))
    path.parent.mkdir(exist_ok=True)
    try:
        with unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    # Later writes rely on this one, even across a power cut. Not every file system can do this.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_output(path: Path, content: bytes) -> None:
    """Write a figure, a table or the like, whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(content)
    except OSError as error:
        cause = error.strerror
        if isinstance(error, FileExistsError):
            cause = f"'{error.filename}' is not a folder"
        raise InputError(f"cannot write '{path}': {cause}") from None


def write_tables(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    texts = [field.name for field in schema if field.type == pa.string()]
    with (
        replacing(path) as file,
        pq.ParquetWriter(file, schema, use_dictionary=texts, write_page_checksum=True) as writer,
    ):
        for table in tables:
            writer.write_table(table)


def damaged(path: Path, cause: object, remedy: str = "run again into a new folder") -> InputError:
    return InputError(f"the results are damaged: {path}: {cause}. Restore the file, or {remedy}")


def _has_moved(error: BaseException) -> bool:
    """Whether the file was replaced or removed. On NFS, another machine's doing so leaves a stale handle."""
    return isinstance(error, FileNotFoundError) or getattr(error, "errno", None) == errno.ESTALE


def with_retries(folder: Path, action: Callable[[], _Result]) -> _Result:
    """Do the action, and again if a file vanished: a running matrix merges files while others read."""
    pauses = list(_PAUSES)
    while True:
        try:
            return action()
        except OSError as error:
            if not _has_moved(error):
                raise
            if pauses:
                time.sleep(pauses.pop(0))
            elif isinstance(error, FileNotFoundError):
                raise damaged(folder, error) from None
            else:
                raise InputError(
                    f"the file system keeps giving stale handles in '{folder}': try again in a minute"
                ) from None


def check_format(found: object, path: Path) -> None:
    if not str(found).isdigit():
        raise damaged(path, "it carries no format version")
    if int(str(found)) > FORMAT:
        raise InputError(
            f"{path} is in the newer format {found}, and this sgbench reads format {FORMAT}: upgrade sgbench"
        )


class TableFile:
    """A stored table of any release, read with the columns of `layout`. Those that it lacks are blank."""

    def __init__(self, path: Path, file: pq.ParquetFile, layout: pa.Schema) -> None:
        self._file, self._layout = file, layout
        self.traced = traced_in(file.schema_arrow)
        self.metadata = file.schema_arrow.metadata or {}
        check_format(self.metadata.get(FORMAT_KEY, b"").decode(), path)
        names = file.schema_arrow.names
        self._optional = {*LATER_COLUMNS, *traced_in(layout)}
        lacking = [name for name in layout.names if name not in names and name not in self._optional]
        if lacking:
            raise damaged(path, f"it lacks the column '{lacking[0]}'")
        if self.metadata[FORMAT_KEY] == b"1" and "config_id" in names:
            # The columns after it are parameters, even one with the name of a later column, such as `passes`.
            names = names[: names.index("config_id")]
        self._own = {*LATER_COLUMNS.intersection(names), *self.traced}

    def read(self, columns: Sequence[str]) -> pa.Table:
        return self._completed(self._file.read(self._stored(columns), use_threads=False), columns)

    def chunks(self, rows: int, columns: Sequence[str]) -> Iterator[pa.Table]:
        for batch in self._file.iter_batches(rows, columns=self._stored(columns), use_threads=False):
            yield self._completed(pa.table(batch), columns)

    def _stored(self, columns: Sequence[str]) -> list[str]:
        return [name for name in columns if name in self._own or name not in self._optional]

    def _completed(self, table: pa.Table, columns: Sequence[str]) -> pa.Table:
        for field in map(self._layout.field, set(columns).difference(table.column_names)):
            blank = pa.scalar(math.nan if field.type == pa.float64() else None, field.type)
            table = table.append_column(field, pa.repeat(blank, len(table)))
        return table.select(columns)


@contextmanager
def reading(path: Path, layout: pa.Schema) -> Iterator[TableFile]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            yield TableFile(path, file, layout)
    except (pa.ArrowException, OSError, UnicodeDecodeError, KeyError) as error:
        if _has_moved(error) or isinstance(error, PermissionError):
            raise
        raise damaged(path, str(error).strip().splitlines()[0]) from error
