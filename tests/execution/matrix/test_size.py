"""A matrix is counted before it is expanded."""

import pytest

import sgbench
from sgbench._execution.parts import resolve
from tests.support import SMALL

BUILT = []


class Counted:
    def __init__(self, a: float = 0, b: float = 0):
        BUILT.append((a, b))

    def run(self, f, x, rng):
        yield sgbench.Step(x)


def counted(**axes):
    return sgbench.part(Counted, **axes)


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        ({"methods": counted(a=range(400), b=range(400))}, 400 * 400 * 10),
        ({"methods": [counted(a=range(60_000)), counted(b=range(1, 60_001))]}, 2 * 60_000 * 10),
        ({"methods": counted(a=range(400)), "problems": "synthetic[seed=range(400)]"}, 400 * 400 * 10),
        ({"methods": counted(a=range(400)), "stop": "gradient[tol=linspace(1,2,400)]"}, 400 * 400 * 10),
        ({"methods": counted(a="best(range(600))", b="best(range(2000))")}, 600 * 2000 + 10),
        ({"methods": counted(a="best(range(600))", b=range(2000))}, 600 * 2000 + 2000 * 10),
        ({"methods": counted(a="best(between(1,9))", b=range(2000)), "trials": 600}, 600 * 2000 + 2000 * 10),
        ({"methods": "SG[sampler=[nested,full],tau=linspace(2,3,400),n0=range(1,401)]"}, 400 * 400 * 11),
    ],
)
def test_too_many_runs_are_refused_by_their_number_before_the_parts_are_built(options, runs):
    BUILT.clear()
    with pytest.raises(sgbench.InputError, match=f"that is {runs:,} runs"):
        sgbench.matrix(**options, dry_run=True)
    assert len(BUILT) <= 4


def test_all_blocks_count_together(tmp_path):
    block = '[[block]]\nmethods = ["SGD[step=linspace(1,2,200),decay=linspace(0,1,200)]"]\n'
    (tmp_path / "spec.toml").write_text(3 * block)
    with pytest.raises(sgbench.InputError, match="that is 1,200,000 runs"):
        sgbench.matrix(tmp_path / "spec.toml", dry_run=True)


def test_a_range_from_python_is_not_listed_first():
    with pytest.raises(sgbench.InputError, match="a matrix may have 1,000,000"):
        sgbench.matrix(methods=counted(a=range(10**30)), dry_run=True)


@pytest.mark.parametrize("problem", [SMALL, "synthetic[rows=200,split_seed=each]"])
def test_the_limit_is_the_number_of_runs_that_the_plan_has(quick, monkeypatch, problem):
    options = {"problems": problem, "methods": "SG[sampler=[nested,full],tau=[2,3]]", "seeds": 5}
    runs = len(quick(**options, dry_run=True))
    monkeypatch.setattr(resolve, "MAX_RUNS", runs)
    assert len(quick(**options, dry_run=True)) == runs
    monkeypatch.setattr(resolve, "MAX_RUNS", runs - 1)
    with pytest.raises(sgbench.InputError, match=f"that is {runs} runs"):
        quick(**options, dry_run=True)
