"""Finds out what a table's columns are for: which one the user means, which is an index, and which the label.

Where the label is a guess and another column is likely too, a warning names that column. Where nothing
decides, the error lists the candidates.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sgbench import InputError
from sgbench_problems.data.readers import missing_values
from sgbench_problems.data.readers.cells import CategoryColumn, NumericColumn, ParsedColumn, folded, parse
from sgbench_problems.data.readers.options import LABEL_NAMES, FixableError, ReadContext
from sgbench_problems.data.readers.raw import RawColumn, RawTable
from sgbench_problems.data.wording import counted, listed, nearest, quoted

_INDEX_NAMES = re.compile(r"unnamed: \d+(\.\d+)?|__index_level_\d+__")
_ROW_NAMES = re.compile(r"#|id|idx|index|level_0|n[or]\.?|row ?_?(id|names?|number)?")


def find_column(table: RawTable, option: str, given: str) -> RawColumn:
    """The column with this name, or else with this number: 1 is the first, −1 the last."""
    named = [column for column in table.columns if column.name]
    found = [c for c in named if c.name == given] or [c for c in named if folded(c.name) == folded(given)]
    number = int(given) if re.fullmatch(r"-?[0-9]{1,9}", given) else None
    if not found:
        from_the_end = enumerate(table.columns, -len(table.columns))
        found = [column for negative, column in from_the_end if number in (negative, column.number)]
    if len(found) == 1:
        return found[0]
    if found:
        fault = f"fits columns {listed(column.number for column in found)}. Give the number of one"
    elif named and number is None:
        fault = f"names no column: {nearest(given, [column.name for column in named])}"
    else:
        fault = f"names no column. They are numbered from 1 to {len(table.columns)}"
    raise InputError(f"{table.origin}: {option}={given} {fault}")


def is_index(column: RawColumn) -> bool:
    """Whether a column only numbers or names the rows, by its own name and by its content."""
    name, size = folded(column.name), len(column.cells)
    if column.role == "index" or _INDEX_NAMES.fullmatch(name):
        return True
    if not (_ROW_NAMES.fullmatch(name) or (not name and column.number == 1 and size >= 20)):
        return False
    try:
        parsed = parse(column)
    except InputError:
        return False
    if name:
        return parsed.count == size and (isinstance(parsed, CategoryColumn) or parsed.whole)
    return (
        isinstance(parsed, NumericColumn) and parsed.values[0] in (0, 1) and all(np.diff(parsed.values) == 1)
    )


def looks_like_identifier(parsed: NumericColumn) -> bool:
    """Whether whole numbers nearly all differ, under a name such as `user_id` or in the first column."""
    name, values = parsed.column.name, parsed.values
    is_id = re.search(r"(\b|_)(?i:id|no|nr|number|code|key|sample|subject)$|[a-z]I[dD]$", name)
    could_be = is_id or (parsed.column.number == 1 and (not name or np.all(values[1:] >= values[:-1])))
    return bool(could_be) and len(values) >= 20 and parsed.whole and parsed.count > 0.9 * len(values)


def evident_label(table: RawTable, given: str | None) -> RawColumn | None:
    """The column that the user, the format or its own name makes the label."""
    marked = _marked(table.columns) if given is None else [find_column(table, "label", given)]
    return marked[0] if len(marked) == 1 else None


def choose_label(columns: Sequence[ParsedColumn], table: RawTable, context: ReadContext) -> ParsedColumn:
    """Guess the label column, with a warning where another is likely too. Ask if nothing decides.

    A column's name decides first, then the format's custom that the label comes last, and then the values.
    """
    marked = _marked([parsed.column for parsed in columns])
    named = marked or (table.columns[-1:] if table.label_last else [])
    fitting = [parsed for parsed in columns if parsed.column in named]
    if len(fitting) == 1:
        rivals = _rivals_of_named(fitting[0], columns, table, context.real_targets)
    elif fitting or context.real_targets:
        rivals = fitting
    else:
        fitting, rivals = _by_values(columns)
    if len(fitting) != 1:
        raise _question(rivals, columns, table, context, only_rivals=bool(marked))
    label = fitting[0]
    if not marked:
        rivals = [*rivals, *_likelier(label, columns, context.real_targets)]
    rivals = [parsed for parsed in dict.fromkeys(rivals) if parsed is not label]
    taken = f"{label.column.title} is taken for the label"
    confirm = f"or label={label.column.handle} to confirm"
    if rivals:
        rivals = _ranked(rivals, columns, context.real_targets)
        could_be = listed(map(_described, rivals), 4)
        context.warn(f"{taken}, but it could be {could_be}: say label={rivals[0].column.handle}, {confirm}")
    elif not named and label.count > 3:
        context.warn(
            f"{taken} only because it comes last, and it has {label.count} classes: say label=NAME for "
            f"another column, {confirm}"
        )
    return label


def _rivals_of_named(
    label: ParsedColumn, columns: Sequence[ParsedColumn], table: RawTable, real_targets: bool
) -> list[ParsedColumn]:
    """Columns named y, and columns of two values that suit a binary loss better or stand at an end."""
    named_y = _named_y(table.columns)
    rivals = [parsed for parsed in columns if parsed.column in named_y]
    ends = [columns[0], columns[-1]]
    if real_targets or (label.count <= 2 and label in ends):
        return rivals
    others = columns if label.count > 2 else ends
    return rivals + [parsed for parsed in others if parsed.count == 2]


def _question(
    rivals: Sequence[ParsedColumn],
    columns: Sequence[ParsedColumn],
    table: RawTable,
    context: ReadContext,
    only_rivals: bool,
) -> FixableError:
    """The refusal that asks for label=, lists the candidates and proposes the best."""
    offered = rivals or columns
    if not only_rivals:
        hinted = [p for p in columns if _has_label_word(p) or _has_hidden_class(p)]
        likely = {*offered, *hinted, columns[-1]}
        offered = [parsed for parsed in columns if parsed in likely]
    return FixableError(
        f"{table.origin}: which column is the label? Say label=NAME or label=NUMBER, or labels=FILE if "
        f"they are kept apart. Candidates: {listed(map(_described, offered))}",
        label=_ranked(offered, columns, context.real_targets)[0].column.handle,
    )


def _ranked(
    candidates: Sequence[ParsedColumn], columns: Sequence[ParsedColumn], real_targets: bool
) -> list[ParsedColumn]:
    """The likeliest label first. Equals keep their order."""
    series = _series(columns)

    def merit(parsed: ParsedColumn) -> tuple[bool, ...]:
        is_measure = isinstance(parsed, NumericColumn) and not looks_like_identifier(parsed)
        is_binary = parsed.count == 2 or _has_hidden_class(parsed)
        has_classes = is_binary or _has_classes(parsed)
        is_possible = (is_measure and parsed.count > 1) or (has_classes and not real_targets)
        is_named = _has_label_word(parsed) and (has_classes or real_targets)
        stands_out = parsed not in series and folded(parsed.column.name) not in ("sex", "gender")
        suits_loss = [parsed.count > 2] if real_targets else [is_binary, has_classes]
        return is_possible, is_named, stands_out, *suits_loss, parsed is columns[-1]

    return sorted(candidates, key=merit, reverse=True)


def _likelier(label: ParsedColumn, columns: Sequence[ParsedColumn], real_targets: bool) -> list[ParsedColumn]:
    """The columns that rank above a label which only its place or its values have chosen."""
    ranked = _ranked([label, *(p for p in columns if p is not label)], columns, real_targets)
    above = ranked[: ranked.index(label)]
    if real_targets:
        return above
    return [p for p in above if _has_classes(p) or _has_hidden_class(p)]


def _series(columns: Sequence[ParsedColumn]) -> set[ParsedColumn]:
    """The columns that are three or more of a kind: R1, R2, R3, or all but one with the same answers."""
    stems = {p: re.sub(r"\d+", "0", p.column.handle) for p in columns}
    stem_counts = Counter(stems.values())
    numbered = {p for p, stem in stems.items() if stem_counts[stem] >= 3}
    if len(numbered) == len(columns):  # as without a header, where a label stands at an end
        return set(columns[1:-1])
    # Numbered names say more than the answers, which a label may share with the features.
    answers = {p: tuple(p.names) for p in columns if isinstance(p, CategoryColumn)}
    answer_counts = Counter(answers.values())
    return numbered or {p for p, names in answers.items() if answer_counts[names] >= max(3, len(columns) - 1)}


def _has_label_word(parsed: ParsedColumn) -> bool:
    """As in `class_label` or `Target value`. Features such as `class_size` and `response_time` are common."""
    words = re.split(r"[\W\d_]+", folded(parsed.column.name))
    return any(word in ("label", "target", "outcome") for word in words)


def _has_hidden_class(parsed: ParsedColumn) -> bool:
    """Whether it has two values, of which one is spelled like a missing one."""
    return parsed.count == 1 and missing_values.likely_value(parsed) is not None


def _by_values(columns: Sequence[ParsedColumn]) -> tuple[list[ParsedColumn], list[ParsedColumn]]:
    """The column that its values make the label, if any, and those that are like labels."""
    first, last = list(columns[:1]), list(columns[-1:])
    binary = [parsed for parsed in columns if parsed.count == 2]
    with_classes = [parsed for parsed in columns if _has_classes(parsed)]
    with_words: list[ParsedColumn] = [parsed for parsed in with_classes if isinstance(parsed, CategoryColumn)]
    likely = [p for p in columns if p.count == 2 or (p in first + last and _has_classes(p))]

    only_last_is_binary = binary == last
    only_first_is_likely = binary == likely == first
    last_has_words = not binary and with_words[-1:] == last
    if not (only_last_is_binary or only_first_is_likely or last_has_words):
        return [], likely
    # Where most columns are small whole numbers, one more is no sign of a label.
    most_have_classes = 2 * len(with_classes) >= len(columns) + 2
    return binary or last, with_words if most_have_classes else with_words + likely


def _marked(columns: Sequence[RawColumn]) -> list[RawColumn]:
    """The columns that the format or their names mark as the label."""
    declared = [column for column in columns if column.role == "label"]
    return declared or [c for c in columns if folded(c.name) in LABEL_NAMES] or _named_y(columns)


def _named_y(columns: Sequence[RawColumn]) -> list[RawColumn]:
    """Among further columns, x and y are coordinates."""
    has_x = len(columns) > 2 and any(folded(column.name) == "x" for column in columns)
    return [column for column in columns if folded(column.name) == "y" and not has_x]


def _has_classes(parsed: ParsedColumn) -> bool:
    size = len(parsed.column.cells)
    if isinstance(parsed, CategoryColumn):
        return 2 <= parsed.count < size
    return 2 <= parsed.count <= min(30, size / 3) and parsed.whole


def _described(parsed: ParsedColumn) -> str:
    if parsed.count > 3:
        return f"{parsed.column.handle} ({counted(parsed.count, 'value')})"
    if isinstance(parsed, CategoryColumn):
        values = [quoted(name) for name in parsed.names]
    else:
        values = [f"{value:g}" for value in np.unique(parsed.values[~parsed.absent])]
    return f"{parsed.column.handle} ({'/'.join(values)})"
