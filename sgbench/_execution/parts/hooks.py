"""The hooks through which plugins offer their parts."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import pluggy

from sgbench._definitions.contracts import Loss, Problem, ProblemSource, Regulariser
from sgbench._execution.jobs.job import Executor
from sgbench._execution.run.contracts import (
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

hookspec = pluggy.HookspecMarker("sgbench")
hookimpl = pluggy.HookimplMarker("sgbench")
"""The decorator that marks a plugin's function as a hook. The function's name says which hook it is."""


@dataclass(frozen=True)
class Defaults:
    """What a matrix uses where its spec is silent. Each value is text, as on the command line."""

    problems: tuple[str, ...]
    """For a matrix without `-p`."""
    methods: tuple[str, ...]
    """For a matrix without `-m`."""
    stop: tuple[str, ...]
    """For a matrix without `--stop`."""
    executor: str
    """For a matrix without `--executor`."""
    data_problem: str
    """The problem that a path or an array stands for. It takes them as its first parameter."""
    reference_method: str
    """The method that finds f*."""
    reference_stop: str
    """The stopping rule of that method's run."""


class Hooks(Protocol):
    """A hook is a function of a plugin, marked `@sgbench.hookimpl`. It is called once, at set-up.

    The hook of a kind of part returns a dictionary from names to factories. A factory is a class or a
    function that builds the part: its arguments are the part's parameters, and its docstring is its help.
    """

    @hookspec
    def sgbench_problems(self) -> Mapping[str, Callable[..., Problem | ProblemSource]]:
        """Finite sums to minimise, each a `Problem` or a `ProblemSource`. Used as `-p NAME`."""

    @hookspec
    def sgbench_losses(self) -> Mapping[str, Callable[..., Loss]]:
        """Losses of the linear model, each a `Loss`. Used as `-p 'synthetic[loss=NAME]'`."""

    @hookspec
    def sgbench_regularisers(self) -> Mapping[str, Callable[..., Regulariser]]:
        """Terms h of f + h, each a `Regulariser`. Used as `-p 'synthetic[regulariser=NAME]'`."""

    @hookspec
    def sgbench_methods(
        self,
    ) -> Mapping[str, Callable[..., Method | CallbackMethod | FitMethod | Iterator[Step]]]:
        """Optimisation methods, each a `Method`, a `CallbackMethod` or a `FitMethod`. Used as `-m NAME`."""

    @hookspec
    def sgbench_schedules(self) -> Mapping[str, Callable[..., Schedule]]:
        """Rules for the sample size N_k, each a `Schedule`. Used as `-m 'SG[schedule=NAME]'`."""

    @hookspec
    def sgbench_samplers(self) -> Mapping[str, Callable[..., Sampler]]:
        """Rules for the sample S_k, each a `Sampler`. Used as `-m 'SG[sampler=NAME]'`."""

    @hookspec
    def sgbench_displacements(self) -> Mapping[str, Callable[..., Displacement]]:
        """Rules for the change of gradient y, each a `Displacement`. Used as `-m 'SG[displacement=NAME]'`."""

    @hookspec
    def sgbench_spectral_rules(self) -> Mapping[str, Callable[..., SpectralRule]]:
        """Rules for the coefficient σ, each a `SpectralRule`. Used as `-m 'SG[spectral_rule=NAME]'`."""

    @hookspec
    def sgbench_line_searches(self) -> Mapping[str, Callable[..., LineSearch]]:
        """Rules for the step length α, each a `LineSearch`. Used as `-m 'SG[line_search=NAME]'`."""

    @hookspec
    def sgbench_stopping_rules(self) -> Mapping[str, Callable[..., StoppingRule]]:
        """Rules that end a run, each a `StoppingRule`. Used as `--stop NAME`."""

    @hookspec
    def sgbench_metrics(self) -> Mapping[str, Callable[..., Metric]]:
        """Further columns of runs and traces, each a `Metric`. Used as `--metric NAME`."""

    @hookspec
    def sgbench_executors(self) -> Mapping[str, Callable[..., Executor]]:
        """Places to carry out runs, each an `Executor`. Used as `--executor NAME`."""

    @hookspec
    def sgbench_presets(self) -> Mapping[str, Path]:
        """The paths of TOML specs, by name. Used as `sgbench matrix NAME`."""

    @hookspec(firstresult=True)
    def sgbench_defaults(self) -> Defaults | None:
        """The `Defaults` for what a spec leaves out, or `None` to leave the choice to other plugins.

        The plugin that is loaded last decides: the built-ins come first, then other distributions, then
        files.
        """
