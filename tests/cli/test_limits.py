"""Commands that lack memory, or room to write."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import SMALL, altered, running

POOLS = """
import json, sys, scipy.linalg, threadpoolctl
pools = threadpoolctl.threadpool_info()
print(json.dumps([pool["num_threads"] for pool in pools if pool["user_api"] == "blas"]), file=sys.stderr)
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def finished(*words, **options):
    with running(*words, **options) as process:
        _, errors = process.communicate(timeout=60)
    return process.returncode, errors


def limited(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


def test_the_command_has_one_blas_thread_and_a_program_keeps_its_own():
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}

    def threads_after(code):
        done = subprocess.run([sys.executable, "-c", code + POOLS], env=env, capture_output=True, text=True)
        return set(json.loads(done.stderr.splitlines()[-1]))

    assert threads_after("from sgbench._cli.main import main; main(['list', 'losses'])") == {1}
    assert threads_after("import sgbench; sgbench.matrix(dry_run=True)") == threads_after("")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_small_matrix_ends_well_under_a_limit_on_addresses():
    words = ("matrix", "-p", SMALL, "-m", "SG", "-m", "SPG", "--seeds", 3, "-j", 2)
    status, errors = finished(*words, **limited(resource.RLIMIT_AS, 1_600_000 * 1024))
    assert status == 0, errors


def test_running_out_of_memory_gets_one_line():
    code = "import sgbench._cli.list\nsgbench._cli.list.run = lambda arguments: bytearray(2**60)"
    status, errors = finished("list", **altered(code))
    assert (status, len(errors.splitlines())) == (2, 1) and "out of memory" in errors


def test_a_figure_that_cannot_be_written_leaves_the_earlier_one_whole(quick):
    results = quick(methods="SGFull", max_iter=3, output="out")
    before = {path: path.read_bytes() for path in results.plot("figures", formats="pdf")[0].parent.iterdir()}
    status, errors = finished("plot", "out", "-o", "figures", **limited(resource.RLIMIT_FSIZE, 2000))
    assert (status, len(errors.splitlines())) == (2, 1) and "error: cannot write 'figures/" in errors
    assert {path: path.read_bytes() for path in Path("figures").iterdir()} == before


def test_a_plugin_that_cannot_be_written_is_named_and_leaves_nothing():
    status, errors = finished("new", "method", "mine", **limited(resource.RLIMIT_FSIZE, 0))
    assert (status, errors) == (2, "error: cannot write 'mine': File too large\n")
    assert not Path("mine").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_cannot_be_written_gets_one_line():
    env = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with Path("/dev/full").open("w") as full:
        status, errors = finished("list", "losses", stdout=full, env=env)
    assert (status, len(errors.splitlines())) == (2, 1) and "No space left" in errors


@pytest.mark.parametrize(
    "words",
    [["matrix", "big.svm"], ["matrix", "big.toml"], ["list", "--plugin", "big.svm"], ["check", "big.py"]],
)
def test_a_huge_data_file_is_not_read_as_a_spec_or_a_plugin(words):
    with Path(words[-1]).open("wb") as file:
        file.truncate(8 * 10**9)
    status, errors = finished(*words, **limited(resource.RLIMIT_AS, 4 * 10**9))
    assert (status, len(errors.splitlines())) == (2, 1)
    assert "has 8,000 MB" in errors and "a data file goes after -p" in errors
