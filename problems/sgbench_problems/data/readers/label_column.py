"""Which of a table's columns is the label, and which others could be."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sgbench_problems.data.readers import gaps, roles
from sgbench_problems.data.readers.cells import Numbers, Parsed, Words, folded
from sgbench_problems.data.readers.options import LABEL_NAMES, Obstacle
from sgbench_problems.data.readers.raw import Column, Table
from sgbench_problems.data.readers.reading import Reading
from sgbench_problems.data.wording import counted, listed, quoted


def evident(table: Table, given: str | None) -> Column | None:
    """The column that the user, the format or its own name makes the label."""
    marked = _marked(table.columns) if given is None else [roles.find(table, "label", given)]
    return marked[0] if len(marked) == 1 else None


def choose(columns: Sequence[Parsed], table: Table, reading: Reading) -> Parsed:
    """The label by the documented rules, with a doubt where another column is likely too."""
    marked = _marked([parsed.column for parsed in columns])
    named = marked or (table.columns[-1:] if table.label_last else [])
    fitting = [parsed for parsed in columns if parsed.column in named]
    judged = [] if reading.real_targets else columns
    if len(fitting) != 1:
        fitting, rivals = (fitting, fitting) if fitting else _by_values(judged)
    else:
        ends = [*judged[:1], *judged[-1:]]
        others = judged if fitting[0].count > 2 else [] if fitting[0] in ends else ends
        y = _named_y(table.columns)
        rivals = [p for p in columns if p.column in y] + [p for p in others if p.count == 2]
    if len(fitting) != 1:
        raise _question(rivals, columns, table, reading, only_rivals=bool(marked))
    label = fitting[0]
    if not marked:
        rivals = [*rivals, *_likelier(label, columns, reading.real_targets)]
    rivals = [parsed for parsed in dict.fromkeys(rivals) if parsed is not label]
    taken = f"{label.column.title} is taken for the label"
    confirm = f"or label={label.column.handle} to confirm"
    if rivals:
        rivals = _ranked(rivals, columns, reading.real_targets)
        could_be = listed(map(_described, rivals), 4)
        reading.doubts.append(
            f"{taken}, but it could be {could_be}: say label={rivals[0].column.handle}, {confirm}"
        )
    elif not named and label.count > 3:
        reading.doubts.append(
            f"{taken} only because it comes last, and it has {label.count} classes: say label=NAME for "
            f"another column, {confirm}"
        )
    return label


def _question(
    rivals: Sequence[Parsed], columns: Sequence[Parsed], table: Table, reading: Reading, only_rivals: bool
) -> Obstacle:
    offered = rivals or columns
    if not only_rivals:
        hinted = [p for p in columns if _has_label_word(p) or _has_hidden_class(p)]
        likely = {*offered, *hinted, columns[-1]}
        offered = [parsed for parsed in columns if parsed in likely]
    return Obstacle(
        f"{table.origin}: which column is the label? Say label=NAME or label=NUMBER, or labels=FILE if "
        f"they are kept apart. Candidates: {listed(map(_described, offered))}",
        label=_ranked(offered, columns, reading.real_targets)[0].column.handle,
    )


def _ranked(candidates: Sequence[Parsed], columns: Sequence[Parsed], real_targets: bool) -> list[Parsed]:
    """The likeliest label first. Equals keep their order."""
    series = _series(columns)

    def merit(parsed: Parsed) -> tuple[bool, ...]:
        is_measure = isinstance(parsed, Numbers) and not roles.looks_like_identifier(parsed)
        is_binary = parsed.count == 2 or _has_hidden_class(parsed)
        has_classes = is_binary or _has_classes(parsed)
        is_possible = (is_measure and parsed.count > 1) or (has_classes and not real_targets)
        is_named = _has_label_word(parsed) and (has_classes or real_targets)
        stands_out = parsed not in series and folded(parsed.column.name) not in ("sex", "gender")
        suits_loss = [parsed.count > 2] if real_targets else [is_binary, has_classes]
        return is_possible, is_named, stands_out, *suits_loss, parsed is columns[-1]

    return sorted(candidates, key=merit, reverse=True)


def _likelier(label: Parsed, columns: Sequence[Parsed], real_targets: bool) -> list[Parsed]:
    """The columns that rank above a label which only its place or its values have chosen."""
    ranked = _ranked([label, *(p for p in columns if p is not label)], columns, real_targets)
    above = ranked[: ranked.index(label)]
    if real_targets:
        return above
    return [p for p in above if _has_classes(p) or _has_hidden_class(p)]


def _series(columns: Sequence[Parsed]) -> set[Parsed]:
    """The columns that are three or more of a kind: R1, R2, R3, or all but one with the same answers."""
    stems = {p: re.sub(r"\d+", "0", p.column.handle) for p in columns}
    stem_counts = Counter(stems.values())
    numbered = {p for p, stem in stems.items() if stem_counts[stem] >= 3}
    if len(numbered) == len(columns):  # as without a header, where a label stands at an end
        return set(columns[1:-1])
    # Numbered names say more than the answers, which a label may share with the features.
    answers = {p: tuple(p.names) for p in columns if isinstance(p, Words)}
    answer_counts = Counter(answers.values())
    return numbered or {p for p, names in answers.items() if answer_counts[names] >= max(3, len(columns) - 1)}


def _has_label_word(parsed: Parsed) -> bool:
    """As in `class_label` or `Target value`. Features such as `class_size` and `response_time` are common."""
    words = re.split(r"[\W\d_]+", folded(parsed.column.name))
    return any(word in ("label", "target", "outcome") for word in words)


def _has_hidden_class(parsed: Parsed) -> bool:
    """Whether it has two values, of which one is spelled like a missing one."""
    return parsed.count == 1 and gaps.likely_value(parsed) is not None


def _by_values(columns: Sequence[Parsed]) -> tuple[list[Parsed], list[Parsed]]:
    """The column that its values make the label, if any, and those that are like labels."""
    first, last = [*columns[:1]], [*columns[-1:]]
    binary, classes = [p for p in columns if p.count == 2], [p for p in columns if _has_classes(p)]
    likely = [p for p in columns if p.count == 2 or (p in first + last and _has_classes(p))]
    words = [parsed for parsed in classes if isinstance(parsed, Words)]
    if binary == last or binary == likely == first or (not binary and words[-1:] == last):
        # Where most columns are small whole numbers, one more is no sign of a label.
        return binary or last, words + likely * (2 * len(classes) < len(columns) + 2)
    return [], likely


def _marked(columns: Sequence[Column]) -> list[Column]:
    declared = [column for column in columns if column.role == "label"]
    return declared or [c for c in columns if folded(c.name) in LABEL_NAMES] or _named_y(columns)


def _named_y(columns: Sequence[Column]) -> list[Column]:
    """Among further columns, x and y are coordinates."""
    has_x = len(columns) > 2 and any(folded(column.name) == "x" for column in columns)
    return [column for column in columns if folded(column.name) == "y" and not has_x]


def _has_classes(parsed: Parsed) -> bool:
    size = len(parsed.column.cells)
    return (
        2 <= parsed.count < size
        if isinstance(parsed, Words)
        else 2 <= parsed.count <= min(30, size / 3) and parsed.whole
    )


def _described(parsed: Parsed) -> str:
    if parsed.count > 3:
        return f"{parsed.column.handle} ({counted(parsed.count, 'value')})"
    values = (
        map(quoted, parsed.names)
        if isinstance(parsed, Words)
        else (f"{v:g}" for v in np.unique(parsed.values[~parsed.absent]))
    )
    return f"{parsed.column.handle} ({'/'.join(values)})"
