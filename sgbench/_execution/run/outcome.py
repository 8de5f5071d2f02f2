"""What a run leaves behind."""

import math
from dataclasses import dataclass, field

from sgbench._definitions.contracts import Vector
from sgbench._definitions.facts import Facts
from sgbench._definitions.measures import Counts


@dataclass
class _Ending:
    run_id: str
    status: str
    message: str = ""
    it: int = 0


@dataclass
class Outcome(Counts, _Ending):
    """The result of a `Job`: the run's status, costs and trace. An executor hands it on unopened."""

    sample_size: int | None = None
    grad_norm: float = math.nan
    loss: float = math.nan
    validation_loss: float = math.nan
    validation_accuracy: float = math.nan
    seconds: float = math.nan
    x: Vector | None = None
    trace: dict[str, Vector] = field(default_factory=dict, repr=False)
    lowest_loss: float = math.nan
    gradient_points: float = math.nan
    facts: Facts | None = None
    machine: str | None = None
    versions: str | None = None
    """Both are JSON text, added where the run was carried out, and only the store looks at them."""
    notes: tuple[str, ...] = ()
    """For the user, who is told each once."""
