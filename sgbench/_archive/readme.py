"""What an archive tells a referee."""

from collections.abc import Iterator, Mapping
from typing import Any

from sgbench._archive.needs import Needs
from sgbench._store.manifest import NAME, Manifest
from sgbench._vocabulary.wording import one_line

COMMAND = f"sgbench matrix {NAME} -o again; sgbench table again -o again/tables; sgbench plot again"


def readme(manifest: Manifest, needs: Needs) -> str:
    return "\n\n".join(_paragraphs(manifest, needs)) + "\n"


def _paragraphs(manifest: Manifest, needs: Needs) -> Iterator[str]:
    record: Mapping[str, Any] = manifest.record
    yield f"# {one_line(str(manifest.spec.get('title') or manifest.spec.get('name', 'Results')))}"
    yield (
        "This folder holds the runs of a benchmark made with sgbench, and the code and data that they rest "
        "on. This command, run here, computes all the runs afresh, and writes their tables and figures "
        "into `again/`:"
    )
    yield f"    {COMMAND}"
    yield (
        "The numbers will be the same, but for seconds and for the drift of rounding between processors. "
        "For the tables and figures of the stored runs, which takes no computing: `sgbench table . -o "
        "tables`, `sgbench plot .` and `sgbench report .`"
    )
    yield "## What to install"
    yield "The runs were made with these versions. Install that release of sgbench from its source."
    for setting in (record, *record.get("later", ())):
        yield "\n".join(f"- {name} {version}" for name, version in setting.get("versions", {}).items())
    if needs.packages:
        yield "These plugins are in this folder:"
        yield "    pip install " + " ".join(f"./{place.as_posix()}" for place in needs.packages.values())
    yield "## Files"
    lines = [
        f"- `{NAME}` says what was run. `runs.parquet`, `traces/` and `problems.parquet` are the results."
    ]
    lines += [
        f"- `{one_line(place.as_posix())}`" for place in sorted(needs.files) if place.parts[0] != "packages"
    ]
    yield "\n".join(lines)
    if checksums := dict.fromkeys(
        item for files in record.get("data", {}).values() for item in files.items()
    ):
        yield "## Data"
        yield (
            "A named data set is not in this folder: sgbench fetches it. It warns if a file does not have "
            "the SHA-256 below."
        )
        yield "\n".join(f"    {digest}  {one_line(name)}" for name, digest in checksums)
