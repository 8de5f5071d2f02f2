"""Fair, repeatable benchmarks of finite-sum optimisation methods.

This module is the whole public API. Its names load on first use, so that `sgbench --help` and a worker
process pay only for what they touch.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

_EXPORTS = {
    "_api.matrix": "matrix",
    "_api.problem": "problem",
    "_api.results": "Results load",
    "_check.api": "check",
    "_making.jobs.job": "Executor Job",
    "_making.jobs.runner": "Runner",
    "_making.parts.hooks": "Defaults hookimpl",
    "_making.run.batch": "Batch",
    "_making.run.contracts": (
        "CallbackMethod Displacement FitMethod Iterate LineSearch Method Metric Sampler Schedule "
        "SpectralRule State Step StoppingRule"
    ),
    "_making.run.objective": "Line Objective",
    "_making.run.outcome": "Outcome",
    "_making.run.progress": "Progress",
    "_vocabulary.contracts": "LinearForm Loss Point Problem ProblemSource Regulariser Rows Terms Vector",
    "_vocabulary.errors": "InputError LineSearchFailed",
    "_vocabulary.facts": "Remarks",
    "_vocabulary.grammar": "best named part",
    "_vocabulary.ranges": "between",
    "_vocabulary.weighted": "Weighted",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from sgbench._api.matrix import matrix as matrix
    from sgbench._api.problem import problem as problem
    from sgbench._api.results import Results as Results
    from sgbench._api.results import load as load
    from sgbench._check.api import check as check
    from sgbench._making.jobs.job import Executor as Executor
    from sgbench._making.jobs.job import Job as Job
    from sgbench._making.jobs.runner import Runner as Runner
    from sgbench._making.parts.hooks import Defaults as Defaults
    from sgbench._making.parts.hooks import hookimpl as hookimpl
    from sgbench._making.run.batch import Batch as Batch
    from sgbench._making.run.contracts import CallbackMethod as CallbackMethod
    from sgbench._making.run.contracts import Displacement as Displacement
    from sgbench._making.run.contracts import FitMethod as FitMethod
    from sgbench._making.run.contracts import Iterate as Iterate
    from sgbench._making.run.contracts import LineSearch as LineSearch
    from sgbench._making.run.contracts import Method as Method
    from sgbench._making.run.contracts import Metric as Metric
    from sgbench._making.run.contracts import Sampler as Sampler
    from sgbench._making.run.contracts import Schedule as Schedule
    from sgbench._making.run.contracts import SpectralRule as SpectralRule
    from sgbench._making.run.contracts import State as State
    from sgbench._making.run.contracts import Step as Step
    from sgbench._making.run.contracts import StoppingRule as StoppingRule
    from sgbench._making.run.objective import Line as Line
    from sgbench._making.run.objective import Objective as Objective
    from sgbench._making.run.outcome import Outcome as Outcome
    from sgbench._making.run.progress import Progress as Progress
    from sgbench._vocabulary.contracts import LinearForm as LinearForm
    from sgbench._vocabulary.contracts import Loss as Loss
    from sgbench._vocabulary.contracts import Point as Point
    from sgbench._vocabulary.contracts import Problem as Problem
    from sgbench._vocabulary.contracts import ProblemSource as ProblemSource
    from sgbench._vocabulary.contracts import Regulariser as Regulariser
    from sgbench._vocabulary.contracts import Rows as Rows
    from sgbench._vocabulary.contracts import Terms as Terms
    from sgbench._vocabulary.contracts import Vector as Vector
    from sgbench._vocabulary.errors import InputError as InputError
    from sgbench._vocabulary.errors import LineSearchFailed as LineSearchFailed
    from sgbench._vocabulary.facts import Remarks as Remarks
    from sgbench._vocabulary.grammar import best as best
    from sgbench._vocabulary.grammar import named as named
    from sgbench._vocabulary.grammar import part as part
    from sgbench._vocabulary.ranges import between as between
    from sgbench._vocabulary.weighted import Weighted as Weighted
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sgbench' has no attribute '{name}'")
        value = globals()[name] = getattr(import_module(f"sgbench.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
