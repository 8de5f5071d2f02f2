"""Problems with a regulariser or a start of their own, and the pairings that are refused."""

from dataclasses import dataclass

import numpy as np
import pytest

import sgbench
from sgbench_plugins.stochastic import SGD
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic
from sgbench_problems.quadratic import Quadratic
from sgbench_problems.regularisers import L1

SMALL = "synthetic[rows=100,features=5,regulariser={}]"


@pytest.mark.parametrize(
    ("parameters", "optimum", "feature", "count"),
    [
        ("l2=0,regulariser=l1[strength=0.02]", 0.462912530412, lambda x: x != 0, 9),
        ("regulariser=box[low=-0.5,high=0.5]", 0.396529405146, lambda x: np.isclose(abs(x), 0.5), 6),
        ("regulariser=ball", 0.426079209609, lambda x: np.isclose(x @ x, 1), 1),
    ],
)
def test_the_known_optima_of_heart_scale_are_found(quick, data_dir, parameters, optimum, feature, count):
    problem = f"{data_dir / 'heart_scale'}[validation=0,{parameters}]"
    results = quick(problems=problem, methods=["SPG", "SVRG[batch=8]"], stop="gradient[tol=1e-7]")
    assert results.runs["status"].tolist() == ["converged"] * 2
    assert results.runs["loss"].tolist() == pytest.approx([optimum] * 2, abs=2e-12)
    assert [np.sum(feature(x)) for x in results.iterates()] == [count] * 2
    # Beside one short run, so that f* is the reference method's own.
    (row,) = quick(problems=problem, methods="SPG", max_iter=1, reference=True).problems.itertuples()
    assert (row.f_star, row.f_star_status) == (pytest.approx(optimum, abs=6e-13), "converged")
    assert row.f_star_trust == "bounded" and row.f_star_gap < 1e-8


def test_the_smoothness_and_the_hessian_of_heart_scale(quick, data_dir):
    class Asks:
        def run(self, f, x, rng):
            found = f.smoothness.max(), f.smoothness.mean(), f.hessian_product(x, np.ones(13)).sum()
            assert found == pytest.approx((2.70937746601, 2.04110707203, 4.62839212322), abs=1e-11)
            yield sgbench.Step(x)

    runs = quick(problems=f"{data_dir / 'heart_scale'}[validation=0]", methods=Asks, max_iter=1).runs
    assert runs[["status", "sp", "hv"]].values.tolist() == [["max_iter", 1, 1]]


def test_the_trace_is_that_of_f_plus_h(quick):
    class Line:
        """f(x) = 3x, and h(x) = 2|x|."""

        size = dimension = 1
        regulariser = L1(2.0)

        def start(self, rng):
            return np.array([10.0])

        def value(self, x, rows):
            return 3 * x[0]

        def gradient(self, x, rows):
            return np.array([3.0])

    trace = quick(problems=Line, methods="SPG", max_iter=2, diagnostics=True).traces()
    columns = ["loss", "sample_loss", "grad_norm", "full_grad_norm"]
    assert trace[columns].values.tolist() == [[50, 50, 5, 5], [25, 25, 5, 5]]


def test_a_run_starts_within_its_constraint(quick):
    results = quick(problems=SMALL.format("box[low=1,high=inf]"), methods="SAGA", max_iter=1)
    assert results.iterates().iloc[0].tolist() == [1] * 5


def test_a_problems_start_is_the_same_for_every_method_at_one_seed(quick):
    class Scattered(Quadratic):
        def start(self, rng):
            return rng.standard_normal(self.dimension)

    runs = quick(problems=Scattered, methods=["SGD", "Adam"], seeds=2, max_iter=1).runs
    assert runs.groupby("seed")["loss"].nunique().tolist() == [1, 1]
    assert runs["loss"].nunique() == 2


@dataclass(frozen=True)
class Unprojected(SGD):
    def run(self, f, x, rng):
        yield sgbench.Step(x)


class Doubled(Logistic):
    def derivative(self, z, b):
        return 2 * super().derivative(z, b)


DOUBLED = sgbench.part("synthetic", rows=100, loss=Doubled)


@pytest.mark.parametrize(
    ("problem", "method", "words"),
    [
        (SMALL.format("l1"), "SG_N_1", "has a regulariser"),
        (f"multinomial[data={SMALL.format('ball')}]", "Adam", "has a regulariser"),
        (SMALL.format("l1"), Unprojected, "proximal = True"),
        (DOUBLED, "NewtonCG", "needs hessian_product.*curvature"),
        (DOUBLED, "SG[sampler=importance]", "needs smoothness.*max_curvature"),
        (DOUBLED, "SAGA", "default step needs smoothness"),
        (SMALL.format("l1[strength=-1]"), "SPG", "strength must"),
        (SMALL.format("box[low=2]"), "SPG", "from low to high"),
        (SMALL.format("ball[radius=0]"), "SPG", "radius must"),
    ],
)
def test_a_bad_pairing_is_refused_before_any_run(quick, tmp_path, problem, method, words):
    with pytest.raises(sgbench.InputError, match=words):
        quick(problems=problem, methods=method)
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_subclass_that_changes_the_gradient_does_not_inherit_the_fast_path(quick):
    class Still(LinearModel):
        def gradient(self, x, rows):
            return np.zeros(1)

    class Once:
        def run(self, f, x, rng):
            yield sgbench.Step(f.updates(lambda batch, x: x - batch.gradient(x), [[0]], x))

    problem = Still(np.ones((2, 1)), np.ones(2), Logistic(), 0.0)
    assert quick(problems=problem, methods=Once, max_iter=1).iterates().iloc[0].tolist() == [0]
