"""Numbers dressed as text: 1.5kg, 3 years, USD 4."""

import re
from collections.abc import Sequence

_DRESSED = re.compile(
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


def stripped(texts: Sequence[str]) -> list[str] | None:
    """The bare numbers, if they all have one unit. A word or a spreadsheet's error becomes a gap."""
    bare, units = [], set()
    for text in texts:
        if found := _DRESSED.fullmatch(text):
            unit = f"{found['before'].strip()}#{found['after'].strip()}".casefold()
            units.add(re.sub(r"(?<=\w\w)s?\.?$", "", unit))
        elif re.search(r"\d", text) and text != "#DIV/0!":
            return None
        bare.append(found["sign"] + found["number"] if found else "")
    return bare if len(units) == 1 else None


def are_measures(texts: Sequence[str]) -> bool:
    return 2 * sum(bool(_MEASURE.fullmatch(text)) for text in texts) >= len(texts) > 1


def could_be_measures(texts: Sequence[str]) -> bool:
    return (
        len(texts) > 2 and all(re.match(r"\d|[A-Z]{3} \d", text) for text in texts) and bool(stripped(texts))
    )
