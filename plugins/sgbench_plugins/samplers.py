"""Samplers: each draws the sample S_k of N_k rows, out of N, on which SG works in iteration k."""

from dataclasses import dataclass, field

import numpy as np

from sgbench import Problem, Rows, State, Weighted


@dataclass
class Nested:
    """Keeps the previous sample, and adds new rows until it has N_k.

    The N_k − N_{k−1} new rows are drawn uniformly from outside S_{k−1}.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    _order: Rows = field(init=False, repr=False)

    def draw(self, state: State, size: int) -> Rows:
        if state.previous is None:
            self._order = state.rng.permutation(state.f.size)
        elif size == len(state.previous.sample):
            return np.asarray(state.previous.sample)
        return self._order[:size]


@dataclass(frozen=True)
class NonNested:
    """Keeps one row of the previous sample, and draws the other N_k − 1 afresh from all other rows.

    So two successive samples always share a row, which the displacement `y3` needs.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822.
    """

    def draw(self, state: State, size: int) -> Rows:
        rng, n = state.rng, state.f.size
        if size == n:
            return state.f.sample()
        if state.previous is None:
            return rng.choice(n, size, replace=False)
        kept = np.asarray(state.previous.sample)[rng.integers(len(state.previous.sample))]
        others = rng.choice(n - 1, size - 1, replace=False, shuffle=False)
        others += others >= kept  # from the kept row on, each moves up by one, so that it is not drawn twice
        return np.concatenate(([kept], others))


@dataclass
class Anchored:
    """Keeps the first sample S_0 in every sample, and draws the other rows afresh.

    SG then takes the gradient displacement y on S_0 alone. The schedule's `n0` is the size of S_0. With
    `release=true`, y is taken on all rows once two successive samples have all rows.

    Source: Bellavia, Krklec Jerinkić and Malaspina, arXiv 1812.06822. Using S_0 as the fixed rows, and
    releasing them, are sgbench's choices. The fixed rows only save storing the rows' gradients. With
    `release=false`, three rows set σ for good, and a run on `cina0` can pass 10,000 iterations.
    """

    release: bool = True
    anchor: Rows | None = field(init=False, repr=False, default=None)
    _others: Rows = field(init=False, repr=False)

    def draw(self, state: State, size: int) -> Rows:
        if self.anchor is None:
            order = state.rng.permutation(state.f.size)
            self.anchor, self._others = state.f.sample(order[:size]), order[size:]
        if size == state.f.size:
            if self.release and state.previous and len(state.previous.sample) == size:
                self.anchor = state.f.sample()
            return state.f.sample()
        fresh = state.rng.choice(self._others, size - len(self.anchor), replace=False, shuffle=False)
        return np.concatenate((self.anchor, fresh))


@dataclass(frozen=True)
class Full:
    """Takes every row in every iteration, whatever the schedule says."""

    deterministic = True

    def draw(self, state: State, size: int) -> Rows:
        return state.f.sample()


@dataclass(frozen=True)
class Independent:
    """Draws N_k different rows uniformly, without regard to earlier samples."""

    def draw(self, state: State, size: int) -> Rows:
        if size == state.f.size:
            return state.f.sample()
        return state.rng.choice(state.f.size, size, replace=False)


@dataclass
class Stratified:
    """Draws a fresh sample in which each class has the same share as in the data.

    A class with n_c of the N rows gets N_k n_c / N rows of the sample (proportional allocation). That number
    is rounded up or down at random, so that every row has the chance N_k / N. A problem without classes is
    refused.
    """

    _classes: list[Rows] = field(init=False, repr=False)
    _bounds: Rows = field(init=False, repr=False)

    def validate(self, problem: Problem) -> None:
        labels = getattr(problem, "labels", None)
        if labels is None:
            raise ValueError("the problem has no labels to stratify by")
        if np.asarray(labels).dtype.kind == "f" and np.mod(labels, 1).any():
            raise ValueError("the problem's labels are real-valued targets, not classes")

    def draw(self, state: State, size: int) -> Rows:
        rng, n, labels = state.rng, state.f.size, state.f.labels
        if size == n:
            return state.f.sample()
        if state.previous is None:
            assert labels is not None
            self._bounds = np.append(0, np.unique(labels, return_counts=True)[1].cumsum())
            self._classes = np.split(np.argsort(labels, kind="stable"), self._bounds[1:-1])
        # One offset for all the classes keeps the sum of the rounded shares at `size`.
        shares = np.diff((self._bounds * size + rng.integers(n)) // n)
        return np.concatenate(
            [rng.choice(self._classes[c], shares[c], replace=False) for c in np.flatnonzero(shares)]
        )


@dataclass(frozen=True)
class Importance:
    """Draws N_k rows with replacement, and prefers those whose gradients change fastest.

    Row j has the chance p_j = L_j / Σ L_i, where L_j is the Lipschitz constant of ∇f_j. It gets the weight
    1 / (N p_j), so the sample's gradient is unbiased. In a linear model, rows of equal norm have equal
    chances.

    Source: Zhao and Zhang (2015). This version takes every row once N_k = N, and gives a row with L_j = 0 the
    mean of the L_i. It was tested against the formula above alone.
    """

    needs = ("smoothness",)

    def draw(self, state: State, size: int) -> Rows | Weighted:
        n, smoothness = state.f.size, state.f.smoothness
        if size == n:
            return state.f.sample()
        assert smoothness is not None
        # `smoothness` holds the L_j. A linear f_j has L_j = 0 and yet a gradient, so it needs a chance too.
        masses = np.where(smoothness > 0, smoothness, smoothness.mean() or 1.0)
        chances = masses / masses.sum()
        rows = state.rng.choice(n, size, p=chances)
        return Weighted(rows, 1 / (n * chances[rows]))
