"""Metrics, and a method's own quantities."""

import time

import numpy as np
import pytest

import sgbench
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.parts import kinds
from sgbench._execution.parts.problems import load_problem
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve
from sgbench._execution.run.loop import Run
from sgbench._store import schema
from tests.support import SMALL

REGISTRY = Registry.load()
PROBLEM = load_problem(resolve(REGISTRY, kinds.PROBLEM, SMALL)[0])
POINTS = np.tril(np.ones((6, 5)), -1)


def carried_out(traced=lambda k: None, **metrics):
    class Walk:
        def run(self, f, x, rng):
            for k, x in enumerate(POINTS):
                yield sgbench.Step(x, traced=traced(k))

    built = {name: resolve(REGISTRY, kinds.METRIC, given)[0].guarded() for name, given in metrics.items()}
    method = resolve(REGISTRY, kinds.METHOD, Walk)[0].guarded()
    return Run(PROBLEM, [], Settings(max_iter=6), metrics=built).carry_out("", method, 0)


def test_the_built_in_metrics_fill_every_row():
    outcome = carried_out(nonzeros="nonzeros", validation_accuracy="validation_accuracy")
    validation = PROBLEM.validation
    hits = np.where(POINTS @ validation.features.as_array().T > 0, 1, -1) == validation.labels
    assert outcome.trace["nonzeros"].tolist() == [0, 1, 2, 3, 4, 5]
    assert outcome.trace["validation_accuracy"].tolist() == hits.mean(axis=1).tolist()
    assert outcome.validation_accuracy == hits[-1].mean()


def test_a_metric_is_neither_counted_nor_timed():
    class Slow:
        def measure(self, progress):
            time.sleep(0.03)
            return progress.problem.value(progress.x, np.arange(progress.size))

    outcome = carried_out(slow=Slow)
    np.testing.assert_allclose(outcome.trace["slow"], outcome.trace["loss"])
    assert outcome.sp == 0
    assert outcome.seconds < 0.09


def test_a_methods_quantities_are_copied_when_reported_and_nan_where_absent():
    reused = {}
    trace = carried_out(lambda k: (reused.update(square=k * k) or reused) if k % 2 else None).trace
    np.testing.assert_array_equal(trace["square"], [np.nan, 1, np.nan, 9, np.nan, 25])


@pytest.mark.parametrize(
    ("traced", "words"),
    [
        ({"loss": 1}, "built-in column"),
        ({"validation_accuracy": 1}, "built-in column"),
        ({"nonzeros": 1}, "a metric of this run"),
        ({"mine": "high"}, "must be a number"),
        ([1], "must map names"),
    ],
)
def test_a_bad_quantity_fails_the_run_with_the_cause(traced, words):
    outcome = carried_out(lambda k: traced if k == 2 else None, nonzeros="nonzeros")
    assert (outcome.status, outcome.it, len(outcome.trace["k"])) == ("error", 2, 2)
    assert words in outcome.message


def test_a_metric_that_fails_is_named_and_the_trace_is_kept():
    class Frail:
        def measure(self, progress):
            return 1 / (3 - progress.k)

    outcome = carried_out(frail=Frail)
    assert (outcome.status, len(outcome.trace["loss"]), outcome.trace["frail"][2]) == ("error", 6, 1)
    assert "metric 'Frail'" in outcome.message


def test_no_metric_takes_the_name_of_a_stored_column():
    for name in {*schema.RUNS.names, *schema.TRACES.names} - {"validation_accuracy"}:
        with pytest.raises(sgbench.InputError, match="built-in column"):
            carried_out(**{name: "nonzeros"})
