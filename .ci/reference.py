"""Writes the manual's reference pages from the docstrings: `python .ci/reference.py`.

The pages are committed, so that they can be read in a checkout. A test fails when they are stale.
"""

import ast
import dataclasses
import inspect
import re
import sys
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import sgbench
from sgbench._definitions.grammar import unparse
from sgbench._definitions.spec.blocks import BUILT_IN
from sgbench._execution.parts import kinds
from sgbench._execution.parts.hooks import Hooks
from sgbench._execution.parts.parameters import REQUIRED, Parameter
from sgbench._execution.parts.registry import Entry, Registry

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
NOTICE = "<!-- Written by .ci/reference.py. Edit the docstrings, and run it again. -->"

API = {
    "Running": "matrix part named best between problem check InputError",
    "Reading results": "load Results",
}
CONTRACTS = {
    "Methods": "Method CallbackMethod FitMethod Step LineSearchFailed Objective Batch Weighted",
    "Parts of SG": "Schedule Sampler Displacement SpectralRule LineSearch State Iterate Line",
    "Problems": "Problem Loss Regulariser ProblemSource Remarks Point Terms LinearForm",
    "Stopping rules and metrics": "StoppingRule Metric Progress",
    "Executors": "Executor Job Runner Outcome",
    "Other names": "hookimpl Defaults Vector Rows",
}
# Its members are for sgbench alone.
OPAQUE = "Outcome"
# A paragraph that this many parts share is printed once.
MANY = 5


def pages() -> dict[Path, str]:
    sections = {"api.md": api_page(), "contracts.md": contracts_page(), "parts.md": parts_page()}
    return {FOLDER / name: "\n\n".join([NOTICE, *blocks]) + "\n" for name, blocks in sections.items()}


def api_page() -> Iterator[str]:
    yield "# Python API"
    yield (
        "Each name here is an attribute of `sgbench`. [Work from Python](../how-to/python.md) is the guide,\n"
        "and [Hooks and contracts](contracts.md) has the names that plugins use."
    )
    yield from public_names(API)


def contracts_page() -> Iterator[str]:
    yield "# Hooks and contracts"
    yield (
        "A *contract* says which members a part must have. The part inherits from nothing. Each class\n"
        "here is an attribute of `sgbench`, and the examples import `sgbench` and `numpy as np`.\n"
        "[Plugins](plugins.md) has the rules that all parts share."
    )
    yield "## Hooks"
    yield inspect.getdoc(Hooks)
    yield "\n".join(f"- `{name}`: {one_line(getattr(Hooks, name).__doc__)}" for name in kinds.members(Hooks))
    yield from public_names(CONTRACTS)


def public_names(sections: dict[str, str]) -> Iterator[str]:
    for heading, names in sections.items():
        yield f"## {heading}"
        for name in names.split():
            yield f"### {name}"
            yield from public_name(name)


def public_name(name: str) -> Iterator[str]:
    thing = getattr(sgbench, name)
    if inspect.isfunction(thing):
        yield f"`sgbench.{name}{signature(thing)}`"
        yield from paragraphs(inspect.getdoc(thing))
    elif inspect.isclass(thing):
        yield from paragraphs(inspect.getdoc(thing))
        if name != OPAQUE and (rows := list(member_rows(thing))):
            yield "\n".join(["| Member | Meaning |", "|---|---|", *rows])
    else:
        home = sys.modules[f"sgbench.{sgbench._HOMES[name]}"]  # noqa: SLF001
        yield variable_docstrings(ast.parse(inspect.getsource(home)))[name]


def member_rows(cls: type) -> Iterator[str]:
    for member, text in member_docstrings(cls).items():
        if not text:
            raise ValueError(f"{cls.__name__}.{member} needs a docstring")
        yield f"| `{member}` | {one_line(text)} |"


