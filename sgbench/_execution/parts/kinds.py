"""The kinds of part that a plugin can offer: problems, losses, methods, samplers and so on."""

from dataclasses import dataclass

from sgbench._definitions.contracts import Loss, Problem, ProblemSource, Regulariser
from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion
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
    StoppingRule,
)


@dataclass(frozen=True)
class Kind:
    """One kind of part, with its names and the protocols that such a part implements."""

    name: str
    plural: str
    contracts: tuple[type, ...]
    """A part meets any one of them. The first annotates a parameter of this kind."""

    @property
    def hook(self) -> str:
        return f"sgbench_{self.plural}"

    @property
    def noun(self) -> str:
        return self.name.replace("_", " ")

    def title(self, name: str) -> str:
        return f"{self.noun} '{name}'"


PROBLEM = Kind("problem", "problems", (Problem, ProblemSource))
LOSS = Kind("loss", "losses", (Loss,))
REGULARISER = Kind("regulariser", "regularisers", (Regulariser,))
METHOD = Kind("method", "methods", (Method, CallbackMethod, FitMethod))
SCHEDULE = Kind("schedule", "schedules", (Schedule,))
SAMPLER = Kind("sampler", "samplers", (Sampler,))
DISPLACEMENT = Kind("displacement", "displacements", (Displacement,))
SPECTRAL_RULE = Kind("spectral_rule", "spectral_rules", (SpectralRule,))
LINE_SEARCH = Kind("line_search", "line_searches", (LineSearch,))
STOPPING_RULE = Kind("stopping_rule", "stopping_rules", (StoppingRule,))
METRIC = Kind("metric", "metrics", (Metric,))
EXECUTOR = Kind("executor", "executors", (Executor,))

ALL = (
    PROBLEM,
    LOSS,
    REGULARISER,
    METHOD,
    SCHEDULE,
    SAMPLER,
    DISPLACEMENT,
    SPECTRAL_RULE,
    LINE_SEARCH,
    STOPPING_RULE,
    METRIC,
    EXECUTOR,
)

OF_SPEC_KEY = {"problems": PROBLEM, "methods": METHOD, "stop": STOPPING_RULE, "metrics": METRIC}


def named(word: str, *others: str) -> Kind:
    """The kind that a user means by `word`, singular or plural. `others` are also valid in that place."""
    for kind in ALL:
        if word.lower().replace("-", "_").replace(" ", "_") in (kind.name, kind.plural):
            return kind
    raise InputError(f"unknown kind '{word}': {suggestion(word, [*(kind.name for kind in ALL), *others])}")


def of_annotation(annotation: object) -> Kind | None:
    """The kind of part that a parameter with this type annotation takes, if any."""
    return next((kind for kind in ALL if annotation in kind.contracts), None)


def members(contract: type) -> list[str]:
    """The names of the public methods that a protocol asks for."""
    return [name for name in vars(contract) if not name.startswith("_")]
