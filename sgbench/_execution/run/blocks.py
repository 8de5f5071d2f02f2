"""Many cheap updates at once: compiled where they can be, and else in NumPy. Both are counted alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from sgbench._definitions.contracts import Rows, Vector
from sgbench._definitions.errors import describe
from sgbench._execution.run.batch import Batch
from sgbench._execution.run.compiling import HOW_TO_INSTALL, Refused, compiler_is_on, compiler_is_wanted
from sgbench._execution.run.meter import Meter
from sgbench._execution.run.regularisation import regulariser_of
from sgbench._execution.run.requests import Requests
from sgbench._execution.run.visited_points import VisitedPoint

if TYPE_CHECKING:
    from sgbench._execution.run.jit.block_loop import CompiledBlocks

S = TypeVar("S")

# In NumPy a stretch of a block is gathered, and counted, at once.
_ENTRIES_AT_ONCE = 2**18
# Compiled, a process would have saved some three seconds on this many, whichever runs made them.
_UPDATES_WORTH_A_NOTE = 250_000


class Blocks:
    """The blocks of one run."""

    _uncompiled_updates = 0
    """On linear models, in all the runs of this process."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter

    def run(self, update: Callable[..., S], batches: Rows, state: S, constants: tuple[object, ...]) -> S:
        note = None
        # A lone update has no loop to compile, and may be given all the rows.
        if len(batches) > 1 and (compiled_blocks := self._compiled_blocks):
            try:
                after, requests = compiled_blocks.run(update, batches, state, constants)
            except Refused as reason:
                name = getattr(update, "__name__", type(update).__name__)
                cause = f"since it, the loss or the regulariser cannot be compiled: {reason}"
                note = f"the update '{name}' runs in NumPy, {cause}"
            else:
                self._count(requests, compiled_blocks.key, (after, constants))
                return cast(S, after)
        self._suggest_compiler(len(batches))
        problem = self._meter.problem
        length = self._stretch_length(batches)
        for first in range(0, len(batches), length):
            stretch = batches[first : first + length]
            log: list[int] = []
            try:
                batch = Batch(problem, stretch, log)
                state = batch._run_updates(update, state, constants)  # noqa: SLF001 (updates must not see it)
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
    def _compiled_blocks(self) -> CompiledBlocks | None:
        meter = self._meter
        with meter.off_the_clock():
            linear_form = getattr(meter.problem, "linear_form", None)
            if not linear_form or not compiler_is_on(meter.notes):
                return None
            problem, form = meter.problem, linear_form()
            regulariser = regulariser_of(problem)
            try:
                from sgbench._execution.run.jit.block_loop import CompiledBlocks

                return CompiledBlocks(form, regulariser, problem.dimension, meter.off_the_clock)
            except Refused as reason:
                meter.notes.add(f"nothing is compiled: {reason}")
            except Exception as error:
                # The compiled path builds on numba's internals, which any release may change.
                meter.notes.add(
                    f"nothing is compiled, since sgbench fails with this numba: {describe(error)}"
                )
            return None

    def _suggest_compiler(self, updates: int) -> None:
        if self._lacks_compiler:
            Blocks._uncompiled_updates += updates
            if Blocks._uncompiled_updates >= _UPDATES_WORTH_A_NOTE:
                self._meter.notes.add(f"small batches run several times faster with numba: {HOW_TO_INSTALL}")

    @cached_property
    def _lacks_compiler(self) -> bool:
        return bool(getattr(self._meter.problem, "linear_form", None)) and compiler_is_wanted()

    def _count(self, requests: Requests, key_of: Callable[[bytes], int], held: tuple[object, ...]) -> None:
        """Points that the method holds have a past and a future, and so go through their accounts."""
        points, ledger = self._meter.points, self._meter.ledger
        by_key: dict[int, VisitedPoint | Vector] = {
            key_of(x.tobytes()): x for x in _vectors_in(held, self._meter.problem.dimension)
        }
        by_key |= {key_of(visited.content): visited for visited in points.alive()}
        for key, point in by_key.items():
            is_here = requests.keys == key
            if np.count_nonzero(is_here):
                visited = point if isinstance(point, VisitedPoint) else points.of(point)
                ledger.count_at(visited.account, requests[is_here])
                requests = requests[~is_here]
        if len(requests):
            ledger.count_in_passing(requests.in_stretches(self._stretch_length(requests.batches)))


def _vectors_in(held: tuple[object, ...] | list[object], dimension: int) -> Iterator[Vector]:
    for thing in held:
        if isinstance(thing, tuple | list):
            yield from _vectors_in(thing, dimension)
        elif isinstance(thing, np.ndarray) and thing.shape == (dimension,) and thing.dtype == np.float64:
            yield thing
