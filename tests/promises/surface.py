"""Lists what a program can rely on.

`surface.json` is its output under sgbench 0.1, and `surface_2.json` under 0.2: never remake them.
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import sgbench

PLUGINS = (
    "displacements lbfgsb line_searches samplers schedules sg spectral_rules stochastic stopping_rules "
    "adam adaptive_steps metrics newton_cg quasi_newton saga sarah spg"
)
MODULES = [
    "sgbench",
    *(f"sgbench_plugins.{name}" for name in [*PLUGINS.split(), "executors.local", "executors.cluster"]),
    "sgbench_problems.linear",
    "sgbench_problems.losses",
    "sgbench_problems.regularisers",
]
COMMANDS = ("matrix", "report", "plot", "list", "data", "new", "check")
TABLES = (
    "summary ranking comparisons performance_profile data_profile claims published problems missing "
    "runs rates cost_to_reach"
)


def arguments(function):
    """In order, with a star before those that go by name alone."""
    try:
        given = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [("*" if p.kind >= p.KEYWORD_ONLY else "") + p.name for p in given if not p.name.startswith("_")]


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        own = [
            name
            for name in dir(module)
            if getattr(getattr(module, name), "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            if name.startswith("_"):
                continue
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = arguments(thing)
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                members = [*dir(thing), *getattr(thing, "__dataclass_fields__", ())]
                for member in (member for member in members if not member.startswith("_")):
                    found[f"{module.__name__}.{name}.{member}"] = arguments(getattr(thing, member, None))
    return found


def flags(command):
    words = [sys.executable, "-P", "-m", "sgbench", command, "--help"]
    text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"(?m)(?:^  |, )(--?[a-z][a-z-]*)", text)))


def columns():
    results = sgbench.load(Path(__file__).with_name("format_1") / "every_key")
    return {
        table: results.report("csv", table=table).partition("\n")[0].split(",") for table in TABLES.split()
    }


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": {c: flags(c) for c in COMMANDS}, "columns": columns()}))
