"""The loop over a block's batches, written out for the shape of its state, and compiled."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import combinations, islice
from typing import NamedTuple, TypeGuard

import numpy as np

from sgbench._definitions.contracts import LinearForm, Regulariser, Rows, Vector
from sgbench._definitions.errors import describe
from sgbench._execution.run.compiling import Refused
from sgbench._execution.run.jit.basis import Basis
from sgbench._execution.run.jit.batch import ArrayBatch, Unregularised
from sgbench._execution.run.jit.guards import LARGEST_INTEGER, TOO_LARGE
from sgbench._execution.run.jit.heap import Heap
from sgbench._execution.run.jit.kernels import Kernel, kernel
from sgbench._execution.run.jit.rows import Matrix, arrays_of
from sgbench._execution.run.jit.sparse_batch import SparseBatch, room_for
from sgbench._execution.run.jit.structs import Untyped
from sgbench._execution.run.jit.translation import Description, Reading, describe_part, is_data, read_function
from sgbench._execution.run.jit.words import fingerprint
from sgbench._execution.run.requests import Requests

_NAMES = {one.__name__: one for one in (ArrayBatch, Basis, Heap, Matrix, SparseBatch, fingerprint)}
_FRAME = """
def kernel(arrays, loss, regulariser, facts, of_rows, batches, given_size, room, {{leaves}}):
    count, size = batches.shape
    z, b, logs, weights = np.empty(size), np.empty(size), [np.empty(8 * count, np.int64)], [np.empty(size)]
    matrix, log = Matrix(*arrays, batches, given_size, 0, 0), Heap(logs, logs[0], 0)
    parts = matrix, Loss(*loss), Regulariser(*regulariser)
    given = np.empty({{vectors}}, np.int64)
    common = (*parts, *facts, *of_rows, z, b, log, given, -1)
    {}
    # The structs do not keep their arrays alive.
    return {{state}}, logs[-1][: log.used], (z, b, given, weights[0])
"""
_WITH_ARRAYS = _FRAME.format("""
    batch = ArrayBatch(*common)
    for number in range(count):
        batch.move_to(number)
        {given}
        {state} = update(batch, {state}, *{constants})
""")
_WITH_COMBINATIONS = _FRAME.format("""
    basis = Basis(matrix, *room[:5], Heap(weights, weights[0], 0), {zeros}, False)
    batch = SparseBatch(*common, basis, *room[5:])
    batch.begin()
    for number in range(count):
        batch.move_to(number)
        basis.project()
        {held} = {taken}
        {state} = update(batch, {state}, *{constants})
        batch.hold({changing})
    {changing} = {returned}
""")
_MOST_GUESSES = 8


class _Form(NamedTuple):
    """One way to compile a block."""

    size: int | None
    """None for the `single` row."""
    vectors: tuple[int, ...]
    """The leaves that become combinations."""
    changing: int
    """How many of them are the state's."""


class _Plan(NamedTuple):
    code: Kernel
    form: _Form
    writeable: list[int]
    """The leaves that the code may change in place."""


