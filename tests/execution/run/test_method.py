"""The paper's methods against independent values."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sgbench
from sgbench_plugins import samplers, stopping_rules
from tests.execution.run.transcription import transcribe


def small_data():
    rng = np.random.default_rng(5)
    a = rng.normal(size=(60, 4)) * [4, 1, 1, 0.3]
    return a, np.where(a @ [0.2, -1, 0.5, 1] + rng.normal(size=60) > 0, 1.0, -1.0)


@pytest.fixture
def drawn(monkeypatch):
    """The samples that the built-in samplers draw in this process."""
    found = []
    for sampler in (samplers.Nested, samplers.NonNested, samplers.Anchored, samplers.Full):

        def draw(self, state, size, original=sampler.draw):
            rows = original(self, state, size)
            found.append(list(rows))
            return rows

        monkeypatch.setattr(sampler, "draw", draw)
    return found


@pytest.mark.parametrize(
    ("method", "displacement"),
    [
        ("SG_N_1[tau=1.3]", "y1"),
        ("SG_N_2[tau=1.3]", "y2"),
        ("SG_I_1[tau=1.3]", "y1"),
        ("SG_I_3[tau=1.3]", "y3"),
        ("SG_I_1", "y1"),
        ("SGFull", "y1"),
        ("SG[sampler=anchored[release=false],n0=8]", "anchor"),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_first_iterations_equal_a_plain_transcription(quick, drawn, method, displacement, seed):
    a, b = small_data()
    options = {"methods": method, "seed": seed, "max_iter": 15, "stop": "gradient[tol=1e-12]"}
    trace = quick(problems=sgbench.part((a, b), validation=0), **options).traces()
    expected = pd.DataFrame(transcribe(a, b, drawn, displacement))
    assert len(expected) == 15
    exact = ["sample_size", "alpha", "sp", "fe", "ge1", "ge2"]
    pd.testing.assert_frame_equal(trace[exact], expected[exact], check_exact=True)
    pd.testing.assert_frame_equal(trace[expected.columns], expected, rtol=1e-6, atol=0)


def test_sgfull_on_heart_scale_gives_the_known_values(cli, data_dir, tmp_path):
    done = cli("matrix", "-p", f"{data_dir / 'heart_scale'}[validation=0]", "-m", "SGFull", "-o", "out")
    assert done.returncode == 0, done.stderr
    (run,) = pd.read_parquet(tmp_path / "out/runs.parquet").itertuples()
    assert (run.status, run.it, run.sp, run.fe, run.ge1, run.ge2) == ("converged", 29, 57, 57, 0, 29)
    assert (run.passes, run.epochs) == (29, 29)
    trace = pd.read_parquet(tmp_path / "out/traces")[["loss", "grad_norm", "sigma"]]
    known = [
        [0.69314718056, 0.467940242199, 1],
        [0.527296914697, 0.258854810075, 0.470434615534],
        [0.430551483348, 0.114114485864, 0.280993083622],
        [0.397859891113, 0.0579167908189, 0.157253390696],
        [0.382782295064, 0.0332004367108, 0.0885602546549],
    ]
    np.testing.assert_allclose(trace[:5], known, rtol=1e-10)
    (problem,) = sgbench.load(tmp_path / "out").problems.itertuples()
    assert problem.f_star == pytest.approx(0.3731001008946, abs=1e-12)
    assert problem.f_star_grad_norm < 1e-7


def test_costs_on_cina0_match_the_measured_table(data_dir, tmp_path):
    runs = sgbench.matrix(problems="cina0", seeds=15, output=tmp_path / "out", reference=False).runs
    assert set(runs["status"]) == {"converged"}
    means = runs.groupby("method")[["it", "sp", "ge1"]].mean()
    measured = {
        "SG_N_1": (111.3, 83.0, 0.9998),
        "SG_N_2": (111.5, 82.6, 0),
        "SG_I_1": (110.3, 85.7, 5.74),
        "SG_I_3": (113.1, 86.2, 0),
        "SGFull": (49, 97, 0),
    }
    for method, (it, sp, ge1) in measured.items():
        assert means.loc[method, "it"] == pytest.approx(it, rel=0.2 if method == "SGFull" else 0.08)
        assert means.loc[method, "sp"] == pytest.approx(sp, rel=0.2 if method == "SGFull" else 0.18)
        assert means.loc[method, "ge1"] == pytest.approx(ge1, abs=0.02)
    nested = runs[runs["method"] == "SG_N_2"]
    np.testing.assert_allclose(nested["ge2"], 11.05 + nested["it"] - 81, atol=0.005)


def test_schedules_take_ceilings_in_exact_arithmetic(quick):
    traces = quick(methods="SG[schedule=[geometric,power],n0=50]", max_iter=4).traces()
    sizes = traces.groupby("method", observed=True)["sample_size"].apply(list).to_dict()
    assert sizes == {"SG[n0=50]": [50, 55, 61, 68], "SG[schedule=power[n0=50]]": [50, 55, 61, 67]}


@pytest.mark.parametrize(("safeguard", "sigma"), [("reset", 1.0), ("clip", 1e-3)])
def test_sigma_outside_its_range_is_reset_unless_asked_to_clip(quick, safeguard, sigma):
    trace = quick(methods=f"SGFull[sigma_max=1e-3,safeguard={safeguard}]", max_iter=3).traces()
    assert trace["sigma"].tolist() == [1.0, sigma, sigma]


def test_failed_search_stays_put_on_a_sample_and_fails_the_run_on_all_rows(quick):
    class Never:
        def search(self, line, k):
            return None

    results = quick(methods=sgbench.part("SG", line_search=Never, tau=10))
    trace = results.traces()
    assert results.runs["status"].tolist() == ["line_search_failed"]
    assert trace["sample_size"].tolist() == [3, 30, 190]
    assert trace["loss"].tolist() == pytest.approx([np.log(2)] * 3)
    assert trace["sigma"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("p", [0.1, 1])
def test_validation_rule_stops_at_the_first_rise_or_stall(quick, p):
    results = quick(methods="SG_N_1", stop=f"validation[p={p}]", seeds=4)
    assert set(results.runs["status"]) == {"validation"}
    for _, trace in results.traces().groupby("run_id", observed=True):
        now, last = trace["validation_loss"], trace["validation_loss"].shift()
        fires = (trace["sample_size"] >= p * 190) & ((now > 1.1 * last) | ((now - last).abs() < 1e-3 * now))
        assert fires.tolist() == [False] * (len(trace) - 1) + [True]


def test_diagnostics_are_the_theorys_errors_and_cost_nothing(quick, drawn, monkeypatch):
    a, b = small_data()
    xs = []

    options = {"problems": sgbench.part((a, b), validation=0), "methods": "SG_I_1[tau=2]", "max_iter": 8}
    plain = quick(**options).traces()
    drawn.clear()
    monkeypatch.setattr(stopping_rules.Gradient, "check", lambda self, progress: xs.append(progress.x))
    trace = quick(**options, diagnostics=True).traces()

    def measure(x, rows):
        margins = b[rows] * (a[rows] @ x)
        g = a[rows].T @ (-b[rows] * expit(-margins)) / len(margins) + 2 * x / 60
        return np.array([np.logaddexp(0, -margins).mean() + x @ x / 60, g @ g])

    for k in range(7):
        errors = [abs(measure(x, drawn[k]) - measure(x, slice(None))) for x in xs[k : k + 2]]
        np.testing.assert_allclose(trace.loc[k, ["nu", "eta"]].tolist(), np.maximum(*errors), atol=1e-12)
        assert trace.loc[k, "full_grad_norm"] ** 2 == pytest.approx(measure(xs[k], slice(None))[1])
    assert plain["nu"].isna().all()
    pd.testing.assert_frame_equal(
        trace[["sp", "ge2", "loss"]], plain[["sp", "ge2", "loss"]], check_exact=True
    )
