import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sgbench._reporting.analysis.intervals import Intervals
from sgbench._reporting.analysis.pairs import Design, Side
from sgbench._reporting.analysis.ratios import ratios
from sgbench._reporting.analysis.verdicts import runs_to_resolve, verdicts


def side(values, paired=False, constant=False):
    values = np.array(values, float)
    design = Design.INSTANCES if paired else Design.CONSTANT if constant else Design.SEEDS
    return Side("", Intervals.between(values, values, values), design, np.arange(len(values)))


def ratio(a, b):
    return tuple(ratios([(a, b)])[0, :3])


def p_of(a, b, **how):
    return verdicts([(side(a, **how), side(b, **how))]).p[0]


@pytest.mark.parametrize(
    ("a", "b", "p"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20),
        ([1, 2, 4], [3, 5, 6], 4 / 20),
        ([1, 1, 1], [2, 2, 2], 2 / 20),
        ([1, 2, 3, 4], [np.inf] * 4, 2 / 70),
        ([5] * 30, [5] * 30, 1),
        ([np.inf] * 30, [np.inf] * 30, 1),
        ([*range(7), *[np.inf] * 13], [np.inf] * 20, 2 * math.comb(20, 7) / math.comb(40, 7)),
        ([*range(4), *[np.inf] * 96], [np.inf] * 100, 2 * math.comb(100, 4) / math.comb(200, 4)),
    ],
)
def test_rank_test_counts_the_arrangements(a, b, p):
    assert p_of(a, b) == p_of(b, a) == pytest.approx(p)


@given(st.integers(1, 45), st.integers(1, 120), st.integers(0, 1000))
def test_rank_test_agrees_with_scipy(n, m, seed):
    generator = np.random.default_rng(seed)
    a, b = generator.integers(0, 12, n), generator.integers(1, 14, m)
    if min(n, m) <= 20:
        a, b = a + generator.random(n), b + generator.random(m)
    expected = stats.mannwhitneyu(a, b, method="exact" if min(n, m) <= 20 else "asymptotic")
    found = verdicts([(side(b), side(a))])
    assert found.p[0] == pytest.approx(expected.pvalue, rel=1e-6)
    assert found.chance[0] == pytest.approx(expected.statistic / (n * m))


TIED = st.lists(st.sampled_from([1, 2, 3, 6, np.inf]), min_size=2, max_size=6)


@given(TIED, TIED)
def test_with_ties_both_tests_equal_a_count_of_all_rearrangements(a, b):
    def two_sided(sums, observed):
        return min(1, 2 * min(np.mean(np.array(sums) <= observed), np.mean(np.array(sums) >= observed)))

    ranks = stats.rankdata(a + b)
    sums = [sum(chosen) for chosen in itertools.combinations(ranks, len(a))]
    assert p_of(a, b) == pytest.approx(two_sided(sums, ranks[: len(a)].sum()))
    pairs = [(x, y) for x, y in zip(a, b, strict=False) if x != y]
    ranks = stats.rankdata([max(pair) / min(pair) for pair in pairs])
    sums = [ranks @ signs for signs in itertools.product([0, 1], repeat=len(pairs))]
    assert p_of(a, b, paired=True) == pytest.approx(two_sided(sums, ranks @ [x > y for x, y in pairs]))


@pytest.mark.parametrize(("count", "method"), [(25, "exact"), (300, "approx")])
def test_the_paired_test_agrees_with_scipy(count, method):
    a, b = np.random.default_rng(0).lognormal([[0], [0.2]], 1, (2, count))
    expected = stats.wilcoxon(np.log(a / b), method=method, correction=True).pvalue
    assert p_of(a, b, paired=True) == pytest.approx(expected, rel=1e-6)


def test_a_constant_takes_the_sign_test_which_drops_ties():
    five = side([5], constant=True)
    # Nine below and one above: 2 (1 + 10) / 2^10.
    assert verdicts([(side([1] * 9 + [5, 5, 8]), five)]).p[0] == pytest.approx(22 / 1024)
    assert verdicts([(side([5, 5]), five)]).p[0] == 1


def test_two_constants_are_simply_compared():
    assert p_of([1], [2], constant=True) == 0
    assert p_of([2], [2], constant=True) == 1
    assert ratio(side([1], constant=True), side([2], constant=True)) == (0.5, 0.5, 0.5)


def test_the_interval_of_a_ratio_takes_the_tabulated_order_statistics():
    """At 5%, the critical values are U = 23 for 10 against 10, and T = 8 for 10 pairs."""
    a, b = np.random.default_rng(0).lognormal(0, 1, (2, 10))
    ratios = np.sort(np.divide.outer(a, b).ravel())
    assert ratio(side(a), side(b))[1:] == pytest.approx(ratios[[23, -24]])
    means = np.sort([math.sqrt(x * y) for x, y in itertools.combinations_with_replacement(a / b, 2)])
    assert ratio(side(a, True), side(b, True)) == pytest.approx(means[[27, 8, -9]])


def test_negative_values_have_no_ratio():
    assert np.isnan(ratio(side([-1, 2, 3]), side([1, 2, 3]))).all()


