"""The opening sentences of a report: who wins, by how much and on what evidence.

A case is one problem under one set of stopping rules, and a target is what its methods are ranked by. A
ranking has a side for each method, best first: its name and the scores of its runs. Where the stopping rule
cannot judge a method, the answer goes by the cost to reach a stand-in training error.
"""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sgbench._definitions.measures import COSTS, Target
from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.names import relative_paths
from sgbench._reporting.analysis.numbers import interval, median_text, number
from sgbench._reporting.analysis.pairs import Design
from sgbench._reporting.analysis.ranking import Ranking, rank, turned_by
from sgbench._reporting.analysis.ratios import Ratio, ratios
from sgbench._reporting.analysis.selectors import with_each
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import BETTER, UNRESOLVED, WORSE, AllPairs
from sgbench._reporting.figures.chart import run_counts
from sgbench._reporting.report import unresolved
from sgbench._reporting.report.document import Paragraph
from sgbench._store.problems import Trust

_MOST_NAMED = 3
_UNEVEN_BUDGET = 1.2


def wider_test(case: Case) -> str:
    """The words to type for a verdict over many instances; nothing where the case has them."""
    if case.groups[0].is_paired:
        return ""
    wider = with_each(case.problem, case.groups[0].parameters)
    return f"-p {shlex.quote(relative_paths(wider))}" if wider else ""


def ranking_with_rivals(study: Study, case: Case) -> Ranking | None:
    """The case's ranking, if it has methods to compare and a run with a score."""
    ranking = rank(study, case, study.target(case))
    has_scores = ranking and any(np.isfinite(sample).any() for sample in ranking.samples)
    return ranking if ranking and has_scores and len(ranking.groups) > 1 else None


def answer(study: Study, case: Case) -> Iterator[Paragraph]:
    sentences = [
        *rule_cannot_judge(study, study.target(case), case),
        *absent(study, study.target(case), case),
    ]
    ranking = ranking_with_rivals(study, case)
    if not ranking:
        yield Paragraph(" ".join([*sentences, _without_rivals(study, case)]))
        return
    error = None if ranking.target.error or not ranking.target.is_effort else study.stand_in_error(case)
    # A measure that the user chose keeps its table, and the answer comes from one that judges them all.
    ranking = (error and rank(study, case, replace(ranking.target, error=error))) or ranking
    focused = in_focus(study, ranking.pairs)
    places = [
        f"{ranking.sides[at].name} ranks {at + 1} of {len(ranking.sides)}, with a median {ranking.target} of "
        f"{median_text(ranking.sides[at].intervals, ranking.target.sign)}. "
        + " ".join([*standing(ranking.pairs, ranking.target, at), *_against_leader(ranking, at)])
        for at in focused
    ]
    sentences = [
        *places,
        *sentences,
        *_winner(study, ranking, focused),
        *_other_costs(study, ranking),
        *_evidence(ranking),
    ]
    yield Paragraph(" ".join(sentences))
    yield from unresolved.fresh_seeds(study, ranking, focused[0] if focused else 0)


def in_focus(study: Study, pairs: AllPairs) -> list[int]:
    """The places of the methods that came by --add, best first."""
    labels = {study.names.label(g.method) for case in study.cases for g in case.pick(study.settings.focus)}
    return [at for at, side in enumerate(pairs.sides) if side.name in labels][:_MOST_NAMED]


def _against_leader(ranking: Ranking, at: int) -> Iterator[str]:
    own, leader, target = ranking.sides[at], ranking.sides[0], ranking.target
    if at:
        yield from compared(
            "It", Ratio(*ratios([(own, leader)], target.sign)[0]), target, f"the leader, {leader.name}"
        )


def rule_cannot_judge(study: Study, target: Target, *cases: Case) -> Iterator[str]:
    """Where that bears on the ranking: the user named no error, and no measure of quality."""
    settings = study.settings
    methods = list(dict.fromkeys(study.names.label(g.method) for case in cases for g in study.unjudged(case)))
    if not methods or settings.error or (settings.measure and not target.is_effort):
        return
    yield (
        f"{listed(methods)} never reported the gradient on all the rows, so the stopping rule cannot see "
        f"whether {'it' if len(methods) == 1 else 'they'} converged."
    )
    if not target.is_effort:
        yield f"This answer goes by the {target} at the budget."
    elif error := study.stand_in_error(*cases):
        yield f"This answer goes by the cost to reach a training error of {error:g}."


def absent(study: Study, target: Target, *cases: Case) -> Iterator[str]:
    """Why a solver that takes the data is not in this ranking, and how to get one that has it."""
    methods = list(
        dict.fromkeys(study.names.label(g.method) for case in cases for g in study.unranked(case, target))
    )
    if not methods:
        return
    subject = f"{listed(methods)} {'is' if len(methods) == 1 else 'are'} not ranked"
    cause = "sgbench cannot count the work of a library's solver"
    if target.is_effort:
        yield f"{subject} by {target.declared.title}: {cause}. See --measure seconds."
    else:
        yield (
            f"{subject}: {cause}, so this budget does not bind it. "
            "Run with --stop 'budget[seconds=…]', or report with --measure seconds --error 1e-6."
        )


