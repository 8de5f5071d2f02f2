"""Loads a problem, and checks that the method and the other parts of a run can work on it.

A problem's factory gives either the problem itself or a source of one: a cheap object with `files()` and
`load()`, which lets sgbench hash the data files without parsing them.
"""

import numbers
from dataclasses import replace
from functools import partial

from sgbench._definitions.contracts import Problem
from sgbench._definitions.errors import InputError, PluginFault, describe, faulting
from sgbench._definitions.facts import Remarks
from sgbench._definitions.grammar import Word
from sgbench._definitions.wording import one_line
from sgbench._execution.parts import kinds
from sgbench._execution.parts.configured import BuiltParts, Configured, Opaque
from sgbench._execution.parts.guards import IGNORES_REGULARISER, guard
from sgbench._execution.run.randomness import global_seed
from sgbench._execution.run.regularisation import regulariser_of

_GIVEN_BY_A_LOSS = {"hessian_product": "curvature(z, b)", "smoothness": "max_curvature"}


def is_source(problem: Configured) -> bool:
    """Whether the problem's factory gives a source, and so is cheap to call."""
    return any(hasattr(thing, "load") and hasattr(thing, "files") for thing in _makers(problem))


def has_own_start(problem: Configured) -> bool:
    """Whether the problem draws its own starting point, as far as its factory shows without a call."""
    return any(
        callable(getattr(thing, "start", None)) or getattr(thing, "has_start", False)
        for thing in _makers(problem)
    )


def _makers(problem: Configured) -> tuple[object, ...]:
    factory = problem.entry.factory
    return (factory.func, *factory.args) if isinstance(factory, partial) else (factory,)


def load_problem(configured: Configured, built_parts: BuiltParts | None = None) -> Problem:
    """Build the problem, load it if it is a source, and guard it. `built_parts` gathers its parts."""
    # A problem that draws its data from np.random must still be one problem in every matrix.
    with global_seed(0):
        return load_unseeded(configured, built_parts)


def load_unseeded(configured: Configured, built_parts: BuiltParts | None = None) -> Problem:
    """`load_problem`, without seeding the global random generators."""
    problem = configured.build(built_parts)
    if not hasattr(problem, "gradient") and hasattr(problem, "load"):
        if not is_source(configured):
            # Its files would be unknown, and its runs could go stale.
            raise PluginFault(f"{configured.entry} has load(), so it must be a class that also has files()")
        with faulting(f"{configured.entry} cannot be loaded"):
            problem = problem.load()
    guarded: Problem = guard(problem, configured.entry)
    for name in ("size", "dimension"):
        value = getattr(guarded, name, None)
        if not isinstance(value, numbers.Integral) or int(value) < 1:
            raise PluginFault(f"{configured.entry}: {name} must be a whole number, 1 or more, not {value!r}")
    return guarded


def load_instance(family: Configured, seed: int) -> Problem:
    return load_problem(family.at(seed))


def with_shared_work(family: Configured, seed: int) -> Configured:
    """A problem with an instance for each seed, after doing once the work that all instances share.

    A source offers that by `shared_arguments`, for example to parse its file once for all splits.
    """
    values = {**family.values, **{key: with_shared_work(part, seed) for key, part in family.parts.items()}}
    if family.entry.kind is kinds.PROBLEM and is_source(family):
        varying = frozenset(key for key, value in family.values.items() if value is Word.EACH)
        with faulting(f"{family.entry} cannot be loaded"), global_seed(0):
            if share := getattr(family.at(seed).build(), "shared_arguments", None):
                values |= {key: Opaque(value, "") for key, value in share(varying).items()}
    return replace(family, values=values)


def warnings_of(problem: Configured, remarks: Remarks) -> list[str]:
    """The warnings about a problem's data, each with the option to try."""
    advice = (
        f"{problem.label}: {reason}, so runs may fail or be very slow. Try -p {problem.retyped(setting)}"
        for setting, reason in remarks.advice.items()
    )
    return [one_line(text) for text in (*remarks.doubts, *advice)]


def validate(parts: BuiltParts, problem: Problem) -> None:
    """Raise `InputError` if one of the built parts cannot work on the problem."""
    for entry, part in parts:
        try:
            is_method = entry.kind is kinds.METHOD
            if is_method and regulariser_of(problem) and not getattr(part, "proximal", False):
                raise ValueError(f"{IGNORES_REGULARISER}, so it would minimise f alone")
            _require(getattr(part, "needs", ()), problem)
            if hasattr(part, "validate"):
                part.validate(problem)
        except ValueError as error:
            raise InputError(f"{entry} cannot work here: {error}") from error
        except PluginFault:
            raise
        except Exception as error:
            raise PluginFault(f"{entry} raised {describe(error)}") from error


def _require(needs: object, problem: Problem) -> None:
    """`needs` is a part's attribute: the names of the optional members that its problem must have."""
    if isinstance(needs, str):
        needs = [needs]
    if not isinstance(needs, tuple | list | set):
        return
    for name in needs:
        if getattr(problem, name, None) is None:
            through = _GIVEN_BY_A_LOSS.get(name)
            hint = f" (a data problem has it where its loss has {through})" if through else ""
            raise ValueError(f"it needs {name}, which the problem lacks{hint}")
