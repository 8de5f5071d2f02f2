import itertools
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from tests import forked

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

os.environ["SGBENCH_OFFLINE"] = "1"
# Compiling takes seconds for each update and loss, so only the tests of it ask for it.
os.environ.setdefault("SGBENCH_JIT", "0")
if os.environ.get("SGBENCH_DATA"):
    # Tests change folder, so a relative path would lose its meaning.
    os.environ["SGBENCH_DATA"] = str(Path(os.environ["SGBENCH_DATA"]).resolve())


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold a timestamp, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("slow_after"):
            seen[item.function] += 1
            if seen[item.function] > marker.args[0]:
                item.add_marker("slow")


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("SGBENCH_DATA"):
        pytest.skip("set SGBENCH_DATA to a folder with the real data sets (docs/reference/data-sets.md)")
    return Path(os.environ["SGBENCH_DATA"])


@pytest.fixture
def cli(tmp_path):
    """Runs the real command. In `env`, None unsets a variable."""

    def run(*words, cwd=None, env=None):
        variables = {**os.environ, "COLUMNS": "80", **(env or {})}
        variables = {name: str(value) for name, value in variables.items() if value is not None}
        words, cwd = list(map(str, words)), cwd or tmp_path
        # Python reads its own variables only as it starts.
        if all(
            os.environ.get(name) == value for name, value in variables.items() if name.startswith("PYTHON")
        ):
            return forked.run(words, cwd, variables, timeout=200)
        command = [sys.executable, "-P", "-m", "sgbench", *words]
        return subprocess.run(
            command, cwd=cwd, env=variables, capture_output=True, encoding="utf-8", timeout=200
        )

    return run


@pytest.fixture
def quick(tmp_path):
    """`sgbench.matrix` in this process, on a small problem, into a new folder."""
    import sgbench

    folders = (tmp_path / f"quick{number}" for number in itertools.count())

    def run(**options):
        usual = {"problems": "synthetic[rows=200,features=5]", "seeds": 1, "reference": False, "debug": True}
        return sgbench.matrix(**{**usual, "output": next(folders), **options})

    return run
