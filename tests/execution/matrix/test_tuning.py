"""`best(…)`."""

import pandas as pd
import pytest

import sgbench
from tests.support import SMALL

TUNED = "SGD[step=best(logspace(0.001,1000,7))]"
OPTIONS = {"stop": "budget[passes=3]", "seeds": 2, "reference": True}


def test_each_problem_gets_the_value_that_did_best_on_seeds_of_its_own(quick):
    problems = [SMALL, "quadratic[rows=200]"]
    results = quick(problems=problems, methods=[TUNED, "SGFull"], **OPTIONS)
    runs = results.runs
    search, final = runs[runs["search_for"] == TUNED], runs[runs["method"] == TUNED]
    # Seven values on the first seed, and the three best of them on two more.
    assert len(search) == 2 * (7 + 3 * 2) and set(search["seed"]).isdisjoint(final["seed"])
    errors = search["scored_error"].fillna(float("inf")).groupby([search["problem"], search["step"]]).median()
    best = {problem: errors[problem].idxmin() for problem in problems}
    assert len(set(best.values())) == 2
    ranking = results.ranking().set_index(["problem", "method"])
    assert len(ranking) == 4
    for problem, step in best.items():
        plain = quick(problems=problem, methods=f"SGD[step={step}]", **OPTIONS).runs
        assert final.loc[final["problem"] == problem, "loss"].tolist() == plain["loss"].tolist()
        assert ranking.loc[(problem, TUNED), "chosen"] == f"step={step:g}"
        spent = search.loc[search["problem"] == problem, "sp"].sum()
        assert ranking.loc[(problem, TUNED), "search_cost"] == pytest.approx(spent)
    assert not ranking["at_edge"].any() and results.missing.empty


def test_it_resumes_repeats_from_its_spec_and_warns_at_the_edge_of_the_grid(quick, tmp_path, capsys):
    options = {
        "methods": "SGD[step=best([0.001,0.01]),batch=best(range(4,9,4))]",
        "output": tmp_path / "o",
        **OPTIONS,
    }
    assert quick(dry_run=True, **options)["reason"].value_counts().to_dict() == {
        "new": 4,
        "after its search": 2,
    }
    results = quick(**options)
    assert "SGD[step=0.01,batch=4] won at an end of the values that were tried" in results.report(
        "markdown"
    ).replace("\\", "")
    assert quick(dry_run=True, **options).empty
    capsys.readouterr()
    assert len(quick(**options | {"seeds": 3}).runs) == 13
    assert "10 reused, 0 to compute" in (said := capsys.readouterr().err) and "2 reused, 1 to compute" in said
    again = sgbench.matrix(tmp_path / "o" / "matrix.toml", output=tmp_path / "again", debug=True).runs
    pd.testing.assert_series_equal(again["loss"], sgbench.load(tmp_path / "o").runs["loss"])


def test_the_search_goes_by_the_matrixs_measure_and_may_choose_a_part(quick, tmp_path):
    method = "SG[schedule=best([geometric[tau=3],linear[increment=2]]),displacement=best(y1,y2)]"
    chosen = {}
    for measure in ("it", "ge1"):
        (spec := tmp_path / "spec.toml").write_text(
            f'methods = ["{method}"]\n[report]\nmeasure = "{measure}"'
        )
        chosen[measure] = (
            quick(spec=spec, problems="synthetic[rows=200,features=5,split_seed=each]")
            .ranking()["chosen"]
            .item()
        )
    assert "schedule=geometric" in chosen["it"] and "displacement=y2" in chosen["ge1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "SGD[step=best([1,-1])]"}, "step must be"),
        ({"methods": "SGD[step=best([])]"}, "needs a list of values"),
        ({"methods": "SGD[step=best(range(1,2000)),batch=best(range(1,2000))]"}, "a matrix may have"),
        ({"problems": "synthetic[l2=best([1,2])]"}, "only a method takes it"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(quick, options, message):
    with pytest.raises(sgbench.InputError, match=message):
        quick(**options)
