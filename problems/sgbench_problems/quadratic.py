"""A finite sum of quadratics, whose spectrum and minimiser are known."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sgbench import Rows, Vector
from sgbench_problems.limits import check_at_least, check_memory


@dataclass
class Quadratic:
    """A finite sum of random convex quadratics, whose spectrum and minimiser are known.

        f_j(x) = ½ Σ_i λ_i w_ji u_i² + e_jᵀu,  where u = Qᵀ(x − 1)

    Q is a random orthogonal matrix. Over the rows, the weights w_ji > 0 have mean 1 and the vectors e_j have
    mean 0. So the Hessian of f has the eigenvalues λ_i, the minimiser is (1, …, 1), and f* = 0.

    `rows` is the number of terms f_j, and `dimension` the length of x. The λ_i run from 1 down to
    1 / `condition`, in geometric or linear steps as `spacing` says. e_ji has the standard deviation
    `noise` · √λ_i; at 0, every f_j has the same minimiser. `seed` is the seed of Q, w and e.
    """

    rows: int = 1000
    dimension: int = 20
    condition: float = 100.0
    spacing: Literal["geometric", "linear"] = "geometric"
    noise: float = 1.0
    seed: int = 0

    optimum = 0.0

    def __post_init__(self) -> None:
        check_at_least(1, rows=self.rows, dimension=self.dimension, condition=self.condition)
        check_at_least(0, noise=self.noise, seed=self.seed)
        check_memory(32 * self.dimension * (self.rows + self.dimension), "quadratic")
        # Its own stream, or `seed=0` would share its numbers with run 0.
        rng = np.random.default_rng([self.seed, *b"quadratic"])
        space = np.geomspace if self.spacing == "geometric" else np.linspace
        spectrum = space(1.0, 1 / self.condition, self.dimension)
        weights = rng.uniform(0.5, 1.5, (self.rows, self.dimension))
        shifts = self.noise * np.sqrt(spectrum) * rng.standard_normal(weights.shape)
        self._curvatures: Vector = spectrum * weights / weights.mean(axis=0)
        self._shifts: Vector = shifts - shifts.mean(axis=0)
        self._basis: Vector = np.linalg.qr(rng.standard_normal((self.dimension, self.dimension)))[0]

    @property
    def size(self) -> int:
        return self.rows

    @property
    def description(self) -> str:
        return f"synthetic quadratic, {self.rows} × {self.dimension}, condition number {self.condition:g}"

    def value(self, x: Vector, rows: Rows) -> float:
        u = (x - 1.0) @ self._basis
        curvature, shift = self._means(rows)
        return float((0.5 * curvature * u + shift) @ u)

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        u = (x - 1.0) @ self._basis
        curvature, shift = self._means(rows)
        return self._basis @ (curvature * u + shift)

    def row_gradients(self, x: Vector, rows: Rows) -> Vector:
        return (self._curvatures[rows] * ((x - 1.0) @ self._basis) + self._shifts[rows]) @ self._basis.T

    def hessian_product(self, x: Vector, v: Vector, rows: Rows) -> Vector:
        curvature: Vector = self._curvatures[rows].mean(axis=0)
        return self._basis @ (curvature * (v @ self._basis))

    @property
    def smoothness(self) -> Vector:
        largest: Vector = self._curvatures.max(axis=1)
        return largest

    def _means(self, rows: Rows) -> tuple[Vector, Vector]:
        # Summed afresh even for all the rows, so that a request takes time in proportion to its cost.
        return self._curvatures[rows].mean(axis=0), self._shifts[rows].mean(axis=0)
