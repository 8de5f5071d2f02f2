"""What a report holds, and in which order: the answer, what needs attention, and then the evidence."""

from collections.abc import Iterator
from functools import reduce
from itertools import chain

from sgbench._reading.analysis.claims import claim_table
from sgbench._reading.analysis.league import MOST_PROBLEMS_APART, League, league
from sgbench._reading.analysis.selectors import without_grids
from sgbench._reading.analysis.study import Case, Study
from sgbench._reading.figures import plan
from sgbench._reading.figures.chart import Chart
from sgbench._reading.report import cases, findings, inventory, origins, overview
from sgbench._reading.report.answer import answer
from sgbench._reading.report.attention import attention, guesses
from sgbench._reading.report.document import Block, Heading, Paragraph, reworded
from sgbench._vocabulary.spec.declarations import Figure

_MOST_CASES_APART = 8
_MOST_SKETCHES = 3
_MOST_LISTED = 40
_MOST_GRIDS = 2


class Contents:
    """A case gets one table, and many problems get one between them. `full` adds all the others."""

    def __init__(self, study: Study, full: bool) -> None:
        self._study, self._full = study, full
        by_stop: dict[str, list[Case]] = {}
        for case in study.detailed:
            by_stop.setdefault(case.stop, []).append(case)
        found = (league(study, some) for some in by_stop.values() if len(some) > MOST_PROBLEMS_APART)
        self._leagues: list[League] = list(filter(None, found))
        pooled = {case for one in self._leagues for case in one.cases}
        self._apart = [case for case in study.detailed if case not in pooled][:_MOST_CASES_APART]
        self._rest = [case for case in study.cases if case not in pooled and case not in self._apart]
        self._claims = claim_table(study)

    def summary(self) -> Iterator[Block]:
        """The answer and its tables. Many grids of `best(…)` would drown them, and the details have those."""
        tuned = {method for _, method, _ in self._study.searches}
        short = {label: without_grids(label) for label in tuned}
        if len(tuned) <= _MOST_GRIDS or len(set(short.values())) < len(tuned):
            short = {}

        def abridged(text: str) -> str:
            return reduce(lambda text, label: text.replace(label, short[label]), short, text)

        return (reworded(block, abridged) for block in chain(self._opening(), self._tables()))

    def _opening(self) -> Iterator[Block]:
        study = self._study
        if study.stored.title:
            yield Heading(study.stored.title, level=1)
        yield from guesses(study)
        answers = [
            (f"Under {one.cases[0].stop}", [Paragraph(overview.answer(study, one))]) for one in self._leagues
        ]
        has_one_stop = len({case.stop for case in study.cases}) == 1
        for case in self._apart:
            place = f"On {case.problem}" if has_one_stop else f"On {case.problem}, under {case.stop}"
            answers.append((place, list(answer(study, case))))
        for place, (first, *further) in answers:
            yield Paragraph(f"{place}: {first.text}") if len(answers) > 1 else first
            yield from further
        yield from findings.tally(self._claims)
        yield from attention(study, self._full)
        yield from origins.of_study(study)
        yield from inventory.census(study)

    def _tables(self) -> Iterator[Block]:
        study, full = self._study, self._full
        for one in self._leagues:
            yield Heading(f"All problems, stop: {one.cases[0].stop}")
            yield overview.table(study, one, full)
        for case in self._apart:
            yield from cases.section(study, case, full)
        if rest := self._rest:
            yield Heading("Other problems")
            for case in rest:
                if notes := origins.of_case(study, case):
                    yield Paragraph(" ".join([f"{case.problem}, stop: {case.stop}.", *notes]))
            yield cases.brief(study, rest[: None if full else _MOST_LISTED])
            if not full and len(rest) > _MOST_LISTED:
                yield Paragraph(f"--full shows {len(rest) - _MOST_LISTED} more.")

    def findings(self) -> Iterator[Block]:
        yield from findings.published(self._study)
        yield from findings.claimed(self._study, self._claims)

    def details(self) -> Iterator[Block]:
        study = self._study
        for case in study.detailed if self._full else ():
            if case in self._apart:
                yield Heading(f"More on {case.problem}, stop: {case.stop}")
            else:
                yield from cases.section(study, case, full=True)
            yield from cases.details(study, case)

    def troubles(self) -> Iterator[Block]:
        yield from inventory.troubles(self._study)

    def sketches(self) -> list[Chart]:
        """The figures for the terminal."""
        study = self._study
        profiles = [c for one in self._leagues for c in plan.charts(study, Figure("performance"), one.cases)]
        if self._full:
            return [*profiles, *plan.for_terminal(study, study.detailed[:_MOST_CASES_APART])][
                : 2 * _MOST_CASES_APART
            ]
        return (profiles or plan.for_terminal(study, self._apart[:_MOST_SKETCHES]))[:_MOST_SKETCHES]
