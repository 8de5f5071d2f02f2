"""A report as one HTML file that makes no request. page.js draws its charts, with Plotly."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sgbench._definitions.formulas import as_html, as_unicode
from sgbench._reporting.analysis.statistics import Array
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures.chart import LARGEST, Chart, Series
from sgbench._reporting.figures.styles import Style, Styles
from sgbench._reporting.report import recipe
from sgbench._reporting.report.document import BREAKS, Block, Column, Command, Heading, Paragraph, Table
from sgbench._store.manifest import as_text

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_MOST_POINTS = 400


def page(study: Study, blocks: Sequence[Block | Chart]) -> str:
    styles = Styles(study)
    title = study.stored.title or "sgbench report"
    blocks = [block for block in blocks if block != Heading(title, 1)]
    blocks += [Heading("To repeat it"), *recipe.recipe(study)]
    body, contents, figures = [], [], 0
    for block in blocks:
        if isinstance(block, Chart):
            figures += 1
            body.append(_figure(block, figures, styles))
            contents.append(
                f'<li class="figure"><a href="#figure-{figures}">{figures}. {_title(block)}</a></li>'
            )
        elif isinstance(block, Heading):
            place, text = f"section-{len(contents)}", as_html(block.text)
            body.append(f'<h2 id="{place}">{text}</h2>')
            contents.append(f'<li><a href="#{place}">{text}</a></li>')
        else:
            body.append(_block(block))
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
            f'<link rel="icon" href="data:,">\n<title>{as_html(title)}</title>',
            f"<style>\n{own.with_suffix('.css').read_text('utf-8')}</style>\n</head>\n<body>\n<main>",
            f"<h1>{as_html(title)}</h1>",
            f"<nav><details><summary>Contents</summary><ul>{''.join(contents)}</ul></details></nav>",
            *body,
            *_specs(study),
            "</main>",
            *(f"<script>\n{script.read_text('utf-8')}\n</script>" for script in scripts),
            "</body>\n</html>\n",
        ]
    )


def fragment(blocks: Iterable[Block]) -> str:
    """For a notebook, which has its own styles, and would take $ for the start of a formula."""
    body = "\n".join(_block(Heading(b.text, 4) if isinstance(b, Heading) else b) for b in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body.replace("$", "<span>$</span>")}\n</div>'


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{as_html(text)}</h{level}>"
        case Command(text):
            return f"<pre>{as_html(text)}</pre>"
        case Paragraph(text):
            return f"<p>{as_html(text)}</p>"
        case Table():
            return table(block)
    raise AssertionError("a page has charts, and no pictures")


def table(table: Table) -> str:
    headers = "".join(f"<th{_side(column)}>{as_html(column.title)}</th>" for column in table.columns)
    rows = zip(*map(_cells, table.columns), strict=True)
    lines = [
        f'<div class="table"><table>\n<caption>{as_html(table.title)}</caption>',
        f"<thead><tr>{headers}</tr></thead>\n<tbody>",
        *(f"<tr>{''.join(cells)}</tr>" for cells in rows),
        "</tbody></table></div>",
    ]
    if table.note:
        lines.append(f'<p class="note">{as_html(table.note)}</p>')
    return "\n".join(lines)


def _side(column: Column) -> str:
    return ' class="text"' if column.is_text else ""


def _cells(column: Column) -> Iterator[str]:
    for at, cell in enumerate(column.cells):
        text = as_html(cell)
        if column.is_text and text == cell:
            text = "<wbr>".join(BREAKS.split(text))
        if column.links_figures:
            text = re.sub(r"\d+", r'<a href="#figure-\g<0>">\g<0></a>', text)
        if at in column.bold:
            text = f"<b>{text}</b>"
        if column.tails and column.tails[at]:
            text += f" {as_html(column.tails[at])}"
        order = f' data-order="{column.order[at]}"' if column.order else ""
        yield f"<td{_side(column)}{order}>{text}</td>"


def _title(chart: Chart) -> str:
    return as_html(": ".join(text for text in (chart.title, chart.y_label) if text))


def _figure(chart: Chart, number: int, styles: Styles) -> str:
    """Its texts are HTML, of which Plotly knows the few tags."""
    looks = styles.of(chart)
    panels = [
        {
            "button": as_unicode(panel.title or panel.x_label),
            "title": as_html(panel.title or chart.title),
            "label": as_html(panel.x_label),
            "log": panel.log_x,
            "yLimits": panel.y_limits or chart.y_limits,
            "categories": list(map(as_html, panel.categories)),
            "lines": [_line(series, looks[series.label]) for series in panel.series],
        }
        for panel in chart.panels
    ]
    data = {"label": as_html(chart.y_label), "log": chart.log_y, "panels": panels, "xLimits": chart.x_limits}
    data["file"] = "-".join(chart.words)
    # With every < spelled out, no text can close the script.
    content = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    caption = " ".join(chart.notes)
    return (
        f'<figure id="figure-{number}">\n<h3>Figure {number}. {_title(chart)}</h3>\n'
        f'<script type="application/json">{content}</script>\n'
        f'<figcaption class="note">{as_html(caption)}</figcaption>\n</figure>'
    )


def _line(series: Series, style: Style) -> dict[str, object]:
    kept = np.unique(np.linspace(0, len(series.y) - 1, _MOST_POINTS).round().astype(int))[: len(series.y)]

    def numbers(values: Array) -> list[float | None]:
        return [
            float(f"{value:.6g}") if abs(value) < LARGEST else None for value in values[kept[: len(values)]]
        ]

    return {
        "name": as_html(series.label),
        "shape": series.shape,
        "x": numbers(series.x),
        "y": numbers(series.y),
        "band": series.band and list(map(numbers, series.band)),
        "hollow": None if series.partial is None else series.partial[kept].tolist(),
        "exits": series.exits,
        **vars(style),
    }


def _specs(study: Study) -> Iterator[str]:
    """A spec that names the user's files would be of no use without them."""
    if recipe.is_self_contained(study):
        for name, manifest in zip(recipe.spec_names(study), study.stored.manifests, strict=True):
            yield f"<details><summary>{name}</summary><pre>{escape(as_text(manifest))}</pre></details>"
