"""The loop over a block's batches, written out for the shape of its state, and compiled."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from sgbench._making.run.compiling import Refused
from sgbench._making.run.jit.basis import Basis
from sgbench._making.run.jit.batch import ArrayBatch, Unregularised
from sgbench._making.run.jit.guards import LARGEST_INTEGER, TOO_LARGE
from sgbench._making.run.jit.heap import Heap
from sgbench._making.run.jit.kernels import Kernel, kernel
from sgbench._making.run.jit.rows import Matrix, arrays_of
from sgbench._making.run.jit.sparse_batch import SparseBatch, room_for
from sgbench._making.run.jit.translation import Description, describe_function, describe_part, is_data
from sgbench._making.run.jit.words import fingerprint
from sgbench._making.run.requests import Requests
from sgbench._vocabulary.contracts import LinearForm, Regulariser, Rows
from sgbench._vocabulary.errors import describe

_NAMES = {one.__name__: one for one in (ArrayBatch, Basis, Heap, Matrix, SparseBatch, fingerprint)}
_FRAME = """
def kernel(arrays, loss, regulariser, facts, of_rows, batches, given_size, room, {{leaves}}):
    count, size = batches.shape
    z, b, logs, weights = np.empty(size), np.empty(size), [np.empty(8 * count, np.int64)], [np.empty(size)]
    matrix, log = Matrix(*arrays), Heap(logs, logs[0], 0)
    parts = matrix, Loss(*loss), Regulariser(*regulariser)
    given = np.empty({{vectors}}, np.int64)
    common = (*parts, *facts, batches, *of_rows, z, b, log, given, 0, -1)
    {}
    # The structs do not keep their arrays alive.
    return {{state}}, logs[-1][: log.used], (z, b, given, weights[0])
"""
_WITH_ARRAYS = _FRAME.format("""
    batch = ArrayBatch(given_size, *common)
    for number in range(count):
        batch.move_to(number)
        {given}
        {state} = update(batch, {state}, *{constants})
""")
_WITH_COMBINATIONS = _FRAME.format("""
    basis = Basis(given_size, matrix, batches, *room[:5], Heap(weights, weights[0], 0), {zeros}, False, 0)
    batch = SparseBatch(given_size, *common, basis, *room[5:])
    batch.begin()
    for number in range(count):
        batch.move_to(number)
        basis.move_to(number)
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


class Folds:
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
        self._fields = [*loss_fields, *h_fields]
        self._rows = len(form.labels)
        self._dimension = dimension
        self._row_entries = (form.dense.size + len(form.values)) / self._rows
        self._off_the_clock = off_the_clock
        self._plans: dict[object, tuple[Kernel, _Form] | str] = {}
        self._updates: dict[object, Description] = {}
        example = np.frombuffer(bytes(8))
        self._key = kernel("def kernel(x): return fingerprint(x)", _NAMES, (example,))

    def key(self, content: bytes) -> int:
        return int(self._key(np.frombuffer(content)))

    def run(
        self, update: Callable[..., object], batches: Rows, state: object, constants: tuple[object, ...]
    ) -> tuple[object, Requests]:
        """The last state, and what was requested. Where it raises `Refused`, nothing has changed."""
        description = describe_function(update)
        if self._updates.setdefault(update.__code__, description) != description:
            raise Refused("what it reads from outside its arguments changes")
        leaves: list[object] = []
        texts = {"state": _spell(state, leaves)}
        in_state = len(leaves)
        texts["constants"] = _spell(constants, leaves)
        case = update.__code__, *texts.values(), batches.shape[1], *map(_kind, leaves)
        if case not in self._plans:
            with self._off_the_clock():
                self._plans[case] = self._plan(description, texts, batches, leaves, in_state)
        if isinstance(plan := self._plans[case], str):
            raise Refused(plan)
        code, form = plan
        # Combinations work on a copy.
        exposed = [leaf for k, leaf in enumerate(leaves) if k not in form.vectors]
        try:
            with _undone_on_error([*exposed, *self._fields]):
                state, log, _ = code(*self._arguments(form, batches, leaves))
        except (Refused, ArithmeticError) as error:
            reason = str(error) if isinstance(error, Refused) else f"numba raises {describe(error)}"
            self._plans[case] = reason
            raise Refused(reason) from error
        return state, Requests.of(log, batches)

    def _plan(
        self, update: Description, texts: dict[str, str], batches: Rows, leaves: list[object], in_state: int
    ) -> tuple[Kernel, _Form] | str:
        """The fastest form that compiles, or else why the most general one does not."""
        alike = [k for k, leaf in enumerate(leaves) if _is_vector(leaf, self._dimension)]
        for form in self._forms(batches.shape[1], alike, in_state):
            source, names = _source(texts, len(leaves), alike, form), self._names | {"update": update}
            try:
                return kernel(source, names, self._arguments(form, batches, leaves)), form
            except Refused as refusal:
                reason = str(refusal)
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


@contextmanager
def _undone_on_error(values: list[object]) -> Iterator[None]:
    """Puts back what was changed in place, so that NumPy can do the block from its start."""
    saved = [(one, one.copy()) for one in values if isinstance(one, np.ndarray) and one.flags.writeable]
    try:
        yield
    except Exception:
        for array, before in saved:
            array[...] = before
        raise


def _is_vector(leaf: object, dimension: int) -> bool:
    return isinstance(leaf, np.ndarray) and leaf.shape == (dimension,) and leaf.dtype == np.float64


def _kind(leaf: object) -> object:
    """All that the choice of code depends on."""
    return (
        (leaf.dtype, leaf.shape, leaf.strides, leaf.flags.writeable)
        if isinstance(leaf, np.ndarray)
        else type(leaf)
    )


def _spell(value: object, leaves: list[object]) -> str:
    """Nested tuples as source text, in which a name stands for each of the leaves."""
    if type(value) is tuple:
        return _tuple([_spell(item, leaves) for item in value])
    if not is_data(value):
        raise Refused(f"it is given a {type(value).__name__}, which is no number, array or plain tuple")
    if type(value) is int and abs(value) > LARGEST_INTEGER:
        raise Refused(TOO_LARGE)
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
