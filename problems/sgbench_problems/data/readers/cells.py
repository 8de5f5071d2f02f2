"""Parses the cells of a table's column as numbers or as categories.

Numbers may have a decimal comma, grouped thousands or a unit. A column that is mostly numbers and partly text
is refused with its first wrong cell, since that is more likely a typing error than a category.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sgbench import InputError, Vector
from sgbench_problems.data.dataset import Labels
from sgbench_problems.data.readers.options import MISSING, FixableError, ReadContext, ReadOptions
from sgbench_problems.data.readers.raw import Cells, RawColumn
from sgbench_problems.data.wording import quoted

NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_WITH_COMMA = r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?"
# What was surely meant as a number: (12), $5, 7%, 1,234.5, 1.0D+03, 12 kg, 2.5cm.
_MEANT_AS_NUMBER = (
    r"[-+−($€£ ]*[.,]?\p{Nd}[\p{Nd}.,'’\p{Zs}]*([eEdD][+-]?\d+)?[-)%$€£ ]*"
    r"|[+-]?\d+([.,]\d+ ?| )[\pL°]{1,3}"
)
_WITH_UNIT = re.compile(
    r"(?P<sign>[-+−]?)(?P<before>[^\W\d]{0,12}[$€£¥₹.]? ?)"
    r"(?P<number>[-+−]?[.,]?\d(?:[\d.,'’\s]{0,40}\d)?(?:[eE][-+]?\d+)?)"
    r"(?P<after>(?:[^\W\d]|[\s%°/.$€£¥₹]|(?<=m)[23]){0,24})"
)
# Unlike the codes A11 and 4wd, these have a currency, a fraction, a word of its own or a well-known unit.
_MEASURE = re.compile(
    r"[-+−]?(\w{0,2}[$€£¥₹]|USD|EUR|GBP|JPY|CNY|INR|CHF|CAD|AUD|BRL|RUB|Rs\.?) ?[-+−]?\d[^a-zA-Z]*"
    r"|[-+−]?\d[\d.,]*([.,]\d+[^\d.,]|\s[^\W\d]|[%°$€£¥₹])\D*[23]?"
    r"|[-+−]?\d+([gmlsh]|(?i:[kmµ]g|[kcmn]m|m[ls]|lbs?|oz|ft|in|mins?|hrs?|yrs?|years?|days?|[kmgt]b|[kmg]?hz|kw|hp|cc))"
)


@dataclass(frozen=True)
class Notation:
    """How cells are written. Thousands may be grouped only where the user has named the decimal mark."""

    comma: bool = False
    grouped: bool = False
    not_missing: Sequence[str] = ()
    """Words such as NA that are a category like any other, in a column of text."""


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """A column that was parsed as numbers. `count` is the number of different values."""

    column: RawColumn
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
class CategoryColumn:
    """A column that was parsed as categories. `count` is their number."""

    column: RawColumn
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


ParsedColumn: TypeAlias = NumericColumn | CategoryColumn


def folded(text: str) -> str:
    """Text without what does not tell names apart: letter case, stray spaces, the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_text(cells: Cells) -> bool:
    return bool(cells.type in (pa.string(), pa.large_string()))


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(f"{NUMBER}|{_WITH_COMMA}", cell.replace("−", "-")))


def parse(
    column: RawColumn, written: Notation = Notation(), exact: bool = False, is_label: bool = False
) -> ParsedColumn:
    """Parse a column as numbers or categories. `exact` makes a category of each spelling, even of numbers."""
    if is_label:  # so that no error proposes to leave it out
        return replace(parse(replace(column, role="label"), written, exact), column=column)
    if exact or column.declared == "categories":
        return as_categories(column, written, exact)
    if is_text(column.cells):
        return _parse_text(column, written)
    if not re.match("u?int|halffloat|float|double|bool|decimal|null", str(column.cells.type)):
        raise _unusable(column)
    return _numbers(column, _floats(column.cells))


