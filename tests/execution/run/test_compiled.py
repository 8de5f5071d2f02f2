"""Compiled blocks against the same blocks in NumPy."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import sgbench
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.parts import kinds
from sgbench._execution.parts.problems import load_problem
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve
from sgbench._execution.run.loop import Run
from sgbench._execution.run.meter import Meter
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic

pytest.importorskip("numba", reason="needs the extra [jit]")

DENSE = "rows=60,features=7,validation=0"
# Few rows, so that they repeat at one point; and as many features, so that a table looks like a vector.
SPARSE = "rows=300,features=300,density=0.02,validation=0"
RANDOM = np.random.default_rng(0)
A = RANDOM.random((300, 400)) * (RANDOM.random((300, 400)) < 0.02)
A[:, [3, 7]] = RANDOM.normal(size=(300, 2))
B = RANDOM.choice([-1.0, 1.0], 300)
SHRINK = 0.5


@pytest.fixture(autouse=True)
def compiling(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("SGBENCH_JIT", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


def both(monkeypatch, action):
    compiled = action()
    with monkeypatch.context() as patch:
        patch.setenv("SGBENCH_JIT", "0")
        return compiled, action()


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (SPARSE, "SAGA"),
        (SPARSE, "SAGA[batch=3]"),
        (SPARSE, "SGD[batch=1,decay=1]"),
        (SPARSE, "SVRG[batch=1]"),
        (SPARSE, "L_SVRG"),
        (SPARSE, "SARAH"),
        (SPARSE, "SLS[batch=1]"),
        (SPARSE, "PoNoS[batch=3]"),
        (SPARSE, "Adam[batch=1]"),
        (f"{SPARSE},regulariser=l1", "SAGA"),
        (f"{SPARSE},weights=balanced,intercept=free,regulariser=l1", "SAGA"),
        (f"{DENSE},weights=balanced,intercept=free,loss=hinge", "SPS[batch=2]"),
        (DENSE, "SPS[batch=2]"),
        (f"{DENSE},loss=squared_hinge,l2=0", "SLS[batch=2]"),
        (f"{DENSE},loss=sigmoid,regulariser=ball", "SVRG[batch=2]"),
        (f"{DENSE},loss=least_squares,regulariser=box[low=0]", "SGD[batch=2]"),
        (f"{DENSE},loss=hinge", "SLS[batch=2,beta=0.5]"),
        (f"{DENSE},loss=huber", "TRish[batch=7,order=shuffled]"),
        (f"{DENSE},loss=sigmoid_least_squares", "SPS[batch=2]"),
    ],
)
@pytest.mark.slow_after(1)
def test_a_built_in_method_gives_the_same_trace_on_both_paths(monkeypatch, problem, method):
    registry = Registry.load()
    model = load_problem(resolve(registry, kinds.PROBLEM, f"synthetic[{problem}]")[0])
    (method,) = resolve(registry, kinds.METHOD, method)
    compiled, plain = both(
        monkeypatch, lambda: Run(model, [], Settings(25)).carry_out("", method.guarded(), 3)
    )
    assert (compiled.status, compiled.notes) == ("max_iter", ()), compiled.message
    assert compiled.gradient_points == plain.gradient_points
    for count in ("fe", "ge1", "ge2", "passes", "epochs"):
        assert compiled.trace[count].tolist() == plain.trace[count].tolist(), count
    np.testing.assert_allclose(compiled.trace["loss"], plain.trace["loss"], rtol=1e-9)
    np.testing.assert_allclose(compiled.x, plain.x, atol=1e-9 * np.abs(plain.x).max())


class Huber:
    def __init__(self, delta):
        self.delta = delta

    @property
    def low(self):
        return -self.delta

    def value(self, z, b):
        slope = self.derivative(z, b)
        return slope * (z - b - slope / 2)

    def derivative(self, z, b):
        return np.clip(z - b, self.low, self.delta)


class Expit(Logistic):
    def derivative(self, z, b):
        return -b * special.expit(-b * z)


def descend(batch, x):
    return x - SHRINK * batch.gradient(x)


def heavy_ball(batch, state):
    x, (velocity, travelled) = state
    velocity = velocity * 0.5 - batch.gradient(x) / 10
    near = x + 1e-5 * velocity
    return x + velocity, (velocity, travelled + 1e5 * np.linalg.norm(near - x) + batch.value(x))


def in_place(batch, x, visits):
    visits[batch.rows] += 1
    x -= batch.mean(batch.slopes(x) / np.sqrt(visits[batch.rows]))
    return x


def folded(update, state, *constants, loss=None, size=1, count=400):
    model = LinearModel(A, B, loss or Logistic(), 0.01)
    f = sgbench.Objective(model, meter := Meter(model))
    state = f.updates(update, f.batches(np.random.default_rng(1), count, size), state, *constants)
    return state, meter.ledger.counts(), meter.notes


@pytest.mark.slow
def test_momentum_keeps_its_digits_in_a_long_block_and_in_the_distance_of_near_points(monkeypatch):
    start = np.ones(400), (np.zeros(400), 0.0)
    ours, plain = both(monkeypatch, lambda: folded(heavy_ball, start, loss=Huber(0.3), count=3000))
    assert ours[1:] == (plain[1], set())
    np.testing.assert_allclose(ours[0][0], plain[0][0], atol=1e-10)
    assert ours[0][1][1] == pytest.approx(plain[0][1][1], rel=1e-8)


def by_every_request(batch, state):
    x, total = state
    g = batch.gradient(x) + batch.mean(batch.slopes(x)) + 2 * batch.l2 * x
    return x - 0.1 * g, total + batch.value(x)


@pytest.mark.parametrize(("size", "is_free"), [(1, False), (8, True)])
@pytest.mark.slow
def test_both_paths_honour_row_weights_and_a_free_intercept(monkeypatch, size, is_free):
    a, weights = np.column_stack((A, np.ones(300))), np.linspace(0, 3, 300)
    l2 = np.append(np.full(400, 0.01), 0.0 if is_free else 0.01)
    model = LinearModel(a, B, Logistic(), 0.01, weights=weights, free_intercept=is_free)
    batches = sgbench.Objective(model).batches(np.random.default_rng(1), 30, size)
    x, total = np.ones(401), 0.0
    for rows in batches:
        margins = B[rows] * (a[rows] @ x)
        total += np.mean(weights[rows] * np.logaddexp(0, -margins)) + l2 @ x**2
        slopes = -weights[rows] * B[rows] * special.expit(-margins)
        x = x - 0.2 * (slopes @ a[rows] / size + 2 * l2 * x)

    def run():
        f = sgbench.Objective(model, meter := Meter(model))
        return *f.updates(by_every_request, batches, (np.ones(401), 0.0)), meter.notes

    for found, found_total, notes in both(monkeypatch, run):
        np.testing.assert_allclose(found, x, atol=1e-12)
        assert found_total == pytest.approx(total, rel=1e-12) and not notes


def look_ahead(batch, state):
    x, velocity = state
    velocity = 0.5 * velocity - batch.gradient(x + velocity) - batch.gradient(x)
    return x + velocity, velocity


def test_a_step_of_zero_leads_to_no_new_point(monkeypatch):
    ours, plain = both(monkeypatch, lambda: folded(look_ahead, (np.ones(400), np.zeros(400)), count=10))
    assert ours[1] == plain[1] and ours[1]["passes"] == 19 / 300


@pytest.mark.slow
def test_an_update_may_work_in_place_and_entry_by_entry(monkeypatch):
    def run():
        x, visits = np.zeros(400), np.zeros(300)
        state, counts, notes = folded(in_place, x, visits)
        assert state is x and visits.sum() == 400 and not notes
        return x, counts

    ours, plain = both(monkeypatch, run)
    assert ours[1] == plain[1]
    np.testing.assert_allclose(ours[0], plain[0], atol=1e-12)


@pytest.mark.slow
def test_a_changed_global_or_parameter_is_never_answered_from_the_cache(monkeypatch):
    ends = []
    for shrink, delta in [(0.5, 0.3), (0.5, 0.1), (0.25, 0.1)]:
        monkeypatch.setitem(globals(), "SHRINK", shrink)
        ours, plain = both(
            monkeypatch, lambda d=delta: folded(descend, np.zeros(400), loss=Huber(d), size=64)
        )
        np.testing.assert_allclose(ours[0], plain[0], atol=1e-12)
        assert not ours[2]
        ends.append(ours[0].sum())
    assert len(set(ends)) == 3


def shrink(x):
    return SHRINK * x


def by_a_helper(batch, x):
    return shrink(x)


@pytest.mark.parametrize("is_in_place", [False, True])
def test_a_global_that_changes_between_blocks_is_noticed(monkeypatch, is_in_place):
    monkeypatch.setitem(globals(), "SHRINK", np.array([0.5]) if is_in_place else 0.5)
    model = LinearModel(A, B, Logistic(), 0.01)
    f = sgbench.Objective(model, meter := Meter(model))
    batches = f.batches(np.random.default_rng(1), 2, 64)
    x = f.updates(by_a_helper, batches, np.ones(400))
    assert not meter.notes
    if is_in_place:
        SHRINK[0] = 3.0
    else:
        monkeypatch.setitem(globals(), "SHRINK", 3.0)
    assert set(f.updates(by_a_helper, batches, x)) == {2.25}
    assert "changes" in meter.notes.pop()


def test_the_cache_drops_the_kernels_that_were_used_longest_ago(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setitem(globals(), "SHRINK", 0.123)
    folder = tmp_path / "sgbench" / "compiled"
    for age in range(250):
        (old := folder / f"old{age}").mkdir(parents=True)
        os.utime(old, (1000 - age, 1000 - age))
    folded(by_a_helper, np.ones(400), size=64, count=2)
    kept = {path.name for path in folder.iterdir()}
    assert len(kept) == 200 and "old190" in kept and "old199" not in kept and any(folder.rglob("*.nbc"))


@pytest.mark.parametrize(
    "change",
    [
        "del numba.cpython.unsafe.tuple.tuple_setitem",
        "del numba.core.compiler.DefaultPassBuilder.define_nopython_pipeline",
        "del numba.version_info",
    ],
)
@pytest.mark.slow_after(1)
def test_where_numba_has_changed_runs_go_on_in_numpy_with_a_note(tmp_path, change):
    program = f"""
