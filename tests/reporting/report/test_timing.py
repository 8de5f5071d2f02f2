"""Rankings with a solver that takes the data, and rankings by seconds."""

import numpy as np
import pytest

import sgbench

PROBLEM = "synthetic[rows=200,features=5]"


class Descent:
    def fit(self, problem, effort, rng):
        x = np.zeros(problem.dimension)
        for _ in range(effort):
            x -= 4 * problem.gradient(x, np.arange(problem.size))
        return x


def brief(f, x, rng, steps: int = 3):
    for _ in range(steps):
        x = x - f.gradient(x)
        yield sgbench.Step(x)


def words(results, **choices):
    return " ".join(results.report("markdown", **choices).split())


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    keys = {"methods": [Descent, "SGFull", "SG_N_1"], "stop": "error[tol=1e-3]", "seeds": 5}
    return sgbench.matrix(problems=PROBLEM, **keys, output=folder, debug=True)


def test_beside_such_a_solver_all_are_ranked_by_seconds_over_all_the_seeds(mixed):
    ranking = mixed.ranking()
    assert set(ranking["measure"]) == {"seconds to reach error 0.001"}
    assert ranking[["runs", "solved"]].values.tolist() == [[5, 5]] * 3
    assert "1 run at a time. The methods took turns" in words(mixed)


@pytest.mark.parametrize("cost", ["sp", "passes", "it"])
def test_a_ranking_by_a_count_says_why_it_lacks_the_solver(mixed, cost):
    ranking = mixed.ranking(cost)
    # Repeats of a deterministic method are no evidence on its counts.
    assert dict(zip(ranking["method"], ranking["runs"], strict=True)) == {"SGFull": 1, "SG_N_1": 5}
    assert mixed.scores(cost).query("method == 'Descent'")[["low", "high"]].isna().all(axis=None)
    text = words(mixed, measure=cost, full=True)
    assert "Descent is not ranked by" in text
    assert "Seconds are wall time" not in text


def test_a_ranking_across_problems_says_so_too(quick):
    problems = "synthetic[rows=[100,110,120,130],features=3]"
    results = quick(problems=problems, methods=[Descent, "SGFull", "SPG"], report={"measure": "passes"})
    text = words(results)
    assert "4 problems, by passes" in text
    assert "Descent is not ranked by passes" in text


@pytest.mark.parametrize(("budget", "is_ranked"), [("passes=3", False), ("seconds=0.005", True)])
def test_a_solver_does_not_win_under_a_budget_that_cannot_bind_it(quick, capsys, budget, is_ranked):
    results = quick(methods=[Descent, "SGFull", "SG_N_1"], stop=f"budget[{budget}]", max_iter=300)
    assert ("Descent" in results.ranking()["method"].tolist()) == is_ranked
    assert ("this budget does not bind it" in words(results)) != is_ranked
    assert ("cannot stop Descent" in capsys.readouterr().err) != is_ranked


def test_a_method_that_returns_is_scored_by_what_it_reached(quick):
    to_goal = quick(methods=brief)
    assert to_goal.runs[["status", "solved"]].values.tolist() == [["finished", False]]
    assert to_goal.scores("passes")["high"].tolist() == [np.inf]
    at_budget = quick(methods=brief, stop="budget[passes=50]")
    np.testing.assert_allclose(at_budget.scores("loss")[["low", "high"]], at_budget.runs["loss"][0])
    assert "Attention" not in words(at_budget)


def test_the_methods_take_turns_in_changing_order(quick, capsys):
    def noting(f, x, rng, name: str):
        print(name)
        yield sgbench.Step(x)

    quick(methods=sgbench.part(noting, name=list("abc")), seeds=6)
    started = capsys.readouterr().out.split()
    rounds = [tuple(started[first : first + 3]) for first in range(0, 18, 3)]
    assert all(sorted(turns) == list("abc") for turns in rounds)
    assert len(set(rounds)) > 2


def test_seconds_of_two_commands_are_said_not_to_have_taken_turns(quick, tmp_path):
    for method in ("SGFull", "SG_N_1"):
        results = quick(methods=method, report={"measure": "seconds"}, seeds=2, output=tmp_path / "both")
    assert len(results.runs) == 4
    assert "These runs come from 2 commands" in words(results)
