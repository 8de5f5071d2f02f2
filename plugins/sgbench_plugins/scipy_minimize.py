"""The methods of `scipy.optimize.minimize`. sgbench counts the values and gradients that they ask for."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any, Literal

import numpy as np

from sgbench import Objective, Step, Vector

MethodName = Literal[
    "CG",
    "BFGS",
    "L-BFGS-B",
    "TNC",
    "SLSQP",
    "Newton-CG",
    "trust-ncg",
    "trust-krylov",
    "Nelder-Mead",
    "Powell",
]
_SECOND_ORDER = ("Newton-CG", "trust-ncg", "trust-krylov")
_DERIVATIVE_FREE = ("Nelder-Mead", "Powell")
_LIMITS = {"L-BFGS-B": ("maxiter", "maxfun"), "TNC": ("maxfun",)}
_NO_LIMIT = 2**31 - 1
_POINTS_KEPT = 4
# With no tolerance, SLSQP and trust-krylov would stay at the optimum for ever.
_STALL_ITERATIONS = 30


class _Stalled(Exception):
    """The method no longer lowers f."""


@dataclass
class SciPy:
    """A method of `scipy.optimize.minimize` on every row, as in `SciPy[method=CG]`.

    `method` is SciPy's name for it. CG, BFGS, L-BFGS-B, TNC and SLSQP ask for values and gradients.
    Newton-CG, trust-ncg and trust-krylov need Hessian products too. Nelder-Mead and Powell ask for values
    alone, so stop them with `error` or `budget`. Every cost is counted. A problem with a regulariser is
    refused.

    SciPy's own tolerances and limits are switched off, so that the stopping rules end the run. If SciPy
    returns all the same, or a gradient method has not lowered f in 30 iterations, the run ends as `finished`.
    That is no failure: the run is scored by what it reached.
    """

    method: MethodName = "CG"

    deterministic = True
    reports_every_iterate = True

    def __post_init__(self) -> None:
        # Imported here, since a part is built before the run's clock starts.
        self._minimize = import_module("scipy.optimize").minimize

    @property
    def needs(self) -> tuple[str, ...]:
        return ("hessian_product",) if self.method in _SECOND_ORDER else ()

    @property
    def reports_full_gradient(self) -> bool:
        return self.method not in _DERIVATIVE_FREE

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        value, gradient = _cached(f.value), _cached(f.gradient)
        latest: deque[float] = deque(maxlen=_STALL_ITERATIONS)

        def callback(x: Vector) -> None:
            if not self.reports_full_gradient:
                report(Step(x))
                return
            report(Step(x, value=value(x), gradient=gradient(x)))
            latest.append(value(x))
            if len(latest) == _STALL_ITERATIONS and min(latest) == latest[0]:
                raise _Stalled

        callback(x)
        with suppress(_Stalled):
            self._minimize(
                value,
                x,
                method=self.method,
                jac=(lambda x: gradient(x).copy()) if self.reports_full_gradient else None,
                hessp=f.hessian_product if self.needs else None,
                tol=0.0,
                callback=callback,
                options=dict.fromkeys(_LIMITS.get(self.method, ("maxiter",)), _NO_LIMIT),
            )


def _cached(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    """Both SciPy and the report ask for each iterate, and it must count once."""

    @lru_cache(_POINTS_KEPT)
    def at_bytes(point: bytes) -> Any:
        return function(np.frombuffer(point))

    return lambda x: at_bytes(x.tobytes())