import numba.cpython.unsafe.tuple, numba.core.compiler, sgbench
{change}
options = dict(problems="synthetic[{DENSE}]", methods="SGD[batch=2]", stop="budget[passes=2]", seeds=2)
print(*sgbench.matrix(**options, reference=False, debug=True, output="out").runs["status"])
"""
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout.split()[-2:] == ["budget", "budget"], done.stderr
    assert done.stderr.count("note: nothing is compiled") == 1, done.stderr


def closure(step):
    return lambda batch, x: x - step * batch.gradient(x)


def noisy(batch, x):
    return x - batch.gradient(x) + np.random.normal()


@pytest.mark.parametrize(
    ("update", "constants", "loss", "cause"),
    [
        (descend, (), Expit(), "'expit'"),
        (closure(0.1), (), None, "'step'"),
        (noisy, (), None, "'normal'"),
        (lambda batch, x, options: x - options["step"] * batch.gradient(x), ({"step": 1},), None, "a dict"),
    ],
)
def test_what_cannot_be_compiled_runs_in_numpy_with_the_cause(monkeypatch, update, constants, loss, cause):
    def run():
        np.random.seed(0)
        return folded(update, np.zeros(400), *constants, loss=loss, size=64, count=5)

    ours, plain = both(monkeypatch, run)
    assert ours[0].tolist() == plain[0].tolist() and ours[1] == plain[1]
    (note,) = ours[2]
    assert cause in note


def short_table(batch, x, table):
    table[batch.rows] = batch.slopes(x)
    return x


@pytest.mark.parametrize("size", [1, 64])
@pytest.mark.slow
def test_compiled_code_stays_within_its_arrays(size):
    with pytest.raises(IndexError):
        folded(short_table, np.zeros(400), np.zeros(5), size=size)
    with pytest.raises(ValueError, match="dimension"):
        folded(descend, np.zeros(3), size=size)


def keep_gradient(batch, x, table, line):
    table[line] = batch.gradient(x)
    return x


def test_a_sparse_update_stores_a_vector_only_within_its_table():
    with pytest.raises(IndexError):
        folded(keep_gradient, np.zeros(400), np.zeros((2, 400)), 2)


PLUGIN = """
import numpy as np
import sgbench
from sgbench_problems.linear import LinearModel
from sgbench_problems.losses import Logistic

