"""Newton's method with a subsampled Hessian."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from sgbench import LineSearch, Objective, Rows, Step, Vector, part
from sgbench_plugins.line_searches import CompositeLine
from sgbench_plugins.ranges import FRACTION, FRACTION_OR_ONE, at_least, check_ranges


@dataclass(frozen=True)
class NewtonCG:
    """Newton's method with the full gradient g and the Hessian of a sample, solved by conjugate gradients.

    Each iteration draws a fresh sample S, with the fraction `share` of the rows, and solves

        ∇²f_S(x) d = −g

    Conjugate gradients end after `cg_steps` steps, or at a residual of `cg_tol` · ‖g‖. The `line_search` then
    starts from α = 1. The problem must have Hessian products.

    Source: Byrd, Chin, Neveitt and Nocedal (2011). The defaults are sgbench's choice. Conjugate gradients
    also end where the curvature is not positive; if that is at their first step, d = −g. It was checked
    against Newton's method at `share=1`, and not against the paper's own statement of the algorithm.
    """

    share: float = 0.1
    cg_steps: int = 10
    cg_tol: float = 0.01
    line_search: LineSearch = part("armijo")

    needs = ("hessian_product",)

    def __post_init__(self) -> None:
        check_ranges(self, share=FRACTION_OR_ONE, cg_steps=at_least(1), cg_tol=FRACTION)

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        value, alpha = f.value(x), math.nan
        for k in count():
            g = f.gradient(x)
            yield Step(x, value=value, gradient=g, alpha=alpha)
            rows = f.sample(rng.choice(f.size, max(1, round(self.share * f.size)), replace=False))
            d = self._direction(f, x, g, rows)
            x, value, alpha = CompositeLine(f, x, d, value, g).step(self.line_search, k)

    def _direction(self, f: Objective, x: Vector, g: Vector, rows: Rows) -> Vector:
        """Conjugate gradients from d = 0. r is the residual, rr is rᵀr, and p is the search direction."""
        d, r, p = np.zeros_like(g), -g, -g
        rr = float(g @ g)
        target = self.cg_tol**2 * rr
        for _ in range(self.cg_steps):
            product = f.hessian_product(x, p, rows)
            curvature = float(p @ product)
            if not curvature > 0:
                break
            length = rr / curvature
            d = d + length * p
            r = r - length * product
            next_rr = float(r @ r)
            if next_rr <= target:
                break
            p = r + next_rr / rr * p
            rr = next_rr
        return d if d.any() else -g
