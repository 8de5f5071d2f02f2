"""problems.parquet: a row for each problem, with its optimal value f* and how far that can be trusted."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path

import pyarrow as pa

from sgbench._definitions import status
from sgbench._definitions.facts import Facts, Remarks
from sgbench._store import schema
from sgbench._store.files import reading, write_tables

NAME = "problems.parquet"
KNOWN = "known"
"""The `f_star_status` where the problem states its optimum."""
UNDERCUT = "undercut"
"""The `f_star_status` where a run went below the stated optimum."""
STATED = (KNOWN, UNDERCUT)
_TIGHT_GAP = 1e-8
_STATIONARY = 1e-6
_ROUNDING = 1e-9


class Trust(StrEnum):
    """How well f* is known, from the best to the worst."""

    STATED = "stated"
    """The problem gives it."""
    BOUNDED = "bounded"
    """A lower bound proves it to about eight digits."""
    LOWEST_SEEN = "lowest_seen"
    """It is the lowest loss that any run reached."""
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class ProblemRow:
    """One instance of a problem. The fields `f_star_…` tell how f* was found, and how exact it is."""

    problem: str
    problem_id: str
    size: int
    dimension: int
    description: str
    f_star: float = math.nan
    f_star_grad_norm: float = math.nan
    f_star_status: str = ""
    f_star_max_iter: int = 0
    f_star_time_limit: float = math.inf
    f_star_gap: float = math.nan
    f_star_method: str | None = None
    instance: int | None = None
    remarks: str | None = None
    coordinates: list[int] | None = None
    features: int | None = None
    density: float | None = None
    l2: float | None = None

    @classmethod
    def of(cls, label: str, problem_id: str, instance: int | None, facts: Facts) -> ProblemRow:
        row = cls(
            problem=label,
            problem_id=problem_id,
            size=facts.size,
            dimension=facts.dimension,
            description=facts.description,
            instance=instance,
            remarks=json.dumps(asdict(facts.remarks)),
            coordinates=facts.coordinates,
            features=facts.features,
            density=facts.density,
            l2=facts.l2,
        )
        if facts.optimum is None:
            return row
        return replace(row, f_star=facts.optimum, f_star_grad_norm=0.0, f_star_status=KNOWN, f_star_gap=0.0)

    @property
    def remarked(self) -> Remarks:
        return Remarks(**json.loads(self.remarks or "{}"))

    @property
    def trust(self) -> Trust:
        if not math.isfinite(self.f_star):
            return Trust.UNKNOWN
        if self.f_star_status == KNOWN:
            return Trust.STATED
        if self.f_star_gap <= _TIGHT_GAP * max(1, abs(self.f_star)):
            return Trust.BOUNDED
        was_cut_off = self.f_star_status in (*status.LIMITS, *status.FAILURES, status.BUDGET)
        is_stationary = self.f_star_grad_norm <= _STATIONARY
        return Trust.UNKNOWN if was_cut_off and not is_stationary else Trust.LOWEST_SEEN

    def lowered_to(self, loss: float) -> ProblemRow:
        """The row with f* at or below a loss that a run reached. One below its bound disproves that."""
        if not -math.inf < loss < self.f_star:
            return self
        gap = self.f_star_gap if self.f_star_gap >= 0 else 0
        if self.f_star - loss <= gap + _ROUNDING * max(1, abs(loss)):
            return replace(self, f_star=loss)
        word = UNDERCUT if self.f_star_status == KNOWN else self.f_star_status
        return replace(self, f_star=loss, f_star_gap=math.nan, f_star_status=word)


def as_table(rows: Iterable[ProblemRow]) -> pa.Table:
    return pa.Table.from_pylist([vars(row) for row in rows], schema.PROBLEMS)


def read_problems(folder: Path) -> list[ProblemRow]:
    with reading(folder / NAME, schema.PROBLEMS) as file:
        return [ProblemRow(**row) for row in file.read(schema.PROBLEMS.names).to_pylist()]


def write_problems(folder: Path, rows: Iterable[ProblemRow]) -> None:
    write_tables(folder / NAME, schema.PROBLEMS, [as_table(rows)])
