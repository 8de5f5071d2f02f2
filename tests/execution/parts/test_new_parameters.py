"""Parameters that are newer than release 0.2 take nothing from a plugin, or from a stored run."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import sgbench

NAMES = ["weights", "test", "optimum"]


@dataclass(frozen=True)
class Flat:
    """Its value shows what its parameters were given."""

    weights: float = 1.0
    test: float = 1.0
    optimum: float = 1.0

    def value(self, z, b):
        return np.full_like(z, self.weights * self.test * self.optimum)

    def derivative(self, z, b):
        return np.zeros_like(z)


PLUGIN = ModuleType("own")
PLUGIN.sgbench_losses = sgbench.hookimpl(lambda: {"flat": Flat})


@pytest.mark.parametrize("name", NAMES)
def test_a_plugins_parameter_keeps_its_name(quick, tmp_path, name):
    options = {"methods": "SGFull", "plugins": [PLUGIN], "output": tmp_path / "out"}
    runs = quick(problems=f"synthetic[loss=flat,{name}=0.5]", **options).runs
    assert runs["loss"].tolist() == [0.5] and "test_loss" not in runs
    assert sgbench.matrix(tmp_path / "out" / "matrix.toml", dry_run=True, **options).empty


@pytest.mark.parametrize("own", [1, 3])
def test_ours_is_meant_where_the_plugins_part_is_given_its_own(quick, tmp_path, own):
    options = {"methods": "SGFull", "plugins": [PLUGIN], "output": tmp_path / "out"}
    (run,) = quick(problems=f"synthetic[loss=flat[test={own}],test=0.5]", **options).runs.itertuples()
    assert (run.loss, run.test_loss) == (own, own)
    assert quick(problems=run.problem, dry_run=True, **options).empty
    assert sgbench.matrix(tmp_path / "out" / "matrix.toml", dry_run=True, **options).empty


def test_runs_of_release_2_are_those_of_the_new_parameters_at_their_defaults(tmp_path):
    stored = Path(__file__).parents[2] / "promises" / "format_2" / "blind_rule"
    folder = shutil.copytree(stored, tmp_path / "out")
    before = sgbench.load(folder).runs
    spelt = sgbench.part(before["problem"][0], **dict.fromkeys(NAMES))
    after = sgbench.matrix(folder / "matrix.toml", problems=spelt, output=folder, keep=True, debug=True).runs
    names = ["run_id", "problem", "problem_id", "seconds"]
    assert sorted(after[names].values.tolist()) == sorted(before[names].values.tolist())
