"""The check of a problem: a finite sum, with `value(x, rows)` and `gradient(x, rows)`.

Both must be finite and repeatable means over the rows, and the gradient must agree with finite differences.
Each optional member is compared with those two, and a short run must then reduce the gradient.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sgbench._check import derivatives, runs
from sgbench._check.probe import PartUnderTest, Probe, errors_break
from sgbench._check.regularisers import check_prox
from sgbench._check.rules import Rule, Skipped, Violation, shown
from sgbench._definitions.contracts import Problem, Rows, Vector
from sgbench._definitions.errors import InputError
from sgbench._execution.code.pickling import dumps
from sgbench._execution.parts.guards import read_only
from sgbench._execution.parts.problems import load_unseeded
from sgbench._execution.run.objective import Objective
from sgbench._execution.run.regularisation import regulariser_of, starting_point

_METHODS = ("value", "gradient")
_MOST_DIRECTIONS = 25


def check_problem(tested: PartUnderTest) -> None:
    def load() -> Problem:
        with errors_break(Rule.BUILDS, "on being built"):
            return load_unseeded(tested.configured)

    with _offline():
        has_files = _has_files(tested)
        problem = load()

        def exercise(probe: Probe, seed: int) -> None:
            # Reading files again would take most of the check's time.
            fresh = problem if has_files else load()
            probe("start()", partial(starting_point, fresh, seed))
            for x, rows in _inputs(fresh):
                for name in _METHODS:
                    probe.note(f"{name}() at {_words(x, rows)}", _ask(fresh, name, x, rows))

        tested.repeat(exercise)
    with errors_break(Rule.PICKLES, "on being pickled"):
        dumps(problem, buffer_callback=lambda buffer: None)
    for x, rows in _inputs(problem):
        _check_mean(problem, x, rows)
        # At 0 a problem may well have a kink.
        if x.any():
            _check_gradient(problem, x, rows)
    _check_all_rows(problem)
    with errors_break(Rule.EXTRAS, "in its optional members"):
        _check_extras(problem)
        _check_rowwise(problem)
        _check_curvature(problem)
    if h := regulariser_of(problem):
        check_prox(Probe(), h, problem.dimension)
    lowest = runs.require_minimised(tested.reference_method(), problem).loss
    optimum = getattr(problem, "optimum", None)
    if optimum is not None and not optimum <= lowest + 1e-9 * (1 + abs(lowest)):
        raise Violation(Rule.EXTRAS, f"`optimum` is {optimum:.8g}, but a run reached {lowest:.8g}")


@contextmanager
def _offline() -> Iterator[None]:
    """A check downloads nothing."""
    before = os.environ.get("SGBENCH_OFFLINE")
    os.environ["SGBENCH_OFFLINE"] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ["SGBENCH_OFFLINE"]
        else:
            os.environ["SGBENCH_OFFLINE"] = before


def _has_files(tested: PartUnderTest) -> bool:
    """Whether the problem reads data files. The check is skipped if they are not on this machine."""
    with errors_break(Rule.BUILDS, "on being built"):
        source = tested.configured.build()
        try:
            paths = list(source.files()) if hasattr(source, "load") and hasattr(source, "files") else []
        except (InputError, FileNotFoundError):
            paths = None
        if paths is None or not all(map(os.path.exists, paths)):
            raise Skipped("its data are not at hand (sgbench data NAME fetches them)")
        return bool(paths)


def _inputs(problem: Problem) -> Iterator[tuple[Vector, Rows]]:
    rng = np.random.default_rng(0)
    for length, count in ((0.0, 3), (0.1, 1), (1.0, 2), (3.0, 8)):
        # Adding 0 turns −0 into 0, for messages.
        x = length * rng.standard_normal(problem.dimension) / np.sqrt(problem.dimension) + 0.0
        yield x, rng.choice(problem.size, min(count, problem.size), replace=False)


def _words(x: Vector, rows: Rows) -> str:
    return f"x = {shown(x)}, rows = {shown(rows)}"


def _ask(problem: Problem, name: str, x: Vector, rows: Rows) -> Any:
    """The result of the problem's method `name`, which must be finite."""
    given = f"{name}() at {_words(x, rows)}"
    result = Probe()(given, getattr(problem, name), x=read_only(x), rows=read_only(rows))  # type: ignore[arg-type]
    if not np.isfinite(result).all():
        raise Violation(Rule.FINITE, f"{given}: it is {shown(result)}")
    return result


def _agree(
    rule: Rule, given: str, result: Vector, parts: Sequence[ArrayLike], weights: list[int] | None, source: str
) -> None:
    """`result` must be the weighted mean of `parts`, to the rounding of the largest."""
    table = np.array(parts)
    expected = np.average(table, axis=0, weights=weights)
    tolerance = 1e-9 * np.abs(table).max() + 1e-12
    if np.shape(result) != expected.shape or not np.abs(result - expected).max() <= tolerance:
        raise Violation(rule, f"{given} is {shown(result)}, but {source} {shown(expected)}")


def _check_mean(problem: Problem, x: Vector, rows: Rows) -> None:
    for name in _METHODS:
        singles = [_ask(problem, name, x, np.array([row])) for row in rows]
        given = f"{_words(x, rows)}: the {name}"
        _agree(Rule.MEAN, given, _ask(problem, name, x, rows), singles, None, "its single rows give")


