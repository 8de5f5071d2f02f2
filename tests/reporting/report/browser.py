"""A real Chromium, where there is one."""

import os
import shutil
from contextlib import contextmanager

import pytest

_QUIET = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)


@contextmanager
def chromium():
    """CI sets SGBENCH_BROWSER, so that an absent browser fails there and is not skipped."""
    path = shutil.which(os.environ.get("SGBENCH_BROWSER", "chromium"))
    if "SGBENCH_BROWSER" not in os.environ:
        pytest.importorskip("playwright", reason="needs the extra [pages]")
        if not path:
            pytest.skip("needs chromium")
    assert path, "SGBENCH_BROWSER names no program"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET.split())
        yield browser
        browser.close()
