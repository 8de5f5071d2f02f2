"""sgbench beside a NumPy script, benchopt and scikit-learn: python -m tests.benchmarks.speed [PART…]

Prints each ratio's median and range over interleaved rounds, and the two medians. With no part named, it
runs the main ones.
"""

import argparse
import os
import shutil
import sys
import tempfile
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

import sgbench
from sgbench._execution.jobs.runner import _ENVIRONMENT
from sgbench_problems.losses import Logistic
from tests.benchmarks import script
from tests.benchmarks.harness import (
    USUAL,
    command_seconds,
    dense,
    interleave,
    problem_of,
    runner,
    seconds,
    show,
)
from tests.benchmarks.release import rivals
from tests.benchmarks.small_batches import batches_of_32, numpy_batches, single_rows

BIN = Path(sys.executable).parent
FASHION_FOLDER = Path("/usr/share/datasets/fashion-mnist")  # Debian's dataset-fashion-mnist
FASHION = (
    f"{FASHION_FOLDER}/train-images-idx3-ubyte.gz"
    f"[labels={FASHION_FOLDER}/train-labels-idx1-ubyte.gz,positive=[0,2,4,6,8],scale=rows]"
)
DATA = {"cina0": "cina0", "mnist_test": "mnist_test", "fashion": FASHION}
CINA0 = ("matrix", "-p", "cina0", "--seeds", 100)


def against_script(name, groups, rounds, seeds):
    problem = problem_of(DATA[name])
    data = *dense(problem), *dense(problem.validation)
    for label, methods in groups:
        runs = {method: runner(problem, method) for method in methods}
        next(iter(runs.values()))(0, 3)

        def work(number, methods=methods):
            drawn = range(number * seeds, (number + 1) * seeds)
            return [(method, seed) for method in methods for seed in ([0] if method == "SGFull" else drawn)]

        theirs, tuned, ours = interleave(
            rounds,
            lambda number: sum(seconds(script.run, *data, *item) for item in work(number)),
            lambda number: sum(seconds(script.run, *data, *item, True) for item in work(number)),
            lambda number, runs=runs: sum(seconds(runs[method], seed) for method, seed in work(number)),
        )
        show(f"script / sgbench, {label} on {name}", theirs, ours)
        show(f"tuned script / sgbench, {label} on {name}", tuned, ours)


def methods():
    against_script("cina0", [("five methods", script.METHODS)], rounds=7, seeds=1)


def methods_on_mnist():
    against_script("mnist_test", [("five methods", script.METHODS)], rounds=5, seeds=1)


def fashion():
    against_script("fashion", [("SG_N_1", ["SG_N_1"]), ("SG_I_1", ["SG_I_1"])], rounds=3, seeds=1)


def displacements():
    for name in ("cina0", "mnist_test"):
        runs = [runner(problem_of(name), method) for method in ("SG_I_3", "SG_I_1")]
        times = interleave(31, *(lambda seed, run=run: seconds(run, seed) for run in runs))
        show(f"SG_I_3 / SG_I_1, {name}", *times)


def iteration():
    for name, text in DATA.items():
        compare_iteration(name, problem_of(text))


def compare_iteration(name, problem, count=40):
    a, b = dense(problem)
    compressed, x = csr_array(a), np.ones(problem.dimension)
    run = runner(problem, "SGFull", "gradient[tol=1e-300]")

    def bare(times, transpose_times):
        def passes():
            for _ in range(count):
                transpose_times(Logistic().value(times(x), b))

        return lambda _: seconds(passes) / count

    ours, own_layout, *plain = interleave(
        7,
        lambda _: seconds(run, 0, count) / count,
        bare(problem.features.times, problem.features.transpose_times),
        bare(a.__matmul__, a.T.__matmul__),
        bare(compressed.__matmul__, compressed.T.__matmul__),
    )
    show(f"full iteration / best of dense and CSR products, {name}", ours, min(plain, key=sum))
    show(f"full iteration / products in its own layout, {name}", ours, own_layout)


def small_samples(count=3000):
    def sides(rows):
        problem = problem_of(f"synthetic[rows={rows},validation=0]")
        problem._part.values = lambda xs: np.zeros(len(xs))  # noqa: SLF001 (observation aside)
        run, data = runner(problem, "SG_I_1[schedule=constant[n0=10]]"), dense(problem)

        def theirs(seed, iterations):
            list(islice(script.iterate(*data, "SG_I_1", seed, first_size=10, tau=1), iterations))

        # The difference of two lengths leaves out what is done once a run.
        return [
            lambda seed, side=side: (seconds(side, seed, count + 100) - seconds(side, seed, 100)) / count
            for side in (run, theirs)
        ]

    with np.errstate(over="ignore"):
        ours, theirs, ours_large = interleave(9, *sides(10**4), sides(10**6)[0])
    show("iteration on 10 rows: sgbench / script", ours, theirs)
    show("iteration on 10 rows: N = 10⁶ / N = 10⁴", ours_large, ours)


def start_up():
    commands = [sys.executable, "-c", "import numpy"], [BIN / "sgbench", "--help"], [BIN / "sgbench", "list"]
    numpy, help_, list_ = interleave(
        21, *(lambda _, words=w: command_seconds(words, env=USUAL) for w in commands)
    )
    show("sgbench --help / import numpy", help_, numpy)
    show("sgbench list / import numpy", list_, numpy)


