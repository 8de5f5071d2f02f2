"""Arranges groups of runs in the rows and columns of a table, one group to a cell."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from sgbench._definitions import formulas
from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import listed, suggestion
from sgbench._reporting.analysis import names
from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.selectors import paths_named
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.sweeps import sweeps, varying

PROBLEM, METHOD, STOP = ROLES = "problem", "method", "stop"


@dataclass(frozen=True)
class Header:
    """Of one row or column."""

    value: Hashable
    """For programs: a name, or a parameter's value."""
    prose: str


@dataclass(frozen=True)
class TableLayout:
    row_axes: Sequence[str]
    """The one that was asked for, and any others that differ between the groups."""
    column_axis: str
    rows: Sequence[tuple[Header, ...]]
    columns: Sequence[Header]
    cells: dict[tuple[tuple[Header, ...], Header], Group]
    shared: dict[str, str]
    """The problem and the method, where all the cells have the same."""


def arranged(study: Study, groups: Sequence[Group], rows: str, columns: str) -> TableLayout:
    """Each axis is `problem`, `method` or a parameter. No cell pools two groups: they get more rows."""
    paths: dict[str, dict[Group, str]] = {}
    for axis in (axis for axis in (rows, columns) if axis not in ROLES):
        paths[axis] = paths_of(groups, axis)
        groups = list(paths[axis])
    places = {group: _place(study, group, {axis: paths[axis][group] for axis in paths}) for group in groups}

    def differs(axis: str) -> bool:
        return len({place[axis] for place in places.values()}) > 1

    def is_unique(axes: Sequence[str]) -> bool:
        return len({tuple(place[axis] for axis in axes) for place in places.values()}) == len(places)

    others = [role for role in (PROBLEM, METHOD) if role not in (rows, columns)]
    row_axes = [*filter(differs, others), rows]
    if not is_unique([*row_axes, columns]) and STOP not in (rows, columns):
        row_axes.append(STOP)
    if not is_unique([*row_axes, columns]):
        raise InputError("two problems or methods have the same name, so they would share a cell: rename one")

    headings = {axis: _in_order([place[axis] for place in places.values()]) for axis in (*row_axes, columns)}
    cells = {(tuple(at[axis] for axis in row_axes), at[columns]): group for group, at in places.items()}
    lines = sorted(
        dict.fromkeys(row for row, _ in cells),
        key=lambda row: [headings[axis].index(heading) for axis, heading in zip(row_axes, row, strict=True)],
    )
    shared = {role: places[groups[0]][role].prose for role in others if not differs(role)}
    return TableLayout(row_axes, columns, lines, headings[columns], cells, shared)


def paths_of(groups: Sequence[Group], key: str) -> dict[Group, str]:
    """The groups along which that parameter varies, or else all that have it; each with its path."""
    known = dict.fromkeys(path for group in groups for path in group.parameters)
    if not (paths := paths_named(key, known)):
        varied = dict.fromkeys([*ROLES[:2], *(path.rpartition(".")[2] for path in varying(groups))])
        raise InputError(f"'{key}' is neither problem, method nor a parameter: {suggestion(key, varied)}")
    found = [(group, path) for path in paths for sweep in sweeps(groups, path) for group in sweep.groups]
    found = found or [(group, path) for path in paths for group in groups if path in group.parameters]
    if len(by_group := dict(found)) < len(found):
        raise InputError(f"'{key}' may mean {listed(paths)}: give its whole path")
    return {group: by_group[group] for group in groups if group in by_group}


def _place(study: Study, group: Group, paths: dict[str, str]) -> dict[str, Header]:
    """The group's heading on every axis."""
    place = {STOP: Header(group.stop, names.rules(group.stop))}
    for role, name in ((PROBLEM, study.problem_names[group.problem]), (METHOD, study.names[group.method])):
        for path in (path for path in paths.values() if path.startswith(f"{role}.")):
            name = name.without(path)
        place[role] = Header(formulas.as_typed(name.label), name.prose)
    for axis, path in paths.items():
        value = group.parameters[path]
        place[axis] = Header(value, names.setting(path, value))
    return place


def _in_order(headings: Sequence[Header]) -> list[Header]:
    """Numbers rise, and anything else keeps the order of the spec."""
    distinct = list(dict.fromkeys(headings))
    numbers = {one: one.value for one in distinct if isinstance(one.value, int | float)}
    return sorted(distinct, key=numbers.__getitem__) if len(numbers) == len(distinct) else distinct
