"""Python's operators on structs."""

import operator
from collections.abc import Callable
from types import NoneType
from typing import Protocol, Self, TypeVar

import numpy as np
from numba import extending, types

from sgbench._execution.run.jit.structs import INLINED, KINDS, C, F

_BUILT_IN = {
    float: (types.Float, types.Integer),
    int: types.Integer,
    np.ndarray: types.Array,
    NoneType: types.NoneType,
}


class _Linear(Protocol):
    def plus(self, other: Self) -> Self: ...
    def times(self, factor: float) -> Self: ...


L = TypeVar("L", bound=_Linear)


def operation(name: Callable[..., object], *operands: type) -> Callable[[F], F]:
    """Makes a function the meaning of an operator, or of another function, on operands of these types."""
    kinds = [_BUILT_IN.get(operand) or KINDS[operand] for operand in operands]

    def register(function: F) -> F:
        def choose(*given: object) -> F | None:
            return function if len(given) == len(kinds) and all(map(isinstance, given, kinds)) else None

        extending.overload(name, jit_options=dict(INLINED), strict=False)(choose)
        return function

    return register


def linear(cls: C) -> C:
    """Gives a struct the operators of a vector. None works in place, since an array's would change it."""
    operation(operator.add, cls, cls)(_sum)
    operation(operator.sub, cls, cls)(_difference)
    operation(operator.neg, cls)(_opposite)
    operation(operator.mul, float, cls)(_multiple)
    operation(operator.mul, cls, float)(_product)
    operation(operator.truediv, cls, float)(_quotient)
    return cls


def _sum(u: L, v: L) -> L:
    return u.plus(v)


def _difference(u: L, v: L) -> L:
    return u.plus(v.times(-1.0))


def _opposite(u: L) -> L:
    return u.times(-1.0)


def _multiple(factor: float, u: L) -> L:
    return u.times(float(factor))


def _product(u: L, factor: float) -> L:
    return u.times(float(factor))


def _quotient(u: L, divisor: float) -> L:
    return u.times(1.0 / divisor)
