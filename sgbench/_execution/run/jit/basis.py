"""Vectors whose arithmetic does not touch their entries, so that a sparse row costs its nonzeros.

An update that only adds, scales and takes inner products stays among the vectors

    Σ_k c_k u_k + Σ_i w_i a_i,

where the u_k start as the vectors that the block was given, and the a_i are the rows of the batch. This is
the scaling trick of sparse SGD (Bottou, 2012), for any such update.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from sgbench._definitions.contracts import Vector
from sgbench._execution.run.jit.heap import Heap
from sgbench._execution.run.jit.operators import linear, operation
from sgbench._execution.run.jit.rows import Matrix, Numbers, inner
from sgbench._execution.run.jit.structs import by_reference, by_value, summing
from sgbench._execution.run.jit.words import key_multiple, key_sum

# An inner product that is smaller than this share of its terms has lost too many digits.
_CANCELLED = 1e-5


@by_reference
@dataclass
class Basis:
    """The u_k and the a_i, with their inner products."""

    matrix: Matrix
    vectors: Vector
    """The u_k, as columns."""
    table: Vector
    """The same, flat."""
    projections: Vector
    """u_kᵀa_i."""
    gram: Vector
    """u_kᵀu_l, from the first time that an update needs it."""
    zeros: Vector
    weights: Heap[np.float64]
    """The w_i of this update's combinations."""
    origin: Numbers
    """A zero for each u_k."""
    has_gram: bool

    @property
    def size(self) -> int:
        return self.matrix.size

    def project(self) -> None:
        """Begins an update, on the matrix's batch."""
        self.weights.used = 0
        for i in range(self.size):
            projections = self.matrix.dots(i, self.table, self.origin)
            for k in range(len(projections)):
                self.projections[k, i] = projections[k]

    def add_scores(self, scale: float, weights: Vector, out: Vector) -> None:
        """out_j += a_jᵀ Σ_i scale · w_i a_i."""
        if self.size == 1:
            out[0] += scale * weights[0] * self.matrix.squared_norm(0)
        else:
            self.matrix.add_transpose_times(scale, weights, self.zeros)
            self.matrix.add_times(self.zeros, out)
            self.matrix.clear(self.zeros)

    def need_gram(self) -> None:
        if not self.has_gram:
            self.has_gram = True
            _fill_gram(self.vectors, self.gram)

    def absorb(self, changes: Vector, count: int) -> None:
        """u_k += Σ_i changes[k, i] a_i, for the first few k."""
        if self.has_gram:
            _update_gram(self, changes)
        for i in range(self.size):
            scales = self.origin
            for k in range(len(scales)):
                scales = tuple_setitem(scales, k, changes[k, i] if k < count else 0.0)
            self.matrix.add(i, scales, self.table)


@summing
def _update_gram(basis: Basis, changes: Vector) -> None:
    gram, projections = basis.gram, basis.projections
    for k in range(len(changes)):
        for m in range(len(basis.origin)):
            for i in range(basis.size):
                gram[k, m] += changes[k, i] * projections[m, i]
        basis.add_scores(1.0, changes[k], projections[k])
        for i in range(basis.size):
            gram[k, k] += changes[k, i] * projections[k, i]
        for m in range(len(basis.origin)):
            gram[m, k] = gram[k, m]


@summing
def _fill_gram(vectors: Vector, gram: Vector) -> None:
    for k in range(len(gram)):
        for m in range(k + 1):
            gram[k, m] = gram[m, k] = inner(vectors[:, k], vectors[:, m])


