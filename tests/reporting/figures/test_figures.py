import numpy as np
import pytest

import sgbench
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures import bands
from sgbench._reporting.figures.curves import on_one_grid
from sgbench._reporting.figures.printing import draw
from sgbench._reporting.figures.request import requested
from sgbench._reporting.figures.styles import Styles
from sgbench._store.reader import Stored
from tests.reporting.folders import Runs, swept, write_folder


@pytest.fixture
def charts(tmp_path):
    def make(groups, sections=None, **figure):
        return requested(Study(Stored.open(write_folder(tmp_path / "r", groups, **sections or {}))), figure)

    return make


def test_no_run_drops_out_of_the_median_curve():
    curves = [([1, 2], [9, 1]), ([1, 2], [9, 2]), ([1, 3, 4], [9, 5, 3]), ([1, 4], [9, 4]), ([1, 9], [9, 0])]
    grid, table = on_one_grid([np.array(curve, float) for curve in curves], [False, True, *[False] * 3])
    middle, (low, high) = bands.centre(table, "median", 0), bands.edges(table, "quartiles")
    # At cost 4: the first run holds 1, the second has failed, and the others are at 3, 4 and 9.
    assert grid.tolist() == [1, 2, 3, 4]
    assert (low.tolist(), middle.tolist(), high.tolist()) == ([9, 2, 5, 3], [9, 9, 9, 4], [9, 9, 9, 9])


def test_the_representative_run_is_that_of_median_sp_with_unsolved_runs_last(charts):
    (chart,) = charts([Runs("A", [30, "error", 10, "error", 20])], representative=True, x="sp")
    (series,) = chart.panels[0].series
    assert series.x[-1] == 30
    assert series.label == "A (2 of 5 failed or cut off)"


def test_a_sweep_includes_its_default_point_and_marks_unsolved_runs(charts):
    groups = swept("A", {2: [1, 2, 3, 4, 90], 1.1: [5, 5, 5, 5, 5], 3: [7, 9, "error"]})
    (chart,) = charts(
        groups + swept("D", {1.1: [8]}, deterministic=True), kind="sweep", statistic="trimmed_mean"
    )
    line, level = chart.panels[0].series
    assert (line.label, line.x.tolist(), line.y.tolist()) == ("A", [1.1, 2, 3], [5, 3, 8])
    assert line.partial.tolist() == [False, False, True]
    assert (level.label, level.y.tolist()) == ("D", [8])


def test_a_parameter_of_the_problem_can_be_swept(charts):
    groups = [Runs("A", [1, 1 + n], problem=f"P[rows={n}]", parameters={"problem.rows": n}) for n in (5, 7)]
    (chart,) = charts(groups, kind="spread", x="rows")
    assert chart.title == "P"
    assert chart.panels[0].series[0].y.tolist() == [5, 7]


def test_of_many_methods_a_figure_shows_the_best_of_each_name(charts):
    groups = [g for name in "ABC" for g in swept(name, {tau: [10 + abs(tau - 4)] for tau in range(2, 9)})]
    (chart,) = charts(groups, kind="curve")
    assert [line.label for line in chart.panels[0].series] == ["A, τ = 2", "A, τ = 4", "B, τ = 4", "C, τ = 4"]
    assert "Left out: 5 other A settings, 6 other B settings and 6 other C settings." in chart.caption


def test_of_many_names_a_figure_keeps_the_baseline_and_every_line_is_distinct(tmp_path):
    groups = [Runs(name, [10 + at]) for at, name in enumerate("ABCDEFGHIJKLMNOPQR")]
    (figure,) = sgbench.load(write_folder(tmp_path / "r", groups, report={"baseline": "R"})).figures(x="sp")
    lines = figure.axes[0].lines
    assert len({line.get_color() for line in lines}) == len(lines) == 16
    assert figure.subfigs[1].legends[0].get_texts()[-1].get_text() == "R"


def test_a_diverging_method_leaves_the_axis_to_the_others(charts):
    (chart,) = charts([Runs("A", [10, 11]), Runs("wild", [10, 11], rate=1e25)], x="sp")
    low, high = chart.y_limits
    assert 1e-5 < low < 1e-4 and 1 < high < 10
    assert [len(line.exits) for line in chart.panels[0].series] == [0, 1]
    assert "leaves the axis" in chart.full_caption


def test_one_line_far_below_the_others_does_not_stretch_the_axis(charts):
    (chart,) = charts([*(Runs(name, [10]) for name in "ABC"), Runs("deep", [10], rate=1e-3)], x="sp")
    assert 1e-7 < chart.y_limits[0] < 1e-4 and "below the axis" in chart.full_caption


