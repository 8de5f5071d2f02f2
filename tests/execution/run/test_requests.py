"""Weighted samples, row gradients, Hessian products and blocks: their answers and their costs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import sgbench
from sgbench._definitions.measures import COUNTS
from sgbench._execution.run.meter import Meter
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic
from sgbench_problems.multinomial import Softmax
from sgbench_problems.quadratic import Quadratic

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(6, 3)), RNG.choice([-1.0, 1.0], 6)
LINEAR = LinearModel(A, B, Logistic(), 0.1)
# Five dense columns, and sparse ones.
WIDE = RNG.normal(size=(200, 400)) * (RNG.random((200, 400)) < np.where(np.arange(400) < 5, 1, 0.02))


class Plain:
    """The four required members."""

    size, dimension = A.shape
    value, gradient = LINEAR.value, LINEAR.gradient


MODELS = {
    "plain": Plain(),
    "linear": LINEAR,
    "mixed": LinearModel(csr_array(WIDE), RNG.choice([-1.0, 1.0], 200), Logistic(), 0.1),
    "softmax": Softmax(A, np.array([0, 1, 2, 2, 1, 0]), 3, 0.1),
    "sparse softmax": Softmax(csr_array(A), np.array([0, 1, 2, 2, 1, 0]), 3, 0.1),
    "quadratic": Quadratic(6, 3),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def metered(problem):
    meter = Meter(problem)
    names = (*COUNTS, "gradient_points")
    return sgbench.Objective(problem, meter), lambda: {name: getattr(meter.ledger, name) for name in names}


def singly(ask, x, rows):
    return np.array([ask(x, np.array([row])) for row in rows])


@each_model
def test_a_weighted_sample_is_the_mean_of_its_weighted_rows(model):
    f, x = sgbench.Objective(model), np.cos(np.arange(model.dimension))
    # As many entries as the small models have rows, which must not be taken for all of them.
    rows, weights = [4, 1, 4, 0, 2, 4], np.array([0.5, 2, 1, 2, 0, 3])
    sample, gradients = sgbench.Weighted(rows, weights), singly(model.gradient, x, rows)
    value = weights @ singly(model.value, x, rows) / 6
    assert f.value(x, sample) == pytest.approx(value)
    np.testing.assert_allclose(g := f.gradient(x, sample), weights @ gradients / 6, atol=1e-14)
    np.testing.assert_allclose(f.row_gradients(x, sample), weights[:, None] * gradients, atol=1e-14)
    moved = weights @ singly(model.value, x - g / 2, rows) / 6
    assert f.line(x, -g, sample, value, g).value(0.5) == pytest.approx(moved)


def test_each_entry_of_a_weighted_sample_costs_a_row_but_passes_count_different_rows():
    (f, counts), x = metered(LINEAR), np.zeros(3)
    f.value(x, sgbench.Weighted([1, 1, 2], [1, 1, 1]))
    f.gradient(x, sgbench.Weighted([2, 3, 3, 3], [1, 1, 1, 1]))
    assert counts() == {
        "sp": 6,
        "fe": 3,
        "ge1": 3,
        "ge2": 4,
        "passes": 3,
        "epochs": 4,
        "hv": 0,
        "gradient_points": 1,
    }


@pytest.mark.parametrize(
    ("rows", "weights", "cause"),
    [
        ([1, 2], [1], "as many weights"),
        ([1], [np.nan], "finite"),
        ([6], [1], "row 6"),
        ([0.5], [1], "float64"),
    ],
)
def test_a_bad_weighted_sample_is_refused_with_the_cause(rows, weights, cause):
    with pytest.raises(ValueError, match=cause):
        sgbench.Objective(LINEAR).value(np.zeros(3), sgbench.Weighted(rows, weights))


@each_model
def test_row_gradients_are_those_at_the_time_of_asking_and_cost_what_their_mean_does(model):
    (f, counts), x = metered(model), np.cos(np.arange(model.dimension))
    expected, lines = singly(model.gradient, x, [5, 0, 3]), f.row_gradients(x, [5, 0, 3])
    f.gradient(x, [5, 0, 3])
    x += 1
    np.testing.assert_allclose(np.asarray(lines), expected, atol=1e-14)
    np.testing.assert_allclose(lines[1], expected[1], atol=1e-14)
    assert (counts()["sp"], counts()["epochs"], len(lines)) == (3, 3, 3)


@pytest.mark.parametrize("name", list(MODELS)[1:])
@pytest.mark.parametrize("rows", [[0, 3], sgbench.Weighted([3, 3], [0.5, 2])])
def test_a_hessian_product_is_the_change_of_the_gradient_and_costs_its_rows_each_time(name, rows):
    (f, counts), other = metered(MODELS[name]), sgbench.Objective(MODELS[name])
    x, v = np.cos(np.arange(f.dimension)), np.sin(np.arange(f.dimension))
    change = (other.gradient(x + 1e-5 * v, rows) - other.gradient(x - 1e-5 * v, rows)) / 2e-5
    for _ in range(2):
        np.testing.assert_allclose(f.hessian_product(x, v, rows), change, atol=1e-8)
    assert {name: n for name, n in counts().items() if n} == {"sp": 4, "passes": 4, "epochs": 4, "hv": 4}


def test_smoothness_of_mixed_columns_and_of_a_problem_without_it():
    np.testing.assert_allclose(sgbench.Objective(MODELS["mixed"]).smoothness, (WIDE**2).sum(axis=1) / 4 + 0.2)
    assert sgbench.Objective(Plain()).smoothness is None


@pytest.mark.parametrize(
    ("size", "batch"), [(1, 1), (6, 1), (6, 5), (6, 6), (200, 32), (20_000, 64), (200, 70)]
)
def test_batches_are_what_numpy_draws_one_by_one(size, batch):
    f, rng, other = sgbench.Objective(Quadratic(size, 1)), np.random.default_rng(1), np.random.default_rng(1)
    drawn = np.vstack([f.batches(rng, count, batch) for count in (7, 0, 30)])
    assert drawn.tolist() == [
        other.choice(size, batch, replace=False, shuffle=False).tolist() for _ in range(37)
    ]


@each_model
@pytest.mark.parametrize("size", [1, 3, 200])
def test_a_batch_answers_as_the_problem_does(model, size):
    def update(batch, x):
        g = model.gradient(x, batch.rows)
        assert batch.value(x) == pytest.approx(model.value(x, batch.rows))
        np.testing.assert_allclose(batch.gradient(x), g, atol=1e-14)
        np.testing.assert_allclose(batch.mean(batch.slopes(x)) + 2 * batch.l2 * x, g, atol=1e-14)
        return x - g

    f, x = sgbench.Objective(model), np.cos(np.arange(model.dimension))
    batches = f.batches(np.random.default_rng(0), 4, size)
    found = f.updates(update, batches, x)
    for rows in batches:
        x = x - model.gradient(x, rows)
    np.testing.assert_allclose(found, x)


# Each: whether it is for a value, and at which point. Points 0 and 1 are held, and the others pass by.
REQUESTS = st.lists(st.tuples(st.booleans(), st.integers(0, 4)), max_size=4)


@settings(max_examples=200)
@given(
    REQUESTS,
    st.lists(REQUESTS, max_size=9) | st.lists(REQUESTS, min_size=25, max_size=40),
    REQUESTS,
    st.sampled_from([1, 2, 5, 6]),
    st.integers(0, 99),
)
def test_a_block_costs_what_its_requests_cost_one_by_one(before, within, after, size, seed):
    def ask(f, points, requests, *rows):
        for is_value, p in requests:
            (f.value if is_value else f.gradient)(
                points[p] if p < len(points) else np.full(3, 1.0 * p), *rows
            )

    def update(batch, state):
        ask(batch, state[1], within[state[0]])
        return state[0] + 1, state[1]

    (f, counts), (slow, slow_counts) = metered(LINEAR), metered(LINEAR)
    held, every = [np.zeros(3), np.ones(3)], [np.full(3, 1.0 * p) for p in range(5)]
    before, after = ([(is_value, p % 2) for is_value, p in requests] for requests in (before, after))
    batches = f.batches(np.random.default_rng(seed), len(within), size)
    ask(f, held, before, [0, 1])
    f.updates(update, batches, (0, held))
    ask(f, held, after, [1, 2])
    for requests, rows in [(before, [0, 1]), *zip(within, batches, strict=True), (after, [1, 2])]:
        ask(slow, every, requests, rows)
    assert counts() == slow_counts()


@pytest.mark.parametrize(
    ("batches", "cause"), [([[0, 1], [2, 2]], "repeats row 2"), ([[6]], "row 6"), ([0, 1], "a matrix")]
)
def test_bad_batches_are_refused_with_the_cause(batches, cause):
    with pytest.raises(ValueError, match=cause):
        sgbench.Objective(LINEAR).updates(lambda batch, x: x, batches, np.zeros(3))


@pytest.mark.parametrize(("switch", "notes"), [(None, 1), ("0", 0)])
@pytest.mark.slow
def test_without_numba_many_updates_get_one_note(cli, tmp_path, switch, notes):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['numba'] = None")
    words = "-p", "synthetic[rows=5000,features=2]", "-m", "SGD[batch=1]", "--stop", "budget[epochs=27]"
    done = cli("matrix", *words, "--seeds", 2, "-j", 1, env={"PYTHONPATH": tmp_path, "SGBENCH_JIT": switch})
    assert done.returncode == 0 and done.stderr.count("[jit]") == notes, done.stderr
