"""What a user is told of their own file, and what a wide one costs."""

import shlex

import numpy as np
import pandas as pd
import pytest

import sgbench

TABLE = "price,rooms,kind,sold\n" + "".join(
    f"{1e5 * (3 + i % 7)},{1 + i % 4 / 10},{('flat', 'house', 'barn')[i % 3]},{('no', 'yes')[i % 5 < 2]}\n"
    for i in range(40)
)


def test_guesses_stand_above_the_results_and_bad_scaling_is_named_before_the_runs(cli, tmp_path):
    (tmp_path / "homes.csv").write_text(TABLE)
    advice = "Try -p 'homes.csv[l2=0.1,scale=standard]'"
    assert advice in cli("data", "homes.csv[l2=0.1]").stderr
    done = cli("matrix", "-p", "homes.csv[l2=0.1]", "-m", "SGFull", "--max-iter", 50, env={"COLUMNS": 300})
    assert done.stderr.index(advice) < done.stderr.index("to compute") and "label=kind" in done.stderr
    assert (
        done.stdout.startswith("In reading homes.csv, sgbench guessed")
        and "'sold'" in done.stdout.splitlines()[0]
    )
    assert advice in done.stdout


def test_a_refusal_keeps_the_parts_that_the_user_gave(quick, tmp_path):
    (tmp_path / "gaps.csv").write_text(TABLE.replace("1.1,", ",", 1))
    with pytest.raises(sgbench.InputError) as refusal:
        quick(problems=f"{tmp_path}/gaps.csv[loss=sigmoid,regulariser=l1[strength=0.5]]")
    (pasted,) = shlex.split(str(refusal.value).splitlines()[-1])
    assert (
        "loss=sigmoid,regulariser=l1[strength=0.5]"
        in quick(problems=pasted, methods="SPG", max_iter=2).runs["problem"][0]
    )


@pytest.mark.parametrize(
    ("problem", "classes"), [("{}[intercept=true]", 1), ("multinomial[data={}[intercept=true]]", 2)]
)
def test_the_work_follows_the_features_in_use_and_iterates_keep_their_meaning(
    quick, tmp_path, problem, classes
):
    found = {}
    for indices in ((1, 2, 3), (7, 70_000, 2**22)):
        rows = (f"{(-1) ** i} {indices[i % 2]}:{1 + i % 5} {indices[2]}:{i % 3 + 1}\n" for i in range(30))
        (tmp_path / "a.svm").write_text("".join(rows))
        results = quick(
            problems=problem.format(tmp_path / "a.svm"), methods="SGFull", output=tmp_path / str(indices[0])
        )
        x = results.iterates().item().reshape(-1, classes)
        assert len(x) * classes == results.problems["dimension"].item() == (indices[2] + 1) * classes
        found[indices] = x[[*np.subtract(indices, 1), -1]]
        assert np.count_nonzero(x) == 4 * classes
    np.testing.assert_allclose(*found.values(), rtol=1e-6)
    assert len(pd.read_parquet(tmp_path / "7" / "runs.parquet")["x"].item()) == 4 * classes
