"""Reads a TOML table into a dataclass, each key by a function that refuses a bad value."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import MISSING, field, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T")
Keyed = TypeVar("Keyed", bound="DataclassInstance")
Reader = Callable[[object], T]
"""Its error goes on from the key's name: `must be …`."""
_LARGEST = 2**62


def unfit(wanted: str, value: object) -> InputError:
    return InputError(f"must be {wanted}, not {value!r}")


def any_text(value: object) -> str:
    if not isinstance(value, str):
        raise unfit("text in quotes", value)
    return value


def text(value: object) -> str:
    if not (found := any_text(value)).strip():
        raise InputError("is blank")
    return found


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise unfit("true or false", value)
    return value


def number(wanted: str, fits: Callable[[float], bool]) -> Reader[float]:
    def read(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not fits(float(value)):
            raise unfit(wanted, value)
        return float(value)

    return read


finite = number("a finite number", math.isfinite)
positive = number("a finite number above 0", lambda value: 0 < value < math.inf)


def whole(least: int) -> Reader[int]:
    def read(value: Any) -> int:
        if isinstance(value, int) and value > _LARGEST:
            raise InputError("is too large: at most 2**62")
        number(f"a whole number, {least} or more", lambda n: least <= n <= _LARGEST and n.is_integer())(value)
        return int(value)

    return read


def one_of(names: Collection[str]) -> Reader[str]:
    def read(value: object) -> str:
        if (name := text(value)) not in names:
            raise InputError(f"cannot be '{name}': {suggestion(name, names)}")
        return name

    return read


def list_of(read: Reader[T]) -> Reader[tuple[T, ...]]:
    def read_all(value: object) -> tuple[T, ...]:
        if isinstance(value, Collection) and not isinstance(value, str | Mapping):
            return tuple(map(read, value))
        return (read(value),)

    return read_all


def key(read: Reader[T], default: object = MISSING, write: Callable[[T], object] | None = None) -> T:
    return field(default=default, metadata={"read": read, "write": write})  # type: ignore[return-value]


def read_keys(kind: type[Keyed], table: object, place_of: Callable[[str], str] = str) -> dict[str, Any]:
    """The values of a table, for the `key` fields of `kind`. None stands for a key that is left out."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {table!r}")
    readers = {entry.name: entry.metadata["read"] for entry in fields(kind) if entry.metadata}
    values = {}
    for name, value in table.items():
        if name not in readers:
            raise InputError(f"unknown key '{name}': {suggestion(name, readers)}")
        try:
            if value is not None:
                values[name] = readers[name](value)
        except InputError as error:
            raise InputError(f"{place_of(name)} {error}") from None
    return values


def refuse_unknown(names: Iterable[str], valid: Collection[str], where: str) -> None:
    for name in names:
        if name not in valid:
            raise InputError(f"unknown key '{name}' in {where}: {suggestion(name, valid)}")


def build(kind: type[Keyed], table: object) -> Keyed:
    values = read_keys(kind, table)
    for entry in fields(kind):
        if entry.default is MISSING and values.get(entry.name) in (None, ()):
            raise InputError(f"'{entry.name}' is missing")
    return kind(**values)


def as_table(keyed: "DataclassInstance") -> dict[str, object]:
    """What `build` would read, without the defaults."""
    stated = ((entry, getattr(keyed, entry.name)) for entry in fields(keyed))
    return {
        entry.name: entry.metadata["write"](value) if entry.metadata["write"] else value
        for entry, value in stated
        if value != entry.default
    }
