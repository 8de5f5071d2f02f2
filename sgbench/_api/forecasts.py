"""Warnings, before the runs, of comparisons that cannot give a verdict whatever the runs show."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement

from sgbench._definitions.wording import counted, listed
from sgbench._execution.matrix.expand import takes_the_data
from sgbench._execution.matrix.session import Session
from sgbench._reporting.analysis import pairs, verdicts
from sgbench._reporting.analysis.overview import MOST_PROBLEMS_APART
from sgbench._reporting.analysis.pairs import Design
from sgbench._reporting.analysis.statistics import LEVEL
from sgbench._reporting.analysis.study import design_of

_Entrants = Mapping[str, tuple[Design, int]]
"""By method: its design, and its number of units."""


def forecasts(session: Session) -> Iterator[str]:
    yield from _unjudged(session)
    yield from _unbound(session)
    by_stop: dict[str, dict[str, dict[str, tuple[Design, int]]]] = {}
    for product in session.products:
        for problem in product.problems:
            entrants = by_stop.setdefault(product.stop, {}).setdefault(problem.label, {})
            for method in product.methods:
                runs_once = product.runs_once(problem, method)
                design = design_of(problem.has_instances, runs_once, session.spec.declared.settings.cost)
                entrants[method.label] = design, len(product.seeds_of(problem, method))
    of_runs: list[tuple[int, str]] = []
    for cases in by_stop.values():
        if len(cases) > MOST_PROBLEMS_APART:
            problems = Counter(method for entrants in cases.values() for method in entrants)
            overview = {method: (Design.PROBLEMS, count) for method, count in problems.items()}
            yield from (warning for _, warning in _too_few(overview, "problem"))
        else:
            of_runs += [found for entrants in cases.values() for found in _too_few(entrants, "run")]
    # The case that needs the most runs speaks for all.
    if of_runs:
        yield max(of_runs)[1]


def _unjudged(session: Session) -> Iterator[str]:
    for product in session.products:
        if not product.goal.full_gradient:
            continue
        blind = [m.label for m in product.methods if not m.candidates()[0].guarded().reports_full_gradient]
        if blind:
            yield (
                f"'{product.stop}' needs the gradient on all the rows, so it cannot see whether "
                f"{listed(blind)} converged. A rule that judges every method is --stop 'error[tol=1e-6]'"
            )


def _unbound(session: Session) -> Iterator[str]:
    for product in session.products:
        counted_costs = [cost for cost in product.cost_limits if cost != "seconds"]
        if counted_costs and (free := [method.label for method in product.methods if takes_the_data(method)]):
            yield (
                f"a budget in {listed(counted_costs)} cannot stop {listed(free)}, whose work is not counted. "
                "One that binds every method is --stop 'budget[seconds=…]'"
            )


def _too_few(entrants: _Entrants, unit: str) -> Iterator[tuple[int, str]]:
    """If there are too few runs or problems: how many are needed, and the warning."""
    counts = Counter(entrants.values())
    kinds = []
    for first, second in combinations_with_replacement(counts, 2):
        number = math.comb(counts[first], 2) if first == second else counts[first] * counts[second]
        test, runs = pairs.test_for(first[0], second[0]), (first[1], second[1])
        if test == pairs.SIGNED_RANK:
            runs = min(runs), min(runs)
        if number:
            kinds.append((verdicts.least_p(test, *runs), number, test, max(runs)))
    # Holm's correction divides the level by the number of pairs that are not yet resolved.
    left = family = math.comb(len(entrants), 2)
    kinds.sort()
    while kinds and kinds[0][0] * left <= LEVEL:
        left -= kinds.pop(0)[1]
    if kinds:
        needed = max(verdicts.fewest_runs(test, left) for _, _, test, _ in kinds)
        which = "no pair of methods" if left == family else f"{left} of the {family} pairs of methods"
        verb = "can get a verdict" if left == family else "cannot get a verdict"
        yield (
            needed,
            (
                f"with {counted(max(runs for *_, runs in kinds), unit)} for each method, {which} {verb}, "
                f"whatever the results: the test needs {needed} {unit}s"
            ),
        )
