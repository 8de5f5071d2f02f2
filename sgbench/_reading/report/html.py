"""A report as one HTML file that makes no request. page.js draws its charts, with Plotly."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sgbench._reading.analysis.statistics import Array
from sgbench._reading.analysis.study import Study
from sgbench._reading.figures.chart import LARGEST, Chart, Series
from sgbench._reading.figures.styles import Style, Styles
from sgbench._reading.report.document import Block, Command, Heading, Paragraph, Table
from sgbench._store.manifest import as_text
from sgbench._vocabulary.wording import one_line

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_MOST_POINTS = 400


def page(study: Study, blocks: Sequence[Block | Chart]) -> str:
    styles = Styles(study)
    body = [_figure(block, styles) if isinstance(block, Chart) else _block(block) for block in blocks]
    title = study.stored.title or "sgbench report"
    own = Path(__file__).with_name("page.js")
    # Importing plotly would take longer than the rest of the report.
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    scripts = [Path(plotly.origin).with_name("package_data") / "plotly.min.js", own]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,">\n<title>{_text(title)}</title>',
            f"<style>\n{own.with_suffix('.css').read_text('utf-8')}</style>\n</head>\n<body>\n<main>",
            *([] if study.stored.title else [f"<h1>{title}</h1>"]),
            *body,
            *_recipe(study),
            "</main>",
            *(f"<script>\n{script.read_text('utf-8')}\n</script>" for script in scripts),
            "</body>\n</html>\n",
        ]
    )


def fragment(blocks: Iterable[Block]) -> str:
    """For a notebook, which has its own styles, and would take $ for the start of a formula."""
    body = "\n".join(_block(Heading(b.text, 4) if isinstance(b, Heading) else b) for b in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body.replace("$", "<span>$</span>")}\n</div>'


def _text(text: str) -> str:
    return escape(one_line(text))


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{_text(text)}</h{level}>"
        case Command(text):
            return f"<pre>{_text(text)}</pre>"
        case Paragraph(text):
            return f"<p>{_text(text)}</p>"
        case Table():
            return _table(block)
    raise AssertionError("a page has charts, and no pictures")


def _table(table: Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        sides = (' class="text"' * column.is_text for column in table.columns)
        return "".join(f"<{tag}{side}>{_text(cell)}</{tag}>" for side, cell in zip(sides, cells, strict=True))

    rows = zip(*(column.cells for column in table.columns), strict=True)
    return (
        f'<div class="table"><table>\n<caption>{_text(table.title)}</caption>\n'
        f"<thead><tr>{row('th', (column.title for column in table.columns))}</tr></thead>\n<tbody>\n"
        + "".join(f"<tr>{row('td', cells)}</tr>\n" for cells in rows)
        + "</tbody></table></div>"
        + f'\n<p class="note">{_text(table.note)}</p>' * bool(table.note)
    )


def _figure(chart: Chart, styles: Styles) -> str:
    panels = [
        {
            "label": one_line(panel.x_label),
            "log": panel.log_x,
            "categories": list(map(one_line, panel.categories)),
            "lines": list(map(_line, panel.series, styles.of(chart))),
        }
        for panel in chart.panels
    ]
    data = {"label": one_line(chart.y_label), "log": chart.log_y, "panels": panels}
    data |= {"xLimits": chart.x_limits, "yLimits": chart.y_limits}
    caption = chart.caption + f" Band: {chart.band_label}." * bool(chart.band_label)
    # With every < spelled out, no text can close the script.
    content = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<figure>\n<h3>{_text(chart.title)}</h3>\n<script type="application/json">{content}</script>\n'
        f'<figcaption class="note">{_text(caption)}</figcaption>\n</figure>'
    )


def _line(series: Series, style: Style) -> dict[str, object]:
    kept = np.unique(np.linspace(0, len(series.y) - 1, _MOST_POINTS).round().astype(int))[: len(series.y)]

    def numbers(values: Array) -> list[float | None]:
        return [
            float(f"{value:.6g}") if abs(value) < LARGEST else None for value in values[kept[: len(values)]]
        ]

    return {
        "name": one_line(series.label),
        "shape": series.shape,
        "x": numbers(series.x),
        "y": numbers(series.y),
        "band": series.band and list(map(numbers, series.band)),
        "hollow": None if series.partial is None else series.partial[kept].tolist(),
        "exits": series.exits,
        **vars(style),
    }


def _recipe(study: Study) -> Iterable[str]:
    yield "<h2>To repeat it</h2>"
    for manifest in study.stored.manifests:
        versions = manifest.record.get("versions")
        if isinstance(versions, dict):
            yield _block(
                Paragraph(f"It ran with {', '.join(f'{name} {v}' for name, v in versions.items())}.")
            )
        yield "<p>Save the spec below as <code>matrix.toml</code>, and run:</p>"
        yield "<pre>sgbench matrix matrix.toml -o again"
        yield "sgbench report again --format html &gt; report.html</pre>"
        yield f"<details><summary>matrix.toml</summary><pre>{escape(as_text(manifest))}</pre></details>"
