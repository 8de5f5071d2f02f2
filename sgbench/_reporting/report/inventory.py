"""Which runs there are, and which failed or are missing."""

from collections import Counter
from collections.abc import Iterator

from sgbench._definitions import status
from sgbench._definitions.wording import counted, listed
from sgbench._reporting.analysis.names import short_paths
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.report.document import Block, Column, Heading, Paragraph, Table

_MOST_ROWS = 20
_MOST_EXPLAINED = 4
_ENDINGS = {
    "converged": "converged",
    "validation": "stopped early by the validation loss",
    status.BUDGET: "used up the budget",
    status.STALLED: "stalled at the level of rounding",
    status.FINISHED: "finished by the method's own test",
    status.MAX_ITER: "hit the limit on iterations (max_iter)",
    status.TIME_LIMIT: "hit the limit on time (time_limit)",
    status.DIVERGED: "diverged",
    status.LINE_SEARCH_FAILED: "failed in a line search (line_search_failed)",
    status.ERROR: "ended with an error",
}


def how_runs_ended(study: Study) -> Iterator[Block]:
    endings = Counter(study.scores.status[study.is_ranked].tolist())
    total, outcomes = endings.total(), [f"{count} {ending(word)}" for word, count in endings.items()]
    if not total:
        sentences = ["No run is stored yet."]
    elif len(endings) > 1:
        sentences = [f"Of the {total} runs, {listed(outcomes, len(outcomes))}."]
    else:
        sentences = [f"{f'All {total} runs' if total > 1 else 'The one run'} {ending(next(iter(endings)))}."]
    if searched := len(study.runs) - total:
        sentences.append(f"Tuning took {counted(searched, 'more run')}, which no ranking uses.")
    if missing := len(study.stored.missing):
        sentences.append(f"Missing: {counted(missing, 'run')}.")
    baseline = study.settings.baseline
    if baseline and study.cases and not any(case.pick_loosely([baseline]) for case in study.cases):
        sentences.append(f"The baseline {baseline} was not run.")
    yield Paragraph(" ".join(sentences))
    yield from (Paragraph(" ".join(note.split())) for note in study.settings.notes)


def ending(word: str) -> str:
    """What a run with this status did."""
    return _ENDINGS.get(word, f"ended as '{word}'")


def full_labels(study: Study, full: bool) -> Iterator[Block]:
    """What the shortened and the given names stand for."""
    shown = [(study.problem_names, case.problem) for case in study.detailed]
    shown += [(study.names, group.method) for case in study.cases for group in case.groups]
    pairs = dict.fromkeys((names.label(label), short_paths(label)) for names, label in shown)
    if not (changed := [(name, label) for name, label in pairs if name != label]):
        return
    if full:
        yield Table.of_rows("Names in this report", ("name", "in full"), changed, ("name", "in full"))
    elif len(changed) <= _MOST_EXPLAINED:
        yield Paragraph(f"In full, {'; '.join(f'{name} is {label}' for name, label in changed)}.")
    else:
        yield Paragraph("Names leave out the parameters that do not tell them apart. --full lists those.")


def _listing(
    study: Study, title: str, counts: dict[tuple[str, ...], int], keys: list[str], note: str
) -> Table:
    shown = list(counts)[:_MOST_ROWS]
    names = {"problem": study.problem_names.label, "method": study.names.label}
    columns = [
        Column(key, [names.get(key, str)(row[at]) for row in shown], is_text=True)
        for at, key in enumerate(keys)
    ]
    if len(counts) > len(shown):
        note = f"And {counted(sum(list(counts.values())[_MOST_ROWS:]), 'more run')}. {note}"
    return Table(title, [*columns, Column("runs", [str(counts[row]) for row in shown])], note)


def failed_and_missing(study: Study) -> Iterator[Block]:
    failed, missing = study.runs[study.scores.failed & study.is_ranked], study.stored.missing
    if len(failed) or len(missing):
        yield Heading("Failed and missing runs")
    if len(failed):
        keys = ["problem", "method", "status"]
        groups = failed.groupby(keys, sort=False, observed=True)["message"]
        counts = {(*map(str, key), " ".join(texts.iloc[0].split())): len(texts) for key, texts in groups}
        yield _listing(study, "Failed", counts, [*keys, "first message"], "runs.parquet has each message.")
    if len(missing):
        keys = ["problem", "stop", "method"]
        counts = {tuple(map(str, key)): len(rows) for key, rows in missing.groupby(keys, sort=False)}
        yield _listing(
            study, "Asked for, and not stored", counts, keys, "Repeat the matrix command to run them."
        )
