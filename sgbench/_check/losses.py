"""The check of a loss ℓ(z, b) of a score z and a label b.

It must be finite, act on each entry alone, and have the derivatives that its values imply. A linear model
with it must then be minimised, and compile to the same numbers.
"""

from functools import partial

import numpy as np

from sgbench._check import compiled, derivatives, runs
from sgbench._check.fixture import Fixture
from sgbench._check.probe import PartUnderTest, Probe, errors_break
from sgbench._check.rules import Rule, Violation, shown
from sgbench._definitions.contracts import Loss, Vector

# No round numbers, where a loss is likely to have its kinks.
_USUAL = (0.37, 0.013, 0.81, 1.23, 2.9, 7.3, 19.7)
_EXTREME = (0.0, 1.0, 50.0, 1e3, 1e8)
_MANY = 5003
_METHODS = ("value", "derivative")


def check_loss(tested: PartUnderTest) -> None:
    loss = tested.build()
    labels = (1.0, -1.0, 0.3, -2.6) if getattr(loss, "real_targets", False) else (1.0, -1.0)
    z, b = _pairs(_USUAL, labels)
    given = f"z = {shown(z)}, b = {shown(b)}"

    def exercise(probe: Probe, seed: int) -> None:
        fresh = tested.build()
        for name in _METHODS:
            probe(f"{name}() at {given}", getattr(fresh, name), z=z, b=b)

    tested.repeat(exercise)
    for score, label in zip(*_pairs(_USUAL + _EXTREME, labels), strict=True):
        for name in _METHODS:
            result = _alone(loss, name, score, label)
            if not np.isfinite(result):
                raise Violation(Rule.FINITE, f"z = {score:g}, b = {label:g}: the {name} is {result}")
    for name in _METHODS:
        together = Probe()(given, getattr(loss, name), z=z, b=b).copy()
        for score, label, result in zip(z, b, together, strict=True):
            alone = _alone(loss, name, score, label)
            if not np.isclose(alone, result, rtol=1e-9, atol=1e-12):
                raise Violation(
                    Rule.ELEMENTWISE,
                    f"z = {score:g}, b = {label:g}: the {name} is {alone:.8g} alone, "
                    f"and {result:.8g} among others",
                )
    for score, label in zip(z, b, strict=True):
        slope = _alone(loss, "derivative", score, label)
        value_at = partial(_moved, loss, "value", score, label)
        derivatives.compare(value_at, slope, abs(slope) + 1e-3, f"z = {score:g}, b = {label:g}")
    with errors_break(Rule.EXTRAS, "in its optional members"):
        _check_curvature(loss, z, b)
        _check_sums(loss, z, b)
    runs.require_minimised(tested.reference_method(), Fixture(tested.build()))
    compiled.compare_model(loss=tested.build())


def _check_curvature(loss: Loss, z: Vector, b: Vector) -> None:
    if curvature := getattr(loss, "curvature", None):
        curvatures = Probe()("curvature()", curvature, z=z, b=b).copy()
        for score, label, second in zip(z, b, curvatures, strict=True):
            given = f"curvature() against derivative() at z = {score:g}, b = {label:g}"
            slope_at = partial(_moved, loss, "derivative", score, label)
            derivatives.compare(slope_at, second, abs(second) + 1e-3, given)
    bound = getattr(loss, "max_curvature", None)
    if bound is not None:
        scores = np.linspace(-20, 20, 4001)
        for label in np.unique(b):
            curvatures = np.abs(
                np.diff(loss.derivative(scores, np.full_like(scores, label))) / np.diff(scores)
            )
            if curvatures.max() > bound * (1 + 1e-6):
                raise Violation(
                    Rule.EXTRAS,
                    f"`max_curvature` is {bound:g}, but at z = {scores[curvatures.argmax()]:g}, "
                    f"b = {label:g} the curvature has the size {curvatures.max():.6g}",
                )


def _check_sums(loss: Loss, z: Vector, b: Vector) -> None:
    summed = getattr(loss, "summed_value", None)
    if not summed:
        return
    # A shortcut may set in only for many scores.
    z, b = np.resize(z, _MANY), np.resize(b, _MANY)
    sums = [loss.value(scores, b).sum() for scores in (z, -2 * z)]
    for scores, labels, true in ((z, b, sums[0]), (np.column_stack((z, -2 * z)), b[:, None], sums)):
        given = f"summed_value() at scores of shape {scores.shape}"
        result = Probe()(given, summed, z=scores, b=labels)
        if not np.allclose(result, true, rtol=1e-9):
            raise Violation(Rule.EXTRAS, f"{given} is {result}, and the values add up to {np.array(true)}")


def _pairs(sizes: tuple[float, ...], labels: tuple[float, ...]) -> tuple[Vector, Vector]:
    """Scores of each size and both signs, each with every label."""
    scores = np.outer(sizes, (1.0, -1.0)).ravel()
    return scores.repeat(len(labels)), np.tile(labels, len(scores))


def _alone(loss: Loss, name: str, z: float, b: float) -> float:
    """The result of the loss's method `name` for one score and one label."""
    given = f"{name}() at z = [{z:g}], b = [{b:g}]"
    return float(Probe()(given, getattr(loss, name), z=np.array([z]), b=np.array([b]))[0])


def _moved(loss: Loss, name: str, z: float, b: float, step: float) -> float:
    return _alone(loss, name, z + step, b)
