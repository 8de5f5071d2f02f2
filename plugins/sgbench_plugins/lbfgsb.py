"""SciPy's L-BFGS-B, as a method that runs its own loop."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from sgbench import Objective, Step, Vector
from sgbench_plugins.ranges import between, check_ranges

# Only the run's stopping rules may end it.
_NO_LIMITS = {"ftol": 0.0, "gtol": 0.0, "maxiter": 2**31 - 1, "maxfun": 2**31 - 1}


@dataclass
class LBFGSB:
    """SciPy's L-BFGS-B on every row, without bounds.

    `memory` is the number of pairs (s, y), of a step and its change in the gradient, that it keeps. Each
    trial point costs a value and a gradient, which count as one SP together.

    Source: Byrd, Lu, Nocedal and Zhu (1995). SciPy's own tolerances and limits are switched off, so that the
    stopping rules end the run. Where rounding stops SciPy, it starts again from the last iterate with an
    empty memory.
    """

    memory: int = 10

    deterministic = True

    def __post_init__(self) -> None:
        check_ranges(self, memory=between(1, 1000))
        # Imported here, since a part is built before the run's clock starts.
        self._minimize = import_module("scipy.optimize").minimize

    def solve(
        self, f: Objective, x: Vector, rng: np.random.Generator, report: Callable[[Step], None]
    ) -> None:
        latest: Step

        def measure(x: Vector) -> Step:
            return Step(x, value=f.value(x), gradient=f.gradient(x))

        def at(x: Vector) -> Step:
            """Cached, since both SciPy and the report ask for the latest point, and it must count once."""
            nonlocal latest
            if not np.array_equal(x, latest.x):
                latest = measure(x.copy())
            return latest

        while True:
            latest = measure(x)
            report(latest)
            x = self._minimize(
                lambda x: at(x).value,
                x,
                jac=lambda x: np.array(at(x).gradient),
                method="L-BFGS-B",
                callback=lambda x: report(at(x)),
                options={"maxcor": self.memory, **_NO_LIMITS},
            ).x
