"""An optimiser of PyTorch at work on x."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import torch

from sgbench import Vector

Shapes = Mapping[str, tuple[int, ...]]


class Stepper:
    """Holds x as tensors of the given shapes. `value` and `gradient` are those of the current batch."""

    def __init__(
        self,
        make: Callable[..., Any],
        x: Vector,
        shapes: Shapes,
        value: Callable[[Vector], float],
        gradient: Callable[[Vector], Vector],
        with_closure: bool,
    ) -> None:
        self._shapes = list(shapes.values())
        self._value, self._gradient, self._with_closure = value, gradient, with_closure
        self._parameters = [torch.nn.Parameter(tensor) for tensor in self._tensors(x)]
        named = list(zip(shapes, self._parameters, strict=True))
        self.optimiser = make(named if _wants_names(make) else list(self._parameters))

    @property
    def x(self) -> Vector:
        # Read anew each time, since an optimiser may give a parameter other storage, as SAM does.
        return np.concatenate([parameter.detach().numpy().ravel() for parameter in self._parameters])

    def evaluate(self) -> tuple[Vector, float | None, Vector]:
        """x, with its value and gradient. Values cost, so only an optimiser with a closure gets them."""
        x = self.x
        return x, self._value(x) if self._with_closure else None, self._gradient(x)

    def step(self, x: Vector, value: float | None, gradient: Vector) -> None:
        """From what `evaluate` gave. The gradient is in place before the step, as after `loss.backward()`."""

        def closure() -> torch.Tensor:
            _, loss, slope = (x, value, gradient) if np.array_equal(x, self.x) else self.evaluate()
            self._set_gradient(slope)
            return torch.tensor(loss, dtype=torch.float64)

        self._set_gradient(gradient)
        if self._with_closure:
            self.optimiser.step(closure)
        else:
            self.optimiser.step()

    def _set_gradient(self, gradient: Vector) -> None:
        for parameter, tensor in zip(self._parameters, self._tensors(gradient), strict=True):
            parameter.grad = tensor

    def _tensors(self, vector: Vector) -> list[torch.Tensor]:
        pieces = torch.split(torch.tensor(vector), [math.prod(shape) for shape in self._shapes])
        return [piece.view(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


def _wants_names(make: Callable[..., Any]) -> bool:
    while isinstance(make, partial):
        make = make.func
    return "named_parameters" in inspect.signature(make).parameters


def needs_closure(make: Callable[..., Any], shapes: Shapes) -> bool:
    """As a trial step shows, since `step(closure=None)` does not. It raises what the optimiser refuses."""

    def try_step(with_closure: bool) -> None:
        x = np.ones(sum(map(math.prod, shapes.values())))
        stepper = Stepper(make, x, shapes, lambda x: float(x @ x), lambda x: 2 * x, with_closure)
        stepper.step(*stepper.evaluate())

    try:
        try_step(with_closure=False)
    except Exception:
        try_step(with_closure=True)
        return True
    return False
