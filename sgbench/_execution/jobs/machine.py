"""The machine that this process is on: its description for the results, and the limits that it sets."""

import os
import platform
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from sgbench._definitions.errors import InputError
from sgbench._execution.run.compiling import compiler_is_allowed

_LIBRARIES = ("sgbench", "numpy", "scipy", "pandas", "pyarrow", "scikit-learn")
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""For a process's environment, before it imports NumPy."""


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise InputError(
            "runs need Linux or macOS: on Windows use WSL, or copy results here to report and plot them"
        )


def economise_on_memory() -> None:
    """Keep the command's own process small. It must be called before NumPy is imported."""
    # Runs take place in workers. Under `ulimit -v`, OpenBLAS would try for ever to start its threads.
    os.environ.update(ONE_BLAS_THREAD)
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            # Arrow's own allocator reserves a gigabyte of addresses, which libraries then lack.
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


@cache
def machine() -> dict[str, object]:
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": os.cpu_count() or 1,
        "host": platform.node(),
    }


@cache
def versions(plugins: frozenset[str]) -> dict[str, str]:
    """The versions of Python, of the libraries that runs use, and of these installed plugins."""
    names = list(_LIBRARIES)
    if compiler_is_allowed():
        names.append("numba")
    found = {"python": platform.python_version()}
    for name in (*names, *sorted(plugins)):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
