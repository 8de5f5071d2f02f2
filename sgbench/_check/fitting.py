"""The check of a solver that takes the data. It gets the default problem, which has features and labels."""

from functools import partial

import numpy as np

from sgbench._check.probe import Probe
from sgbench._check.rules import Broken, Rule, Skipped, shown
from sgbench._check.subject import Subject, built
from sgbench._making.parts import kinds
from sgbench._making.parts.problems import load_problem
from sgbench._making.parts.resolve import resolve
from sgbench._making.run.fitting import unconverged
from sgbench._making.run.observation import values_on_all_rows
from sgbench._making.run.regularisation import starting_point
from sgbench._vocabulary.errors import InputError

_LITTLE, _MUCH = 2, 30


def check_solver(subject: Subject) -> None:
    try:
        configured = resolve(subject.registry, kinds.PROBLEM, subject.registry.defaults.problems[0])[0]
        problem = load_problem(configured.at(0))
    except InputError as error:
        raise Skipped(f"there is no problem to try it on: {error}") from error

    def exercise(probe: Probe, seed: int) -> None:
        fit, answers = built(subject.configured, problem).fit, []
        for effort in (_LITTLE, _MUCH, _LITTLE):
            given = f"fit() on {configured.label} with effort {effort}"
            with unconverged():
                answers.append(probe(given, partial(fit, problem, effort, np.random.default_rng(seed))))
        first, best, again = answers
        if not np.array_equal(first, again):
            raise Broken(
                Rule.REPEATABLE,
                f"{given}: first {shown(first)}, then {shown(again)}. Start afresh in each call, "
                "and seed the library from rng",
            )
        start, end = values_on_all_rows(problem, [starting_point(problem, seed), best])
        if not end < start:
            raise Broken(
                Rule.PROGRESS,
                f"with effort {_MUCH}, the loss went from {start:.4g} to {end:.4g}, and must fall",
            )

    is_deterministic = getattr(built(subject.configured, problem), "deterministic", False)
    subject.repeat(exercise, True if is_deterministic else None)
