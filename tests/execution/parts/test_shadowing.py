"""Plugins that take the names of built-in parts."""

import re
import tomllib
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import sgbench
from sgbench._definitions.spec.files import read_spec
from sgbench._execution.parts import kinds
from sgbench._execution.parts.registry import Registry
from sgbench_plugins.sg import SG
from tests.support import SMALL, assert_same_numbers

STILL = """
import sgbench

class Still:
    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x)

@sgbench.hookimpl
def sgbench_methods():
    return {"SAGA": Still, "SGFull": Still}
"""
AT_THE_START = pytest.approx(np.log(2))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my.py").write_text(STILL)


def unusable():
    raise ValueError("the plugin's was built")


def plugin_of(**offers):
    """For each hook, without its prefix, what it returns."""
    module = ModuleType("own")
    for hook, offer in offers.items():
        setattr(module, f"sgbench_{hook}", sgbench.hookimpl(lambda *, offer=offer: offer))
    return module


def usurper():
    """A plugin that takes every built-in name of every kind, for a part that cannot be built."""
    registry = Registry.load()
    names = {kind.plural: [entry.name for entry in registry.entries(kind)] for kind in kinds.ALL}
    return plugin_of(**{hook: dict.fromkeys(taken, unusable) for hook, taken in names.items()})


def losses(results):
    return dict(zip(results.runs["method"], results.runs["loss"], strict=True))


@pytest.mark.parametrize(
    "options",
    [
        {"problems": "quadratic"},
        {"problems": "builtin:synthetic[loss=logistic]"},
        {"problems": "builtin:synthetic[regulariser=l1]"},
        {"methods": "SAGA"},
        {"methods": "builtin:SG[schedule=power]"},
        {"methods": "builtin:SG[sampler=nested]"},
        {"methods": "builtin:SG[displacement=y2]"},
        {"methods": "builtin:SG[spectral_rule=bb2]"},
        {"methods": "builtin:SG[line_search=armijo]"},
        {"stop": "gradient"},
        {"metrics": "nonzeros"},
        {"executor": "local"},
    ],
    ids=lambda options: next(iter(options.values())),
)
def test_a_plugins_name_wins_for_every_kind(options):
    usual = {"seeds": 1, "reference": False, "debug": True, "max_iter": 1}
    with pytest.raises(sgbench.InputError, match="the plugin's was built"):
        sgbench.matrix(plugins=usurper(), **usual, **options)


def test_the_defaults_the_default_parts_a_data_file_and_the_optimum_stay_built_in(quick):
    Path("rows.csv").write_text("a,label\n" + "".join(f"{i % 7},{i % 2}\n" for i in range(40)))
    options = {"problems": "rows.csv", "reference": True, "max_iter": 5}
    plain, taken = quick(**options), quick(**options, plugins=usurper())
    assert losses(taken) == {f"builtin:{label}": loss for label, loss in losses(plain).items()}
    assert taken.runs["error"].tolist() == plain.runs["error"].tolist()
    assert set(taken.runs["stop"]) == {"builtin:gradient"}
    assert "in the place of" not in taken.report()


@pytest.mark.parametrize("preset", ["rivals", "paper"])
def test_a_preset_and_its_claims_keep_the_built_ins(preset):
    plain, taken = (read_spec(preset, Registry.load(plugins)) for plugins in ([], [usurper()]))
    claims = [name for claim in taken.declared.claims for name in claim.better + claim.worse]
    methods = [item.given for block in taken.blocks for item in block.methods]
    assert all(name.startswith("builtin:") for name in (*claims, *methods, taken.declared.settings.baseline))
    assert len(taken.declared.claims) == len(plain.declared.claims)


def test_a_spec_compares_its_own_method_with_the_one_of_a_preset(capsys):
    Path("both.toml").write_text('include = ["rivals"]\nplugins = ["my.py"]\n[[block]]\nmethods = ["SAGA"]')
    methods = set(sgbench.matrix("both.toml", problems=SMALL, seeds=1, dry_run=True)["method"])
    assert {"SAGA", "builtin:SGFull", "builtin:SAGA[step=best(between(0.1/L,100/L)),batch=32]"} <= methods
    errors = capsys.readouterr().err
    assert "the method 'SAGA' is the one from my.py, which is used in the place of sgbench's own" in errors
    assert "SGFull" not in errors


def test_both_run_in_one_matrix_which_the_report_explains_and_its_matrix_toml_repeats(quick):
    results = quick(methods=["SAGA", "builtin:SAGA"], plugins="my.py", max_iter=3, output="out")
    built_in = losses(quick(methods="builtin:SAGA", max_iter=3))["SAGA"]
    assert losses(results) == {"SAGA": AT_THE_START, "builtin:SAGA": built_in} and built_in < 0.69
    assert "the method 'SAGA' is the one from my.py" in sgbench.load("out").report("markdown")
    sgbench.matrix("out/matrix.toml", output="again", debug=True)
    assert_same_numbers("out", "again")


