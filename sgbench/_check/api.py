"""`sgbench.check`, and the command of that name: runs the checks of a part or a plugin."""

from collections.abc import Iterator, Sequence

from sgbench._check.collection import Verdict, checks_of
from sgbench._check.rules import Violation
from sgbench._check.timeouts import SECONDS, watching
from sgbench._definitions.errors import InputError, warn

_LONGEST_SECONDS = 1_000_000
_LOADING = "loading the plugins"


def check(target: object, timeout: float = SECONDS) -> None:
    """Test a plugin against its contract, and raise `AssertionError` with any faults.

    >>> sgbench.check("nested")

    This is `sgbench check` for your own tests. `target` is a part's name, class, function or object, a
    `part`, a plugin's module or file, or the name of an installed plugin. A call into the plugin that takes
    more than `timeout` seconds is a fault. If nothing can be checked here, it raises `InputError`.
    """
    __tracebackhide__ = True
    verdicts = list(verdicts_on(target, (), timeout, may_exit=False))
    faulty = [verdict for verdict in verdicts if verdict.fault]
    if faulty:
        assert faulty[0].fault
        raise AssertionError("\n".join(map(str, faulty))) from faulty[0].fault.__cause__
    refuse_if_unchecked(verdicts)
    for verdict in verdicts:
        if verdict.skipped:
            warn(f"{verdict.name} is skipped: {verdict.skipped}")


def verdicts_on(
    target: object, plugins: Sequence[object], timeout: float, may_exit: bool
) -> Iterator[Verdict]:
    """Check the target, or all that is installed if it is None, after loading `plugins`.

    With `may_exit`, a plugin that hangs in compiled code ends the process.
    """
    if not 0 < timeout <= _LONGEST_SECONDS:
        raise InputError(
            f"the timeout must be above 0 and at most {_LONGEST_SECONDS} seconds, not {timeout:g}"
        )
    try:
        with watching(_LOADING, timeout, may_exit):
            checks = checks_of(target, plugins)
    except Violation as fault:
        yield Verdict(_LOADING, fault)
    else:
        yield from (one.verdict(timeout, may_exit) for one in checks)


def refuse_if_unchecked(verdicts: Sequence[Verdict]) -> None:
    if all(verdict.skipped for verdict in verdicts):
        reasons = "; ".join(f"{verdict.name}: {verdict.skipped}" for verdict in verdicts)
        raise InputError(f"nothing could be checked. {reasons}".strip())
