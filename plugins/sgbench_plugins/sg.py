"""The subsampled nonmonotone spectral gradient method of arXiv 1812.06822, and its named variants."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from sgbench import (
    Displacement,
    Iterate,
    LineSearch,
    LineSearchFailed,
    Objective,
    Sampler,
    Schedule,
    SpectralRule,
    State,
    Step,
    Vector,
    part,
)


@dataclass(frozen=True)
class SG:
    """The subsampled spectral gradient method, with any combination of parts.

    It minimises f(x) = (1/N) Σ f_j(x), and works with the mean f_S over a sample S of the N rows. In
    iteration k, the `schedule` gives the sample size N_k and the `sampler` draws S_k. The `displacement`
    gives y, a change in the gradient. From y and s = x_k − x_{k−1} the `spectral_rule` gives σ, which is 1 at
    k = 0. The `line_search` then finds the step length α in

        x_{k+1} = x_k − α ∇f_{S_k}(x_k) / σ

    If no α passes, x stays where it is while N_k < N. At N_k = N the run then ends as `line_search_failed`.

    A parameter of one of its parts can be given on the method itself, as in `SG[tau=1.5]`.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822. Each part says how it differs from that
    paper.
    """

    schedule: Schedule = part("geometric")
    sampler: Sampler = part("nested")
    displacement: Displacement = part("y1")
    spectral_rule: SpectralRule = part("bb1")
    line_search: LineSearch = part("li_fukushima")

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        before = None  # the previous iterate, with its sample and gradient
        alpha = math.nan
        for k in count():
            state = State(f, rng, k, x, before)
            sample = self.sampler.draw(state, self.schedule.size(state))
            value = f.value(x, sample)
            g = f.gradient(x, sample)
            now = Iterate(x, sample, g)
            sigma = self._sigma(f, now, before) if before else 1.0

            yield Step(x, sample, value, g, sigma, alpha)

            line = f.line(x, g / -sigma, sample, value, g)
            alpha = self.line_search.search(line, k) or 0.0  # None means that no step passed
            if alpha:
                x = line.point(alpha)
            elif len(sample) == f.size:
                raise LineSearchFailed(
                    f"the line search found no step on all the rows at k = {k}: is the problem badly scaled?"
                )
            before = now

    def _sigma(self, f: Objective, now: Iterate, before: Iterate) -> float:
        # A sampler may name rows, its anchor, on which both gradients are to be taken.
        anchor = getattr(self.sampler, "anchor", None)
        if anchor is not None:
            now = Iterate(now.x, anchor, f.gradient(now.x, anchor))
            before = Iterate(before.x, anchor, f.gradient(before.x, anchor))
        s = now.x - before.x
        y = self.displacement.y(f, now, before)
        return self.spectral_rule.sigma(s, y)

    @property
    def deterministic(self) -> bool:
        # A sampler counts as random, and a schedule as deterministic, unless it says otherwise.
        return getattr(self.sampler, "deterministic", False) and getattr(self.schedule, "deterministic", True)


@dataclass(frozen=True)
class SG_N_1(SG):
    """SG with nested samples and the displacement y1.

    Each sample contains the one before it, and both gradients of y are taken on the new sample:

        y = ∇f_{S_k}(x_k) − ∇f_{S_k}(x_{k−1})

    Its parameters are the five parts of `SG`, which describes the iteration. Source: Bellavia, Krklec
    Jerinkić and Malaspina, arXiv 1812.06822.
    """


@dataclass(frozen=True)
class SG_N_2(SG):
    """SG with nested samples and the displacement y2.

    Each sample contains the one before it, and each gradient of y is taken on its own sample:

        y = ∇f_{S_k}(x_k) − ∇f_{S_{k−1}}(x_{k−1})

    Its parameters are the five parts of `SG`, which describes the iteration. Source: Bellavia, Krklec
    Jerinkić and Malaspina, arXiv 1812.06822.
    """

    displacement: Displacement = part("y2")


@dataclass(frozen=True)
class SG_I_1(SG):
    """SG with non-nested samples and the displacement y1.

    Each sample keeps one row of the one before it, and both gradients of y are taken on the new sample:

        y = ∇f_{S_k}(x_k) − ∇f_{S_k}(x_{k−1})

    Its parameters are the five parts of `SG`, which describes the iteration. Source: Bellavia, Krklec
    Jerinkić and Malaspina, arXiv 1812.06822.
    """

    sampler: Sampler = part("non_nested")


@dataclass(frozen=True)
class SG_I_3(SG):
    """SG with non-nested samples and the displacement y3.

    Each sample keeps one row of the one before it, and y is taken on the rows I that the two samples share:

        y = ∇f_I(x_k) − ∇f_I(x_{k−1})

    Its parameters are the five parts of `SG`, which describes the iteration. Source: Bellavia, Krklec
    Jerinkić and Malaspina, arXiv 1812.06822.
    """

    sampler: Sampler = part("non_nested")
    displacement: Displacement = part("y3")


@dataclass(frozen=True)
class SGFull(SG):
    """SG on every row from the start: the spectral gradient method without sampling.

    It is deterministic. Its schedule has no effect, and the three displacements agree:

        y = ∇f(x_k) − ∇f(x_{k−1})

    Its parameters are the five parts of `SG`, which describes the iteration. Source: Bellavia, Krklec
    Jerinkić and Malaspina, arXiv 1812.06822.
    """

    sampler: Sampler = part("full")
