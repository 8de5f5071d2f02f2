"""The whole methods, against plain transcriptions and against SciPy on its own."""

import warnings
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize

import sgbench
from sgbench_plugins.samplers import Importance
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic

N = 40
A = np.random.default_rng(0).standard_normal((N, 6)) / 2
B = np.sign(A @ np.arange(6) + np.random.default_rng(1).standard_normal(N))
ALL = np.arange(N)


def value(x, rows=ALL):
    return np.logaddexp(0, -B[rows] * (A[rows] @ x)).mean() + x @ x / N


def gradient(x, rows=ALL):
    return -B[rows] / (1 + np.exp(B[rows] * (A[rows] @ x))) @ A[rows] / len(rows) + 2 * x / N


def batches(size, rng=None):
    rng = rng or np.random.default_rng(0)
    while True:
        yield rng.choice(N, size, replace=False, shuffle=False)


@pytest.fixture
def run(tmp_path):
    def run(method, **keys):
        problem = sgbench.part((A, B), validation=0)
        results = sgbench.matrix(
            problems=problem, methods=method, seeds=1, output=tmp_path, debug=True, **keys
        )
        return results.runs.iloc[0], results.traces()

    return run


def test_sgd_follows_its_formula_and_pays_for_each_batch(run):
    x, losses, stream = np.zeros(6), [], batches(4)
    for update in range(21):
        losses.append(value(x))
        x = x - 0.5 / (1 + 2 * update / 10) * gradient(x, next(stream))
    _, trace = run("SGD[step=0.5,batch=4,decay=2,reports=2]", max_iter=5)
    assert trace["loss"].tolist() == pytest.approx([losses[at] for at in (0, 5, 9, 14, 19)], rel=1e-12)
    assert trace["sp"].tolist() == pytest.approx([0.1, 0.6, 1.0, 1.5, 2.0])
    assert not trace["fe"].any()


@pytest.mark.parametrize("name", ["SVRG", "SVRG_BB"])
def test_svrg_follows_its_formula_and_pays_once_for_a_snapshot(run, name):
    snapshots, eta, m, stream = [np.zeros(6)], 0.5, 20, batches(4)
    for _ in range(4):
        x = anchor = snapshots[-1]
        if name == "SVRG_BB" and len(snapshots) > 1:
            s = anchor - snapshots[-2]
            eta = s @ s / (s @ (gradient(anchor) - gradient(snapshots[-2]))) / m
        for _ in range(m):
            rows = next(stream)
            x = x - eta * (gradient(x, rows) - gradient(anchor, rows) + gradient(anchor))
        snapshots.append(x)
    _, trace = run(f"{name}[step=0.5,batch=4,reports=2]", max_iter=17)
    at_snapshots = trace[trace["sample_size"] == N]
    assert at_snapshots["k"].tolist() == [0, 4, 8, 12, 16]
    assert at_snapshots["loss"].tolist() == pytest.approx(list(map(value, snapshots)), rel=1e-12)
    # An epoch: 19 batches, since the first update is at the snapshot itself, and one full gradient.
    assert at_snapshots["sp"].tolist() == pytest.approx([1 + 2.9 * epoch for epoch in range(5)])


L = (A * A).sum(axis=1) / 4 + 2 / N


def shrunk(x, by):
    return np.sign(x) * np.maximum(abs(x) - by, 0)


def plain_saga(x):
    table = np.array([gradient(x, [j]) - 2 * x / N for j in ALL])
    for rows in batches(4):
        fresh = np.array([gradient(x, [j]) - 2 * x / N for j in rows])
        x = x - ((fresh - table[rows]).mean(axis=0) + table.mean(axis=0) + 2 * x / N) / (3 * L.max())
        table[rows] = fresh
        yield x


def plain_sarah(x):
    stream = batches(4)
    while True:
        v = gradient(x)
        x, before = x - v / (2 * L.max()), x
        for rows in islice(stream, 10):
            v = gradient(x, rows) - gradient(before, rows) + v
            x, before = x - v / (2 * L.max()), x
            yield x


def plain_sls(x, eta=1.0):
    for rows in batches(4):
        g, eta = gradient(x, rows), eta * 2 ** (1 / 10)
        while value(x - eta * g, rows) > value(x, rows) - 0.1 * eta * g @ g:
            eta *= 0.9
        yield (x := x - eta * g)


def plain_sps(x):
    for rows in batches(4):
        g = gradient(x, rows)
        yield (x := x - min(10, value(x, rows) / (0.5 * g @ g)) * g)


