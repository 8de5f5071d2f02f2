"""The order of a command's work: its problems, their f*, the searches round by round, and the judged runs."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from sgbench._making.matrix.expand import Product, deterministic_among
from sgbench._making.matrix.notices import Notices
from sgbench._making.matrix.plan import Instance, Plan
from sgbench._making.matrix.prepare import Workload
from sgbench._making.matrix.reference import Reference
from sgbench._making.matrix.rounds import Rounds
from sgbench._making.matrix.tuning import RunKey, Search, search_seeds
from sgbench._making.parts.configured import Configured
from sgbench._vocabulary.errors import InputError, warn
from sgbench._vocabulary.measures import TEST_MEASURES, Target
from sgbench._vocabulary.merit import Merit
from sgbench._vocabulary.spec.declarations import ReportSettings

AFTER_SEARCH = "after its search"


class Schedule:
    """`plan_of` tells which of the runs of some products the folder lacks."""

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
        self.opening = plan_of([*plain, *searched])
        """The runs of the methods that need no tuning."""
        asked = {(*run.cell.key, run.seed) for run in self.opening.runs}
        for one in self._tuned:
            asked.update((*self._key(one), seed) for seed in one.seeds_of(*one.problems, *one.methods))
        self.notices = Notices(asked)

    def load(self, workload: Workload, references: Mapping[str, Reference]) -> None:
        """Each problem that some run needs, with all that will run on it."""
        instances: dict[str, Instance] = {}
        pairings: dict[str, dict[int, tuple[Configured, Product]]] = {}
        # A search goes first, so that its L is that of its own instance, whatever else is left to run.
        for one in self._tuned:
            subject = self.opening.subjects[one.problems[0]]
            seed = search_seeds(one).start if subject.problem.has_instances else None
            instances.setdefault(subject.family_id, self.opening.instances[subject.family_id, seed])
            pairings.setdefault(subject.family_id, {})[id(one)] = one.methods[0], one
        for reference in references.values():
            instances.setdefault(reference.instance.subject.family_id, reference.instance)
        for run in self.opening.to_run:
            family_id = run.instance.subject.family_id
            instances.setdefault(family_id, run.instance)
            pairings.setdefault(family_id, {})[id(run.cell)] = run.cell.method, run.cell.product
        for family_id, instance in instances.items():
            workload.load(instance, pairings.get(family_id, {}).values())

    def follow(
        self,
        workload: Workload,
        references: Mapping[str, Reference],
        settings: ReportSettings,
        judge: Callable[[Target], Mapping[RunKey, Merit]],
        rounds: Rounds | None,
    ) -> Plan:
        """Without `rounds` nothing runs, and a search is followed as far as its runs are stored."""
        if workload.loaded and not any(loaded.has_test_set for loaded in workload.loaded.values()):
            self._warn_of_test_measure(settings.measure)
        searches = {}
        for one in self._tuned:
            loaded = workload.loaded[self.opening.subjects[one.problems[0]].family_id]
            target = settings.target(one.goal)
            if loaded.has_test_set:
                _refuse_search_by_test(one, target.measure)
            searches[self._key(one)] = Search(one, target, loaded.smoothness)
        needs_optimum = self._tuned or any(run.cell.product.goal.error for run in self.opening.to_run)
        if rounds and references and needs_optimum:
            rounds.carry_out([], references, partial(self.notices.give, self.opening))
            references = {}
        trials = self._search(list(searches.values()), judge, rounds)
        judged = Plan.joined([self.opening, *self._winners(searches)])

        def announce() -> None:
            self.notices.give(Plan.joined([trials, judged]))
            if rounds and trials.runs:
                print(f"tuning took {trials}", file=sys.stderr)
            if rounds:
                print(judged, file=sys.stderr)

        if rounds:
            rounds.carry_out(judged.to_run, references, announce)
        else:
            announce()
        return Plan.joined([trials, judged])

    def _warn_of_test_measure(self, measure: str | None) -> None:
        if measure in TEST_MEASURES and measure not in self._metrics:
            warn(
                f"no problem has a test set, so a method must trace '{measure}'. Or give one, as in test=0.2"
            )

    def _search(
        self, searches: list[Search], judge: Callable[[Target], Mapping[RunKey, Merit]], rounds: Rounds | None
    ) -> Plan:
        """All the searches take their rounds together."""
        planned: list[Plan] = []
        merits = cache(judge)
        while searches := [search for search in searches if not search.is_over]:
            plans = {search: self._plan_of([search.next_runs]) for search in searches}
            planned += plans.values()
            whole = Plan.joined(plans.values())
            if rounds is None:
                planned += [self._plan_of([one.foreseen_runs]) for one in searches if plans[one].to_run]
                searches = [search for search in searches if not plans[search].to_run]
            elif whole.to_run:
                # What a later round replaces is told with the judged runs, and not round by round.
                is_first = not any(plan.to_run for plan in planned[: -len(plans)])
                rounds.carry_out(whole.to_run, {}, partial(self.notices.give, whole if is_first else Plan()))
                merits.cache_clear()
            for search in searches:
                found = merits(search.target)
                search.advance(
                    (run.cell.method, found[*run.cell.key, run.seed]) for run in plans[search].runs
                )
        return Plan.joined(planned)

    def _winners(self, searches: Mapping[tuple[str, str, str], Search]) -> Iterator[Plan]:
        for one in self._tuned:
            search = searches[self._key(one)]
            methods = (search.winner,)
            plan = self._plan_of([replace(one, methods=methods, deterministic=deterministic_among(methods))])
            yield plan if search.is_over else Plan([replace(run, reason=AFTER_SEARCH) for run in plan.runs])

    def _key(self, tuned: Product) -> tuple[str, str, str]:
        return self.opening.subjects[tuned.problems[0]].label, tuned.methods[0].label, tuned.stop


def _refuse_search_by_test(tuned: Product, measure: str) -> None:
    """A metric of that name is the user's own, and sees no test set."""
    if measure in TEST_MEASURES and measure not in (metric.label for metric in tuned.metrics):
        raise InputError(
            f"{tuned.methods[0].label} cannot be tuned by {measure}, since no search may see the test set. "
            f"Set the spec's [report] measure to {measure.replace('test', 'validation')}, "
            f"and rank afterwards with `sgbench report DIR --measure {measure}`"
        )
