"""The columns of a results folder's tables: runs, traces (a row for each iteration) and problems.

docs/reference/results.md says what each column means. `COUNTS` are the counted costs, such as passes.
"""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sgbench._definitions.grammar import unparse
from sgbench._definitions.measures import COUNTS

FORMAT = 2
FORMAT_KEY = b"sgbench.format"
COMMIT_KEY = b"sgbench.commit"
_TRACED = {b"sgbench.traced": b"1"}
_COUNTS = " ".join(COUNTS)


def _schema(*groups: tuple[str, pa.DataType]) -> pa.Schema:
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return pa.schema(fields, metadata={FORMAT_KEY: str(FORMAT)})


RUNS = _schema(
    ("run_id problem method stop", pa.string()),
    ("seed", pa.int64()),
    ("status message", pa.string()),
    ("it", pa.int64()),
    (_COUNTS, pa.float64()),
    ("sample_size", pa.int64()),
    ("grad_norm loss validation_loss validation_accuracy seconds lowest_loss gradient_points", pa.float64()),
    ("x", pa.list_(pa.float64())),
    ("deterministic", pa.bool_()),
    ("max_iter", pa.int64()),
    ("time_limit", pa.float64()),
    ("diagnostics", pa.bool_()),
    ("parameters sources problem_id config_id cost_limits", pa.string()),
    ("lineage release machine versions metrics search_for", pa.string()),
)
TRACE_KEYS = ("run_id", "problem", "method", "seed")
TRACES = _schema(
    ("run_id problem method", pa.string()),
    ("seed k sample_size", pa.int64()),
    (f"sample_loss grad_norm sigma alpha {_COUNTS} loss validation_loss seconds", pa.float64()),
    ("full_grad_norm nu eta validation_accuracy", pa.float64()),
)
PROBLEMS = _schema(
    ("problem problem_id", pa.string()),
    ("size dimension", pa.int64()),
    ("description", pa.string()),
    ("f_star f_star_grad_norm", pa.float64()),
    ("f_star_status", pa.string()),
    ("f_star_max_iter", pa.int64()),
    ("f_star_time_limit f_star_gap", pa.float64()),
    ("f_star_method", pa.string()),
    ("instance", pa.int64()),
    ("remarks", pa.string()),
    ("coordinates", pa.list_(pa.int64())),
    ("features", pa.int64()),
    ("density l2", pa.float64()),
)

LATER_COLUMNS = {
    *(count for count in COUNTS if count not in ("sp", "fe", "ge1", "ge2")),
    *("lowest_loss", "gradient_points", "cost_limits", "validation_accuracy"),
    *("lineage", "release", "machine", "versions", "metrics", "search_for"),
    *("f_star_gap", "f_star_method", "instance", "remarks", "coordinates", "features", "density", "l2"),
}
"""Columns that releases after 0.1 added. An older file lacks them, and they then read as blank."""


def with_traced(layout: pa.Schema, names: Iterable[str]) -> pa.Schema:
    """The layout with a further column for each name: a metric, or a quantity that a method traces."""
    return pa.schema(
        [*layout, *(pa.field(name, pa.float64(), metadata=_TRACED) for name in names)], layout.metadata
    )


def traced_in(layout: pa.Schema) -> list[str]:
    """The names of the columns that `with_traced` added."""
    return [field.name for field in layout if field.metadata == _TRACED]


def instance_id(family_id: str, own_digest: str) -> str:
    """The problem_id of one instance of a problem that has another for each seed."""
    return f"{family_id}.{own_digest}"


def family_of(problem_id: str) -> str:
    """The part of a problem_id that all instances share. For a problem with one instance, all of it."""
    return problem_id.partition(".")[0]


class RunRow(NamedTuple):
    """The columns of a stored run that decide whether it can be reused."""

    run_id: str
    problem: str
    method: str
    stop: str
    seed: int
    status: str
    it: int
    seconds: float
    time_limit: float
    diagnostics: bool
    parameters: str
    sources: str
    problem_id: str
    config_id: str
    lineage: str | None
    metrics: str | None
    cost_limits: str | None
    search_for: str | None

    @property
    def cell(self) -> tuple[str, str, str]:
        return self.problem, self.method, self.stop


@cache
def migrated_parameters(parameters: str, cost_limits: str | None) -> str:
    """The stored parameters as this release would write them.

    Release 0.2 stored sp=100 for a budget of passes or epochs, which had no limit on SP.
    """
    values = json.loads(parameters)
    if values.get("stop.budget.sp") == 100 and cost_limits and "sp" not in json.loads(cost_limits):
        return json.dumps(values | {"stop.budget.sp": None})
    return parameters


def varying_columns(parameters: pa.ChunkedArray, taken_names: Iterable[str]) -> dict[str, pa.ChunkedArray]:
    """A column for each parameter that differs between runs, from their JSON column `parameters`.

    It has the parameter's name, such as `tau`, or its whole path where that name is taken or ambiguous.
    """
    distinct = parameters.unique()
    configurations = [json.loads(text) for text in distinct.to_pylist()]
    values: dict[str, set[object]] = defaultdict(set)
    for configuration in configurations:
        for path, value in configuration.items():
            values[path].add(value)
    paths = [path for path, taken in values.items() if "." in path and len(taken) > 1]
    names = Counter([*taken_names, *(path.rpartition(".")[2] for path in paths)])
    positions = pc.index_in(parameters, distinct)
    columns = {}
    for path in paths:
        name = path.rpartition(".")[2]
        column = _array([configuration.get(path) for configuration in configurations])
        columns[name if names[name] == 1 else path] = column.take(positions)
    return columns


def _array(values: list[object]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array(
            [value if value is None or isinstance(value, str) else unparse(value) for value in values]
        )
