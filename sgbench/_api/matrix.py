"""`sgbench.matrix`."""

import os
from typing import Literal, overload

import pandas as pd

from sgbench._api.results import Results, load
from sgbench._api.sessions import carry_out
from sgbench._making.matrix.session import Options, Session

SpecName = str | os.PathLike[str] | None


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
) -> Results | pd.DataFrame:
    """Do what `sgbench matrix` does, and return the results in `output`.

    `spec` is a TOML file or a preset, and the other arguments replace its keys. `problems`, `methods`,
    `stop` and `metrics` take one item or a list. An item is text in the grammar, a class, an object or a
    `part`; a problem may also be a path, a DataFrame or a pair (features, labels). `plugins` are paths of
    files, or modules. Bad input raises `InputError`; a failed run raises nothing, and has its row.

    `add` has methods to run beside those of every block, and the report then opens with where they stand.
    With `keep`, stored runs are reused although their source changed.
    With `dry_run`, nothing runs, and the result is a DataFrame of the runs that would, with the reason.
    """
    keys = {
        "problems": _listed(problems),
        "methods": _listed(methods),
        "add": _listed(add),
        "trials": trials,
        "stop": _listed(stop),
        "metrics": _listed(metrics),
        "seeds": seeds,
        "seed": seed,
        "max_iter": max_iter,
        "time_limit": time_limit,
        "diagnostics": diagnostics,
    }
    options = Options(output, workers, executor, force, debug, keep)
    plugin_list = list(plugins) if isinstance(plugins, list | tuple) else [plugins]
    session = Session.open(spec, keys, str, plugin_list, reference, options)
    plan = carry_out(session, keys, dry_run)
    if dry_run:
        rows = [(*run.cell.key, run.seed, run.reason) for run in plan.to_run]
        return pd.DataFrame(rows, columns=["problem", "method", "stop", "seed", "reason"])
    return load(session.folder)


def _listed(given: object) -> object:
    """A tuple is a list of items, unless it is a pair of features and labels."""
    if isinstance(given, tuple) and not (
        given and (hasattr(given[0], "shape") or isinstance(given[0], list))
    ):
        return list(given)
    return given
