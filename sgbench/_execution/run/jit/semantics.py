"""A compiler that keeps the meaning of a plugin's Python, where numba's own would follow the machine.

Once the types are known, each operation is left as it is, or is refused, or gets a test from `guards.py`.
"""

import math
import operator
from collections.abc import Callable, Iterator
from inspect import CO_NESTED
from types import FunctionType
from typing import NamedTuple

import numpy as np
from numba import types
from numba.core import compiler, compiler_machinery, ir, typed_passes
from numba.core.unsafe import eh

from sgbench._execution.run.compiling import Refused
from sgbench._execution.run.jit import guards
from sgbench._execution.run.jit.structs import Untyped

_SYNONYMS: dict[object, object] = {pow: operator.pow, np.power: operator.pow}
_DIVISIONS = {operator.truediv, operator.floordiv, operator.mod, divmod}
_POWERS_AND_SHIFTS = {operator.pow, operator.lshift, operator.rshift}
_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.neg, operator.pos}
_ARITHMETIC |= _DIVISIONS | _POWERS_AND_SHIFTS
_INTEGER_GUARDS: dict[object, Callable[[int, int], None]] = {
    operator.mul: guards.product,
    operator.pow: guards.power,
    operator.lshift: guards.left_shift,
    operator.rshift: guards.right_shift,
}
_Guard = tuple[Callable[..., None], list[Untyped]]
"""With the variables that it is given."""


class _Operation(NamedTuple):
    function: object
    operands: list[Untyped]
    kinds: list[Untyped]
    """The operands' types."""
    result: Untyped
    is_in_place: bool


def _plain(kind: Untyped) -> Untyped:
    return types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)


def _entry(kind: Untyped) -> Untyped:
    """A number's type, or that of an array's entries."""
    return kind.dtype if isinstance(kind, types.Array) else kind


def _is_number(kind: Untyped) -> bool:
    return isinstance(kind, types.Integer | types.Float | types.Boolean)


def _operation(statement: Untyped, typemap: Untyped) -> _Operation | None:
    """An operator, or a call of a library's function. Functions written in Python answer for themselves."""
    value, result = statement.value, _plain(typemap[statement.target.name])
    match value.op if isinstance(value, ir.Expr) else None:
        case "binop":
            function, operands = value.fn, [value.lhs, value.rhs]
        case "inplace_binop":
            function, operands = value.immutable_fn, [value.lhs, value.rhs]
        case "unary":
            function, operands = value.fn, [value.value]
        case "call" if not isinstance(callee := typemap[value.func.name], types.BoundFunction):
            function = getattr(callee, "typing_key", None)
            operands = [*value.args, *dict(value.kws).values()]
            if isinstance(function, FunctionType):
                return None
            if value.vararg and _is_number(result):
                raise Refused("it unpacks arguments with * in a call of a library's function")
        case _:
            return None
    kinds = [_plain(typemap[operand.name]) for operand in operands]
    return _Operation(_SYNONYMS.get(function, function), operands, kinds, result, value.op == "inplace_binop")


def _refuse_operation(operation: _Operation) -> None:
    function, _, kinds, result, _ = operation
    entries = [_entry(kind) for kind in kinds]
    if function is round and len(kinds) > 1:
        raise Refused("numba rounds to decimals by another rule than round(): use np.round")
    if function in _POWERS_AND_SHIFTS and isinstance(result, types.Array) and result.dtype == types.int64:
        raise Refused("it takes a power or a shift of an array of integers: make them floats")
    is_identity = function in (operator.is_, operator.is_not) and types.none not in kinds
    if is_identity and not all(isinstance(kind, types.Array) for kind in kinds):
        raise Refused("it compares with `is`, which to numba means ==")
    # True + True is 2 in Python, and True in NumPy.
    is_ambiguous = function in _ARITHMETIC or (function is operator.invert and _is_number(result))
    if is_ambiguous and all(entry == types.boolean for entry in entries):
        raise Refused("it does arithmetic on bools alone: use &, | and `not`, or make one a number")
    # NumPy fits a Python number to the narrower type, where numba widens that.
    has_vector = any(isinstance(kind, types.Array) and kind.dtype == types.float64 for kind in kinds)
    if getattr(function, "__module__", None) == "_operator" and not has_vector:
        for entry in entries:
            if isinstance(entry, types.Number) and entry not in (types.int64, types.float64):
                raise Refused(f"it computes with {entry}: use float64 or int64")


