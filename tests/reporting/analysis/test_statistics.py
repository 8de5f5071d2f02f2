import math

import numpy as np
import pytest
from scipy import stats

from sgbench._reporting.analysis.numbers import number
from sgbench._reporting.analysis.statistics import describe, holm, median_interval, trimmed_mean_interval


def test_description_of_five_values_is_the_one_worked_out_by_hand():
    found = describe(np.array([10.0, 1, 4, 2, 3]), trim=0.2)
    # The squares about the mean 4 add up to 50, and t(0.975, 4) is 2.7764.
    half = 2.7764 * math.sqrt(12.5 / 5)
    assert (found.mean, found.trimmed_mean, found.median, found.min, found.max) == (4, 3, 3, 1, 10)
    assert (found.sd, found.low, found.high) == pytest.approx((math.sqrt(12.5), 4 - half, 4 + half), abs=1e-3)


def test_one_value_has_no_interval():
    found = describe(np.array([7.0]), trim=0.2)
    assert found.mean == found.trimmed_mean == 7
    assert math.isnan(found.low)


def test_equal_values_have_no_spread():
    found = describe(np.full(100, 15228 / 15231), trim=0)
    assert (found.low, found.high, found.sd) == (15228 / 15231, 15228 / 15231, 0)


def test_trimming_cuts_the_share_asked_for_despite_rounding():
    values = np.arange(100.0) ** 2
    assert describe(values, trim=0.29).trimmed_mean == values[29:71].mean()


@pytest.mark.parametrize(("count", "ranks"), [(6, (1, 6)), (10, (2, 9)), (100, (40, 61))])
def test_interval_of_the_median_takes_the_tabulated_order_statistics(count, ranks):
    assert median_interval(np.arange(count, 0.0, -1)) == ranks


def test_five_values_are_too_few_for_an_interval_of_the_median():
    assert np.isnan(median_interval(np.arange(5.0))).all()


def test_holm_multiplies_in_order_and_never_descends():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


@pytest.mark.parametrize("count", [10, 100])
def test_intervals_cover_in_simulation(count):
    # Skewed like real costs. Over 2000 trials, three standard errors are 0.015.
    samples = np.random.default_rng(0).lognormal(0, 0.15, (2000, count))
    means = [describe(sample, 0) for sample in samples]
    assert np.mean([m.low <= math.exp(0.15**2 / 2) <= m.high for m in means]) == pytest.approx(
        0.95, abs=0.015
    )
    assert np.mean([low <= 1 <= high for low, high in map(median_interval, samples)]) >= 0.95


def test_the_interval_of_a_trimmed_mean_is_yuens_and_covers():
    values = np.random.default_rng(0).standard_t(3, (2000, 20))
    expected = stats.mstats.trimmed_mean_ci(values[0], (0.2, 0.2))
    assert trimmed_mean_interval(values[0], 0.2) == pytest.approx(expected, rel=0.05)
    covers = [low <= 0 <= high for low, high in (trimmed_mean_interval(row, 0.2) for row in values)]
    assert np.mean(covers) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("value", "text"),
    [(83.04, "83.0"), (0.9998, "1.00"), (15231.4, "15231"), (99.96, "100"), (2.34e-7, "2.3e-7"), (0, "0")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text
