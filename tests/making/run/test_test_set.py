"""The columns that a test set gives."""

import numpy as np

import sgbench


class Bowl:
    size, dimension = 4, 1

    def __init__(self, centre=0.0):
        self.centre = centre
        self.held_out_test = None if centre else Bowl(3.0)

    def value(self, x, rows):
        return float((x[0] - self.centre) ** 2)

    def gradient(self, x, rows):
        return 2 * (x - self.centre)

    def accuracy(self, x):
        return x[0] / 4


class Walk:
    def run(self, f, x, rng):
        for k in range(3):
            yield sgbench.Step(x + k)


class Tracing:
    def run(self, f, x, rng):
        for k in range(3):
            yield sgbench.Step(x + k, traced={"test_loss": -1} if k == 1 else None)


class Sees:
    def measure(self, progress):
        return float(progress.problem.held_out_test is not None)


def test_the_test_measures_fill_every_row_unseen_and_give_way_to_a_users_column(tmp_path):
    results = sgbench.matrix(
        problems=[Bowl],
        methods=[Walk, Tracing],
        metrics=[Sees],
        seeds=1,
        max_iter=3,
        workers=1,
        output=tmp_path,
    )
    walk, tracing = (results.traces().query(f"method == '{name}'") for name in ("Walk", "Tracing"))
    assert walk["test_loss"].tolist() == [9, 4, 1]
    assert walk["test_accuracy"].tolist() == [0, 0.25, 0.5]
    assert walk["Sees"].tolist() == [0, 0, 0]
    np.testing.assert_array_equal(tracing["test_loss"], [np.nan, -1, np.nan])
    assert results.runs["test_accuracy"].tolist() == [0.5, 0.5]
