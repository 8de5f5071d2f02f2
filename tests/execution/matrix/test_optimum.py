"""f*: its value, its bound, and what is said where it has none."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import sgbench
from tests.support import SMALL


def newtons_optimum(features, labels):
    size, x = len(labels), np.zeros(features.shape[1])
    for _ in range(60):
        wrong = special.expit(-labels * (features @ x))
        hessian = features.T * (wrong * (1 - wrong)) @ features + 2 * np.eye(len(x))
        x -= np.linalg.solve(hessian, 2 * x - features.T @ (labels * wrong))
    return np.logaddexp(0, -labels * (features @ x)).mean() + x @ x / size


def test_it_is_found_whatever_the_scales_and_the_limits_of_the_runs(quick):
    rng = np.random.default_rng(0)
    plain = rng.normal(size=(300, 6)) + 2
    labels = np.sign(plain @ [1, -1, 1, -1, 1, -1] + rng.logistic(size=300))
    features = plain * 10.0 ** np.array([-1, 0, 2, 4, 5, 6])
    problem = sgbench.part((features, labels), validation=0)
    results = quick(problems=problem, methods="SGFull", reference=True, max_iter=2, time_limit=1e-4)
    (row,) = results.problems.itertuples()
    assert row.f_star == pytest.approx(newtons_optimum(features, labels), abs=1e-12)
    assert 0 < row.f_star_gap < 1e-12
    assert results.cost_to_reach(1e-3)["sp"].tolist() == [np.inf]


def test_on_rice_it_is_that_of_newtons_method(quick, data_dir):
    results = quick(problems=f"{data_dir}/rice.arff[validation=0]", methods="SGFull", reference=True)
    assert results.problems["f_star"].item() == pytest.approx(0.178122709281, abs=1e-11)
    assert results.runs["error"].item() > 0.5


class Wells:
    """(x² − 1)² − x / 4, moved so that x = 0 lies in the shallower well."""

    size, dimension = 2, 1

    def value(self, x, rows):
        return float(((x[0] - 1) ** 2 - 1) ** 2 - (x[0] - 1) / 4)

    def gradient(self, x, rows):
        return 4 * (x - 1) * ((x - 1) ** 2 - 1) - 0.25


class StatedWells(Wells):
    optimum = 0.2


class Visit:
    """Passes through the deeper well, and ends far from it."""

    deterministic = True

    def run(self, f, x, rng):
        yield from (sgbench.Step(x + shift) for shift in (0, 2, 3, 3))


@pytest.mark.parametrize("problem", [Wells, StatedWells])
def test_it_is_never_above_a_loss_that_a_run_observed_and_then_says_what_it_is(quick, tmp_path, problem):
    results = quick(
        problems=problem, methods=[Visit, "SGFull"], max_iter=3, reference=True, output=tmp_path / "o"
    )
    assert pd.read_parquet(tmp_path / "o" / "problems.parquet")["f_star"].tolist() == [-0.25]
    assert results.traces()["error"].min() == 0
    assert results.problems["f_star_trust"].tolist() == ["lowest_seen"]
    assert np.isnan(results.problems["f_star_gap"].item())
    report = " ".join(results.report(measure="error").split())
    assert "Ranking by median training error (above the lowest loss seen)" in report
    assert "f − f* (above the lowest loss seen)" in report


@pytest.mark.parametrize(
    ("loss", "has_bound"), [("squared_hinge", True), ("least_squares", True), ("sigmoid", False)]
)
def test_only_a_convex_loss_gives_a_bound(quick, loss, has_bound):
    problems = quick(
        problems=sgbench.part("synthetic", rows=200, loss=loss), methods="SGFull", reference=True
    ).problems
    assert problems["f_star_trust"].item() == ("bounded" if has_bound else "lowest_seen")


class Slope(Wells):
    def value(self, x, rows):
        return float(-x[0])

    def gradient(self, x, rows):
        return -np.ones(1)


def test_where_the_reference_fails_losses_are_shown_and_no_target_counts_as_reached(quick):
    results = quick(problems=Slope, methods=[Visit, "SGFull"], max_iter=3, reference=True)
    assert results.problems["f_star"].isna().all()
    assert results.cost_to_reach(1e9)["sp"].isna().all()
    assert "training loss" in results.report() and "training error" not in results.report()


class Hasty:
    @sgbench.hookimpl
    def sgbench_defaults(self):
        return sgbench.Defaults(
            (SMALL,), ("SGFull",), ("gradient",), "local", "data", "SGD[step=1e-9]", "budget[sp=1]"
        )


def test_a_folder_gets_a_better_optimum_from_a_better_reference(quick, tmp_path):
    options = {"methods": "SGFull", "reference": True, "output": tmp_path / "out"}
    assert quick(plugins=[Hasty()], **options).problems["f_star_trust"].item() == "unknown"
    assert quick(**options).problems["f_star_trust"].item() == "bounded"


@pytest.mark.parametrize(
    ("status", "norm", "trust"), [("converged", 1e-8, "lowest_seen"), ("time_limit", 0.1, "unknown")]
)
def test_an_old_folder_gets_the_same_care(tmp_path, status, norm, trust):
    import pyarrow.parquet as pq

    folder = shutil.copytree(
        Path(__file__).parents[2] / "promises" / "format_1" / "finished", tmp_path / "old"
    )
    table = pq.read_table(folder / "problems.parquet")
    false = table.to_pandas().assign(f_star=0.69, f_star_status=status, f_star_grad_norm=norm)
    pq.write_table(
        table.from_pandas(false, table.schema).replace_schema_metadata(table.schema.metadata),
        folder / "problems.parquet",
    )
    results = sgbench.load(folder)
    (row,) = results.problems.itertuples()
    assert (row.f_star_trust, row.lowest_loss) == (trust, results.traces()["loss"].min())
    assert results.runs["error"].isna().all() == (trust == "unknown")
    assert results.runs["passes"].isna().all()
