"""Why two methods have no verdict, and what would give one."""

import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sgbench._definitions.measures import Target
from sgbench._definitions.spec.blocks import Settings
from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis import verdicts
from sgbench._reporting.analysis.names import relative_paths
from sgbench._reporting.analysis.pairs import Design, Side
from sgbench._reporting.analysis.ranking import Ranking
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.analysis.verdicts import AllPairs
from sgbench._reporting.report.document import Command, Paragraph

IN_WORDS = {
    verdicts.NOISE: "within noise",
    verdicts.TOO_FEW_RUNS: "too few runs",
    verdicts.NOT_OBSERVED: "not observed",
    verdicts.ROUNDING: "equal up to rounding",
}
_MOST_SEEDS = 10_000


def reasons(pairs: AllPairs, target: Target, first: int = 0) -> Iterator[str]:
    """A sentence for each reason why one method has no verdict against some of the others."""
    sides, found = pairs.sides, pairs.of(first)
    own = sides[first]
    for reason in IN_WORDS:
        places = np.flatnonzero((found.reason == reason) & (found.test != "")).tolist()
        if not places:
            continue
        rivals = [sides[at] for at in places]
        names = listed([rival.name for rival in rivals])
        if reason == verdicts.NOISE:
            yield f"Its difference from {names} may be noise."
        elif reason == verdicts.TOO_FEW_RUNS:
            needed = max(verdicts.fewest_runs(test, pairs.count) for test in set(found.test[places]))
            units = "shared problems" if own.design is Design.PROBLEMS else "runs of each"
            yield f"Against {names}, no outcome could be significant: the test needs {needed} {units}."
        elif reason == verdicts.ROUNDING:
            remedy = "" if target.is_effort else " To rank them by a cost, report with --error 1e-8."
            yield f"In most runs it equals {names}, up to rounding.{remedy}"
        else:
            yield f"Against {names}, the runs do not show which is ahead: {_unseen([own, *rivals], target)}"
    strangers = [
        side.name for side, test in zip(sides, found.test, strict=True) if not test and side is not own
    ]
    if strangers:
        yield f"It shares no problem with {listed(strangers)}."


def _unseen(sides: Sequence[Side], target: Target) -> str:
    if not any(np.isinf(side.intervals.high).any() for side in sides):
        return "the difference lies between two reports. More frequent reports may show it."
    if target.is_effort:
        return "some ended before they were seen to reach the goal. Longer runs may show it."
    return (
        "some ended before the budget. Give all the same budget and no other limit, or report with --error."
    )


def fresh_seeds(study: Study, ranking: Ranking, first: int = 0) -> Iterator[Paragraph]:
    """Seeds that are added until p is small give false verdicts, so the new ones must stand alone."""
    found = ranking.pairs.of(first)
    noisy = np.flatnonzero(found.reason == verdicts.NOISE)
    if not len(noisy):
        return
    rival = int(noisy[0])
    groups = [ranking.groups[first], ranking.groups[rival]]
    runs = min((len(group.rows) for group in groups if not group.runs_once), default=1)
    seeds = verdicts.runs_to_resolve(found.test[rival], runs, found.p[rival])
    pair = f"{ranking.sides[first].name} and {ranking.sides[rival].name}"
    if seeds > _MOST_SEEDS:
        yield Paragraph(
            f"These runs give no sign of which of {pair} is ahead, so the seeds needed cannot be estimated."
        )
        return
    yield Paragraph(
        f"If the gap between {pair} is as large as it looks, {counted(int(seeds), 'fresh seed')} will tell "
        f"them apart with a probability of {verdicts.POWER:.0%}. Run those once, in a new folder, and judge "
        "them alone. Adding seeds until a verdict appears would give false verdicts."
    )
    source, case = Path(os.path.relpath(study.stored.folder_of(groups[0].labels))), ranking.case
    seed = int(study.seeds[case.rows].max()) + 1
    folder = os.path.relpath(f"{source.resolve()}-from-{seed}")
    words = ["sgbench", "matrix", str(source / "matrix.toml"), "-p", relative_paths(case.problem)]
    words += [word for group in groups for word in ("-m", group.method)]
    words += [word for rule in case.stop.split(" or ") for word in ("--stop", rule)]
    max_iter = int(study.runs["max_iter"].to_numpy()[case.rows].max())
    if max_iter != Settings().max_iter:
        words += ["--max-iter", str(max_iter)]
    yield Command(shlex.join([*words, "--seed", str(seed), "--seeds", str(int(seeds)), "-o", folder]))
    # The new report must ask the question that this one did, and not one that the new runs suggest.
    target = ranking.target
    flags = ["--measure", target.measure, "--error", f"{target.error:g}" if target.error else "none"]
    yield Command(shlex.join(["sgbench", "report", folder, *flags]))
