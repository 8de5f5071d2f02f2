"""The conditions of runs: how their seconds were measured, and which releases or machines they mix."""

import json
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from sgbench._definitions.contracts import Rows
from sgbench._definitions.measures import Target
from sgbench._definitions.wording import counted, in_place_of_built_in, listed
from sgbench._reporting.analysis.cases import Case
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.report.document import Paragraph
from sgbench._store.manifest import SHADOWING

_LIBRARIES = ("python", "numpy", "scipy", "numba")


def of_case(study: Study, case: Case) -> list[str]:
    return list(_notes(study.runs.iloc[case.rows]))


def of_study(study: Study) -> Iterator[Paragraph]:
    """For the top of a report, since its conclusions may come before its cases."""
    for title, origin in _shadowing(study).items():
        yield Paragraph(f"In these results {in_place_of_built_in(title, origin)}.")
    if mixed := sum(bool(of_case(study, case)) for case in study.cases):
        yield Paragraph(
            f"Runs of different releases, code or machines are compared in {counted(mixed, 'case')}: "
            "see the note on each before you rely on its times."
        )
    for folder, count in study.stored.differing_copies.items():
        yield Paragraph(
            f"{folder} holds {counted(count, 'run')} that an earlier folder holds with other numbers, though "
            "the code, the data and the seed are the same. Its methods are shown apart, under its name."
        )


def of_seconds(study: Study, target: Target, rows: Rows) -> Iterator[str]:
    """Nothing where the verdicts do not rest on the clock."""
    limits = study.scores.limits
    has_clock_budget = "seconds" in limits and np.isfinite(limits["seconds"][rows]).any()
    if target.measure != "seconds" and (target.is_effort or not has_clock_budget):
        return
    runs = study.runs.iloc[rows]
    runs = runs[runs["it"] > 0]
    machines = [json.loads(text) for text in runs["machine"].fillna("{}").unique()]
    # Releases 0.1 and 0.2 did not record the command.
    commands = {machine.get("command") for machine in machines}
    if not machines or None in commands:
        yield "The conditions of these seconds were not recorded, and the methods may not have taken turns."
        return

    kinds = dict.fromkeys(f"{one['processor']} ({counted(one['cores'], 'core')})" for one in machines)
    workers = max(machine["workers"] for machine in machines)
    has_numba = any("numba" in json.loads(text) for text in runs["versions"].dropna().unique())
    yield (
        f"Seconds are wall time on {listed(list(kinds))}, with one thread a run, "
        f"{'with' if has_numba else 'without'} numba, and {counted(workers, 'run')} at a time."
    )
    if len(commands) == 1:
        yield "The methods took turns, seed by seed."
    else:
        yield (
            f"These runs come from {len(commands)} commands, so the machine's load may have differed between "
            "the methods: run them all in one, with --force."
        )
    if workers > 1:
        yield "Runs side by side slow each other: -j 1 is steadier."
    if study.scores.is_uncounted[rows].any():
        yield "A library's solver is timed by the one call that gave its answer."


def _shadowing(study: Study) -> dict[str, str]:
    tables = (manifest.record.get(SHADOWING) for manifest in study.stored.manifests)
    return {title: origin for table in tables if isinstance(table, dict) for title, origin in table.items()}


def _notes(runs: pd.DataFrame) -> Iterator[str]:
    # A run that never began has no time to compare.
    runs = runs[runs["it"] > 0]
    if releases := _mixture(runs["release"], str, "0.1.0"):
        yield f"These runs mix releases of sgbench: {releases}. Counts and times may differ between them."
    if edited := _edited(runs):
        yield f"These runs were made before and after a change to {edited}."
    if machines := _mixture(runs["machine"], _processor, "a machine that was not recorded"):
        yield f"Seconds are not comparable here, since the runs mix machines: {machines}."
    if libraries := _mixture(runs["versions"].dropna(), _libraries, ""):
        yield f"These runs mix libraries, which may change times and rounding: {libraries}."


def _mixture(column: pd.Series, words: Callable[[str], str], unknown: str) -> str:
    """Empty where all the runs are alike."""
    counts: Counter[str] = Counter()
    for text, count in column.value_counts(dropna=False, sort=False).items():
        counts[words(text) if isinstance(text, str) else unknown] += count
    return (
        "; ".join(f"{counted(n, 'run')} of {kind}" for kind, n in counts.items()) if len(counts) > 1 else ""
    )


def _processor(text: str) -> str:
    machine = json.loads(text)
    return f"{machine['processor']} ({machine['system']})"


def _libraries(text: str) -> str:
    versions = json.loads(text)
    return ", ".join(f"{name} {versions[name]}" for name in _LIBRARIES if name in versions)


def _edited(runs: pd.DataFrame) -> str:
    """Within one label and release. A before and after has two labels, on purpose."""
    rows = runs[["method", "release", "sources"]].fillna("").drop_duplicates().itertuples(index=False)
    digests = {((m, r), name, digest) for m, r, text in rows for name, digest in json.loads(text).items()}
    counts = Counter((group, name) for group, name, _ in digests if name.startswith("the source"))
    return " and ".join(sorted({name for (_, name), count in counts.items() if count > 1}))
