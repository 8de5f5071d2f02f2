"""`best(between(…))` and `--add`."""

import signal
from pathlib import Path

import numpy as np
import pytest

import sgbench
from tests.support import SMALL, assert_same_numbers, running, stored_count, wait_until

STOP = ["error[tol=1e-4]", "budget[passes=20]"]
OPTIONS = {"stop": STOP, "seeds": 2, "reference": True}
SAGA = "SAGA[step=best(between(0.01,100)),batch=8]"
SVRG = "SVRG[step=best(between(0.1/L,30/L)),batch=best(between(2,32)),passes=best([0.5,2])]"


def trials_of(results, method):
    return results.runs[results.runs["search_for"] == method]


def test_every_method_gets_the_same_number_of_trials_and_only_contenders_get_more_seeds(quick):
    results = quick(methods=[SAGA, SVRG], trials=14, **OPTIONS)
    assert results.ranking()["trials"].tolist() == [14, 14]
    for method in (SAGA, SVRG):
        seeds = trials_of(results, method).groupby("method").size()
        assert len(seeds) == 14 and seeds.min() == 1 < seeds.max()
    batches = trials_of(results, SVRG)["batch"]
    assert batches.between(2, 32).all() and (batches % 1 == 0).all()
    assert sorted(results.judged_runs["method"]) == [SAGA, SAGA, SVRG, SVRG]


@pytest.mark.slow
def test_a_range_finds_what_a_fine_grid_does_and_spends_little_on_lost_trials(quick):
    options = {"problems": "synthetic[rows=400,features=5]", **OPTIONS, "seeds": 5}
    grid = quick(methods="SAGA[step=logspace(0.01,100,17),batch=8]", **options).ranking("passes")
    results = quick(methods=SAGA, **options)
    found = results.ranking("passes").iloc[0]
    assert found["median"] <= 1.15 * grid["median"].min() < grid["median"].median()
    # Whole runs of 24 trials on three seeds would take up to 1,440 passes.
    assert trials_of(results, SAGA)["passes"].sum() < 400
    assert found["sensitivity"] > 1.2 and "cost of a miss" in results.report()


def test_where_no_trial_reaches_the_target_the_error_at_the_budget_decides(quick):
    method = "SGD[step=best(between(0.001,1000)),batch=8]"
    results = quick(methods=method, trials=8, **OPTIONS | {"stop": ["error[tol=1e-9]", "budget[passes=2]"]})
    trials = trials_of(results, method).groupby("step")["scored_error"]
    assert not results.runs["solved"].any()
    assert results.judged_runs["step"].unique() == trials.median()[trials.size() > 1].idxmin()


def test_a_range_in_units_of_the_smoothness_follows_the_scale_of_the_data(quick):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 4))
    labels = features[:, 0] + rng.normal(size=200) > 0
    method = sgbench.part("SAGA", batch=8, step=sgbench.best(sgbench.between("0.1/L", "30/L")))
    steps = []
    for factor in (1, 1000):
        problem = sgbench.part((factor * features, labels), scale="none", l2=0.01 * factor**2)
        judged = quick(problems=problem, methods=method, trials=8, **OPTIONS).judged_runs
        assert judged["solved"].all()
        steps.append(judged["step"].iloc[0] * factor**2)
    assert steps[1] == pytest.approx(steps[0], rel=0.05)


@pytest.mark.slow
def test_the_choice_is_the_same_for_any_workers_and_after_a_kill(cli, tmp_path):
    words = ["matrix", "-p", SMALL, "-m", SAGA, "-m", SVRG, "--trials", 10, "--seeds", 2]
    words += [word for rule in STOP for word in ("--stop", rule)]
    assert cli(*words, "-j", 1, "-o", "whole").returncode == 0
    with running(*words, "-j", 3, "-o", "killed", cwd=tmp_path) as process:
        wait_until(lambda: stored_count(tmp_path / "killed") > 2)
        process.send_signal(signal.SIGKILL)
    assert stored_count(tmp_path / "killed") < stored_count(tmp_path / "whole")
    assert cli(*words, "--executor", "dask", "-j", 2, "-o", "killed").returncode == 0
    assert_same_numbers(tmp_path / "whole", tmp_path / "killed")


