"""Compiled code means what the Python means, or is not used. Python itself gives the right values."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

import sgbench
from sgbench._execution.parts.guards import CallChecker, GuardedRegulariser
from sgbench._execution.run.meter import Meter
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import LeastSquares

pytest.importorskip("numba", reason="needs the extra [jit]")

RANDOM = np.random.default_rng(0)
# So wide that NumPy takes a block in stretches; and some rows are empty.
WIDE = RANDOM.normal(size=(30, 20_000)) * (RANDOM.random((30, 20_000)) < 1e-4)
NARROW = RANDOM.normal(size=(30, 3))
LABELS = RANDOM.choice([-1.0, 1.0], 30)


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture
def block(monkeypatch):
    def run(is_compiled, model, update, state, *constants, count=4, size=2):
        monkeypatch.setenv("SGBENCH_JIT", str(int(is_compiled)))
        f = sgbench.Objective(model, meter := Meter(model))
        with np.errstate(all="ignore"):
            state = f.updates(update, f.batches(np.random.default_rng(1), count, size), state, *constants)
        return state, meter.ledger.counts(), " ".join(meter.notes)

    return run


def narrow(loss=None):
    return LinearModel(NARROW, LABELS, loss or LeastSquares(), 0.01)


def function_of(source):
    space = {"np": np, "math": math}
    exec(source, space)
    return space["update"]


INTEGERS = (0, 1, -1, 2, -3, 7, 40, 64, 2**31, -(2**32), 2**53, 2**70)
FLOATS = (0.0, 0.5, -2.5, 3.0, 800.0, 1e19, -1e300, math.inf, math.nan)
# Exponents are small, or Python would take for ever.
INTEGER_FORMS = (
    *("{i} + {i}", "{i} - {i}", "{i} * {i}", "{i} // {i}", "{i} % {i}", "-{i}", "abs({i})", "max({i}, {i})"),
    *("{i} ** (j % 90 - 9)", "pow({i}, t)", "{i} << (j % 90 - 9)", "{i} >> (j % 90 - 9)", "({x} > 0) + {i}"),
    *("int({x})", "round({x})", "math.floor({x})", "math.ceil({x})", "divmod({i}, {i})[1]"),
)
FLOAT_FORMS = (
    *("{i} / {i}", "{x} / {i}", "{x} // {x}", "{i} % {x}", "{x} * {i}", "abs({x}) ** {x}", "{x} ** -t"),
    *("math.exp({x})", "math.log({x})", "math.sqrt({i})", "min({x}, {x})", "1.0 / ({x} - {x})"),
)


def expression(rng, form, depth):
    """Each {i} becomes an integer's expression, and each {x} a float's."""
    for mark, forms, names in (("{i}", INTEGER_FORMS, "ijt"), ("{x}", FLOAT_FORMS, "uv")):
        while mark in form:
            is_nested = depth and rng.random() < 0.3
            inner = expression(rng, rng.choice(forms), depth - 1) if is_nested else rng.choice(names)
            form = form.replace(mark, f"({inner})", 1)
    return form


def test_generated_arithmetic_gives_the_results_and_the_errors_of_python(block):
    rng, model = random.Random(0), narrow()
    expressions = [expression(rng, form, 1) for form in INTEGER_FORMS + FLOAT_FORMS]
    # As branches of one update, they are compiled at once.
    update = function_of(
        "def update(batch, t, results, which, i, j, u, v):\n    results[-1] += 1\n"
        + "".join(f"    if which == {k}: results[t] = {text}\n" for k, text in enumerate(expressions))
        + "    return t + 1"
    )

    def outcome(is_compiled, *numbers):
        results = np.zeros(5)
        with suppress(ArithmeticError, ValueError):
            return results, block(is_compiled, model, update, 0, results, *numbers)[2]
        return None, "error"

    endings = []
    for which, text in enumerate(expressions):
        for _ in range(25):
            numbers = *rng.choices(INTEGERS, k=2), *rng.choices(FLOATS, k=2)
            (ours, note), (true, _) = outcome(True, which, *numbers), outcome(False, which, *numbers)
            assert (ours is None) == (true is None), (text, numbers)
            if true is not None:
                np.testing.assert_allclose(
                    ours, true, rtol=1e-12, atol=1e-300, err_msg=f"{text} at {numbers}"
                )
            endings.append(note)
    assert endings.count("") > len(endings) / 3
    for cause in ("error", "negative power", "beyond ±2**53"):
        assert any(cause in ending for ending in endings)


def mixing(batch, state, anchor, c):
    x, y = state
    point = c[0] * x + c[1] * y + c[2] * anchor
    gradient = batch.gradient(point) + c[3] * batch.gradient(x)
    trial = x - c[4] * gradient
    return (trial if batch.value(trial) < c[5] else x), c[6] * x + (1 - c[6]) * y


def mixing_entries(batch, state, anchor, c):
    x, y = mixing(batch, state, anchor, c)
    return np.minimum(x, 100.0), y


@pytest.mark.parametrize("update", [mixing, mixing_entries])
@pytest.mark.slow
def test_generated_points_are_counted_as_in_numpy(block, update):
    rng, model = random.Random(0), LinearModel(WIDE, LABELS, LeastSquares(), 0.0)
    # Of one sign, since NumPy tells −0 from 0.
    start, anchor = np.random.default_rng(2).random((2, 20_000))
    for _ in range(25):
        weights = rng.choice([(0, 0, 0.5), (0, 0.3, 0), (0, 0, 0), (1, 0, 0), (0, 0, 1), (0.4, 0.3, 0.2)])
        rest = rng.choice([0, 1]), rng.choice([0, 0.7]), rng.choice([0.7, 9]), rng.choice([0, 1])
        c = np.array([*weights, *rest], float)
        ours, true = (block(on, model, update, (start, -start), anchor, c, count=20) for on in (True, False))
        assert ours[1:] == true[1:], c
        np.testing.assert_allclose(ours[0], true[0], atol=1e-9)


@pytest.mark.parametrize(
    ("body", "start", "cause"),
    [
        ("return s + ((x[0] > 0) + (x[1] > 0))", 0, "bools alone"),
        ("return s + (((x > 0) + (x > 0)) * 1.0).sum()", 0.0, "bools alone"),
        ("return s + ~(len(x) > 0)", 0, "bools alone"),
        ("return (x[0] > 0) if s == 0 else s + (x[0] > 0)", 0, "a bool at one time"),
        ("return s + round(float(x[0]), 2)", 0.0, "np.round"),
        ("return s * 3", np.int8(100), "int8"),
        ("return s + 1e-9", np.float32(1), "float32"),
        ("return s + (batch.rows << 70).sum()", 0, "array of integers"),
        ("return s + (0.5 if isinstance(s, int) else 2.0)", 0, "isinstance"),
        ("try: return s + 2 ** (len(x) * 30)\n    except Exception: return 0.0", 0.0, "try"),
        ("return s * 3**20 % 1009 if s else s + 3**20 if len(x) else 0.5", 0, "beyond ±2**53"),
        ("return s + (1.0 if (x[0] > 0) is True else 2.0)", 0.0, "`is`"),
        ("return s + np.isnan(np.clip(x, math.nan, 1.0)).sum()", 0, "NaN"),
        ("x[1:] += x[:-1]; return x[2]", 0.0, "another view"),
        ("return s + ((0 * x) ** -1)[0]", 0.0, "ZeroDivisionError"),
    ],
)
@pytest.mark.slow_after(4)
def test_what_numba_would_read_otherwise_runs_in_numpy(block, body, start, cause):
    update = function_of(f"def update(batch, s, x):\n    {body}")
    ours, true = (block(on, narrow(), update, start, np.array([2.675, 1.0, 1.0])) for on in (True, False))
    assert ours[0] == true[0]
    assert cause in ours[2]


class Scaled:
    digits = 1

    def value(self, z, b):
        return 10**-self.digits * (z - b) ** 2 / 2

    def derivative(self, z, b):
        return 10**-self.digits * (z - b)


class Loose:
    """A constraint that never binds, and so gives x itself back."""

    def __init__(self, digits):
        self.digits = digits

    def penalty(self, x):
        return 0.0

    def prox(self, x, step):
        return x if x.max() < 10**self.digits else 0 * x


def descend(batch, x):
    moved = batch.prox(x, 1.0)
    moved -= batch.gradient(x)
    return (x + moved) / 2


@pytest.mark.parametrize(
    ("loss", "digits", "cause"), [(Scaled(), 2, "negative"), (None, 19, "beyond"), (None, 2, "")]
)
@pytest.mark.slow
def test_a_loss_and_a_regulariser_keep_their_meaning(block, loss, digits, cause):
    model = narrow(loss)
    model.regulariser = GuardedRegulariser(Loose(digits), CallChecker("loose"))
    ours, true = (block(on, model, descend, np.ones(3)) for on in (True, False))
    np.testing.assert_allclose(ours[0], true[0], rtol=1e-12)
    assert cause in ours[2] and bool(cause) == bool(ours[2])
