"""`sgbench.problem`, and the keys of a spec as keywords of `sgbench.matrix`."""

import numpy as np
import pytest

import sgbench

SMALL = "synthetic[rows=100,features=3]"


def test_a_problem_has_the_data_that_the_runs_see(quick):
    problem, results = sgbench.problem(SMALL), quick(problems=SMALL, methods="SGFull")
    x = results.iterates().iloc[0]
    losses = np.logaddexp(0, -problem.labels * (np.asarray(problem.features) @ x))
    assert losses.mean() + problem.l2 * x @ x == pytest.approx(results.runs["loss"][0], rel=1e-12)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("synthetic[rows=[10,20]]", "one problem"),
        ("synthetic[split_seed=each]", "one problem"),
        ("synthetik", "synthetic"),
    ],
)
def test_what_is_not_one_problem_is_refused(expression, cause):
    with pytest.raises(sgbench.InputError, match=cause):
        sgbench.problem(expression)


def test_keywords_mean_what_the_keys_of_a_spec_do(quick, tmp_path):
    (tmp_path / "spec.toml").write_text("""
        title = "Both ways"
        report = {measure = "passes", baseline = "SPG"}
        claim = [{text = "It is faster", better = ["SPG"], worse = ["SGFull"]}]
        block = [{methods = ["SGFull"]}, {methods = ["SPG"], max_iter = 500}]
    """)
    from_keywords = quick(
        title="Both ways",
        report={"measure": "passes", "baseline": "SPG"},
        claim={"text": "It is faster", "better": ["SPG"], "worse": ["SGFull"]},
        block=[{"methods": "SGFull"}, {"methods": "SPG", "max_iter": 500}],
    )
    assert from_keywords.runs["max_iter"].tolist() == [10_000, 500]
    assert len(from_keywords.claims()) == 1
    from_file = quick(spec=tmp_path / "spec.toml")
    assert from_keywords.ranking().equals(from_file.ranking())
    assert from_keywords.claims().equals(from_file.claims())
    assert from_keywords.report("markdown").startswith("# Both ways")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"reprot": {}}, "did you mean 'report'"),
        ({"report": {"mesure": "sp"}}, "did you mean 'measure'"),
        ({"report": "passes"}, "report"),
        ({"block": ["SGD"]}, "must be a dictionary"),
        ({"name": "../up"}, "folder's name"),
    ],
)
def test_a_bad_keyword_is_named(quick, keywords, cause):
    with pytest.raises(sgbench.InputError, match=cause):
        quick(**keywords)
