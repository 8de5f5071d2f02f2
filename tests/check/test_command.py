import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from sgbench._check.rules import Rule

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example" / "sgbench_example.py"
SAMPLER = """
import sgbench

class Mine:
    def draw(self, state, size):
        return state.rng.choice(state.f.size, size, replace={replace})

@sgbench.hookimpl
def sgbench_samplers():
    return {{"{name}": Mine}}
"""
DEADLOCK = """
import ctypes
lock = ctypes.create_string_buffer(64)
for _ in 1, 2: ctypes.PyDLL(None).pthread_mutex_lock(lock)
"""


@pytest.fixture
def no_data(tmp_path):
    return {"SGBENCH_DATA": None, "XDG_CACHE_HOME": tmp_path, "HOME": tmp_path}


def install(folder, name, source):
    """Lays out a distribution as an installer would, and returns the variables that make it seen."""
    (folder / f"{name}.py").write_text(source)
    (info := folder / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[sgbench]\n{name} = {name}\n")
    return {"PYTHONPATH": folder}


@pytest.mark.slow
def test_all_built_ins_pass_without_data_and_nothing_is_downloaded(cli, no_data):
    requests = []

    class Mirror(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        online = {"SGBENCH_OFFLINE": None, "SGBENCH_MIRROR": f"http://127.0.0.1:{server.server_port}"}
        done = cli("check", env=no_data | online)
        server.shutdown()
    assert (done.returncode, requests) == (0, []), done.stdout
    assert "skipped  problem 'cina0' (sgbench): its data are not at hand" in done.stdout
    skipped = [line for line in done.stdout.splitlines() if line.startswith("skipped")]
    assert all(" problem " in line or " executor 'dask'" in line for line in skipped)
    for name in ("method 'SVRG_BB'", "problem 'multinomial'", "executor 'local'", "preset 'rivals'"):
        assert f"ok       {name}" in done.stdout


def test_a_problem_is_checked_on_the_file_that_it_is_given(cli, tmp_path):
    (tmp_path / "rows.libsvm").write_text("1 1:2 2:1\n-1 1:-1\n1 2:3\n-1 1:1 2:-2\n")
    done = cli("check", "data[source=rows.libsvm,loss=[logistic,sigmoid]]")
    assert done.returncode == 0
    assert "2 passed" in done.stdout


def test_a_file_is_checked_for_its_own_parts_alone(cli):
    done = cli("check", EXAMPLE)
    assert done.returncode == 0
    assert "sampler 'sweep'" in done.stdout
    assert "2 passed, 0 faulty, 0 skipped" in done.stdout


def test_a_fault_exits_with_1_and_names_the_part_the_rule_and_the_input(cli, tmp_path):
    (tmp_path / "my.py").write_text(SAMPLER.format(name="mine", replace=True))
    done = cli("check", "my.py")
    assert done.returncode == 1
    for words in ("FAULT    sampler 'mine' (my.py)", Rule.DISTINCT.value, "size = "):
        assert words in done.stdout
    assert not done.stderr


def test_debug_shows_the_traceback(cli, tmp_path):
    (tmp_path / "my.py").write_text(SAMPLER.format(name="mine", replace="1 / 0"))
    done = cli("check", "mine", "--plugin", "my.py", "--debug")
    assert "ZeroDivisionError: division by zero (my.py, line 6)" in done.stdout
    assert "Traceback" in done.stderr


@pytest.mark.parametrize(
    ("source", "words"),
    [("import absent_module", "absent_module"), (SAMPLER.format(name="mine", replace=False), "claimed by")],
)
def test_a_plugin_that_does_not_load_or_claims_a_taken_name_is_a_fault(cli, tmp_path, source, words):
    (tmp_path / "my.py").write_text(source)
    (tmp_path / "other.py").write_text(SAMPLER.format(name="mine", replace=False))
    done = cli("check", "my.py", "--plugin", "other.py")
    assert done.returncode == 1
    assert Rule.LOADS.value in done.stdout
    assert words in done.stdout


def test_an_installed_plugin_that_does_not_load_fails_its_own_check_alone(cli, tmp_path):
    env = install(tmp_path, "wreck", "raise RuntimeError('no good')")
    assert cli("check", "wreck", env=env).returncode == 1
    assert cli("check", "nested", env=env).returncode == 0


def test_the_source_file_of_an_installed_plugin_does_not_clash_with_itself(cli, tmp_path):
    env = install(tmp_path, "own", SAMPLER.format(name="mine", replace=False))
    done = cli("check", "own.py", env=env)
    assert done.returncode == 0, done.stdout
    assert "1 passed" in done.stdout


def test_a_preset_and_defaults_must_name_what_exists(cli, tmp_path):
    (tmp_path / "study.toml").write_text('methods = ["SG[sampler=nestd]"]')
    (tmp_path / "my.py").write_text(
        "import sgbench\n"
        "@sgbench.hookimpl\ndef sgbench_presets(): return {'study': 'study.toml'}\n"
        "@sgbench.hookimpl\ndef sgbench_defaults():\n"
        "    return sgbench.Defaults(('synthetic',), ('SG',), ('budget',), 'lokal', 'data', 'SG', 'budget')"
    )
    done = cli("check", "my.py")
    assert done.stdout.count(Rule.RESOLVES.value) == 2
    assert "nestd" in done.stdout
    assert "lokal" in done.stdout


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("nestd", "did you mean 'nested'?"),
        (".", "is a folder"),
        ("absent.py", "no such file"),
        ("geometric[tau=0.5]", "tau must be"),
        ("cina0", "nothing could be checked"),
    ],
)
def test_what_cannot_be_checked_is_refused(cli, no_data, target, words):
    done = cli("check", target, env=no_data)
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import time\ntime.sleep(100)", "FAULT    loading the plugins"),
        # Compiled code that waits with the interpreter held, and goes on waiting after a signal.
        (DEADLOCK, "no answer came within 1.5 s (my.py, line 4). Compiled code cannot be interrupted"),
    ],
)
@pytest.mark.slow_after(1)
def test_a_plugin_that_hangs_does_not_hang_the_check(cli, tmp_path, source, words):
    (tmp_path / "my.py").write_text(source)
    done = cli("check", "my.py", "--timeout", 1.5)
    assert done.returncode == 1
    assert words in done.stdout and done.stdout.count("FAULT") == 1
    assert not done.stderr
