"""The conditions under which the seconds of some runs were measured."""

import json
from collections.abc import Iterator

import numpy as np

from sgbench._reading.analysis.study import Study
from sgbench._vocabulary.contracts import Rows
from sgbench._vocabulary.measures import Target
from sgbench._vocabulary.wording import counted, listed


def conditions(study: Study, target: Target, rows: Rows) -> Iterator[str]:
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
