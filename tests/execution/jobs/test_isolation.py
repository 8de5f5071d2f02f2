"""A worker that dies or hangs costs one run."""

import sys

import numpy as np
import pytest

import sgbench
from tests.support import sampler_plugin

FATES = """
        if state.k == 3:
            if seed == 1: ctypes.string_at(0)
            if seed == 2: os.kill(os.getpid(), signal.SIGKILL)
            if seed == 3: os._exit(7)
            if seed == 4: time.sleep(600)
            if seed == 5: signal.signal(signal.SIGALRM, signal.SIG_IGN); ctypes.PyDLL(None).sleep(600)
"""


def test_each_crash_or_hang_gets_its_row_and_the_others_go_on(quick, tmp_path):
    (tmp_path / "my.py").write_text(sampler_plugin(FATES.strip(), top="import ctypes"))
    options = {"methods": "SG[sampler=mine]", "plugins": tmp_path / "my.py", "workers": 2, "debug": False}
    results = quick(**options, seeds=7, time_limit=1)
    statuses = ["converged", "error", "error", "error", "time_limit", "time_limit", "converged"]
    assert results.runs["status"].tolist() == statuses
    for message, cause in zip(
        results.runs["message"][1:], ("SIGSEGV", "memory", "status 7", "hung", "hung"), strict=False
    ):
        assert cause in message
    assert results.traces().query("seed == 4")["k"].tolist() == [0, 1, 2]


class Scribbler:
    """Writes into its own data, and tells how much of its memory is not shared."""

    size, dimension = 2, 1

    def __init__(self):
        self.data = np.ones(20_000_000)

    def value(self, x, rows):
        self.data[0] += 1
        return self.data[0]

    def gradient(self, x, rows):
        assert self.data.sum() > 0
        with open("/proc/self/status") as status:  # noqa: PTH123
            return np.array([float(line.split()[1]) * 1024 for line in status if line.startswith("RssAnon")])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_workers_share_a_data_set_and_no_run_sees_anothers_writes(quick):
    results = quick(problems=Scribbler, methods="SG", seeds=4, max_iter=1, workers=2, debug=False)
    assert results.traces()["sample_loss"].tolist() == [2.0] * 4
    assert (results.runs["grad_norm"] < 160e6 / 2).all()


def test_a_part_that_uses_global_randomness_is_still_repeatable(quick):
    class Careless:
        def draw(self, state, size):
            return np.random.choice(state.f.size, size, replace=False)

    options = {"methods": sgbench.part("SG", sampler=Careless), "debug": False, "workers": 1}
    assert quick(**options, seeds=2).runs["loss"][1] == quick(**options, seed=1).runs["loss"][0]


def test_an_executor_of_a_few_lines_can_stand_in(quick):
    class Backwards:
        def execute(self, jobs, workers):
            runner = sgbench.Runner()
            try:
                yield from map(runner.run, reversed(jobs))
            finally:
                runner.close()

    assert quick(executor=Backwards, debug=False).runs["sp"].tolist() == quick().runs["sp"].tolist()