def _check_all_rows(problem: Problem) -> None:
    """A problem often has a way of its own for all the rows, or for many."""
    *_, (x, _) = _inputs(problem)
    everything = np.arange(problem.size)
    pieces = np.array_split(np.random.default_rng(0).permutation(everything), min(3, problem.size))
    for name in _METHODS:
        means = [_ask(problem, name, x, rows) for rows in pieces]
        given = f"x = {shown(x)}, all {problem.size} rows: the {name}"
        whole = _ask(problem, name, x, everything)
        _agree(Rule.MEAN, given, whole, means, list(map(len, pieces)), "their thirds give")


def _check_gradient(problem: Problem, x: Vector, rows: Rows) -> None:
    def value_at(direction: Vector, step: float) -> float:
        return float(_ask(problem, "value", x + step * direction, rows))

    gradient, rng = _ask(problem, "gradient", x, rows), np.random.default_rng(0)
    scale = float(np.linalg.norm(gradient)) + 1e-3
    for number in range(min(len(x), _MOST_DIRECTIONS)):
        if len(x) <= _MOST_DIRECTIONS:
            direction, along = np.eye(len(x))[number], f"in x[{number}]"
        else:
            direction = rng.standard_normal(len(x)) / np.sqrt(len(x))
            along = f"along {shown(direction)}"
        given = f"{_words(x, rows)}, {along}"
        derivatives.compare(partial(value_at, direction), float(gradient @ direction), scale, given)


def _check_extras(problem: Problem) -> None:
    labels, everything = getattr(problem, "labels", None), np.arange(problem.size)
    if labels is not None and np.shape(labels) != (problem.size,):
        raise Violation(
            Rule.EXTRAS, f"`labels` has shape {np.shape(labels)}, and there are {problem.size} rows"
        )
    points = [x for x, _ in _inputs(problem)]
    if values := getattr(problem, "values", None):
        each = [[_ask(problem, "value", x, everything) for x in points]]
        _agree(Rule.EXTRAS, "values() at four points", values(np.array(points)), each, None, "value() gives")
    validation = getattr(problem, "validation", None)
    if validation is not None:
        _ask(validation, "value", points[-1], np.arange(validation.size))
    if getattr(problem, "evaluator", None):
        _check_evaluator(problem)


def _check_evaluator(problem: Problem) -> None:
    """An Objective takes its results from the problem's cache, at a point and along a line from it."""
    f = Objective(problem)
    everything = np.arange(problem.size)
    for start, sample in _inputs(problem):
        for rows in (sample, everything):
            gradient = f.gradient(start, rows)
            moved = f.line(start, -gradient, rows, f.value(start, rows), gradient).point(1e-3)
            for x, name in ((x, name) for x in (start, moved) for name in _METHODS):
                given, plain = f"{_words(x, rows)}: the evaluator's {name}", _ask(problem, name, x, rows)
                _agree(Rule.EXTRAS, given, getattr(f, name)(x, rows), [plain], None, f"{name}() gives")


def _check_rowwise(problem: Problem) -> None:
    lines, batch_terms = (getattr(problem, name, None) for name in ("row_gradients", "batch_terms"))
    for x, drawn in _inputs(problem):
        # Both may be handed a row twice.
        x, rows = read_only(x), np.append(drawn, drawn[0])
        values, gradients = (
            np.array([_ask(problem, name, x, row) for row in rows[:, None]]) for name in _METHODS
        )
        found = [("row_gradients()", lines(x, rows), gradients)] if lines else []
        if batch_terms:
            terms, weights = batch_terms(np.array([np.zeros_like(rows), rows])), np.arange(1.0, len(rows) + 1)
            total = terms.total(1, (terms.slopes(1, x).T * weights).T) + 2 * terms.l2 * weights.sum() * x
            found.append(("losses() of batch_terms()", terms.losses(1, x) + x @ (terms.l2 * x), values))
            found.append(("the weighted total() of batch_terms()", total, weights @ gradients))
        for name, result, expected in found:
            _agree(
                Rule.EXTRAS, f"{_words(x, rows)}: {name}", result, [expected], None, "the single rows give"
            )


def _check_curvature(problem: Problem) -> None:
    def slope_at(x: Vector, v: Vector, w: Vector, rows: Rows, step: float) -> float:
        return float(w @ _ask(problem, "gradient", x + step * v, rows))

    product, smoothness = (getattr(problem, name, None) for name in ("hessian_product", "smoothness"))
    rng = np.random.default_rng(0)
    for x, rows in _inputs(problem):
        v, w = rng.standard_normal((2, len(x))) / np.sqrt(len(x))
        if product and x.any():
            product_with_v = product(read_only(x), v, rows)
            given = f"hessian_product() against gradient() at {_words(x, rows)}, v = {shown(v)}"
            scale = float(np.linalg.norm(product_with_v)) + 1e-3
            derivatives.compare(partial(slope_at, x, v, w, rows), float(w @ product_with_v), scale, given)
        if smoothness is not None:
            for row in rows[:, None]:
                _check_smoothness(problem, x, row, np.asarray(smoothness)[row[0]], v)


def _check_smoothness(problem: Problem, x: Vector, row: Rows, bound: float, move: Vector) -> None:
    """A few steps of the power method turn the move to where the gradient changes fastest."""
    gradient = _ask(problem, "gradient", x, row)
    for _ in range(4):
        move = _ask(problem, "gradient", x + 0.01 * move / np.linalg.norm(move), row) - gradient
        rate = np.linalg.norm(move) / 0.01
        if rate > bound * (1 + 1e-6) + 1e-9:
            raise Violation(
                Rule.EXTRAS,
                f"{_words(x, row)}: `smoothness` is {bound:.6g}, but the gradient's rate is {rate:.6g}",
            )
        if not rate:
            return
