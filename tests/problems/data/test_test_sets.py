"""Test rows: held out as a share, or read from a second file as the training rows were."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from sklearn.datasets import load_svmlight_files
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import MaxAbsScaler

import sgbench
from sgbench_problems.data import named
from sgbench_problems.matrices import dense

TRAINING = "size;colour;class\n1,5;red;yes\n2,5;blue;no\n5;green;no\n"


@pytest.fixture
def split(source, saved):
    def split(training, test, **parameters):
        training, test = (saved(given) if isinstance(given, str) else given for given in (training, test))
        return source("data", training, test=test, **{"validation": 0, **parameters}).split("test", "weights")

    return split


def rows_of(portion):
    return dense(portion.features).tolist()


def test_a_share_is_apart_from_the_other_rows_whatever_share_validates(split):
    data = np.arange(100.0)[:, None], np.arange(100) % 2
    found = split(data, 0.2, validation=0.1)
    parts = [np.ravel(portion.features) for portion in (found.training, found.validation, found.test)]
    assert list(map(len, parts)) == [70, 10, 20]
    assert sorted(np.concatenate(parts)) == list(range(100))
    assert found.test.labels.tolist() == (parts[2] % 2).tolist()
    assert rows_of(split(data, 0.2).test) == rows_of(found.test)


@pytest.mark.parametrize(
    "test",
    [
        "size;colour;class\n4;green;no\n0,5;red;yes\n",
        "Class;note;Colour;size\nNo.;a;Green;4\nyes;b; red;0,5\n",
        "4;green;no\n0,5;red;yes\n",
        "size,colour,class\n4,green,no\n0.5,red,yes\n",
    ],
)
def test_a_table_gets_the_columns_and_the_categories_of_the_training_data(split, test):
    found = split(TRAINING, test).test
    assert (rows_of(found), found.labels.tolist()) == ([[4, 0, 1, 0], [0.5, 0, 0, 1]], ["no", "yes"])


def test_scales_and_means_are_those_of_the_training_rows(split):
    found = split(
        "a,class\n1,p\n3,q\n", "a,class\n6,p\n,q\n", scale="standard", missing="mean", intercept=True
    )
    assert rows_of(found.test) == [[4, 1], [0, 1]]


def test_what_the_training_data_lack_is_left_out_with_a_warning(split):
    found = split(TRAINING, "size;colour;class\n4;pink;no\n")
    assert rows_of(found.test) == [[4, 0, 0, 0]] and "such as 'pink'" in found.remarks.doubts[0]
    found = split("1 1:2 3:4\n-1 2:1\n", "1 1:5 7:1\n")
    assert rows_of(found.test) == [[5, 0, 0]] and "left out: 7" in found.remarks.doubts[0]


def test_libsvm_indices_mean_what_they_mean_in_the_training_file(split):
    assert rows_of(split("1 0:2 2:4\n-1 1:1\n", "1 1:5\n").test) == [[0, 5, 0]]


def test_labels_kept_apart_and_data_in_memory(split, saved):
    X, y = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([0, 1, 1])
    files = [saved(lambda file, array=array: np.save(file, array)) for array in (X, y, X[:2] + 1, y[:2])]
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "label": y})
    for found in (
        split(files[0], files[2], labels=files[1], test_labels=files[3]),
        split((X, y), (X[:2] + 1, y[:2])),
        split(frame, pd.DataFrame({"label": y[:2], "b": [3, 5], "a": [2, 4]})),
    ):
        assert (rows_of(found.test), found.test.labels.tolist()) == ([[2, 3], [4, 5]], [0, 1])


def test_a_test_file_needs_no_weights(split, saved):
    found = split("a,w,class\n1,2,p\n3,4,q\n", "a,class\n6,p\n", weights="w")
    assert rows_of(found.test) == [[6]]
    data = {"X": np.eye(3, 2), "y": [0, 1, 1]}
    files = (
        saved(lambda file: savemat(file, data | {"w": [1, 2, 3]})),
        saved(lambda file: savemat(file, data)),
    )
    assert rows_of(split(*files, weights="w").test) == data["X"].tolist()


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ("size;class\n4;no\n1;yes\n", "lacks the column 'colour'"),
        ("size;colour;class\n4;red;maybe\n", "label 'maybe', which the training data lack"),
        ("size;colour;class\n4;red;no\nbig;red;no\n", "test set: .*line 3.*'big'"),
        ("size;colour;class\n4;red;no\n;red;no\n", "test set: .*missing=mean"),
        ("1 1:2\n-1 2:1\n", "save both in one format"),
        (0.9, "leaves none to train on"),
    ],
)
def test_a_test_set_that_does_not_fit_is_refused(split, test, words):
    with pytest.raises(sgbench.InputError, match=words):
        split(TRAINING, test)


def test_mnist_offers_its_published_test_set(source, data_dir, monkeypatch):
    # The test images stand in for the training images, which are seldom at hand.
    monkeypatch.setattr(type(source("mnist")), "data_set", type(named.MNIST)(**vars(named.MNIST_TEST)))
    problem = source("mnist", test="published", rows=100).load()
    test = problem.held_out_test
    assert (problem.size, test.size, np.sum(test.labels > 0)) == (95, 10000, 4926)
    assert test.features.squared_norms() == pytest.approx(1)


def test_the_test_measures_are_scikit_learns(quick, data_dir, tmp_path):
    lines = (data_dir / "svmguide1").read_text().splitlines(keepends=True)
    paths = tmp_path / "train", tmp_path / "test"
    for start, path in enumerate(paths):
        path.write_text("".join(lines[start::10]))
    X, y, X_test, y_test = load_svmlight_files(paths)
    scaler = MaxAbsScaler().fit(X)
    model = LogisticRegression(C=0.5, solver="newton-cholesky", tol=1e-12).fit(scaler.transform(X), y)
    problem = f"{paths[0]}[test={paths[1]},scale=maxabs,validation=0,intercept=free]"
    (run,) = quick(problems=problem, methods="SGFull", stop="gradient[tol=1e-10]").runs.itertuples()
    assert run.test_accuracy == model.score(scaler.transform(X_test), y_test)
    assert run.test_loss == pytest.approx(log_loss(y_test, model.predict_proba(scaler.transform(X_test))))
