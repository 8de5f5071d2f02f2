"""A results folder's matrix.toml: a spec that repeats its runs, and a record of what they ran with.

Every command that adds to the folder merges its own manifest into the stored one.
"""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import Goal
from sgbench._definitions.spec import keys
from sgbench._definitions.spec.declarations import SECTIONS, Declarations
from sgbench._definitions.spec.keys import key
from sgbench._store.files import check_format, damaged, replacing
from sgbench._store.schema import FORMAT

NAME = "matrix.toml"
SHADOWING = "in_place_of_built_ins"
"""In the record: the origin of each plugin's part that was used under a built-in's name, by its title."""
GOALS = "goals"
_SIGNATURE = "# Written by sgbench."
_HEADER = f"{_SIGNATURE} `sgbench matrix` repeats it; [record] tells what it ran with.\n"
_SETTING = ("versions", "machine")
_labels = keys.list_of(keys.any_text)


@dataclass(frozen=True)
class Asked:
    """Runs that a command asked for, by their labels: problems × methods × `seeds` seeds from `seed` on.

    Reports tell from these which runs are missing. The methods in `deterministic` run once.
    """

    problems: tuple[str, ...] = key(_labels)
    methods: tuple[str, ...] = key(_labels)
    stop: str = key(keys.any_text)
    seed: int = key(keys.whole(0))
    seeds: int = key(keys.whole(0))
    deterministic: tuple[str, ...] = key(_labels, ())

    def runs(self) -> Iterator[tuple[str, str, str, int]]:
        for problem in self.problems:
            for method in self.methods:
                for seed in [0] if method in self.deterministic else range(self.seed, self.seed + self.seeds):
                    yield problem, method, self.stop, seed


@dataclass(frozen=True)
class Manifest:
    """The content of matrix.toml."""

    spec: Mapping[str, Any] = field(default_factory=dict)
    """The keys that repeat the runs, as TOML has them."""
    declared: Declarations = field(default_factory=Declarations)
    """What the spec says of reports, claims, figures and tables."""
    record: Mapping[str, object] = field(default_factory=dict)
    """Versions, the machine, the hashes of data files, and the plugin that each part came from."""
    asked: tuple[Asked, ...] = ()

    @property
    def goals(self) -> dict[str, Goal]:
        """What each set of stopping rules aims at, by its label."""
        tables: Any = self.record.get(GOALS, {})
        try:
            return {stop: Goal(**table) for stop, table in tables.items()}
        except (AttributeError, TypeError):
            raise InputError(f"[record.{GOALS}] of {NAME} is not as sgbench wrote it: restore it") from None

    def then(self, later: Manifest) -> Manifest:
        """This manifest, merged with that of a later command."""
        blocks = _without_covered([*self.spec.get("block", []), *later.spec["block"]])
        asked = _without_covered(list(map(asdict, self.asked + later.asked)))
        declared = self.declared
        if later.spec.get("name") == self.spec.get("name"):
            # An edited spec means its new figures and tables in place of the old, and not beside them.
            declared = replace(
                declared,
                figures=later.declared.figures or declared.figures,
                tables=later.declared.tables or declared.tables,
                names=later.declared.names or declared.names,
            )
        return Manifest(
            _merged(self.spec, later.spec) | {"block": blocks},
            declared.then(later.declared),
            _recorded(self.record, later.record),
            tuple(Asked(**product) for product in asked),
        )


def read(folder: Path) -> Manifest | None:
    """None where the folder has no such file that sgbench wrote."""
    path = folder / NAME
    if not path.is_file():
        return None
    content = path.read_bytes()
    try:
        table = tomllib.loads(content.decode("utf-8-sig"))
    except ValueError as error:
        if content.startswith(_SIGNATURE.encode()) or (folder / "runs.parquet").exists():
            raise damaged(path, error) from None
        return None
    record = table.pop("record", None)
    if not isinstance(record, dict):
        return None
    check_format(record.pop("format", None), path)
    try:
        asked = tuple(keys.build(Asked, product) for product in record.pop("asked", None))
    except (InputError, TypeError):
        raise damaged(
            path, "its list of the runs asked for, [[record.asked]], is missing or incomplete"
        ) from None
    spec = {name: value for name, value in table.items() if name not in SECTIONS}
    return Manifest(spec, Declarations.read(table, NAME), record, asked)


def as_text(manifest: Manifest) -> str:
    record = {"format": FORMAT, **manifest.record, "asked": list(map(asdict, manifest.asked))}
    return _HEADER + tomli_w.dumps({**manifest.spec, **manifest.declared.sections(), "record": record})


def write(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / NAME) as file:
        file.write(as_text(manifest).encode(errors="backslashreplace"))


def _recorded(earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
    """Two records, merged. The first versions and machine stay, and any that differ join the list `later`."""
    first, now = ({name: record[name] for name in _SETTING if name in record} for record in (earlier, later))
    others = {"later": [now]} if first and first != now else {}
    return _merged(earlier, {**later, **others}) | first


def _merged(earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
    """Lists are joined without repeats, tables are merged, and otherwise the later value wins."""
    merged = dict(earlier)
    for name, value in later.items():
        before = merged.get(name)
        if isinstance(value, dict) and isinstance(before, dict):
            value = _merged(before, value)
        elif isinstance(value, list) and isinstance(before, list):
            value = before + [item for item in value if item not in before]
        merged[name] = value
    return merged


def _without_covered(blocks: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Drop each block that a later one repeats, with as many seeds or more."""
    free = ("seed", "seeds", "max_iter", "time_limit", "deterministic")

    def is_covered(at: int) -> bool:
        block = blocks[at]
        first, count = block.get("seed", 0), block.get("seeds", 1)
        return any(
            all(later.get(name) == block.get(name) for name in {*later, *block} if name not in free)
            and later["seed"] <= first
            and first + count <= later["seed"] + later["seeds"]
            for later in blocks[at + 1 :]
        )

    return [block for at, block in enumerate(blocks) if not is_covered(at)]
