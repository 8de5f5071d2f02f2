"""A spec from the keywords of `sgbench.matrix`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.spec import keys
from sgbench._definitions.spec.blocks import BLOCK_KEYS, LISTS, Block, Spec
from sgbench._definitions.spec.declarations import SECTIONS, Declarations
from sgbench._definitions.spec.files import OWN_KEYS, read_spec, with_own_style
from sgbench._execution.parts.registry import Registry

SpecName = str | os.PathLike[str] | None

_BLOCK_KEYS = (*BLOCK_KEYS, "add", "base")
_LISTED_SECTIONS = ("claim", "published", "figure", "table")
_WHERE = "sgbench.matrix"


def spec_of(name: SpecName, keywords: Mapping[str, Any], registry: Registry) -> Spec:
    """The named spec with the keywords in place of its keys. What they declare is added to its own."""
    given = {key: value for key, value in keywords.items() if value is not None}
    keys.refuse_unknown(given, (*OWN_KEYS, "include", "block", *SECTIONS, *_BLOCK_KEYS), _WHERE)
    spec = Spec(blocks=()) if name is None else read_spec(name, registry)
    if "block" in given:
        spec = replace(spec, blocks=())
    for included in _as_list(given.get("include", [])):
        spec = _including(spec, read_spec(included, registry))

    shared = {key: value for key, value in given.items() if key in _BLOCK_KEYS}
    blocks = [_updated(block, shared) for block in spec.blocks]
    has_own_block = not blocks or (name is None and shared.keys() & {"problems", "methods", "stop"})
    for table in _as_list(given.get("block", [{}] if has_own_block else [])):
        if not isinstance(table, Mapping):
            raise InputError(f"each block must be a dictionary, not {table!r}")
        keys.refuse_unknown(table, _BLOCK_KEYS, "a block")
        blocks.append(_updated(Block(), {**shared, **table}))
    if not blocks:
        raise InputError("block is empty")

    entries = {key: _as_list(given[key]) for key in _LISTED_SECTIONS if key in given}
    declared = Declarations.read(given | entries, _WHERE)
    declared = replace(declared, figures=tuple(with_own_style(one, Path()) for one in declared.figures))
    with refusing("report"):
        declared.settings.check()
    spec = replace(spec, **keys.read_keys(Spec, {key: given.get(key) for key in OWN_KEYS}))
    if Path(spec.name).name != spec.name or spec.name == "..":
        raise InputError(f"name becomes a folder's name, so it cannot be '{spec.name}'")
    return replace(spec, blocks=tuple(blocks), declared=spec.declared.then(declared))


def _including(spec: Spec, other: Spec) -> Spec:
    return replace(
        spec,
        blocks=spec.blocks + other.blocks,
        plugins=spec.plugins + other.plugins,
        declared=other.declared.then(spec.declared),
        presets=spec.presets + other.presets,
        records=spec.records + other.records,
    )


def _updated(block: Block, given: Mapping[str, Any]) -> Block:
    if not isinstance(base := given.get("base", "."), str | os.PathLike):
        raise InputError(f"base must be a path, not {base!r}")
    lists = {key: _listed(given.get(key)) for key in (*LISTS, "add")}
    return block.updated({**given, **lists}, Path(base), str)


def _listed(given: object) -> object:
    """A tuple is a list of items, unless it is a pair of features and labels."""
    if isinstance(given, tuple) and not (
        given and (hasattr(given[0], "shape") or isinstance(given[0], list))
    ):
        return list(given)
    return given


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]
