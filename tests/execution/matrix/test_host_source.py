import shutil
from pathlib import Path

import pytest

import sgbench
from tests.support import SMALL


@pytest.mark.slow
def test_an_edit_of_the_compiled_path_recomputes_the_stored_runs(cli, tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    host = shutil.copytree(Path(sgbench.__file__).parent, tmp_path / "next" / "sgbench", ignore=ignore)
    words = "matrix", "-p", SMALL, "-m", "SGD", "--max-iter", 2, "--seeds", 1, "--no-reference", "-o", "out"
    assert cli(*words).returncode == 0
    env = {"PYTHONPATH": host.parent}
    assert "1 reused" in cli(*words, "--dry-run", env=env).stdout
    with (host / "_execution/run/jit/rows.py").open("a") as file:
        file.write("EDITED = True\n")
    said = cli(*words, "--dry-run", env=env).stdout
    assert "0 reused" in said and "sgbench's own source changed" in said
