"""Carries out a matrix. Its searches and its warnings need the analysis of runs, which is handed in here."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sgbench._api.forecasts import forecasts
from sgbench._definitions.errors import warn
from sgbench._definitions.measures import MEASURES, TEST_MEASURES, Target
from sgbench._definitions.merit import Merit
from sgbench._definitions.wording import suggestion
from sgbench._execution.matrix.plan import Plan
from sgbench._execution.matrix.session import Session
from sgbench._execution.matrix.tuning import RunKey
from sgbench._execution.parts import kinds
from sgbench._reporting.analysis.names import Names
from sgbench._reporting.analysis.selectors import Parameters, expand, matches, matches_stop, name_of
from sgbench._reporting.analysis.study import Study
from sgbench._store.folder import read_if_results
from sgbench._store.reader import Stored

_BASELINE = "the baseline"
_KINDS = {"problem": kinds.PROBLEM, "method": kinds.METHOD, "stop": kinds.STOPPING_RULE}


def carry_out(session: Session, keys: Mapping[str, object], dry_run: bool) -> Plan:
    """`keys` are those that replaced the spec's."""
    for warning in dict.fromkeys([*_misspellings(session, keys), *forecasts(session)]):
        warn(warning)
    return session.plan(_judge) if dry_run else session.run(_judge)


def _judge(folder: Path, target: Target) -> dict[RunKey, Merit]:
    stored = Stored.open(folder)
    study = Study(stored.only(stored.runs["search_for"].fillna("").ne("").to_numpy().nonzero()[0]))
    keys = study.stored.runs[["problem", "method", "stop", "seed"]].itertuples(index=False, name=None)
    return dict(zip(keys, study.merits(study.target_of(target.measure, target.error)), strict=True))


def _misspellings(session: Session, keys: Mapping[str, object]) -> Iterator[str]:
    declared = session.spec.declared
    metrics = (metric.label for product in session.products for metric in product.metrics)
    known = [*MEASURES, *TEST_MEASURES, *metrics]
    for name in (name for name in declared.measures if name not in known):
        yield f"no cost or metric is called '{name}', so a method must trace it: {suggestion(name, known)}"
    if not (selections := list(_selections(session))) and not declared.names:
        return
    labels = _labels(session)
    renamable = [Names(labels[role], role, ()) for role in ("method", "problem")]
    for selector, _ in () if keys.get("methods") or keys.get("problems") else declared.names:
        if not any(names.has(selector) for names in renamable):
            hint = suggestion(selector, [*labels["method"], *labels["problem"]])
            yield f"[names] has '{selector}', which no run will have: {hint}"
    for place, role, selectors in selections:
        wanted = list(selectors) if role == "stop" else list(map(str, expand(selectors)))
        exact = role == "method" and place != _BASELINE
        absent = [selector for selector in wanted if not _finds(selector, role, labels[role], exact)]
        # A spec may name parts that a flag then leaves out, and problems that it does not run by itself.
        may_lack = keys.get("stop" if role == "stop" else f"{role}s") or (
            role == "problem" and len(absent) < len(wanted)
        )
        for selector in absent:
            names = [name_of(label) for label in selector.split(" or ")]
            if not may_lack or not all(
                session.registry.has(_KINDS[role], name) or "." in name for name in names
            ):
                hint = suggestion(selector, labels[role])
                yield f"{place} names '{selector}', which no run will have: {hint}"


def _selections(session: Session) -> Iterator[tuple[str, str, Sequence[str]]]:
    """Each list of selectors: where it stands, and what it selects."""
    declared = session.spec.declared
    if baseline := declared.settings.baseline:
        yield _BASELINE, "method", [baseline]
    for number, claim in enumerate(declared.claims, 1):
        roles = {"method": claim.better + claim.worse, "problem": claim.problems, "stop": claim.stop}
        yield from ((f"claim {number}", role, selectors) for role, selectors in roles.items())
    for number, entry in enumerate(declared.published, 1):
        yield f"published value {number}", "method", [entry.method]


def _labels(session: Session) -> dict[str, dict[str, Parameters]]:
    """Those of the runs that are stored or asked for, with their parameters."""
    labels: dict[str, dict[str, Parameters]] = {role: {} for role in _KINDS}
    for row in {row.cell: row for row in read_if_results(session.folder).rows()}.values():
        for role in _KINDS:
            labels[role][getattr(row, role)] = json.loads(row.parameters)
    for product in session.products:
        labels["problem"] |= {problem.label: problem.flat("problem") for problem in product.problems}
        labels["method"] |= {method.label: method.flat("method") for method in product.methods}
        flats = (rule.flat(f"stop.{rule.entry.name}") for rule in product.rules)
        labels["stop"][product.stop] = {path: value for flat in flats for path, value in flat.items()}
    return labels


def _finds(selector: str, role: str, labels: Mapping[str, Parameters], exact: bool) -> bool:
    if role == "stop":
        return any(matches_stop(selector, *known) for known in labels.items())
    return any(matches(expand([selector])[0], *known, role, exact=exact) for known in labels.items())
