"""Puts a command's work in order.

1. Load the problems.
2. Find each optimal value f*, if a stopping rule or a tuning search needs it first.
3. Carry out the searches of the methods with `best(…)`, round by round.
4. Carry out the final runs: those of the untuned methods, and of each search's winner.
"""

import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from sgbench._definitions import status
from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.measures import TEST_MEASURES, Target
from sgbench._definitions.merit import Merit
from sgbench._definitions.spec.declarations import ReportSettings
from sgbench._definitions.wording import counted
from sgbench._execution.matrix.expand import Product, deterministic_among
from sgbench._execution.matrix.identity import Change
from sgbench._execution.matrix.plan import Instance, Plan, tally
from sgbench._execution.matrix.prepare import Workload
from sgbench._execution.matrix.reference import Reference
from sgbench._execution.matrix.rounds import Rounds
from sgbench._execution.matrix.tuning import RunKey, Search, search_seeds
from sgbench._execution.parts.configured import Configured
from sgbench._store.schema import RunRow

AFTER_SEARCH = "after its search"


class Scheduler:
    """The work of one command. `plan_of` tells which runs of some products the results folder lacks."""

    def __init__(self, products: Sequence[Product], plan_of: Callable[[Sequence[Product]], Plan]) -> None:
        self._plan_of = plan_of
        self._metrics = {metric.label for product in products for metric in product.metrics}
        self._tuned = [
            replace(product, problems=(problem,), methods=(method,))
            for product in products
            for problem in product.problems
            for method in product.methods
            if method.is_tuned
        ]
        plain = [replace(one, methods=tuple(m for m in one.methods if not m.is_tuned)) for one in products]
        # These have no runs, and only name the instances that the searches need.
        searched = [replace(one, methods=(), seeds=search_seeds(one)) for one in self._tuned]
        self.untuned = plan_of([*plain, *searched])
        """The runs of the methods that need no tuning."""
        asked = {(*run.cell.key, run.seed) for run in self.untuned.runs}
        for one in self._tuned:
            asked.update((*self._key(one), seed) for seed in one.seeds_of(*one.problems, *one.methods))
        self.notices = Notices(asked)

    def load(self, workload: Workload, references: Mapping[str, Reference]) -> None:
        """Load each problem that some run needs, and check it against all that will run on it."""
        instances: dict[str, Instance] = {}
        pairings: dict[str, dict[int, tuple[Configured, Product]]] = {}
        # A search goes first, so that its L is that of its own instance, whatever else is left to run.
        for one in self._tuned:
            family = self.untuned.families[one.problems[0]]
            seed = search_seeds(one).start if family.problem.has_instances else None
            instances.setdefault(family.family_id, self.untuned.instances[family.family_id, seed])
            pairings.setdefault(family.family_id, {})[id(one)] = one.methods[0], one
        for reference in references.values():
            instances.setdefault(reference.instance.family.family_id, reference.instance)
        for run in self.untuned.to_run:
            family_id = run.instance.family.family_id
            instances.setdefault(family_id, run.instance)
            pairings.setdefault(family_id, {})[id(run.cell)] = run.cell.method, run.cell.product
        for family_id, instance in instances.items():
            workload.load(instance, pairings.get(family_id, {}).values())

    def follow(
        self,
        workload: Workload,
        references: Mapping[str, Reference],
        settings: ReportSettings,
        scorer: Callable[[Target], Mapping[RunKey, Merit]],
        rounds: Rounds | None,
    ) -> Plan:
        """Carry out the work, and return the plan of all its runs. `scorer` scores the stored trials.

        Without `rounds` this is a dry run: a search is then followed as far as its runs are stored.
        """
        if workload.loaded and not any(loaded.has_test_set for loaded in workload.loaded.values()):
            self._warn_of_test_measure(settings.measure)
        searches = {}
        for one in self._tuned:
            loaded = workload.loaded[self.untuned.families[one.problems[0]].family_id]
            target = settings.target(one.goal)
            if loaded.has_test_set:
                _refuse_search_by_test(one, target.measure)
            searches[self._key(one)] = Search(one, target, loaded.smoothness)
        needs_optimum = self._tuned or any(run.cell.product.goal.error for run in self.untuned.to_run)
        if rounds and references and needs_optimum:
            rounds.carry_out([], references, partial(self.notices.give, self.untuned))
            references = {}
        trials = self._search(list(searches.values()), scorer, rounds)
        final = Plan.joined([self.untuned, *self._winners(searches)])

        def announce() -> None:
            self.notices.give(Plan.joined([trials, final]))
            if rounds and trials.runs:
                print(f"tuning took {trials}", file=sys.stderr)
            if rounds:
                print(final, file=sys.stderr)

        if rounds:
            rounds.carry_out(final.to_run, references, announce)
        else:
            announce()
        return Plan.joined([trials, final])

    def _warn_of_test_measure(self, measure: str | None) -> None:
        if measure in TEST_MEASURES and measure not in self._metrics:
            warn(
                f"no problem has a test set, so a method must trace '{measure}'. Or give one, as in test=0.2"
            )

    def _search(
        self,
        searches: list[Search],
        scorer: Callable[[Target], Mapping[RunKey, Merit]],
        rounds: Rounds | None,
    ) -> Plan:
        """Carry out the tuning searches, whose rounds go to the workers together."""
        planned: list[Plan] = []
        merits = cache(scorer)
        searches = [search for search in searches if not search.is_over]
        while searches:
            plans = {search: self._plan_of([search.next_runs]) for search in searches}
            planned += plans.values()
            whole = Plan.joined(plans.values())
            if rounds is None:
                planned += [self._plan_of([one.foreseen_runs]) for one in searches if plans[one].to_run]
                searches = [search for search in searches if not plans[search].to_run]
            elif whole.to_run:
                # What a later round replaces is told with the final runs, and not round by round.
                is_first = not any(plan.to_run for plan in planned[: -len(plans)])
                rounds.carry_out(whole.to_run, {}, partial(self.notices.give, whole if is_first else Plan()))
                merits.cache_clear()
            for search in searches:
                found = merits(search.target)
                search.advance(
                    (run.cell.method, found[*run.cell.key, run.seed]) for run in plans[search].runs
                )
            searches = [search for search in searches if not search.is_over]
        return Plan.joined(planned)

    def _winners(self, searches: Mapping[tuple[str, str, str], Search]) -> Iterator[Plan]:
        """The plan of the final runs of each tuned method."""
        for one in self._tuned:
            search = searches[self._key(one)]
            methods = (search.winner,)
            plan = self._plan_of([replace(one, methods=methods, deterministic=deterministic_among(methods))])
            yield plan if search.is_over else Plan([replace(run, reason=AFTER_SEARCH) for run in plan.runs])

    def _key(self, tuned: Product) -> tuple[str, str, str]:
        return self.untuned.families[tuned.problems[0]].label, tuned.methods[0].label, tuned.stop