class CompiledBlocks:
    """The compiled blocks of one run."""

    def __init__(
        self,
        form: LinearForm,
        regulariser: Regulariser | None,
        dimension: int,
        off_the_clock: Callable[[], AbstractContextManager[None]],
    ) -> None:
        loss, loss_fields = describe_part(form.loss, "value", "derivative")
        h, h_fields = (Unregularised, []) if regulariser is None else describe_part(regulariser, "prox")
        self._names = _NAMES | {"np": np, "Loss": loss, "Regulariser": h}
        self._has_one_l2 = not np.ndim(form.l2)
        l2 = float(form.l2) if self._has_one_l2 else np.array(form.l2, np.float64)
        weights = None if form.weights is None else np.ascontiguousarray(form.weights, np.float64)
        facts = regulariser is not None, l2, dimension
        of_rows = np.ascontiguousarray(form.labels, np.float64), weights
        self._problem = arrays_of(form), tuple(loss_fields), tuple(h_fields), facts, of_rows
        self._writeable = list(filter(_is_writeable, [*loss_fields, *h_fields]))
        self._rows = len(form.labels)
        self._dimension = dimension
        self._row_entries = (form.dense.size + len(form.values)) / self._rows
        self._off_the_clock = off_the_clock
        self._plans: dict[object, _Plan | str] = {}
        self._updates: dict[object, Reading] = {}
        example = np.frombuffer(bytes(8))
        self._key = kernel("def kernel(x): return fingerprint(x)", _NAMES, (example,))

    def key(self, content: bytes) -> int:
        return int(self._key(np.frombuffer(content)))

    def run(
        self, update: Callable[..., object], batches: Rows, state: object, constants: tuple[object, ...]
    ) -> tuple[object, Requests]:
        """The last state, and what was requested. Where it raises `Refused`, nothing has changed."""
        description = self._description(update)
        leaves: list[Untyped] = []
        case = update.__code__, batches.shape[1], _layout((state, constants), leaves)
        if (plan := self._plans.get(case)) is None:
            with self._off_the_clock():
                plan = self._plans[case] = self._plan(description, batches, state, constants)
        if isinstance(plan, str):
            raise Refused(plan)
        # So that NumPy can do the block from its start.
        saved = [(array, array.copy()) for array in (*(leaves[k] for k in plan.writeable), *self._writeable)]
        try:
            state, log, _ = plan.code(*self._arguments(plan.form, batches, leaves))
        except Exception as error:
            for array, before in saved:
                array[...] = before
            if not isinstance(error, Refused | ArithmeticError):
                raise
            reason = str(error) if isinstance(error, Refused) else f"numba raises {describe(error)}"
            self._plans[case] = reason
            raise Refused(reason) from error
        return state, Requests.of(log, batches)

    def _description(self, update: Callable[..., object]) -> Description:
        reading = self._updates.get(getattr(update, "__code__", None))
        if reading is None or not reading.holds_for(update):
            earlier, reading = reading, read_function(update)
            if earlier and earlier.description != reading.description:
                raise Refused("what it reads from outside its arguments changes")
            self._updates[update.__code__] = reading
        return reading.description

    def _plan(
        self, update: Description, batches: Rows, state: object, constants: tuple[object, ...]
    ) -> _Plan | str:
        """The fastest form that compiles, or else why the most general one does not."""
        leaves: list[object] = []
        texts = {"state": _spell(state, leaves)}
        in_state = len(leaves)
        texts["constants"] = _spell(constants, leaves)
        for leaf in leaves:
            if not is_data(leaf):
                return f"it is given a {type(leaf).__name__}, which is no number, array or plain tuple"
        alike = [k for k, leaf in enumerate(leaves) if _is_vector(leaf, self._dimension)]
        for form in self._forms(batches.shape[1], alike, in_state):
            source, names = _source(texts, len(leaves), alike, form), self._names | {"update": update}
            try:
                code = kernel(source, names, self._arguments(form, batches, leaves))
            except Refused as refusal:
                reason = str(refusal)
            else:
                # Combinations work on a copy.
                writeable = [
                    k for k, leaf in enumerate(leaves) if _is_writeable(leaf) and k not in form.vectors
                ]
                return _Plan(code, form, writeable)
        return reason

    def _forms(self, size: int, alike: list[int], in_state: int) -> Iterator[_Form]:
        guesses: list[tuple[int, ...]] = []
        if self._has_one_l2 and size * self._row_entries < self._dimension:
            # Where N is the dimension, a table looks like a vector.
            counts = range(len(alike), 0, -1) if self._rows == self._dimension else [len(alike)]
            subsets = (subset for count in counts for subset in combinations(alike, count))
            guesses += islice(
                (subset for subset in subsets if subset and subset[0] < in_state), _MOST_GUESSES
            )
        for group in guesses, [()]:
            for given_size in (None, 1) if size == 1 else (size,):
                yield from (
                    _Form(given_size, vectors, sum(k < in_state for k in vectors)) for vectors in group
                )

    def _arguments(self, form: _Form, batches: Rows, leaves: list[object]) -> tuple[object, ...]:
        vectors = [np.asarray(leaves[k]) for k in form.vectors]
        room = room_for(vectors, form.changing, batches.shape[1]) if vectors else ()
        return *self._problem, batches, form.size, room, *leaves


def _is_writeable(leaf: object) -> TypeGuard[Vector]:
    return isinstance(leaf, np.ndarray) and leaf.flags.writeable


def _is_vector(leaf: object, dimension: int) -> bool:
    return isinstance(leaf, np.ndarray) and leaf.shape == (dimension,) and leaf.dtype == np.float64


def _layout(value: object, leaves: list[Untyped]) -> object:
    """All that the choice of code depends on, in nested tuples. What is no tuple is added to the leaves."""
    if type(value) is tuple:
        return tuple([_layout(item, leaves) for item in value])
    leaves.append(value)
    if type(value) is np.ndarray:
        return value.dtype, value.shape, value.strides, value.flags.writeable
    if type(value) is int and abs(value) > LARGEST_INTEGER:
        raise Refused(TOO_LARGE)
    return type(value)


def _spell(value: object, leaves: list[object]) -> str:
    """Nested tuples as source text, in which a name stands for each of the leaves."""
    if type(value) is tuple:
        return _tuple([_spell(item, leaves) for item in value])
    leaves.append(value)
    return f"leaf{len(leaves) - 1}"


def _tuple(items: list[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


def _source(texts: dict[str, str], count: int, alike: list[int], form: _Form) -> str:
    """`alike` are the leaves that have the shape of x."""
    _, vectors, changing = form
    held = [f"leaf{k}" for k in vectors]
    return (_WITH_COMBINATIONS if vectors else _WITH_ARRAYS).format(
        **texts,
        leaves=", ".join(f"leaf{k}" for k in range(count)),
        vectors=len(vectors or alike),
        given="; ".join(f"batch.give({place}, leaf{k})" for place, k in enumerate(alike)),
        zeros=_tuple(["0.0"] * len(held)),
        held=_tuple(held),
        taken=_tuple([f"batch.held({k})" for k in range(len(held))]),
        changing=_tuple(held[:changing]),
        returned=_tuple([f"batch.returned({k})" for k in range(changing)]),
    )
