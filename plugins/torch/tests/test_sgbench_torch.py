import os
import re
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from sgbench_torch.network import Network
from torch import nn

import sgbench

README = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((60, 4)), RNG.integers(2, size=60)


@pytest.fixture
def matrix(tmp_path):
    return lambda **keys: sgbench.matrix(
        **{"seeds": 1, "reference": False, "debug": True, **keys}, output=tmp_path
    )


def network(**options):
    shared = nn.Linear(3, 3)
    layers = nn.Linear(4, 3), nn.BatchNorm1d(3), nn.Dropout(), shared, nn.Tanh(), shared
    return Network(nn.Sequential(*layers), nn.CrossEntropyLoss(), A, B, validation=(A[:9], B[:9]), **options)


def test_a_linear_module_has_the_values_of_logistic_regression():
    problem = Network(nn.Linear(4, 1, bias=False), nn.BCEWithLogitsLoss(), A, 1.0 * B[:, None], l2=0.1)
    x, v, rows = np.arange(4.0) / 4, np.ones(4), np.arange(60)
    chances = 1 / (1 + np.exp(-A @ x))
    assert problem.value(x, rows) == pytest.approx(
        np.logaddexp(0, (1 - 2 * B) * (A @ x)).mean() + 0.1 * x @ x
    )
    np.testing.assert_allclose(problem.gradient(x, rows), (chances - B) @ A / 60 + 0.2 * x)
    bent = chances * (1 - chances) * (A @ v)
    np.testing.assert_allclose(problem.hessian_product(x, v, rows), bent @ A / 60 + 0.2 * v)


@pytest.mark.parametrize("target", [network(l2=0.01), "Torch", "mlp[data=synthetic[rows=100]]"])
def test_it_keeps_its_contract(target):
    assert sgbench.check(target) is None


def test_each_seed_has_its_start_unless_the_modules_own_is_kept():
    drawn, module = network(), nn.Linear(4, 2, bias=False)
    first, again, other = (drawn.start(np.random.default_rng(seed)).tolist() for seed in (0, 0, 1))
    assert first == again != other
    kept = Network(module, nn.CrossEntropyLoss(), A, B, reinitialise=False)
    assert kept.start(RNG).tolist() == module.weight.flatten().tolist()


def test_the_runs_of_an_equal_network_are_reused(matrix):
    first, second = (
        matrix(problems=sgbench.named("net", network()), methods="SGD", max_iter=2) for _ in "ab"
    )
    assert first.runs["seconds"].tolist() == second.runs["seconds"].tolist()


def test_a_recurrent_module_reaches_a_run(matrix):
    class Recurrent(nn.Module):
        def __init__(self):
            super().__init__()
            self.cells = nn.GRU(1, 2, batch_first=True)

        def forward(self, inputs):
            return self.cells(inputs[..., None])[0][:, -1]

    problem = Network(Recurrent(), nn.CrossEntropyLoss(), A, B)
    losses = matrix(problems=problem, methods="LBFGSB", max_iter=5).traces()["loss"]
    assert losses.iloc[-1] < losses.iloc[0]


@pytest.mark.parametrize(("theirs", "ours"), [("Torch[optimiser=SGD,lr=1]", "SGD"), ("Torch", "Adam")])
def test_an_optimiser_takes_the_steps_of_the_built_in_one(matrix, theirs, ours):
    # With a report for each update, since Adam's reports otherwise fall one update later.
    methods = [sgbench.part(name, reports=40) for name in (theirs, ours)]
    results = matrix(problems="synthetic[rows=1000]", methods=methods, max_iter=70)
    np.testing.assert_allclose(*results.iterates(), rtol=1e-9)
    assert not results.runs["fe"].any()


def test_every_optimiser_lowers_the_loss_or_is_refused(matrix):
    names = {name for name in torch.optim.__all__ if name[0].isupper()} - {"Optimizer"}
    for name in ("Muon", "SparseAdam"):
        names.remove(name)
        with pytest.raises(sgbench.InputError, match="one dense vector"):
            matrix(methods=f"Torch[optimiser={name}]")
    results = matrix(methods=f"Torch[optimiser=[{','.join(names)}],batch=none]", max_iter=3)
    assert len(results.runs) == len(names)
    assert (results.runs["loss"] < np.log(2)).all()


def two_layers():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(4, 3), nn.Tanh(), nn.Linear(3, 2)).double()


