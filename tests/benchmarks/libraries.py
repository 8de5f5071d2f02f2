"""The table of docs/explanation/timing.md: seconds on cina0, and the same calls without sgbench."""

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
from sklearn.linear_model import LogisticRegression

import sgbench
from sgbench._definitions.wording import spans
from sgbench._execution.jobs.runner import _ENVIRONMENT
from tests.benchmarks.harness import command_seconds, interleave, runner, seconds

PAGE = Path(__file__).parents[2] / "docs" / "explanation" / "timing.md"
ERROR = 1e-6


def run_the_pages_command(folder):
    line = next(line for line in PAGE.read_text("utf-8").splitlines() if "matrix -p cina0" in line)
    command_seconds([sys.executable, "-m", *shlex.split(line)], cwd=folder)
    return sgbench.load(Path(folder, "results", "libraries"))


def plain_scikit_learn(problem, matrix, run):
    model = LogisticRegression(
        C=1 / (2 * problem.l2 * problem.size),
        solver=run.method.removeprefix("Sklearn[solver=").removesuffix("]"),
        fit_intercept=False,
        max_iter=run.it,
        tol=1e-15,
        random_state=int(np.random.default_rng(run.seed).integers(2**31)),
    )
    return model.fit(matrix, problem.labels).coef_.ravel()


def plain_scipy(problem, run):
    """With the problem's own products, and no ledger."""
    point_at, rows = problem.evaluator(), np.arange(problem.size)

    def value_and_gradient(x):
        point = point_at(x.copy())
        return point.value(rows), point.gradient(rows)

    # IT counts the start too.
    options = {"maxiter": run.it - 1}
    return minimize(
        value_and_gradient, np.zeros(problem.dimension), method="CG", jac=True, tol=0, options=options
    ).x


def ratios_to_plain_calls(results):
    """By method: each run's seconds over those of its plain call.

    The machine's speed drifts, so the run is made again, just before or after that call.
    """
    problem, (f_star,) = sgbench.problem("cina0"), results.problems["f_star"]
    plain = {
        "Sklearn": partial(plain_scikit_learn, problem, problem.features.matrix()),
        "SciPy": partial(plain_scipy, problem),
    }
    ratios = {}
    for run in results.runs.itertuples():
        if call := plain.get(run.method.partition("[")[0]):
            assert problem.value(call(run), np.arange(problem.size)) - f_star <= ERROR, run.method
            again = runner(problem, run.method, "gradient[tol=1e-30]")
            ours, theirs = interleave(
                2,
                lambda _, run=run, again=again: again(run.seed, run.it).seconds,
                lambda _, run=run, call=call: seconds(call, run),
            )
            ratios.setdefault(run.method, []).append(sum(ours) / sum(theirs))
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
