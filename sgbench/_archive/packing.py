"""Writes the zip file. Unpacked, it is a results folder whose matrix.toml finds all its files within."""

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

from sgbench._archive.needs import Needs, needs_of
from sgbench._archive.readme import readme
from sgbench._making.matrix.session import Options, Session
from sgbench._store import folder as folders
from sgbench._store import manifest as manifests
from sgbench._store.files import replacing
from sgbench._store.reader import Stored
from sgbench._vocabulary.errors import InputError, warn
from sgbench._vocabulary.wording import counted


def pack(folder: Path, output: Path) -> None:
    if missing := len(Stored.open(folder).missing):
        warn(
            f"{counted(missing, 'run')} that the spec asks for are not stored, and the archive lacks them too"
        )
    snapshot = folders.read(folder := folder.resolve())
    try:
        session = Session.open(folder / manifests.NAME, {}, str, [], None, Options(folder))
    except InputError as error:
        raise InputError(
            f"these runs cannot be repeated from their {manifests.NAME}: {error}. An archive needs each "
            "part in a plugin and all data in files, where they were when the runs were made"
        ) from None
    needs = needs_of(session, snapshot)
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"cannot write '{output}': give a file's name, in a folder that exists")

    with (
        replacing(output) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        archive.writestr("README.md", readme(snapshot.manifest, needs))
        archive.writestr(manifests.NAME, _spec(snapshot.manifest, folder, needs))
        for path in _tables(folder):
            if needs.respelt:
                archive.writestr(path.relative_to(folder).as_posix(), _relabelled(path, needs.respelt))
            else:
                archive.write(path, path.relative_to(folder))
        # A path such as ../data.csv leads through its block's folder, even where that is empty.
        for place in sorted({place for path, place in needs.places.items() if path.is_dir()}):
            archive.mkdir(place.as_posix(), mode=0o755)
        for place, path in sorted(needs.files.items()):
            for one in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
                archive.write(one, place / one.relative_to(path))


def _tables(folder: Path) -> Iterator[Path]:
    for pattern in ("*.parquet", "traces/*.parquet", "pending/*.parquet"):
        yield from sorted(folder.glob(pattern))


def _spec(manifest: manifests.Manifest, folder: Path, needs: Needs) -> str:
    def moved(text: str) -> str:
        return needs.places[Path(os.path.normpath(folder / text))].as_posix()

    spec: dict[str, Any] = dict(manifest.spec)
    spec["plugins"] = list(map(moved, spec.get("plugins", [])))
    spec["block"] = [
        block | {"base": moved(block["base"])} if "base" in block else block for block in spec["block"]
    ]
    text = manifests.as_text(replace(manifest, spec=spec))
    for old, new in _longest_first(needs.respelt):
        text = text.replace(old, new)
    return text


def _relabelled(path: Path, respelt: Mapping[str, str]) -> bytes:
    table = pq.read_table(path, partitioning=None)
    for at, field in enumerate(table.schema):
        if field.type == pa.string():
            column = table.column(at)
            for old, new in _longest_first(respelt):
                column = pc.replace_substring(column, old, new)
            table = table.set_column(at, field, column)
    pq.write_table(table, content := io.BytesIO(), write_page_checksum=True)
    return content.getvalue()


def _longest_first(respelt: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each as it is, and as the columns of JSON spell it."""
    in_json = {json.dumps(old)[1:-1]: json.dumps(new)[1:-1] for old, new in respelt.items()}
    return sorted({**in_json, **respelt}.items(), key=lambda pair: -len(pair[0]))
