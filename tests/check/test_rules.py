"""Each rule, against a part that is broken in just that way."""

import math
import random
import time
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import sgbench
from sgbench._check.rules import Rule


class Loss:
    def value(self, z, b):
        return np.logaddexp(0, -b * z)

    def derivative(self, z, b):
        return -b * np.exp(-np.logaddexp(0, b * z))


class Problem:
    size, dimension = 30, 3

    def __init__(self):
        self.points = np.random.default_rng(0).exponential(size=(self.size, self.dimension))

    def value(self, x, rows):
        return 0.5 * ((x - self.points[rows]) ** 2).sum(axis=1).mean()

    def gradient(self, x, rows):
        return x - self.points[rows].mean(axis=0)


class Method:
    def run(self, f, x, rng):
        while True:
            rows = self.rows(f, rng)
            g = f.gradient(x, rows)
            yield self.step(x, rows, g)
            x -= self.move(g)

    def rows(self, f, rng):
        return rng.choice(f.size, 20, replace=False)

    def step(self, x, rows, g):
        return sgbench.Step(x, rows, gradient=g)

    def move(self, g):
        return g


class Solver:
    def fit(self, problem, effort, rng):
        x = self.start(problem, rng)
        for _ in range(effort):
            x = x - self.step * problem.gradient(x, np.arange(problem.size))
        return x

    def start(self, problem, rng):
        return 0.01 * rng.standard_normal(problem.dimension)

    step = 1.0


class WarmSolver(Solver):
    def fit(self, problem, effort, rng):
        self.last = super().fit(problem, effort, rng)
        return self.last

    def start(self, problem, rng):
        return getattr(self, "last", np.zeros(problem.dimension))


def descent(f, x, rng, step: float = 0.5, shown: float = 1.0):
    while True:
        g = f.gradient(x)
        yield sgbench.Step(x, gradient=shown * g)
        x = x - step * g


def having(base=object, **members):
    return type("Part", (base,), members)


def fair(state, size):
    return state.rng.choice(state.f.size, size, replace=False)


def sampler(draw, **members):
    return having(draw=lambda self, state, size: draw(state, size), **members)


def schedule(size, **members):
    return having(size=lambda self, state: size(state), **members)


def displacement(y):
    return having(y=lambda self, f, now, before: y(now, before))


def spectral_rule(sigma):
    return having(sigma=lambda self, s, y: sigma(s, y))


def line_search(search):
    return having(search=lambda self, line, k: search(line))


def stopping_rule(check):
    return having(check=lambda self, progress: check(progress))


def executor(outcomes):
    return having(execute=lambda self, jobs, workers: outcomes(jobs))


def spinning(self, f, x, rng):
    while True:
        f.gradient(x)


def finite_run(self, f, x, rng):
    yield from ()


def unpicklable(self):
    Problem.__init__(self)
    self.stream = (n for n in count())


def unseeded(self):
    self.points = np.random.exponential(size=(30, 3))


class StalePoint:
    def __init__(self, problem, x):
        self.value = lambda rows: problem.value(x, rows)
        self.gradient = lambda rows: problem.gradient(x, rows)

    def along(self, direction, rows):
        return lambda alpha, x: self


class L1:
    def penalty(self, x):
        return 0.1 * np.abs(x).sum()

    def prox(self, x, step):
        return np.sign(x) * np.maximum(np.abs(x) - 0.1 * step, 0)


class Terms:
    l2 = 0.0

    def __init__(self, problem, batches):
        self.points = problem.points[batches]

    def losses(self, number, x):
        return 0.5 * (self.slopes(number, x) ** 2).sum(axis=1)

    def slopes(self, number, x):
        return x - self.points[number]

    def total(self, number, slopes):
        return slopes.sum(axis=0)


def having_terms(terms):
    return having(Problem, batch_terms=lambda self, batches: terms(self, batches))


def projected(self, f, x, rng):
    while True:
        yield sgbench.Step(x, gradient=(g := f.gradient(x)))
        x = np.clip(x - g, -0.3, 0.3)


def row_by_row_saga(self, f, x, rng):
    table = np.zeros((f.size, f.dimension))
    for j in rng.integers(f.size, size=10**5):
        yield sgbench.Step(x)
        g = f.gradient(x, [j])
        x, table[j] = x - 1e-3 * (g - table[j] + table.mean(axis=0)), g


def weighted(state, size):
    return sgbench.Weighted(state.rng.integers(state.f.size, size=size), np.ones(size))


