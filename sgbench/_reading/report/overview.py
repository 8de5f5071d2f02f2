"""Many problems under one stopping rule, as one answer and one table."""

import numpy as np

from sgbench._reading.analysis.league import League
from sgbench._reading.analysis.numbers import ABSENT, interval, number
from sgbench._reading.analysis.study import Study
from sgbench._reading.analysis.verdicts import BETTER, WORSE
from sgbench._reading.report import timing
from sgbench._reading.report.answer import absent, compared, in_focus, rule_cannot_judge, standing
from sgbench._reading.report.document import Table
from sgbench._reading.report.unresolved import IN_WORDS
from sgbench._vocabulary.wording import listed

_MOST_ROWS = 40


def answer(study: Study, league: League) -> str:
    (first, *others), count, target = league.standings, len(league.cases), league.target
    sentences = []
    for at in in_focus(study, league.pairs):
        one = league.standings[at]
        sentences.append(
            f"{one.method} ranks {at + 1} of {len(league.standings)}, and is best on {one.wins} problems."
        )
        sentences += standing(league.pairs, target, at)
    sentences += rule_cannot_judge(study, target, *league.cases)
    sentences += absent(study, target, *league.cases)
    if not any(one.solved for one in league.standings):
        return " ".join([*sentences, f"No ranking by {target}: no method has a median on any problem."])
    if all(len(case.groups) == 1 for case in league.cases):
        return f"No ranking: each of the {count} problems was run by one method alone."
    if not others:
        return " ".join([*sentences, f"That leaves {first.method} alone."])
    caveat = study.caveat(target, np.concatenate([case.rows for case in league.cases]))
    lead = f"{first.method} has the best median {target}{caveat} on {first.wins} of the {count} problems"
    if (league.pairs.of(0).verdict[1:] == BETTER).all():
        sentences.append(f"{lead}, and across them it beats {listed([other.method for other in others])}.")
    else:
        sentences += [f"No clear winner. {lead}.", *standing(league.pairs, target)]
    rival = first if first.method != league.baseline else others[0]
    sentences += compared(f"On average, {rival.method}", rival.ratio, target, league.baseline)
    return " ".join([*sentences, "Each problem counts once, by each method's median on it."])


def table(study: Study, league: League, full: bool) -> Table:
    shown = league.standings[: None if full else _MOST_ROWS]
    found = league.pairs.of(0)
    rows = []
    for at, one in enumerate(shown):
        if not found.test[at]:
            verdict = "no shared problem" if at else ABSENT
        else:
            verdict = {BETTER: "behind", WORSE: "ahead"}.get(found.verdict[at]) or IN_WORDS[found.reason[at]]
        ratio = number(one.ratio.estimate), interval(one.ratio.low, one.ratio.high)
        rows.append((one.method, str(one.wins), f"{one.solved}/{one.problems}", *ratio, verdict))
    titles = ("method", "wins", "solved", "mean ratio", "95% interval", "against the first")
    notes = [
        "A method wins a problem if it has the best median there, alone or tied, against at least one "
        f"rival. Mean ratio: the geometric mean of its median relative to {league.baseline}, over the "
        "problems that both solved. The rows are ordered by wins, so the ratios may be in another order. "
        "The last column is by Wilcoxon's test, paired by problem, at the 5% level with Holm's correction."
    ]
    notes += timing.conditions(study, league.target, np.concatenate([case.rows for case in league.cases]))
    if not full:
        notes.append("For one problem, report with -p PROBLEM.")
    if len(shown) < len(league.standings):
        notes.append(f"--full shows {len(league.standings) - len(shown)} more methods.")
    title = f"{len(league.cases)} problems, by {league.target}"
    return Table.of_rows(title, titles, rows, titles[::5], " ".join(notes))
