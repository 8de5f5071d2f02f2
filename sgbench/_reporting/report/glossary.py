"""Explains each cost where a report first names it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sgbench._definitions.measures import MEASURES
from sgbench._reporting.figures.chart import Chart
from sgbench._reporting.report.document import Block, Paragraph, Table

_MEANINGS = {
    **{
        rf"(?<![\w-]){measure.title}(?![\w=])": measure.meaning
        for measure in MEASURES.values()
        if measure.meaning
    },
    r"reach error|training error": "The training error is f(x) − f*: how far the loss is above its minimum.",
}


def explained(blocks: Iterable[Block | Chart]) -> Iterator[Block | Chart]:
    """A table gains the sentences in its note. A paragraph is followed by them."""
    left = dict(_MEANINGS)
    for block in blocks:
        words = _words(block)
        sentences = [left.pop(term) for term in list(left) if re.search(term, words)]
        if sentences and isinstance(block, Table):
            yield replace(block, note=" ".join([block.note, *sentences]).strip())
            continue
        yield block
        if sentences:
            yield Paragraph(" ".join(sentences))


def _words(block: Block | Chart) -> str:
    if isinstance(block, Table):
        prose = (cell for column in block.columns if column.is_text for cell in column.cells)
        return " ".join([block.title, *(column.title for column in block.columns), *prose, block.note])
    return block.text if type(block) is Paragraph else ""
