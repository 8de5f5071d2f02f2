"""What tables, figures and pages call each method and problem.

A name from `[names]` comes first. Without one, a label keeps only what tells it from the others.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from sgbench._definitions import formulas
from sgbench._definitions.errors import InputError
from sgbench._definitions.grammar import Best, Expression, Word, parse, unparse
from sgbench._definitions.wording import one_line
from sgbench._reporting.analysis.selectors import Parameters, Pattern, matches, patterns

Arguments = tuple[tuple[str, object], ...]
# It starts at a root, or ends in a suffix. A name such as "1/L" is no path.
_PATH = re.compile(r"(?:~\w*|\.\.?)?/.+|.+/.+\.[A-Za-z]\w*", re.DOTALL)
# Where folders are read together, a label that means two things ends with its folder.
_WITH_FOLDER = re.compile(r"(.+) \((.+)\)", re.DOTALL)
_SOME_RANGE = Best((), "best(…)")


@dataclass(frozen=True)
class Name:
    head: str
    arguments: Arguments = ()
    tail: str = ""
    whole: str | None = None
    """The name that the user gave to exactly this one."""

    @property
    def label(self) -> str:
        """As in `SG[sampler=nested,tau=1.5]`."""
        inside = ",".join(f"{key}={one_line(unparse(value))}" for key, value in self.arguments)
        return self.whole or (f"{self.head}[{inside}]" if inside else self.head) + self.tail

    @property
    def prose(self) -> str:
        """As in `SG, sampler = nested, τ = 1.5`."""
        return self.whole or ", ".join([self.head, *map(one_line, _settings(self.arguments))]) + self.tail

    def without(self, path: str) -> Name:
        """For a line, a row or a panel along which that parameter varies."""
        return Name(self.head, _without(self.arguments, path.rpartition(".")[2]), self.tail)


def parameter(path: str) -> str:
    """As a paper would print it."""
    name = path.rpartition(".")[2]
    return formulas.GREEK.get(name, name.replace("_", " "))


def setting(path: str, value: object) -> str:
    return f"{parameter(path)} = {short_paths(value) if isinstance(value, str) else unparse(value)}"


def rules(stop: str) -> str:
    """Stopping rules in prose."""
    return " or ".join(_parsed(rule, 1).prose for rule in stop.split(" or "))


def short_paths(label: str) -> str:
    """The label in full, but for the folders of its files."""
    return _parsed(label, 1).label


def relative_paths(label: str) -> str:
    """For a command to paste: the same problem, with a path that starts from the current folder."""
    head = patterns(label)[0].name
    return label.replace(head, os.path.relpath(head), 1) if head.startswith("/") else label


class Names(Mapping[str, Name]):
    """By label, for the methods or for the problems: `role` says which."""

    def __init__(self, labels: Mapping[str, Parameters], role: str, given: Sequence[tuple[str, str]]) -> None:
        self._labels, self._role = labels, role
        self._names = _shortest(list(labels))
        # Of two names for one label the more specific wins, and then the later.
        wanted = [(pattern, text) for selector, text in given for pattern in patterns(selector)]
        wanted.sort(key=lambda one: len(one[0].assignments))
        for label, short in self._names.items():
            for pattern, text in wanted:
                if self._fits(pattern, label, exact=False):
                    stated = {key.partition(".")[0] for key, _ in pattern.assignments}
                    rest = tuple((key, value) for key, value in short.arguments if key not in stated)
                    name = formulas.marked(text)
                    self._names[label] = Name(name, rest, short.tail, self._names[label].whole)
                    if self._fits(pattern, label, exact=True):
                        self._names[label] = replace(self._names[label], whole=name)

    def __getitem__(self, label: str) -> Name:
        return self._names[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def label(self, label: str) -> str:
        """Also for a label that no run has."""
        return self._names[label].label if label in self._names else short_paths(label)

    def has(self, selector: str) -> bool:
        return any(
            self._fits(one, label, exact=False) for one in patterns(selector) for label in self._labels
        )

    def keep_apart(self, labels: Sequence[str]) -> None:
        """Two methods that meet on one problem must not share a name."""
        counts = Counter(self._names[label].label for label in labels)
        alike = [label for label in labels if counts[self._names[label].label] > 1]
        for label, own in _shortest(alike).items():
            self._names[label] = Name(self._names[label].label, tail=f" ({own.label})")

    def _fits(self, pattern: Pattern, label: str, *, exact: bool) -> bool:
        """A file may be given by its name alone."""
        head = patterns(label)[0].name
        if head.endswith(f"/{pattern.name}"):
            pattern = replace(pattern, name=head)
        return matches(pattern, label, self._labels[label], self._role, exact=exact)


def _shortest(labels: Sequence[str]) -> dict[str, Name]:
    """Files keep as many of their folders as tell them apart, and parts the parameters that differ."""
    deepest = max((label.count("/") for label in labels), default=0)
    for depth in count(1):
        names = {label: _parsed(label, depth) for label in labels}
        if depth >= deepest or len({name.label for name in names.values()}) == len(names):
            break
    families: dict[str, list[str]] = {}
    for label, name in names.items():
        families.setdefault(name.head, []).append(label)
    for family in families.values():
        texts = [{key: unparse(value) for key, value in names[label].arguments} for label in family]
        values = {key: {own.get(key, "") for own in texts} for key in set().union(*texts)}
        ranges = {key: sum(text.startswith("best(") for text in found) for key, found in values.items()}
        for label in family:
            arguments = tuple(
                (key, _SOME_RANGE if isinstance(value, Best) and ranges[key] == 1 else value)
                for key, value in names[label].arguments
                if len(values[key]) > 1
            )
            names[label] = replace(names[label], arguments=arguments)
    return names


def _parsed(label: str, depth: int) -> Name:
    """Of each path, `depth` parts stay."""

    def shortened(value: object) -> object:
        if isinstance(value, Expression):
            return Expression(shortened(value.head), tuple((key, shortened(v)) for key, v in value.arguments))
        if isinstance(value, str) and _PATH.fullmatch(value):
            return "/".join(value.strip("/").split("/")[-depth:])
        return value

    tail = ""
    if (found := _WITH_FOLDER.fullmatch(label)) and (found[1].endswith("]") or "/" in found[2]):
        label, tail = found[1], f" ({shortened(found[2])})"
    try:
        expression = parse(label)
    except InputError:
        expression = Expression(label)
    arguments = tuple((key, shortened(value)) for key, value in expression.arguments)
    return Name(one_line(str(shortened(expression.head))), arguments, one_line(tail))


def _without(arguments: Arguments, name: str) -> Arguments:
    return tuple(
        (
            key,
            replace(value, arguments=_without(value.arguments, name))
            if isinstance(value, Expression)
            else value,
        )
        for key, value in arguments
        if key != name
    )


def _settings(arguments: Arguments) -> Iterator[str]:
    for name, value in arguments:
        if value == _SOME_RANGE:
            yield f"tuned {parameter(name)}"
        elif value == Word.EACH:
            yield f"each {parameter(name)}"
        elif isinstance(value, Expression):
            yield from (f"{parameter(name)} = {value.head}", *_settings(value.arguments))
        else:
            yield f"{parameter(name)} = {value if isinstance(value, str) else unparse(value)}"
