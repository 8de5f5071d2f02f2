"""Writes results folders with chosen numbers, in the documented format."""

import hashlib
import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from sgbench._store import schema

F_STAR = 0.25


@dataclass
class Runs:
    """One method's runs. A cost that is text is the status of a run that stopped at SP 1.

    A run's error starts at 1 and falls by `rate` in each of `steps` iterations of equal cost.
    """

    method: str
    costs: list
    problem: str = "P"
    stop: str = "gradient"
    deterministic: bool = False
    parameters: dict = field(default_factory=dict)
    status: str = "converged"
    rate: float = 0.1
    steps: int = 5
    first_seed: int = 0
    missing: int = 0


def digest(*words):
    return hashlib.sha256(repr(words).encode()).hexdigest()[:16]


def _write(frame, table_schema, path):
    """A column that is not given is blank."""
    blanks = {pa.float64(): np.nan, pa.int64(): 0, pa.string(): "", pa.bool_(): False}
    frame = frame.assign(**{f.name: blanks.get(f.type) for f in table_schema if f.name not in frame})
    table = pa.table([pa.array(frame[f.name].to_numpy(), f.type) for f in table_schema], table_schema.names)
    pq.write_table(table.replace_schema_metadata({schema.FORMAT_KEY: "1", schema.COMMIT_KEY: "1"}), path)


def _rows(group):
    for seed, cost in enumerate(group.costs, group.first_seed):
        status, sp = (cost, 1.0) if isinstance(cost, str) else (group.status, float(cost))
        loss = F_STAR + group.rate ** (group.steps - 1)
        yield {
            "run_id": digest(group.problem, group.stop, group.method, seed),
            "problem": group.problem,
            "method": group.method,
            "stop": group.stop,
            "seed": seed,
            "deterministic": group.deterministic,
            "status": status,
            "message": "it broke" if status == "error" else "",
            "it": group.steps,
            "gradient_points": group.steps,
            "sp": sp,
            "fe": sp,
            "ge1": 0.0,
            "ge2": sp / 2,
            "seconds": sp / 100,
            "sample_size": 100,
            "grad_norm": 1e-5,
            "loss": loss,
            "validation_loss": loss + 0.1,
            "validation_accuracy": 0.5 + 1 / (2 + sp),
            "x": [0.0],
            "parameters": json.dumps(group.parameters),
            "max_iter": 1000,
            "time_limit": np.nan,
            "diagnostics": False,
            "sources": "{}",
            "metrics": "{}",
            "problem_id": digest(group.problem),
            "config_id": digest(group.problem, group.stop, group.method),
            "rate": group.rate,
        }


def _traces(runs):
    rows = runs.index.repeat(runs["it"])
    traces = runs.loc[rows, ["run_id", "problem", "method", "seed", "sample_size", "grad_norm"]]
    k = traces.groupby(level=0).cumcount().to_numpy()
    loss = F_STAR + runs["rate"].to_numpy()[rows] ** k
    share = (k + 1) / runs["it"].to_numpy()[rows]
    costs = {cost: runs[cost].to_numpy()[rows] * share for cost in ("sp", "fe", "ge1", "ge2", "seconds")}
    return traces.assign(k=k, loss=loss, sample_loss=loss, validation_loss=loss + 0.1, **costs)


def _asked(group):
    return {
        "problems": [group.problem],
        "methods": [group.method],
        "deterministic": [group.method] * group.deterministic,
        "stop": group.stop,
        "seed": group.first_seed,
        "seeds": len(group.costs) + group.missing,
    }


def write_folder(folder, groups, f_star=F_STAR, **sections):
    folder.mkdir(parents=True)
    spec = {**sections, "record": {"format": 1, "asked": list(map(_asked, groups))}}
    (folder / "matrix.toml").write_text(tomli_w.dumps(spec), encoding="utf-8")
    runs = pd.DataFrame([row for group in groups for row in _rows(group)])
    if len(runs):
        (folder / "traces").mkdir()
        _write(runs, schema.RUNS, folder / "runs.parquet")
        _write(_traces(runs), schema.TRACES, folder / "traces" / "000001-000001.parquet")
        about = {"size": 100, "dimension": 1, "description": "", "f_star_status": "converged"}
        problems = runs[["problem", "problem_id"]].drop_duplicates().assign(**about, f_star=f_star)
        _write(problems, schema.PROBLEMS, folder / "problems.parquet")
    return folder


def swept(name, costs_by_tau, **common):
    """Runs at several values of tau, labelled without its default 1.1."""
    return [
        Runs(
            name if tau == 1.1 else f"{name}[tau={tau}]",
            costs,
            parameters={"method.schedule.tau": tau},
            **common,
        )
        for tau, costs in costs_by_tau.items()
    ]
