"""Row weights, from a column, a variable or the classes."""

import numpy as np
import pytest
from scipy.io import savemat

import sgbench
from sgbench_problems.losses import LeastSquares

X, Y, W = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([0, 1, 1]), np.array([1, 0, 5])
TABLE = "a,sample_weight,b,class\n1,1,2,p\n3,0,4,q\n5,5,7,q\n"


def archive(file):
    np.savez(file, X=X, y=Y, sample_weight=W)


@pytest.mark.parametrize(
    ("content", "weights"),
    [
        (TABLE, "sample_weight"),
        ("a;b;class;W\n1;2;p;0,1\n3;4;q;0\n5;7;q;0,5\n", "w"),
        (archive, "sample_weight"),
        (lambda file: savemat(file, {"X": X, "y": Y, "w": W}), "w"),
        ("0 1:1 2:2 3:1\n1 1:3 2:4\n1 1:5 2:7 3:5\n", "3"),
        ("a,b,class\n1,2,p\n3,4,q\n5,7,q\n", W),
    ],
)
def test_weights_are_no_feature_and_have_mean_one(source, saved, content, weights):
    model = source("data", saved(content), weights=weights, validation=0).load()
    assert np.asarray(model.features).tolist() == X.tolist()
    assert model.weights == pytest.approx([0.5, 0, 2.5])


def test_a_whole_weight_counts_as_so_many_copies_of_its_row(source):
    stated = {"validation": 0, "l2": 0.1, "intercept": "free"}
    weighted = source("data", (X, Y), weights=W, **stated).load()
    copied = source("data", (X.repeat(W, axis=0), Y.repeat(W)), **stated).load()
    x, v = np.array([0.3, -0.2, 1]), np.array([1.0, 2, 3])
    for name, points in (("value", [x]), ("gradient", [x]), ("hessian_product", [x, v])):
        expected = getattr(copied, name)(*points, np.arange(6))
        assert getattr(weighted, name)(*points, np.arange(3)) == pytest.approx(expected, rel=1e-13)


def test_weights_follow_their_rows_into_the_split(source):
    numbers = np.arange(1.0, 41)
    model = source(
        "data", (numbers[:, None], numbers % 2), weights=numbers, validation=0.25, test=0.25
    ).load()
    mean = np.mean(model.features)
    for portion in (model, model.validation):
        assert portion.weights == pytest.approx(np.ravel(portion.features) / mean)
    assert model.held_out_test.weights is None


@pytest.mark.parametrize("content", [TABLE, archive])
def test_weights_that_were_not_asked_for_get_a_warning(source, saved, content):
    (doubt,) = source("data", saved(content)).read().doubts
    assert doubt.endswith("say weights=sample_weight")


@pytest.mark.parametrize(
    ("cells", "parameters", "words"),
    [
        (("1", "-2"), {}, "line 3.*'-2' must be a number, 0 or more"),
        (("1", ""), {}, "line 3.*must be a number"),
        (("1", "heavy"), {}, "line 3.*'heavy'"),
        (("1", "inf"), {}, "line 3"),
        (("0", "0"), {}, "all 0"),
        (("1", "2"), {"weights": "ww"}, "weights=ww names no column"),
        (("1", "2"), {"label": "w"}, "both the label and the weights"),
        (("1", "2"), {"weights": np.ones(3)}, "an array of 2 numbers"),
        (("1", "2"), {"weights": "balanced", "loss": LeastSquares()}, "needs classes"),
    ],
)
def test_bad_weights_are_refused(source, saved, cells, parameters, words):
    path = saved("a,w,label\n1,{},0\n3,{},1\n".format(*cells))
    with pytest.raises(sgbench.InputError, match=words):
        source("data", path, **{"weights": "w", "validation": 0, **parameters}).load()
