"""Many problems under one stopping rule, as one answer and one table."""

import numpy as np

from sgbench._definitions.wording import listed
from sgbench._reporting.analysis.numbers import ABSENT, interval, number
from sgbench._reporting.analysis.overview import Overview
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import BETTER, WORSE
from sgbench._reporting.report import conditions
from sgbench._reporting.report.answer import absent, compared, in_focus, rule_cannot_judge, standing
from sgbench._reporting.report.document import Table
from sgbench._reporting.report.unresolved import IN_WORDS

_MOST_ROWS = 40


def answer(study: Study, overview: Overview) -> str:
    (first, *others), count, target = overview.standings, len(overview.cases), overview.target
    sentences = []
    for at in in_focus(study, overview.pairs):
        one = overview.standings[at]
        sentences.append(
            f"{one.method} ranks {at + 1} of {len(overview.standings)}, and is best on {one.wins} problems."
        )
        sentences += standing(overview.pairs, target, at)
    sentences += rule_cannot_judge(study, target, *overview.cases)
    sentences += absent(study, target, *overview.cases)
    if not any(one.solved for one in overview.standings):
        return " ".join([*sentences, f"No ranking by {target}: no method has a median on any problem."])
    if all(len(case.groups) == 1 for case in overview.cases):
        return f"No ranking: each of the {count} problems was run by one method alone."
    if not others:
        return " ".join([*sentences, f"That leaves {first.method} alone."])
    caveat = study.caveat(target, np.concatenate([case.rows for case in overview.cases]))
    lead = f"{first.method} has the best median {target}{caveat} on {first.wins} of the {count} problems"
    if (overview.pairs.of(0).verdict[1:] == BETTER).all():
        sentences.append(f"{lead}, and across them it beats {listed([other.method for other in others])}.")
    else:
        sentences += [f"No clear winner. {lead}.", *standing(overview.pairs, target)]
    rival = first if first.method != overview.baseline else others[0]
    sentences += compared(f"On average, {rival.method}", rival.ratio, target, overview.baseline)
    return " ".join([*sentences, "Each problem counts once, by each method's median on it."])


def table(study: Study, overview: Overview, full: bool) -> Table:
    shown = overview.standings[: None if full else _MOST_ROWS]
    found = overview.pairs.of(0)
    rows = []
    for at, one in enumerate(shown):
        if not found.test[at]:
            verdict = "no shared problem" if at else ABSENT
        else:
            verdict = {BETTER: "behind", WORSE: "ahead"}.get(found.verdict[at]) or IN_WORDS[found.reason[at]]
            verdict = verdict.replace("runs", "problems")
        ratio = number(one.ratio.estimate), interval(one.ratio.low, one.ratio.high)
        rows.append((one.method, str(one.wins), f"{one.solved}/{one.problems}", *ratio, verdict))
    titles = ("method", "wins", "solved", "mean ratio", "95% interval", "against the first")
    notes = [
        "A method wins a problem if it has the best median there, alone or tied, against at least one "
        f"rival. Mean ratio: the geometric mean of its median relative to {overview.baseline}, over the "
        "problems that both solved. The rows are ordered by wins, so the ratios may be in another order. "
        "The last column is by Wilcoxon's test, paired by problem, at the 5% level with Holm's correction."
    ]
    notes += conditions.of_seconds(
        study, overview.target, np.concatenate([case.rows for case in overview.cases])
    )
    if not full:
        notes.append("For one problem, report with -p PROBLEM.")
    if len(shown) < len(overview.standings):
        notes.append(f"--full shows {len(overview.standings) - len(shown)} more methods.")
    title = f"{len(overview.cases)} problems, by {overview.target}"
    return Table.of_rows(title, titles, rows, titles[::5], " ".join(notes))