def plain_ponos(x, level=0):
    seen = []
    for rows in batches(4):
        seen.append(value(x, rows))
        g, cuts = gradient(x, rows), 0
        eta = np.clip(0.5**level * seen[-1] / (0.1 * g @ g), 1e-6, 10)
        while value(x - eta * g, rows) > max(np.mean(seen), seen[-1]) - 0.5 * eta * g @ g:
            eta, cuts = eta / 2, cuts + 1
        level = max(level + cuts - 1, 0)
        yield (x := x - eta * g)


def plain_trish(x):
    for rows in batches(4):
        g = gradient(x, rows)
        norm = np.linalg.norm(g)
        case = int(norm >= 1 / 5) + int(norm > 1 / 3)
        yield (x := x - 0.1 * (5, 1 / norm, 3)[case] * g)


def scikit_learns_adam(x):
    from sklearn.neural_network._stochastic_optimizers import AdamOptimizer

    # It adds epsilon before it takes the bias out, so the two agree where epsilon is negligible.
    adam = AdamOptimizer([x], epsilon=1e-300)
    for rows in batches(4):
        adam.update_params([x], [gradient(x, rows)])
        yield x.copy()


@pytest.mark.parametrize(
    ("method", "plain", "epochs"),
    [
        ("SAGA[", plain_saga, 1 + 8),
        ("SARAH[", plain_sarah, 9 + 2 * 8),
        ("SLS[", plain_sls, 8),
        ("SPS[", plain_sps, 8),
        ("PoNoS[", plain_ponos, 8),
        ("TRish[gamma1=5,gamma2=3,", plain_trish, 8),
        ("Adam[epsilon=1e-300,", scikit_learns_adam, 8),
    ],
)
def test_a_method_of_small_batches_follows_its_formula(run, method, plain, epochs):
    row, trace = run(f"{method}batch=4,reports=2]", max_iter=17, reference=False)
    expected = [value(x) for x in islice(plain(np.zeros(6)), 4, 80, 5)]
    assert trace["loss"].tolist()[1:] == pytest.approx(expected, rel=1e-9)
    assert row["epochs"] == pytest.approx(epochs)


def test_sls_returns_once_its_shrinking_steps_no_longer_move_x(run):
    row, trace = run("SLS[batch=4,gamma=0.1,reports=1]", stop="budget[passes=500]", reference=False)
    # Steps shrink tenfold a pass, and a float has sixteen digits.
    assert row["status"] == "finished" and 15 < row["epochs"] < 21
    assert trace["loss"].iloc[-1] == trace["loss"].iloc[-2] < trace["loss"].iloc[1]


def test_in_shuffled_order_each_pass_goes_through_a_new_permutation(run):
    rng, x = np.random.default_rng(0), np.zeros(6)
    stream = (rows for _ in range(3) for rows in rng.permutation(N).reshape(-1, 4))
    for rows in islice(stream, 29):
        x = x - 0.5 * gradient(x, rows)
    _, trace = run("SGD[step=0.5,batch=4,reports=1,order=shuffled]", max_iter=4, reference=False)
    assert trace["loss"].iloc[-1] == pytest.approx(value(x), rel=1e-12)


def test_loopless_svrg_takes_the_start_of_an_update_for_its_snapshot(run):
    rng, x, snapshots = np.random.default_rng(0), np.zeros(6), [np.zeros(6)]
    for _ in range(4):
        for rows in islice(batches(4, rng), rng.geometric(0.1)):
            estimate = gradient(x, rows) - gradient(snapshots[-1], rows) + gradient(snapshots[-1])
            x, start = x - estimate / (6 * L.max()), x
        snapshots.append(start)
    _, trace = run("L_SVRG[batch=4,reports=1]", max_iter=20, reference=False)
    losses = trace.loc[trace["sample_size"] == N, "loss"].tolist()
    assert losses[:5] == pytest.approx(list(map(value, snapshots)), rel=1e-12)


def test_sgd_follows_each_step_with_the_prox(quick):
    x = np.zeros(6)
    for rows in islice(batches(4), 9):
        x = shrunk(x - 0.5 * gradient(x, rows), 0.5 * 0.05)
    problem = sgbench.part((A, B), validation=0, regulariser=sgbench.part("l1", strength=0.05))
    results = quick(problems=problem, methods="SGD[step=0.5,batch=4,reports=2]", max_iter=3)
    np.testing.assert_allclose(results.iterates().iloc[0], x, atol=1e-14)


