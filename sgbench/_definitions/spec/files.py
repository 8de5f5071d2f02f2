"""A spec from a TOML file or a preset.

A spec lists blocks: problems, methods and seeds to run under some stopping rules. Each is named by a label
such as `SGD[step=1]`. A plugin may take the name of a built-in, so the labels of a built-in preset are
respelt with the prefix `builtin:`. So are those that the `[record]` of a stored matrix.toml shows to have
meant a built-in.
"""

import codecs
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, Protocol

from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.grammar import named
from sgbench._definitions.paths import find_file, refuse_if_huge
from sgbench._definitions.spec import keys
from sgbench._definitions.spec.blocks import BLOCK_KEYS, BUILT_IN, BUILT_IN_PREFIX, LISTS, Block, Record, Spec
from sgbench._definitions.spec.declarations import SECTIONS, Declarations, Figure
from sgbench._definitions.wording import suggestion

OWN_KEYS = ("name", "title", "reference")
_BLOCK_KEYS = (*BLOCK_KEYS, "base")
_SPEC_KEYS = (*OWN_KEYS, "include", "plugins", "block", "record", *SECTIONS, *_BLOCK_KEYS)
# For each key that names parts, in a block or in a declaration: the list that such parts belong to.
_NAMING = {
    **{name: name for name in LISTS},
    **dict.fromkeys(("method", "baseline", "brief", "focus", "better", "worse"), "methods"),
    **dict.fromkeys(("measure", "y"), "metrics"),
}
# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Plugins(Protocol):
    @property
    def presets(self) -> Mapping[str, object]: ...
    @property
    def built_in_presets(self) -> Mapping[str, Path]: ...
    def preset(self, name: str) -> Path: ...
    def add(self, plugins: Iterable[object]) -> None: ...
    def as_built_in(self, key: str, text: str, only: Collection[str] | None = None) -> str: ...


def read_spec(given: str | os.PathLike[str], registry: Plugins) -> Spec:
    """Also loads the spec's plugins. They may take names that it uses, so it is then read again."""
    spec = _read(os.fspath(given), registry, Path(), ())
    if not spec.plugins:
        return spec
    registry.add(spec.plugins)
    return _read(os.fspath(given), registry, Path(), ())


def _read(given: str, registry: Plugins, base: Path, within: tuple[Path, ...]) -> Spec:
    path = _locate(given, registry, base)
    if path.resolve() in within:
        raise InputError(f"{path} includes itself")
    table, folder = _read_toml(path), path.parent
    _refuse_unknown(table, _SPEC_KEYS, str(path))
    records = [Record.read(table.pop("record"), str(path))] if "record" in table else []
    if records:
        table = _respelt(table, _budget_as_it_was_meant)
    includes = _texts(table, "include", path)
    if _is_built_in(path, table, records, registry):
        table = _respelt(table, registry.as_built_in)
        includes = [BUILT_IN_PREFIX + name for name in includes]
    else:
        built_in = [title for one in records for title, origin in one.origins.items() if origin == BUILT_IN]
        table = _respelt(table, partial(registry.as_built_in, only=built_in))
    declared = Declarations.read(table, str(path))
    declared = replace(declared, figures=tuple(with_own_style(one, folder) for one in declared.figures))
    with refusing(f"[report] of {path}"):
        declared.settings.check()
    included = [_read(name, registry, folder, (*within, path.resolve())) for name in includes]
    shared = {key: value for key, value in table.items() if key in _BLOCK_KEYS}
    tables = table.get(
        "block", [{}] if not included or shared.keys() & {"problems", "methods", "stop"} else []
    )
    if not isinstance(tables, list) or not all(isinstance(block, dict) for block in tables):
        raise InputError(f"{path}: write each block under a line [[block]], with two brackets")
    blocks = [_block(block, shared, folder, str(path)) for spec in included for block in spec.blocks]
    for number, own_keys in enumerate(tables, 1):
        where = f"block {number} of {path}" if "block" in table else str(path)
        _refuse_unknown(own_keys, _BLOCK_KEYS, where)
        blocks.append(_block(Block(), shared | own_keys, folder, where))
    if not blocks or not table:
        raise InputError(f"{path} asks for no runs: give it `problems` and `methods`")
    plugins = [find_file(name, folder).path for name in _texts(table, "plugins", path)]
    own = {name: table.get(name) for name in OWN_KEYS}
    spec = replace(Spec(path.stem), **keys.read_keys(Spec, own, lambda name: f"{name} in {path}"))
    if Path(spec.name).name != spec.name or spec.name in ("", ".."):
        raise InputError(f"name in {path} becomes a folder's name, so it cannot be '{spec.name}'")
    presets = [given] if given in registry.presets and path != base / given else []
    return replace(
        spec,
        blocks=tuple(blocks),
        plugins=(*(plugin for inner in included for plugin in inner.plugins), *plugins),
        declared=reduce(Declarations.then, [*(inner.declared for inner in included), declared]),
        presets=(*presets, *(name for inner in included for name in inner.presets)),
        records=(*records, *(record for inner in included for record in inner.records)),
    )


