"""Folders that several machines write to, and that meet with accidents there."""

import errno
import os
import shutil
import signal
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import sgbench
from sgbench._execution.matrix import lock
from tests.support import (
    SMALL,
    altered,
    running,
    sampler_plugin,
    stored_count,
    wait_until,
)

ELSEWHERE = """
import fcntl, platform
fcntl.flock = lambda *arguments: None
platform.node = lambda: "elsewhere"
"""
MINE = {"methods": "SG[sampler=mine]", "plugins": "my.py", "output": "out"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_command_on_another_node_keeps_its_folder_and_its_files_until_it_falls_silent(
    quick, tmp_path, monkeypatch, capsys
):
    held = "while seed == 1 and 'HELD' in os.environ and not os.path.exists('go'): time.sleep(0.05)"
    Path("my.py").write_text(sampler_plugin(held))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    options = altered(ELSEWHERE)
    options["env"] |= {"TMPDIR": str(tmp_path), "HELD": "1"}
    words = ("-p", SMALL, "-m", "SG[sampler=mine]", "--plugin", "my.py", "--seeds", 3, "-j", 1, "-o", "out")
    with running("matrix", *words, "--no-reference", **options) as process:
        wait_until(lambda: stored_count("out") and not list(Path("out/pending").iterdir()))
        with pytest.raises(sgbench.InputError, match="another sgbench command is writing to 'out'"):
            quick(**MINE)
        quick(**MINE | {"output": "fresh"}, seeds=3)
        assert len(list(tmp_path.glob("sgbench-problems-*/*"))) == 1
        process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(lock, "_LEASE_SECONDS", 2.0)
        monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.1)
        quick(**MINE, seeds=3)
        assert "a command elsewhere was writing to 'out'" in capsys.readouterr().err
        Path("go").touch()
        process.send_signal(signal.SIGCONT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 2
    assert "another command took it over" in errors
    out, fresh = sgbench.load("out"), sgbench.load("fresh")
    assert out.traces(["run_id", "k", "loss"]).equals(fresh.traces(["run_id", "k", "loss"]))
    assert ["elsewhere" in machine for machine in out.runs["machine"]] == [True, False, False]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_without_the_systems_locks_the_lease_alone_decides(quick, monkeypatch, code):
    def no_locks(*arguments):
        raise OSError(code, os.strerror(code))

    quick(methods="SG", max_iter=2, output="out")
    monkeypatch.setattr("fcntl.flock", no_locks)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.05)
    with lock.locked(Path("out")), pytest.raises(sgbench.InputError, match="another sgbench command"):
        quick(methods="SG", output="out")
    # What a command that was killed elsewhere leaves behind.
    Path("out/.lock").write_text("4242\nelsewhere\n")
    lease = Path("out/.lease-elsewhere-4242")
    lease.touch()
    os.utime(lease, (0, 0))
    assert len(quick(methods="SG", max_iter=2, seeds=2, output="out").runs) == 2
    assert not lease.exists()


def test_the_files_of_a_dead_command_of_this_machine_are_cleared(quick, tmp_path, monkeypatch):
    code = "from sgbench._execution.jobs.problem_file import problem_folder"
    options = altered(f"import os\n{code}\nwith problem_folder(): os._exit(0)")
    options["env"]["TMPDIR"] = str(tmp_path)
    with running(**options) as process:
        process.wait()
    assert len(list(tmp_path.glob("sgbench-problems-*"))) == 1
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    quick(methods="SGFull")
    assert not list(tmp_path.glob("sgbench-problems-*"))


def test_a_report_says_which_case_mixes_processors_before_it_compares_times(quick, tmp_path, monkeypatch):
    assert "mix" not in quick(problems=[SMALL, "quadratic"], methods="SGFull", output="out").report()
    Path("there").mkdir()
    Path("there/sitecustomize.py").write_text("import platform\nplatform.machine = lambda: 'riscv64'")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "there"))
    with running("matrix", "-p", SMALL, "-m", "SG", "--seeds", 1, "--no-reference", "-o", "out") as process:
        assert process.communicate(timeout=100) and process.returncode == 0
    top, mixed, plain, *_ = sgbench.load("out").report("markdown").split("\n## ")
    assert "are compared in 1 case" in top
    assert mixed.index("Seconds are not comparable") < mixed.index("riscv64") < mixed.index("Ranking by")
    assert "mix" not in plain
    first, later = Path("out/matrix.toml").read_text().split("[[record.later]]")
    assert "riscv64" in later and "riscv64" not in first


def test_a_stale_handle_is_tried_again_and_never_called_damage(quick, monkeypatch):
    quick(methods="SG", output="out")
    calls, opened = [], pq.ParquetFile

    def stale(path, **options):
        calls.append(path)
        if is_stale(path):
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return opened(path, **options)

    monkeypatch.setattr(pq, "ParquetFile", stale)
    is_stale = lambda path: calls.count(path) % 11 == 1  # noqa: E731
    results = quick(methods="SG", seeds=2, output="out")
    assert len(results.traces()) == results.runs["it"].sum() and len(results.runs) == 2
    is_stale = bool
    with pytest.raises(sgbench.InputError, match="keeps giving stale handles"):
        sgbench.load("out")


def test_the_runs_of_a_lost_trace_file_are_computed_again_by_the_command_that_is_offered(cli):
    shutil.copytree(Path(__file__).parents[1] / "promises" / "format_1" / "killed", "out")
    before = set(sgbench.load("out").runs["run_id"])
    Path("out/traces/000002-000002.parquet").unlink()
    with pytest.raises(sgbench.InputError, match="compute its runs again: sgbench ") as refusal:
        sgbench.load("out")
    done = cli(*str(refusal.value).rpartition(": sgbench ")[2].split())
    assert "1: the trace is lost" in done.stderr
    results = sgbench.load("out")
    assert results.missing.empty and len(before - set(results.runs["run_id"])) == 1
    assert len(results.traces()) == results.runs["it"].sum()
    assert "The one run" in sgbench.load("out/superseded").report()


def test_losing_all_traces_costs_nothing_that_was_superseded(quick):
    for limit in (3, 4):
        quick(methods="SG", max_iter=limit, output="out")
    shutil.rmtree("out/traces")
    assert len(quick(methods="SG", max_iter=4, output="out").traces()) == 4
    assert 3 in sgbench.load("out/superseded").runs["it"].tolist()


def test_two_copies_of_a_run_that_differ_are_both_shown_and_one_cut_short_is_not(quick, monkeypatch):
    Path("my.py").write_text(sampler_plugin("state.rng.random(int(os.environ['UNSEEN']))"))
    for folder, unseen, limit in (("a", "0", 999), ("b", "1", 999), ("short", "0", 3)):
        monkeypatch.setenv("UNSEEN", unseen)
        quick(**MINE | {"output": folder}, seeds=2, max_iter=limit)
    assert sgbench.load("short", "a").runs["status"].tolist() == ["converged"] * 2
    both, b = sgbench.load("a", "b"), sgbench.load("b")
    assert both.runs["method"].tolist() == ["SG[sampler=mine]"] * 2 + ["SG[sampler=mine] (b)"] * 2
    assert both.traces("loss", both.runs["run_id"][2:].tolist()).equals(b.traces("loss"))
    assert (both.iterates().iloc[2] == b.iterates().iloc[0]).all()
    assert "b holds 2 runs that an earlier folder holds with other numbers" in both.report("markdown")
