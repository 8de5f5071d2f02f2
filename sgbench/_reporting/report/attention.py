"""What needs attention: guesses about the data, grids that were too narrow, and runs that did not finish."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sgbench._definitions import status
from sgbench._definitions.contracts import Rows
from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis.cases import Group
from sgbench._reporting.analysis.selectors import paths_named, with_values
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.report import inventory, tuning
from sgbench._reporting.report.document import Paragraph

_MOST_SHOWN = 5
_RAISE = "Raise --max-iter or --time-limit."
_SEPARATED = 1e-2
_CLIMB = 1.5
_ENOUGH_TO_TELL = 10


@dataclass
class _Trouble:
    runs: int = 0
    endings: dict[str, None] = field(default_factory=dict)
    methods: dict[str, None] = field(default_factory=dict)
    problems: dict[str, None] = field(default_factory=dict)
    remedy: str = ""


def guesses(study: Study) -> Iterator[Paragraph]:
    read = {
        study.problem_names.label(row.problem): "; ".join(row.remarked.guesses)
        for row in study.stored.problems
    }
    by_guess: dict[str, list[str]] = {}
    for problem, text in read.items():
        by_guess.setdefault(text, []).append(problem)
    for text, problems in by_guess.items():
        if text:
            yield Paragraph(f"In reading {listed(problems)}, sgbench guessed: {text}.")


def attention(study: Study, full: bool) -> Iterator[Paragraph]:
    doubts = dict.fromkeys(doubt for row in study.stored.problems for doubt in row.remarked.doubts)
    texts = [*_unfinished(study), *doubts, *tuning.doubts(study)]
    shown = texts[: None if full else _MOST_SHOWN]
    yield from (Paragraph(f"Attention: {text}") for text in shown)
    if len(shown) < len(texts):
        yield Paragraph(f"--full names {counted(len(texts) - len(shown), 'more thing')} to attend to.")


def _unfinished(study: Study) -> Iterator[str]:
    scores, troubles = study.scores, dict[str, _Trouble]()
    for group in (group for case in study.cases for group in case.groups):
        unfinished = group.rows[(scores.failed | scores.limited)[group.rows]]
        for ending in dict.fromkeys(scores.status[unfinished]):
            rows = unfinished[scores.status[unfinished] == ending]
            cause, remedy = _diagnosis(study, group, ending, rows)
            trouble = troubles.setdefault(cause, _Trouble(remedy=remedy))
            trouble.runs += len(rows)
            trouble.endings[inventory.ending(ending)] = None
            trouble.methods[study.names.label(group.method)] = None
            trouble.problems[study.problem_names.label(group.problem)] = None
    for cause, trouble in sorted(troubles.items(), key=lambda item: -item[1].runs):
        where = f" on {listed(list(trouble.problems))}" if len(study.cases) > 1 else ""
        yield (
            f"{counted(trouble.runs, 'run')} of {listed(list(trouble.methods))}{where} "
            f"{' or '.join(trouble.endings)}. {cause} {trouble.remedy}"
        ).strip()


def _diagnosis(study: Study, group: Group, ending: str, rows: Rows) -> tuple[str, str]:
    def typical(column: str) -> float:
        return float(np.median(study.scores.at_end(column)[rows]))

    def retyped(**values: object) -> str:
        return f"Try -p {shlex.quote(with_values(group.problem, group.parameters, values))}"

    if ending == status.ERROR:
        return f"The first says: {' '.join(study.runs['message'].iloc[rows[0]].split())}", ""
    problem, is_limited = study.problem_of(rows[0]), ending in status.LIMITS
    if is_limited and study.scores.has_budget[rows].any():
        return "They had not spent their budget, so verdicts use only what they showed until then.", _RAISE
    steps = paths_named("step", group.parameters, "method")
    if steps and (ending == status.DIVERGED or typical("loss") > _CLIMB * abs(typical("lowest_loss"))):
        return "The step is probably too long.", "Try a smaller one, or step=best(logspace(0.001,10,5))."
    if is_limited and _is_unstoppable(study, rows[0]):
        cause = "The method never reports the gradient of all the rows, so the rule probably cannot stop it."
        return cause, "Add --stop 'budget[passes=100]'."
    if problem and (advice := problem.remarked.advice):
        assignment, reason = next(iter(advice.items()))
        return f"The likely cause: {reason}.", retyped(**dict([assignment.split("=", 1)]))
    if any(group.parameters[path] == 0 for path in paths_named("l2", group.parameters, "problem")) and (
        abs(typical("lowest_loss")) < _SEPARATED
    ):
        return "The data seem separable, and without a penalty there is no minimiser.", retyped(l2=None)
    if is_limited:
        return "They may only need longer.", _RAISE
    return "The loss may be badly scaled or not smooth, or a gradient wrong.", "See sgbench check."


def _is_unstoppable(study: Study, row: int) -> bool:
    """Whether its sample has stopped growing, and no gradient on all the rows was reported."""
    problem = study.problem_of(row)
    for trace in study.scores.traces(np.array([row]), ["sample_size", "grad_norm"]):
        sizes = trace.columns["sample_size"]
        is_growing = sizes[-1] > sizes[len(sizes) // 2]
        is_whole = problem and (sizes[np.isfinite(trace.columns["grad_norm"])] == problem.size).any()
        return len(sizes) >= _ENOUGH_TO_TELL and not is_growing and not is_whole
    return False
