"""What the cells of one column are: numbers, or the names of categories."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sgbench import InputError, Vector
from sgbench_problems.data.dataset import Labels
from sgbench_problems.data.readers import units
from sgbench_problems.data.readers.options import MISSING, Obstacle
from sgbench_problems.data.readers.raw import Cells, Column

NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_WITH_COMMA = r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?"
# What was surely meant as a number: (12), $5, 7%, 1,234.5, 1.0D+03, 12 kg, 2.5cm.
_MEANT_AS_NUMBER = (
    r"[-+−($€£ ]*[.,]?\p{Nd}[\p{Nd}.,'’\p{Zs}]*([eEdD][+-]?\d+)?[-)%$€£ ]*"
    r"|[+-]?\d+([.,]\d+ ?| )[\pL°]{1,3}"
)


@dataclass(frozen=True)
class Notation:
    """How cells are written. Thousands may be grouped only where the user has named the decimal mark."""

    comma: bool = False
    grouped: bool = False
    not_missing: Sequence[str] = ()
    """Words such as NA that are a category like any other, in a column of text."""


@dataclass(frozen=True, eq=False)
class Numbers:
    column: Column
    values: Vector
    """NaN where a cell is missing."""

    @property
    def absent(self) -> NDArray[np.bool_]:
        return np.isnan(self.values)

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.values[~self.absent]))

    @property
    def whole(self) -> bool:
        return not np.any(self.values % 1 > 0)

    def labels(self) -> Labels:
        return self.values


@dataclass(frozen=True, eq=False)
class Words:
    column: Column
    codes: NDArray[np.intp]
    """Positions in `names`; −1 where a cell is missing."""
    names: list[str]
    merged: list[tuple[str, str]]
    """Spellings that were taken for one name."""

    @property
    def absent(self) -> NDArray[np.bool_]:
        return self.codes < 0

    @property
    def count(self) -> int:
        return len(self.names)

    def labels(self) -> Labels:
        """Classes that were declared as categories but are all numbers sort as numbers: 2 before 10."""
        numeric = all(re.fullmatch(NUMBER, name) for name in self.names)
        if numeric and len(set(map(float, self.names))) == len(self.names):
            return np.array([*map(float, self.names), np.nan])[self.codes]
        return np.array([*self.names, ""])[self.codes]


Parsed: TypeAlias = Numbers | Words


def folded(text: str) -> str:
    """Text without what does not tell names apart: letter case, stray spaces, the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_text(cells: Cells) -> bool:
    return bool(cells.type in (pa.string(), pa.large_string()))


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(f"{NUMBER}|{_WITH_COMMA}", cell.replace("−", "-")))


def parse(
    column: Column, written: Notation = Notation(), exact: bool = False, is_label: bool = False
) -> Parsed:
    """`exact` makes a category of each spelling, be it a number's."""
    if is_label:  # which no remedy may leave out
        return replace(parse(replace(column, role="label"), written, exact), column=column)
    if exact or column.declared == "categories":
        return as_words(column, written, exact)
    if is_text(column.cells):
        return _parse_text(column, written)
    if not re.match("u?int|halffloat|float|double|bool|decimal|null", str(column.cells.type)):
        raise _unusable(column)
    return _numbers(column, _floats(column.cells))


def as_words(column: Column, written: Notation, exact: bool) -> Words:
    """Categories, even if they all look like numbers."""
    return _words(column, *distinct(column), written, exact)


def as_numeric(column: Column) -> Column:
    """The column as `numeric=` takes it: without its unit, and with gaps for the cells that hold no digit."""
    spellings, codes = distinct(column)
    bare = units.stripped(spellings.to_pylist()) or spellings.to_pylist()
    return replace(column, cells=pa.array(bare, pa.string()).take(codes), declared="numbers")


def _parse_text(column: Column, written: Notation) -> Parsed:
    if not written.comma:
        try:
            return _numbers(column, _floats(column.cells))
        except pa.ArrowInvalid:
            pass
    spellings, codes = distinct(column)
    plain = _plain(spellings, written)
    numeric = matches(plain, f"{NUMBER}|(?i:[+-]?inf(inity)?)")
    present = ~_is_missing(spellings)
    wrong = present & ~numeric
    if not wrong.any():
        return _numbers(column, _floats(pc.if_else(numeric, plain, None))[codes])
    meant = numeric | matches(spellings, _MEANT_AS_NUMBER)
    share = max(meant.sum() / present.sum(), meant[codes].sum() / present[codes].sum())
    if share < 0.5 and column.declared != "numbers":
        return _words(column, spellings, codes, written, exact=False)
    raise _not_a_number(column, wrong[codes], spellings.to_pylist(), written)


