"""What a problem, a loss and a regulariser must do.

A part meets its contract by having the methods: it inherits from nothing. Any part may also define
`validate(self, problem)`, and raise `ValueError` there to refuse a pairing before any run starts, or name
in `needs` the optional members that a problem must have.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
"""A NumPy array of float64."""
Rows: TypeAlias = NDArray[np.intp]
"""A NumPy array of row numbers, from 0 to N − 1."""


class Problem(Protocol):
    """A finite sum to minimise: f(x) = (1/N) Σ f_j(x).

    >>> class Mean:
    ...     # f_j(x) = (x − j)² / 2
    ...     size, dimension = 10, 1
    ...
    ...     def value(self, x, rows):
    ...         return np.mean((x - rows) ** 2) / 2
    ...
    ...     def gradient(self, x, rows):
    ...         return x - rows.mean()
    >>> sgbench.check(Mean)

    A problem is built once, and pickled for the workers. It needs only `size`, `dimension`, `value` and
    `gradient`. These optional members tell more of it:

    - `start(rng)`: x_0, in place of 0. It is the same for every method at one seed, and deterministic
      methods then run once for each seed. A factory that is not the problem's class says so with
      `has_start = True`.
    - `validation`: a `Problem` over held-out rows. If that has `accuracy(x)`, the accuracy is stored.
    - `held_out_test`: a `Problem` over test rows, without penalties. Its value and `accuracy(x)` give
      `test_loss` and `test_accuracy`. Every other part reads it as `None`, so a problem that builds on data
      takes a `ProblemSource`, and hands on the test set of its `load()`.
    - `regulariser`: a `Regulariser` h, to minimise f + h. Give it to `validation` too.
    - `labels`: one for each row, for samplers.
    - `smoothness`: an array with the Lipschitz constant L_j of each ∇f_j.
    - `hessian_product(x, v, rows)`: the mean of ∇²f_j(x) v over the rows.

    These help to find f*, the least value of f + h:

    - `optimum`: f* itself. Without it, sgbench finds f* by a run.
    - `strong_convexity`: a μ > 0 for which f − μ‖x‖² / 2 is convex. It bounds the error of f*.
    - `duality_gap(x)`: a bound on how far the loss at x is above f*, or ∞. It serves where μ cannot, as
      with a regulariser.
    - `optimum_bounds(seconds)`: a lower bound on f* and a loss that some x has, found within about that
      time. It replaces the run that finds f*.

    These are for reports:

    - `description`: one line.
    - `remarks`: a `Remarks`, with guesses and warnings.
    - `feature_count`, `density`, `l2`: numbers for the table of data sets.
    - `coordinates`, `full_dimension`: where x is a few entries of a much longer vector, which entries, and
      that vector's length.

    These only make runs faster:

    - `values(xs)`: f at each row of a matrix of points, for traces.
    - `row_gradients(x, rows)`: a matrix with ∇f_j(x) for each row. Rows may repeat. Without it, `gradient`
      is asked row by row.
    - `evaluator()`: see `Point`.
    - `batch_terms(batches)`: see `Terms`.
    - `linear_form()`: see `LinearForm`.
    """

    @property
    def size(self) -> int:
        """N, the number of rows."""

    @property
    def dimension(self) -> int:
        """The length of x."""

    def value(self, x: Vector, rows: Rows) -> float:
        """The mean of f_j(x) over `rows`."""

    def gradient(self, x: Vector, rows: Rows) -> Vector:
        """The mean of ∇f_j(x) over `rows`."""


class ProblemSource(Protocol):
    """A problem that is read from files, and only when a run needs it.

    A problem's factory that is a class may be this in place of a `Problem`. Optional methods:

    - `availability()`: a few words on where the files are, for `sgbench data`.
    - `describe()`: a dictionary of facts about them, for `sgbench data`. It may have `remarks`.
    - `shared_arguments(varying)`: where the parameters named in `varying` are `each`, further arguments for
      the factory that hold for all their values, such as `{"_table": parsed}`. Without it, workers call
      `load()` for each instance, and need its files.
    """

    def files(self) -> Sequence[Path]:
        """The problem's files, fetched if need be, but not parsed.

        Their digests decide whether stored runs are reused. Raise `InputError` if they cannot be had.
        """

    def load(self) -> Problem:
        """Read the files, and return the `Problem`."""


class Point(Protocol):
    """A problem at one x. It lets a problem keep work between requests, as a linear model keeps Ax.

    A problem's optional `evaluator()` is called once for each run, and returns a function from x to its
    Point. The arrays that either is given never change, and a repeated sample is mostly the same object.
    """

    def value(self, rows: Rows) -> float:
        """The mean of f_j(x) over `rows`."""

    def gradient(self, rows: Rows) -> Vector:
        """The mean of ∇f_j(x) over `rows`, as a new array."""

    def along(self, direction: Vector, rows: Rows) -> Callable[[float, Vector], Point]:
        """A function from α and x + α·direction to the Point there, about to be asked for `rows`."""


class Terms(Protocol):
    """A problem on a few batches, written as f_j(x) = loss_j(x) + λ‖x‖².

    It makes blocks of updates and weighted samples cheaper. A problem's optional `batch_terms(batches)`
    returns it, for a matrix with one batch in each line. Rows may repeat. `number` is a batch's line.

    A slope is the shortest form of ∇loss_j: one number on a linear model. Where rows have weights, the
    losses and the slopes include them.
    """

    @property
    def l2(self) -> float | Vector:
        """λ, or a λ_i for each coordinate: the penalty is then Σ λ_i x_i²."""

    def losses(self, number: int, x: Vector) -> Vector:
        """loss_j(x) for each row of the batch."""

    def slopes(self, number: int, x: Vector) -> Vector:
        """The slope at x for each row of the batch: one entry of a vector, or one line of a matrix."""

    def total(self, number: int, slopes: Vector) -> Vector:
        """The sum of the gradients that the slopes stand for. It is linear in them."""


class LinearForm(NamedTuple):
    """The arrays of a linear model, f_j(x) = w_j · loss(a_jᵀx, b_j) + λ‖x‖², as a named tuple.

    A problem's optional `linear_form()` returns it, and sgbench can then compile blocks of updates. Each
    row a_j has a dense part and a sparse part. Either may be empty, and no entry is given twice.
    """

    dense: Vector
    """The dense part: a matrix with a line for each row."""
    dense_columns: Rows
    """The numbers of its columns, in rising order."""
    starts: NDArray[np.int32 | np.int64]
    """Where each row starts in `columns` and `values`. The three hold the sparse part as CSR."""
    columns: NDArray[np.int32 | np.int64]
    """The column of each sparse entry."""
    values: Vector
    """The value of each sparse entry."""
    labels: Vector
    """b_j for each row."""
    loss: Loss
    """The `Loss`."""
    l2: float | Vector
    """λ, or a λ_i for each coordinate, such as 0 at a free intercept: the penalty is then Σ λ_i x_i²."""
    weights: Vector | None = None
    """w_j for each row. None stands for 1."""


class Regulariser(Protocol):
    """The term h of F = f + h. It need not be smooth, and may be a constraint.

    Optional: `conjugate(v)`, the largest value of vᵀu − h(u). It lets a linear model bound f* where λ = 0.
    """

    def penalty(self, x: Vector) -> float:
        """h(x). A constraint gives 0 within it, allowing for rounding, and ∞ outside."""

    def prox(self, x: Vector, step: float) -> Vector:
        """The u that minimises h(u) + ‖u − x‖² / (2 · step)."""


class Loss(Protocol):
    """The loss of a linear model, f_j(x) = loss(z, b) + λ‖x‖², for the score z = a_jᵀx and the label b.

    >>> class LogCosh:
    ...     real_targets = True
    ...
    ...     def value(self, z, b):
    ...         return np.logaddexp(z - b, b - z) - np.log(2)
    ...
    ...     def derivative(self, z, b):
    ...         return np.tanh(z - b)
    >>> sgbench.check(LogCosh)

    Optional members:

    - `real_targets`: `True` keeps numeric labels as they are. Otherwise they become ±1.
    - `curvature(z, b)`: the second derivative, which gives the model its `hessian_product`.
    - `max_curvature`: a bound on its size, which gives the model its `smoothness`, max_curvature · ‖a_j‖² +
      2λ.
    - `summed_value(z, b)`: the losses summed along the first axis, where that has a shortcut. `z` may have
      a column for each of several points, and `b` then has one column.
    """

    def value(self, z: Vector, b: Vector) -> Vector:
        """One loss for each score."""

    def derivative(self, z: Vector, b: Vector) -> Vector:
        """The derivative of each loss in its score."""
