"""The check of a regulariser h: its prox must minimise h(u) + ‖u − x‖² / (2 · step) over u."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from sgbench._check import compiled
from sgbench._check.probe import PartUnderTest, Probe
from sgbench._check.rules import Rule, Violation, shown
from sgbench._definitions.contracts import Regulariser, Vector

_STEPS = (1.0, 0.03, 7.0)
_LENGTHS = (0.0, 0.01, 0.7, 30.0)
_NUDGES = (1e-4, 1e-2, 0.5)
_MOST_DIRECTIONS = 25


def check_regulariser(tested: PartUnderTest) -> None:
    def exercise(probe: Probe, seed: int) -> None:
        check_prox(probe, tested.build(), probe.fixture().dimension)

    tested.repeat(exercise)
    compiled.compare_model(regulariser=tested.build())


def check_prox(probe: Probe, h: Regulariser, dimension: int) -> None:
    rng = np.random.default_rng(0)
    for length, step in product(_LENGTHS, _STEPS):
        x = length * rng.standard_normal(dimension) + 0.0  # adding 0 turns −0 into 0, for messages
        given = f"x = {shown(x)}, step = {step:g}"
        found = probe(f"prox() at {given}", h.prox, x=x, step=step)
        penalty = probe(f"penalty() at {shown(found)}", h.penalty, x=found)
        if not np.isfinite(found).all() or not math.isfinite(penalty):
            raise Violation(
                Rule.FINITE, f"{given}: prox() gives {shown(found)}, where the penalty is {penalty}"
            )
        lowest = penalty + float(np.square(found - x).sum()) / (2 * step)
        for other in _other_points(x, found, rng):
            there = Probe()(f"penalty() at {shown(other)}", h.penalty, x=other)
            total = there + float(np.square(other - x).sum()) / (2 * step)
            if not total >= lowest - 1e-10 * (1 + abs(lowest)):
                raise Violation(
                    Rule.PROX,
                    f"{given}: h(u) + ‖u − x‖² / (2 · step) is {lowest:.10g} at its u = {shown(found)}, "
                    f"and {total:.10g} at {shown(other)}",
                )


def _other_points(x: Vector, found: Vector, rng: np.random.Generator) -> Iterator[Vector]:
    """Points to compare with the prox `found` of x: x itself, and small moves from `found`."""
    axes = [np.arange(len(x)) == axis for axis in rng.permutation(len(x))[:_MOST_DIRECTIONS]]
    yield x
    for direction, nudge in product((found, x - found, *axes), _NUDGES):
        yield found + nudge * direction
        yield found - nudge * direction
