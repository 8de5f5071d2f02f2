"""The commands that make a report again."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from sgbench._definitions.wording import listed
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.report.document import Command, Paragraph
from sgbench._store.manifest import NAME, Manifest


def recipe(study: Study) -> Iterator[Paragraph]:
    """It goes with the specs of the study's folders, which `spec_names` names."""
    manifests = study.stored.manifests
    outputs = [name.replace("matrix", "again").removesuffix(".toml") for name in spec_names(study)]
    for manifest in manifests:
        if isinstance(versions := manifest.record.get("versions"), dict):
            yield Paragraph(f"It ran with {', '.join(f'{name} {v}' for name, v in versions.items())}.")
    if files := list(dict.fromkeys(name for manifest in manifests for name in _own_files(manifest))):
        folders = [os.path.relpath(folder) for folder in study.stored.folders]
        specs = [str(Path(folder, NAME)) for folder in folders]
        yield Paragraph(
            f"The runs need {listed(files, len(files))}, which this page does not hold. For another machine, "
            "ask its author for the file that `sgbench archive` makes. In the folder where this page was "
            "made, run:"
        )
    else:
        specs = spec_names(study)
        yield Paragraph(f"Save what stands below as {listed(specs, len(specs))}, and run:")
    for spec, output in zip(specs, outputs, strict=True):
        yield Command(shlex.join(["sgbench", "matrix", spec, "-o", output]))
    yield Command(
        shlex.join(["sgbench", "report", *outputs, *study.flags, "--format", "html"]) + " > again.html"
    )


def spec_names(study: Study) -> list[str]:
    count = len(study.stored.manifests)
    return [NAME] if count == 1 else [f"matrix-{number}.toml" for number in range(1, count + 1)]


def is_self_contained(study: Study) -> bool:
    return not any(map(_own_files, study.stored.manifests))


def _own_files(manifest: Manifest) -> list[str]:
    """The plugin files, and the data that a block finds by a path."""
    plugins = [Path(path).name for path in manifest.spec.get("plugins", [])]
    texts = str([block for block in manifest.spec.get("block", []) if "base" in block])
    data = manifest.record.get("data")
    names = [name for files in data.values() for name in files] if isinstance(data, dict) else []
    return plugins + [name for name in names if name in texts]
