"""The trace of one run."""

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sgbench._definitions.contracts import Problem, Vector
from sgbench._definitions.measures import COUNTS, TEST_MEASURES, refuse_taken_name
from sgbench._definitions.weighted import Sample
from sgbench._execution.run.contracts import Metric
from sgbench._execution.run.observation import SamplingErrors, values_on_all_rows
from sgbench._execution.run.progress import Progress, find_losses

_REPORTED = ("sample_loss", "grad_norm", "sigma", "alpha", *COUNTS, "seconds")
_COLUMNS = ("k", "sample_size", *_REPORTED, "loss", "validation_loss")
_reported = attrgetter(*_REPORTED)

_EVERY_ROW_UNTIL = 10_000
# Iterates wait to be observed together: this many, or fewer where they would fill the memory.
_BLOCK = 64
_BLOCK_ENTRIES = 2_000_000


class _Row(NamedTuple):
    progress: Progress
    sample: Sample | None
    """None where the Step shows none."""
    further: dict[str, float]
    """The method's own quantities and the metrics."""


def _has_row(k: int) -> bool:
    """Past the first iterations, the stride doubles whenever k does."""
    return k % (1 << (k // _EVERY_ROW_UNTIL).bit_length()) == 0


class Trace:
    """The `ending` last iterations always have a row, with their validation accuracy."""

    def __init__(
        self, problem: Problem, diagnostics: bool, ending: int, metrics: Mapping[str, Metric]
    ) -> None:
        for name in metrics:
            refuse_taken_name(name, is_metric=True)
        self._problem = problem
        self._metrics = metrics
        # The guard shows it to no part, so that no stopping rule or metric can see it.
        self._test: Problem | None = getattr(problem, "_guarded_test", None)
        self._tested: list[tuple[float, float]] = []
        self.block = max(1, min(_BLOCK, _BLOCK_ENTRIES // problem.dimension))
        self._errors = SamplingErrors(problem) if diagnostics else None
        self._ending = ending
        self._latest: list[_Row] = []
        self._waiting: list[_Row] = []
        self._rows: list[tuple[float, ...]] = []
        self._further: list[dict[str, float]] = []

    @property
    def is_due(self) -> bool:
        return len(self._waiting) >= self.block

    def add(self, progress: Progress, sample: Sample | None, traced: dict[str, float]) -> None:
        self._latest.append(_Row(progress, sample, traced))
        if len(self._latest) > self._ending:
            earlier = self._latest.pop(0)
            self._enter(earlier, _has_row(earlier.progress.k))

    def finish(self) -> None:
        try:
            for row in self._latest:
                self._enter(row, has_row=True)
        finally:
            self.observe()
        for row in self._latest:
            row.further.setdefault("validation_accuracy", row.progress.validation_accuracy)

    def observe(self) -> None:
        """Fill in the losses and the metrics of the waiting rows."""
        waiting, self._waiting = self._waiting, []
        try:
            self._find_losses([row.progress for row in waiting])
            for progress, _, further in waiting if self._metrics else ():
                if np.isfinite(progress.x).all():
                    further.update((name, metric.measure(progress)) for name, metric in self._metrics.items())
            self._measure_test([row.progress.x for row in waiting])
        finally:
            for progress, sample, further in waiting:
                known = vars(progress)
                size = math.nan if sample is None else progress.sample_size
                losses = known.get("loss", math.nan), known.get("validation_loss", math.nan)
                self._rows.append((progress.k, size, *_reported(progress), *losses))
                self._further.append(further)

    def columns(self) -> dict[str, Vector]:
        table = np.array(self._rows, dtype=np.float64).reshape(-1, len(_COLUMNS))
        columns = dict(zip(_COLUMNS, table.T.copy(), strict=True))
        names = ("validation_accuracy", *self._metrics, *(name for row in self._further for name in row))
        for name in dict.fromkeys(names):
            columns[name] = np.array([row.get(name, math.nan) for row in self._further], dtype=np.float64)
        if self._test is not None:
            tested = np.full((len(table), len(TEST_MEASURES)), math.nan)
            tested[: len(self._tested)] = np.reshape(self._tested, (-1, len(TEST_MEASURES)))
            # A metric or a traced quantity keeps its name.
            columns = dict(zip(TEST_MEASURES, tested.T.copy(), strict=True)) | columns
        return columns | (self._errors.columns(len(table)) if self._errors else {})

    def checked(self, traced: object) -> dict[str, float]:
        if traced is None:
            return {}
        if not isinstance(traced, Mapping):
            raise TypeError(f"Step.traced must map names to numbers, and is a {type(traced).__name__}")
        for name, value in traced.items():
            refuse_taken_name(name, is_metric=False)
            if name in self._metrics:
                raise ValueError(f"Step.traced has '{name}', which is a metric of this run too: rename one")
            if not isinstance(value, numbers.Real | np.bool_):
                raise TypeError(f"Step.traced['{name}'] must be a number, not a {type(value).__name__}")
        return {name: float(value) for name, value in traced.items()}

    def _find_losses(self, rows: list[Progress]) -> None:
        validation = getattr(self._problem, "validation", None)
        try:
            find_losses(rows, "loss", self._problem)
            find_losses(rows, "validation_loss", validation)
        except Exception:
            # One bad point must not blank the rows before it.
            with suppress(Exception):
                for row in rows:
                    row.loss, row.validation_loss  # noqa: B018 (read, so that they are computed)
            raise

    def _measure_test(self, xs: list[Vector]) -> None:
        if self._test is None:
            return
        # Rows whose observation failed stay blank.
        self._tested += [(math.nan, math.nan)] * (len(self._rows) - len(self._tested))
        accuracy = getattr(self._test, "accuracy", None)
        for x, loss in zip(xs, values_on_all_rows(self._test, xs), strict=True):
            self._tested.append((loss, float(accuracy(x)) if accuracy and np.isfinite(x).all() else math.nan))

    def _enter(self, row: _Row, has_row: bool) -> None:
        if has_row:
            self._waiting.append(row)
        if self._errors:
            self._errors.observe(row.progress.x, row.sample, has_row)
