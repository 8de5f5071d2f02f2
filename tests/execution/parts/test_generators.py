"""A generator function as a method."""

import numpy as np
import pytest

import sgbench

PLUGIN = '''
import sgbench


def descent(f, x, rng, step: float = 1.0):
    """Steepest descent."""
    while True:
        g = f.gradient(x)
        yield sgbench.Step(x, gradient=g)
        x = x - step * g


descent.deterministic = True


@sgbench.hookimpl
def sgbench_methods():
    return {"descent": descent}
'''


def scaled(f, x, rng, factor: float, shift: float = 0.0):
    yield sgbench.Step(factor * np.ones(f.dimension) + shift)


def test_its_further_arguments_are_its_parameters(quick):
    results = quick(methods=sgbench.part(scaled, factor=[2, 3], shift=0.5))
    assert [x[0] for x in results.iterates()] == [2.5, 3.5]
    with pytest.raises(sgbench.InputError, match="factor"):
        quick(methods=scaled)


def test_a_plugins_function_reaches_a_worker_with_its_attributes(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    words = ["--plugin", "mine.py", "-p", "synthetic[rows=100,features=3]", "-m", "descent[step=[1,4]]"]
    done = cli("matrix", *words, "--no-reference", "-j", 1, "-o", "out")
    assert done.returncode == 0, done.stderr
    runs = sgbench.load(tmp_path / "out").runs
    assert runs["status"].tolist() == ["converged"] * 2
    assert runs["it"][0] > 3 * runs["it"][1]


def test_an_edit_of_the_function_replaces_its_runs(quick, tmp_path):
    plugin, counts = tmp_path / "edited.py", []
    for text in (PLUGIN, PLUGIN.replace("step * g", "4 * step * g")):
        plugin.write_text(text)
        counts += quick(plugins=plugin, methods="descent", output=tmp_path / "out").runs["it"].tolist()
    assert counts[0] > 3 * counts[1]
