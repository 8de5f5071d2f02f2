"""A plugin as it was written against sgbench 0.2. It must keep working, so never edit it."""

from dataclasses import dataclass

import numpy as np

import sgbench
from sgbench_problems.linear import LinearModel


@dataclass
class Ripples:
    """A source of the built-in linear model, with an instance for each `phase`."""

    phase: int = 0
    loss: sgbench.Loss = sgbench.part("logistic")
    regulariser: sgbench.Regulariser | None = None

    def files(self):
        return []

    def load(self):
        features = np.cos(np.arange(240.0) ** 2 + self.phase).reshape(60, 4)
        labels = np.where(features @ [1, -1, 2, 0.5] + np.sin(np.arange(60)) > 0, 1.0, -1.0)
        held_out = LinearModel(features[50:], labels[50:], self.loss, 0.01)
        return LinearModel(features[:50], labels[:50], self.loss, 0.01, held_out, "ripples", self.regulariser)


@dataclass
class ElasticNet:
    lasso: float = 0.01
    ridge: float = 0.01

    def penalty(self, x):
        return self.lasso * np.abs(x).sum() + self.ridge * (x @ x) / 2

    def prox(self, x, step):
        return np.sign(x) * np.maximum(np.abs(x) - step * self.lasso, 0) / (1 + step * self.ridge)


def _heavy_ball(batch, state, step, beta):
    x, velocity = state
    velocity = beta * velocity + batch.gradient(x)
    return batch.prox(x - step * velocity, step), velocity


@dataclass
class HeavyBall:
    """Blocks of updates, and a quantity of its own."""

    step: float = 0.1
    beta: float = 0.5

    proximal = True

    def run(self, f, x, rng):
        state = x, np.zeros_like(x)
        while True:
            yield sgbench.Step(state[0], traced={"speed": np.linalg.norm(state[1])})
            state = f.updates(_heavy_ball, f.batches(rng, 7, 4), state, self.step, self.beta)


class DiagonalNewton:
    """The requests that 0.2 added."""

    needs = ("hessian_product", "smoothness")
    deterministic = True

    def run(self, f, x, rng):
        while True:
            gradient = np.asarray(f.row_gradients(x)).mean(axis=0)
            yield sgbench.Step(x, gradient=gradient)
            curvature = np.abs(f.hessian_product(x, np.ones_like(x)))
            x = x - gradient / np.maximum(curvature, f.smoothness.mean() / 2)


class RootImportance:
    needs = ("smoothness",)

    def draw(self, state, size):
        roots = np.sqrt(state.f.smoothness)
        chances = roots / roots.sum()
        rows = state.rng.choice(state.f.size, size, p=chances)
        return sgbench.Weighted(rows, 1 / (state.f.size * chances[rows]))


class Plateau:
    """A rule's own word means solved, whatever a later release calls its statuses."""

    def check(self, progress):
        return "stalled" if progress.loss < 0.5 else None


@dataclass
class Allowance:
    epochs: float = 4.0

    @property
    def cost_limits(self):
        return {"epochs": self.epochs}

    def check(self, progress):
        return "budget" if progress.epochs >= self.epochs else None


class Margin:
    higher_is_better = True

    def measure(self, progress):
        return float(progress.x @ [1, -1, 2, 0.5])


@sgbench.hookimpl
def sgbench_problems():
    return {"ripples": Ripples}


@sgbench.hookimpl
def sgbench_regularisers():
    return {"elastic_net": ElasticNet}


@sgbench.hookimpl
def sgbench_methods():
    return {"HeavyBall": HeavyBall, "DiagonalNewton": DiagonalNewton}


@sgbench.hookimpl
def sgbench_samplers():
    return {"root_importance": RootImportance}


@sgbench.hookimpl
def sgbench_stopping_rules():
    return {"plateau": Plateau, "allowance": Allowance}


@sgbench.hookimpl
def sgbench_metrics():
    return {"margin": Margin}
