"""A third-party plugin: a sampler and a loss."""

import numpy as np

import sgbench


class Sweep:
    """The next N_k rows of one shuffle, round and round, so that all rows are used equally often."""

    def draw(self, state: sgbench.State, size: int) -> sgbench.Rows:
        if state.previous is None:
            self.order, self.start = state.rng.permutation(state.f.size), 0
        positions = np.arange(self.start, self.start + size) % state.f.size
        self.start += size
        return self.order[positions]


class PseudoHuber:
    """delta² (√(1 + (r / delta)²) − 1) for the residual r = z − b: quadratic near 0, and linear far away."""

    real_targets = True

    def __init__(self, delta: float = 1.0) -> None:
        if not delta > 0:
            raise ValueError(f"delta must be positive, not {delta:g}")
        self.delta = delta

    def value(self, z: sgbench.Vector, b: sgbench.Vector) -> sgbench.Vector:
        return self.delta * (np.hypot(self.delta, z - b) - self.delta)

    def derivative(self, z: sgbench.Vector, b: sgbench.Vector) -> sgbench.Vector:
        return self.delta * (z - b) / np.hypot(self.delta, z - b)


@sgbench.hookimpl
def sgbench_samplers() -> dict[str, type[sgbench.Sampler]]:
    return {"sweep": Sweep}


@sgbench.hookimpl
def sgbench_losses() -> dict[str, type[sgbench.Loss]]:
    return {"pseudo_huber": PseudoHuber}
