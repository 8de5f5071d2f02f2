"""The reference run of a problem: a long run of an accurate method, which finds the optimal value f*.

Reports measure errors as f(x) − f*. The result is stored in the problem's row, and is computed again only if
a new attempt could do better.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sgbench._definitions import status
from sgbench._definitions.facts import BOUNDS
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.matrix.expand import Product
from sgbench._execution.matrix.identity import Identities
from sgbench._execution.matrix.plan import Instance, Plan
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import Configured
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve
from sgbench._execution.run.outcome import Outcome
from sgbench._store.problems import STATED, ProblemRow, Trust

_USUAL_SECONDS, _LEAST_SECONDS = 600.0, 30.0
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Reference:
    """The run that finds f* for one instance of a problem."""

    instance: Instance
    method: Configured
    rule: Configured
    settings: Settings

    def completed(self, row: ProblemRow, outcome: Outcome) -> ProblemRow:
        """The problem's row, with the f* that the run found and a bound on its error where there is one."""
        row = replace(
            row,
            f_star_status=outcome.status,
            f_star_method=self.method.label,
            f_star_max_iter=self.settings.max_iter,
            f_star_time_limit=self.settings.time_limit,
        )
        f_star = outcome.lowest_loss
        if not outcome.facts or not math.isfinite(f_star):
            return row
        if outcome.status == BOUNDS:
            gap = _gap(f_star, outcome.facts.lower_bound)
            return replace(row, f_star=f_star, f_star_gap=gap, f_star_method=BOUNDS)
        losses = outcome.trace["loss"]
        norms = np.where(outcome.trace["sample_size"] == row.size, outcome.trace["grad_norm"], np.nan)
        lower_bound = outcome.facts.lower_bound
        if mu := outcome.facts.strong_convexity:
            # Every x gives f* ≥ f(x) − ‖∇f(x)‖² / 2μ.
            with np.errstate(all="ignore"):
                lower_bound = float(np.fmax.reduce(losses - norms**2 / (2 * mu), initial=lower_bound))
        # Losses that differ by rounding alone do not tell which iterate is the best.
        best = np.flatnonzero(losses <= f_star + 100 * _ROUNDING * abs(f_star))[-1]
        return replace(
            row, f_star=f_star, f_star_grad_norm=float(norms[best]), f_star_gap=_gap(f_star, lower_bound)
        )

    def improves_on(self, row: ProblemRow | None) -> bool:
        """Whether this run may find a better f* than the stored row has."""
        if row is None or row.f_star_status in ("", status.ERROR):
            return True
        if row.f_star_status == BOUNDS:
            return row.trust is not Trust.BOUNDED and row.f_star_time_limit < self.settings.time_limit
        return row.f_star_status not in STATED and (
            row.f_star_method != self.method.label
            or (row.f_star_status == status.MAX_ITER and row.f_star_max_iter < self.settings.max_iter)
            or (row.f_star_status == status.TIME_LIMIT and row.f_star_time_limit < self.settings.time_limit)
        )


def _gap(f_star: float, lower_bound: float) -> float:
    return abs(f_star - lower_bound) + _ROUNDING * abs(f_star) if math.isfinite(lower_bound) else math.nan


def references_needed(
    plan: Plan,
    products: Sequence[Product],
    stored: Mapping[str, ProblemRow],
    registry: Registry,
    identities: Identities,
) -> dict[str, Reference]:
    """The reference runs that the plan's problems still need, by problem_id."""
    (method,) = resolve(registry, kinds.METHOD, registry.defaults.reference_method)
    (rule,) = resolve(registry, kinds.STOPPING_RULE, registry.defaults.reference_stop)
    for part in (method, rule):
        identities.of(part)  # notes the modules that a worker needs for it
    limits = {product.settings for product in products}
    seconds = [_USUAL_SECONDS if limit.time_limit == math.inf else 10 * limit.time_limit for limit in limits]
    max_iter = max(limit.max_iter for limit in (*limits, Settings()))
    settings = Settings(max_iter, max(_LEAST_SECONDS, *seconds))
    instances = {instance.problem_id: instance for instance in plan.instances.values()}
    references = {key: Reference(instance, method, rule, settings) for key, instance in instances.items()}
    return {key: reference for key, reference in references.items() if reference.improves_on(stored.get(key))}
