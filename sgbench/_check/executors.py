"""The check of an executor: a few real jobs must end as the same jobs do in this process."""

from contextlib import closing

import numpy as np

from sgbench._check.fixture import Fixture
from sgbench._check.probe import PartUnderTest, errors_break
from sgbench._check.rules import Rule, Skipped, Violation
from sgbench._definitions.errors import InputError
from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.code.pickling import dumps
from sgbench._execution.jobs.job import Job, Task
from sgbench._execution.jobs.problem_file import pack, problem_folder
from sgbench._execution.matrix import execute

_JOBS = 3
_WORKERS = 2


def check_executor(tested: PartUnderTest) -> None:
    with errors_break(Rule.BUILDS, "on being built"):
        try:
            tested.configured.guarded()
        except InputError as refusal:
            # This is how an executor says that its library or its cluster is absent.
            raise Skipped(str(refusal.__cause__ or refusal)) from refusal
    parts = dumps([tested.reference_method().guarded])
    given = f"{_JOBS} jobs on {_WORKERS} workers"
    with problem_folder() as folder:
        data = folder / "check"
        with data.open("wb") as file:
            pack(Fixture(), file)
        jobs = [Job(f"job{n}", data, Task(n, Settings(max_iter=n + 2), parts, {})) for n in range(_JOBS)]
        with (
            errors_break(Rule.OUTCOMES, given),
            execute.workers_of(tested.configured, _WORKERS) as start,
            closing(start(jobs)) as stream,
        ):
            outcomes = {outcome.run_id: outcome for outcome in stream}
        for expected in list(execute.in_this_process(jobs)):
            got = outcomes[expected.run_id]
            ends_alike = (got.status, got.it) == (expected.status, expected.it)
            if not ends_alike or not np.isclose(got.loss, expected.loss):
                raise Violation(
                    Rule.OUTCOMES,
                    f"{given}: {got.run_id} came back as {got.status} after {got.it} iterations, not as "
                    f"{expected.status} after {expected.it}. {got.message}".strip(),
                )
