"""Methods of small batches, beside a loop written for numba, scikit-learn's saga and a plain loop."""

import io
import math
import tempfile
import warnings
from contextlib import redirect_stderr

import numpy as np
from scipy.sparse import csr_array

import sgbench
from tests.benchmarks import script, yardstick
from tests.benchmarks.harness import (
    REGISTRY,
    cpu_seconds,
    dense,
    interleave,
    jit,
    problem_of,
    runner,
    seconds,
    show,
)

SPARSE = "synthetic[rows=100000,features=100000,density=0.0003,validation=0]"
PASSES = 5
# Enough for the loop's conversion of its indices not to count.
YARDSTICK_PASSES = 30


class SmoothHinge:
    def __init__(self, width=0.5):
        self.width = width

    def value(self, z, b):
        slope = np.clip((1 - b * z) / self.width, 0.0, 1.0)
        return slope * (1 - b * z - self.width * slope / 2)

    def derivative(self, z, b):
        return -b * np.clip((1 - b * z) / self.width, 0.0, 1.0)


def heavy_ball(batch, state, step, momentum):
    x, velocity = state
    velocity = momentum * velocity - step * batch.gradient(x)
    return x + velocity, velocity


class Momentum:
    def __init__(self, batch: int = 1):
        self.batch = batch

    def run(self, f, x, rng):
        velocity, count = np.zeros_like(x), f.size // (10 * self.batch)
        while True:
            yield sgbench.Step(x)
            x, velocity = f.updates(heavy_ball, f.batches(rng, count, self.batch), (x, velocity), 0.01, 0.9)


class ThirdParty:
    @sgbench.hookimpl
    def sgbench_losses(self):
        return {"smooth_hinge": SmoothHinge}

    @sgbench.hookimpl
    def sgbench_methods(self):
        return {"Momentum": Momentum}


WITH_THIRD_PARTY = type(REGISTRY).load([ThirdParty()])


def per_pass(problem, method):
    """The run's own seconds for each N rows that it requests, after its start."""
    run = runner(problem, method, "gradient[tol=1e-300]", WITH_THIRD_PARTY)
    assert not run(0, 4).notes

    def side(seed):
        trace = run(seed, 3 + 10 * PASSES).trace
        requested = trace["fe"] + trace["epochs"]
        return (trace["seconds"][-1] - trace["seconds"][2]) / (requested[-1] - requested[2])

    return side


def saga_of_scikit_learn(problem):
    """On CSR, where it is the faster. The difference of two fits leaves out its checks of the input."""
    from sklearn.linear_model import LogisticRegression

    block = problem.features.blocks[-1]
    is_split = len(problem.features.blocks) > 1
    matrix = csr_array(dense(problem)[0] if is_split else (block.values, block.columns, block.starts))

    def fit(passes, seed):
        options = {"solver": "saga", "tol": 0, "max_iter": passes, "random_state": seed}
        with warnings.catch_warnings(action="ignore"):
            LogisticRegression(C=0.5, fit_intercept=False, **options).fit(matrix, problem.labels)

    fit(1, 0)
    return lambda seed: (seconds(fit, PASSES + 1, seed) - seconds(fit, 1, seed)) / PASSES


def yardstick_per_pass(problem, clock=seconds):
    matrix = csr_array(problem.features.matrix())
    yardstick.sgd(matrix, problem.labels, 1)
    return lambda _: clock(yardstick.sgd, matrix, problem.labels, YARDSTICK_PASSES) / YARDSTICK_PASSES


def stored_per_pass(text, few=10, many=130):
    """All the CPU time of a pass of SGD, up to the disk. The difference leaves out what is done once."""

    def matrix(passes):
        with tempfile.TemporaryDirectory() as folder:
            options = {"stop": f"budget[epochs={passes}]", "seeds": 1, "reference": False, "debug": True}
            sgbench.matrix(problems=text, methods="SGD[batch=32]", output=folder, **options)

    matrix(1)
    return lambda _: (cpu_seconds(matrix, many) - cpu_seconds(matrix, few)) / (many - few)


def batches_of_32():
    methods = ["SGD[batch=32]", "SAGA[batch=32]", "SVRG", "Adam", "SPS", "Momentum[batch=32]"]
    for name in ("cina0", "mnist_test"):
        problem = problem_of(name)
        with jit(True):
            loop = yardstick_per_pass(problem)
            theirs, *ours = interleave(9, loop, *(per_pass(problem, method) for method in methods))
            for method, times in zip(methods, ours, strict=True):
                show(f"own seconds of {method} / the yardstick, per row requested, {name}", times, theirs)
            with redirect_stderr(io.StringIO()):
                times = interleave(5, stored_per_pass(name), yardstick_per_pass(problem, cpu_seconds))
            show(f"all CPU time of a pass of SGD[batch=32] / the yardstick, {name}", *times)


def single_rows():
    for name, text in {"cina0": "cina0", "mnist_test": "mnist_test", "10⁵ × 10⁵": SPARSE}.items():
        problem = problem_of(text)
        hinged = f"{text[:-1] + ',' if '[' in text else text + '['}loss=smooth_hinge]"
        with jit(True):
            theirs, saga, third = interleave(
                7,
                saga_of_scikit_learn(problem),
                per_pass(problem, "SAGA[batch=1]"),
                per_pass(problem_of(hinged, WITH_THIRD_PARTY), "Momentum"),
            )
        show(f"a pass of SAGA[batch=1] / scikit-learn's saga, {name}", saga, theirs)
        show(f"a third party's momentum and loss / SAGA[batch=1], {name}", third, saga)


def plain_pass(a, b, size, seed):
    """Written for any batch size. Its rows are drawn at once, and may repeat within a batch."""
    x = np.zeros(a.shape[1])
    for rows in np.random.default_rng(seed).integers(len(b), size=(math.ceil(len(b) / size), size)):
        x = x - script.gradient(a[rows], b[rows], x, 1 / len(b))


def numpy_batches():
    problem = problem_of("cina0")
    a, b = dense(problem)
    for size in (1, 32):
        with jit(False):
            ours, theirs = interleave(
                11,
                per_pass(problem, f"SGD[batch={size}]"),
                lambda seed, size=size: (
                    seconds(lambda: [plain_pass(a, b, size, seed) for _ in range(PASSES)]) / PASSES
                ),
            )
        show(f"a pass of SGD[batch={size}] without jit / a plain loop, cina0", ours, theirs)
