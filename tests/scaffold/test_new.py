import ast
import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sgbench
from sgbench._cli.main import main
from sgbench._execution.parts import kinds
from sgbench._execution.parts.hooks import Hooks

ROOT = Path(__file__).parents[2]
KINDS = {kind.hook: kind.name for kind in kinds.ALL}
HOOKS = kinds.members(Hooks)


def kind_of(hook):
    return KINDS.get(hook, hook.removeprefix("sgbench_"))


def install(project, site):
    """What an installer makes of the project's pyproject.toml, without the network that a build needs."""
    table = tomllib.loads((project / "pyproject.toml").read_text())
    name = table["project"]["name"]
    (info := site / f"{name.replace('-', '_')}-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    points = table["project"]["entry-points"]["sgbench"].items()
    (info / "entry_points.txt").write_text("[sgbench]\n" + "".join(f"{k} = {v}\n" for k, v in points))
    for file in table["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]:
        (site / file).write_bytes((project / file).read_bytes())


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The command in this process, which saves starting Python dozens of times."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return lambda *words: (main(words), *capsys.readouterr())


@pytest.mark.parametrize("hook", HOOKS)
@pytest.mark.slow_after(3)
def test_every_hook_has_a_template_whose_next_commands_work(hook, command, tmp_path, monkeypatch):
    name = f"my-{kind_of(hook)}"
    status, printed, _ = command("new", kind_of(hook), name)
    assert status == 0
    (module,) = (tmp_path / name).glob("*.py")
    assert f"def {hook}(" in module.read_text("utf-8")
    pip, check, matrix = map(shlex.split, printed.splitlines()[-3:])
    install(Path(pip[-1]), tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")

    status, printed, _ = command(*check[1:])
    assert (status, printed.splitlines()[-1]) == (0, "1 passed, 0 faulty, 0 skipped")
    status, _, warnings = command(*matrix[1:], "--seeds", "1", "-j", "1")
    assert status == 0, warnings
    runs = sgbench.load(matrix[-1]).runs
    assert runs["solved"].all()
    if kind_of(hook) == "metric":
        assert (runs[name] > 0).all()
    elif kind_of(hook) not in ("executor", "presets", "defaults"):
        assert (runs["problem"] + runs["method"] + runs["stop"]).str.contains(name).any()


def test_the_templates_are_annotated_and_short(command, tmp_path):
    for hook in HOOKS:
        command("new", kind_of(hook), kind_of(hook))
    for kind in ("sampler", "displacement", "loss"):
        lines = (tmp_path / kind / f"sgbench_{kind}.py").read_text("utf-8").splitlines()
        assert len([line for line in lines if line]) <= 15
        assert {line for line in lines if "import " in line} <= {"import numpy as np", "import sgbench"}
    for module in tmp_path.glob("*/*.py"):
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.FunctionDef):
                assert node.returns
                assert all(argument.annotation for argument in node.args.args if argument.arg != "self")


def test_the_written_test_passes_and_fails_once_the_part_is_broken(cli, tmp_path):
    def outcome():
        words = [sys.executable, "-B", "-m", "pytest", "-q"]
        env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(words, cwd=tmp_path / "mine", env=env, capture_output=True, text=True).stdout

    assert cli("new", "loss", "mine").returncode == 0
    assert "1 passed" in outcome()
    source = tmp_path / "mine" / "sgbench_mine.py"
    source.write_bytes(source.read_bytes().replace(b"return -b", b"return b"))
    assert "finite differences" in outcome()


@pytest.mark.parametrize("name", ["class", "None", "random", "numpy", "sgbench", "Two-words_2", "logistic"])
def test_an_odd_name_works(command, tmp_path, name):
    assert command("new", "sampler", name)[0] == 0
    (module,) = (tmp_path / name).glob("*.py")
    status, printed, _ = command("check", str(module))
    assert status == 0
    assert f"ok       sampler '{name}'" in printed


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        ("sampler", "plugins", "would hide the module sgbench_plugins"),
        ("sampeler", "mine", "did you mean 'sampler'?"),
        *(
            ("loss", name, "cannot name")
            for name in ("", "../up", "a b", "2nd", "a[b]", "é", "a-", "a\n", "a" * 41)
        ),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(command, tmp_path, kind, name, words):
    status, _, message = command("new", kind, name)
    assert status == 2
    assert words in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("kind", "name"), [("sampler", "nested"), ("preset", "rivals")])
def test_a_built_ins_name_is_free_and_another_plugins_is_not(command, tmp_path, monkeypatch, kind, name):
    status, _, message = command("new", kind, name)
    assert status == 0
    assert f"written builtin:{name}" in message
    install(tmp_path / name, tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    status, _, message = command("new", kind, name)
    assert status == 2
    assert f"a {kind} '{name}' already, from sgbench-{name}" in message


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch, lambda path: path.symlink_to("nowhere")])
def test_nothing_is_overwritten(command, tmp_path, make):
    make(tmp_path / "mine")
    status, _, message = command("new", "sampler", "mine")
    assert status == 2
    assert "exists already" in message
    assert [path.name for path in tmp_path.rglob("*")] == ["mine"]


def test_the_example_distribution_passes_its_check(command, tmp_path, monkeypatch):
    install(ROOT / "plugins" / "example", tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert command("check", "example")[1].splitlines()[-1] == "2 passed, 0 faulty, 0 skipped"
