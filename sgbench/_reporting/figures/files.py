"""Writes charts as PDF, PNG and SVG, each with its caption beside it: as text, and for a PDF as LaTeX."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from sgbench._definitions import formulas, tex
from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.figures.printing import draw, settings_of
from sgbench._reporting.figures.styles import Styles
from sgbench._store.files import write_output

_KINDS: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "png": {}, "svg": {"Date": None}}
"""With the metadata that keeps a file the same from day to day."""


def save(charts: Sequence[Chart], styles: Styles, folder: Path, kinds: Sequence[str] = ()) -> list[Path]:
    """Gives the paths of the pictures: each chart as each kind of file, by default as PDF and then PNG."""
    for kind in kinds:
        if kind not in _KINDS:
            raise InputError(f"unknown format '{kind}': {suggestion(kind, _KINDS)}")
    paths = []
    for chart, stem in zip(charts, _stems(charts), strict=True):
        figure = draw(chart, styles)
        for kind in dict.fromkeys(kinds or ("pdf", "png")):
            # It is drawn in memory, since matplotlib stumbles over a write that fails.
            with settings_of(chart):
                figure.savefig(content := io.BytesIO(), format=kind, dpi=250, metadata=_KINDS[kind])
            paths.append(folder / f"{stem}.{kind}")
            write_output(paths[-1], content.getvalue())
        caption = formulas.as_typed(chart.full_caption) + "\n"
        write_output(folder / f"{stem}.txt", caption.encode("utf-8", "backslashreplace"))
        if "pdf" in (kinds or ["pdf"]):
            write_output(folder / f"{stem}.tex", f"{tex.escape(chart.full_caption)}%\n".encode())
    return paths


def _stems(charts: Sequence[Chart]) -> Iterator[str]:
    """They differ in more than case."""
    taken = set()
    for chart in charts:
        stem = base = "-".join(chart.words)
        count = 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{base}-{count}"
        taken.add(stem.casefold())
        yield stem
