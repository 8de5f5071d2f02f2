"""An optimiser of torch.optim as a method."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from importlib import import_module
from typing import Any, Literal

import numpy as np

from sgbench import Objective, Problem, Rows, Step, Vector
from sgbench_plugins.batches import Batches, Order, updates_in
from sgbench_torch.calls import call_from
from sgbench_torch.shapes import ParameterShapes

_OPTIONS = ("lr", "momentum", "nesterov", "weight_decay", "betas", "eps")


@dataclass
class Torch:
    """An optimiser of torch.optim, on any problem: Torch[optimiser=SGD,lr=0.1,momentum=0.9].

    Any other option goes in brackets, as in optimiser=Adam[amsgrad=true]. `schedule` names a class of
    torch.optim.lr_scheduler likewise, as in StepLR[step_size=10]. In Python, `optimiser` may be a function
    of the parameters, and `schedule` one of the optimiser. With batch=none it takes every row; on batches it
    never sees the full gradient, so stop it with `error` or `budget`.
    """

    optimiser: str | Callable[..., Any] = "Adam"
    lr: float | None = None
    batch: int | None = 32
    reports: int = 10
    _: KW_ONLY
    momentum: float | None = None
    nesterov: bool | None = None
    weight_decay: float | None = None
    betas: tuple[float, ...] | None = None
    eps: float | None = None
    schedule: str | Callable[..., Any] | None = None
    schedule_every: Literal["pass", "update"] = "pass"
    order: Order = "independent"

    def __post_init__(self) -> None:
        if self.reports < 1 or (self.batch is not None and self.batch < 1):
            raise ValueError(f"batch and reports must be 1 or more, not {self.batch} and {self.reports}")
        # A part is built before the clock starts, so PyTorch is imported here, with what a step imports.
        self._stepping = import_module("sgbench_torch.stepper")
        optim = import_module("torch.optim")
        self._stepping.needs_closure(optim.SGD, {"x": (1,)})

        options = {name: getattr(self, name) for name in _OPTIONS if getattr(self, name) is not None}
        make, schedule = self.optimiser, self.schedule
        if isinstance(make, str):
            make = call_from(make, optim, optim.Optimizer)
            if twice := options.keys() & make.keywords:
                raise ValueError(f"{min(twice)} is given twice: in the optimiser's brackets, and beside it")
        if isinstance(schedule, str):
            schedule = call_from(schedule, optim.lr_scheduler, optim.lr_scheduler.LRScheduler)
        self._make, self._make_scheduler = partial(make, **options), schedule

    @property
    def deterministic(self) -> bool:
        return self.batch is None

    @property
    def reports_full_gradient(self) -> bool:
        return self.batch is None

    def validate(self, problem: Problem) -> None:
        shapes = _shapes_of(problem)
        try:
            self._stepping.needs_closure(self._make, shapes)
        except (RuntimeError, TypeError, ValueError) as error:
            given = "one dense vector" if len(shapes) == 1 else "the module's parameters"
            raise ValueError(f"the optimiser cannot step on {given}: {error}") from error
        if self._make_scheduler:
            x = np.zeros(problem.dimension)
            stepper = self._stepping.Stepper(self._make, x, shapes, np.sum, np.ones_like, True)
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._make_scheduler(stepper.optimiser).step()
            except (KeyError, TypeError, ValueError) as error:
                raise ValueError(f"the schedule cannot be used: {error}") from error

    def run(self, f: Objective, x: Vector, rng: np.random.Generator) -> Iterator[Step]:
        batch, shapes = self.batch or f.size, _shapes_of(f)
        batches = Batches(f, rng, batch, self.reports, self.order)
        rows: Rows = f.sample(batches.draw(1)[0])
        stepper = self._stepping.Stepper(
            self._make,
            x,
            shapes,
            lambda x: f.value(x, rows),
            lambda x: f.gradient(x, rows),
            self._stepping.needs_closure(self._make, shapes),
        )
        scheduler = self._make_scheduler(stepper.optimiser) if self._make_scheduler else None
        period = updates_in(f, batch) if self.schedule_every == "pass" else 1
        # OneCycleLR raises once its cycle is over, so its last rate is kept.
        last_change = period * (getattr(scheduler, "total_steps", math.inf) - 1)
        done, rate = 0, math.nan
        x, value, gradient = stepper.evaluate()
        yield Step(x, rows, value, gradient)
        for block in batches.blocks():
            for drawn in block:
                rate = float(stepper.optimiser.param_groups[0].get("lr", math.nan))
                stepper.step(x, value, gradient)
                done += 1
                if scheduler and done % period == 0 and done <= last_change:
                    scheduler.step()
                rows = f.sample(drawn)
                x, value, gradient = stepper.evaluate()
            yield Step(x, rows, value, gradient, alpha=rate)


def _shapes_of(problem: Problem | Objective) -> dict[str, tuple[int, ...]]:
    shapes = getattr(problem, "shapes", None)
    # Another problem may have that name for its own use.
    return shapes if isinstance(shapes, ParameterShapes) else {"x": (problem.dimension,)}