def _not_a_number(
    column: Column, wrong: NDArray[np.bool_], texts: list[str], written: Notation
) -> InputError:
    row, count, name = int(wrong.argmax()), int(wrong.sum()), column.handle
    text = column.text(row)
    cause = f"{column.quote(row)} is not a number" + " with a decimal comma" * (written.comma and "." in text)
    if count > 1:
        cause += f", nor are {count - 1} more" if count > 2 else ", nor is one more"
    if re.fullmatch(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?", text) and not written.grouped:
        cause += ". To read grouped thousands, say decimal=point or decimal=comma"
        comma = written.comma or re.search(r"\..*[.,]|['’\s]\d+,", text)
        return Obstacle(cause, decimal="comma" if comma else "point")
    if column.number is None or column.role == "label":
        return InputError(cause)
    cause += f". Mend the cell, or say drop={name} or categorical={name}"
    if row == 0 and column.place(0).startswith("line"):
        cause += "; header=LINE names the last line before the data"
    if units.stripped(texts) not in (None, texts):
        return column.obstacle(f"{cause}; numeric={name} strips a unit and takes words for gaps", "numeric")
    return column.obstacle(cause, "categorical" if count > 1 and len(texts) <= 20 else "drop")


def _numbers(column: Column, values: Vector) -> Numbers:
    if (infinite := np.isinf(values)).any():
        raise column.obstacle(f"{column.quote(int(infinite.argmax()))} is not a finite number", "drop")
    return Numbers(column, values)


def _words(
    column: Column, spellings: Cells, codes: NDArray[np.intp], written: Notation, exact: bool
) -> Words:
    # Where the source declares its categories, each spelling is one, and "NA" may be a country.
    declared = column.declared == "categories"
    missing = matches(spellings, "") if declared else _is_missing(spellings, written.not_missing)
    texts, counts = spellings.to_pylist(), np.bincount(codes, minlength=len(spellings))
    spelled = [unicodedata.normalize("NFC", text) if exact or declared else "" for text in texts]
    keys = [*zip(("" if exact else folded(text).removesuffix(".") for text in texts), spelled, strict=True)]
    usual: dict[tuple[str, str], str] = {}
    merged = []
    for spelling in np.argsort(-counts, kind="stable").tolist():
        if not missing[spelling] and usual.setdefault(keys[spelling], texts[spelling]) != texts[spelling]:
            merged.append((texts[spelling], usual[keys[spelling]]))
    position = {key: number for number, key in enumerate(sorted(usual))}
    recoded = [-1 if gap else position[key] for key, gap in zip(keys, missing, strict=True)]
    return Words(column, np.array(recoded, np.intp)[codes], [usual[key] for key in position], merged)


def _unusable(column: Column) -> InputError:
    cause = f"{column.origin}: {column.title} holds {column.cells.type}, not numbers or text"
    return column.obstacle(cause + f". Leave it out with drop={column.handle}" * bool(column.number), "drop")


def tidied(cells: Cells) -> Cells:
    return pc.utf8_trim(pc.utf8_trim_whitespace(cells.fill_null("")), "\0\u200b")


def distinct(column: Column) -> tuple[Cells, NDArray[np.intp]]:
    """The different spellings, and each cell's position among them."""
    cells = column.cells
    try:
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        tidy = tidied(cells.cast(pa.large_string()))
    except pa.ArrowException:
        raise _unusable(column) from None
    encoded = (tidy if isinstance(tidy, pa.Array) else tidy.combine_chunks()).dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy().astype(np.intp)


def _plain(spellings: Cells, written: Notation) -> Cells:
    """The spellings with numbers as Arrow reads them."""
    plain = pc.replace_substring(spellings, "−", "-")
    if written.comma:  # the marks change places, so a stray 1.5 is no number
        for old, new in ((".", "\0"), (",", "."), ("\0", ",")):
            plain = pc.replace_substring(plain, old, new)
    if written.grouped:
        grouped = matches(plain, r"[+-]?[1-9][0-9]{0,2}([,'’\p{Zs}][0-9]{3})+(\.[0-9]*)?")
        plain = pc.if_else(grouped, pc.replace_substring_regex(plain, r"[,'’\p{Zs}]", ""), plain)
    return plain


def _is_missing(spellings: Cells, excepted: Sequence[str] = ()) -> NDArray[np.bool_]:
    marks = set(MISSING) - {word.lower() for word in excepted}
    return np.asarray(pc.is_in(pc.ascii_lower(spellings), pa.array(marks)))


def matches(cells: Cells, pattern: str) -> NDArray[np.bool_]:
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def _floats(cells: Cells) -> Vector:
    return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
