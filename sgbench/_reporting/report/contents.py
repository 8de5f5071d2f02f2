"""What a report holds, and in which order: the answer, what needs attention, and then the evidence."""

from collections.abc import Iterator, Sequence
from itertools import chain

from sgbench._definitions.errors import InputError
from sgbench._definitions.spec.declarations import Figure
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.claims import claim_table
from sgbench._reporting.analysis.overview import MOST_PROBLEMS_APART, Overview, overview_of
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures import plan
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.report import cases, conditions, findings, inventory, overview, paper_tables
from sgbench._reporting.report.answer import answer
from sgbench._reporting.report.attention import attention, guesses
from sgbench._reporting.report.document import Block, Heading, Paragraph

_MOST_CASES_APART = 8
_MOST_TEXT_PLOTS = 3
_MOST_LISTED = 40


class Contents:
    """A case gets one table, and many problems get one between them. `full` adds all the others."""

    def __init__(self, study: Study, full: bool) -> None:
        self._study, self._full = study, full
        by_stop: dict[str, list[Case]] = {}
        for case in study.detailed:
            by_stop.setdefault(case.stop, []).append(case)
        found = (overview_of(study, some) for some in by_stop.values() if len(some) > MOST_PROBLEMS_APART)
        self._overviews: list[Overview] = list(filter(None, found))
        pooled = {case for one in self._overviews for case in one.cases}
        self._apart = [case for case in study.detailed if case not in pooled][:_MOST_CASES_APART]
        self._rest = [case for case in study.cases if case not in pooled and case not in self._apart]
        self._claims = claim_table(study, with_names=True)

    def for_terminal(self) -> Iterator[Block | Chart]:
        """Where claims span many cases, those are the findings, and the rankings wait to be asked for."""
        study = self._study
        if not self._full and len(self._claims) and len(study.detailed) > MOST_PROBLEMS_APART:
            yield from chain(self._title(), self._state(), findings.in_brief(study, self._claims))
            yield from findings.published(study, most_tables=1)
            yield Paragraph(
                "More: sgbench report FOLDER -p PROBLEM ranks the methods on one problem, and --format "
                "html has all the evidence."
            )
            return
        yield from chain(self.summary(), self._findings(()), self._text_plots(), self._details())
        if not self._full:
            yield Paragraph("More: sgbench report FOLDER --full. For a paper: sgbench table, sgbench plot.")

    def for_file(self, charts: Sequence[Chart], figures: Sequence[Block | Chart]) -> Iterator[Block | Chart]:
        """`figures` are the charts as the format shows them."""
        yield from chain(self.summary(), self._findings(charts))
        if figures:
            yield from (Heading("Figures"), *figures)
        yield from self._details()

    def summary(self) -> Iterator[Block]:
        """The answer and its tables."""
        return chain(self._title(), self._answers(), self._state(), self._tables())

    def _title(self) -> Iterator[Block]:
        if title := self._study.stored.title:
            yield Heading(title, level=1)
        yield from guesses(self._study)

    def _answers(self) -> Iterator[Block]:
        study = self._study
        answers = [
            (f"With the stopping rule {one.cases[0].stop}", [Paragraph(overview.answer(study, one))])
            for one in self._overviews
        ]
        has_one_stop = len({case.stop for case in study.cases}) == 1
        for case in self._apart:
            place = f"On {study.problem_names.label(case.problem)}"
            answers.append(
                (
                    place if has_one_stop else f"{place}, with the stopping rule {case.stop}",
                    list(answer(study, case)),
                )
            )
        for place, (first, *further) in answers:
            yield Paragraph(f"{place}: {first.text}") if len(answers) > 1 else first
            yield from further

    def _state(self) -> Iterator[Block]:
        study = self._study
        yield from findings.tally(self._claims)
        yield from attention(study, self._full)
        yield from conditions.of_study(study)
        yield from inventory.how_runs_ended(study)

    def _tables(self) -> Iterator[Block]:
        study, full = self._study, self._full
        for one in self._overviews:
            yield Heading(f"All problems, stopping rule: {one.cases[0].stop}")
            yield overview.table(study, one, full)
        for case in self._apart:
            yield from cases.section(study, case, full)
        if rest := self._rest:
            yield Heading("Other problems")
            for case in rest:
                if notes := conditions.of_case(study, case):
                    yield Paragraph(" ".join([f"{cases.heading(study, case)}.", *notes]))
            yield cases.brief(study, rest[: None if full else _MOST_LISTED])
            if not full and len(rest) > _MOST_LISTED:
                yield Paragraph(f"--full shows {len(rest) - _MOST_LISTED} more problems.")
        yield from inventory.full_labels(study, full)

    def _findings(self, charts: Sequence[Chart]) -> Iterator[Block]:
        study = self._study
        if self._full and study.declared.tables:
            yield Heading("The spec's tables")
            for spec in study.declared.tables:
                try:
                    yield paper_tables.table(study, spec)
                except InputError as error:
                    yield Paragraph(f"The table {spec.label or spec.kind} is left out: {error}.")
        yield from findings.published(study)
        yield from findings.claimed(study, self._claims, charts)

    def _details(self) -> Iterator[Block]:
        study = self._study
        for case in study.detailed if self._full else ():
            if case in self._apart:
                yield Heading(f"More on {cases.heading(study, case)}")
            else:
                yield from cases.section(study, case, full=True)
            yield from cases.details(study, case)
        yield from inventory.failed_and_missing(study)

    def _text_plots(self) -> list[Chart]:
        """The figures for the terminal."""
        study = self._study
        profiles = [
            c for one in self._overviews for c in plan.charts(study, Figure("performance"), one.cases)
        ]
        if self._full:
            return [*profiles, *plan.for_terminal(study, study.detailed[:_MOST_CASES_APART])][
                : 2 * _MOST_CASES_APART
            ]
        return (profiles or plan.for_terminal(study, self._apart[:_MOST_TEXT_PLOTS]))[:_MOST_TEXT_PLOTS]