def _is_built_in(path: Path, table: Mapping[str, object], records: list[Record], registry: Plugins) -> bool:
    """Whether it is a built-in preset, or the matrix.toml that one left before origins were recorded."""
    if records:
        is_named_so = str(table.get("name")) in registry.built_in_presets
        return is_named_so and not records[0].origins and not table.get("plugins")
    return path in registry.built_in_presets.values()


def _budget_as_it_was_meant(key: str, text: str) -> str:
    """Release 0.2 wrote sp=100 beside passes or epochs, and meant no limit. Later ones also write seconds."""
    found = re.fullmatch(r"budget\[sp=100,(passes=[^,]*,epochs=[^,]*)\]", text)
    if key == "stop" and found and found[1] != "passes=none,epochs=none":
        return f"budget[{found[1]}]"
    return text


def _respelt(value: Any, respell: Callable[[str, str], str], key: str = "") -> Any:
    """A spec's table, or the value of a `key` within it, with each text that names parts respelt."""
    if isinstance(value, dict) and key in ("labels", "names"):
        return {respell("methods", method): name for method, name in value.items()}
    if isinstance(value, dict) and key in LISTS:
        return value | {"part": _respelt(value.get("part"), respell, key)}
    if isinstance(value, dict):
        return {name: _respelt(inner, respell, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_respelt(item, respell, key) for item in value]
    if isinstance(value, str) and key in _NAMING:
        texts = value.split(" or ") if key == "stop" else [value]
        return " or ".join(respell(_NAMING[key], text) for text in texts)
    return value


def _locate(name: str, registry: Plugins, base: Path) -> Path:
    path = base / os.path.expanduser(name)  # noqa: PTH111 (Path's raises for an unknown user)
    if name.endswith(".py"):
        raise InputError(f"'{name}' is not a spec: a plugin file goes after --plugin")
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if name in registry.presets:
        return registry.preset(name)
    if name.removeprefix(BUILT_IN_PREFIX) in registry.built_in_presets:
        return registry.built_in_presets[name.removeprefix(BUILT_IN_PREFIX)]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"'{path}' is a folder, not a spec; a results folder has its spec in matrix.toml")
    if set(name) & set("./\\"):
        find_file(name, base)
    raise InputError(
        f"no spec file or preset '{name}': {suggestion(name, registry.presets)} (sgbench list presets)"
    )


def _read_toml(path: Path) -> dict[str, object]:
    refuse_if_huge(path, "a spec", ".toml")
    content = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return tomllib.loads(content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text; save the spec as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a valid TOML spec: {error}") from None


def _block(block: Block, given: Mapping[str, object], folder: Path, where: str) -> Block:
    given = {key: _parts(value, key, where) if key in LISTS else value for key, value in given.items()}
    if not isinstance(base := given.get("base", "."), str):
        raise InputError(f"base in {where} must be text in quotes, not {base!r}")
    return block.updated(given, folder / base, lambda name: f"{name} in {where}")


def _parts(value: object, key: str, where: str) -> list[object]:
    """Each is a text, or a table that gives a text a label."""
    parts: list[object] = []
    for item in value if isinstance(value, list) else [value]:
        match item:
            case str():
                parts.append(item)
            case {"named": str(label), "part": str(text), **others} if not others:
                parts.append(named(label, text))
            case _:
                raise InputError(f"{key} in {where} must be a list of texts in quotes, not {value!r}")
    return parts


def with_own_style(figure: Figure, folder: Path) -> Figure:
    """A style file's settings go into the results, so that its figures need nothing else."""
    if figure.style and os.path.isfile(path := folder / figure.style):  # noqa: PTH113
        return replace(figure, style=path.read_text("utf-8-sig", "replace") + "\n")
    return figure


def _refuse_unknown(table: Mapping[str, object], valid: tuple[str, ...], where: str) -> None:
    for key in table:
        if key in _SPEC_KEYS and key not in valid:
            raise InputError(
                f"'{key}' is in {where}, but belongs at the top of the spec, above every [[block]]"
            )
        keys.refuse_unknown([key], valid, where)


def _texts(table: Mapping[str, object], key: str, where: object) -> list[str]:
    try:
        return list(keys.list_of(keys.any_text)(table.get(key, [])))
    except InputError:
        raise InputError(f"{key} in {where} must be a list of texts in quotes, not {table[key]!r}") from None
