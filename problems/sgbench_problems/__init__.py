"""The built-in problems, losses and data sets.

The models are `linear`, `multinomial`, `quadratic`, `losses` and `regularisers`. `data` turns a name, a file
or an array into rows and labels. Neither knows the other: `factories` joins them.

A data problem works in three steps, and each can be had alone:

    source.read()    a `Dataset`: the features, with the labels as the file has them
    source.split()   a `Split`: the chosen rows, divided and scaled, still with those labels
    source.load()    the linear model, with the labels mapped to ±1

A problem with another model takes a data problem as a part (`data: ProblemSource = part("mnist")`), hands
on its `files()`, and builds on its `split()`. `data.labels.classes` names and counts the classes. It passes
`split` the settings that it supports among "test", "weights", "intercept=free" and "optimum".
"""

from collections.abc import Callable

import sgbench
from sgbench_problems.factories.multinomial import Multinomial
from sgbench_problems.factories.named import SETS
from sgbench_problems.factories.own_data import OwnData
from sgbench_problems.factories.synthetic import Synthetic
from sgbench_problems.losses import (
    Hinge,
    Huber,
    LeastSquares,
    Logistic,
    Sigmoid,
    SigmoidLeastSquares,
    SquaredHinge,
)
from sgbench_problems.quadratic import Quadratic
from sgbench_problems.regularisers import L1, Ball, Box


@sgbench.hookimpl
def sgbench_problems() -> dict[str, Callable[..., sgbench.Problem | sgbench.ProblemSource]]:
    return {
        "data": OwnData,
        "synthetic": Synthetic,
        "quadratic": Quadratic,
        "multinomial": Multinomial,
        **SETS,
    }


@sgbench.hookimpl
def sgbench_losses() -> dict[str, Callable[..., sgbench.Loss]]:
    return {
        "logistic": Logistic,
        "squared_hinge": SquaredHinge,
        "least_squares": LeastSquares,
        "sigmoid": Sigmoid,
        "hinge": Hinge,
        "huber": Huber,
        "sigmoid_least_squares": SigmoidLeastSquares,
    }


@sgbench.hookimpl
def sgbench_regularisers() -> dict[str, Callable[..., sgbench.Regulariser]]:
    return {"l1": L1, "box": Box, "ball": Ball}
