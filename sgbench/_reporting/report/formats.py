"""Turns a study into a report of one format."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from rich.console import Console

from sgbench._definitions.errors import InputError
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures import plan
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.report import FORMATS, data, html, latex, markdown, terminal
from sgbench._reporting.report.contents import Contents
from sgbench._reporting.report.document import Picture
from sgbench._reporting.report.glossary import explained

_SWITCHED_COSTS = ("sp", "passes", "epochs", "seconds", "it")


def to_terminal(study: Study, full: bool = False, file: IO[str] | None = None) -> None:
    blocks = explained(Contents(study, full).for_terminal())
    console = Console(file=file)
    # rich would answer a closed pipe by exiting with 1, so the text is written here.
    with console.capture() as capture:
        terminal.render(blocks, console)
    (file or sys.stdout).write(capture.get())


def _pictures(study: Study, charts: Sequence[Chart], folder: Path) -> list[Picture]:
    from sgbench._reporting.figures.files import save
    from sgbench._reporting.figures.styles import Styles

    paths = save(charts, Styles(study), folder)[::2]
    return [
        Picture(path.with_suffix(""), number, chart.full_caption)
        for number, (path, chart) in enumerate(zip(paths, charts, strict=True), 1)
    ]


def _check(format: str, table: str | None, figures: Path | None) -> None:
    if format not in FORMATS:
        raise InputError(f"unknown format '{format}': {suggestion(format, FORMATS)}")
    if table is not None and format not in ("csv", "json"):
        raise InputError(f"a single table comes as csv or json, not as {format}")
    if table is not None and table not in (names := [*data.TABLES, *data.ON_REQUEST]):
        raise InputError(f"unknown table '{table}': {suggestion(table, names)}")
    if figures is not None and format not in ("markdown", "latex"):
        raise InputError(f"figures are linked from markdown and latex, not from {format}")
    if figures is not None and format == "latex" and set(figures.as_posix()) & set("%#{}\\"):
        raise InputError(f"LaTeX cannot link figures in '{figures}': choose a folder without % # {{ }} or \\")


def as_text(study: Study, format: str, table: str | None, figures: Path | None, full: bool) -> str:
    _check(format, table, figures)
    makers = {**data.TABLES, **data.ON_REQUEST}
    if format == "csv":
        return data.as_csv(makers[table or "summary"](study))
    if format == "json":
        return data.as_json({name: makers[name](study) for name in ([table] if table else data.TABLES)})
    if format == "rich":
        to_terminal(study, full, text := io.StringIO())
        return text.getvalue()
    contents = Contents(study, full=True)
    if format == "html":
        charts = plan.for_print(study, _SWITCHED_COSTS)
        return html.page(study, list(explained(contents.for_file(charts, charts))))
    charts = [] if figures is None else plan.for_print(study)
    blocks = explained(contents.for_file(charts, _pictures(study, charts, figures) if figures else []))
    render = markdown.render if format == "markdown" else latex.render
    return render(block for block in blocks if not isinstance(block, Chart))


def for_notebook(study: Study) -> str:
    blocks = explained(Contents(study, full=False).summary())
    return html.fragment(block for block in blocks if not isinstance(block, Chart))