def test_saga_reaches_liblinears_sparse_minimiser(quick):
    from sklearn.linear_model import LogisticRegression

    with warnings.catch_warnings(action="ignore"):
        rival = LogisticRegression(
            penalty="l1", C=1 / (0.05 * N), solver="liblinear", fit_intercept=False, tol=1e-12
        )
        expected = rival.fit(A, B).coef_[0]
    problem = sgbench.part((A, B), validation=0, l2=0, regulariser=sgbench.part("l1", strength=0.05))
    results = quick(problems=problem, methods="SAGA[reports=1]", max_iter=200)
    assert 0 in expected
    np.testing.assert_allclose(results.iterates().iloc[0], expected, atol=1e-7)


def test_newton_cg_on_every_row_takes_newtons_steps(run):
    x, losses = np.zeros(6), []
    for _ in range(4):
        losses.append(value(x))
        chances = 1 / (1 + np.exp(-A @ x))
        x = x - np.linalg.solve((A.T * chances * (1 - chances)) @ A / N + 2 * np.eye(6) / N, gradient(x))
    row, trace = run("NewtonCG[share=1,cg_steps=6,cg_tol=1e-14]", max_iter=4, reference=False)
    assert trace["loss"].tolist() == pytest.approx(losses, rel=1e-10)
    assert row[["fe", "ge1", "hv", "sp", "passes", "epochs"]].tolist() == [4, 0, 18, 22, 22, 22]


def test_spg_without_a_regulariser_is_the_spectral_gradient_method(quick):
    traces = quick(methods=["SPG", "SGFull[line_search=gll]"], max_iter=12).traces()
    one, other = (trace[["loss", "sigma", "passes"]] for _, trace in traces.groupby("run_id"))
    np.testing.assert_allclose(one, other, rtol=1e-9)


def test_importance_draws_rows_in_proportion_to_their_smoothness_and_weighs_the_bias_out():
    f = sgbench.Objective(LinearModel(A, B, Logistic(), 1 / N))
    state = sgbench.State(f, np.random.default_rng(0), 0, np.zeros(6), None)
    samples = [Importance().draw(state, 30) for _ in range(1000)]
    shares = np.bincount(np.hstack([sample.rows for sample in samples])) / 30_000
    assert shares == pytest.approx(L / L.sum(), abs=4 * np.sqrt(L.max() / L.sum() / 30_000))
    np.testing.assert_allclose(samples[0].weights, L.mean() / L[samples[0].rows])


@pytest.mark.parametrize(
    "parts", ["displacement=y1", "displacement=y3", "schedule=norm_test", "schedule=norm_test[groups=2]"]
)
def test_sg_converges_on_weighted_samples(run, parts):
    row, _ = run(f"SG[sampler=importance,{parts}]", diagnostics=True)
    assert row["status"] == "converged"
    assert row["error"] < 1e-6


def test_lbfgsb_takes_scipys_iterates_at_scipys_count_of_evaluations(run):
    losses = [value(np.zeros(6))]
    alone = minimize(
        value,
        np.zeros(6),
        jac=gradient,
        method="L-BFGS-B",
        callback=lambda x: losses.append(value(x)),
        options={"maxiter": 6, "maxcor": 3, "ftol": 0, "gtol": 0},
    )
    row, trace = run("LBFGSB[memory=3]", stop="budget", max_iter=7)
    assert trace["loss"].tolist() == pytest.approx(losses, rel=1e-10)
    assert (row["fe"], row["ge2"], row["ge1"]) == (alone.nfev, alone.njev, 0)


def test_lbfgsb_spends_its_budget_past_machine_precision(run):
    row, _ = run("LBFGSB", stop="budget[sp=400]")
    assert row["status"] == "budget"
    assert row["error"] < 1e-12


def test_svrg_bb_stays_at_the_minimiser_once_its_snapshots_coincide(run):
    row, trace = run("SVRG_BB[batch=4,reports=1]", stop="budget[sp=1000]", max_iter=400)
    assert row["status"] == "stalled"
    assert row["error"] < 1e-12
    assert trace["sp"].tail(10).nunique() == 1


def test_the_preset_tunes_the_field_and_gives_each_method_one_row(cli, tmp_path):
    done = cli("matrix", "rivals", "-p", "synthetic[rows=200]", "--seeds", 1, "--max-iter", 20, "--trials", 3)
    assert done.returncode == 0, done.stderr
    ranking = sgbench.load(tmp_path / "results" / "rivals").ranking()
    chosen = dict(zip(ranking["method"].str.partition("[")[0], ranking["chosen"].fillna(""), strict=True))
    assert len(chosen) == len(ranking) == 16
    assert {name for name in chosen if not chosen[name]} == {"SGFull", "SPG", "LBFGSB"}
    assert "Every small-batch method takes batches of 32 rows" in " ".join(done.stdout.split())
