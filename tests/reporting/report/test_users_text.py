"""Whatever a label holds, each format stays well formed."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest

import sgbench

LABEL = "a\rb\x01\x1b\u2028\u202e\uffffc"


class Tracing:
    def run(self, f, x, rng):
        while True:
            yield sgbench.Step(x, traced={"=1+1": 1.0})
            x = x - f.gradient(x)


@pytest.fixture
def results(quick):
    methods = [sgbench.named(LABEL, "SGFull"), sgbench.named(' =2+2"\r\n', Tracing)]
    return quick(methods=methods, max_iter=3)


def test_a_csv_has_a_row_a_run_and_no_formula(results):
    text = results.report("csv", table="runs")
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    assert [row[header.index("method")] for row in rows] == [LABEL, "' =2+2\"\r\n"]
    assert "'=1+1" in header and "=1+1" not in header
    assert text.count("\r") == 2


def test_json_holds_the_label_as_it_is(results):
    assert json.loads(results.report("json", table="runs"))["runs"][0]["method"] == LABEL


@pytest.mark.parametrize("format", ["rich", "markdown", "latex"])
def test_a_document_spells_out_what_cannot_be_printed(results, format):
    assert not set(results.report(format)) & set(LABEL[1:-1].replace("b", ""))


def test_an_svg_is_well_formed(results, tmp_path):
    (path,) = results.plot(tmp_path, formats="svg", y="loss", x="it", title="--\x00\udcff", xlabel="\x08")
    assert ElementTree.parse(path).getroot().tag.endswith("svg")
    assert r"\x01\x1b" in path.read_text("utf-8")


def test_a_note_of_dashes_is_no_rule_in_markdown(quick, tmp_path):
    (tmp_path / "spec.toml").write_text('methods = ["SGFull"]\n[report]\nnotes = ["---"]')
    assert "\n\\---\n" in quick(spec=tmp_path / "spec.toml", max_iter=2).report("markdown")


def test_an_error_does_not_steer_the_terminal(cli):
    errors = cli("matrix", "-m", "a\x1b[2Jb").stderr
    assert r"a\x1b" in errors and "\x1b" not in errors