def as_categories(column: RawColumn, written: Notation, exact: bool) -> CategoryColumn:
    """Categories, even if they all look like numbers."""
    return _categories(column, *distinct(column), written, exact)


def as_numeric(column: RawColumn) -> RawColumn:
    """The column as `numeric=` takes it: without its unit, and with cells that have no digit missing."""
    spellings, codes = distinct(column)
    bare = without_units(spellings.to_pylist()) or spellings.to_pylist()
    return replace(column, cells=pa.array(bare, pa.string()).take(codes), declared="numbers")


def _parse_text(column: RawColumn, written: Notation) -> ParsedColumn:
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
        return _categories(column, spellings, codes, written, exact=False)
    raise _not_a_number(column, wrong[codes], spellings.to_pylist(), written)


def _not_a_number(
    column: RawColumn, wrong: NDArray[np.bool_], texts: list[str], written: Notation
) -> InputError:
    row, count, name = int(wrong.argmax()), int(wrong.sum()), column.handle
    text = column.text(row)
    cause = f"{column.quote(row)} is not a number"
    if written.comma and "." in text:
        cause += " with a decimal comma"
    if count > 1:
        cause += f", nor are {count - 1} more" if count > 2 else ", nor is one more"
    if re.fullmatch(r"[+-]?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?", text) and not written.grouped:
        cause += ". To read grouped thousands, say decimal=point or decimal=comma"
        comma = written.comma or re.search(r"\..*[.,]|['’\s]\d+,", text)
        return FixableError(cause, decimal="comma" if comma else "point")
    if column.number is None or column.role == "label":
        return InputError(cause)
    cause += f". Mend the cell, or say drop={name} or categorical={name}"
    if row == 0 and column.place(0).startswith("line"):
        cause += "; header=LINE names the last line before the data"
    if without_units(texts) not in (None, texts):
        return column.fixable(
            f"{cause}; numeric={name} strips a unit and takes words for missing values", "numeric"
        )
    return column.fixable(cause, "categorical" if count > 1 and len(texts) <= 20 else "drop")


def _numbers(column: RawColumn, values: Vector) -> NumericColumn:
    infinite = np.isinf(values)
    if infinite.any():
        raise column.fixable(f"{column.quote(int(infinite.argmax()))} is not a finite number", "drop")
    return NumericColumn(column, values)


def _categories(
    column: RawColumn, spellings: Cells, codes: NDArray[np.intp], written: Notation, exact: bool
) -> CategoryColumn:
    # Where the source declares its categories, each spelling is one, and "NA" may be a country.
    declared = column.declared == "categories"
    missing = matches(spellings, "") if declared else _is_missing(spellings, written.not_missing)
    texts, counts = spellings.to_pylist(), np.bincount(codes, minlength=len(spellings))

    def key_of(text: str) -> tuple[str, str]:
        """Spellings with one key are one category. The keys also give the categories' order."""
        loose = "" if exact else folded(text).removesuffix(".")
        strict = unicodedata.normalize("NFC", text) if exact or declared else ""
        return loose, strict

    keys = [key_of(text) for text in texts]
    usual: dict[tuple[str, str], str] = {}  # the commonest spelling of each key
    merged = []
    for at in np.argsort(-counts, kind="stable").tolist():
        if not missing[at]:
            name = usual.setdefault(keys[at], texts[at])
            if name != texts[at]:
                merged.append((texts[at], name))
    position = {key: number for number, key in enumerate(sorted(usual))}
    recoded = [-1 if absent else position[key] for key, absent in zip(keys, missing, strict=True)]
    return CategoryColumn(column, np.array(recoded, np.intp)[codes], [usual[key] for key in position], merged)


def _unusable(column: RawColumn) -> InputError:
    cause = f"{column.origin}: {column.title} holds {column.cells.type}, not numbers or text"
    if column.number:
        cause += f". Leave it out with drop={column.handle}"
    return column.fixable(cause, "drop")


