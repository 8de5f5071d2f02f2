"""Splitting, scaling and the mapping of labels, seen through the problem that they make."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from sklearn.preprocessing import MaxAbsScaler, Normalizer, StandardScaler

from sgbench import InputError

LAYOUTS = [np.array, sparse.csr_array]


class Squared:
    real_targets = True

    def value(self, z, b):
        return (z - b) ** 2

    def derivative(self, z, b):
        return 2 * (z - b)


def dense(features):
    return features if isinstance(features, np.ndarray) else features.toarray()


def numbered(size):
    """Each row holds its own number, and its label is that number's parity."""
    return np.arange(size)[:, None], np.arange(size) % 2


@pytest.mark.parametrize(
    ("size", "validation", "training"), [(100, 0.9, 10), (20, 0.05, 19), (16033, 0.05, 15231), (90, 0.3, 63)]
)
def test_the_split_is_exact_and_keeps_each_row_with_its_label(source, size, validation, training):
    split = source("data", numbered(size), validation=validation).split()
    rows = np.vstack([split.training.features, split.validation.features]).ravel()
    assert len(split.training.labels) == training
    assert sorted(rows) == list(range(size))
    assert np.array_equal(np.concatenate([split.training.labels, split.validation.labels]), rows % 2)


def test_the_split_depends_on_its_seed_alone(source):
    first, again, other = (source("data", numbered(50), split_seed=seed).split() for seed in (0, 0, 1))
    assert np.array_equal(first.validation.features, again.validation.features)
    assert not np.array_equal(first.validation.features, other.validation.features)


def test_without_validation_the_rows_keep_their_order(source):
    whole = source("data", numbered(50), validation=0).split()
    assert whole.validation is None
    assert whole.training.features.ravel().tolist() == list(range(50))
    some = source("data", numbered(50), validation=0, rows=10).split().training.features.ravel().tolist()
    assert some == sorted(set(some)) != list(range(10))
    assert len(some) == 10


