"""The checks of a loss."""

from functools import partial

import numpy as np

from sgbench._check import compiled, derivatives, runs
from sgbench._check.fixture import Fixture
from sgbench._check.probe import Probe, blaming
from sgbench._check.rules import Broken, Rule, shown
from sgbench._check.subject import Subject
from sgbench._vocabulary.contracts import Loss, Vector

# No round numbers, where a loss is likely to have its kinks.
_USUAL = (0.37, 0.013, 0.81, 1.23, 2.9, 7.3, 19.7)
_EXTREME = (0.0, 1.0, 50.0, 1e3, 1e8)
_MANY = 5003
_METHODS = ("value", "derivative")


def check_loss(subject: Subject) -> None:
    loss = subject.build()
    labels = (1.0, -1.0, 0.3, -2.6) if getattr(loss, "real_targets", False) else (1.0, -1.0)
    z, b = _pairs(_USUAL, labels)
    given = f"z = {shown(z)}, b = {shown(b)}"

    def exercise(probe: Probe, seed: int) -> None:
        fresh = subject.build()
        for name in _METHODS:
            probe(f"{name}() at {given}", getattr(fresh, name), z=z, b=b)

    subject.repeat(exercise)
    for score, label in zip(*_pairs(_USUAL + _EXTREME, labels), strict=True):
        for name in _METHODS:
            if not np.isfinite(result := _alone(loss, name, score, label)):
                raise Broken(Rule.FINITE, f"z = {score:g}, b = {label:g}: the {name} is {result}")
    for name in _METHODS:
        together = Probe()(given, getattr(loss, name), z=z, b=b).copy()
        for score, label, result in zip(z, b, together, strict=True):
            if not np.isclose(alone := _alone(loss, name, score, label), result, rtol=1e-9, atol=1e-12):
                raise Broken(
                    Rule.ELEMENTWISE,
                    f"z = {score:g}, b = {label:g}: the {name} is {alone:.8g} alone, "
                    f"and {result:.8g} among others",
                )
    for score, label in zip(z, b, strict=True):
        slope = _alone(loss, "derivative", score, label)
        value_at = partial(_moved, loss, "value", score, label)
        derivatives.compare(value_at, slope, abs(slope) + 1e-3, f"z = {score:g}, b = {label:g}")
    with blaming(Rule.EXTRAS, "in its optional members"):
        _check_curvature(loss, z, b)
        _check_sums(loss, z, b)
    runs.is_minimised(subject.reference_method(), Fixture(subject.build()))
    compiled.compare_model(loss=subject.build())


def _check_curvature(loss: Loss, z: Vector, b: Vector) -> None:
    if curvature := getattr(loss, "curvature", None):
        for score, label, bend in zip(z, b, Probe()("curvature()", curvature, z=z, b=b).copy(), strict=True):
            given = f"curvature() against derivative() at z = {score:g}, b = {label:g}"
            derivatives.compare(
                partial(_moved, loss, "derivative", score, label), bend, abs(bend) + 1e-3, given
            )
    if (bound := getattr(loss, "max_curvature", None)) is not None:
        scores = np.linspace(-20, 20, 4001)
        for label in np.unique(b):
            bends = np.abs(np.diff(loss.derivative(scores, np.full_like(scores, label))) / np.diff(scores))
            if bends.max() > bound * (1 + 1e-6):
                raise Broken(
                    Rule.EXTRAS,
                    f"`max_curvature` is {bound:g}, but at z = {scores[bends.argmax()]:g}, b = {label:g} "
                    f"the curvature has the size {bends.max():.6g}",
                )


def _check_sums(loss: Loss, z: Vector, b: Vector) -> None:
    if not (summed := getattr(loss, "summed_value", None)):
        return
    # A shortcut may set in only for many scores.
    z, b = np.resize(z, _MANY), np.resize(b, _MANY)
    sums = [loss.value(scores, b).sum() for scores in (z, -2 * z)]
    for scores, labels, true in ((z, b, sums[0]), (np.column_stack((z, -2 * z)), b[:, None], sums)):
        given = f"summed_value() at scores of shape {scores.shape}"
        if not np.allclose(result := Probe()(given, summed, z=scores, b=labels), true, rtol=1e-9):
            raise Broken(Rule.EXTRAS, f"{given} is {result}, and the values add up to {np.array(true)}")


def _pairs(sizes: tuple[float, ...], labels: tuple[float, ...]) -> tuple[Vector, Vector]:
    scores = np.outer(sizes, (1.0, -1.0)).ravel()
    return scores.repeat(len(labels)), np.tile(labels, len(scores))


def _alone(loss: Loss, name: str, z: float, b: float) -> float:
    given = f"{name}() at z = [{z:g}], b = [{b:g}]"
    return float(Probe()(given, getattr(loss, name), z=np.array([z]), b=np.array([b]))[0])


def _moved(loss: Loss, name: str, z: float, b: float, step: float) -> float:
    return _alone(loss, name, z + step, b)
