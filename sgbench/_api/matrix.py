"""`sgbench.matrix`."""

import os
from typing import Literal, overload

import pandas as pd

from sgbench._api.keywords import SpecName, spec_of
from sgbench._api.results import Results, load
from sgbench._api.sessions import carry_out
from sgbench._execution.jobs.machine import refuse_windows
from sgbench._execution.matrix.session import Options, Session
from sgbench._execution.parts.registry import Registry


@overload
def matrix(spec: SpecName = None, *, dry_run: Literal[True], **options: object) -> pd.DataFrame: ...
@overload
def matrix(spec: SpecName = None, *, dry_run: Literal[False] = False, **options: object) -> Results: ...
def matrix(  # type: ignore[misc]
    spec: SpecName = None,
    *,
    problems: object = None,
    methods: object = None,
    add: object = None,
    stop: object = None,
    metrics: object = None,
    seeds: int | None = None,
    seed: int | None = None,
    trials: int | None = None,
    max_iter: int | None = None,
    time_limit: float | str | None = None,
    diagnostics: bool | None = None,
    reference: bool | None = None,
    plugins: object = (),
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: object = None,
    force: bool = False,
    keep: bool = False,
    debug: bool = False,
    dry_run: bool = False,
    **other_keys: object,
) -> Results | pd.DataFrame:
    """Run methods on problems, store the runs, and return the `Results`. This is `sgbench matrix` in
    Python.

    >>> results = sgbench.matrix(problems="synthetic[rows=200]", methods=["SG_N_1", "SGFull"], seeds=3)
    >>> results.runs["method"].value_counts().to_dict()
    {'SG_N_1': 3, 'SGFull': 1}

    What to run:

    - `spec`: a TOML file or the name of a preset. The other arguments replace its keys.
    - `problems`, `methods`, `stop`, `metrics`: one item or a list. An item is text such as `"SGD[step=2]"`,
      a class, an object or a `part`. A problem may also be a path, a DataFrame or a pair (features,
      labels).
    - `add`: methods to run beside those of the spec. The report then opens with where they stand.
    - `seeds`, `seed`: how many seeds, and the first. A deterministic method runs once.
    - `trials`: how many settings the tuning of a range may try.
    - `max_iter`, `time_limit`: the limits of each run. A time is in seconds, or text such as `"10m"`.
    - `diagnostics`: also trace the full gradient's norm and the sampling errors.
    - `reference`: `False` skips the search for f*.
    - `plugins`: paths of plugin files, or modules.
    - Any other key of a spec. A TOML table is a dictionary, as in `report={"measure": "passes"}` or
      `claim=[{…}, {…}]`. These add to what `spec` declares.

    How to run it:

    - `output`: the results folder. The default is `results/` plus the spec's name, or `results/matrix`.
    - `workers`, `executor`: how many processes, and where they run.
    - `force`: compute stored runs again.
    - `keep`: reuse stored runs although their source changed.
    - `debug`: run in this process, and raise the first error.
    - `dry_run`: run nothing, and return a DataFrame of the runs that are needed, each with its reason.

    Bad input raises `InputError`. A run that fails raises nothing: its row in `Results.runs` has the cause.
    """
    keys = {
        "problems": problems,
        "methods": methods,
        "add": add,
        "trials": trials,
        "stop": stop,
        "metrics": metrics,
        "seeds": seeds,
        "seed": seed,
        "max_iter": max_iter,
        "time_limit": time_limit,
        "diagnostics": diagnostics,
    }
    options = Options(output, workers, executor, force, debug, keep)
    refuse_windows()
    registry = Registry.load(plugins if isinstance(plugins, list | tuple) else [plugins])
    session = Session(
        spec_of(spec, {**keys, "reference": reference, **other_keys}, registry), registry, options
    )
    plan = carry_out(session, {key: True for key, value in keys.items() if value is not None}, dry_run)
    if dry_run:
        rows = [(*run.cell.key, run.seed, run.reason) for run in plan.to_run]
        return pd.DataFrame(rows, columns=["problem", "method", "stop", "seed", "reason"])
    return load(session.folder)
