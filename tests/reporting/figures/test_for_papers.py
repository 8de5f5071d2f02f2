"""Figures that go into a paper as they are."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import sgbench
from tests.reporting.folders import Runs, swept, write_folder


@pytest.fixture
def stored(tmp_path):
    return lambda groups, **sections: sgbench.load(write_folder(tmp_path / "r", groups, **sections))


def legend_of(figure):
    (legend,) = [legend for part in figure.subfigs for legend in part.legends]
    return [text.get_text() for text in legend.get_texts()]


def test_a_pdf_has_the_width_and_the_type_size_asked_for_and_its_caption_beside_it(stored, tmp_path):
    results = stored([Runs("A", [4, 5, 6], problem="P[rows=9]")], names={"A": r"Ours $\alpha$"})
    keys = {"x": "sp", "width": 3.25, "font_size": 7, "style": "ggplot"}
    (path,) = results.plot(tmp_path, formats="pdf", **keys)
    assert re.search(rb"/MediaBox \[ 0 0 234 ", content := path.read_bytes())
    assert b"/Type3" not in content and b"/FontFile2" in content
    (figure,) = results.figures(**keys)
    texts = [text for text in figure.findobj(Text) if text.get_text()]
    assert {text.get_fontsize() for text in texts} == {7}
    assert {"P", r"Ours $\alpha$"} <= {text.get_text() for text in texts}
    assert not any("median" in text.get_text() for text in texts)
    assert "Each line is the median of 3 runs" in path.with_suffix(".txt").read_text("utf-8")


def test_each_problem_gets_a_panel_under_one_legend(stored):
    groups = [Runs(method, [4, 5], problem=problem) for problem in "PQR" for method in "AB"]
    (figure,) = stored([*groups, Runs("C", [3, "error"], problem="R")]).figures(panels="problem")
    assert [axes.get_title() for axes in figure.axes] == ["P", "Q", "R"]
    assert legend_of(figure) == ["A", "B", "C"]
    assert len({axes.lines[0].get_color() for axes in figure.axes}) == 1


def test_each_value_of_a_parameter_gets_a_panel_and_other_methods_stand_in_all(stored):
    (figure,) = stored([*swept("A", {2: [4], 1.1: [5]}), Runs("B", [6])]).figures(panels="tau")
    assert [(axes.get_title(), len(axes.lines)) for axes in figure.axes] == [("τ = 1.1", 2), ("τ = 2", 2)]
    assert legend_of(figure) == ["A", "B"]


@pytest.mark.parametrize(("statistic", "last"), [(None, 1e-4), ("mean", (2e-4 + 0.5**4) / 3)])
def test_a_curve_takes_the_statistic_that_it_is_given(stored, statistic, last):
    groups = [Runs("A", [5, 5]), Runs("A", [5], rate=0.5, first_seed=2)]
    (figure,) = stored(groups).figures(
        x="sp", statistic=statistic, band="none", yscale="linear", xscale="log"
    )
    (axes,) = figure.axes
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(last)
    assert (axes.get_xscale(), axes.get_yscale(), len(axes.collections)) == ("log", "linear", 0)


def test_a_time_axis_starts_near_the_first_progress(quick):
    class Waiting:
        deterministic = True

        def run(self, f, x, rng):
            yield sgbench.Step(x)
            for _ in range(3000):
                f.value(x)
            while True:
                yield sgbench.Step(x := x - f.gradient(x))

    results = quick(methods=Waiting, max_iter=30, reference=True)
    (figure,) = results.figures(x="seconds", xscale="log")
    low, first_move, high = np.log([*figure.axes[0].get_xlim(), results.traces()["seconds"][1]])[[0, 2, 1]]
    assert 0 < first_move - low < 0.3 * (high - low)


def test_one_panel_goes_into_the_users_axes(stored):
    results, axes = stored([Runs(m, [4], problem=p) for p in "PQ" for m in "AB"]), Figure().subplots()
    assert results.figures(ax=axes, problems="Q") == [axes.figure]
    assert (axes.get_title(), axes.get_legend_handles_labels()[1]) == ("Q", ["A", "B"])
    with pytest.raises(sgbench.InputError, match="one panel"):
        results.figures(ax=axes)


def test_a_selector_takes_in_variants_and_a_files_name_keeps_the_data_set(stored, tmp_path):
    long = "mushrooms[scale=standard,split_seed=each,validation=0.2,l2=0.001,intercept=true]"
    results = stored([Runs("A", [4], problem=problem) for problem in (long, "P[rows=9]")])
    paths = results.plot(tmp_path, formats="svg", problems=["mushrooms", "P"], x="sp")
    assert paths[0].name.startswith("curve-error-mushrooms-")
    assert paths[1].name == "curve-error-P-rows-9-gradient.svg"


def test_many_problems_get_few_figures_unless_asked(stored, capsys):
    results = stored([Runs(method, [4], problem=f"P{number}") for number in range(120) for method in "AB"])
    assert [len(figure.axes) for figure in results.figures()] == [1, 1, 12]
    assert "--kind curve" in capsys.readouterr().err


def test_an_edited_spec_replaces_its_figures_and_its_style_file_travels_with_the_results(quick, tmp_path):
    (tmp_path / "own.mplstyle").write_text("lines.linewidth: 2.5")
    for width in (3, 4):
        text = f'methods = ["SGFull"]\n[[figure]]\nx = "sp"\nwidth = {width}\nstyle = "own.mplstyle"'
        (tmp_path / "spec.toml").write_text(text)
        results = quick(spec=tmp_path / "spec.toml", output=tmp_path / "out")
    (tmp_path / "own.mplstyle").unlink()
    (figure,) = results.figures()
    assert (figure.get_figwidth(), figure.axes[0].lines[0].get_linewidth()) == (4, 2.5)
