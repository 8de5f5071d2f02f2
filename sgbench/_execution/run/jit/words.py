"""Work on machine words, for which Python has no spelling."""

from collections.abc import Callable

import numpy as np
from numba import extending, types
from numba.core import cgutils
from numpy.typing import NDArray

from sgbench._definitions.contracts import Vector
from sgbench._execution.run.jit.structs import Untyped, inlined, summing

# The multipliers of SplitMix64: Steele, Lea and Flood (2014).
_GOLDEN, _SCRAMBLER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_HALF = np.uint64(32)
# Keys are residues modulo this prime, under which every float has a residue too, as in Python's `hash`.
_BITS = 61
_PRIME = 2**_BITS - 1
_SPARE_BITS = np.uint64(64 - _BITS)


@inlined
def _mixed(bits: np.uint64, salt: int) -> np.uint64:
    word = bits + np.uint64(salt + 1) * _GOLDEN
    word = (word ^ (word >> _HALF)) * _SCRAMBLER
    return word ^ (word >> _HALF)


@summing
def fingerprint(x: Vector) -> int:
    """The key of a vector's content. That of zeros is 0."""
    total = np.uint64(0)
    for i in range(len(x)):
        bits = np.float64(x[i]).view(np.uint64)
        total += _mixed(bits, i) if bits else np.uint64(0)
    return int(np.int64(total >> _SPARE_BITS))


@inlined
def row_key(row: int) -> int:
    return int(np.int64(_mixed(_SCRAMBLER, row) >> _SPARE_BITS))


@inlined
def key_sum(key: int, other: int) -> int:
    total = key + other
    return total - _PRIME if total >= _PRIME else total


@inlined
def key_multiple(factor: float, key: int) -> int:
    bits = int(np.float64(factor).view(np.int64))
    mantissa, exponent = bits & (2**52 - 1), (bits >> 52) & 0x7FF
    if exponent:
        mantissa += 2**52
    # |factor| = mantissa · 2^(exponent − 1075), and 2^61 is 1.
    residue = _key_product(mantissa, 1 << ((max(exponent, 1) - 1075) % _BITS))
    return _key_product(_PRIME - residue if bits < 0 else residue, key)


@inlined
def _key_product(key: int, other: int) -> int:
    return key_sum((key * other) & _PRIME, _carry(key, other))


def _carry_of(typing_context: object, key: object, other: object) -> tuple[object, object]:
    """The bits of a product above the lowest 61."""

    def build(context: Untyped, builder: Untyped, signature: object, values: Untyped) -> object:
        wide = cgutils.ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(_BITS)), values[0].type)

    return types.int64(types.int64, types.int64), build


_carry: Callable[[int, int], int] = extending.intrinsic(_carry_of)


def _prefetch(typing_context: object, array: object, index: object) -> tuple[object, object]:
    """Asks the processor to load an entry that is needed soon. One outside the array does no harm."""

    def build(context: Untyped, builder: Untyped, signature: object, values: Untyped) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.intp), build


prefetch: Callable[[NDArray[np.generic], int | np.integer], None] = extending.intrinsic(_prefetch)
