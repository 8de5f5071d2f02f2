"""No scaling turns rounding errors into a feature, and none takes data for rounding errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sgbench_problems.matrices import dense

RANDOM = np.random.default_rng(5)
X, Y, SHARES = RANDOM.normal(size=(30, 2)), np.arange(30) % 2, RANDOM.random(30)
RESIDUES = (SHARES + 0.3) - 0.3 - SHARES
LAYOUTS = [np.array, sparse.csr_array, pd.DataFrame]


@pytest.fixture
def split(source):
    def split(column, scale, layout=np.array, **parameters):
        data = layout(np.column_stack([X, column])), Y
        return source("data", data, scale=scale, validation=0, **parameters).split()

    return split


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "column",
    [
        np.where(Y, 0.1 + 0.2, 0.3),
        np.where(Y, 0.1 + 0.2, 0.3) * 2.0**70,
        np.where(Y, 1.00000000000001, 1),
        np.where(Y, np.nextafter(np.float32(1), np.float32(0)), 1),
        RESIDUES,
    ],
    ids=["a sum", "a huge sum", "15 digits", "single precision", "zero"],
)
def test_a_column_that_is_constant_up_to_rounding_becomes_zero(split, layout, column):
    assert np.ptp(column) > 0
    found = split(column, "standard", layout)
    assert (found.training.features[:, 2].tolist(), found.remarks.doubts) == ([0] * 30, ())


def test_a_constant_column_stays_constant_when_its_gaps_take_the_mean(split):
    found = split(np.where(np.arange(30) < 3, np.nan, 0.1), "standard", missing="mean")
    assert not found.training.features[:, 2].any()


def test_a_matrix_that_is_not_centred_keeps_such_a_column_as_it_is(source):
    total = np.where(np.arange(6000) % 2, 0.1 + 0.2, 0.3)
    features = sparse.hstack([sparse.csr_array(total[:, None]), sparse.eye_array(6000)], format="csr")
    found = source("data", (features, np.arange(6000) % 2), scale="standard", validation=0).split()
    assert "not centred" in found.description
    assert np.array_equal(dense(found.training.features[:, [0]]).ravel(), total)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_residues_of_cancellation_fill_no_column_and_no_row(source, split, layout):
    assert not dense(split(RESIDUES, "maxabs", layout).training.features)[:, 2].any()
    given = layout(np.array([[3, 4], [0.1 + 0.2 - 0.3, 0]]))
    rows = source("data", (given, [0, 1]), scale="rows", validation=0).split()
    np.testing.assert_allclose(dense(rows.training.features), [[0.6, 0.8], [0, 0]])
    assert sparse.csr_array(given)[1, 0] > 0


@pytest.mark.parametrize(
    ("column", "doubted"),
    [
        (1e-9 * SHARES, False),
        (1000 + SHARES, False),
        (1.7e15 + Y, True),
        (1e6 + Y / 2, True),
        (1 + 1e-10 * SHARES, True),
        (1.6e-19 * SHARES, True),
    ],
)
def test_small_differences_are_data_and_the_smallest_get_a_warning(split, column, doubted):
    found = split(column, "standard")
    assert found.training.features[:, 2].std() == pytest.approx(1, rel=0.2)
    assert ["(counted from 1: 3)" in doubt for doubt in found.remarks.doubts] == [True] * doubted
