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
    "_execution.jobs.job": "Executor Job",
    "_execution.jobs.runner": "Runner",
    "_execution.parts.hooks": "Defaults hookimpl",
    "_execution.run.batch": "Batch",
    "_execution.run.contracts": (
        "CallbackMethod Displacement FitMethod Iterate LineSearch Method Metric Sampler Schedule "
        "SpectralRule State Step StoppingRule"
    ),
    "_execution.run.objective": "Line Objective",
    "_execution.run.outcome": "Outcome",
    "_execution.run.progress": "Progress",
    "_definitions.contracts": "LinearForm Loss Point Problem ProblemSource Regulariser Rows Terms Vector",
    "_definitions.errors": "InputError LineSearchFailed",
    "_definitions.facts": "Remarks",
    "_definitions.grammar": "best named part",
    "_definitions.ranges": "between",
    "_definitions.weighted": "Weighted",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from sgbench._api.matrix import matrix as matrix
    from sgbench._api.problem import problem as problem
    from sgbench._api.results import Results as Results
    from sgbench._api.results import load as load
    from sgbench._check.api import check as check
    from sgbench._definitions.contracts import LinearForm as LinearForm
    from sgbench._definitions.contracts import Loss as Loss
    from sgbench._definitions.contracts import Point as Point
    from sgbench._definitions.contracts import Problem as Problem
    from sgbench._definitions.contracts import ProblemSource as ProblemSource
    from sgbench._definitions.contracts import Regulariser as Regulariser
    from sgbench._definitions.contracts import Rows as Rows
    from sgbench._definitions.contracts import Terms as Terms
    from sgbench._definitions.contracts import Vector as Vector
    from sgbench._definitions.errors import InputError as InputError
    from sgbench._definitions.errors import LineSearchFailed as LineSearchFailed
    from sgbench._definitions.facts import Remarks as Remarks
    from sgbench._definitions.grammar import best as best
    from sgbench._definitions.grammar import named as named
    from sgbench._definitions.grammar import part as part
    from sgbench._definitions.ranges import between as between
    from sgbench._definitions.weighted import Weighted as Weighted
    from sgbench._execution.jobs.job import Executor as Executor
    from sgbench._execution.jobs.job import Job as Job
    from sgbench._execution.jobs.runner import Runner as Runner
    from sgbench._execution.parts.hooks import Defaults as Defaults
    from sgbench._execution.parts.hooks import hookimpl as hookimpl
    from sgbench._execution.run.batch import Batch as Batch
    from sgbench._execution.run.contracts import CallbackMethod as CallbackMethod
    from sgbench._execution.run.contracts import Displacement as Displacement
    from sgbench._execution.run.contracts import FitMethod as FitMethod
    from sgbench._execution.run.contracts import Iterate as Iterate
    from sgbench._execution.run.contracts import LineSearch as LineSearch
    from sgbench._execution.run.contracts import Method as Method
    from sgbench._execution.run.contracts import Metric as Metric
    from sgbench._execution.run.contracts import Sampler as Sampler
    from sgbench._execution.run.contracts import Schedule as Schedule
    from sgbench._execution.run.contracts import SpectralRule as SpectralRule
    from sgbench._execution.run.contracts import State as State
    from sgbench._execution.run.contracts import Step as Step
    from sgbench._execution.run.contracts import StoppingRule as StoppingRule
    from sgbench._execution.run.objective import Line as Line
    from sgbench._execution.run.objective import Objective as Objective
    from sgbench._execution.run.outcome import Outcome as Outcome
    from sgbench._execution.run.progress import Progress as Progress
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sgbench' has no attribute '{name}'")
        value = globals()[name] = getattr(import_module(f"sgbench.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
