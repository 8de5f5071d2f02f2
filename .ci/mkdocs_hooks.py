"""Lets MkDocs build the Markdown just as it is written for reading in a checkout."""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files, set_exclusions

ROOT = Path(__file__).parents[1]
SOURCES = (
    "README.md",
    "docs/**/*.*",
    "plugins/*/README.md",
    "results/reproduction/**/*.*",
    "results/rivals/**/*.*",
)


def on_files(files, config):
    """Pages link to files outside docs/, so the site has the layout of the repository."""
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path.relative_to(ROOT) for pattern in SOURCES for path in sorted(ROOT.glob(pattern))]
    sources = [File(str(path), str(ROOT), config.site_dir, config.use_directory_urls) for path in paths]
    set_exclusions(sources, config)
    return Files([*sources, *of_theme])


def on_page_markdown(markdown, **_):
    """Unlike CommonMark, Python-Markdown would take the text from one f* to the next for emphasis."""
    code_or_star = r"(?s)(```.*?```|`[^`]*`|\n\n    [^\n]*)|(?<=\b[fhx])\*"
    return re.sub(code_or_star, lambda match: match[1] or r"\*", markdown)
