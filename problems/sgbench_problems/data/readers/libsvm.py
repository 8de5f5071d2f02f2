"""LIBSVM / SVMlight text: `label index:value index:value … # comment`.

NumPy finds the tokens of a whole block and Arrow converts them. That tells only whether a block is sound, so
a faulty one is gone through again, token by token, for the message.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sgbench import InputError, Vector
from sgbench_problems.data.dataset import SparseRows
from sgbench_problems.data.readers import streams
from sgbench_problems.data.readers.cells import NUMBER
from sgbench_problems.data.readers.options import MISSING, FixableError, ReadContext
from sgbench_problems.data.readers.raw import Cells, RawColumn, RawMatrix
from sgbench_problems.data.wording import quoted
from sgbench_problems.limits import MAX_FEATURES

_PAIR = re.compile(r"(qid|-?\d+):[^:,;]*(,\d+)?")
_MISSING_VALUE = re.compile(f":(?i:{'|'.join(map(re.escape, MISSING[1:]))})(?!\\S)".encode())
_COUNTS = re.compile(r"\s*([0-9]{1,12})([ \t]+[0-9]+){1,2}[ \t]*(?=\n)")
_SUFFIXES = {".libsvm", ".svm", ".svmlight"}


def recognises(path: Path, start: str) -> bool:
    """Whether the text is LIBSVM, with faults or without, rather than a table that holds a few colons."""
    all_lines = [line.partition("#")[0].split()[:50] for line in start.split("\n")]
    lines = [tokens for tokens in all_lines if tokens][:500]
    pairs = [sum(bool(_PAIR.fullmatch(token)) for token in tokens) for tokens in lines]
    if not any(pairs):
        return False
    sound = sum(count >= len(tokens) - 1 for count, tokens in zip(pairs, lines, strict=True))
    mostly_pairs = 2 * sum(pairs) > sum(map(len, lines))
    return 2 * sound >= len(lines) or mostly_pairs or not _SUFFIXES.isdisjoint(map(str.lower, path.suffixes))


def read(path: Path, context: ReadContext, labels_apart: bool) -> RawMatrix:
    blocks = partial(_blocks, path, context)
    takes_missing = context.options.missing in ("drop", "mean")
    matrix, labels, lowest, highest = SparseRows(), [], 1, -1
    for first_line, block in blocks():
        if labels_apart:
            block = re.sub(rb"\n(?=[ \t]*\d+:)", b"\n0 ", block)
        rows = _parse(_MISSING_VALUE.sub(b":nan", block) if takes_missing else block, takes_missing)
        if rows is None:
            raise _first_error(block, path, first_line, takes_missing)
        matrix.append(rows.counts, rows.indices, rows.values)
        labels.append(rows.labels)
        lowest, highest = int(rows.indices.min(initial=lowest)), int(rows.indices.max(initial=highest))
    context.note("indices", f"from {lowest}", guessed=False)

    def place(row: int) -> str:
        numbers = (number for first, block in blocks() for number, _ in _lines(block, first))
        return f"line {next(islice(numbers, row, None))}"

    column = RawColumn(pa.chunked_array(labels, pa.string()), str(path), place)
    return RawMatrix(str(path), "LIBSVM file", matrix.finish(highest + 1 - lowest, lowest), column, lowest)


def _blocks(path: Path, context: ReadContext) -> Iterator[tuple[int, bytes]]:
    """Blocks of rows alone, each after a "\\n" of its own, with their first line's number."""
    line, rows, promised = 1, 0, None
    for text in streams.text_blocks(path, context.options.encoding, _memory_for):
        if "#" in text:
            text = re.sub("#.*", "", text)
        if "q" in text:
            text = re.sub(r"qid:(?<=[ \t]qid:)\d+(?=\s)", "", text)
        counts = _COUNTS.match(text) if line == 1 else None
        if counts:
            promised = int(counts[1])
            # The blank lines above it stay, so that the line numbers stay right.
            text = "\n" * counts[0].count("\n") + text[counts.end() :]
            context.note("layout", "a line of counts on top")
        yield line, b"\n" + streams.to_utf8(text, path, line)
        line += text.count("\n")
        if promised is not None:
            rows += len(re.findall(r"\S.*", text))
    if promised not in (None, rows):
        raise InputError(f"{path}: its first line counts {promised} rows, but {rows} follow")


