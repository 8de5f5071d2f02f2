"""What the searches of a case chose, as a table; and what is doubtful about them."""

from collections.abc import Iterator

from sgbench._reading.analysis.numbers import ABSENT, number, ratio_text
from sgbench._reading.analysis.selectors import name_of
from sgbench._reading.analysis.study import Case, Study
from sgbench._reading.analysis.tuning import Tuning, search_of, tuning_of
from sgbench._reading.report.document import Table
from sgbench._vocabulary.measures import MISS, TITLES
from sgbench._vocabulary.wording import listed


def table(study: Study, case: Case) -> Iterator[Table]:
    tunings = {group.method: tuning for group in case.groups if (tuning := tuning_of(study, group))}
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
    titles = ("method", "chosen", "trials", f"search {TITLES[study.settings.cost]}", "cost of a miss")
    note = (
        f"A trial is one setting, tried on seeds of its own. The ranking leaves the cost of the search out. "
        f"A miss is a value {MISS:g} times too small / too large: its result on the search's first seed, "
        "relative to that of the chosen value. A dash was not tried. Where the chosen value did not reach "
        "the goal, the ratio is of the training error at the budget."
    )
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
        where = f" on {case.problem}" if len(study.cases) > 1 else ""
        searches = {group: search for group in case.groups if (search := search_of(study, group))}
        same_rows = [g.method for g, search in searches.items() if set(ids[g.rows]) & set(ids[search.rows])]
        if same_rows and study.target(case).measure.startswith("validation_"):
            yield (
                f"{listed(same_rows)}{where}: the validation rows that judge also chose the tuned values, "
                f"so the {study.target(case)} may be too good. With split_seed=each, a search has splits of "
                "its own."
            )
        tunings = {group: tuning_of(study, group) for group in searches}
        edges = [
            f"{name_of(g.method)}[{','.join(one.at_edge)}]"
            for g, one in tunings.items()
            if one and one.at_edge
        ]
        if edges:
            yield (
                f"{listed(edges, len(edges))} won at an end of the values that were tried{where}. "
                "A wider range may help."
            )