def whole_matrix(workers):
    def side(_):
        with tempfile.TemporaryDirectory() as folder:
            return command_seconds([BIN / "sgbench", *CINA0, "-j", workers, "-o", folder], env=USUAL)

    return side


def workers():
    show("cina0, 100 seeds: one worker / two", *interleave(5, whole_matrix(1), whole_matrix(2)))


def benchopt():
    problem = problem_of("cina0")
    names = ("a", "b", "a_validation", "b_validation")
    solvers = f"spectral[method={list(script.METHODS)[:4]},draw={list(range(100))}]", "spectral"

    def theirs(_):
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(Path(__file__).with_name("rival"), Path(scratch, "rival"))
            np.savez(
                folder / "data.npz",
                **dict(zip(names, (*dense(problem), *dense(problem.validation)), strict=True)),
            )
            env = os.environ | {"PREPARED_DATA": str(folder / "data.npz"), "PYTHONPATH": str(Path.cwd())}
            words = ["run", folder, "-s", solvers[0], "-s", solvers[1], "-j", 2, "-n", 10_000, "-r", 1]
            elapsed = command_seconds(
                [BIN / "benchopt", *words, "--no-cache", "--no-plot", "--no-timeout"], env=env
            )
            trace = pd.read_parquet(next(folder.glob("outputs/*.parquet")))
            assert (trace.groupby("solver_name")["objective_grad_norm"].last() < 1e-4).sum() == 401
            return elapsed

    show("cina0, 100 seeds: benchopt / sgbench", *interleave(3, theirs, whole_matrix(2)))


class PeakMemory:
    """A stopping rule that runs in the worker, and gives its peak resident bytes as the status."""

    def check(self, progress):
        if progress.sample_size == progress.size and progress.grad_norm < 1e-4:
            lines = Path("/proc/self/status").read_text().splitlines()
            return str(next(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM")))
        return None


def large():
    def text(rows):
        return f"synthetic[rows={rows},features=100000,density=0.0003,validation=0]"

    small, big = problem_of(text(10**5)), problem_of(text(10**6))
    (block,) = big.features.blocks
    size = block.starts.nbytes + block.columns.nbytes + block.values.nbytes
    runs = [runner(problem, "SGFull", "gradient[tol=1e-300]") for problem in (big, small)]
    times = interleave(7, *(lambda _, run=run: seconds(run, 0, 10) / 10 for run in runs))
    show(f"pass over 10⁶ rows ({len(block.values):.1e} nonzeros) / over 10⁵", *times)
    for method in ("SGFull", "SG_N_1", "SG_I_1", "SG_I_3"):
        with tempfile.TemporaryDirectory() as folder:
            options = {"stop": PeakMemory, "seeds": 1, "reference": False, "output": folder}
            peak = int(sgbench.matrix(problems=text(10**6), methods=method, **options).runs["status"].item())
        show(f"worker's peak bytes / matrix's, {method}", [peak], [size])


def scikit_learn():
    for name in ("cina0", "mnist_test"):
        compare_solvers(name, problem_of(name))


def compare_solvers(name, problem):
    from sklearn.linear_model import LogisticRegression

    a, b = dense(problem)
    compressed, run = csr_array(a), runner(problem, "SG_N_1")
    for solver in ("lbfgs", "liblinear", "saga"):

        def fit(features, iterations, solver=solver):
            # C = 1/2 is λ = 1/N.
            options = {"solver": solver, "tol": 1e-14, "max_iter": iterations, "random_state": 0}
            with warnings.catch_warnings(action="ignore"):
                return LogisticRegression(C=0.5, fit_intercept=False, **options).fit(features, b).coef_[0]

        # Each solver has a tolerance of its own, so it gets the fewest iterations that meet ours.
        enough = next(
            n
            for n in range(1, 1000)
            if np.linalg.norm(script.gradient(a, b, fit(compressed, n), 1 / len(b))) < 1e-4
        )
        ours, *theirs = interleave(
            7,
            lambda seed: run(seed).seconds,
            *(lambda _, m=m, n=enough, fit=fit: seconds(fit, m, n) for m in (a, compressed)),
        )
        show(f"time to ‖∇f‖ < 1e−4: {solver} / SG_N_1, {name}", min(theirs, key=sum), ours)


MAIN_PARTS = [batches_of_32, single_rows, methods, rivals]
PARTS = [
    *MAIN_PARTS,
    numpy_batches,
    displacements,
    methods_on_mnist,
    fashion,
    iteration,
    small_samples,
    start_up,
    workers,
    benchopt,
    large,
    scikit_learn,
]

if __name__ == "__main__":
    if not _ENVIRONMENT.items() <= os.environ.items():
        # Both sides get what a worker gets: one BLAS thread, and the same allocator settings.
        os.execve(sys.executable, sys.orig_argv, os.environ | _ENVIRONMENT)
    by_name = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(by_name))
    for chosen in parser.parse_args().parts or [part.__name__ for part in MAIN_PARTS]:
        by_name[chosen]()
