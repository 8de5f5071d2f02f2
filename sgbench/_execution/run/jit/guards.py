"""Tests that compiled code makes as it runs. Each raises `Refused` where Python could give another result."""

import math

import numpy as np

from sgbench._definitions.contracts import Vector
from sgbench._execution.run.compiling import Refused
from sgbench._execution.run.jit.structs import inlined

# Up to here an integer is exact as a float too, and a sum of two cannot overflow.
LARGEST_INTEGER = 2**53
TOO_LARGE = "it needs an integer beyond ±2**53: compute in floats, as in 2.0 ** t"


@inlined
def in_range(number: float) -> None:
    if not -LARGEST_INTEGER <= number <= LARGEST_INTEGER:
        raise Refused(TOO_LARGE)


@inlined
def product(a: int, b: int) -> None:
    in_range(float(a) * float(b))


@inlined
def power(base: int, exponent: int) -> None:
    if exponent < 0:
        raise Refused("it raises an integer to a negative power: make the base a float, as in 10.0 ** -t")
    in_range(float(base) ** exponent)


@inlined
def left_shift(number: int, places: int) -> None:
    right_shift(number, places)
    product(number, 1 << places)


@inlined
def right_shift(number: int, places: int) -> None:
    if not 0 <= places < 63:
        raise Refused("it shifts an integer by less than 0 or more than 62 places")


@inlined
def divisor(number: float) -> None:
    """Python's numbers raise an error and NumPy's do not, and numba cannot tell them apart."""
    if number == 0:
        raise Refused("it divides a number by zero")


@inlined
def defined(result: float, a: float, b: float) -> None:
    """The rule by which `math` and `**` raise an error."""
    is_undefined = math.isnan(result) and not (math.isnan(a) or math.isnan(b))
    if is_undefined or (math.isinf(result) and math.isfinite(a) and math.isfinite(b)):
        raise Refused("a power or a function of `math` overflows, or has no real value")


@inlined
def bound(number: float) -> None:
    if math.isnan(number):
        raise Refused("it clips to a bound that is NaN, which numba would ignore")


@inlined
def apart(changed: Vector, read: Vector) -> None:
    """NumPy first copies an operand that overlaps the result, and numba does not."""
    if changed.ctypes.data == read.ctypes.data and changed.strides == read.strides:
        return
    (first, last), (other_first, other_last) = _span(changed), _span(read)
    if first <= other_last and other_first <= last:
        raise Refused("it changes an array in place by another view of that array")


@inlined
def _span(array: Vector) -> tuple[int, int]:
    """The lowest and the highest address of an entry."""
    first = last = int(np.intp(array.ctypes.data))
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        first += min(reach, 0)
        last += max(reach, 0)
    return first, last
