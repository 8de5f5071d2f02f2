"""Finds the runs that differ in one parameter alone."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.selectors import without


@dataclass(frozen=True)
class Sweep:
    """The lines of one figure. Labels leave the swept parameter out."""

    path: str
    problem: str
    stop: str
    lines: dict[str, list[Group]]

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def groups(self) -> list[Group]:
        return [group for line in self.lines.values() for group in line]

    @property
    def is_numeric(self) -> bool:
        return all(type(group.parameters[self.path]) in (int, float) for group in self.groups)


def varying(groups: Sequence[Group]) -> list[str]:
    """The paths of the parameters that take several values. The names of the parts themselves are none."""
    seen: dict[str, set[str]] = {}
    for group in groups:
        for path, value in group.parameters.items():
            seen.setdefault(path, set()).add(repr(value))
    return [path for path, values in seen.items() if len(values) > 1 and "." in path]


def _labels(group: Group, path: str) -> tuple[str, str, str]:
    rules = (
        without(rule, path, group.parameters, f"stop.{rule.partition('[')[0]}")
        for rule in group.stop.split(" or ")
    )
    problem = without(group.problem, path, group.parameters, "problem")
    return problem, " or ".join(rules), without(group.method, path, group.parameters, "method")


def sweeps(groups: Sequence[Group], path: str, points: int = 2) -> list[Sweep]:
    """Every line of at least `points` values of the parameter, by problem and stopping rule."""
    lines: dict[tuple[str, str, str], dict[str, Group]] = {}
    for group in groups:
        if path in group.parameters:
            lines.setdefault(_labels(group, path), {}).setdefault(json.dumps(group.parameters[path]), group)
    found: dict[tuple[str, str], dict[str, list[Group]]] = {}
    for (problem, stop, method), line in lines.items():
        if len(line) >= points:
            found.setdefault((problem, stop), {})[method] = list(line.values())
    return [Sweep(path, *key, methods) for key, methods in found.items()]
