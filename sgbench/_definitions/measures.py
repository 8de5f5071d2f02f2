"""Every number that a run is judged by. Traces, stored tables and reports follow from these declarations."""

import math
from dataclasses import KW_ONLY, dataclass, field, fields

from sgbench._definitions.errors import InputError


def _count(title: str, axis: str, meaning: str) -> float:
    return field(default=math.nan, metadata={"title": title, "axis": axis, "meaning": meaning})


@dataclass
class Counts:
    """The costs that the ledger counts, each in rows and divided by N. The ledger has the rules."""

    sp: float = _count(
        "SP",
        "scalar products per row (SP)",
        "SP is the number of scalar products of x with rows of the data, per row.",
    )
    fe: float = _count(
        "FE",
        "values per row (FE)",
        "FE counts the evaluations of a row's loss, divided by the number of rows.",
    )
    ge1: float = _count(
        "GE_1",
        "gradients without a value, per row (GE_1)",
        "GE_1 counts the gradients of rows whose loss was not evaluated at that point, per row.",
    )
    ge2: float = _count(
        "GE_2",
        "gradients per row (GE_2)",
        "GE_2 counts the evaluations of a row's gradient, divided by the number of rows.",
    )
    # Programs rely on the places of the fields above.
    _: KW_ONLY
    passes: float = _count(
        "passes",
        "passes over the data",
        "A pass visits every row once, for its loss, its gradient or both.",
    )
    epochs: float = _count(
        "epochs", "", "One epoch is the work of one gradient of every row; losses are not counted."
    )
    hv: float = _count(
        "HV",
        "Hessian products per row (HV)",
        "HV counts the products with a row's Hessian, divided by the number of rows.",
    )


@dataclass(frozen=True)
class Measure:
    title: str
    axis: str = ""
    """In words, where the title would not do for a figure."""
    of_runs: bool = True
    spans_decades: bool = False
    higher_is_better: bool = False
    meaning: str = ""
    """A sentence for a reader who meets it for the first time."""


_COSTS = {
    "it": Measure("IT", "iterations", meaning="IT is the number of iterations."),
    **{count.name: Measure(**count.metadata) for count in fields(Counts)},
    "seconds": Measure("seconds", "time in seconds"),
}
MEASURES = _COSTS | {
    "sample_size": Measure("sample size", spans_decades=True),
    "grad_norm": Measure("gradient norm", spans_decades=True),
    "loss": Measure("training loss"),
    "error": Measure("training error", "training error f − f*", spans_decades=True),
    "validation_loss": Measure("validation loss"),
    "validation_accuracy": Measure("validation accuracy", higher_is_better=True),
    "sample_loss": Measure("sample loss", of_runs=False),
    "sigma": Measure("σ", "spectral coefficient σ", of_runs=False, spans_decades=True),
    "alpha": Measure("α", "step length α", of_runs=False, spans_decades=True),
    "full_grad_norm": Measure("full gradient norm", of_runs=False, spans_decades=True),
    "nu": Measure("ν", "sampling error ν of the value", of_runs=False, spans_decades=True),
    "eta": Measure("η", "sampling error η of the gradient", of_runs=False, spans_decades=True),
}
TEST_MEASURES = {
    "test_loss": Measure("test loss"),
    "test_accuracy": Measure("test accuracy", higher_is_better=True),
}
"""Stored as traced quantities are, and only for a problem with a test set. Users may take these names."""
COUNTS = tuple(count.name for count in fields(Counts))
COSTS = tuple(_COSTS)
TITLES = {name: measure.title for name, measure in MEASURES.items()}
OF_RUNS = tuple(name for name, measure in MEASURES.items() if measure.of_runs)
OF_TRACES = tuple(name for name in MEASURES if name not in COSTS)
_OTHER_COLUMNS = (
    "run_id problem method stop seed status message k x lowest_loss gradient_points deterministic max_iter "
    "time_limit diagnostics parameters sources problem_id config_id cost_limits solved budget_used "
    "lineage release machine versions metrics search_for f_star_trust scored_error"
)
_TAKEN = frozenset((*MEASURES, *_OTHER_COLUMNS.split()))


MISS = 3.0
"""A report says what it costs to miss a tuned value by this factor."""


def refuse_taken_name(name: object, is_metric: bool) -> None:
    """A metric or a method's own quantity becomes a column. One built-in column is a metric's to fill."""
    noun = "a metric" if is_metric else "a traced quantity"
    if not isinstance(name, str) or not name:
        raise InputError(f"the name of {noun} must be text, not {name!r}")
    if name in _TAKEN and not (is_metric and name == "validation_accuracy"):
        raise InputError(f"{noun} cannot be called '{name}', which is a built-in column: rename it")


@dataclass(frozen=True)
class Goal:
    """What the stopping rules that are no budget look for."""

    full_gradient: bool = False
    """Whether they can judge only a report that has the gradient on all the rows."""
    error: float | None = None
    """The training error at which one of them stops."""


@dataclass(frozen=True)
class Target:
    """A measure at the end of a run or, with `error`, the cost until f(x_k) − f* first is that small."""

    measure: str
    error: float | None = None
    measured: Measure | None = None
    """What is known of a metric or a traced quantity, which `MEASURES` does not have."""

    @property
    def declared(self) -> Measure:
        return MEASURES.get(self.measure) or self.measured or Measure(self.measure)

    @property
    def needs_optimum(self) -> bool:
        return self.measure == "error" or self.error is not None

    @property
    def sign(self) -> int:
        """The factor that makes lower values the better ones."""
        return -1 if self.declared.higher_is_better else 1

    @property
    def is_effort(self) -> bool:
        """Whether a run could improve its value by giving up early."""
        return self.measure in (*COSTS, "sample_size")

    def __str__(self) -> str:
        title = self.declared.title
        return title if self.error is None else f"{title} to reach error {self.error:g}"