def tidied(cells: Cells) -> Cells:
    return pc.utf8_trim(pc.utf8_trim_whitespace(cells.fill_null("")), "\0\u200b")


def distinct(column: RawColumn) -> tuple[Cells, NDArray[np.intp]]:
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


def notation_of(columns: Iterable[RawColumn], options: ReadOptions, semicolons: bool) -> Notation:
    """Decide between decimal points and commas, for a whole table: 1,234 is read like the 1,5 beside it."""
    if options.decimal is not None:
        return Notation(comma=options.decimal == "comma", grouped=True, not_missing=options.not_missing)
    texts = [column for column in columns if is_text(column.cells) and column.declared != "categories"]
    commas, comma_in_doubt = _uses(",", texts)
    points, point_in_doubt = _uses(".", texts) if commas or semicolons else (0, None)
    # Semicolons between the cells come with decimal commas, so there it is 1.234 that is in doubt.
    comma = commas >= points
    in_doubt = comma_in_doubt if comma else point_in_doubt
    if in_doubt and comma != semicolons:
        column, row = in_doubt
        cause = f"{column.quote(row)} may have decimals or thousands. Say decimal=comma or decimal=point"
        raise FixableError(cause, decimal="point" if comma else "comma")
    return Notation(comma=comma and commas > 0, not_missing=options.not_missing)


def _uses(mark: str, columns: Sequence[RawColumn]) -> tuple[int, tuple[RawColumn, int] | None]:
    """How many numbers have the mark, and one of their cells if it could group thousands in them all."""
    count, grouping, first = 0, 0, None
    for column in columns:
        if pc.any(pc.match_substring(column.cells, mark)).as_py():
            cells = tidied(column.cells)
            marked = matches(cells, rf"[+-]?[0-9]*[{mark}][0-9]+([eE][+-]?[0-9]+)?")
            count += int(marked.sum())
            grouping += int(matches(cells, rf"[+-]?[1-9][0-9]?[0-9]?[{mark}][0-9]{{3}}").sum())
            if first is None and marked.any():
                first = column, int(marked.argmax())
    return count, first if grouping == count else None


def without_units(texts: Sequence[str]) -> list[str] | None:
    """The numbers of texts such as 1.5kg or USD 4, if all have one unit. A word or #DIV/0! becomes empty."""
    bare, units = [], set()
    for text in texts:
        if found := _WITH_UNIT.fullmatch(text):
            unit = f"{found['before'].strip()}#{found['after'].strip()}".casefold()
            units.add(re.sub(r"(?<=\w\w)s?\.?$", "", unit))
        elif re.search(r"\d", text) and text != "#DIV/0!":
            return None
        bare.append(found["sign"] + found["number"] if found else "")
    return bare if len(units) == 1 else None


def are_measures(texts: Sequence[str]) -> bool:
    """Whether at least half of the texts are surely numbers with a unit."""
    return 2 * sum(bool(_MEASURE.fullmatch(text)) for text in texts) >= len(texts) > 1


def could_be_measures(texts: Sequence[str]) -> bool:
    """Whether the texts are numbers with one suffix or prefix that may be a unit, as in 3G, 4G and 5G."""
    return (
        len(texts) > 2
        and all(re.match(r"\d|[A-Z]{3} \d", text) for text in texts)
        and bool(without_units(texts))
    )


def as_weights(parsed: ParsedColumn, keep: NDArray[np.bool_], context: ReadContext) -> Vector:
    """The column as the weights of the rows that are kept."""
    values = parsed.values if isinstance(parsed, NumericColumn) else np.full(len(keep), np.nan)
    wrong = keep & ~(values >= 0)
    if wrong.any():
        row, column = int(wrong.argmax()), parsed.column
        raise InputError(
            f"{column.origin}, {column.place(row)}: the weight {quoted(column.text(row))} must be a number, "
            "0 or more"
        )
    context.note("weights", str(context.options.weights), guessed=False)
    return values[keep]
