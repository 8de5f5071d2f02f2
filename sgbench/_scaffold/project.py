"""Writes a new plugin as a small installable project, with the commands that install, check and run it."""

import json
import re
import shlex
import shutil
from dataclasses import asdict, dataclass
from importlib.metadata import PackageNotFoundError, distribution, version
from importlib.util import find_spec
from pathlib import Path
from string import Template

from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.grammar import parse, part, unparse
from sgbench._definitions.spec.blocks import BUILT_IN, BUILT_IN_PREFIX
from sgbench._execution.parts import kinds
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import part_that_takes

_VALID = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST = 40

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


@dataclass(frozen=True)
class PluginNames:
    """A new plugin's name as a module, as a package to install and as a class.

    The prefix `sgbench_` and the kind as a suffix keep a name such as `class` or `random` clear of Python's
    own.
    """

    name: str
    kind: str

    def __post_init__(self) -> None:
        if not _VALID.fullmatch(self.name) or len(self.name) > _LONGEST:
            raise InputError(
                f"{self.name!r} cannot name a plugin: start with a letter, and use at most {_LONGEST} ASCII "
                "letters and digits, with single - or _ between them"
            )

    @property
    def module(self) -> str:
        return "sgbench_" + self.name.lower().replace("-", "_")

    @property
    def distribution(self) -> str:
        return self.module.replace("_", "-")

    @property
    def factory(self) -> str:
        return "".join(word[0].upper() + word[1:] for word in re.split("[-_]", f"{self.name}_{self.kind}"))

    def refuse_if_installed(self) -> None:
        if find_spec(self.module):
            raise InputError(f"'{self.name}' would hide the module {self.module}: choose another name")
        try:
            distribution(self.distribution)
        except PackageNotFoundError:
            return
        raise InputError(
            f"'{self.name}' would replace the installed {self.distribution}: choose another name"
        )


def create(word: str, name: str) -> tuple[list[Path], list[str]]:
    """Write the folder `name`, with a plugin of the kind `word`. Returns its files and the next commands."""
    other = OTHER_KINDS.get(word.lower())
    kind = None if other else kinds.named(word, "preset", "defaults")
    names = PluginNames(name, kind.name if kind else str(other))
    registry = Registry.load()
    title = f"{names.kind.replace('_', ' ')} '{name}'"
    owners = [entry.origin for entry in registry.entries_named(kind, name)] if kind else []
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
    words = []
    if kind:
        words = _use_of(kind, name, registry)
    elif other == "preset":
        words = [name]
    commands = [
        f"pip install -e ./{name}",
        f"sgbench check {name}",
        shlex.join(["sgbench", "matrix", *words, "-o", f"results/{name}"]),
    ]
    try:
        return _write(Path(name), files), commands
    except OSError as error:
        raise InputError(f"cannot write '{name}': {error.strerror}") from None


def _files(names: PluginNames, registry: Registry) -> dict[str, str]:
    """The text of each file of the project, by its path."""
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
    found = part_that_takes(registry, kind)
    if not found:
        return []
    outer_part, parameter = found
    flag = _FLAGS[outer_part.entry.kind]
    words = [flag, unparse(part(parse(outer_part.label), **{parameter: name})), flag, outer_part.label]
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
