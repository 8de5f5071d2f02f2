"""`sgbench.Batch` in compiled code, with a `Combination` for each vector."""

from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from sgbench._definitions.contracts import Rows, Vector
from sgbench._execution.run.jit.basis import Basis, Combination, entries
from sgbench._execution.run.jit.batch import CompiledBatch
from sgbench._execution.run.jit.structs import by_reference, summing
from sgbench._execution.run.jit.words import fingerprint

_Vectors = tuple[Combination, ...]
_ROUNDING = 2.0**-53
# The error that an update's step may suffer, as a share of that step.
_TOLERANCE = 1e-11
_LARGEST_GROWTH = 1e50
_LARGEST_SHARE = 1e3


def room_for(vectors: list[Vector], in_state: int, size: int) -> tuple[Vector | Rows, ...]:
    """The arrays of a `Basis`, and then those of a `SparseBatch`."""
    count, columns = len(vectors), np.stack(vectors, axis=1)
    return (
        *(columns, columns.ravel(), np.empty((count, size)), np.empty((count, count))),
        np.zeros(len(vectors[0])),
        *(np.eye(count), np.zeros(count)),
        *(np.empty((2, in_state, size + count)), np.empty((in_state, size)), np.empty(in_state, np.intp)),
    )


@by_reference
@dataclass
class SparseBatch(CompiledBatch[Combination]):
    """The vectors that the block holds are those of its state, and then its constants."""

    _basis: Basis
    _held: Vector
    """Their coefficients, a line each."""
    _shares: Vector
    """How much of each other u_k the first vector had when the basis last started afresh."""
    _system: Vector
    _changes: Vector
    _pivots: Rows

    def begin(self) -> None:
        for k in range(len(self._held)):
            self._given[k] = fingerprint(self._basis.vectors[:, k])

    def held(self, s: int) -> Combination:
        coefficients = self._basis.origin
        for k in range(len(coefficients)):
            coefficients = tuple_setitem(coefficients, k, self._held[s, k])
        return Combination(self._basis, coefficients, 0.0, -1, self._given[s])

    def hold(self, state: _Vectors) -> None:
        """Keeps the state's vectors, whose parts along the rows of this batch move into the basis."""
        count, size = len(state), self._size
        for s in range(count):
            vector = state[s]
            self._given[s] = vector.key
            for k in range(len(vector.coefficients)):
                self._system[0, s, size + k] = vector.coefficients[k]
            for i in range(size):
                self._system[0, s, i] = vector.weight(i)
        is_solved = self._solve(state)
        if not is_solved:
            _start_afresh(self._basis, self._decoupled(state), self._changes)
        self._basis.absorb(self._changes, count)
        for s in range(count):
            for k in range(len(self._basis.origin)):
                afresh = 1.0 if k == s else (self._shares[k] if s == 0 else 0.0)
                self._held[s, k] = self._system[0, s, size + k] if is_solved else afresh

    def returned(self, s: int) -> Vector:
        """As an array, by whose content its requests are known from now on."""
        x = entries(self.held(s))
        old, new = self._given[s], fingerprint(x)
        for i in range(0, self._log.used, 2):
            if self._log.items[i] == old:
                self._log.items[i] = new
        return x

    def _decoupled(self, state: _Vectors) -> _Vectors:
        """The state, with x moved on by as much as its momentum will yet carry it.

        That is how far it carried x since the last fresh start. In such a basis the large multiples of a
        fading vector do not cancel, so the next fresh start comes later.
        """
        x = first = state[0]
        for k in range(1, len(state)):
            share = self._shares[k] - x.coefficients[k] / x.coefficients[0]
            is_sound = abs(x.coefficients[0]) > 0.1 and 0 < abs(share) < _LARGEST_SHARE
            self._shares[k] = share if is_sound else 0.0
            if is_sound:
                first = first.plus(state[k].times(-share))
        decoupled: _Vectors = tuple_setitem(state, 0, first)
        return decoupled

    def _solve(self, state: _Vectors) -> bool:
        """Finds the changes of the state's own u_k that give each of its vectors its w_i, if rounding allows.

        A line of the first system has the w_i of a vector, and then its c_k. The second is scratch space.
        """
        count, size, systems, changes = len(state), self._size, self._system, self._changes
        for s in range(count):
            for k in range(size + count):
                systems[1, s, k] = systems[0, s, k]
        self._eliminate(state)
        for i in range(size):
            step = error = growth = 0.0
            for s in range(count):
                residual, terms = systems[0, s, i], 0.0
                step, growth = step + abs(residual), growth + abs(changes[s, i])
                for k in range(count):
                    term = systems[0, s, size + k] * changes[k, i]
                    residual, terms = residual - term, terms + abs(term)
                error += abs(residual) + _ROUNDING * terms
            if not (error <= _TOLERANCE * step and growth <= _LARGEST_GROWTH * step):
                return False
        return True

    def _eliminate(self, state: _Vectors) -> None:
        """Gauss and Jordan's elimination. An equation that follows from those above it is left out."""
        count, size, system, pivots = len(state), self._size, self._system[1], self._pivots
        for s in range(count):
            pivot, largest = -1, 0.0
            for k in range(size, size + count):
                if abs(system[s, k]) > largest:
                    pivot, largest = k, abs(system[s, k])
            pivots[s] = pivot
            for other in range(count):
                if pivot >= 0 and other != s and system[other, pivot] != 0:
                    factor = system[other, pivot] / system[s, pivot]
                    for k in range(size + count):
                        left = system[other, k] - factor * system[s, k]
                        system[other, k] = left if abs(left) > _TOLERANCE * abs(system[other, k]) else 0.0
        for i in range(size):
            for s in range(count):
                self._changes[s, i] = 0.0
            for s in range(count):
                if pivots[s] >= 0:
                    self._changes[pivots[s] - size, i] = system[s, i] / system[s, pivots[s]]

    def _key(self, x: Combination) -> int:
        return x.key

    def _identity(self, x: Combination) -> int:
        return x.key

    def _score(self, x: Combination) -> None:
        x.score(self._z)

    def _zero(self) -> Combination:
        return Combination(self._basis, self._basis.origin, 0.0, -1, 0)

    def _plus_mean(self, total: Combination, slopes: Vector) -> Combination:
        return total.plus_rows(1 / self._size, slopes)

    def _penalty(self, x: Combination) -> float:
        return float(self._l2 * x.dot(x))


@summing
def _start_afresh(basis: Basis, state: _Vectors, changes: Vector) -> None:
    """Makes these vectors the basis, at the cost of the dimension."""
    table, count = basis.table, len(basis.origin)
    for start in range(0, len(table), count):
        line = basis.origin
        for k in range(count):
            line = tuple_setitem(line, k, table[np.uintp(start + k)])
        for s in range(len(state)):
            total = 0.0
            for k in range(count):
                total += state[s].coefficients[k] * line[k]
            table[np.uintp(start + s)] = total
    for s in range(len(state)):
        for i in range(basis.size):
            changes[s, i] = state[s].weight(i)
    basis.has_gram = False
