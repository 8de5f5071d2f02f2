"""The pages for plugin authors, against the product."""

import dataclasses
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sgbench
from sgbench._check.rules import Rule
from sgbench._making.parts import kinds
from sgbench._making.parts.hooks import Hooks

DOCS = Path(__file__).parents[2] / "docs"
HOOKS = (DOCS / "hooks.md").read_text("utf-8")
HANDED = ("Point", "Step", "Job", "Runner", "Defaults", "Objective", "Line", "State", "Iterate", "Progress")
HANDED += ("Weighted", "Batch", "LinearForm")


def test_the_tutorial_runs_as_written(tmp_path):
    follow("tutorial.md", tmp_path)
    runs = sgbench.load(tmp_path / "results" / "overlap").runs
    assert runs["status"].tolist() == ["converged"] * 50


def test_the_example_gives_a_paper_in_one_and_in_two_columns(tmp_path):
    shutil.copytree(DOCS / "example", tmp_path, dirs_exist_ok=True)
    assert "study.zip" in follow("paper.md", tmp_path)
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    for columns in ("onecolumn", "twocolumn"):
        source = rf"\PassOptionsToClass{{{columns}}}{{article}}\input{{paper}}"
        words = ["pdflatex", "-interaction=nonstopmode", source]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_each_recipe_has_at_most_25_lines_and_passes_its_check(tmp_path):
    assert follow("recipes.md", tmp_path).count("1 passed, 0 faulty, 0 skipped") == 4
    assert max(len(path.read_text("utf-8").splitlines()) for path in tmp_path.glob("*.py")) <= 25
    assert (sgbench.load(tmp_path / "results" / "recipes").runs["error"] < 1e-6).all()


@pytest.mark.parametrize(
    ("name", "words"), [("updates.md", "1 passed"), ("regularisers.md", "converged"), ("rivals.md", "chosen")]
)
def test_a_page_runs_as_written(tmp_path, name, words):
    assert words in follow(name, tmp_path)


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^#)\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_generator_runs_as_written(tmp_path):
    assert "descent[step=4] wins" in follow("libraries.md", tmp_path, "A generator function")


def test_the_recipe_for_skglm_has_15_lines_and_reaches_the_optimum(tmp_path):
    pytest.importorskip("skglm", reason="needs the extra [benchmark]")
    assert "1 passed" in follow("libraries.md", tmp_path, "Another library")
    assert len(list(filter(None, (tmp_path / "my_skglm.py").read_text("utf-8").splitlines()))) <= 15
    assert set(sgbench.load(tmp_path / "results" / "skglm").runs["status"]) == {"converged"}


def follow(name, tmp_path, heading=""):
    """Gives what the last commands print, of the page or of one section."""
    page = (DOCS / name).read_text("utf-8")
    if heading:
        page = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    blocks = re.findall(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', page, re.MULTILINE)
    assert 2 * len(blocks) == page.count("```")
    printed = ""
    for language, file, text in blocks:
        if language == "diff":
            old, new = (line[1:] for line in text.splitlines())
            (tmp_path / file).write_text((tmp_path / file).read_text("utf-8").replace(old, new), "utf-8")
        elif language == "text":
            assert text in printed
        elif language == "sh":
            printed = "".join(run(line, tmp_path) for line in text.splitlines())
        elif file:
            (tmp_path / file).write_text(text, "utf-8")
    return printed


def run(line, folder):
    program, *words = shlex.split(line, comments=True)
    command = [sys.executable, *{"python": [], "sgbench": ["-m", "sgbench"]}[program], *words]
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == line.endswith("# exits with 1"), done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("hook", kinds.members(Hooks))
def test_every_hook_has_its_section_and_its_row(hook):
    assert re.search(rf"^### {hook}\n\n[^#]", HOOKS, re.MULTILINE)
    assert f"| [`{hook}`](#{hook}) |" in HOOKS


@pytest.mark.parametrize("name", [*(c.__name__ for kind in kinds.ALL for c in kind.contracts), *HANDED])
def test_every_member_of_a_contract_or_a_handed_object_is_in_its_table(name):
    thing = getattr(sgbench, name)
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    table = HOOKS.split(f"| `{name}` | Meaning |")[1].split("\n\n")[0]
    listed = re.findall(r"`(\w+)", " ".join(row.split("|")[1] for row in table.splitlines()[2:]))
    assert {member for member in [*kinds.members(thing), *fields] if member[0] != "_"} <= set(listed)


@pytest.mark.parametrize("rule", Rule)
def test_every_rule_of_the_check_is_documented(rule):
    assert f"| {rule.value} |" in (DOCS / "checking.md").read_text("utf-8")