def member_docstrings(cls: type) -> dict[str, str | None]:
    """The docstring of each public field, property and method, in the order of the source."""
    found = {}
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("sgbench"):
            continue
        (definition,) = ast.parse(inspect.getsource(base)).body
        fields = variable_docstrings(definition)
        found |= {name: fields.get(name) for name in inspect.get_annotations(base)}
        for node in definition.body:
            if isinstance(node, ast.FunctionDef):
                member = getattr(base, node.name)
                arguments = signature(member) if inspect.isfunction(member) else ""
                found[node.name + arguments] = ast.get_docstring(node)
    if dataclasses.is_dataclass(cls):
        # A cost is described where it is declared.
        found |= {
            field.name: field.metadata["meaning"] for field in dataclasses.fields(cls) if field.metadata
        }
    return {name: text for name, text in found.items() if not name.startswith("_")}


def variable_docstrings(scope: ast.Module | ast.ClassDef) -> dict[str, str]:
    """The strings that stand below assignments. Python does not keep them, so they come from the source."""
    found = {}
    for node, below in pairwise(scope.body):
        if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(below, ast.Expr):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            found[ast.unparse(target)] = ast.literal_eval(below.value)
    return found


def signature(function: object) -> str:
    """Its arguments and their defaults, without `self` and the types."""
    arguments = [
        argument.replace(annotation=inspect.Parameter.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name != "self"
    ]
    return str(inspect.Signature(arguments))


def parts_page() -> Iterator[str]:
    yield "# Built-in parts"
    yield (
        "Every method, problem and other part that comes with sgbench, with its parameters and their\n"
        "defaults. `sgbench list KIND` prints the same text. Write a part as `name[key=value,…]`, in\n"
        "[the grammar](command-line.md#the-grammar).\n"
        "[The spectral gradient methods](../explanation/method.md) shows how the parts of `SG` fit together."
    )
    registry = Registry.load()
    headings = {kind: kind.plural.replace("_", " ").capitalize() for kind in kinds.ALL}
    entries = {kind: [one for one in registry.entries(kind) if one.origin == BUILT_IN] for kind in kinds.ALL}
    index = ["| Kind | Names |", "|---|---|"]
    for kind, heading in headings.items():
        names = ", ".join(f"`{entry.name}`" for entry in entries[kind])
        index.append(f"| {link_to(heading)} | {names} |")
    yield "\n".join(index)
    for kind, heading in headings.items():
        yield f"## {heading}"
        yield from built_in_parts(entries[kind], heading)
    yield "## Presets"
    presets = ["| `sgbench matrix …` | Title |", "|---|---|"]
    for name, path in registry.built_in_presets.items():
        presets.append(f"| `{name}` | {tomllib.loads(path.read_text('utf-8'))['title']} |")
    yield "\n".join(presets)


def built_in_parts(entries: list[Entry], heading: str) -> Iterator[str]:
    """Each docstring stands alone, so many repeat a paragraph. The page has it once, above them all."""
    texts = {entry.name: list(description(entry)) for entry in entries}
    owners = defaultdict(list)
    for name, text in texts.items():
        for paragraph in text:
            owners[paragraph].append(name)
    shared = {paragraph: names for paragraph, names in owners.items() if len(names) >= MANY}
    for paragraph, names in shared.items():
        yield f"**Each of {', '.join(f'`{name}`' for name in names)}:**\n{paragraph}"
    for name, text in texts.items():
        yield f"### {name}"
        yield from (paragraph for paragraph in text if paragraph not in shared)
        if not shared.keys().isdisjoint(text):
            yield f"See also the top of {link_to(heading)}."


def link_to(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def description(entry: Entry) -> Iterator[str]:
    summary, *rest = paragraphs(entry.help)
    yield summary
    if entry.parameters:
        yield "Parameters: " + ", ".join(map(with_default, entry.parameters.values())) + "."
    yield from rest


def with_default(parameter: Parameter) -> str:
    if parameter.default is REQUIRED:
        return f"`{parameter.name}` (required)"
    return f"`{parameter.name}={unparse(parameter.default)}`"


def paragraphs(docstring: str) -> Iterator[str]:
    """A docstring as Markdown, which it already is but for its examples."""
    for paragraph in docstring.split("\n\n"):
        if paragraph.startswith(">>>"):
            yield f"```pycon\n{paragraph}\n```"
        else:
            yield paragraph


def one_line(docstring: str) -> str:
    return re.sub(r"\s+", " ", docstring).strip().replace("|", r"\|")


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
