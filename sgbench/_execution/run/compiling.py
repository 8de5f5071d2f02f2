"""Whether numba is used."""

import os
from importlib import import_module
from importlib.util import find_spec

from sgbench._definitions.errors import describe

HOW_TO_INSTALL = "pip install '.[jit]' in sgbench's folder"
# As in the extra. Another package may have brought an older one.
_OLDEST = 0, 68


class Refused(Exception):
    """Why something cannot be compiled."""


def compiler_is_wanted() -> bool:
    """It is missing, and nobody said to do without."""
    return compiler_is_allowed() and find_spec("numba") is None


def compiler_is_on(notes: set[str]) -> bool:
    if not compiler_is_allowed() or find_spec("numba") is None:
        return False
    try:
        numba = import_module("numba")
        is_too_old, is_disabled = numba.version_info.short < _OLDEST, numba.config.DISABLE_JIT
    except Exception as error:
        notes.add(f"nothing is compiled, since numba cannot be imported: {describe(error)}")
        return False
    if is_too_old:
        notes.add(f"nothing is compiled, since numba {numba.__version__} is too old: {HOW_TO_INSTALL}")
        return False
    return not is_disabled


def compiler_is_allowed() -> bool:
    return os.environ.get("SGBENCH_JIT") != "0"