def _memory_for(text: str) -> int:
    return 12 * text.count(":") + 24 * text.count("\n")


@dataclass(frozen=True)
class _Rows:
    labels: Cells
    counts: NDArray[np.intp]
    indices: NDArray[np.int64]
    values: Vector


def _parse(block: bytes, takes_missing: bool) -> _Rows | None:
    """The rows of a block, or None if anything in it is wrong."""
    text = np.frombuffer(block, np.uint8)
    colon, newline = text == ord(":"), text == ord("\n")
    separator = colon | newline | (text == ord(" ")) | (text == ord("\t"))
    edges = np.flatnonzero(separator[1:] != separator[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    is_index, is_value = colon[ends], colon[starts - 1]
    at_index, at_label = np.flatnonzero(is_index), np.flatnonzero(~(is_index | is_value))
    after_newline = np.searchsorted(starts, np.flatnonzero(newline))
    line_starts = after_newline[:-1][np.diff(after_newline) > 0]
    if not (
        np.count_nonzero(colon) == len(at_index) == np.count_nonzero(is_value)
        and not np.any(is_index & is_value)
        and np.array_equal(at_label, line_starts)
    ):
        return None

    # An Arrow view of the block, in which separators and tokens alternate: token i is piece 2i + 1.
    offsets = np.concatenate([[0], edges], dtype=np.int32)
    pieces = pa.StringArray.from_buffers(len(edges), pa.py_buffer(offsets), pa.py_buffer(block))
    index_tokens, labels = pieces.take(2 * at_index + 1), pieces.take(2 * at_label + 1)
    if pc.ascii_is_decimal(index_tokens).false_count or pc.match_substring(labels, ",").true_count:
        return None
    try:
        indices = index_tokens.cast(pa.int64()).to_numpy()
        values = pieces.take(2 * at_index + 3).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if (np.isinf(values) if takes_missing else ~np.isfinite(values)).any() or indices.max(
        initial=0
    ) > MAX_FEATURES:
        return None

    # Sort each row's entries by index where they are not in order, and reject a repeated index.
    counts = np.diff(at_label, append=len(starts)) // 2
    keys = np.repeat(np.arange(len(counts), dtype=np.int64) << 32, counts) + indices
    if np.any(keys[1:] <= keys[:-1]):
        order = np.argsort(keys)
        if not np.diff(keys[order]).all():
            return None
        indices, values = indices[order], values[order]
    return _Rows(labels, counts, indices, values)


def _lines(block: bytes, first_line: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(block[1:].decode().split("\n"), first_line):
        if tokens := re.findall(r"[^ \t]+", line):
            yield number, tokens


def _first_error(block: bytes, path: Path, first_line: int, takes_missing: bool) -> InputError:
    """The error that names the first wrong token of a block that `_parse` has rejected."""
    for number, (label, *pairs) in _lines(
        _MISSING_VALUE.sub(b":0", block) if takes_missing else block, first_line
    ):
        found = next(_faults(label, *pairs), None)
        if found:
            token, fault = found
            cause = f"{path}, line {number}: {quoted(token)} {fault}"
            if not takes_missing and _MISSING_VALUE.search(token.encode()):
                return FixableError(
                    f"{cause}. If it is missing, say missing=mean or missing=drop", missing="mean"
                )
            return InputError(cause)
    return InputError(f"{path}: the lines from {first_line} on are not LIBSVM")


def _faults(label: str, *pairs: str) -> Iterator[tuple[str, str]]:
    if ":" in label:
        yield label, "starts the line, so the label is missing"
    if "," in label:
        yield label, "is not one label: a row has one, and a number has a decimal point"
    seen = set()
    for token in pairs:
        index, _, value = token.partition(":")
        if not value:
            yield token, "is cut off: a feature is written index:value"
        elif not re.fullmatch("[0-9]+", index):
            yield token, "has an index that is not a whole number from 0 up"
        elif float(index) > MAX_FEATURES:
            yield token, f"has an index past the limit of {MAX_FEATURES:,} features"
        elif not re.fullmatch(NUMBER, value) or not math.isfinite(float(value)):
            yield token, "has a value that is not a finite number"
        elif float(index) in seen:
            yield token, f"repeats index {index}"
        else:
            seen.add(float(index))
