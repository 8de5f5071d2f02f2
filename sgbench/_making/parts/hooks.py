"""The hooks. Each is called once, at set-up.

The hook of a kind of part returns a dictionary from names to factories. A factory is a class or a
function: its typed arguments are the part's parameters, and its docstring is its help. A part is built
afresh for each run, so it may keep state. A factory refuses a value by raising `ValueError`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import pluggy

from sgbench._making.jobs.job import Executor
from sgbench._making.run.contracts import (
    CallbackMethod,
    Displacement,
    FitMethod,
    LineSearch,
    Method,
    Metric,
    Sampler,
    Schedule,
    SpectralRule,
    Step,
    StoppingRule,
)
from sgbench._vocabulary.contracts import Loss, Problem, ProblemSource, Regulariser

hookspec = pluggy.HookspecMarker("sgbench")
hookimpl = pluggy.HookimplMarker("sgbench")


@dataclass(frozen=True)
class Defaults:
    """What a matrix uses where its spec is silent, in the grammar of the command line."""

    problems: tuple[str, ...]
    methods: tuple[str, ...]
    stop: tuple[str, ...]
    executor: str
    data_problem: str
    """The problem that a path or an array stands for. It takes them as its first parameter."""
    reference_method: str
    """The method that finds f*."""
    reference_stop: str


class Hooks(Protocol):
    @hookspec
    def sgbench_problems(self) -> Mapping[str, Callable[..., Problem | ProblemSource]]:
        """Finite sums to minimise. A problem is built once, and each run gets a copy."""

    @hookspec
    def sgbench_losses(self) -> Mapping[str, Callable[..., Loss]]:
        """Losses of the linear model, given as a data problem's `loss`."""

    @hookspec
    def sgbench_regularisers(self) -> Mapping[str, Callable[..., Regulariser]]:
        """Terms h of f + h with their prox, given as a data problem's `regulariser`."""

    @hookspec
    def sgbench_methods(
        self,
    ) -> Mapping[str, Callable[..., Method | CallbackMethod | FitMethod | Iterator[Step]]]:
        """Whole optimisation methods. A generator function `(f, x, rng, …)` is one too."""

    @hookspec
    def sgbench_schedules(self) -> Mapping[str, Callable[..., Schedule]]:
        """Rules for the sample size N_k."""

    @hookspec
    def sgbench_samplers(self) -> Mapping[str, Callable[..., Sampler]]:
        """Rules for the sample S_k."""

    @hookspec
    def sgbench_displacements(self) -> Mapping[str, Callable[..., Displacement]]:
        """Rules for the gradient displacement y."""

    @hookspec
    def sgbench_spectral_rules(self) -> Mapping[str, Callable[..., SpectralRule]]:
        """Rules for the spectral coefficient σ."""

    @hookspec
    def sgbench_line_searches(self) -> Mapping[str, Callable[..., LineSearch]]:
        """Rules for the step length α."""

    @hookspec
    def sgbench_stopping_rules(self) -> Mapping[str, Callable[..., StoppingRule]]:
        """Rules that end a run, given with `--stop`."""

    @hookspec
    def sgbench_metrics(self) -> Mapping[str, Callable[..., Metric]]:
        """Further columns of runs and traces, given with `--metric`."""

    @hookspec
    def sgbench_executors(self) -> Mapping[str, Callable[..., Executor]]:
        """Places to carry out runs, given with `--executor`."""

    @hookspec
    def sgbench_presets(self) -> Mapping[str, Path]:
        """TOML specs that `sgbench matrix NAME` runs."""

    @hookspec(firstresult=True)
    def sgbench_defaults(self) -> Defaults | None:
        """What a matrix uses where its spec is silent. The plugin loaded last decides."""
