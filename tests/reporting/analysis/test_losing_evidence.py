"""Long runs are the truth. Cut short or stopped by further rules, they must never say the opposite."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import sgbench
from sgbench._reporting.analysis.overview import overview_of
from sgbench._reporting.analysis.study import Study
from sgbench._store.reader import Stored
from sgbench_plugins.saga import SAGA
from sgbench_plugins.stochastic import SGD

TINY = "synthetic[rows=100,features=4{}]"
METHODS = ["SAGA[step=2,batch=8]", "SAGA[step=0.3,batch=8,reports=1]", "SGD[step=0.5,batch=8,reports=3]"]
METHODS += ["SVRG[step=1,batch=8,reports=2]", "SG_N_1[tau=1.5]", "SGFull"]
DESIGNS = {
    "seeds": (TINY.format(""), 10),
    "instances": (TINY.format(",seed=each"), 10),
    "problems": (TINY.format(",seed=range(10)"), 1),
}
BUDGET = "budget[passes=16]"
TARGETS = [("passes", 1e-2), ("passes", 1e-4), ("epochs", 1e-3), ("error", None), ("validation_loss", None)]
KEY = ["problem", "method", "seed"]


def spec_with_claims(path):
    lines = []
    for (better, worse), (measure, error) in itertools.product(
        itertools.combinations(METHODS[:4], 2), TARGETS
    ):
        lines += ["[[claim]]", 'text = "so"', f'better = "{better}"', f'worse = "{worse}"']
        lines += [f'measure = "{measure}"', f"error = {error}" if error else ""]
    path.write_text("\n".join(lines))
    return path


def wins(results, folder, measure, error):
    """Each winner and loser: in the one case, or across the problems."""
    study = Study(Stored.open(folder)).adjusted(measure=measure, error=error)
    if len(study.cases) == 1:
        pairs = results.comparisons(measure, error=error)[["method", "other", "verdict"]].to_numpy()
        return {(a, b) if word == "better" else (b, a) for a, b, word in pairs if word != "unresolved"}
    pairs = overview_of(study, study.cases).pairs
    return {
        (side.name, pairs.sides[other].name)
        for at, side in enumerate(pairs.sides)
        for other in np.flatnonzero(pairs.of(at).verdict == "better")
    }


def less_evidence(rng):
    rules = [f"gradient[tol={10 ** rng.uniform(-3, -1):.2g}]", f"error[tol={10 ** rng.uniform(-5, -2):.2g}]"]
    rules += [f"validation[p=0,stall={10 ** rng.uniform(-5, -3):.2g}]"]
    chosen = [rule for rule in rules if rng.random() < 0.5]
    return {"stop": [BUDGET, *chosen], "max_iter": int(10 ** rng.uniform(0.7, 2))}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow_after(1)
def test_every_interval_holds_the_true_score_and_no_verdict_is_reversed(quick, tmp_path, design):
    problems, seeds = DESIGNS[design]
    spec = spec_with_claims(tmp_path / "spec.toml") if design != "problems" else None
    options = {"spec": spec, "problems": problems, "methods": METHODS, "seeds": seeds, "reference": True}
    truth = quick(stop=BUDGET, output=tmp_path / "truth", **options)
    traces = truth.traces([*KEY, "passes", "epochs", "error", "validation_loss"]).astype(
        {"problem": str, "method": str}
    )
    true_wins = {target: wins(truth, tmp_path / "truth", *target) for target in TARGETS}
    true_claims = truth.claims()["verdict"]
    rng, kept, lost = np.random.default_rng(list(DESIGNS).index(design)), 0, 0
    for number in range(3):
        folder = tmp_path / f"cut{number}"
        cut = quick(output=folder, **less_evidence(rng), **options)
        for measure, error in TARGETS:
            if error:
                scores = traces[traces["error"] <= error].groupby(KEY)[measure].first()
            else:
                scores = traces[traces["passes"] <= 16 + 1e-9].groupby(KEY)[measure].last()
            found = cut.scores(measure, error=error).set_index(KEY)
            # A run that never reached the error within its budget has a true score beyond what it spent.
            true = scores.reindex(found.index).fillna(np.inf)
            assert ((found["low"] <= true + 1e-12) & (true <= found["high"] + 1e-12)).all(), (measure, error)
            now = wins(cut, folder, measure, error)
            assert not {(b, a) for a, b in now} & true_wins[measure, error], (measure, error)
            kept += len(now & true_wins[measure, error])
            lost += len(true_wins[measure, error] - now)
        turned = set(zip(true_claims, cut.claims()["verdict"], strict=True))
        assert not turned & {("holds", "contradicted"), ("contradicted", "holds")}
    assert kept and lost


@dataclass(frozen=True)
class OwnStream:
    """One method under several names, each with random numbers of its own."""

    stream: int = 0
    reports: int = 10
    is_noisy: bool = True

    def run(self, f, x, rng):
        kind = SGD if self.is_noisy else SAGA
        return kind(2.0, 4, reports=self.reports).run(
            f, x, np.random.default_rng([rng.integers(2**32), self.stream])
        )


@pytest.mark.parametrize("problem", [TINY.format(""), TINY.format(",seed=each")])
@pytest.mark.parametrize(("is_noisy", "error"), [(True, 0.01), (False, 1e-3)])
def test_a_rule_that_stops_at_a_lucky_report_gives_no_win_over_a_rarer_reporter(
    quick, problem, is_noisy, error
):
    methods = sgbench.part(OwnStream, reports=[24, 4, 1], is_noisy=is_noisy)
    stop = [f"error[tol={error}]", "budget[passes=25]"]
    results = quick(problems=problem, methods=methods, stop=stop, seeds=16, reference=True)
    assert results.runs["solved"].mean() > 0.4
    assert (results.comparisons("passes")["p"] > 0.05).all()


class Wobbling:
    """Its error hovers from report 20 to 40, dips below 1e-4 once at 41, and stays there from 43 on."""

    def __init__(self, slowness: int = 1):
        self.slowness = slowness

    def run(self, f, x, rng):
        errors = [*np.geomspace(1, 2e-4, 20), *[3e-4] * 21, 9e-5, 2e-4, *[1e-5] * 99]
        for error in errors[:: self.slowness]:
            for _ in range(2 if self.slowness == 1 else 9):
                f.gradient(rng.normal(size=1))
            yield sgbench.Step(np.sqrt([error]))


class Parabola:
    size, dimension, optimum = 1, 1, 0.0

    def value(self, x, rows):
        return float(x @ x)

    def gradient(self, x, rows):
        return 2 * x


def test_a_run_that_settles_soon_after_a_lucky_report_keeps_its_lead_over_a_rarer_reporter(quick):
    methods = sgbench.part(Wobbling, slowness=[1, 3])
    results = quick(problems=Parabola, methods=methods, stop="budget[passes=200]", seeds=6, reference=True)
    assert results.comparisons("passes", error=1e-4)["verdict"].item() == "better"


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow_after(1)
def test_one_method_under_several_names_gets_false_verdicts_within_the_level(quick, tmp_path, design):
    problems, seeds = DESIGNS[design]
    methods = sgbench.part(OwnStream, stream=list(range(12)), reports=24)
    options = {"problems": problems, "seeds": seeds, "stop": "budget[passes=3]", "reference": True}
    results = quick(methods=methods, output=tmp_path / "r", **options)
    for measure, error in [("passes", 0.03), ("error", None)]:
        if design == "problems":
            study = Study(Stored.open(tmp_path / "r")).adjusted(measure=measure, error=error)
            pairs = overview_of(study, study.cases).pairs
            p = np.concatenate([pairs.of(at).p[at + 1 :] for at in range(12)])
        else:
            p = results.comparisons(measure, error=error)["p"]
        # Of 66 pairs, before any correction.
        assert len(p) == 66 and np.count_nonzero(p <= 0.05) <= 6