def first_size_for_good(self, state, size):
    type(self).n = type(self).n or state.f.size
    return state.rng.choice(self.n, size, replace=False)


def first_order_for_good(state, size):
    return ORDERS.setdefault("order", state.rng.permutation(state.f.size))[:size]


def tallied(self, state, size):
    type(self).calls += 1
    return fair(state, size)


def metric(measure):
    return having(measure=lambda self, progress: measure(progress))


ORDERS = {}
CALLS = count()
SOUND = {
    "solver": Solver,
    "generator": descent,
    "loss": Loss,
    "loss with a kink": having(
        value=lambda self, z, b: np.maximum(1 - b * z, 0), derivative=lambda self, z, b: -b * (b * z < 1)
    ),
    "problem": Problem,
    "wide problem": having(Problem, dimension=40),
    "problem of one row": having(Problem, size=1),
    "method that moves x in place": Method,
    "sampler": sampler(fair),
    "sampler of lists": sampler(lambda state, size: fair(state, size).tolist()),
    "deterministic sampler": sampler(lambda state, size: np.arange(size), deterministic=True),
    "schedule": schedule(lambda state: min(state.f.size, 5 + 5 * state.k)),
    "schedule that stays at one row": schedule(lambda state: 1),
    "projected method": having(run=projected),
    "slow SAGA": having(run=row_by_row_saga),
    "weighted sampler": sampler(weighted),
    "sampler that tallies its calls on its class": having(draw=tallied, calls=0),
    "regulariser": L1,
    "regulariser that is not convex": having(
        penalty=lambda self, x: np.count_nonzero(x), prox=lambda self, x, step: x * (x * x > 2 * step)
    ),
    "problem with every ability": having(
        having_terms(Terms),
        regulariser=L1(),
        smoothness=np.ones(30),
        start=lambda self, rng: rng.standard_normal(3),
        hessian_product=lambda self, x, v, rows: v,
        row_gradients=lambda self, x, rows: x - self.points[rows],
    ),
    "metric": metric(lambda progress: progress.loss * progress.seconds),
    "displacement": displacement(lambda now, before: now.gradient - before.gradient),
    "spectral rule": spectral_rule(lambda s, y: 1.0),
    "line search": line_search(lambda line: 0.5),
    "stopping rule": stopping_rule(lambda progress: "late" if progress.k > 5 else None),
}
BROKEN = {
    "loss without a value": (having(derivative=Loss.derivative), Rule.BUILDS, "lacks"),
    "refuses its own defaults": (having(Loss, __init__=lambda self: float("x")), Rule.BUILDS, "convert"),
    "loss of the wrong sign": (
        having(Loss, derivative=lambda self, z, b: -Loss.derivative(self, z, b)),
        Rule.DERIVATIVE,
        "z = 0.37, b = 1:",
    ),
    "loss off by 0.01%": (
        having(Loss, derivative=lambda self, z, b: 1.0001 * Loss.derivative(self, z, b)),
        Rule.DERIVATIVE,
        "z = 0.37",
    ),
    "loss wrong for one label": (
        having(Loss, derivative=lambda self, z, b: b * Loss.derivative(self, z, b)),
        Rule.DERIVATIVE,
        "b = -1:",
    ),
    "loss that overflows": (
        having(Loss, value=lambda self, z, b: np.log1p(np.exp(-b * z))),
        Rule.FINITE,
        "z = 1000, b = -1: the value is inf",
    ),
    "derivative that overflows": (
        having(Loss, derivative=lambda self, z, b: -b * np.exp(-b * z) / (1 + np.exp(-b * z))),
        Rule.FINITE,
        "the derivative is nan",
    ),
    "loss that sums": (having(Loss, value=lambda s, z, b: Loss.value(s, z, b).sum()), Rule.RESULT, "shape"),
    "loss that averages": (
        having(Loss, value=lambda self, z, b: Loss.value(self, z, b) / len(z)),
        Rule.ELEMENTWISE,
        "alone",
    ),
    "loss that writes to z": (
        having(Loss, value=lambda self, z, b: np.logaddexp(0, -np.multiply(z, b, out=z))),
        Rule.UNCHANGED,
        "test_rules.py, line",
    ),
    "noisy loss": (
        having(Loss, value=lambda self, z, b: Loss.value(self, z, b) + 1e-12 * np.random.random()),
        Rule.REPEATABLE,
        "value()",
    ),
    "problem that sums": (
        having(
            Problem,
            value=lambda self, x, rows: len(rows) * Problem.value(self, x, rows),
            gradient=lambda self, x, rows: len(rows) * Problem.gradient(self, x, rows),
        ),
        Rule.MEAN,
        "its single rows give",
    ),
    "problem wrong on all rows alone": (
        having(Problem, value=lambda self, x, rows: Problem.value(self, x, rows) + (len(rows) == 30)),
        Rule.MEAN,
        "all 30 rows",
    ),
    "gradient wrong in one entry": (
        having(Problem, gradient=lambda self, x, rows: Problem.gradient(self, x, rows) * [1, 1, 1.001]),
        Rule.DERIVATIVE,
        "in x[2]",
    ),
    "wide gradient without its regulariser": (
        having(Problem, dimension=40, value=lambda s, x, rows: Problem.value(s, x, rows) + 1e-3 * x @ x),
        Rule.DERIVATIVE,
        "along",
    ),
    "gradient as a column": (
        having(Problem, gradient=lambda self, x, rows: Problem.gradient(self, x, rows)[:, None]),
        Rule.RESULT,
        "shape (3, 1)",
    ),
    "problem that is NaN at 0": (
        having(Problem, value=lambda self, x, rows: Problem.value(self, x, rows) * (x @ x) / (x @ x)),
        Rule.FINITE,
        "x = [0, 0, 0]",
    ),
    "problem that writes to x": (
        having(Problem, gradient=lambda self, x, rows: np.subtract(x, self.points[rows].mean(axis=0), out=x)),
        Rule.UNCHANGED,
        "gradient()",
    ),
    "problem of unseeded data": (having(Problem, __init__=unseeded), Rule.REPEATABLE, "value()"),
    "problem that cannot be pickled": (having(Problem, __init__=unpicklable), Rule.PICKLES, "generator"),
    "problem without a minimum": (
        having(Problem, value=lambda self, x, rows: x.sum(), gradient=lambda self, x, rows: np.ones(3)),
        Rule.PROGRESS,
        "must fall to a tenth",
    ),
    "problem stationary at 0": (
        having(Problem, value=lambda self, x, rows: x @ x, gradient=lambda self, x, rows: 2 * x),
        Rule.PROGRESS,
        "zero at x = 0",
    ),
    "optimum too high": (having(Problem, optimum=1e3), Rule.EXTRAS, "`optimum` is 1000"),
    "too few labels": (having(Problem, labels=np.ones(7)), Rule.EXTRAS, "`labels`"),
    "wrong values()": (having(Problem, values=lambda self, xs: np.zeros(len(xs))), Rule.EXTRAS, "values()"),
    "stale evaluator": (
        having(Problem, evaluator=lambda self: lambda x: StalePoint(self, x)),
        Rule.EXTRAS,
        "the evaluator's value",
    ),
    "sample too small": (sampler(lambda state, size: fair(state, size)[1:]), Rule.SIZE, "size = 3, N = 200"),
    "rows from 1": (sampler(lambda state, size: fair(state, size) + 1), Rule.RANGE, "row 200"),
    "negative rows": (sampler(lambda state, size: fair(state, size) - 1), Rule.RANGE, "row -1"),
    "with replacement": (
        sampler(lambda state, size: state.rng.integers(state.f.size, size=size)),
        Rule.DISTINCT,
        "times",
    ),
    "rows as floats": (sampler(lambda state, size: 1.0 * fair(state, size)), Rule.RESULT, "float64"),
    "ragged rows": (sampler(lambda state, size: [[1], [2, 3]]), Rule.RESULT, "k = 0"),
    "no rows": (sampler(lambda state, size: None), Rule.RESULT, "NoneType"),
    "np.random": (
        sampler(lambda state, size: np.random.permutation(state.f.size)[:size]),
        Rule.REPEATABLE,
        "k = 0, size = 3",
    ),
    "random": (sampler(lambda state, size: random.sample(range(200), size)), Rule.REPEATABLE, "k = 0"),
    "state in the module": (
        sampler(lambda state, size: (fair(state, size) + next(CALLS)) % 200),
        Rule.REPEATABLE,
        "k = 0",
    ),
    "a generator of its own": (
        sampler(lambda state, size: np.random.default_rng(state.k).permutation(200)[:size]),
        Rule.SEEDED,
        "the same results",
    ),
    "sampler falsely deterministic": (sampler(fair, deterministic=True), Rule.SEEDED, "would run once"),
    "sampler that writes to x": (
        sampler(lambda state, size: state.x.fill(1) or fair(state, size)),
        Rule.UNCHANGED,
        "state.x was [0, 0",
    ),
    "anchor left out": (sampler(fair, anchor=np.arange(2)), Rule.EXTRAS, "`anchor`"),
    "fails at the full size": (
        sampler(lambda state, size: state.rng.choice(state.f.size - 1, size, replace=False)),
        Rule.NO_ERROR,
        "size = 200",
    ),
    "schedule that shrinks": (schedule(lambda state: 50 - state.k), Rule.RESULT, "k = 1, N_{k−1} = 50"),
    "schedule past N": (schedule(lambda state: 2 ** (state.k + 3)), Rule.RESULT, "256"),
    "schedule that draws unsaid": (
        schedule(lambda state: min(200, 10 * state.k + int(state.rng.integers(1, 10)))),
        Rule.SEEDED,
        "deterministic = False",
    ),
    "displacement in place": (
        displacement(lambda now, before: np.subtract(now.gradient, before.gradient, out=now.gradient)),
        Rule.UNCHANGED,
        "now.gradient was",
    ),
    "displacement as a number": (displacement(lambda now, before: 1.0), Rule.RESULT, "rows 0 to 2"),
    "displacement that divides by s": (
        displacement(lambda now, before: now.gradient / np.linalg.norm(now.x - before.x)),
        Rule.FINITE,
        "s = [0, 0",
    ),
    "sigma unguarded": (spectral_rule(lambda s, y: s @ y / (s @ s)), Rule.RESULT, "y = [-3, -1]"),
    "sigma far too large": (spectral_rule(lambda s, y: 1e9), Rule.PROGRESS, "must fall"),
    "step of zero": (line_search(lambda line: 0.0), Rule.RESULT, "k = 0"),
    "search that never passes": (line_search(lambda line: None), Rule.PROGRESS, "line_search_failed"),
    "rule that says True": (stopping_rule(lambda progress: progress.k > 3), Rule.RESULT, "False"),
    "rule that needs a gradient": (
        stopping_rule(lambda progress: "small" if math.floor(progress.grad_norm) < 0 else None),
        Rule.NO_ERROR,
        "reports x alone",
    ),
    "rule that edits the costs": (
        stopping_rule(lambda progress: setattr(progress, "sp", 0.0)),
        Rule.UNCHANGED,
        "progress.sp",
    ),
    "method that climbs": (having(Method, move=lambda self, g: -g), Rule.PROGRESS, "diverged"),
    "solver that climbs": (having(Solver, step=-1.0), Rule.PROGRESS, "with effort 30"),
    "solver that starts warm": (WarmSolver, Rule.REPEATABLE, "Start afresh"),
    "solver of a matrix": (having(fit=lambda *_: np.zeros((1, 20))), Rule.RESULT, "shape (1, 20)"),
    "generator with a false gradient": (sgbench.part(descent, shown=2), Rule.REPORTS, "gradient"),
    "method that never yields": (having(run=spinning), Rule.PROGRESS, "in one iteration"),
    "method that reports nothing": (having(run=finite_run), Rule.RESULT, "ended before"),
    "method on np.random": (
        having(Method, rows=lambda self, f, rng: np.random.permutation(f.size)[:20]),
        Rule.REPEATABLE,
        "x at k = 1",
    ),
    "method falsely deterministic": (having(Method, deterministic=True), Rule.SEEDED, "x at k = 1"),
    "batch gradient as the full one": (
        having(Method, step=lambda self, x, rows, g: sgbench.Step(x, gradient=g)),
        Rule.REPORTS,
        "over 200 rows",
    ),
    "wrong curvature": (having(Loss, curvature=lambda s, z, b: 0.25 + 0 * z), Rule.DERIVATIVE, "curvature()"),
    "bound below the curvature": (having(Loss, max_curvature=0.2), Rule.EXTRAS, "`max_curvature` is 0.2"),
    "mean for a sum": (
        having(Loss, summed_value=lambda self, z, b: self.value(z, b).mean(axis=0)),
        Rule.EXTRAS,
        "summed_value()",
    ),
    "wrong Hessian": (
        having(Problem, hessian_product=lambda self, x, v, rows: len(rows) * v),
        Rule.DERIVATIVE,
        "hessian_product()",
    ),
    "smoothness too low": (having(Problem, smoothness=np.full(30, 0.9)), Rule.EXTRAS, "`smoothness` is 0.9"),
    "smoothness as one number": (having(Problem, smoothness=1.0), Rule.EXTRAS, "for each row"),
    "wrong row gradients": (
        having(Problem, row_gradients=lambda self, x, rows: x + self.points[rows]),
        Rule.EXTRAS,
        "row_gradients()",
    ),
    "terms that average": (
        having_terms(having(Terms, total=lambda self, number, slopes: slopes.mean(axis=0))),
        Rule.EXTRAS,
        "total()",
    ),
    "start on np.random": (
        having(Problem, start=lambda s, rng: np.random.rand(3)),
        Rule.REPEATABLE,
        "start()",
    ),
    "start too short": (having(Problem, start=lambda self, rng: np.ones(2)), Rule.RESULT, "shape (3,)"),
    "prox that ignores its step": (
        having(L1, prox=lambda s, x, step: L1.prox(s, x, 1)),
        Rule.PROX,
        "step = 0.03",
    ),
    "prox outside its constraint": (
        having(L1, penalty=lambda self, x: L1.penalty(self, x) if x.min() >= 0 else math.inf),
        Rule.FINITE,
        "the penalty is inf",
    ),
    "problem with a wrong prox": (
        having(Problem, regulariser=having(L1, prox=lambda self, x, step: x)()),
        Rule.PROX,
        "h(u)",
    ),
    "method falsely proximal": (having(Method, proximal=True), Rule.PROXIMAL, "to inf"),
    "traced quantity called loss": (
        having(Method, step=lambda self, x, rows, g: sgbench.Step(x, traced={"loss": 1})),
        Rule.NO_ERROR,
        "built-in column",
    ),
    "weighted sample too small": (sampler(lambda state, size: weighted(state, 1)), Rule.SIZE, "size = 3"),
    "N kept on the class": (having(draw=first_size_for_good, n=None), Rule.ISOLATED, "Part.n"),
    "order kept in the module": (sampler(first_order_for_good), Rule.ISOLATED, ".ORDERS"),
    "metric of an array": (metric(lambda progress: progress.x), Rule.RESULT, "a number is needed"),
    "metric with a column's name": (type("loss", (metric(lambda p: 0),), {}), Rule.LOADS, "built-in column"),
    "executor that drops jobs": (executor(lambda jobs: []), Rule.OUTCOMES, "3 jobs undone"),
    "executor that invents outcomes": (
        executor(lambda jobs: [replace(job.failed(""), status="max_iter") for job in jobs]),
        Rule.OUTCOMES,
        "job0",
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_part_passes(name):
    assert sgbench.check(SOUND[name]) is None


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_part_is_told_its_rule_and_the_input(name):
    factory, rule, words = BROKEN[name]
    with pytest.raises(AssertionError) as caught:
        sgbench.check(factory)
    _, said_rule, detail = str(caught.value).split("\n", 2)
    assert said_rule.strip() == f"rule: {rule.value}"
    assert words in detail


def test_every_rule_has_a_part_that_breaks_it():
    # test_command.py, the next test and test_both_paths.py break the others.
    assert {rule for _, rule, _ in BROKEN.values()} == set(Rule) - {
        Rule.RESOLVES,
        Rule.RETURNS,
        Rule.COMPILED,
    }


def test_a_part_that_hangs_is_told_where():
    with pytest.raises(AssertionError, match=rf"{Rule.RETURNS.value}\n.*within 0.5 s \(test_rules.py, line"):
        sgbench.check(sampler(lambda state, size: time.sleep(100)), timeout=0.5)


def test_a_check_leaves_the_global_generator_as_it_was():
    np.random.seed(5)
    expected = np.random.random()
    np.random.seed(5)
    sgbench.check(Loss)
    assert np.random.random() == expected


def test_a_part_that_refuses_the_checkers_problem_does_not_pass_unchecked():
    def validate(self, problem):
        raise ValueError("needs a Hessian")

    with pytest.raises(sgbench.InputError, match=r"nothing could be checked.*needs a Hessian"):
        sgbench.check(sampler(fair, validate=validate))


def test_an_object_and_a_part_with_parameters_are_checked_as_given():
    def scaled(self, scale: float = 1.0):
        self.derivative = lambda z, b: scale * Loss.derivative(self, z, b)

    factory = having(Loss, __init__=scaled)
    sgbench.check(factory())
    with pytest.raises(AssertionError, match=r"Part\[scale=2\]"):
        sgbench.check(sgbench.part(factory, scale=[1, 2]))
