"""The table of docs/libraries.md: seconds to an error on cina0, and the same calls without sgbench."""

import os
import shlex
import statistics
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import sgbench
from sgbench._making.jobs.runner import _ENVIRONMENT
from sgbench._vocabulary.wording import spans
from tests.benchmarks.harness import command_seconds, seconds

PAGE = Path(__file__).parents[2] / "docs" / "libraries.md"
ERROR = 1e-6


def run_the_pages_command(folder):
    line = next(line for line in PAGE.read_text("utf-8").splitlines() if "matrix -p cina0" in line)
    command_seconds([sys.executable, "-m", *shlex.split(line)], cwd=folder)
    return sgbench.load(Path(folder, "results", "libraries"))


def plain_scikit_learn(a, b, l2, run):
    model = LogisticRegression(
        C=1 / (2 * l2 * len(b)),
        solver=run.method.removeprefix("Sklearn[solver=").removesuffix("]"),
        fit_intercept=False,
        max_iter=run.it,
        tol=1e-15,
        random_state=int(np.random.default_rng(run.seed).integers(2**31)),
    )
    return model.fit(a, b).coef_.ravel()


def plain_scipy(a, b, l2, run):
    def value_and_gradient(x):
        margins = b * (a @ x)
        value = np.logaddexp(0, -margins).mean() + l2 * x @ x
        return value, a.T @ (-b * expit(-margins)) / len(b) + 2 * l2 * x

    # IT counts the start too.
    options = {"maxiter": run.it - 1}
    return minimize(value_and_gradient, np.zeros(a.shape[1]), method="CG", jac=True, tol=0, options=options).x


def ratios_to_plain_calls(results):
    """By method: each run's seconds, over those of its call in this process."""
    problem, (f_star,) = sgbench.problem("cina0"), results.problems["f_star"]
    data, rows = (problem.features.matrix(), problem.labels, problem.l2), np.arange(problem.size)
    plain = {"Sklearn": partial(plain_scikit_learn, *data), "SciPy": partial(plain_scipy, *data)}
    ratios = {}
    for run in results.runs.sort_values("seed").itertuples():
        if call := plain.get(run.method.partition("[")[0]):
            # This call also warms up. CG amplifies rounding, so its path is only roughly the run's.
            error = problem.value(call(run), rows) - f_star
            assert error <= ERROR * (10 if run.method == "SciPy" else 1), (run.method, error)
            ratios.setdefault(run.method, []).append(run.seconds / seconds(call, run))
    return ratios


def print_table(results, ratios):
    ranking, pairs = results.ranking(), results.comparisons()
    places = dict(zip(ranking["method"], ranking["rank"], strict=True))
    wins = [
        (pair.method, pair.other) if pair.verdict == "better" else (pair.other, pair.method)
        for pair in pairs.itertuples()
        if pair.verdict in ("better", "worse")
    ]
    print("| # | Method | Reached 1e−6 | Median seconds | 95% interval | Beats | ÷ a plain call |")
    print("|--:|---|--:|--:|---|---|---|")
    for row in ranking.itertuples():
        beaten = spans(sorted(places[loser] for winner, loser in wins if winner == row.method)) or "–"
        own = ratios.get(row.method)
        ratio = f"{statistics.median(own):.2f} ({min(own):.2f} to {max(own):.2f})" if own else "–"
        label = "SciPy[method=CG]" if row.method == "SciPy" else row.method
        cells = row.rank, f"`{label}`", f"{row.solved}/{row.runs}", f"{row.median:.3f}"
        print("|", " | ".join(map(str, (*cells, f"{row.low:.3f} to {row.high:.3f}", beaten, ratio))), "|")


if __name__ == "__main__":
    if not _ENVIRONMENT.items() <= os.environ.items():
        # The plain calls get what a worker gets: one BLAS thread, and the same allocator settings.
        os.execve(sys.executable, sys.orig_argv, os.environ | _ENVIRONMENT)
    warnings.filterwarnings("ignore", "(?s).*converge")
    with tempfile.TemporaryDirectory() as folder:
        results = run_the_pages_command(folder)
        print_table(results, ratios_to_plain_calls(results))
