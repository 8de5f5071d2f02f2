"""Numbers as people read them."""

import math
import re
from collections.abc import Sequence

from sgbench._definitions import formulas
from sgbench._definitions.wording import DIGIT_SPACE, POINT_SPACE
from sgbench._reporting.analysis import statistics
from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.ratios import Ratio

ABSENT = "–"


def number(value: float, digits: int = 3) -> str:
    """About `digits` significant digits, and every digit before the point up to a million."""
    if math.isnan(value):
        return ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if not -3 <= magnitude < 6:
        mantissa, exponent = f"{value:.{max(digits - 2, 1)}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:.{max(digits - 1 - magnitude, 0)}f}"


def power_of_ten(value: float) -> str:
    """As a formula, for a caption."""
    digits, exponent = f"{value:e}".split("e")
    factor = "" if float(digits) == 1 else f"{float(digits):g} \\times "
    return f"{value:g}" if abs(int(exponent)) < 2 else formulas.marked(f"${factor}10^{{{int(exponent)}}}$")


def aligned(texts: Sequence[str]) -> list[str]:
    """Padded on the right, so that the decimal points of a right-aligned column stand in line."""
    fractions = [found[0] if (found := re.search(r"\.\d+(e-?\d+)?$", text)) else "" for text in texts]
    longest = max(map(len, fractions))
    padded = []
    for text, fraction in zip(texts, fractions, strict=True):
        point = POINT_SPACE if longest and not fraction else ""
        padded.append(text + point + DIGIT_SPACE * (longest - len(fraction) - len(point)))
    return padded


def interval(low: float, high: float) -> str:
    return number(low) if not low < high else f"{number(low)} to {number(high)}"


def median_text(intervals: Intervals, sign: int = 1) -> str:
    """A bound where the median itself was not seen, or is lost in rounding."""
    value, high = statistics.median(intervals.value), statistics.median(intervals.high)
    low = min(statistics.median(intervals.low), float(intervals.cap.min()))
    if value == math.inf and low < math.inf:
        return f"> {number(low)}" if low > 0 and sign > 0 else ABSENT
    if abs(value) < statistics.median(intervals.rounding) and high < math.inf and sign > 0:
        return f"< {number(high, 2)}"
    return number(sign * value)


def ratio_text(ratio: Ratio) -> str:
    """A bound where one of the two did not show its score."""
    if not math.isnan(ratio.estimate):
        return number(ratio.estimate)
    if ratio.at_most < math.inf:
        return f"< {number(ratio.at_most)}"
    return f"> {number(ratio.at_least)}" if ratio.at_least > 0 else ABSENT


def ratio_with_interval(ratio: Ratio) -> str:
    if ratio.low < ratio.high and not math.isnan(ratio.estimate):
        return f"{ratio_text(ratio)} ({interval(ratio.low, ratio.high)})"
    return ratio_text(ratio)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