@linear
@by_value
@dataclass
class Combination:
    basis: Basis
    coefficients: Numbers
    scale: float
    place: int
    """Where its w_i / `scale` are on the basis's heap; −1 where all are zero."""
    key: int
    """A linear hash: vectors that are equal in exact arithmetic have the same, whatever the basis."""

    @property
    def weights(self) -> Vector:
        return self.basis.weights.items[self.place : self.place + self.basis.size]

    def weight(self, i: int) -> float:
        return 0.0 if self.place < 0 else self.scale * self.basis.weights.items[self.place + i]

    def score(self, z: Vector) -> None:
        """Writes its inner product with each a_i."""
        for i in range(self.basis.size):
            total = 0.0
            for k in range(len(self.coefficients)):
                total += self.coefficients[k] * self.basis.projections[k, i]
            z[i] = total
        if self.place >= 0:
            self.basis.add_scores(self.scale, self.weights, z)

    def dot(self, other: Combination) -> float:
        return _dot(self, other)

    def copy(self) -> Combination:
        return self

    def plus_rows(self, scale: float, weights: Vector) -> Combination:
        basis, key = self.basis, self.key
        for i in range(basis.size):
            key = key_sum(key, key_multiple(scale * weights[i], basis.matrix.key(i)))
        return Combination(basis, self.coefficients, 1.0, self.place_of_sum(scale, weights), key)

    def times(self, factor: float) -> Combination:
        coefficients = self.coefficients
        for k in range(len(coefficients)):
            coefficients = tuple_setitem(coefficients, k, factor * coefficients[k])
        key = key_multiple(factor, self.key)
        return Combination(self.basis, coefficients, factor * self.scale, self.place, key)

    def plus(self, other: Combination) -> Combination:
        coefficients = self.coefficients
        for k in range(len(coefficients)):
            coefficients = tuple_setitem(coefficients, k, coefficients[k] + other.coefficients[k])
        key = key_sum(self.key, other.key)
        if self.place < 0:
            return Combination(self.basis, coefficients, other.scale, other.place, key)
        if other.place < 0:
            return Combination(self.basis, coefficients, self.scale, self.place, key)
        return Combination(self.basis, coefficients, 1.0, self.place_of_sum(other.scale, other.weights), key)

    def place_of_sum(self, scale: float, weights: Vector) -> int:
        """Puts w_i + scale · weights[i] on the heap."""
        at = self.basis.weights.claim(self.basis.size)
        for i in range(self.basis.size):
            self.basis.weights.items[at + i] = self.weight(i) + scale * weights[i]
        return at


@summing
def entries(u: Combination) -> Vector:
    vectors, coefficients = u.basis.vectors, u.coefficients
    out = np.empty(len(vectors))
    for j in range(len(out)):
        total = 0.0
        for k in range(len(coefficients)):
            total += coefficients[k] * vectors[j, k] if coefficients[k] != 0 else 0.0
        out[j] = total
    if u.place >= 0:
        u.basis.matrix.add_transpose_times(u.scale, u.weights, out)
    return out


@operation(operator.setitem, np.ndarray, int, Combination)
def _store(table: Vector, line: int, u: Combination) -> None:
    if not -len(table) <= line < len(table):
        raise IndexError("an update stores a vector beyond the end of a table")
    table[line] = entries(u)


@operation(np.dot, Combination, Combination)
@operation(operator.matmul, Combination, Combination)
def _inner_product(u: Combination, v: Combination) -> float:
    return _dot(u, v)


@summing
def _dot(u: Combination, v: Combination) -> float:
    basis, total, size = u.basis, 0.0, 0.0
    basis.need_gram()
    for k in range(len(u.coefficients)):
        for m in range(len(u.coefficients)):
            term = u.coefficients[k] * v.coefficients[m] * basis.gram[k, m]
            total, size = total + term, size + abs(term)
        for i in range(basis.size):
            term = u.weight(i) * v.coefficients[k] * basis.projections[k, i]
            total, size = total + term, size + abs(term)
    if v.place >= 0:
        at = basis.weights.claim(basis.size)
        z = basis.weights.items[at : basis.weights.used]
        u.score(z)
        term = v.scale * inner(v.weights, z)
        total, size = total + term, size + abs(term)
    return inner(entries(u), entries(v)) if abs(total) < _CANCELLED * size else total


@operation(np.linalg.norm, Combination)
def _norm(u: Combination) -> float:
    return float(np.sqrt(u.dot(u)))
