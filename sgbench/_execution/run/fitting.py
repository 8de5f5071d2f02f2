"""How a solver that takes the data is run: afresh for each of a growing series of efforts."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._execution.run.randomness import global_seed
from sgbench._execution.run.stalling import is_stationary_to_rounding

Fit = Callable[[Problem, int, np.random.Generator], Vector]

# A solver that is still at work may reject a few steps in a row, and so give the same answer again.
_PATIENCE = 10


def efforts(most: int) -> Iterator[int]:
    """1 to 9, 11, 13, 15, 17, 21, …: each at most a quarter above the last, and up to `most`."""
    k = 0
    while k + 1 < most:
        yield k + 1
        # Such k are among those that a long trace keeps.
        k += 1 << max(0, k.bit_length() - 3)
    yield most


@contextmanager
def unconverged() -> Iterator[None]:
    """Nearly every call ends before the solver has converged, and a library would warn of each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).*converge")
        yield


@dataclass(frozen=True)
class Fitting:
    """The calls of one run. Each gets the same random numbers, so their answers lie on one path."""

    fit: Fit
    problem: Problem
    seed: int
    own_clock: Callable[[], AbstractContextManager[None]]
    """Times what it encloses, from 0."""

    def answers(self, most: int) -> Iterator[tuple[int, Vector]]:
        """Each effort with its x, until more effort changes nothing."""
        latest, changed_at = None, 0
        for effort in efforts(most):
            with global_seed(self.seed), unconverged():
                rng = np.random.default_rng(self.seed)
                with self.own_clock():
                    x = self.fit(self.problem, effort, rng)
            yield effort, x
            if latest is None or not np.array_equal(x, latest):
                latest, changed_at = x, effort
            if effort >= 2 * changed_at + _PATIENCE or is_stationary_to_rounding(self.problem, x):
                return

    def warm_up(self) -> None:
        """A first call pays for imports, compilation and caches."""
        with global_seed(self.seed), unconverged():
            self.fit(self.problem, 1, np.random.default_rng(self.seed))