def compared(name: str, ratio: Ratio, target: Target, other: str) -> Iterator[str]:
    """Nothing where the runs give neither a ratio, nor a bound that says which is ahead."""
    confidence = ""
    if 0 < ratio.estimate < np.inf:
        size = number(ratio.estimate)
        confidence = f" (95% interval: {interval(ratio.low, ratio.high)})" if ratio.low < ratio.high else ""
    elif 0 < ratio.at_most < 1:
        size = f"at most {number(ratio.at_most)}"
    elif 1 < ratio.at_least < np.inf:
        size = f"at least {number(ratio.at_least)}"
    else:
        return
    if target.measure in COSTS:
        yield f"{name} needs {size} times as many {target.declared.title} as {other}{confidence}."
    else:
        yield f"{name} has {size} times the {target.declared.title} of {other}{confidence}."


def standing(pairs: AllPairs, target: Target, first: int = 0) -> Iterator[str]:
    """Whom one method beats and who beats it, and why the other pairs have no verdict."""
    names, found = np.array([side.name for side in pairs.sides], object), pairs.of(first).verdict
    if BETTER in found:
        yield f"It beats {listed(names[found == BETTER].tolist())}."
    if WORSE in found:
        yield f"It loses to {listed(names[found == WORSE].tolist())}."
    yield from unresolved.reasons(pairs, target, first)


def _without_rivals(study: Study, case: Case) -> str:
    target = study.target(case)
    if not (ranking := rank(study, case, target)):
        is_unknown = target.needs_optimum and study.trust(case.rows) is Trust.UNKNOWN
        return f"No ranking by {target}: {'f* is not known' if is_unknown else 'some runs do not have it'}."
    (first, *_), rows = ranking.sides, ranking.case.rows
    alone = "ran alone" if len(case.groups) == 1 else "is left alone"
    if not any(np.isfinite(sample).any() for sample in ranking.samples):
        goal = (
            "reached that error" if target.error else "solved the problem" if target.is_effort else "has one"
        )
        return f"No ranking by {target}: no run {goal}."
    return (
        f"{first.name} {alone}: its median {target}{study.caveat(target, rows)} is "
        f"{median_text(ranking.sides[0].intervals, target.sign)}, over {counted(len(rows), 'run')}."
    )


def _winner(study: Study, ranking: Ranking, focused: Sequence[int]) -> Iterator[str]:
    names, target = [side.name for side in ranking.sides], ranking.target
    median = median_text(ranking.sides[0].intervals, target.sign)
    score = f"median {target}{study.caveat(target, ranking.case.rows)} ({median})"
    is_clear = (ranking.pairs.of(0).verdict[1:] == BETTER).all()
    if 0 in focused:
        yield f"So {names[0]} wins." if is_clear else "So there is no clear winner."
    elif is_clear:
        yield f"{names[0]} wins: it has the best {score}, and beats {listed(names[1:])}."
    else:
        yield f"No clear winner. {names[0]} has the best {score}."
        yield from standing(ranking.pairs, target)
    other = ranking.baseline or 1
    ratio = Ratio(*ratios([(ranking.sides[0], ranking.sides[other])], target.sign)[0])
    yield from compared(names[0], ratio, target, names[other])


def _evidence(ranking: Ranking) -> Iterator[str]:
    case = ranking.case
    if case.groups[0].is_paired:
        yield (
            f"The evidence is {run_counts(case.groups)} of each method. Each seed has its own instance of "
            "the problem, on which all the methods ran."
        )
        return
    runs = f"{run_counts(case.groups)} of each random method"
    if all(side.design is Design.CONSTANT for side in ranking.sides) or all(g.runs_once for g in case.groups):
        runs = "1 run of each method"
    elif ranking.target.measure == "seconds" and not any(group.runs_once for group in case.groups):
        runs = f"{run_counts(case.groups)} of each method"
    yield f"The evidence is {runs}, on one instance of the problem."
    if wider := wider_test(case):
        yield f"To test on many instances, run with {wider}"


def _other_costs(study: Study, ranking: Ranking) -> Iterator[str]:
    case, scores = ranking.case, study.scores
    if ranking.target.measure == "sp" and (turned := turned_by(study, ranking, "passes")):
        named = "; ".join(_in_words(*pair) for pair in turned[:_MOST_NAMED])
        more = f"; and {len(turned) - _MOST_NAMED} more" if len(turned) > _MOST_NAMED else ""
        pairs = counted(len(turned), "pair")
        yield (
            f"If the cost were passes, {pairs} would get another verdict: {named}{more}. See --measure "
            "passes."
        )
    spent = case.rows[scores.budget_used[case.rows] > 0]
    if "sp" in scores.limits and len(spent := spent[np.isfinite(scores.limits["sp"][spent])]):
        worth = scores.column("passes")[spent] / scores.column("sp")[spent] * scores.limits["sp"][spent]
        if worth.max() > _UNEVEN_BUDGET * worth.min():
            yield (
                "This budget is in SP. Depending on the method, it buys "
                f"{interval(worth.min(), worth.max())} passes. An equal number of passes may give other "
                "verdicts: see budget[passes=…]."
            )


def _in_words(method: str, verdict: str, other: str) -> str:
    return (
        f"{method} against {other} is unresolved"
        if verdict == UNRESOLVED
        else f"{method} is {verdict} than {other}"
    )