def test_an_added_method_joins_every_block_reuses_the_rest_and_opens_the_answer(quick, tmp_path):
    (spec := tmp_path / "field.toml").write_text(
        f'[[block]]\nmethods = ["SGFull", "{SAGA}"]\n[[block]]\nmethods = ["SPG"]\nstop = ["gradient"]'
    )
    options = {"spec": spec, "output": tmp_path / "out", "trials": 6, "max_iter": 50, "reference": True}
    before = set(quick(**options).runs["run_id"])
    assert set(quick(add="SG_N_1", dry_run=True, **options)["method"]) == {"SG_N_1"}
    results = quick(add="SG_N_1", **options)
    assert before < set(results.runs["run_id"])
    assert results.report().startswith("SG_N_1 ranks ")


@pytest.mark.parametrize(("split", "warns"), [("0", True), ("each", False)])
def test_a_report_warns_where_the_same_validation_rows_choose_and_judge(quick, tmp_path, split, warns):
    (spec := tmp_path / "spec.toml").write_text('[report]\nmeasure = "validation_loss"')
    problem = f"synthetic[rows=200,features=5,split_seed={split}]"
    results = quick(spec=spec, problems=problem, methods=SAGA, trials=4, stop="budget[passes=1]")
    assert ("also chose the tuned values" in results.report("markdown")) is warns


def test_a_named_method_tries_every_value(quick):
    method = sgbench.named("mine", "SGD[step=best([0.01,1,1000])]")
    results = quick(methods=method, stop="budget[passes=2]", reference=True)
    assert set(trials_of(results, "mine")["step"]) == {0.01, 1, 1000}
    assert results.ranking()["chosen"].item() == "step=1"


def write_data(path, seed):
    rng = np.random.default_rng(seed)
    table = np.column_stack((rng.normal(size=(60, 2)), rng.integers(2, size=60)))
    np.savetxt(path, table, "%g", ",", header="a,b,label", comments="")


def test_a_file_that_is_rewritten_during_a_search_does_not_reach_its_runs(quick, tmp_path):
    path, other = tmp_path / "data.csv", tmp_path / "other.csv"
    write_data(path, 0)
    write_data(other, 1)
    original = path.read_bytes()

    class Rewriting:
        def __init__(self, step: float = 1.0, source: str = ""):
            self.step, self.source = step, source

        def run(self, f, x, rng):
            Path(path).write_bytes(Path(self.source).read_bytes())
            while True:
                yield sgbench.Step(x)
                x = x - self.step * f.gradient(x)

    options = {"problems": path, "stop": "budget[passes=3]"}
    step = "best([0.1,1])"
    runs = quick(methods=sgbench.part(Rewriting, step=step, source=str(other)), **options).runs
    (kept := tmp_path / "kept.csv").write_bytes(original)
    path.write_bytes(original)
    true_runs = quick(methods=sgbench.part(Rewriting, step=step, source=str(kept)), **options).runs
    assert sorted(runs["loss"]) == sorted(true_runs["loss"])


def test_tuned_runs_on_changed_data_are_not_announced_as_missing(quick, tmp_path, capsys):
    options = {"problems": tmp_path / "data.csv", "output": tmp_path / "out", "stop": "budget[passes=1]"}
    for seed in (0, 1):
        write_data(options["problems"], seed)
        results = quick(methods=["SGD[step=best([0.1,1])]", "SGFull"], **options)
    said = capsys.readouterr().err
    assert "this replaces" in said and "missing afterwards" not in said and results.missing.empty


@pytest.mark.parametrize("method", ["SG_N_1", "SG_N_1[tau=best(between(1.1,2))]"])
def test_a_dry_run_refuses_what_the_real_command_does(quick, method):
    with pytest.raises(sgbench.InputError, match="regulariser"):
        quick(problems="synthetic[rows=200,regulariser=l1]", methods=method, dry_run=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "SGD[step=best(between(2,1))]"}, "the lower first"),
        ({"methods": "SGD[step=best(between(-1,1))]"}, "step must be"),
        ({"methods": "SGD[step=best(between(1/L,2))]"}, "at both ends"),
        ({"methods": "SGD[step=between(1,2)]"}, r"best\("),
        ({"methods": "SGD[order=best(between(1,2))]"}, "order"),
        ({"methods": SAGA, "trials": 0}, "trials"),
    ],
)
def test_a_range_that_makes_no_sense_is_refused(quick, options, message):
    with pytest.raises(sgbench.InputError, match=message):
        quick(**options)
