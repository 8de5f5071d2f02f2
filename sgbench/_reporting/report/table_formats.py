"""One table of a paper, as the text of one format."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from sgbench._definitions.errors import InputError
from sgbench._definitions.spec.declarations import TABLE_LOOKS, TableSpec
from sgbench._definitions.spec.keys import read_keys
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis import tables
from sgbench._reporting.analysis.cases import require
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.report import FORMATS, data, html, latex, markdown, paper_tables, terminal
from sgbench._store.files import write_output

_SUFFIXES = {"rich": "txt", "markdown": "md", "latex": "tex"}


def requested(study: Study, keys: Mapping[str, object]) -> TableSpec:
    """The keys change the spec's table of that label, or its first if they only change the look."""
    if not study.cases:
        raise InputError("no run is stored yet, so there is no table")
    given = read_keys(TableSpec, keys)
    require(study.cases, *(given.get(name, ()) for name in ("problems", "methods", "stop")))
    declared = study.declared.tables
    for spec in declared:
        if spec.label and spec.label == given.get("label"):
            return replace(spec, **given)
    if declared and given.keys() <= set(TABLE_LOOKS):
        return replace(declared[0], **given)
    return TableSpec(**given)


def table_as_text(study: Study, keys: Mapping[str, object], format: str) -> str:
    return _as_text(study, requested(study, keys), format)


def write_tables(study: Study, keys: Mapping[str, object], format: str, folder: Path) -> list[Path]:
    """All the spec's tables, or the one that the keys ask for. Each file is named after its label."""
    is_asked = any(value is not None for value in keys.values())
    specs = [requested(study, keys)] if is_asked or not study.declared.tables else study.declared.tables
    texts: dict[Path, str] = {}
    for number, spec in enumerate(specs, 1):
        labelled = spec if spec.label or len(specs) == 1 else replace(spec, label=f"tab:{spec.kind}-{number}")
        stem = re.sub(r"\W+", "-", (labelled.label or spec.kind).removeprefix("tab:"))
        if (path := folder / f"{stem}.{_SUFFIXES.get(format, format)}") in texts:
            raise InputError(f"two tables would be written to {path.name}: give them labels that differ more")
        texts[path] = _as_text(study, labelled, format)
    for path, text in texts.items():
        write_output(path, text.encode("utf-8", "backslashreplace"))
    return list(texts)


def _as_text(study: Study, spec: TableSpec, format: str) -> str:
    if format not in FORMATS:
        raise InputError(f"unknown format '{format}': {suggestion(format, FORMATS)}")
    if format == "csv":
        return data.as_csv(tables.as_records(study, spec))
    if format == "json":
        return data.as_json({"table": tables.as_records(study, spec)})
    table = paper_tables.table(study, spec)
    if format == "latex":
        return latex.floating(table)
    if format == "html":
        return html.table(table) + "\n"
    if format == "markdown":
        return markdown.render([table])
    console = Console(file=(text := io.StringIO()))
    terminal.render([table], console)
    return text.getvalue()
