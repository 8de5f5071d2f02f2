"""A new plugin's files, and the commands that put it to work."""

import json
import shlex
import shutil
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from string import Template

from sgbench._making.parts import kinds
from sgbench._making.parts.registry import Registry
from sgbench._making.parts.takers import taker_of
from sgbench._scaffold.names import Names
from sgbench._vocabulary.errors import InputError, warn
from sgbench._vocabulary.grammar import parse, part, unparse
from sgbench._vocabulary.spec.blocks import BUILT_IN, BUILT_IN_PREFIX

OTHER_KINDS = {"preset": "preset", "presets": "preset", "default": "defaults", "defaults": "defaults"}
"""The hooks that give no parts, by each word for them."""
_TEMPLATES = Path(__file__).with_name("templates")
_FLAGS = {
    kinds.PROBLEM: "-p",
    kinds.METHOD: "-m",
    kinds.STOPPING_RULE: "--stop",
    kinds.METRIC: "--metric",
    kinds.EXECUTOR: "--executor",
}


def create(word: str, name: str) -> tuple[list[Path], list[str]]:
    """Write the folder `name`. Returns its files and the next commands."""
    other = OTHER_KINDS.get(word.lower())
    kind = None if other else kinds.named(word, "preset", "defaults")
    names = Names(name, kind.name if kind else str(other))
    registry = Registry.load()
    title = f"{names.kind.replace('_', ' ')} '{name}'"
    owners = [entry.origin for entry in registry.claims(kind, name)] if kind else []
    if other == "preset":
        owners = registry.presets.get(name, [])
    if set(owners) - {BUILT_IN}:
        raise InputError(f"there is a {title} already, from {owners[0]}: choose another name")
    names.refuse_if_installed()
    if owners:
        warn(
            f"once installed, your {title} is used in the place of sgbench's own, which is then written "
            f"{BUILT_IN_PREFIX}{name}"
        )
    files = _files(names, registry)
    words = _use_of(kind, name, registry) if kind else [name] if other == "preset" else []
    commands = [
        f"pip install -e ./{name}",
        f"sgbench check {name}",
        shlex.join(["sgbench", "matrix", *words, "-o", f"results/{name}"]),
    ]
    try:
        return _write(Path(name), files), commands
    except OSError as error:
        raise InputError(f"cannot write '{name}': {error.strerror}") from None


def _files(names: Names, registry: Registry) -> dict[str, str]:
    shipped = {f"{names.module}.py": f"{names.kind}.py.in"}
    if names.kind == "preset":
        shipped[f"{names.module}.toml"] = "preset.toml.in"
    # A JSON text or list of texts is also Python's and TOML's.
    values = {key: json.dumps(value, ensure_ascii=False) for key, value in asdict(registry.defaults).items()}
    values |= {key: getattr(names, key) for key in ("name", "module", "distribution", "factory")}
    values |= {"noun": names.kind.replace("_", " "), "version": version("sgbench")}
    values["shipped"] = json.dumps(list(shipped))
    templates = {
        **shipped,
        f"tests/test_{names.module}.py": "test.py.in",
        "pyproject.toml": "pyproject.toml.in",
    }
    return {
        path: Template((_TEMPLATES / template).read_text("utf-8")).substitute(values)
        for path, template in templates.items()
    }


def _use_of(kind: kinds.Kind, name: str, registry: Registry) -> list[str]:
    """The words that have `sgbench matrix` run the part, beside a rival where it has one."""
    if kind is kinds.METHOD:
        rival = BUILT_IN_PREFIX + name if registry.has(kind, name) else registry.defaults.methods[0]
        return ["-m", name, "-m", rival]
    if kind in _FLAGS:
        return [_FLAGS[kind], name]
    if not (found := taker_of(registry, kind)):
        return []
    taker, parameter = found
    flag = _FLAGS[taker.entry.kind]
    words = [flag, unparse(part(parse(taker.label), **{parameter: name})), flag, taker.label]
    # The default methods may well ignore a regulariser, and the one that finds f* must not.
    return [*words, "-m", registry.defaults.reference_method] if kind is kinds.REGULARISER else words


def _write(folder: Path, files: dict[str, str]) -> list[Path]:
    try:
        folder.mkdir()
    except FileExistsError:
        raise InputError(
            f"'{folder}' exists already, and nothing is overwritten: choose another name"
        ) from None
    try:
        for path, text in files.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text, "utf-8")
    except BaseException:
        shutil.rmtree(folder)
        raise
    return [folder / path for path in files]
