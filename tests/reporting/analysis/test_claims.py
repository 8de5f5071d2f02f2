import numpy as np
import pytest

import sgbench
from tests.reporting.folders import Runs, swept, write_folder

LOW, MIDDLE, HIGH = (list(range(start, start + 10)) for start in (10, 30, 50))


@pytest.fixture
def judge(tmp_path):
    def claims(groups, **claim):
        return sgbench.load(write_folder(tmp_path / "r", groups, claim=[{"text": "so", **claim}])).claims()

    return claims


@pytest.mark.parametrize(
    ("worse", "verdict"),
    [
        (["dear"], "holds"),
        (["dear", "equal"], "unresolved"),
        (["dear", "equal", "cheap"], "contradicted"),
        (["dear", "absent"], "untested"),
        (["fails"], "holds"),
        (["raises"], "unresolved"),
    ],
)
def test_a_claim_needs_every_pair_and_falls_by_one(judge, worse, verdict):
    costs = {"A": MIDDLE, "dear": HIGH, "equal": MIDDLE, "cheap": LOW, "fails": ["diverged"] * 10}
    costs["raises"] = ["error"] * 10
    found = judge([Runs(*pair) for pair in costs.items()], better="A", worse=worse)
    assert found["verdict"].tolist() == [verdict]


@pytest.mark.parametrize(
    ("by", "size"), [(0.74, "excluded"), (0.97, "compatible"), ([0.97, 0.3], "excluded")]
)
def test_a_claimed_size_can_be_excluded_where_the_order_is_unresolved(judge, by, size):
    groups = [Runs(name, MIDDLE) for name in "ABC"]
    (found,) = judge(groups, better="A", worse=["B", "C"][: np.size(by)], by=by).itertuples()
    assert (found.verdict, found.size, found.ratio) == ("unresolved", size, 1)
    assert found.ratio_low < 0.97 < 1 < found.ratio_high


def test_a_selector_finds_a_default_that_the_label_leaves_out(judge):
    found = judge(swept("A", {1.1: LOW, 2: HIGH, 3: LOW}), better="A[tau=1.10]", worse="A[schedule.tau=2.0]")
    assert found["verdict"].tolist() == ["holds"]
    assert "A 14.5 against A[tau=2] 54.5" in found["evidence"][0]


def test_a_plain_name_does_not_select_its_variants(judge):
    groups = [*swept("A", {1.1: LOW, 2: HIGH}), Runs("B", MIDDLE)]
    assert judge(groups, better="A", worse="B")["verdict"].tolist() == ["holds"]


@pytest.mark.parametrize(
    ("same", "verdict"), [(["tau"], "holds"), ([], "contradicted"), (["tao"], "untested")]
)
def test_same_pairs_methods_by_a_parameter(judge, same, verdict):
    groups = swept("A", {1.1: LOW, 2: HIGH}) + swept("B", {1.1: MIDDLE, 2: range(70, 80)})
    found = judge(groups, better="A[tau=[1.1,2]]", worse="B[tau=[1.1,2]]", same=same)
    assert found["verdict"].tolist() == [verdict]


def test_each_variant_of_the_problem_gets_its_own_verdict(judge):
    variant = {"problem": "P[scale=none]", "parameters": {"problem.scale": "none"}}
    groups = [Runs("A", LOW), Runs("B", HIGH), Runs("A", HIGH, **variant), Runs("B", LOW, **variant)]
    groups += [Runs("A", HIGH, problem="Q"), Runs("B", LOW, problem="Q")]
    found = judge(groups, problems="P", better="A", worse="B")
    assert found[["problem", "variant", "verdict"]].to_numpy().tolist() == [
        ["P", False, "holds"],
        ["P[scale=none]", True, "contradicted"],
    ]


def test_a_claim_on_runs_that_are_absent_is_untested(judge):
    found = judge([Runs("A", LOW), Runs("B", HIGH)], stop="validation", better="A", worse="B")
    assert found[["verdict", "evidence"]].to_numpy().tolist() == [["untested", "no runs under validation"]]


@pytest.mark.parametrize(
    ("widths", "verdict"), [((1, 3, 9), "holds"), ((9, 9, 9), "unresolved")], ids=["uneven", "wide but even"]
)
def test_a_steadier_spread_is_one_that_differs_less_and_not_a_smaller_one(judge, widths, verdict):
    generator = np.random.default_rng(0)

    def family(name, scales):
        return swept(
            name, {tau: generator.normal(100, s, 100) for tau, s in zip((2, 3, 4), scales, strict=True)}
        )

    groups = family("A", (1, 1, 1)) + family("B", widths)
    found = judge(groups, better="A[tau=[2,3,4]]", worse="B[tau=[2,3,4]]", steadier_spread=True)
    assert found["verdict"].tolist() == [verdict]


def test_published_values_stand_beside_the_mean_of_the_solved_runs(tmp_path):
    entries = [{"problems": ["P"], "method": method, "values": {"sp": 10}} for method in "AB"]
    table = sgbench.load(
        write_folder(tmp_path / "r", [Runs("A", [10, 30, "error"])], published=entries)
    ).published()
    assert table[["published", "mean", "ratio", "solved", "runs"]].to_numpy().tolist()[0] == [10, 20, 2, 2, 3]
    assert table["runs"][1] == 0
