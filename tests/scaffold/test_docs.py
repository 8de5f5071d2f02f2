"""The manual, against the product."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sgbench
from sgbench._check.rules import Rule
from tests import forked

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md")), *sorted(ROOT.glob("plugins/*/README.md"))]
REFERENCE = runpy.run_path(str(ROOT / ".ci" / "reference.py"))
DOCSTRINGS = {name: getattr(sgbench, name).__doc__ or "" for name in sgbench.__all__}
# An alias such as Vector has NumPy's docstring, whose examples are not ours.
EXAMPLES = {name: text for name, text in DOCSTRINGS.items() if re.search(r">>> .*sgbench\.", text)}


def follow(page, folder, heading=None):
    """Does what the page says, or one section of it. The heading "" stands for the text before the first."""
    text = (DOCS / page).read_text("utf-8")
    if heading is not None:
        text = text.split(f"\n## {heading}\n")[-1].split("\n## ")[0]
    blocks = re.findall(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', text, re.MULTILINE)
    assert 2 * len(blocks) == text.count("```")
    assert "sh" in [language for language, _, _ in blocks]
    for language, file, code in blocks:
        if file and language != "diff":
            (folder / file).write_text(code, "utf-8")
    printed = ""
    for language, file, code in blocks:
        if language == "diff":
            old, new = (line[1:] for line in code.splitlines())
            (folder / file).write_text((folder / file).read_text("utf-8").replace(old, new), "utf-8")
        elif language == "sh":
            printed = "".join(run(line, folder) for line in code.replace("\\\n", "").splitlines())
        elif language == "text":
            assert is_excerpt(code, printed), f"the page shows\n{code}\nbut the commands print\n{printed}"
    return printed


def run(line, folder):
    """What one command prints, with standard error first."""
    command, _, file = line.partition(" > ")
    program, *words = shlex.split(command, comments=True)
    env = os.environ | {"COLUMNS": "100"}
    if program == "sgbench":
        done = forked.run(words, folder, env, timeout=300)
    else:
        program = sys.executable if program == "python" else program
        done = subprocess.run([program, *words], cwd=folder, env=env, capture_output=True, encoding="utf-8")
    stated = re.search(r"# exits with (\d)", line)
    assert done.returncode == (int(stated[1]) if stated else 0), done.stdout + done.stderr
    if file:
        (folder / file).write_text(done.stdout, "utf-8")
        return done.stderr
    return done.stderr + done.stdout


def is_excerpt(shown, printed):
    """Another processor may round differently, so numbers may differ. So may line breaks, and … is a gap."""

    def words(text):
        return " ".join(re.sub(r"\d+(\.\d+)?", "0", text).split())

    pattern = ".*?".join(re.escape(words(piece)) for piece in shown.split("…"))
    return re.search(pattern, words(printed)) is not None


def test_the_readme_leads_to_a_table(tmp_path):
    follow("../README.md", tmp_path, "From an idea to a paper's table")


@pytest.mark.slow
def test_the_tutorial_leads_to_a_tuned_comparison_and_a_table(tmp_path):
    follow("tutorial.md", tmp_path)
    assert r"\toprule" in (tmp_path / "main.tex").read_text("utf-8")
    assert sgbench.load(tmp_path / "results" / "study").judged_runs["status"].tolist() == ["converged"] * 48


@pytest.mark.parametrize(
    ("page", "heading"),
    [
        ("how-to/libraries.md", ""),
        ("how-to/long-runs.md", ""),
        ("how-to/own-data.md", None),
        ("how-to/python.md", None),
        ("how-to/read-reports.md", None),
        ("how-to/small-batches.md", None),
        ("how-to/test-claims.md", None),
        ("how-to/tune.md", None),
        ("how-to/write-parts.md", None),
        ("reference/regularisers.md", None),
    ],
)
@pytest.mark.slow_after(2)
def test_a_page_runs_as_written(tmp_path, page, heading):
    follow(page, tmp_path, heading)


@pytest.mark.slow
def test_the_example_gives_a_paper_in_one_and_in_two_columns(tmp_path):
    shutil.copytree(DOCS / "example", tmp_path, dirs_exist_ok=True)
    follow("how-to/paper.md", tmp_path)
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    for columns in ("onecolumn", "twocolumn"):
        source = rf"\PassOptionsToClass{{{columns}}}{{article}}\input{{paper}}"
        words = ["pdflatex", "-interaction=nonstopmode", source]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_each_recipe_has_at_most_25_lines_and_passes_its_check(tmp_path):
    follow("how-to/recipes.md", tmp_path)
    assert max(len(path.read_text("utf-8").splitlines()) for path in tmp_path.glob("*.py")) <= 25
    assert (sgbench.load(tmp_path / "results" / "recipes").runs["error"] < 1e-6).all()


def test_the_recipe_for_skglm_has_15_lines_and_reaches_the_optimum(tmp_path):
    pytest.importorskip("skglm", reason="needs the extra [benchmark]")
    assert "1 passed" in follow("how-to/libraries.md", tmp_path, "Wrap another library")
    assert len(list(filter(None, (tmp_path / "my_skglm.py").read_text("utf-8").splitlines()))) <= 15
    assert set(sgbench.load(tmp_path / "results" / "skglm").runs["status"]) == {"converged"}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_in_a_docstring_runs_as_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__", "sgbench": sgbench, "np": np}
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_the_reference_pages_are_what_the_docstrings_give():
    stale = [path.name for path, text in REFERENCE["pages"]().items() if path.read_text("utf-8") != text]
    assert not stale, "run: python .ci/reference.py"


def test_the_reference_has_every_public_name():
    sections = [*REFERENCE["API"].values(), *REFERENCE["CONTRACTS"].values()]
    assert sorted(" ".join(sections).split()) == sgbench.__all__


@pytest.mark.parametrize("rule", Rule)
def test_every_rule_of_the_check_is_documented(rule):
    assert f"| {rule.value} |" in (DOCS / "reference" / "checks.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^#)\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "explanation/architecture.md"])
def test_the_source_files_that_a_page_names_exist(page):
    folders = ("sgbench", "plugins", "problems", "tests", ".ci")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w./]+\.py)`", (DOCS / page).read_text("utf-8"))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
