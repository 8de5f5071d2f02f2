"""A report's numbers for other programs: CSV and JSON."""

import json
import math
import re
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from sgbench._reporting.analysis import claims, profiles, ranking, summary
from sgbench._reporting.analysis.study import Study

TABLES: Mapping[str, Callable[[Study], pd.DataFrame]] = {
    "summary": lambda study: summary.summary(study, list(study.measures), study.settings.trimmed_share),
    "ranking": ranking.ranking_table,
    "comparisons": ranking.comparison_table,
    "performance_profile": partial(profiles.profile_table, relative=True),
    "data_profile": partial(profiles.profile_table, relative=False),
    "claims": claims.claim_table,
    "published": claims.published_table,
    "problems": lambda study: study.problems,
    "missing": lambda study: study.stored.missing,
}
# These are a row a run or a trace pass more, and so come only when asked for.
ON_REQUEST: Mapping[str, Callable[[Study], pd.DataFrame]] = {
    "runs": lambda study: study.runs,
    "rates": lambda study: summary.rates(study, study.runs.index.to_numpy()),
    "cost_to_reach": lambda study: summary.cost_to_reach(study, study.settings.errors, study.settings.cost),
}

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_QUOTED_OR_ROW_END = re.compile(r'("[^"]*")|\r\n')


def _inert(value: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def as_csv(table: pd.DataFrame) -> str:
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].astype(object).map(_inert) for name in texts})
    # A cell is quoted for a carriage return only if rows end with one too.
    text = safe.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    return _QUOTED_OR_ROW_END.sub(lambda found: found[1] or "\n", text)


def _valid(value: object) -> object:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def as_json(tables: Mapping[str, pd.DataFrame]) -> str:
    records = {
        name: [{key: _valid(value) for key, value in row.items()} for row in table.to_dict("records")]
        for name, table in tables.items()
    }
    return json.dumps(records, allow_nan=False) + "\n"
