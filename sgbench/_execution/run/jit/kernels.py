"""Machine code, compiled once and kept in the user's cache folder."""

import gc
import hashlib
import os
import re
import shutil
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
from platformdirs import user_cache_path

from sgbench._execution.run.compiling import Refused
from sgbench._execution.run.jit.semantics import FaithfulCompiler
from sgbench._execution.run.jit.structs import Untyped
from sgbench._execution.run.jit.translation import Description, built

Kernel = Callable[..., Untyped]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": FaithfulCompiler}
_LONGEST_REASON = 160
# A kernel takes up to a megabyte.
_KERNELS_KEPT = 200
_KERNELS: dict[str, Kernel] = {}


def kernel(source: str, names: Mapping[str, object], examples: tuple[object, ...]) -> Kernel:
    """The function `kernel` of the source, for arguments like the examples. It may raise `Refused`.

    The names that it uses are this package's own, or descriptions.
    """
    try:
        signature = tuple(map(numba.typeof, examples))
    except (ValueError, numba.NumbaError) as error:
        raise Refused(_reason(error)) from error
    described = {name: value for name, value in names.items() if isinstance(value, Description)}
    digest = hashlib.sha256(repr((_setting(), source, described, signature)).encode()).hexdigest()[:32]
    if digest not in _KERNELS:
        path = user_cache_path("sgbench") / "compiled" / digest / "kernel.py"
        refusal = path.with_name("refused.txt")
        with suppress(OSError):
            os.utime(path.parent)
        with suppress(OSError):
            raise Refused(refusal.read_text())
        try:
            space = {"__name__": __name__, **names} | {name: built(one) for name, one in described.items()}
            exec(compile(source, path, "exec"), space)
            function = space["kernel"]
            function.__qualname__ = f"kernel_{digest}"  # type: ignore[attr-defined]
            _KERNELS[digest] = _compile(function, signature, source, path)
        except MemoryError:
            raise
        except Exception as error:
            with suppress(OSError):
                _write(refusal, _reason(error))
            raise Refused(_reason(error)) from error
        finally:
            # Or the compiler's litter would be collected on a run's clock.
            gc.collect()
    return _KERNELS[digest]


def _compile(function: object, signature: tuple[object, ...], source: str, path: Path) -> Kernel:
    with warnings.catch_warnings(action="ignore"):
        try:
            # numba keeps machine code beside the file that a function claims to come from.
            _write(path, source)
            code: Kernel = numba.njit(cache=True, **_OPTIONS)(function).compile(signature)
        except (numba.NumbaError, Refused):
            raise
        except Exception:
            # The folder cannot be written, or its files are damaged.
            for damaged in path.parent.glob("__pycache__/*"):
                with suppress(OSError):
                    damaged.unlink()
            code = numba.njit(**_OPTIONS)(function).compile(signature)
    return code


def _write(path: Path, text: str) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.urandom(8).hex()}")
        draft.write_text(text)
        draft.replace(path)
        _drop_least_used(path.parent.parent)


def _drop_least_used(cache_folder: Path) -> None:
    with suppress(OSError):
        for folder in sorted(cache_folder.iterdir(), key=os.path.getmtime)[:-_KERNELS_KEPT]:
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _setting() -> tuple[object, ...]:
    """All else that the machine code depends on."""
    own = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return hashlib.sha256(own).hexdigest(), versions, processor


def _reason(error: Exception) -> str:
    """The innermost cause in numba's report, which runs to pages."""
    if isinstance(error, Refused):
        return str(error)
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    causes = [
        (r"Untyped global name '(\w+)'", "numba cannot use '{}'"),
        (r"Unknown attribute '(\w+)'", "numba cannot use '{}'"),
        (r"Use of unsupported NumPy function '([\w.]+)'", "numba cannot use '{}'"),
        (r"operation: unknown operation", "numba loses a value's type, as it does with := in a condition"),
        (r"(?s).*>>> (\w+)\(", "numba cannot use '{}' in that way"),
    ]
    for pattern, wording in causes:
        if found := re.search(pattern, text):
            return wording.format(*found.groups())
    lines = (line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line)
    return "numba says: " + next(lines, type(error).__name__)[:_LONGEST_REASON]
