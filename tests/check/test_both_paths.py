"""The check compares compiled blocks with NumPy's."""

from itertools import count

import pytest

import sgbench
from sgbench._check.rules import Rule
from sgbench_problems.losses import LeastSquares

pytest.importorskip("numba", reason="needs the extra [jit]")


@pytest.fixture(autouse=True)
def compiling(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("SGBENCH_JIT", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


def update(batch, state, power):
    x, t = state
    return x - 0.1 * t**power * batch.gradient(x), t + 1


class Method:
    def __init__(self, power: int = 0):
        self.power = power

    def run(self, f, x, rng):
        t = 1
        while True:
            yield sgbench.Step(x)
            x, t = f.updates(update, f.batches(rng, 50, 8), (x, t), self.power)


@pytest.mark.slow
def test_a_sound_method_passes_though_compiling_outlasts_the_timeout(capsys):
    sgbench.check(Method, timeout=2)
    assert not capsys.readouterr().err


def test_a_method_that_runs_in_numpy_passes_with_the_cause(capsys):
    sgbench.check(sgbench.part(Method, power=-1))
    assert "negative power" in capsys.readouterr().err


def spoil(monkeypatch, change):
    """Has the compiled path go wrong from its 21st block on."""
    from sgbench._execution.run.jit.block_loop import CompiledBlocks

    run, blocks = CompiledBlocks.run, count(1)

    def spoilt(*arguments):
        state, requests = run(*arguments)
        return change(state, requests) if next(blocks) > 20 else (state, requests)

    monkeypatch.setattr(CompiledBlocks, "run", spoilt)


@pytest.mark.parametrize(
    ("target", "change", "words"),
    [
        (Method, lambda state, requests: ((1.001 * state[0], state[1]), requests), r"x\[.* in NumPy, and"),
        (Method, lambda state, requests: (state, requests[requests.numbers > 0]), "count sp is 42 in NumPy"),
        (Method, lambda state, requests: 1 / 0, "compiled run ends: .*ZeroDivisionError"),
        (LeastSquares, lambda x, requests: (1.001 * x, requests), r"x\[.* in NumPy, and"),
    ],
)
@pytest.mark.slow_after(1)
def test_paths_that_part_after_1000_updates_are_a_fault(monkeypatch, target, change, words):
    spoil(monkeypatch, change)
    with pytest.raises(AssertionError, match=rf"{Rule.COMPILED.value}\n.*k = 21: .*{words}"):
        sgbench.check(target)
