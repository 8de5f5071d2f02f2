"""A real scheduler and real workers, on loopback."""

import json
import os
import platform
import threading
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL

import pytest

import sgbench
from tests.support import (
    SMALL,
    assert_same_numbers,
    install,
    running,
    sampler_plugin,
    stored_count,
    wait_until,
)

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, stack):
        self._folder, self._stack, self._workers = folder, stack, 0
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", folder / "scheduler.json")
        found = wait_until(lambda: [p for p in folder.glob("scheduler.json") if p.read_text().endswith("}")])
        self.address = json.loads(found[0].read_text())["address"]
        self.executor = f"dask[address={self.address}]"

    def _start(self, *words, env=None):
        options = {"cwd": self._folder, "env": env, "stdout": DEVNULL, "stderr": DEVNULL}
        return self._stack.enter_context(running(*words, *LOOPBACK, module="dask", **options))

    def add_workers(self, *environments):
        words = ("worker", self.address, "--no-nanny", "--nthreads", 1, "--local-directory", self._folder)
        workers = [self._start(*words, env=env) for env in environments]
        self._workers += len(workers)
        with distributed.Client(self.address) as client:
            client.wait_for_workers(self._workers, timeout=90)
        return workers


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cluster").mkdir()
    with ExitStack() as stack:
        yield Cluster(tmp_path / "cluster", stack)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(cluster):
    Path("helper.py").write_text("import os\nPAUSE = float(os.environ.get('PAUSE', 0))")
    Path("my.py").write_text(sampler_plugin("time.sleep(helper.PAUSE * (state.k == 0))", top="import helper"))
    Path("data.svm").write_text("".join(f"{(-1) ** i} 1:{i % 7} 2:1\n" for i in range(40)))
    problems = ["data.svm", SMALL]
    sgbench.matrix(problems=problems, methods="SG[sampler=mine]", plugins="my.py", seeds=20, output="local")
    doomed, _ = cluster.add_workers(*[{**os.environ, "PAUSE": "0.15"}] * 2)
    words = ("-p", "data.svm", "-p", SMALL, "-m", "SG[sampler=mine]", "--plugin", "my.py", "--seeds", 20)
    with running("matrix", *words, "--executor", cluster.executor, "-o", "out") as process:
        wait_until(Path("out/matrix.toml").exists)
        for name in ("helper.py", "my.py", "data.svm"):
            Path(name).unlink()  # the workers must not need them
        assert wait_until(lambda: stored_count("out")) < 40
        doomed.kill()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert_same_numbers("out", "local")


@pytest.mark.slow
def test_a_matrix_says_that_it_has_no_worker_and_gives_up_resumably(cluster, quick, capsys):
    Path("my.py").write_text(
        sampler_plugin("if seed == 2 and 'DOOMED' in os.environ: os.kill(os.getppid(), 9)")
    )
    Path("there").mkdir()
    Path("there/sitecustomize.py").write_text("import platform\nplatform.node = lambda: 'far'")
    cluster.add_workers({**os.environ, "DOOMED": "1", "PYTHONPATH": str(Path("there").resolve())})
    options = {"methods": "SG[sampler=mine]", "plugins": "my.py", "output": "out"}
    executor = sgbench.part("dask", address=cluster.address, patience=1)
    quick(**options, seeds=2, executor=executor, debug=False)
    with pytest.raises(sgbench.InputError, match=r"no worker for 1 s.*the same command does the rest"):
        quick(**options, seeds=3, executor=executor, debug=False)
    assert "waiting for dask workers to join, giving up after 1 s (runs left: 1)" in capsys.readouterr().err
    threading.Timer(1, cluster.scheduler.kill).start()
    with pytest.raises(sgbench.InputError, match="scheduler is gone"):
        quick(**options, seeds=3, executor=f"dask[address={cluster.address},timeout=1]", debug=False)
    hosts = [json.loads(text)["host"] for text in quick(**options, seeds=3).runs["machine"]]
    assert hosts == ["far", "far", platform.node()]


@pytest.mark.slow_after(1)
def test_a_worker_with_a_missing_or_different_plugin_is_refused_by_name(cluster, cli, tmp_path):
    here = install(tmp_path / "here", "theirs", sampler_plugin())
    (tmp_path / "there").mkdir()
    cluster.add_workers({**os.environ, "PYTHONPATH": str(tmp_path / "there")})
    words = ("matrix", "-p", SMALL, "-m", "SG[sampler=mine]", "--executor", cluster.executor, "-o", "out")
    missing = cli(*words, env=here)
    install(tmp_path / "there", "theirs", sampler_plugin("pass"))
    different = cli(*words, env=here)
    assert (missing.returncode, different.returncode) == (2, 2)
    assert "the worker tcp://127.0.0.1" in missing.stderr
    assert "the plugin theirs is missing" in missing.stderr
    assert "the plugin theirs differs" in different.stderr
    assert not Path("out").exists()


def test_plain_dask_starts_a_local_cluster_and_a_crash_costs_one_run(cli, tmp_path):
    (tmp_path / "my.py").write_text(sampler_plugin("if seed == 1: os.abort()"))
    words = ("-p", SMALL, "-m", "SG[sampler=mine]", "--plugin", "my.py", "--seeds", 3, "-j", 2, "-o", "out")
    done = cli("matrix", *words, "--executor", "dask")
    assert done.returncode == 1, done.stderr
    assert sgbench.load(tmp_path / "out").runs["status"].tolist() == ["converged", "error", "converged"]


def test_each_data_set_travels_to_a_worker_once(quick, monkeypatch):
    from sgbench_plugins.executors import cluster

    sent, send = [], cluster._send  # noqa: SLF001
    monkeypatch.setattr(cluster, "_send", lambda *arguments: sent.append(arguments[2:]) or send(*arguments))
    runs = quick(problems=[SMALL, "quadratic"], seeds=3, executor="dask", workers=2, debug=False).runs
    assert runs["status"].tolist() == ["converged"] * 26
    assert 2 <= len(sent) == len(set(sent)) <= 4


def test_a_scheduler_that_does_not_answer_is_refused(cli):
    import socket

    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = cli(
            "matrix", "--executor", f"dask[address=tcp://127.0.0.1:{unused.getsockname()[1]},timeout=0.5]"
        )
    assert done.returncode == 2
    assert "no dask scheduler answers" in done.stderr