def update(batch, x, options):
    return x - options["step"] * batch.gradient(x)

class Slow:
    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x)
            x = f.updates(update, f.batches(rng, 20, 1), x, {"step": 0.1})

class Astray(LinearModel):
    def linear_form(self):
        return super().linear_form()._replace(dense_columns=np.array([0, 9]))

class Doubled(LinearModel):
    def gradient(self, x, rows):
        return 2 * super().gradient(x, rows)

@sgbench.hookimpl
def sgbench_methods():
    return {"Slow": Slow}

@sgbench.hookimpl
def sgbench_problems():
    parts = np.tile([1.0, 0.0], (100, 1)), np.ones(100), Logistic(), 0.0
    return {"astray": lambda: Astray(*parts), "doubled": lambda: Doubled(*parts)}
"""


@pytest.mark.slow
def test_the_command_notes_once_compiles_once_and_does_not_depend_on_its_workers(cli, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(PLUGIN)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    words = "matrix", "--plugin", "mine.py", "-p", f"synthetic[{DENSE}]", "-m", "Slow", "-m", "SGD[batch=2]"
    # Far less than compiling takes.
    words += "--stop", "budget[passes=2]", "--seeds", 4, "--time-limit", 1

    def machine_code():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nbc")}

    first = cli(*words, "-j", 2, "-o", "first")
    assert first.returncode == 0 and first.stderr.count("runs in NumPy") == 1, first.stderr
    kept = machine_code()
    assert cli(*words, "-j", 1, "-o", "second").returncode == 0
    assert machine_code() == kept and kept
    for path in kept:
        path.write_bytes(b"damaged")
    assert "_sgd" not in cli(*words, "-j", 1, "-o", "third").stderr
    runs = [sgbench.load(tmp_path / name).runs.sort_values("run_id") for name in ("first", "second", "third")]
    assert set(runs[0]["status"]) == {"budget"}
    assert runs[0]["loss"].tolist() == runs[1]["loss"].tolist() == runs[2]["loss"].tolist()


def test_a_false_form_is_refused_and_an_inherited_one_lapses(quick, tmp_path):
    (path := tmp_path / "forms.py").write_text(PLUGIN)
    options = {"plugins": [path], "methods": "SGD[batch=1,reports=1]", "max_iter": 2}
    (message,) = quick(problems="astray", debug=False, **options).runs["message"]
    assert "linear_form()" in message and "100 × 2" in message
    x = 0.0
    # The pass's last gradient is reported, and makes its update after the Step.
    for _ in range(99):
        x += 2 / (1 + math.exp(x))
    assert quick(problems="doubled", **options).runs["loss"].item() == pytest.approx(math.log1p(math.exp(-x)))
