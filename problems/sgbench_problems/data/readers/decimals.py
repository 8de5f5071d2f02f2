"""Whether a table's numbers have decimal points or decimal commas."""

from collections.abc import Iterable, Sequence

import pyarrow.compute as pc

from sgbench_problems.data.readers.cells import Notation, is_text, matches, tidied
from sgbench_problems.data.readers.options import Obstacle, Options
from sgbench_problems.data.readers.raw import Column


def notation(columns: Iterable[Column], options: Options, semicolons: bool) -> Notation:
    """One notation holds for a whole table, so that 1,234 in one column is read like 1,5 in the next."""
    if options.decimal is not None:
        return Notation(comma=options.decimal == "comma", grouped=True, not_missing=options.not_missing)
    texts = [column for column in columns if is_text(column.cells) and column.declared != "categories"]
    commas, comma_in_doubt = _uses(",", texts)
    points, point_in_doubt = _uses(".", texts) if commas or semicolons else (0, None)
    # Semicolons between the cells come with decimal commas, so there it is 1.234 that is in doubt.
    comma = commas >= points
    if (doubt := comma_in_doubt if comma else point_in_doubt) and comma != semicolons:
        cause = (
            f"{doubt[0].quote(doubt[1])} may have decimals or thousands. Say decimal=comma or decimal=point"
        )
        raise Obstacle(cause, decimal="point" if comma else "comma")
    return Notation(comma=comma and commas > 0, not_missing=options.not_missing)


def _uses(mark: str, columns: Sequence[Column]) -> tuple[int, tuple[Column, int] | None]:
    """How many numbers have the mark, and one of their cells if it could group thousands in them all."""
    count, grouping, first = 0, 0, None
    for column in columns:
        if pc.any(pc.match_substring(column.cells, mark)).as_py():
            cells = tidied(column.cells)
            marked = matches(cells, rf"[+-]?[0-9]*[{mark}][0-9]+([eE][+-]?[0-9]+)?")
            count += int(marked.sum())
            grouping += int(matches(cells, rf"[+-]?[1-9][0-9]?[0-9]?[{mark}][0-9]{{3}}").sum())
            first = first or ((column, int(marked.argmax())) if marked.any() else None)
    return count, first if grouping == count else None
