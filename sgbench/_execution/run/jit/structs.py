"""Plain classes in compiled code. Unlike numba's own, they cost no allocation, and can be cached on disk."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import wraps
from typing import Any, TypeAlias, TypeVar

import numba
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

F = TypeVar("F", bound=Callable[..., object])
C = TypeVar("C", bound=type)
Options = Mapping[str, object]
Untyped: TypeAlias = Any
"""An object of numba's compiler."""

# As in NumPy, a division by zero gives infinity. Wrappers that nothing calls would double the wait.
_USUAL: Options = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
INLINED: Options = {**_USUAL, "forceinline": True, "fastmath": False, "boundscheck": False}
_SUMS: Options = {**INLINED, "forceinline": False, "fastmath": {"reassoc", "contract"}}
KINDS: dict[type, type] = {}


def inlined(function: F, options: Options = INLINED) -> F:
    """Lets compiled code call the function."""
    extending.overload(function, jit_options=dict(options))(_always(function))
    return function


def summing(function: F) -> F:
    """The same, for a loop whose terms may be added in any fixed order."""
    compiled: F = numba.njit(**_SUMS)(function)
    return compiled


def by_value(cls: C) -> C:
    """A dataclass that is copied from place to place, and keeps its arrays alive."""
    kind = _kind(cls, names := [field.name for field in fields(cls)], _members(cls), INLINED)
    extending.register_model(kind)(
        lambda models, struct: extending.models.StructModel(models, struct, list(struct.fields.items()))
    )
    for name in names:
        extending.make_attribute_wrapper(kind, name, name)

    @extending.lower_builtin(cls, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def build(context: Untyped, builder: Untyped, signature: Untyped, values: Untyped) -> object:
        struct = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        for name, value in zip(names, values, strict=True):
            setattr(struct, name, value)
        return imputils.impl_ret_borrowed(context, builder, signature.return_type, struct._getvalue())  # noqa: SLF001

    return cls


def by_reference(cls: C) -> C:
    """A dataclass on the stack of the function that builds it, which must keep its arrays alive.

    References to them are not counted, which would take longer than an update. So no view of one may reach
    Python.
    """
    names = [field.name for field in fields(cls)]
    kind = on_stack(cls, names, _members(cls), INLINED, is_counted=False)

    @extending.lower_setattr_generic(kind)  # type: ignore[untyped-decorator]
    def assign(context: Untyped, builder: Untyped, signature: Untyped, values: Untyped, name: str) -> None:
        struct, given = signature.args
        value = context.cast(builder, values[1], given, struct.fields[name])
        builder.store(value, _place(context, builder, struct, values[0], name))

    return cls


def on_stack(
    cls: type, names: Sequence[str], members: Mapping[str, object], options: Options, is_counted: bool
) -> type:
    """The numba type of `cls(*values)`, whose fields cannot be assigned to."""
    kind = _kind(cls, names, members, options)
    extending.register_model(kind)(extending.models.OpaqueModel)

    @extending.infer_getattr
    class Fields(templates.AttributeTemplate):  # type: ignore[misc]
        key = kind

        def generic_resolve(self, struct: Untyped, name: str) -> object:
            return struct.fields.get(name)

    @extending.lower_getattr_generic(kind)  # type: ignore[untyped-decorator]
    def read(context: Untyped, builder: Untyped, struct: Untyped, pointer: object, name: str) -> object:
        value = builder.load(_place(context, builder, struct, pointer, name))
        if isinstance(struct.fields[name], types.Array) and not is_counted:
            # The first member of an array is the owner of its memory.
            return builder.insert_value(value, value.type.elements[0](None), 0)
        return imputils.impl_ret_borrowed(context, builder, struct.fields[name], value)

    @extending.lower_builtin(cls, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def build(context: Untyped, builder: Untyped, signature: Untyped, values: Untyped) -> object:
        record = cgutils.make_anonymous_struct(builder, values)
        return builder.bitcast(cgutils.alloca_once_value(builder, record), cgutils.voidptr_t)

    return kind


def _place(context: Untyped, builder: Untyped, struct: Untyped, pointer: object, name: str) -> object:
    record = cgutils.ir.LiteralStructType([context.get_value_type(kind) for kind in struct.fields.values()])
    start = builder.bitcast(pointer, record.as_pointer())
    return cgutils.gep_inbounds(builder, start, 0, list(struct.fields).index(name))


class _Struct(types.Type):  # type: ignore[misc]
    def __init__(self, fields: dict[str, object]) -> None:
        self.fields = fields
        super().__init__(f"{type(self).__name__}({', '.join(map(str, fields.values()))})")


def _kind(cls: type, names: Sequence[str], members: Mapping[str, object], options: Options) -> type:
    kind = KINDS[cls] = type(cls.__name__, (_Struct,), {})

    class Constructor(templates.AbstractTemplate):  # type: ignore[misc]
        key = cls

        def generic(self, values: Sequence[object], keywords: object) -> object:
            values = [types.unliteral(value) for value in values]
            return kind(dict(zip(names, values, strict=True)))(*values)

    templates.infer_global(cls, types.Function(Constructor))
    for name, member in members.items():
        if isinstance(member, property):
            extending.overload_attribute(kind, name, jit_options=dict(options))(_always(member.fget))
        else:
            extending.overload_method(kind, name, jit_options=dict(options))(_always(member))
    return kind


def _members(cls: type) -> dict[str, object]:
    members = inspect.getmembers(cls, lambda one: inspect.isfunction(one) or isinstance(one, property))
    return {name: member for name, member in members if not name.startswith("__")}


def _always(function: Untyped) -> object:
    return wraps(function)(lambda *types, **named: function)
