"""Fetches one file. It reaches its place whole and checked, or not at all."""

import http.client
import os
import shutil
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

from rich import progress
from rich.console import Console

import sgbench

ROUNDS = 3
STALL_SECONDS = 20.0
PAUSE_SECONDS = 0.5
MAX_BYTES = 2**31
"""Far above any named set: a server that never stops must not fill the disk."""


def download(addresses: Sequence[str], target: Path, check: Callable[[Path], object], ending: bytes) -> None:
    """`check` raises `ValueError` for a wrong file. If no address serves, `OSError` says what each did.

    Where a server does not say how much it sends, a file is whole only if it has this `ending`.
    """
    faults: dict[str, str] = {}
    hopeless = set()
    with tempfile.TemporaryDirectory(prefix="sgbench-") as folder:
        received = Path(folder, target.name)
        for attempt, address in product(range(ROUNDS), addresses):
            if address in hopeless:
                continue
            time.sleep(PAUSE_SECONDS * attempt)
            again = f" again ({faults[address]})" if attempt else ""
            print(f"downloading {address}{again}", file=sys.stderr)
            try:
                is_whole = _receive(address, received)
                check(received)
                if not is_whole and not _ends_with(received, ending):
                    raise ValueError("cut off within its last line")
            except (OSError, ValueError, http.client.HTTPException) as error:
                faults[address] = _cause(error).replace(str(received), "the download")
                if isinstance(error, urllib.error.HTTPError) and error.code in (401, 403, 404, 410):
                    hopeless.add(address)
            else:
                _put(received, target)
                return
    raise OSError("; ".join(f"{address}: {fault}" for address, fault in faults.items()))


def _receive(address: str, path: Path) -> bool:
    """Save the file at `path`. Return whether the server stated its length, so that it is surely whole."""
    request = urllib.request.Request(address, headers={"User-Agent": f"sgbench/{sgbench.__version__}"})
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with urllib.request.urlopen(request, timeout=STALL_SECONDS) as response, path.open("wb") as file, bar:
        promised = int(response.headers.get("Content-Length", 0))
        task = bar.add_task("", total=promised or None)
        while block := response.read1(2**16):
            file.write(block)
            if max(promised, file.tell()) > MAX_BYTES:
                raise ValueError("it sends far more than the data set holds")
            bar.advance(task, len(block))
        if file.tell() < promised:
            raise ValueError(f"cut off after {file.tell():,} of {promised:,} bytes")
    return promised > 0


def _ends_with(path: Path, ending: bytes) -> bool:
    with path.open("rb") as file:
        file.seek(-len(ending), os.SEEK_END)
        return file.read() == ending


def _put(received: Path, target: Path) -> None:
    """Only a rename within one folder is sure to be atomic."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        shutil.copyfile(received, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _cause(error: BaseException) -> str:
    if isinstance(error, urllib.error.HTTPError):
        error.close()
        return f"HTTP {error.code} {error.reason}"
    reason = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(reason, TimeoutError):
        return f"no data for {STALL_SECONDS:g} s"
    return getattr(reason, "strerror", None) or str(reason)
