"""Picks runs by a label in the command line's grammar.

Stored labels leave defaults out, so `SG_N_1[tau=1.1]` must find `SG_N_1`: values are looked up in the
run's parameters, and never in its label.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product

from sgbench._definitions.errors import InputError
from sgbench._definitions.grammar import Expression, Word, parse, part, unparse

Parameters = Mapping[str, object]
Assignments = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Pattern:
    """A label without axes. The parameters of a part's parts have dotted keys."""

    name: str
    assignments: Assignments = ()

    def __str__(self) -> str:
        inside = ",".join(f"{key}={value}" for key, value in self.assignments)
        return f"{self.name}[{inside}]" if inside else self.name


def _choices(key: str, value: object) -> Iterator[Assignments]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _choices(key, item)
    elif isinstance(value, Expression):
        for inner in _combinations(value):
            yield ((key, str(value.head)), *((f"{key}.{name}", text) for name, text in inner))
    else:
        yield ((key, str(value)),)


def _combinations(expression: Expression) -> Iterator[Assignments]:
    for chosen in product(*(_choices(key, value) for key, value in expression.arguments)):
        yield tuple(assignment for assignments in chosen for assignment in assignments)


@cache
def patterns(text: str) -> tuple[Pattern, ...]:
    """One pattern for each point of the text's axes."""
    try:
        expression = parse(text)
    except InputError:
        # A file's path is a label as it is, whatever it holds.
        return (Pattern(text),)
    return tuple(Pattern(str(expression.head), chosen) for chosen in _combinations(expression))


def expand(texts: Iterable[str]) -> list[Pattern]:
    return [pattern for text in texts for pattern in patterns(text)]


def name_of(label: str) -> str:
    return patterns(label)[0].name


def paths_named(key: str, parameters: Iterable[str], under: str = "") -> list[str]:
    """The parameters that `key` may mean: its whole path, or else the end of a path."""
    prefix = f"{under}." if under else ""
    inside = [path for path in parameters if path.startswith(prefix)]
    return [prefix + key] if prefix + key in inside else [path for path in inside if path.endswith(f".{key}")]


def _equal(text: str, value: object) -> bool:
    if isinstance(value, int | float) and not isinstance(value, bool):
        try:
            return float(text) == value
        except ValueError:
            return False
    return text == value if isinstance(value, str) else text.casefold() == str(value).casefold()


def matches(pattern: Pattern, label: str, parameters: Parameters, under: str, *, exact: bool) -> bool:
    """Whether the part has the pattern's name and values and, if `exact`, defaults everywhere else.

    A problem over many instances is still that problem, so `each` counts as a default.
    """
    stored = patterns(label)[0]
    if pattern == stored:
        return True
    if pattern.name != stored.name:
        return False
    if exact and any(text.startswith("best(") for _, text in stored.assignments):
        return False
    stated = set()
    for key, text in pattern.assignments:
        paths = paths_named(key, parameters, under)
        if len(paths) != 1 or not _equal(text, parameters[paths[0]]):
            return False
        stated.add(paths[0])
    changed = (paths_named(key, parameters, under) for key, text in stored.assignments if text != Word.EACH)
    return not exact or all(stated.intersection(paths) for paths in changed)


def matches_stop(text: str, label: str, parameters: Parameters) -> bool:
    """Whether the run had these rules and no others. A parameter that is not stated may have any value."""
    rules = label.split(" or ")
    wanted = text.split(" or ")
    return len(wanted) == len(rules) and all(
        any(
            matches(pattern, rule, parameters, f"stop.{pattern.name}", exact=False)
            for pattern in patterns(one)
            for rule in rules
        )
        for one in wanted
    )


def without(label: str, path: str, parameters: Parameters, under: str) -> str:
    """The label with one parameter left out."""

    def prune(value: object, prefix: str) -> object:
        if not isinstance(value, Expression):
            return value
        kept = [
            (key, prune(inner, f"{prefix}{key}."))
            for key, inner in value.arguments
            if path not in paths_named(prefix + key, parameters, under)
        ]
        return Expression(value.head, tuple(kept))

    return unparse(prune(parse(label), "")) if patterns(label)[0].assignments else label


def with_each(label: str, parameters: Parameters) -> str | None:
    """The problem with an instance for each seed, where the name of a parameter suggests how."""
    seeds = [
        path
        for path, value in parameters.items()
        if path.startswith("problem.") and path.endswith("seed") and type(value) is int
        # Without validation rows there is nothing to split.
        if not path.endswith("split_seed") or parameters.get(path.replace("split_seed", "validation")) != 0
    ]
    if not seeds:
        return None
    path = max(seeds, key=lambda path: path.endswith("split_seed"))
    return with_values(label, parameters, {path.rpartition(".")[2]: Word.EACH})


def with_values(label: str, parameters: Parameters, values: Mapping[str, object]) -> str:
    """A problem's label with these parameters set."""
    for path in (path for name in values for path in paths_named(name, parameters, "problem")):
        label = without(label, path, parameters, "problem")
    try:
        return unparse(part(parse(label), **values))
    except InputError:
        return unparse(part(label, **values))
