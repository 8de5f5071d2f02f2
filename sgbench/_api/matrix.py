"""`sgbench.matrix`."""

import os
from typing import Literal, overload

import pandas as pd

from sgbench._api.keywords import SpecName, spec_of
from sgbench._api.results import Results, load
from sgbench._api.sessions import carry_out
from sgbench._making.jobs.machine import refuse_windows
from sgbench._making.matrix.session import Options, Session
from sgbench._making.parts.registry import Registry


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
    """Do what `sgbench matrix` does, and return the results in `output`.

    `spec` is a TOML file or a preset, and the other arguments replace its keys. `problems`, `methods`,
    `stop` and `metrics` take one item or a list. An item is text in the grammar, a class, an object or a
    `part`; a problem may also be a path, a DataFrame or a pair (features, labels). `plugins` are paths of
    files, or modules. Bad input raises `InputError`; a failed run raises nothing, and has its row.

    Every other key of a spec is a keyword too, with a dictionary for a table and a list of them for
    `[[claim]]` and the like: `report={"measure": "passes"}`. These add to what `spec` declares.

    `add` has methods to run beside those of every block, and the report then opens with where they stand.
    With `keep`, stored runs are reused although their source changed.
    With `dry_run`, nothing runs, and the result is a DataFrame of the runs that would, with the reason.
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
