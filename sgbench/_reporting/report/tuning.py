"""What the searches of a case chose, as a table; and what is doubtful about them."""

from collections.abc import Iterator

from sgbench._definitions.measures import MISS, TITLES
from sgbench._definitions.wording import listed
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.numbers import ABSENT, number, ratio_text
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.tuning import Tuning, search_of, tuning_of
from sgbench._reporting.report.document import Table


def table(study: Study, case: Case) -> Iterator[Table]:
    tunings = {
        study.names.label(group.method): tuning
        for group in case.groups
        if (tuning := tuning_of(study, group))
    }
    if not tunings:
        return
    stated = study.settings.target(study.stored.goals[case.stop])
    rows = []
    for method, tuning in tunings.items():
        misses = _misses(tuning)
        if tuning.misses and tuning.target.measure != stated.measure:
            misses += " (of the error)"
        chosen = tuning.chosen.replace(",", ", ") or "its one value"
        rows.append((method, chosen, str(tuning.trials), number(tuning.cost), misses))
    titles = ("method", "chosen", "trials", f"{TITLES[study.settings.cost]} spent", "cost of a miss")
    note = (
        "A trial is one setting, run on seeds that no ranking uses. What the search spent does not count in "
        f"the ranking. Cost of a miss: 'step 1.4/2' means that a step {MISS:g} times too small did 1.4 times "
        f"worse than the chosen one, and a step {MISS:g} times too large did 2 times worse, in one run each. "
        "A dash was not tried, and after > the run was stopped as lost."
    )
    if any("of the error" in row[-1] for row in rows):
        note += " Where the chosen value did not reach the goal, the errors at the budget are compared."
    yield Table.of_rows("Tuned values", titles, rows, (*titles[:2], titles[-1]), note)


def _misses(tuning: Tuning) -> str:
    sides: dict[str, list[str]] = {}
    for miss in tuning.misses:
        sides.setdefault(miss.parameter, [ABSENT, ABSENT])[miss.is_above] = ratio_text(miss.ratio).replace(
            " ", ""
        )
    return ", ".join(f"{name} {below}/{above}" for name, (below, above) in sides.items()) or ABSENT


def doubts(study: Study) -> Iterator[str]:
    ids = study.runs["problem_id"].to_numpy(object)
    for case in study.cases:
        where = f" on {study.problem_names.label(case.problem)}" if len(study.cases) > 1 else ""
        searches = {group: search for group in case.groups if (search := search_of(study, group))}
        same_rows = [
            study.names.label(g.method)
            for g, search in searches.items()
            if set(ids[g.rows]) & set(ids[search.rows])
        ]
        if same_rows and study.target(case).measure.startswith("validation_"):
            yield (
                f"{listed(same_rows)}{where}: the validation rows that judge also chose the tuned values, "
                f"so the {study.target(case)} may be too good. With split_seed=each, a search has splits of "
                "its own."
            )
        tunings = {group: tuning_of(study, group) for group in searches}
        edges = [
            f"{study.names[g.method].head}[{','.join(one.at_edge)}]"
            for g, one in tunings.items()
            if one and one.at_edge
        ]
        if edges:
            yield (
                f"{listed(edges, len(edges))} won at an end of the values that were tried{where}. "
                "A wider range may find a better value."
            )
