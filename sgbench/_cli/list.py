"""`sgbench list`."""

import argparse
import shutil
import textwrap
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from sgbench._cli import add_plugin_option
from sgbench._definitions.grammar import unparse
from sgbench._definitions.spec.blocks import BUILT_IN_PREFIX
from sgbench._definitions.wording import one_line
from sgbench._execution.parts import kinds
from sgbench._execution.parts.parameters import REQUIRED, Parameter
from sgbench._execution.parts.registry import Entry, Registry

_PRESETS = ("presets", "preset")
_LONG, _MANY = 6, 8
_SHADOWS = ", in the place of sgbench's own"


def configure(parser: argparse.ArgumentParser) -> None:
    plurals = ", ".join(kind.plural for kind in kinds.ALL)
    parser.add_argument(
        "kind", nargs="?", metavar="KIND", help=f"one kind, with its full help: {plurals}, presets"
    )
    add_plugin_option(parser)


def run(arguments: argparse.Namespace) -> int:
    word = arguments.kind
    chosen = kinds.ALL if word is None else () if word in _PRESETS else (kinds.named(word, _PRESETS[0]),)
    registry = Registry.load(arguments.plugin)
    for kind in chosen:
        print(f"{kind.plural}:")
        entries = registry.entries(kind)
        shared = _shared(entries)
        for entry in entries:
            _show(entry, shared, in_full=word is not None)
        if shared:
            print("  … stands for these, which are said once:")
            _paragraph(
                ", ".join(_spelled(parameter, word is not None) for parameter in shared.values()), "[", "]"
            )
        print()
    if word is None or word in _PRESETS:
        print("presets:")
        for name, origins in registry.presets.items():
            shadows = BUILT_IN_PREFIX + name in registry.presets
            print(f"  {one_line(name)}  ({', '.join(origins)}{_SHADOWS if shadows else ''})")
            with suppress(OSError, ValueError):
                _paragraph(
                    str(tomllib.loads(Path(registry.preset(name)).read_text("utf-8")).get("title", ""))
                )
    return 0


def _shared(entries: Sequence[Entry]) -> dict[str, Parameter]:
    """A long list of parameters that many of the entries have, each with its commonest default."""
    lists = Counter(tuple(entry.parameters) for entry in entries if len(entry.parameters) >= _LONG)
    for names, count in lists.most_common(1):
        if count >= _MANY:
            alike = [entry for entry in entries if tuple(entry.parameters) == names]
            columns = zip(*(entry.parameters.values() for entry in alike), strict=True)
            return dict(zip(names, (max(column, key=column.count) for column in columns), strict=True))
    return {}


def _show(entry: Entry, shared: Mapping[str, Parameter], in_full: bool) -> None:
    print(f"  {one_line(entry.name)}  ({entry.origin}{_SHADOWS if entry.shadows else ''})")
    if in_full:
        summary, _, rest = entry.help.partition("\n\n")
        _paragraph(summary)
        for paragraph in rest.split("\n\n"):
            _paragraph(paragraph)
    else:
        _paragraph(entry.summary)
    shares = shared and shared.keys() <= entry.parameters.keys()
    said = {_spelled(parameter, False) for parameter in shared.values() if shares}
    own = [_spelled(one, in_full) for one in entry.parameters.values() if _spelled(one, False) not in said]
    _paragraph(", ".join([*own, "…"] if shares else own), "[", "]")


def _spelled(parameter: Parameter, with_choices: bool) -> str:
    default = parameter.default
    text = (
        f"{parameter.name}={'…' if default is REQUIRED else unparse(getattr(default, '__name__', default))}"
    )
    return f"{text} ({'|'.join(parameter.choices)})" if with_choices and parameter.choices else text


def _paragraph(text: str, opening: str = "", closing: str = "") -> None:
    width = max(40, min(shutil.get_terminal_size().columns, 110))
    if text:
        indent = " " * 6
        joined = opening + one_line(" ".join(text.split())) + closing
        print(
            textwrap.fill(
                joined,
                width,
                initial_indent=indent,
                subsequent_indent=indent + " " * len(opening),
                break_on_hyphens=False,
            )
        )
