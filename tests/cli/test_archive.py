"""`sgbench archive`, and the recipe of a page."""

import html
import re
import shlex
import shutil
import zipfile

import numpy as np
import pytest

import sgbench
from tests.support import sampler_plugin


@pytest.fixture
def project(tmp_path, cli):
    """A plugin with a helper module, data by a path that leads upwards, and data by an absolute one."""
    for folder in ("project/code", "project/work", "far away"):
        (tmp_path / folder).mkdir(parents=True)
    for seed, name in enumerate(["project/near.csv", "far away/fär.csv"]):
        rng = np.random.default_rng(seed)
        table = np.column_stack((rng.normal(size=(60, 2)), rng.integers(2, size=60)))
        np.savetxt(tmp_path / name, table, "%g", ",", header="a,b,label", comments="")
    (tmp_path / "project/code/helper.py").write_text("SKIPPED = 3")
    plugin = sampler_plugin("state.rng.random(helper.SKIPPED)", top="import helper")
    (tmp_path / "project/code/my.py").write_text(plugin)
    (tmp_path / "project/work/study.toml").write_text(
        f'plugins = ["../code/my.py"]\nproblems = ["../near.csv", "{tmp_path}/far away/fär.csv"]\n'
        'methods = ["SG[sampler=mine]", "SGFull"]\nseeds = 2\n[names]\nSG = "Ours"\n"fär.csv" = "Far"\n'
        '[[figure]]\nx = "sp"',
        "utf-8",
    )
    assert cli("matrix", "study.toml", "--debug", cwd=tmp_path / "project/work").returncode == 0
    return tmp_path / "project/work"


@pytest.mark.slow
def test_unpacked_elsewhere_its_command_gives_the_same_tables_and_figures(cli, project, tmp_path):
    original = sgbench.load(project / "results/study")
    pictures = original.plot(tmp_path / "pictures")
    assert cli("archive", project / "results/study", "-o", "study.zip").returncode == 0
    shutil.rmtree(tmp_path / "project")
    shutil.rmtree(tmp_path / "far away")
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        archive.extractall(elsewhere := tmp_path / "referee")

    readme = (elsewhere / "README.md").read_text("utf-8")
    assert f"numpy {np.__version__}" in readme and f"sgbench {sgbench.__version__}" in readme
    for command in re.search(r"^    (sgbench .*)", readme, re.MULTILINE)[1].split(";"):
        done = cli(*shlex.split(command)[1:], cwd=elsewhere)
        assert done.returncode == 0 and "has changed" not in done.stderr, done.stderr
    packed, again = sgbench.load(elsewhere), sgbench.load(elsewhere / "again")
    assert again.table().index.tolist() == ["near.csv", "Far"]
    assert again.table().equals(packed.table()) and packed.missing.empty
    assert (elsewhere / "again/tables/results.tex").read_text("utf-8").count("Ours") == 1
    assert all((elsewhere / "again/figures" / one.name).read_bytes() == one.read_bytes() for one in pictures)
    assert str(tmp_path) not in (elsewhere / "matrix.toml").read_text("utf-8") + packed.runs.to_csv()


@pytest.mark.parametrize(
    ("path", "line", "message"),
    [
        ("code/helper.py", "\nSKIPPED = 4", "sampler 'mine' has changed"),
        ("near.csv", "1,2,1\n", "'near.csv' has"),
    ],
)
def test_files_that_are_not_those_of_the_runs_are_refused(cli, project, tmp_path, path, line, message):
    with (project.parent / path).open("a") as file:
        file.write(line)
    done = cli("archive", project / "results/study")
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.glob("*.zip"))


def test_a_part_from_a_script_is_refused(cli, quick, tmp_path):
    quick(problems=(np.eye(40), np.arange(40) % 2), methods="SGFull", output=tmp_path / "out")
    done = cli("archive", "out")
    assert done.returncode == 2 and "all data in files" in done.stderr


def test_the_recipe_of_a_page_works_with_a_plugin_and_keeps_the_flags(cli, project):
    page = cli("report", "results/study", "--format", "html", "--measure", "it", cwd=project).stdout
    run, report = (html.unescape(text) for text in re.findall(r"<pre>(sgbench .*again.*)</pre>", page))
    assert cli(*shlex.split(run)[1:], "--debug", cwd=project).returncode == 0
    assert "Ranking by median IT" in cli(*shlex.split(report.partition(" > ")[0])[1:], cwd=project).stdout
