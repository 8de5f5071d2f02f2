"""Writes the zip file of `sgbench archive`, with a README that tells a referee how to repeat the runs.

Unpacked, it is a results folder whose matrix.toml finds all its plugins and data files within it.
"""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sgbench._archive.inputs import ArchiveInputs, inputs_of
from sgbench._definitions.errors import InputError, warn
from sgbench._definitions.wording import counted, one_line
from sgbench._execution.matrix.session import Options, Session
from sgbench._store import folder as folders
from sgbench._store.files import replacing
from sgbench._store.manifest import NAME, Manifest, as_text
from sgbench._store.reader import Stored

COMMAND = f"sgbench matrix {NAME} -o again; sgbench table again -o again/tables; sgbench plot again"


def pack(folder: Path, output: Path) -> None:
    missing = len(Stored.open(folder).missing)
    if missing:
        warn(f"the results lack {counted(missing, 'run')} that the spec asks for, and so will the archive")
    folder = folder.resolve()
    snapshot = folders.read(folder)
    try:
        session = Session.open(folder / NAME, {}, str, [], None, Options(folder))
    except InputError as error:
        raise InputError(
            f"these runs cannot be repeated from their {NAME}: {error}. An archive needs each "
            "part in a plugin and all data in files, where they were when the runs were made"
        ) from None
    inputs = inputs_of(session, snapshot)
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"cannot write '{output}': give a file's name, in a folder that exists")

    with (
        replacing(output) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        archive.writestr("README.md", readme(snapshot.manifest, inputs))
        archive.writestr(NAME, _spec(snapshot.manifest, folder, inputs))
        for path in _tables(folder):
            if inputs.relative_paths:
                archive.writestr(
                    path.relative_to(folder).as_posix(), _relabelled(path, inputs.relative_paths)
                )
            else:
                archive.write(path, path.relative_to(folder))
        # A path such as ../data.csv leads through its block's folder, even where that is empty.
        for place in sorted({place for path, place in inputs.places.items() if path.is_dir()}):
            archive.mkdir(place.as_posix(), mode=0o755)
        for place, path in sorted(inputs.files.items()):
            for one in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
                archive.write(one, place / one.relative_to(path))


def _tables(folder: Path) -> Iterator[Path]:
    for pattern in ("*.parquet", "traces/*.parquet", "pending/*.parquet"):
        yield from sorted(folder.glob(pattern))


def _spec(manifest: Manifest, folder: Path, inputs: ArchiveInputs) -> str:
    """The text of the archive's matrix.toml, whose paths lead to the files within the archive."""

    def moved(text: str) -> str:
        return inputs.places[Path(os.path.normpath(folder / text))].as_posix()

    spec: dict[str, Any] = dict(manifest.spec)
    spec["plugins"] = list(map(moved, spec.get("plugins", [])))
    spec["block"] = [
        block | {"base": moved(block["base"])} if "base" in block else block for block in spec["block"]
    ]
    text = as_text(replace(manifest, spec=spec))
    for old, new in _longest_first(inputs.relative_paths):
        text = text.replace(old, new)
    return text


def _relabelled(path: Path, relative_paths: Mapping[str, str]) -> bytes:
    """A Parquet file's content, with each absolute path in its text columns replaced by a relative one."""
    table = pq.read_table(path, partitioning=None)
    for at, field in enumerate(table.schema):
        if field.type == pa.string():
            column = table.column(at)
            for old, new in _longest_first(relative_paths):
                column = pc.replace_substring(column, old, new)
            table = table.set_column(at, field, column)
    content = io.BytesIO()
    pq.write_table(table, content, write_page_checksum=True)
    return content.getvalue()


def _longest_first(relative_paths: Mapping[str, str]) -> list[tuple[str, str]]:
    """The replacements, each as it is and as JSON escapes it. One path may be the start of another."""
    in_json = {json.dumps(old)[1:-1]: json.dumps(new)[1:-1] for old, new in relative_paths.items()}
    return sorted({**in_json, **relative_paths}.items(), key=lambda pair: -len(pair[0]))


def readme(manifest: Manifest, inputs: ArchiveInputs) -> str:
    return "\n\n".join(_paragraphs(manifest, inputs)) + "\n"


def _paragraphs(manifest: Manifest, inputs: ArchiveInputs) -> Iterator[str]:
    record: Mapping[str, Any] = manifest.record
    yield f"# {one_line(str(manifest.spec.get('title') or manifest.spec.get('name', 'Results')))}"
    yield (
        "This folder holds the runs of a benchmark made with sgbench, and the code and data that they "
        "need. This command, run here, computes all the runs afresh, and writes their tables and figures "
        "into `again/`:"
    )
    yield f"    {COMMAND}"
    yield (
        "The numbers will be the same, except for timings, and for rounding on another processor. "
        "For the tables and figures of the stored runs, which takes no computing: `sgbench table . -o "
        "tables`, `sgbench plot .` and `sgbench report .`"
    )
    yield "## What to install"
    yield "The runs were made with these versions. Install that release of sgbench from its source."
    for setting in (record, *record.get("later", ())):
        yield "\n".join(f"- {name} {version}" for name, version in setting.get("versions", {}).items())
    if inputs.packages:
        yield "These plugins are in this folder:"
        yield "    pip install " + " ".join(f"./{place.as_posix()}" for place in inputs.packages.values())
    yield "## Files"
    lines = [
        f"- `{NAME}` says what was run. `runs.parquet`, `traces/` and `problems.parquet` are the results."
    ]
    lines += [
        f"- `{one_line(place.as_posix())}`" for place in sorted(inputs.files) if place.parts[0] != "packages"
    ]
    yield "\n".join(lines)
    checksums = dict.fromkeys(item for files in record.get("data", {}).values() for item in files.items())
    if checksums:
        yield "## Data"
        yield (
            "The authors' own data are in `files/`, and sgbench fetches any named data set. It warns if a "
            "file does not have the SHA-256 below."
        )
        yield "\n".join(f"    {digest}  {one_line(name)}" for name, digest in checksums)
