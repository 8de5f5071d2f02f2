"""The rules that `sgbench check` holds a part to, and the wording of a fault."""

from enum import Enum
from pathlib import Path
from traceback import StackSummary

import numpy as np

HOST_AND_NUMPY = (Path(__file__).parents[1], Path(np.__file__).parent)


class Rule(Enum):
    """Each rule, in the words that a fault shows."""

    LOADS = "a plugin loads, and no other claims its names"
    BUILDS = "a part can be built, and has what its contract names"
    PICKLES = "a part can be sent to a worker"
    NO_ERROR = "valid input raises no error"
    RETURNS = "a call returns"
    RESULT = "a result has the type, shape and range of its contract"
    UNCHANGED = "inputs are left unchanged"
    REPEATABLE = "the same seed gives the same result"
    ISOLATED = "no run leaves state for the next on a class or a module"
    SEEDED = "a part depends on the seed unless it is deterministic"
    FINITE = "values and derivatives are finite, at extreme scores too"
    DERIVATIVE = "derivatives agree with finite differences"
    ELEMENTWISE = "each loss depends on its own score and label alone"
    MEAN = "the mean over rows agrees with the single rows"
    EXTRAS = "optional members agree with the required ones"
    PROX = "a prox minimises its penalty plus the squared distance"
    SIZE = "a sample has the size that was asked for"
    RANGE = "a sample's rows lie from 0 to N − 1"
    DISTINCT = "a sample without weights repeats no row"
    REPORTS = "a Step holds the value and gradient at its x, over its sample"
    PROGRESS = "a short run makes progress"
    PROXIMAL = "a proximal method heeds the regulariser"
    COMPILED = "compiled updates give the iterates and counts of NumPy"
    OUTCOMES = "an executor yields each job's own outcome, once"
    RESOLVES = "a preset or a default names parts that exist, with valid values"


class Violation(BaseException):
    """A part broke a rule. It is no Exception, so that the handlers of plugins and guards let it pass."""

    def __init__(self, rule: Rule, detail: str) -> None:
        super().__init__(detail)
        self.rule = rule
        self.detail = detail


def fault_text(name: str, rule: Rule, detail: str) -> str:
    return f"FAULT    {name}\n         rule: {rule.value}\n         {detail}"


class Skipped(Exception):
    """The part cannot be checked here. The message says why."""


def place(frames: StackSummary) -> str:
    """The innermost line of a plugin, for a message."""
    for frame in reversed(frames):
        path = Path(frame.filename)
        if path.is_file() and not any(map(path.is_relative_to, HOST_AND_NUMPY)):
            return f" ({path.name}, line {frame.lineno})"
    return ""


def shown(array: np.ndarray) -> str:
    """The first few entries, for a message."""
    entries = [f"{entry:.6g}" for entry in np.ravel(array)[:6].tolist()]
    if np.size(array) > 6:
        entries.append("…")
    return f"[{', '.join(entries)}]"