class SAM(torch.optim.SGD):
    """Foret et al. (2021), in the usual form: the closure looks optional, and parameters get new storage."""

    def step(self, closure=None):
        assert closure is not None
        parameters = self.param_groups[0]["params"]
        norm = torch.stack([p.grad.norm() for p in parameters]).norm()
        before = [p.data.clone() for p in parameters]
        for p in parameters:
            p.data.add_(0.05 * p.grad / norm)
        closure()
        for p, data in zip(parameters, before, strict=True):
            p.data = data
        super().step()


def in_groups(named_parameters):
    named = dict(named_parameters)
    weights = {"params": [named["0.weight"], named["2.weight"]], "weight_decay": 0.1}
    return torch.optim.Adafactor([weights, {"params": [named["0.bias"], named["2.bias"]], "lr": 0.3}])


HEAVY_BALL = partial(torch.optim.SGD, lr=0.5, momentum=0.9, weight_decay=0.01)
SCHEDULES = torch.optim.lr_scheduler
LOOPS = {
    "momentum, decay and a schedule": (
        "Torch[optimiser=SGD,lr=0.5,momentum=0.9,weight_decay=0.01,schedule=StepLR[step_size=2,gamma=0.5]]",
        lambda module: HEAVY_BALL(module.parameters()),
        (partial(SCHEDULES.StepLR, step_size=2, gamma=0.5), 6),
    ),
    "options in brackets": (
        "Torch[optimiser=Adam[amsgrad=true],betas=[0.5,0.6],schedule=MultiStepLR[milestones=[3,20]],"
        "schedule_every=update]",
        lambda module: torch.optim.Adam(module.parameters(), betas=(0.5, 0.6), amsgrad=True),
        (partial(SCHEDULES.MultiStepLR, milestones=[3, 20]), 1),
    ),
    "parameter groups": (
        sgbench.part("Torch", optimiser=in_groups),
        lambda module: in_groups(module.named_parameters()),
        None,
    ),
    "a closure": (
        sgbench.part("Torch", optimiser=SAM, lr=0.5),
        lambda module: SAM(module.parameters(), lr=0.5),
        None,
    ),
}


@pytest.mark.parametrize(("method", "make", "schedule"), LOOPS.values(), ids=LOOPS)
def test_a_run_matches_a_plain_loop_on_the_same_batches(matrix, method, make, schedule):
    module, loss = two_layers(), nn.CrossEntropyLoss()
    method = sgbench.part(sgbench.named("m", method), batch=10, order="shuffled")
    problem = Network(module, loss, A, B, reinitialise=False)
    results = matrix(problems=problem, methods=method, stop="budget[passes=1e9]", max_iter=37)

    optimiser, rng = make(module), np.random.default_rng(0)
    scheduler = schedule[0](optimiser) if schedule else None
    batches = np.concatenate([rng.permutation(60).reshape(6, 10) for _ in range(6)])
    for done, rows in enumerate(batches, 1):

        def closure(rows=rows):
            optimiser.zero_grad()
            loss(module(torch.tensor(A[rows])), torch.tensor(B[rows])).backward()

        closure()
        optimiser.step(closure)
        if scheduler and done % schedule[1] == 0:
            scheduler.step()
    expected = nn.utils.parameters_to_vector(module.parameters()).detach()
    np.testing.assert_allclose(results.iterates().iloc[0], expected, rtol=1e-9)


def test_a_report_falls_just_within_each_pass(matrix):
    results = matrix(problems="synthetic[rows=1000,validation=0]", methods="Torch", stop="budget[passes=3]")
    assert {992, 1984, 2976} <= set((1000 * results.traces()["epochs"]).round())


def test_a_cycle_that_is_over_keeps_its_last_rate(matrix):
    method = "Torch[schedule=OneCycleLR[max_lr=0.1,total_steps=5],batch=none]"
    rates = matrix(methods=method, max_iter=9).traces()["alpha"]
    assert rates.nunique() == 5
    assert rates.iloc[-1] == pytest.approx(0.1 / 25 / 1e4)


def test_the_gradient_rule_is_said_to_be_blind_to_batches(matrix, capsys):
    matrix(methods=["Torch", "Torch[batch=none]"], dry_run=True)
    assert "cannot see whether Torch converged" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("momentum=0.9", "unexpected keyword argument 'momentum'"),
        ("optimiser=SGD[lr=1],lr=2", "lr is given twice"),
        ("schedule=Step", "has no 'Step'"),
        ("schedule=StepLR", "schedule cannot be used.*step_size"),
        ("schedule=ReduceLROnPlateau", "schedule cannot be used.*metrics"),
    ],
)
def test_bad_options_are_refused_before_a_run(matrix, options, cause):
    with pytest.raises(sgbench.InputError, match=cause):
        matrix(methods=f"Torch[{options}]", dry_run=True)


