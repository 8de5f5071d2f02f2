"""`sgbench table`, and `[names]`."""

import csv
import io
import math
import re
import shutil
import statistics
import subprocess

import numpy as np
import pytest

import sgbench
from tests.reporting.folders import Runs, swept, write_folder

FAST, CLOSE, SLOW = list(range(10, 20)), list(range(11, 21)), list(range(100, 200, 10))
FIELD = [
    *(Runs("A", FAST), Runs("B", CLOSE), Runs("C", SLOW)),
    *(Runs("A", SLOW, problem="Q"), Runs("B", [*FAST[1:], "max_iter"], problem="Q")),
    Runs("C", ["diverged"] * 10, problem="Q"),
]


@pytest.fixture
def stored(tmp_path):
    return lambda groups, **sections: write_folder(tmp_path / "r", groups, **sections)


def test_bold_marks_the_best_and_all_that_it_does_not_beat_and_misses_are_marked(cli, stored):
    text = cli("table", stored(FIELD), "--format", "markdown").stdout
    sd = statistics.stdev(FAST)
    assert f"| P | **14.5** ± {sd:.1f} | **15.5** ± {sd:.1f} | 145.0 ± {10 * sd:.1f} |" in text
    assert re.search(r"\| Q \| 145\.0 ± 30\.3 \| \*\*15\.0\*\* ± 2\.7 \(9/10\) \| ∞ \(0/10\) \|", text)
    assert "only k of the n runs reached the goal" in text


def test_in_python_no_mean_leaves_runs_out_and_axes_can_be_swapped(stored):
    results = sgbench.load(stored(FIELD))
    assert results.table().loc["P"].tolist() == [14.5, 15.5, 145]
    assert results.table().loc["Q"].tolist() == [145, math.inf, math.inf]
    assert results.table(rows="method", statistic="median")["Q"].tolist() == [145, 15.5, math.inf]


def test_csv_has_a_row_for_each_cell(cli, stored):
    rows = list(csv.DictReader(io.StringIO(cli("table", stored(FIELD), "--format", "csv").stdout)))
    assert [(row["method"], row["scored"], row["is_best"]) for row in rows[3:]] == [
        ("A", "10", "False"),
        ("B", "9", "True"),
        ("C", "0", "False"),
    ]


def test_an_ablation_has_the_parameter_across_and_never_pools_problems(stored):
    groups = [
        g for problem in "PQ" for name in "AB" for g in swept(name, {2: [8], 1.1: [5]}, problem=problem)
    ]
    table = sgbench.load(stored([*groups, Runs("C", [1])])).table("method", "tau")
    assert table.columns.tolist() == [1.1, 2] and table.to_numpy().tolist() == [[5, 8]] * 4
    assert table.index.tolist() == [("P", "A"), ("P", "B"), ("Q", "A"), ("Q", "B")]


def test_the_tables_of_data_sets_and_of_tuned_values(quick):
    features = np.random.default_rng(0).normal(size=(100, 4)) * [1, 1, 1, 0]
    features[:50, 0] = 0
    problem = sgbench.named("mine", sgbench.part((features, features[:, 1] > 0), validation=0, l2=0.5))
    results = quick(problems=problem, methods="SGD[step=best([1e-6,0.5])]", max_iter=9, reference=True)
    facts = results.table(kind="problems").loc["mine"].tolist()
    assert facts == pytest.approx([100, 4, 250 / 400, 0.5, results.problems["f_star"].item()])
    assert results.table(kind="tuned").loc["SGD", "mine"] == "step=0.5"


def test_a_label_keeps_only_what_tells_it_apart_and_no_absolute_path(stored):
    methods = ["A[step=1,batch=32]", "A[step=2,batch=32]", "B[step=3]"]
    problems = ["/home/x/a/train.csv[l2=1]", "/home/x/b/train.csv[l2=1]"]
    results = sgbench.load(stored([Runs(method, [1], problem=p) for p in problems for method in methods]))
    assert results.table().columns.tolist() == ["A[step=1]", "A[step=2]", "B"]
    assert results.table().index.tolist() == ["a/train.csv", "b/train.csv"]
    assert not any("/home" in results.report(format) for format in ("rich", "markdown", "latex"))


def test_a_name_serves_every_output_with_its_math_and_other_text_stays_text(cli, stored):
    names = {"A": r"Ours ($\beta_1$) & 5%", "P": "$5 or $6"}
    folder = stored([*swept("A", {1.1: FAST, 2: SLOW}), Runs("$B$", SLOW)], names=names)
    results = sgbench.load(folder)
    assert results.report().startswith("Ours (β₁) & 5% wins")
    assert "Ours (β<sub>1</sub>) &amp; 5% wins" in results.report("html")
    assert r"Ours ($\beta_1$) \& 5\%{[}tau=2{]}" in (latex := results.report("latex"))
    assert r"\$B\$" in latex and r"\$5 or \$6" in latex
    assert results.ranking()["method"].tolist()[0] == "A"
    assert "| x=y |" in cli("table", folder, "--name", "A[tau=2]=x=y", "--format", "markdown").stdout


def test_two_methods_under_one_name_stay_apart(stored):
    table = sgbench.load(stored(FIELD[:3])).table(names={"A": "Same", "B": "Same"})
    assert table.columns.tolist() == ["Same (A)", "Same (B)", "C"]


def test_names_given_in_python_survive_in_the_folder_and_in_its_repeat(quick, tmp_path):
    methods = [sgbench.named("mine", "SG_N_1[tau=2]"), "SG_N_1[tau=2]", "SGFull"]
    quick(methods=methods, names={"SGFull": "Full"}, output=tmp_path / "first")
    again = sgbench.matrix(tmp_path / "first" / "matrix.toml", output=tmp_path / "again", debug=True)
    assert again.table().columns.tolist() == ["mine", "SG_N_1", "Full"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
def test_fragments_fit_the_page_whatever_the_labels_hold(cli, stored, tmp_path, columns):
    odd = [Runs(f"m{number}_#%&<é>\"~'", FAST, problem=p) for number in range(9) for p in ("P", "[Q]")]
    tables = [
        {"label": "tab:wide", "caption": "100% of {it}"},
        {"label": "tab:b", "methods": [odd[0].method]},
    ]
    folder = stored(odd, table=tables, names={"P": r"$\|x\|_1$"})
    assert cli("table", folder, "-o", ".").stdout.split() == ["wide.tex", "b.tex"]
    assert r"\label{tab:wide}" in (tmp_path / "wide.tex").read_text("utf-8")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{columns}]{{article}}\usepackage{{booktabs}}"
        r"\begin{document}Text.\input{wide}\input{b}\end{document}"
    )
    words = ["pdflatex", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": "tao"}, "did you mean 'tau'"),
        ({"rows": "method", "columns": "method"}, "must differ"),
        ({"methods": "Z"}, "no run has the method 'Z'"),
        ({"kind": "tuned"}, "no method of this table was tuned"),
        ({"digits": 0}, "from 1 to 15"),
        ({"label": "a}b"}, "as in tab:main"),
        ({"names": {"Z": "z"}}, "no run has the method or the problem 'Z'"),
        ({"names": {"A": "$x^{2$"}}, "braces do not match"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(stored, keys, message):
    with pytest.raises(sgbench.InputError, match=message):
        sgbench.load(stored(swept("A", {2: [1], 3: [2]}))).table(**keys)