@pytest.mark.parametrize("has_origins", [True, False], ids=["today's", "an earlier release's"])
def test_a_presets_matrix_toml_keeps_the_built_ins_once_a_plugin_comes(quick, has_origins):
    first = quick(spec="rivals", methods="SGFull", max_iter=3, output="out", reference=True)
    if not has_origins:
        forget_origins("out")
    again = sgbench.matrix("out/matrix.toml", plugins=usurper(), output="again", debug=True)
    assert losses(again) == {"builtin:SGFull": losses(first)["SGFull"]}
    assert tomllib.loads(Path("again/matrix.toml").read_text())["report"]["baseline"] == "builtin:SGFull"


def test_the_prefix_is_harmless_where_no_plugin_has_the_name(quick, capsys):
    Path("spec.toml").write_text('methods = ["builtin:SPG", "SGFull"]\n[report]\nbaseline = "builtin:SPG"')
    results = quick(spec="spec.toml", max_iter=2)
    assert set(losses(results)) == {"SPG", "SGFull"} and "warning" not in capsys.readouterr().err


def forget_origins(folder):
    path = Path(folder, "matrix.toml")
    path.write_text(re.sub(r"\[record\.origins\]\n(.+\n)*", "", path.read_text()))
    assert "origins" not in tomllib.loads(path.read_text())["record"]


def test_a_matrix_toml_does_not_fall_back_on_the_built_in_when_its_plugin_is_gone(quick):
    quick(methods="SAGA", plugins="my.py", max_iter=3, output="out")
    path = Path("out/matrix.toml")
    path.write_text(path.read_text().replace('"../my.py",', ""))
    with pytest.raises(
        sgbench.InputError, match=r"ran with the method 'SAGA' from my\.py, which is not loaded"
    ):
        sgbench.matrix(path, output="again")


@pytest.mark.parametrize(("first", "then"), [([], ["my.py"]), (["my.py"], [])])
def test_a_folder_never_takes_the_runs_of_one_for_those_of_the_other(quick, first, then):
    stored = losses(quick(methods="SAGA", plugins=first, max_iter=3, output="out"))
    with pytest.raises(sgbench.InputError, match="in this results folder the method 'SAGA' is the one from"):
        quick(methods="SAGA", plugins=then, max_iter=3, output="out", keep=True)
    assert losses(sgbench.load("out")) == stored


def test_runs_whose_origin_was_not_recorded_are_replaced_and_cannot_be_kept(quick):
    quick(methods="SAGA", max_iter=3, output="out")
    forget_origins("out")
    options = {"methods": "SAGA", "plugins": "my.py", "max_iter": 3, "output": "out"}
    with pytest.raises(sgbench.InputError, match="may be those of sgbench's own"):
        quick(**options, keep=True)
    assert losses(quick(**options)) == {"SAGA": AT_THE_START}


def test_taking_the_name_of_a_default_part_leaves_stored_runs_in_use(quick):
    plugin = plugin_of(samplers={"nested": unusable}, losses={"logistic": unusable})
    quick(methods="SG", max_iter=3, output="out")
    assert quick(methods="SG", max_iter=3, output="out", plugins=plugin, dry_run=True).empty


def test_a_subclass_inherits_the_built_in_default_parts(quick):
    class Mine(SG):
        pass

    options = {"problems": f"builtin:{SMALL}", "max_iter": 3}
    taken = quick(methods=Mine, plugins=usurper(), **options)
    assert losses(taken) == {"Mine": losses(quick(methods="SG", **options))["SG"]}


def test_a_plugins_preset_wins_and_the_built_in_one_can_still_be_had(capsys):
    Path("own.toml").write_text('methods = ["SPG"]')
    plugin = plugin_of(presets={"paper-costs": Path("own.toml")})
    options = {"plugins": plugin, "problems": SMALL, "seeds": 1, "dry_run": True}
    assert set(sgbench.matrix("paper-costs", **options)["method"]) == {"SPG"}
    assert "the preset 'paper-costs' is the one from own" in capsys.readouterr().err
    for name in ("builtin:paper-costs", "paper"):
        assert "SPG" not in set(sgbench.matrix(name, **options)["method"])


def test_two_plugins_that_take_one_built_in_name_are_refused(quick):
    Path("other.py").write_text(STILL)
    with pytest.raises(sgbench.InputError, match=r"claimed by my\.py and by other\.py"):
        quick(methods="SAGA", plugins=["my.py", "other.py"])


def test_list_check_and_new_tell_the_two_apart(cli):
    listed = cli("list", "methods", "--plugin", "my.py")
    assert "  SAGA  (my.py, in the place of sgbench's own)" in listed.stdout
    assert "  builtin:SAGA  (sgbench)" in listed.stdout and not listed.stderr
    checked = cli("check", "SGFull", "--plugin", "my.py").stdout
    assert "method 'SGFull' (my.py), in the place of sgbench's own" in checked and "(sgbench)" not in checked
    assert "ok       method 'builtin:SGFull'" in cli("check", "builtin:SGFull", "--plugin", "my.py").stdout
    made = cli("new", "method", "SAGA")
    assert "-m SAGA -m builtin:SAGA" in made.stdout and "in the place of sgbench's own" in made.stderr
