"""Weka's ARFF, dense or sparse, and KEEL's. SciPy's reader takes neither sparse rows nor strings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgbench import InputError
from sgbench_problems.data.readers.cells import folded
from sgbench_problems.data.readers.delimited import body
from sgbench_problems.data.readers.raw import Cells, RawColumn, RawTable
from sgbench_problems.data.readers.text_layout import TextRow
from sgbench_problems.data.wording import listed, quoted
from sgbench_problems.limits import check_memory

# A quote opens only at the start of a word, and may be escaped by a backslash or by doubling.
_COMMENT_OR_QUOTED = re.compile(rb"""%.*|(['"])(?<![^\s,{]['"])((?:\\.|\1\1|(?!\1)[^\\\n])*+)\1""")
_QUOTED = '"(?:[^"]|"")*+"'
_ATTRIBUTE = re.compile(
    rf"(?is)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(?:\{{(.*)\}}|(numeric|real|integer)|string|date)"
)


@dataclass(frozen=True)
class _Attribute:
    name: str
    categories: Sequence[str]
    numeric: bool


def recognises(start: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*@(relation|attribute)\s", start))


def read(text: bytes, origin: str) -> RawTable:
    text = _COMMENT_OR_QUOTED.sub(_as_in_csv, text)
    data = re.search(rb"(?im)^[ \t]*@data[ \t]*\n(?=\s*(.*))", text)
    if not data:
        raise InputError(f"{origin}: the ARFF file has no @data line")
    header = text[: data.end()].decode()
    attributes, inputs, outputs = _header(header, origin)
    first_line, first_row = header.count("\n") + 1, re.sub(_QUOTED, "", data[1].decode())
    if first_row.startswith("{"):
        cells, place = _sparse(text[data.end() :].decode(), origin, first_line, attributes)
    else:
        cells, place = body(text, origin, first_line, "," if "," in first_row else " ", len(attributes))
    columns = []
    for number, (attribute, values) in enumerate(zip(attributes, cells, strict=True), 1):
        column = RawColumn(
            values, origin, place, attribute.name, number, "numbers" if attribute.numeric else None
        )
        name = folded(attribute.name)
        if name in outputs:
            column = replace(column, role="label")
        elif inputs and outputs and name not in inputs:
            column = replace(column, role="unused")
        columns.append(_nominal(column, attribute.categories) if attribute.categories else column)
    return RawTable(origin, "KEEL file" if outputs else "ARFF file", columns, bool(attributes[-1].categories))


def _as_in_csv(found: re.Match[bytes]) -> bytes:
    """No comments, and one way of quoting. '?' and '' keep their quotes, or they would be missing."""
    if not found[1]:
        return b""
    word = re.sub(rb"\\([^nrt])|%b(%b)" % (found[1], found[1]), rb"\1\2", found[2])
    return b"'%b'" % word if word in (b"?", b"") else b'"%b"' % word.replace(b'"', b'""')


def _words(text: str) -> list[str]:
    return TextRow(0, " ".join(text.split("\n")).replace("\t", " "), ",").filled


def _header(text: str, origin: str) -> tuple[list[_Attribute], set[str], set[str]]:
    """The attributes, and the names in KEEL's @inputs and @outputs."""
    attributes, sides = [], {"in": set[str](), "out": set[str]()}
    text = re.sub(r"(?m)(?<=[,{]) +$", "", text)
    # A statement goes on in the next line after a comma or an opening brace.
    for statement in re.finditer(r"\S.*(?:(?<=[,{])\s*[^@\s].*)*(?:\s*\})?", text):
        if found := _ATTRIBUTE.match(statement[0]):
            attributes.append(_Attribute("".join(_words(found[1])), _words(found[2] or ""), bool(found[3])))
        elif side := re.match(r"(?is)@(in|out)puts?\s(.*)", statement[0]):
            sides[side[1].lower()].update(map(folded, _words(side[2])))
        elif not re.match(r"(?i)@relation|@data" if attributes else r"(?i)@relation", statement[0]):
            line = statement.string.count("\n", 0, statement.start()) + 1
            kinds = "numeric, nominal, a string or a date"
            raise InputError(
                f"{origin}, line {line}: {quoted(statement[0])} is not an attribute that is {kinds}"
            )
    if unknown := (sides["in"] | sides["out"]) - {folded(attribute.name) for attribute in attributes}:
        raise InputError(f"{origin}: @inputs or @outputs names {quoted(min(unknown))}, which is no attribute")
    return attributes, sides["in"], sides["out"]


def _sparse(
    text: str, origin: str, first_line: int, attributes: Sequence[_Attribute]
) -> tuple[list[Cells], Callable[[int], str]]:
    """Rows such as `{0 1.5, 3 red}`. What is left out is 0, or an attribute's first category."""
    lines = [
        (number, line.strip()) for number, line in enumerate(text.split("\n"), first_line) if line.strip()
    ]
    check_memory(24 * len(lines) * len(attributes), origin)
    given: list[dict[int, str]] = [{} for _ in attributes]
    for row, (number, line) in enumerate(lines):
        if not (line.startswith("{") and line.endswith("}")):
            raise InputError(f"{origin}, line {number}: {quoted(line)} is not a sparse row in braces")
        for item in re.findall(rf"(?=[^\s,])(?:{_QUOTED}|[^,])+", line[1:-1]):
            found = re.fullmatch(r"([0-9]{1,9})\s+(\S.*)", item)
            if not found or int(found[1]) >= len(given) or row in given[int(found[1])]:
                wanted = f"a new index below {len(given)} and a value"
                raise InputError(f"{origin}, line {number}: {quoted(item)} is not {wanted}")
            given[int(found[1])][row] = "".join(_words(found[2])) if '"' in item else found[2]
    cells = []
    for attribute, values in zip(attributes, given, strict=True):
        positions = np.zeros(len(lines), np.intp)
        positions[list(values)] = np.arange(1, len(values) + 1)
        default = "0" if attribute.numeric else "?"
        if attribute.categories:
            default = attribute.categories[0]
        cells.append(pa.array([default, *values.values()]).take(positions))
    return cells, lambda row: f"line {lines[row][0]}"


def _nominal(column: RawColumn, categories: Sequence[str]) -> RawColumn:
    """A cell in another letter case counts as the declared value, if only one is like it."""
    known: dict[str, set[str | None]] = {}
    for name in categories:
        known.setdefault(folded(name), set()).add(name)
    for mark in ("?", "'?'", "", "''", "<null>"):
        known.setdefault(mark, {None})
    spellings, declared, names = pc.unique(column.cells), set(categories), list[str | None]()
    for spelling in spellings.to_pylist():
        alike = {spelling.strip()} & declared or known.get(folded(spelling), set())
        if len(alike) != 1:
            raise InputError(
                f"{column.origin}, {column.place(pc.index(column.cells, spelling).as_py())}: "
                f"{quoted(spelling.strip())} is not among the values declared for {quoted(column.name)}: "
                f"{listed(categories)}"
            )
        names.extend(alike)
    cells = pa.array(names, pa.string()).take(pc.index_in(column.cells, spellings))
    return replace(column, cells=cells, declared="categories")