WEIGHTS = torch.tensor([1.0, 5.0], dtype=torch.float64)


@pytest.mark.parametrize(
    ("options", "share"),
    [({"weight": WEIGHTS}, 1), ({"ignore_index": 0}, 1), ({"weight": WEIGHTS, "reduction": "sum"}, 1 / 60)],
)
def test_a_weighted_or_summed_loss_becomes_a_mean_over_rows(options, share):
    module, loss = two_layers(), nn.CrossEntropyLoss(**options)
    problem = Network(module, loss, A, B, reinitialise=False)
    x, whole = problem.start(RNG), share * loss(module(torch.tensor(A)), torch.tensor(B)).item()
    assert problem.value(x, np.arange(60)) == pytest.approx(whole)
    assert np.mean([problem.value(x, np.array([j])) for j in range(60)]) == pytest.approx(whole)


@pytest.mark.parametrize(
    ("layer", "options"),
    [
        (nn.Identity(), {"weight": WEIGHTS}),
        (nn.Identity(), {"reduction": "sum"}),
        (nn.BatchNorm1d(2, track_running_stats=False), {}),
    ],
)
def test_any_other_loss_that_is_no_mean_over_rows_is_refused(layer, options):
    with pytest.raises(sgbench.InputError, match="not a mean over rows"):
        Network(two_layers().append(layer), partial(nn.functional.cross_entropy, **options), A, B)


class Attending(nn.Module):
    def __init__(self):
        super().__init__()
        self.attention = nn.MultiheadAttention(2, 1, dropout=0.1, batch_first=True)
        self.token = nn.Parameter(torch.ones(2))

    def forward(self, inputs):
        tokens = inputs.reshape(-1, 2, 2) + self.token
        return self.attention(tokens, tokens, tokens)[0][:, 0]


def test_attention_is_redrawn_and_what_is_not_is_named():
    problem = Network(Attending(), nn.CrossEntropyLoss(), A, B)
    first, second = (problem.start(np.random.default_rng(seed)) for seed in (0, 1))
    assert list(problem.shapes)[:2] == ["token", "attention.in_proj_weight"]
    assert (first[2:14] != second[2:14]).all()
    dropout, kept = problem.remarks.doubts
    assert "(in attention)" in dropout
    assert "draws token, so" in kept


def test_dropout_and_batch_normalisation_are_warned_of(matrix, capsys):
    matrix(problems=network(), methods="SGD", dry_run=True)
    assert re.search(r"warning: dropout is .*\nwarning: batch normalisation", capsys.readouterr().err)
    assert not Network(two_layers(), nn.CrossEntropyLoss(), A, B).remarks.doubts


def test_a_network_is_scored_on_its_test_set_without_the_penalty(matrix):
    module, loss = two_layers(), nn.CrossEntropyLoss()
    problem = Network(module, loss, A[:40], B[:40], test=(A[40:], B[40:]), l2=0.1, reinitialise=False)
    runs = matrix(
        problems=[problem, "mlp[data=synthetic[rows=100,test=0.2]]"], methods="Torch", max_iter=1
    ).runs
    assert runs["test_loss"][0] == pytest.approx(
        loss(module(torch.tensor(A[40:])), torch.tensor(B[40:])).item()
    )
    assert runs["test_accuracy"].notna().all()


def test_the_host_and_the_hooks_do_not_import_torch():
    code = "import sys; from sgbench._cli.main import main; main(['list']); assert 'torch' not in sys.modules"
    assert (
        "mlp"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )


def example(language):
    return re.search(rf"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_readmes_script_runs(tmp_path):
    subprocess.run([sys.executable, "-c", example("python")], cwd=tmp_path, check=True)
    assert sgbench.load(*tmp_path.glob("results/*")).runs["status"].tolist() == ["budget"] * 4


@pytest.mark.skipif(not os.environ.get("SGBENCH_DATA"), reason="set SGBENCH_DATA to a folder with mnist_test")
def test_the_readmes_network_learns_digits(tmp_path):
    subprocess.run([sys.executable, "-m", *shlex.split(example("sh"))], cwd=tmp_path, check=True)
    # Guessing gets a tenth.
    assert (sgbench.load(tmp_path / "results" / "mlp").runs["validation_accuracy"] > 0.5).all()
