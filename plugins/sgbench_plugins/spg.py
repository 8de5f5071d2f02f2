"""The spectral projected gradient method, for any regulariser."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from sgbench import LineSearch, Objective, SpectralRule, Step, Vector, part
from sgbench_plugins.line_searches import CompositeLine


@dataclass(frozen=True)
class SPG:
    """The spectral proximal gradient method, on every row.

    It minimises F = f + h, where h is the problem's regulariser, or 0. The `spectral_rule` gives σ, which
    starts at 1, and the search direction is

        d = prox_{h/σ}(x − ∇f(x) / σ) − x

    The `line_search` works on F, with ∇f(x)ᵀd + h(x + d) − h(x) as the slope. The default, `gll`, compares
    with the largest of the last 10 values of F.

    Source: Birgin, Martínez and Raydan (2000). They project onto a convex set, and this version takes any
    prox. It also halves α instead of interpolating, and resets σ as `bb1` does. It was checked against three
    known optima, and not against the paper's own statement of the algorithm.
    """

    spectral_rule: SpectralRule = part("bb1")
    line_search: LineSearch = part("gll")

    deterministic = True
    proximal = True

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        value, g, sigma, alpha = f.value(x), f.gradient(x), 1.0, math.nan
        for k in count():
            yield Step(x, None, value, g, sigma, alpha)
            d = f.prox(x - g / sigma, 1 / sigma) - x
            next_x, value, alpha = CompositeLine(f, x, d, value, g).step(self.line_search, k)
            next_g = f.gradient(next_x)
            sigma = self.spectral_rule.sigma(next_x - x, next_g - g)
            x, g = next_x, next_g
