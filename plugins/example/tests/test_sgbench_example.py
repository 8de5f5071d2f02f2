from types import SimpleNamespace

import numpy as np
import sgbench_example

import sgbench


def test_it_keeps_its_contracts():
    sgbench.check(sgbench_example)


def test_pseudo_huber_follows_its_formula():
    losses = sgbench_example.PseudoHuber(delta=3).value(np.array([1.0, 5.0, -3.0]), np.ones(3))
    assert losses.tolist() == [0.0, 6.0, 6.0]


def test_a_sweep_uses_every_row_before_it_repeats_one():
    sweep, rng = sgbench_example.Sweep(), np.random.default_rng(0)
    drawn = []
    for size in (3, 4, 6, 7):
        state = SimpleNamespace(f=SimpleNamespace(size=10), rng=rng, previous=drawn or None)
        drawn += sweep.draw(state, size).tolist()
    assert sorted(drawn[:10]) == sorted(drawn[10:]) == list(range(10))


def test_both_parts_work_in_a_matrix(tmp_path):
    results = sgbench.matrix(
        problems="synthetic[loss=pseudo_huber,rows=300]",
        methods="SG[sampler=sweep]",
        plugins=[sgbench_example],
        seeds=2,
        workers=2,
        output=tmp_path,
    )
    assert results.runs["status"].tolist() == ["converged", "converged"]
