"""Many cheap updates at once: compiled where they can be, and else in NumPy. Both are counted alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from sgbench._making.run.batch import Batch
from sgbench._making.run.compiling import HOW_TO_INSTALL, Refused, compiler_is_on, compiler_is_wanted
from sgbench._making.run.meter import Meter
from sgbench._making.run.regularisation import regulariser_of
from sgbench._making.run.requests import Requests
from sgbench._making.run.sites import Site
from sgbench._vocabulary.contracts import Rows, Vector

if TYPE_CHECKING:
    from sgbench._making.run.jit.fold import Folds

S = TypeVar("S")

# In NumPy a stretch of a block is gathered, and counted, at once.
_ENTRIES_AT_ONCE = 2**18
_UPDATES_WORTH_A_NOTE = 50_000


class Blocks:
    """The blocks of one run."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._updates = 0

    def run(self, update: Callable[..., S], batches: Rows, state: S, constants: tuple[object, ...]) -> S:
        note = None
        # A lone update has no loop to compile, and may be given all the rows.
        if len(batches) > 1 and (folds := self._folds):
            try:
                after, requests = folds.run(update, batches, state, constants)
            except Refused as reason:
                name = getattr(update, "__name__", type(update).__name__)
                cause = f"since it, the loss or the regulariser cannot be compiled: {reason}"
                note = f"the update '{name}' runs in NumPy, {cause}"
            else:
                self._count(requests, folds.key, (after, constants))
                return cast(S, after)
        self._suggest_compiler(len(batches))
        problem = self._meter.problem
        length = self._stretch_length(batches)
        for first in range(0, len(batches), length):
            stretch = batches[first : first + length]
            log: list[int] = []
            try:
                batch = Batch(problem, stretch, log)
                state = batch._fold(update, state, constants)  # noqa: SLF001 (updates must not see it)
            finally:
                self._count(Requests.of(log, stretch), hash, (state, constants))
        # An update that raises an error in NumPy too needs no note.
        if note:
            self._meter.notes.add(note)
        return state

    def _stretch_length(self, batches: Rows) -> int:
        size: int = batches.shape[1]
        return max(1, _ENTRIES_AT_ONCE // (size * self._meter.problem.dimension))

    @cached_property
    def _folds(self) -> Folds | None:
        meter = self._meter
        with meter.off_the_clock():
            linear_form = getattr(meter.problem, "linear_form", None)
            if not linear_form or not compiler_is_on(meter.notes):
                return None
            from sgbench._making.run.jit.fold import Folds

            problem = meter.problem
            try:
                return Folds(linear_form(), regulariser_of(problem), problem.dimension, meter.off_the_clock)
            except Refused as reason:
                meter.notes.add(f"nothing is compiled: {reason}")
                return None

    def _suggest_compiler(self, updates: int) -> None:
        before, self._updates = self._updates, self._updates + updates
        is_due = before < _UPDATES_WORTH_A_NOTE <= self._updates
        if is_due and getattr(self._meter.problem, "linear_form", None) and compiler_is_wanted():
            self._meter.notes.add(f"small batches run many times faster with numba: {HOW_TO_INSTALL}")

    def _count(self, requests: Requests, key_of: Callable[[bytes], int], held: tuple[object, ...]) -> None:
        """Points that the method holds have a past and a future, and so go through their accounts."""
        sites, ledger = self._meter.sites, self._meter.ledger
        points: dict[int, Site | Vector] = {
            key_of(x.tobytes()): x for x in _vectors_in(held, self._meter.problem.dimension)
        }
        points |= {key_of(site.content): site for site in sites.alive()}
        is_at = np.array(list(points), np.int64)[:, None] == requests.keys
        for point, is_here, is_met in zip(points.values(), is_at, is_at.any(axis=1).tolist(), strict=True):
            if is_met:
                site = point if isinstance(point, Site) else sites.of(point)
                ledger.count_at(site.account, requests[is_here.nonzero()[0]])
        passing = requests[~is_at.any(axis=0)]
        ledger.count_in_passing(passing.in_stretches(self._stretch_length(requests.batches)))


def _vectors_in(held: tuple[object, ...] | list[object], dimension: int) -> Iterator[Vector]:
    for thing in held:
        if isinstance(thing, tuple | list):
            yield from _vectors_in(thing, dimension)
        elif isinstance(thing, np.ndarray) and thing.shape == (dimension,) and thing.dtype == np.float64:
            yield thing
