"""Stopping rules: each looks at an iterate, and gives the run's final status, or None to go on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from sgbench import Problem, Progress
from sgbench_plugins.ranges import (
    NON_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    at_least,
    between,
    check_ranges,
)

_DEFAULT_SP = 100.0


@dataclass(frozen=True)
class Gradient:
    """Stops when the sample has all the rows and the gradient's norm ‖g‖₂ is below `tol`.

    The status is `converged`. With a regulariser h, the norm is ‖x − prox_h(x − ∇f(x))‖₂. The rule cannot
    stop a method that never reports the full gradient, such as SGD: use `error` or `budget` there.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    tol: float = 1e-4

    needs_full_gradient = True

    def __post_init__(self) -> None:
        check_ranges(self, tol=POSITIVE_OR_INFINITE)

    def check(self, progress: Progress) -> str | None:
        has_all_rows = progress.sample_size == progress.size
        return "converged" if has_all_rows and progress.grad_norm < self.tol else None


@dataclass(frozen=True)
class Error:
    """Stops when the training error f(x) − f* is at most `tol`.

    The status is `converged`. It works with any method, and computing the error is neither counted nor timed.
    The optimal value is found before the runs. Where it is unknown, the rule is refused.
    """

    tol: float = 1e-6

    def __post_init__(self) -> None:
        check_ranges(self, tol=POSITIVE)

    @property
    def stops_at_error(self) -> float:
        return self.tol

    def check(self, progress: Progress) -> str | None:
        return "converged" if progress.error <= self.tol else None


@dataclass(frozen=True)
class Optimum(Gradient):
    """Stops when the gradient and the duality gap are both small. It ends the search for f*.

    The status is `converged`. The gradient's norm on all the rows must be below `tol`. If the problem has a
    finite duality gap, that must be at most `tol` / 10. The gap is ignored once the norm is at most
    `tol` / 10,000.
    """

    tol: float = 1e-8

    needs_full_gradient = True

    def check(self, progress: Progress) -> str | None:
        if super().check(progress) is None:
            return None
        duality_gap = getattr(progress.problem, "duality_gap", None)
        if duality_gap and progress.grad_norm > self.tol / 1e4:
            gap = duality_gap(progress.x)
            if self.tol / 10 < gap < math.inf:
                return None
        return "converged"


@dataclass
class Validation:
    """Stops when the validation loss rises or stalls (early stopping).

    The status is `validation`. The validation loss f_V includes the penalty λ‖x‖². The rule stops when

        f_V(x_k) > rise · f_V(x_{k−1}),  or  |f_V(x_k) − f_V(x_{k−1})| < stall · |f_V(x_k)|

    It applies only once the sample has at least the share `p` of the rows. So a method of small batches, such
    as SGD, needs `p=0`. A problem without validation rows is refused.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    p: float = 1.0
    rise: float = 1.1
    stall: float = 1e-3

    def __post_init__(self) -> None:
        check_ranges(self, p=between(0, 1), rise=at_least(1), stall=NON_NEGATIVE)
        self._share = Fraction(str(self.p))
        self._before: Progress | None = None

    def validate(self, problem: Problem) -> None:
        if getattr(problem, "validation", None) is None:
            raise ValueError("the problem has no validation rows; give it some, as in [validation=0.05]")

    def check(self, progress: Progress) -> str | None:
        before, self._before = self._before, progress
        if before is None or progress.sample_size < self._share * progress.size:
            return None
        last, now = before.validation_loss, progress.validation_loss
        rises = now > self.rise * last
        stalls = abs(now - last) < self.stall * abs(now)
        return "validation" if rises or stalls else None


@dataclass(frozen=True)
class Budget:
    """Stops once a run has spent a given cost.

    The status is `budget`, and the run is scored at its last iterate within the budget. The rule works with
    any method. The first limit that is reached ends the run. With none given, the limit is `sp=100`.

    `sp` limits the scalar products a_jᵀx, divided by the number of rows. `passes` limits the passes over the
    data, which is the fair cost between families of methods. `epochs` limits the gradients, as the stochastic
    literature counts them. `seconds` limits the method's own time, and makes a deterministic method run once
    for each seed.

    In a spec or a folder that release 0.2 wrote, `budget[sp=100,passes=200]` means no limit on `sp`, as it
    did then.
    """

    sp: float | None = None
    passes: float | None = None
    epochs: float | None = None
    seconds: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.sp is None:
            object.__setattr__(self, "sp", self.implied_defaults(vars(self)).get("sp"))
        check_ranges(self, sp=POSITIVE, passes=POSITIVE, epochs=POSITIVE, seconds=POSITIVE)

    @staticmethod
    def implied_defaults(values: Mapping[str, object]) -> dict[str, float]:
        """The defaults that depend on which other parameters are given."""
        has_other_limit = any(values.get(cost) is not None for cost in ("passes", "epochs", "seconds"))
        return {} if has_other_limit else {"sp": _DEFAULT_SP}

    @cached_property
    def cost_limits(self) -> dict[str, float]:
        limits = {"sp": self.sp, "passes": self.passes, "epochs": self.epochs, "seconds": self.seconds}
        return {cost: limit for cost, limit in limits.items() if limit is not None}

    def check(self, progress: Progress) -> str | None:
        is_spent = any(getattr(progress, cost) >= limit for cost, limit in self.cost_limits.items())
        return "budget" if is_spent else None