def _refuse_search_by_test(tuned: Product, measure: str) -> None:
    """No search may go by the test set. A metric with such a name is the user's own, and is allowed."""
    if measure in TEST_MEASURES and measure not in (metric.label for metric in tuned.metrics):
        raise InputError(
            f"{tuned.methods[0].label} cannot be tuned by {measure}, since no search may see the test set. "
            f"Set the spec's [report] measure to {measure.replace('test', 'validation')}, "
            f"and rank afterwards with `sgbench report DIR --measure {measure}`"
        )


class Notices:
    """Warns the user, once for each, of the stored runs that a command replaces.

    `asked` has the runs that the command asks for, those of tuned methods included.
    """

    def __init__(self, asked: Collection[RunKey]) -> None:
        self._asked = asked
        self._cells = {key[:3] for key in asked}
        self._told: set[RunRow] = set()

    def is_asked(self, row: RunRow) -> bool:
        """Whether the command asks for this run, or for the search that it is a trial of."""
        return (*row.cell, row.seed) in self._asked or (row.problem, row.search_for, row.stop) in self._cells

    def give(self, plan: Plan) -> None:
        """Warn of what the plan replaces. Trying a failed run again needs no warning."""
        replaced = {
            row: why
            for row, why in plan.replaced.items()
            if row.status not in status.FAILURES and row not in self._told
        }
        if not replaced:
            return
        self._told.update(replaced)
        reasons = tally(why.reason for why in replaced.values())
        text = f"this replaces {counted(len(replaced), 'stored run')}{reasons}."
        text += " Old runs that differ from the new ones move to superseded/."
        unasked = sum(not self.is_asked(row) for row in replaced)
        if unasked:
            text += (
                f" Replaced runs that this command does not ask for will be missing afterwards: {unasked}."
            )
        keepable = sum(why.change < Change.MEANING for why in replaced.values())
        if keepable:
            text += f" --keep reuses the {keepable} whose source changed."
        warn(text)
