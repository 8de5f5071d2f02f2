"""Interrupted in any way, a folder opens, and the same command finishes it."""

import os
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest

import sgbench
from tests.support import (
    SMALL,
    assert_same_numbers,
    is_alive,
    running,
    sampler_plugin,
    stored_count,
    wait_until,
)

# The pause, which only the interrupted command makes, spreads its runs over several commits.
PAUSE = (
    "Path('pids', str(os.getpid())).touch(); time.sleep(float(os.environ.get('PAUSE', 0)) * (state.k == 0))"
)
SEEDS = 30
OPTIONS = {"problems": SMALL, "methods": "SG[sampler=mine]", "plugins": "my.py", "seeds": SEEDS}
WORDS = (
    "matrix",
    "-p",
    SMALL,
    "-m",
    "SG[sampler=mine]",
    "--plugin",
    "my.py",
    "--seeds",
    SEEDS,
    "-j",
    2,
    "-o",
    "out",
)


@pytest.fixture(autouse=True)
def unbroken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pids").mkdir()
    Path("my.py").write_text(sampler_plugin(f"if state.k == 0: {PAUSE}", top="from pathlib import Path"))
    sgbench.matrix(**OPTIONS, output="unbroken", debug=True)
    Path("pids", str(os.getpid())).unlink()


def paused(seconds, **options):
    return running(*WORDS, env={**os.environ, "PAUSE": str(seconds)}, **options)


def assert_no_worker_is_left():
    pids = [int(path.name) for path in Path("pids").iterdir()]
    wait_until(lambda: not any(is_alive(pid) for pid in pids if pid != os.getpid()), seconds=5)


def assert_resumes(capsys):
    results = sgbench.load("out")
    stored = len(results.runs)
    assert stored + len(results.missing) == SEEDS
    assert len(results.traces()) == results.runs["it"].sum()
    sgbench.matrix(**OPTIONS, output="out", debug=True)
    assert f"{stored} reused, {SEEDS - stored} to compute" in capsys.readouterr().err.splitlines()[-1]
    assert_same_numbers("out", "unbroken")
    assert len([path for path in Path("out").rglob("*") if path.is_file() and path.name != ".lock"]) == 4


@pytest.mark.parametrize("moment", range(20))
@pytest.mark.slow_after(1)
def test_a_kill_at_any_moment_is_resumed_to_the_unbroken_result(capsys, moment):
    with paused(0.12) as process:
        wait_until(Path("out/matrix.toml").exists)
        time.sleep(random.Random(moment).uniform(0, 2.6))
        process.kill()
    assert_no_worker_is_left()
    assert_resumes(capsys)


@pytest.mark.slow
def test_a_kill_between_any_two_writes_is_resumed_to_the_unbroken_result(capsys, monkeypatch):
    """Kills by the clock rarely land inside a merge, so the folder is copied before each step of one."""
    from sgbench._store import writer

    copies = []
    with monkeypatch.context() as patch:
        patch.setattr(writer, "_BYTES_HELD", 60_000)
        patch.setattr(writer, "_COMMIT_SECONDS", 1000)
        for step in (Path.replace, Path.unlink):

            def copying(path, *arguments, original=step, **options):
                if path.parts[0] == "out" and path.exists() and Path("out/matrix.toml").exists():
                    copies.append(shutil.copytree("out", f"copy{len(copies)}"))
                return original(path, *arguments, **options)

            patch.setattr(Path, step.__name__, copying)
        sgbench.matrix(**OPTIONS, output="out", debug=True)
    assert len(copies) > 12
    for copy in copies:
        shutil.rmtree("out")
        Path(copy).rename("out")
        assert_resumes(capsys)


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow_after(1)
def test_an_interrupt_keeps_the_finished_runs_and_the_report_names_the_rest(cli, capsys, signal_number):
    with paused(1) as process:
        wait_until(lambda: stored_count("out"))
        process.send_signal(signal_number)
        _, errors = process.communicate(timeout=10)
    assert process.returncode == 130
    assert errors.splitlines()[-1].startswith("interrupted: the finished runs are in out")
    assert "Traceback" not in errors
    assert_no_worker_is_left()
    assert "missing" in cli("report", "out").stdout.lower()
    assert_resumes(capsys)


def test_a_second_command_is_refused_and_a_dead_ones_lock_does_not_block(cli, capsys):
    with paused(600):
        wait_until(lambda: list(Path("pids").iterdir()))
        second = cli(*WORDS)
    assert second.returncode == 2
    assert "another sgbench command is writing to 'out'" in second.stderr
    assert_no_worker_is_left()
    assert_resumes(capsys)


def test_a_full_disk_gets_a_message_and_loses_no_stored_run(capsys):
    sgbench.matrix(**{**OPTIONS, "seeds": 2}, output="out", debug=True)
    limit = 40_000  # for one file: room for the data, but not for the traces
    with paused(0, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))) as process:
        _, errors = process.communicate(timeout=100)
    assert process.returncode == 2
    assert "cannot write to 'out'" in errors
    assert "Traceback" not in errors
    assert stored_count("out") >= 2
    assert_resumes(capsys)
