"""The rule of costs, as a method meets it."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgbench
from sgbench._execution.run.meter import Meter
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic

N = 12
RNG = np.random.default_rng(0)
MODEL = LinearModel(RNG.normal(size=(N, 3)), RNG.choice([-1.0, 1.0], N), Logistic(), 0.1)
ROWS = st.lists(st.integers(0, N - 1), min_size=1, max_size=N, unique=True) | st.just(list(range(N)))


def metered(problem=MODEL):
    """An objective, and a function that gives its FE, GE_1 and GE_2."""
    meter = Meter(problem)
    return sgbench.Objective(problem, meter), lambda: (meter.ledger.fe, meter.ledger.ge1, meter.ledger.ge2)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.booleans(), st.integers(0, 2), st.booleans(), ROWS), max_size=40))
def test_any_requests_are_counted_by_the_rule_and_answered_rightly(requests):
    (f, counts), points = metered(), [np.full(3, float(p)) for p in range(3)]
    valued, differentiated = [set() for _ in points], [set() for _ in points]
    fe = ge1 = ge2 = 0
    for is_value, p, as_copy, rows in requests:
        x = points[p].copy() if as_copy and valued[p] | differentiated[p] else points[p]
        if is_value:
            assert f.value(x, rows) == pytest.approx(MODEL.value(x, np.array(rows)))
            fe += len(rows)
            valued[p] |= set(rows)
        else:
            np.testing.assert_allclose(f.gradient(x, rows), MODEL.gradient(x, np.array(rows)), atol=1e-14)
            ge2 += len(set(rows) - differentiated[p])
            ge1 += len(set(rows) - differentiated[p] - valued[p])
            differentiated[p] |= set(rows)
        assert counts() == (fe, ge1, ge2)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 2), ROWS), max_size=30), st.randoms())
def test_passes_count_the_different_rows_at_each_point_in_any_order(requests, random):
    points = [np.full(3, float(p)) for p in range(3)]
    for order in (requests, random.sample(2 * requests, 2 * len(requests))):
        f = sgbench.Objective(MODEL, meter := Meter(MODEL))
        for is_value, p, rows in order:
            (f.value if is_value else f.gradient)(points[p], rows)
        assert meter.ledger.passes == len({(p, row) for _, p, rows in requests for row in rows})


def test_epochs_count_every_gradient_but_that_of_the_same_rows_at_the_same_point():
    f, x, y = sgbench.Objective(MODEL, meter := Meter(MODEL)), np.zeros(3), np.ones(3)
    requests = [(x, None, N), (x, [1, 2], 2), (y, [1, 2], 2), (x, [2, 1], 0), (x, [1], 1), (x, None, 0)]
    for point, rows, cost in requests:
        before = meter.ledger.epochs
        f.value(point, rows), f.gradient(point, rows)
        assert meter.ledger.epochs - before == cost


def test_small_requests_after_a_large_one_are_counted_rightly():
    f, counts = metered(LinearModel(np.ones((5000, 1)), np.ones(5000), Logistic(), 0.0))
    x = np.zeros(1)
    f.value(x, np.arange(3000))
    f.gradient(x, [1, 4000])
    f.gradient(x, [1, 2, 4001])
    assert counts() == (3000, 2, 4)


def test_changes_in_place_to_x_rows_or_a_gradient_leave_no_stale_cache():
    (f, counts), x, rows = metered(), np.zeros(3), np.array([0, 1])
    f.gradient(x, rows)[:] = 99
    old = x.copy()
    x += 1
    np.testing.assert_allclose(f.gradient(x, rows), MODEL.gradient(x, rows))
    np.testing.assert_allclose(f.gradient(old, rows), MODEL.gradient(old, rows))
    rows[0] = 5
    np.testing.assert_allclose(f.gradient(x, rows), MODEL.gradient(x, rows))
    assert counts() == (0, 5, 5)


def test_a_line_keeps_its_own_start_and_direction():
    f, x, d = sgbench.Objective(MODEL), np.zeros(3), np.ones(3)
    line = f.line(x, d, None, f.value(x), f.gradient(x))
    x += 7
    d *= 3
    assert line.value(0.5) == pytest.approx(MODEL.value(np.full(3, 0.5), np.arange(N)))
    assert line.point(0.5).tolist() == [0.5] * 3


def test_points_that_the_method_dropped_are_forgotten():
    seen = []

    class Plain:
        size, dimension = 4, 2

        def value(self, x, rows):
            seen.append(weakref.ref(x))
            return 0.0

    f = sgbench.Objective(Plain())
    for step in range(200):
        f.value(np.full(2, float(step)))
    gc.collect()
    assert sum(point() is not None for point in seen) <= 3


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([1, 1], "repeats row 1"), ([N], f"row {N}"), ([-1], "row -1"), ([], "one or more"), ([0.5], "float64")],
)
def test_a_bad_sample_is_refused_with_the_cause(rows, cause):
    with pytest.raises(ValueError, match=cause):
        sgbench.Objective(MODEL).value(np.zeros(3), rows)
