"""Compares a derivative that a loss or a problem gives with central differences of its values."""

from collections.abc import Callable

from sgbench._check.rules import Rule, Violation

# One step may straddle a kink, or drown in rounding. A wrong derivative disagrees at them all.
_STEPS = (1e-5, 1e-3, 1e-4, 1e-6, 1e-7, 1e-8)
_TOLERANCE = 1e-6
_ROUNDING = 1e-15


def compare(value_at: Callable[[float], float], slope: float, scale: float, given: str) -> None:
    """Raise unless `slope` is the derivative of `value_at` at 0, to a small fraction of `scale`.

    `given` describes the input, for the message.
    """
    estimates = []
    for step in _STEPS:
        above, below = value_at(step), value_at(-step)
        estimates.append((above - below) / (2 * step))
        rounding = _ROUNDING * max(abs(above), abs(below)) / max(step, _STEPS[0])
        if abs(estimates[-1] - slope) <= _TOLERANCE * scale + rounding:
            return
    raise Violation(
        Rule.DERIVATIVE, f"{given}: the derivative is {slope:.8g}, but the values give {estimates[0]:.8g}"
    )
