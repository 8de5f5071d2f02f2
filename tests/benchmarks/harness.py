"""Side-by-side timing, and sgbench's runs without the store around them."""

import os
import statistics
import subprocess
import tempfile
import time
from unittest import mock

import numpy as np

from sgbench._definitions.spec.blocks import Settings
from sgbench._execution.jobs.runner import _ENVIRONMENT
from sgbench._execution.parts import kinds
from sgbench._execution.parts.problems import load_problem
from sgbench._execution.parts.registry import Registry
from sgbench._execution.parts.resolve import resolve
from sgbench._execution.run.loop import Run

REGISTRY = Registry.load()
USUAL = {name: value for name, value in os.environ.items() if name not in _ENVIRONMENT}


def jit(is_on):
    """For this process, and the commands that it starts."""
    return mock.patch.dict(os.environ, SGBENCH_JIT=str(int(is_on)))


def problem_of(text, registry=REGISTRY):
    return load_problem(resolve(registry, kinds.PROBLEM, text)[0])


def dense(problem):
    """The same rows, scaled and split, for the other side."""
    return problem.features.times(np.eye(problem.dimension)), problem.labels


def runner(problem, method, stop="gradient", registry=REGISTRY):
    """A function from a seed to a run, with its guards, ledger, observation and trace."""
    (method,), (stop,) = resolve(registry, kinds.METHOD, method), resolve(registry, kinds.STOPPING_RULE, stop)

    def run(seed, max_iter=10_000):
        outcome = Run(problem, [stop.guarded()], Settings(max_iter)).carry_out("", method.guarded(), seed)
        assert outcome.status in ("converged", "max_iter"), outcome.message
        return outcome

    return run


def seconds(action, *arguments):
    began = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - began


def cpu_seconds(action, *arguments):
    """Of all the threads of this process."""
    began = time.process_time()
    action(*arguments)
    return time.process_time() - began


def command_seconds(words, **options):
    began = time.perf_counter()
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return time.perf_counter() - began


def command_cpu_seconds(words, **options):
    """With the processes that it starts. Other commands may run meanwhile."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, words)), stdout=output, stderr=output, **options)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        assert process.returncode == 0, output.read().decode()
    return usage.ru_utime + usage.ru_stime


def interleave(rounds, *sides):
    """Each side maps a round's number to seconds. They take turns at going first."""
    times = [[] for _ in sides]
    for number in range(rounds):
        for at in sorted(range(len(sides)), reverse=bool(number % 2)):
            times[at].append(sides[at](number))
    return times


def show(work, over, under):
    """The median of the rounds' ratios, with the least and the greatest."""
    ratios = [top / bottom for top, bottom in zip(over, under, strict=True)]
    spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    medians = f"{statistics.median(over):.3g} / {statistics.median(under):.3g}"
    print(f"{work:78} {spread:23} {medians}, {len(ratios)} rounds", flush=True)
