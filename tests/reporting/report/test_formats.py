import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt

import sgbench
from tests.reporting.folders import Runs, swept, write_folder

LABELS = ["[bold]A[/bold]", "=1+1", "_a_%b|c$d$", "*e*<b>&#{f}~^\\g", "τé中", "-h--i`j`"]
PROBLEM = "my_data[100%].csv"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    groups = [Runs(label, [*range(i + 1, i + 9), "error"], problem=PROBLEM) for i, label in enumerate(LABELS)]
    claim = {"text": "1. a_b | 5% $x$", "better": "'=1+1'", "worse": "τé中"}
    folder = tmp_path_factory.mktemp("awkward") / "r"
    return write_folder(folder, groups, title="T_1 & co", claim=[claim], report={"notes": ["- 1 # 2"]})


def test_the_terminal_shows_labels_as_they_are(cli, awkward):
    shown = cli("report", awkward, "--full", env={"COLUMNS": 140})
    assert shown.returncode == 0
    assert all(shown.stdout.count(label) >= 4 for label in [*LABELS, PROBLEM])
    assert "it broke" in shown.stdout


def test_control_characters_never_reach_the_terminal(tmp_path):
    text = sgbench.load(write_folder(tmp_path / "r", [Runs("a\x1b[2Jb\nc", [1, 2])])).report()
    assert "\x1b" not in text
    assert r"a\x1b[2Jb\nc" in text


def test_a_terminal_without_unicode_gets_plain_characters(cli, tmp_path):
    folder = write_folder(tmp_path / "r", [Runs("A", [1, 2, "error"]), Runs("B", [3], deterministic=True)])
    shown = cli("report", folder, "--full", env={"PYTHONIOENCODING": "ascii"})
    assert "+-" in shown.stdout
    assert "\\" not in shown.stdout


@pytest.mark.parametrize("width", [80, 140])
def test_forty_long_labels_fit_the_terminal_with_no_number_cut(cli, tmp_path, width):
    name = "SG_with_a_rather_long_name"
    groups = swept(name, {tau: [1000 * tau + seed for seed in range(30)] for tau in range(2, 42)})
    lines = cli(
        "report", write_folder(tmp_path / "r", groups), "--full", env={"COLUMNS": width}
    ).stdout.splitlines()
    assert max(map(len, lines)) <= width
    assert any(re.search(r"\b41014 .* 30 converged", line) for line in lines)
    assert any(re.search(r"^ 1 .* 2014 .* 2-40", line) for line in lines)
    assert any("mean scalar products per row (SP) (log scale)" in line for line in lines)


def test_markdown_renders_every_label_as_plain_text(awkward):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(sgbench.load(awkward).report("markdown"))
    inline = [token.children for token in tokens if token.type == "inline"]
    texts = {children[0].content for children in inline if len(children) == 1}
    assert texts >= {*LABELS, PROBLEM, "T_1 & co", "- 1 # 2", "1. a_b | 5% $x$"}


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex")
@pytest.mark.slow
def test_latex_compiles_and_prints_the_labels(cli, awkward, tmp_path):
    (tmp_path / "r.tex").write_text(
        cli("report", awkward, "--format", "latex", "--figures", "my_figures").stdout
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "r.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-2000:]
    text = subprocess.run(
        ["pdftotext", "r.pdf", "-"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    ).stdout
    assert all(label in text for label in [*LABELS[:4], "-h--i", PROBLEM, "(U+4E2D)"])


def test_csv_keeps_a_spreadsheet_from_running_a_label(cli, awkward):
    rows = list(
        csv.DictReader(io.StringIO(cli("report", awkward, "--format", "csv", "--table", "ranking").stdout))
    )
    assert [row["method"] for row in rows] == [LABELS[0], "'=1+1", *LABELS[2:5], "'-h--i`j`"]
    assert [float(row["median"]) for row in rows] == [5, 6, 7, 8, 9, 10]


def test_json_is_strict_and_keeps_infinite_apart_from_absent(cli, awkward):
    tables = json.loads(cli("report", awkward, "--format", "json").stdout, parse_constant=pytest.fail)
    assert [row["method"] for row in tables["ranking"]] == LABELS
    assert tables["ranking"][0]["p_adjusted"] is None
    never = json.loads(sgbench.load(awkward).report("json", error=1e-9))
    assert never["ranking"][0]["median"] == "Infinity"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--format", "markdwn"], "did you mean 'markdown'?"),
        (["--format", "csv", "--table", "rankng"], "did you mean 'ranking'?"),
        (["--table", "ranking"], "csv or json"),
        (["--figures", "f"], "markdown and latex"),
    ],
)
def test_a_bad_request_gets_one_message(cli, awkward, words, message):
    refused = cli("report", awkward, *words)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)
    assert message in refused.stderr


@pytest.mark.parametrize("stored", [[], [1, 2]])
@pytest.mark.parametrize("format", ["rich", "markdown", "latex"])
def test_missing_runs_are_listed_even_where_nothing_is_stored(tmp_path, stored, format):
    claim = {"text": "so", "better": "A", "worse": "B"}
    folder = write_folder(tmp_path / "r", [Runs("A", stored, missing=3)], claim=[claim])
    results = sgbench.load(folder)
    text = results.report(format)
    assert "Missing: 3 runs" in text
    assert "Asked for, and not stored" in text
    assert "untested" in text
    assert len(json.loads(results.report("json"))["missing"]) == 3


@pytest.mark.parametrize("command", ["report", "plot"])
def test_a_folder_that_cannot_be_read_gets_a_message_that_says_why(cli, tmp_path, command):
    (tmp_path / "empty").mkdir()
    for name in ("broken", "future"):
        write_folder(tmp_path / name, [Runs("A", [1])])
    (tmp_path / "broken" / "runs.parquet").write_bytes(b"PAR1")
    spec = tmp_path / "future" / "matrix.toml"
    spec.write_text(spec.read_text().replace("format = 1", "format = 99"))
    causes = {"nowhere": "no such folder", "empty": "is empty", "broken": "damaged", "future": "newer format"}
    for name, cause in causes.items():
        refused = cli(command, name)
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
        assert cause in refused.stderr


def test_a_sweep_in_the_terminal_leaves_a_gap_where_nothing_was_solved(tmp_path):
    costs = {2: [1, 1], 3: [1, "error"], 4: ["error"] * 2, 5: [2, 2], 6: ["error"] * 2}
    text = sgbench.load(write_folder(tmp_path / "r", swept("M", costs))).report()
    lines = text.partition("against τ\n")[2].splitlines()
    assert re.fullmatch(r" *2\.00 │ +A", lines[0])
    assert re.fullmatch(r" *1\.00 │A\S+a", lines[12])
    assert all(line.endswith("│") for line in lines[1:12])
    assert lines[14].endswith("6.00")
