"""The stopping rule that the host adds to a trial of a search."""

from collections.abc import Mapping
from dataclasses import dataclass

from sgbench._definitions import status
from sgbench._execution.run.progress import Progress


@dataclass(frozen=True)
class Cutoff:
    """Stops a run once its score is known, or once it can no longer win."""

    error: float | None
    cost_limits: Mapping[str, float]

    def check(self, progress: Progress) -> str | None:
        if self.error is not None and progress.error <= self.error:
            return "converged"
        for cost, limit in self.cost_limits.items():
            if (progress.k + 1 if cost == "it" else getattr(progress, cost)) >= limit:
                return status.BUDGET
        return None