def costs(generator, methods, count, kind, paired):
    """Skewed like real ones. Paired, most of their spread is that of the instances."""
    values = 80 * generator.lognormal(0, 0.1, (methods, count)) * generator.lognormal(0, 0.4 * paired, count)
    if kind == "tied":
        return 10 * np.ceil(values / 10)
    unsolved = {"smooth": 0, "unsolved": 0.25, "rarely solved": 0.9}[kind]
    return np.where(generator.random(values.shape) < unsolved, np.inf, values)


def at_most(share, trials):
    """With two standard errors of the simulation."""
    return share + 2 * math.sqrt(share * (1 - share) / trials)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("count", [8, 20, 50])
@pytest.mark.parametrize("kind", ["smooth", "tied", "unsolved", "rarely solved"])
@pytest.mark.slow_after(8)
def test_in_simulation_false_verdicts_stay_within_the_level_and_intervals_cover(kind, count, paired):
    generator, trials = np.random.default_rng(1), 1000
    studies = [
        [side(values, paired) for values in costs(generator, 3, count, kind, paired)] for _ in range(trials)
    ]
    called = [
        (verdicts(list(itertools.combinations(s, 2))).verdict != "unresolved").any() for s in studies[:300]
    ]
    assert np.mean(called) <= at_most(0.05, len(called))
    assert np.mean(verdicts([study[:2] for study in studies]).p <= 0.05) <= at_most(0.05, trials)
    _, low, high, *_ = ratios([(side(0.8 * a.intervals.value, paired), b) for a, b, _ in studies]).T
    assert np.mean((low > 0.8 + 1e-12) | (high < 0.8 - 1e-12)) <= at_most(0.05, trials)


def test_pairing_resolves_a_lead_that_the_spread_of_the_instances_hides():
    generator, resolved = np.random.default_rng(2), {False: 0, True: 0}
    for _ in range(100):
        a, b = costs(generator, 2, 20, "smooth", paired=True)
        for paired in resolved:
            resolved[paired] += verdicts([(side(0.87 * a, paired), side(b, paired))]).verdict[0] == "better"
    assert resolved[True] > 90 and resolved[False] < 30


def censored(values, design, budget):
    """Costs as runs show them that end at a budget."""
    values = np.asarray(values, float)
    high = np.where(values > budget, np.inf, values)
    intervals = Intervals.between(np.minimum(values, budget), high, high)
    capped = intervals._replace(cap=np.full(len(values), float(budget)))
    return Side("", capped, design, np.arange(len(values)), is_cost=True)


PAIRINGS = [
    (Design.SEEDS, Design.SEEDS),
    (Design.SEEDS, Design.CONSTANT),
    (Design.INSTANCES, Design.INSTANCES),
    (Design.PROBLEMS, Design.PROBLEMS),
]


def two_methods(generator, designs, lead, spread=0.1):
    a, b = 6 * generator.lognormal(0, spread, (2, 10))
    return a, lead * (np.array([6.0]) if designs[1] is Design.CONSTANT else b)


@pytest.mark.parametrize("designs", PAIRINGS)
@pytest.mark.parametrize("misses", [0, 1])
@pytest.mark.parametrize("budget", [15, 60, 1000])
def test_a_lead_of_two_is_found_with_ten_seeds_even_if_the_leader_once_misses_the_goal(
    designs, misses, budget
):
    generator, pairs = np.random.default_rng(3), []
    for _ in range(200):
        a, b = two_methods(generator, designs, lead=2)
        a[:misses] = np.inf
        pairs.append((censored(a, designs[0], budget), censored(b, designs[1], budget)))
    found = verdicts(pairs)
    assert np.mean((found.p <= 0.05) & (found.chance > 0.5)) > 0.97
    assert np.mean(ratios(pairs)[:, 2] < 1) > 0.97


@pytest.mark.parametrize("designs", PAIRINGS)
@pytest.mark.parametrize("budget", [4, 7, 1000])
def test_under_a_budget_false_verdicts_stay_within_the_level_in_every_design(designs, budget):
    generator, trials = np.random.default_rng(4), 2000
    draws = (two_methods(generator, designs, lead=1, spread=0.6) for _ in range(trials))
    found = verdicts([(censored(a, designs[0], budget), censored(b, designs[1], budget)) for a, b in draws])
    assert np.mean(found.p <= 0.05) <= at_most(0.05, trials)


def test_reaching_the_goal_on_nine_of_ten_instances_beats_never_reaching_it():
    often, never = (censored(costs, Design.INSTANCES, 60) for costs in ([6] * 9 + [np.inf], [np.inf] * 10))
    assert verdicts([(often, never)]).verdict[0] == "better"


@pytest.mark.parametrize("paired", [False, True])
def test_the_seeds_that_are_advised_resolve_a_lead_of_the_size_seen(paired):
    generator = np.random.default_rng(5)

    def studies(count):
        draws = generator.lognormal([[0], [0.1]], 0.2, (300, 2, count))
        return verdicts([(side(a, paired), side(b, paired)) for a, b in draws])

    first = studies(20)
    advised = runs_to_resolve(first.test[0], 20, np.median(first.p))
    assert 0.7 < np.mean(studies(advised).p <= 0.05) < 0.92