def _refuse_assignment(statement: Untyped, typemap: Untyped) -> None:
    value, kind = statement.value, typemap[statement.target.name]
    if isinstance(value, ir.Global) and value.value is eh.mark_try_block:
        raise Refused("it catches errors with `try`, and compiled code raises other errors than Python")
    if isinstance(kind, types.Dispatcher) and kind.dispatcher.py_func.__code__.co_flags & CO_NESTED:
        raise Refused("it passes on an inner function: define that at the top of the module")
    if isinstance(value, ir.Global) and value.value is isinstance:
        raise Refused("it asks for a type with isinstance(), and compiled code has types of its own")
    if isinstance(value, ir.Expr) and value.op in ("phi", "cast"):
        sources = value.list_vars()
    else:
        sources = [value] if isinstance(value, ir.Var) else []
    if any(_loses_a_bool(typemap[source.name], kind) for source in sources):
        raise Refused("a value is a bool at one time and a number at another: keep to one of them")


def _loses_a_bool(source: Untyped, target: Untyped) -> bool:
    if isinstance(source, types.BaseTuple) and isinstance(target, types.BaseTuple):
        return any(map(_loses_a_bool, source, target))
    return isinstance(source, types.Boolean) and isinstance(_plain(target), types.Number)


def _guards_before(operation: _Operation) -> Iterator[_Guard]:
    function, operands, kinds, result, is_in_place = operation
    if is_in_place and all(isinstance(kind, types.Array) for kind in kinds):
        yield guards.apart, operands
    if function is np.clip:
        yield from (
            (guards.bound, [one]) for one, kind in zip(operands, kinds, strict=True) if _is_number(kind)
        )
    if not all(map(_is_number, kinds)):
        return
    if function in _DIVISIONS:
        yield guards.divisor, operands[1:]
    # A variable that is an integer at one time and a float at another is always a float to numba.
    has_remainder = function in _DIVISIONS and function is not operator.truediv
    if isinstance(result, types.Integer) or has_remainder:
        yield from ((guards.in_range, [operand]) for operand in operands)
    if isinstance(result, types.Integer) and function in _INTEGER_GUARDS:
        yield _INTEGER_GUARDS[function], operands


def _guards_after(operation: _Operation, target: Untyped) -> Iterator[_Guard]:
    function, operands, _, result, _ = operation
    may_raise = function is operator.pow or getattr(function, "__module__", None) == math.__name__
    if may_raise and isinstance(result, types.Float):
        yield guards.defined, [target, operands[0], operands[-1]]


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Guarding(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "sgbench_guarding"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Untyped) -> bool:
        for block in state.func_ir.blocks.values():
            block.body = [new for old in block.body for new in self._guarded(old, state)]
        return True

    def _guarded(self, statement: Untyped, state: Untyped) -> list[object]:
        if not isinstance(statement, ir.Assign):
            return [statement]
        _refuse_assignment(statement, state.typemap)
        operation = _operation(statement, state.typemap)
        if operation is None:
            return [statement]
        _refuse_operation(operation)
        before = self._calls(_guards_before(operation), statement.target, state)
        after = self._calls(_guards_after(operation, statement.target), statement.target, state)
        return [*before, statement, *after]

    def _calls(self, wanted: Iterator[_Guard], beside: Untyped, state: Untyped) -> Iterator[object]:
        scope, place, typemap = beside.scope, beside.loc, state.typemap
        for guard, operands in wanted:
            callee, nothing = scope.redefine("$guard", place), scope.redefine("$guarded", place)
            call = ir.Expr.call(callee, operands, (), place)
            kind = state.typingctx.resolve_value_type(guard)
            typemap[callee.name], typemap[nothing.name] = kind, types.none
            kinds = tuple(_plain(typemap[operand.name]) for operand in operands)
            state.calltypes[call] = state.typingctx.resolve_function_type(kind, kinds, {})
            yield ir.Assign(ir.Global(guard.__name__, guard, place), callee, place)
            yield ir.Assign(call, nothing, place)


class FaithfulCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """For numba's option `pipeline_class`."""

    def define_pipelines(self) -> list[object]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Guarding, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]