def test_a_diverging_point_leaves_the_axis_of_a_sweep(charts):
    groups = [
        group for tau, rate in ((2, 0.1), (3, 0.2), (4, 1e20)) for group in swept("A", {tau: [1]}, rate=rate)
    ]
    (chart,) = charts(groups, kind="sweep", y="error")
    assert chart.y_limits[1] < 0.01 and chart.panels[0].series[0].exits == [4]


@pytest.mark.parametrize(("other", "has_panel"), [("SG_N_1", True), ("SGD[batch=2]", False)])
def test_iterations_get_a_panel_only_where_they_mean_the_same(quick, other, has_panel):
    (figure,) = quick(methods=["SGFull", other], max_iter=10).figures(kind="curve")
    assert ("iterations" in [axes.get_xlabel() for axes in figure.axes]) == has_panel


def test_the_looks_of_a_figure_are_keys_and_flags(cli, tmp_path):
    folder = write_folder(tmp_path / "r", swept("A", {1.1: [5, 6], 2: [7, 8]}))
    looks = {"xlim": (0, 4), "ylim": (1e-3, 2), "xlabel": "Work", "ylabel": "Gap", "title": "Mine"}
    (figure,) = sgbench.load(folder).figures(x="sp", **looks, labels={"A[tau=1.1]": "Usual"})
    (axes,) = figure.axes
    assert [axes.get_xlim(), axes.get_ylim(), axes.get_xlabel(), axes.get_ylabel()] == [*looks.values()][:4]
    assert [text.get_text() for text in figure.subfigs[1].legends[0].get_texts()] == ["Usual", "A, τ = 2"]
    words = "-x sp --xlim 0 4 --ylim 1e-3,2 --title Mine --labels A[tau=2]=t=2 --format svg"
    (path,) = cli("plot", folder, *words.split()).stdout.split()
    assert all(f"<!-- {text} -->" in (tmp_path / path).read_text() for text in ("Mine", "t=2", "4"))


def test_a_method_that_the_specs_figures_leave_out_is_still_drawn(charts):
    found = charts([Runs("A", [1, 2]), Runs("mine", [3, 4])], {"figure": [{"methods": ["A", "absent"]}]})
    assert [[series.label for series in chart.panels[0].series] for chart in found[:2]] == [
        ["A"],
        ["A", "mine"],
    ]


def test_a_method_keeps_a_look_that_differs_from_the_others_in_grey(tmp_path):
    groups = [Runs(name, [1, 2]) for name in "ABCDE"] + [Runs(name, [1, 2], problem="Q") for name in "EC"]
    study = Study(Stored.open(write_folder(tmp_path / "r", groups)))
    looks = {}
    for chart in [*requested(study, {"x": "sp"}), *requested(study, {"kind": "data"})]:
        lines, styles = draw(chart, Styles(study)).axes[0].lines, Styles(study).of(chart)
        for series, line in zip(chart.panels[0].series, lines, strict=True):
            look = line.get_color(), line.get_marker(), styles[series.label].dashes
            assert looks.setdefault(series.label, look) == look
    assert all(len(set(aspect)) == 5 for aspect in zip(*looks.values(), strict=True))


def test_labels_stay_text_in_figures_and_cannot_steer_file_names(cli, tmp_path):
    problems = ["../$\\oops$", "../$\\OOPS$"]
    folder = write_folder(tmp_path / "r", [Runs("_a$\\bad{$", [1, 2], problem=name) for name in problems])
    drawn = cli("plot", folder, "-x", "sp", "-o", "out")
    assert (drawn.returncode, drawn.stderr) == (0, "")
    files = [tmp_path / line for line in drawn.stdout.splitlines()]
    assert {file.parent for file in files} == {tmp_path / "out"}
    assert len({file.name.casefold() for file in files}) == 4
    assert [file.read_bytes()[:4] for file in files] == [b"%PDF", b"\x89PNG"] * 2


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"kind": "sweep", "x": "tao"}, "did you mean 'tau'"),
        ({"y": "nu"}, "--diagnostics"),
        ({"methods": "B"}, "no run has the method 'B'"),
        ({"ylim": [2, 1]}, "the lower first"),
        ({"labels": {"B": "b"}}, "no run has the method 'B'"),
        ({"formats": "gif"}, "unknown format"),
        ({"colour": "red"}, "unknown key 'colour'"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_and_writes_nothing(tmp_path, figure, message):
    results = sgbench.load(write_folder(tmp_path / "r", swept("A", {2: [1], 3: [2]})))
    with pytest.raises(sgbench.InputError, match=message):
        results.plot(tmp_path / "out", **figure)
    assert not (tmp_path / "out").exists()
