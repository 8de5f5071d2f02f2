"""Combines several results folders for reading, so that one label means one thing in all of them.

A run that two folders share counts once. A problem or a method that has an earlier folder's label but other
data, code or numbers gets its folder's name added, as in "SG (results/new)".
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from sgbench._definitions import status
from sgbench._store import folder as folders
from sgbench._store import superseded
from sgbench._store.files import with_retries
from sgbench._store.folder import Snapshot
from sgbench._store.problems import ProblemRow
from sgbench._store.schema import family_of

KEY = ["problem", "method", "stop", "seed"]
CELL = KEY[:3]
_ENDING = ["run_id", "status", "it", "sp", "loss"]
_ROUNDING = 1e-9
_Found = TypeVar("_Found")


@dataclass
class FolderResults:
    """What one folder adds to the combined results, under the labels that it has there."""

    snapshot: Snapshot
    runs: pd.DataFrame
    problems: list[ProblemRow]
    asked: pd.DataFrame
    """The runs that its specs asked for."""
    generation: int | None
    """None, but for the runs that one command moved to superseded/: then 0 for the latest command, 1, …"""
    differing_copies: int = 0
    """How many of its runs an earlier folder holds with other numbers."""
    stored_ids: dict[str, str] = field(default_factory=dict)
    """The run_id in its files, of each run that had to get another."""

    @property
    def name(self) -> str:
        folder = str(self.snapshot.folder)
        return f"{folder}~{self.generation}" if self.generation else folder

    def shown_ids(self) -> dict[str, str]:
        """For each of its runs: from the run_id in its files to that in `runs`."""
        return {self.stored_ids.get(run_id, run_id): run_id for run_id in self.runs["run_id"].tolist()}

    def read(self, read: Callable[[Snapshot], _Found], afresh: bool = False) -> _Found:
        """Call `read` on its snapshot, or on a new one if a running matrix has merged its files meanwhile."""

        def attempt() -> _Found:
            nonlocal afresh
            if afresh:
                self.snapshot = self._listed_again()
            afresh = True
            if self.snapshot.has_lost_traces:
                raise self.snapshot.lost_traces()
            return read(self.snapshot)

        return with_retries(self.snapshot.folder, attempt)

    def _listed_again(self) -> Snapshot:
        if self.generation is None:
            return folders.read(self.snapshot.folder)
        first, found = self.snapshot.run_files[0].path, superseded.generations(self.snapshot.folder)
        return next((snapshot for snapshot in found if snapshot.run_files[0].path == first), self.snapshot)


def read_together(paths: Iterable[Path]) -> list[FolderResults]:
    all_results: list[FolderResults] = []
    for results in (results for path in paths for results in _read_folder(path)):
        # A listing made during a merge can miss a file.
        results.read(Snapshot.check_traces, afresh=results.snapshot.has_lost_traces)
        if all_results:
            _tell_problems_apart(results, all_results)
            _tell_methods_apart(results, all_results)
        all_results.append(results)
    _prefer_finished(all_results)
    return all_results


def _read_folder(folder: Path) -> list[FolderResults]:
    """One for a results folder, and one for each generation of a superseded/."""
    generations = with_retries(folder, lambda: superseded.generations(folder))
    if not generations:
        return [_results_of(folders.read(folder))]
    return [_results_of(snapshot, at) for at, snapshot in enumerate(generations)]


def _results_of(snapshot: Snapshot, generation: int | None = None) -> FolderResults:
    runs = _with_cost_limits(snapshot.runs().to_pandas())
    asked = pd.DataFrame([run for product in snapshot.manifest.asked for run in product.runs()], columns=KEY)
    return FolderResults(
        snapshot,
        runs,
        snapshot.current_problems(),
        asked if generation is None else runs[KEY].copy(),
        generation,
    )


def _with_cost_limits(runs: pd.DataFrame) -> pd.DataFrame:
    """Fill in the column `cost_limits` for format 1, whose one budget is among the parameters."""
    limits = {text: json.loads(text).get("stop.budget.sp") for text in runs["parameters"].unique()}
    texts = {
        text: json.dumps({"sp": sp} if isinstance(sp, int | float) else {}) for text, sp in limits.items()
    }
    stored = runs["cost_limits"].astype(object)
    return runs.assign(cost_limits=stored.where(stored.notna(), runs["parameters"].map(texts)).astype(str))


def _families(results: FolderResults) -> dict[str, str]:
    """The label of each problem, by its id. A problem may have runs and no row, or a row and no runs."""
    of_runs = results.runs[["problem_id", "problem"]].drop_duplicates().itertuples(index=False, name=None)
    of_rows = ((row.problem_id, row.problem) for row in results.problems)
    return {family_of(problem_id): label for problem_id, label in (*of_rows, *of_runs)}


def _tell_problems_apart(results: FolderResults, earlier: Sequence[FolderResults]) -> None:
    """Give each problem the label that it has in an earlier folder, or one that is not taken there."""
    labels = {family: label for other in earlier for family, label in _families(other).items()}
    renamed = {}
    for family, label in _families(results).items():
        if family in labels:
            renamed[label] = labels[family]
        elif label in labels.values():
            renamed[label] = f"{label} ({results.name})"
        else:
            renamed[label] = label
    results.problems = [
        replace(row, problem=renamed.get(row.problem, row.problem)) for row in results.problems
    ]
    for frame in (results.runs, results.asked):
        frame["problem"] = frame["problem"].replace(renamed)


def _tell_methods_apart(results: FolderResults, earlier: Sequence[FolderResults]) -> None:
    """A method's runs join an earlier folder's if they have its code, and contradict none of them."""
    before = pd.concat([other.runs.assign(is_replaced=other.generation is not None) for other in earlier])
    cells = dict(iter(before[[*KEY, *_ENDING, "config_id", "is_replaced"]].groupby(CELL, sort=False)))
    labels: dict[str, list[str]] = {}
    for config_id, method in before[["config_id", "method"]].drop_duplicates().itertuples(index=False):
        labels.setdefault(config_id, []).append(method)
    taken_ids = set(before["run_id"])
    for (problem, method, stop), runs in list(results.runs.groupby(CELL, sort=False)):
        same_code = [label for config_id in runs["config_id"].unique() for label in labels.get(config_id, ())]
        # By each earlier label of this method: its runs here beside those there, seed by seed.
        pairs = {
            label: runs[["seed", *_ENDING]].merge(
                cells[problem, label, stop], on="seed", suffixes=("", "_before")
            )
            for label in same_code
            if (problem, label, stop) in cells
        }
        clashes = {label: _contradict(both, results.generation is not None) for label, both in pairs.items()}
        label = next((label for label, clash in clashes.items() if not clash.any()), None)
        if label is None:
            is_taken = pairs or (problem, method, stop) in cells
            label = f"{method} ({results.name})" if is_taken else str(method)
            copies = runs.loc[runs["run_id"].isin(taken_ids), "run_id"]
            shown = copies + f"-{len(earlier)}"
            results.runs.loc[copies.index, "run_id"] = shown
            results.stored_ids.update(zip(shown, copies, strict=True))
            if pairs:
                both = next(iter(pairs.values()))
                are_copies = (both["run_id"] == both["run_id_before"]) & ~both["is_replaced"]
                results.differing_copies += int((are_copies & _contradict(both, False)).sum())
        if label != method:
            for frame in (results.runs, results.asked):
                frame.loc[frame[CELL].eq([problem, method, stop]).all(axis=1), "method"] = label


def _contradict(pairs: pd.DataFrame, is_replaced: bool) -> pd.Series:
    """For each pair of runs, whether they disagree. Copies agree if they end alike, or one was cut short."""
    alike = (pairs["status"] == pairs["status_before"]) & (pairs["it"] == pairs["it_before"])
    for name in ("sp", "loss"):
        alike &= np.isclose(pairs[name], pairs[f"{name}_before"], _ROUNDING, 0, equal_nan=True)
    cuts = [*status.LIMITS, status.ERROR]
    is_cut = (pairs["status"].isin(cuts) & (pairs["it"] < pairs["it_before"])) | (
        pairs["status_before"].isin(cuts) & (pairs["it_before"] < pairs["it"])
    )
    # A replaced run is there to be compared with the one that took its place.
    may_be_cut = ~(pairs["is_replaced"] | is_replaced)
    return (pairs["run_id"] != pairs["run_id_before"]) | ~(alike | (is_cut & may_be_cut))


def _prefer_finished(all_results: Sequence[FolderResults]) -> None:
    """A run that several folders share counts once: the copy that got furthest."""
    if len(all_results) == 1:
        return
    runs = pd.concat(
        [results.runs[["run_id", "it", "diagnostics"]] for results in all_results],
        keys=range(len(all_results)),
    )
    kept = runs.sort_values(["it", "diagnostics"], ascending=False, kind="stable").drop_duplicates("run_id")
    for number, results in enumerate(all_results):
        results.runs = results.runs[results.runs.index.isin([row for at, row in kept.index if at == number])]
