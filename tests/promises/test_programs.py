"""A program, a plugin or a spec that was written against an earlier release keeps working."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sgbench
from tests.promises import surface

HERE = Path(__file__).parent
RELEASES = [json.loads((HERE / name).read_text()) for name in ("surface.json", "surface_2.json")]
KEY = ["problem", "method", "stop", "seed"]


def test_every_name_takes_its_arguments_in_their_places():
    now = surface.names()
    for name, arguments in (item for release in RELEASES for item in release["names"].items()):
        by_place = [argument for argument in arguments if not argument.startswith("*")]
        assert now[name][: len(by_place)] == by_place, name
        assert {a.lstrip("*") for a in arguments} <= {a.lstrip("*") for a in now[name]}, name


@pytest.mark.parametrize("command", surface.COMMANDS)
def test_every_flag_is_still_there(command):
    assert {flag for release in RELEASES for flag in release["flags"][command]} <= set(surface.flags(command))


def test_csv_and_json_tables_only_gain_columns():
    now = surface.columns()
    for table, columns in (item for release in RELEASES for item in release["columns"].items()):
        assert set(columns) <= set(now[table]), table


def test_a_plugin_with_every_hook_gives_the_runs_that_it_gave(cli, tmp_path):
    done = cli("matrix", "every_key", "--plugin", HERE / "every_hook.py")
    assert done.returncode == 0, done.stderr
    now = sgbench.load(tmp_path / "results" / "every_key").runs.set_index(KEY)
    then = pd.read_parquet(HERE / "format_1" / "every_key" / "runs.parquet").set_index(KEY)
    columns = ["status", "it", "sp", "fe", "ge1", "ge2", "sample_size", "loss", "validation_loss"]
    pd.testing.assert_frame_equal(now[columns].sort_index(), then[columns].sort_index(), rtol=1e-9)
    assert cli("plot", "results/every_key").returncode == 0


def test_the_papers_methods_draw_the_same_samples_and_take_the_same_steps(quick):
    """Later iterations are left out, since spectral steps amplify a processor's own rounding."""
    then = sgbench.load(HERE / "format_1" / "paper").traces()
    now = quick(seeds=3, max_iter=15).traces()
    assert set(then["method"]) == {"SG_N_1", "SG_N_2", "SG_I_1", "SG_I_3", "SGFull"}
    for column in ("k", "sample_size", "sp", "fe", "ge1", "ge2"):
        np.testing.assert_array_equal(now[column], then[column], column)
    for column in ("sample_loss", "grad_norm", "sigma", "alpha", "loss"):
        np.testing.assert_allclose(now[column], then[column], rtol=1e-7, err_msg=column)