@pytest.mark.parametrize(("l2", "weight"), [(None, 1 / 8), (0.5, 0.5)])
def test_training_and_validation_share_one_weight_of_the_penalty(source, l2, weight):
    problem = source("data", (np.zeros((10, 2)), np.arange(10) % 2), validation=0.2, l2=l2).load()
    x, rows = np.array([3.0, 4.0]), np.arange(2)
    assert (
        problem.value(x, rows) == problem.validation.value(x, rows) == pytest.approx(np.log(2) + 25 * weight)
    )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("scale", "reference"), [("rows", Normalizer), ("maxabs", MaxAbsScaler), ("standard", StandardScaler)]
)
@given(cells=arrays(int, (12, 4), elements=st.sampled_from([0, 0, 0, 1, -3, 7, 250]), fill=st.nothing()))
def test_scaling_is_fitted_on_the_training_rows_as_scikit_learn_fits_it(
    source, layout, scale, reference, cells
):
    X = np.column_stack([cells / 10, np.full(12, 0.1), np.zeros(12)])
    X[0, :4] = 0
    data = layout(X), np.arange(12) % 2
    plain, scaled = (source("data", data, scale=name, validation=0.25).split() for name in ("none", scale))
    fitted = reference().fit(dense(plain.training.features))
    for ours, theirs in [(scaled.training, plain.training), (scaled.validation, plain.validation)]:
        np.testing.assert_allclose(dense(ours.features), fitted.transform(dense(theirs.features)), atol=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_scaling_survives_zero_rows_and_extreme_values_and_leaves_the_data_alone(source, layout):
    X = np.array([[0, 0], [3e300, -4e300], [0, 0], [3e-300, 4e-300], [0, 0]])
    data = layout(X), [0, 1, 0, 1, 0]
    rows, standard = (source("data", data, scale=name, validation=0).split() for name in ("rows", "standard"))
    np.testing.assert_allclose(
        dense(rows.training.features), [[0, 0], [0.6, -0.8], [0, 0], [0.6, 0.8], [0, 0]]
    )
    np.testing.assert_allclose(dense(standard.training.features).std(axis=0), 1)
    assert np.array_equal(dense(data[0]), X)


@pytest.mark.parametrize("scale", ["rows", "maxabs", "standard"])
def test_a_large_sparse_matrix_stays_sparse_and_is_held_about_twice_at_most(source, scale):
    problem = source("synthetic", rows=100_000, features=20_000, density=0.002, scale=scale)
    tracemalloc.start()
    split = problem.split()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    features = split.training.features
    assert features.indices.dtype == np.int32
    assert peak < 2.5 * 12 * (features.nnz + split.validation.features.nnz)
    if scale == "rows":
        np.testing.assert_allclose((features * features).sum(axis=1), 1)
    if scale == "standard":
        assert "not centred" in split.description
        np.testing.assert_allclose(StandardScaler(with_mean=False).fit(features).var_, 1)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_intercept_is_a_last_column_of_ones_that_is_not_scaled(source, layout):
    split = source(
        "data", (layout([[3.0, 4], [0, 0]]), [0, 1]), scale="rows", intercept=True, validation=0
    ).split()
    np.testing.assert_allclose(dense(split.training.features), [[0.6, 0.8, 1], [0, 0, 1]])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_gaps_take_the_mean_of_the_training_rows(source, layout):
    X = np.column_stack([np.arange(20.0), np.where(np.arange(20) % 2, np.nan, np.arange(20.0) ** 2)])
    split = source("data", (layout(X), np.arange(20) % 2), missing="mean", validation=0.5).split()
    training, held_out = dense(split.training.features), dense(split.validation.features)
    mean = np.nanmean(X[training[:, 0].astype(int), 1])
    assert mean != np.nanmean(X[:, 1])
    for rows in (training, held_out):
        np.testing.assert_allclose(rows[:, 1], np.where(rows[:, 0] % 2, mean, rows[:, 0] ** 2))


@pytest.mark.parametrize(("low", "high"), [(-1, 1), (0, 1), (1, 2), (2, 4), (9, 10), ("ham", "Spam")])
def test_two_labels_map_in_sorted_order_and_the_mapping_is_shown(source, low, high):
    problem = source("data", (np.eye(3), [high, low, high]), validation=0).load()
    assert problem.labels.tolist() == [1, -1, 1]
    assert problem.description == f"array, 3 × 3, unscaled; labels: {low} → -1; {high} → +1"


@pytest.mark.parametrize(
    ("labels", "positive", "signs"),
    [
        ([0, 1, 2], ("0", "2.0"), [1, -1, 1]),
        (["a", "b", "c"], ("B",), [-1, 1, -1]),
        ([0, 1, 1], ("0",), [1, -1, -1]),
    ],
)
def test_positive_names_the_classes_that_count_as_plus_one(source, labels, positive, signs):
    assert (
        source("data", (np.eye(3), labels), positive=positive, validation=0).load().labels.tolist() == signs
    )


def test_a_loss_of_real_targets_takes_numbers_as_they_are(source):
    assert source("data", (np.eye(3), [2, 0.5, 7]), loss=Squared(), validation=0).load().labels.tolist() == [
        2,
        0.5,
        7,
    ]
    assert source("data", (np.eye(2), ["b", "a"]), loss=Squared(), validation=0).load().labels.tolist() == [
        1,
        -1,
    ]


def test_a_column_of_two_values_is_not_taken_for_real_targets(source, saved):
    with pytest.raises(InputError, match="which column is the label"):
        source("data", saved("price,size,garden\n1.5,20,0\n2.5,30,1\n3.5,45,1\n"), loss=Squared()).load()


@pytest.mark.parametrize(
    ("labels", "parameters", "cause"),
    [
        ([1, 1, 1], {}, "there is 1 class: 1 (3 rows)"),
        ([1, 2, 3], {}, "3 classes: 1 (1 row), 2 (1 row), 3 (1 row). Name those that count as +1"),
        ([1, 2, 3], {"positive": ("4",)}, "no row has the label '4'"),
        ([1, 2, 2], {"positive": ("1", "2")}, "names every class"),
        ([1, 2, 2], {"rows": 4}, "only 3 rows"),
        ([1, 2, 2], {"validation": 0.9}, "leaves none to train on"),
        ([1, 2, 2], {"validation": 1}, "below 1"),
        ([1, 2, 2], {"rows": 0}, "at least 1"),
        ([1, 2, 2], {"l2": -1}, "at least 0"),
        ([1, 2, 2], {"split_seed": -1}, "at least 0"),
        ([1, 2, 2], {"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_what_makes_no_problem_is_refused(source, labels, parameters, cause):
    with pytest.raises(ValueError) as caught:
        source("data", (np.eye(3), labels), **parameters).load()
    assert cause in str(caught.value)
