"""Stored results, as the Python API shows them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from sgbench._api.notebooks import Figures
from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import COSTS
from sgbench._definitions.wording import suggestion
from sgbench._reporting.analysis import claims, profiles, ranking, summary, tables
from sgbench._reporting.analysis.cases import require
from sgbench._reporting.analysis.study import Study
from sgbench._reporting.figures.request import requested
from sgbench._reporting.figures.styles import Styles
from sgbench._store.reader import Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None
Error = float | Literal["none"] | None


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _known(kind: str, names: Sequence[str], valid: Sequence[str]) -> Sequence[str]:
    for name in names:
        if name not in valid:
            raise InputError(f"unknown {kind} '{name}': {suggestion(str(name), valid)}")
    return names


class Results:
    """Stored runs and their analysis, mostly as DataFrames. `matrix` and `load` return one.

    >>> results = sgbench.matrix(problems="synthetic[rows=200]", methods=["SG_N_1", "SGFull"], seeds=3)
    >>> ranking = results.ranking("passes", error=1e-4)
    >>> sorted(ranking["method"]), ranking["rank"].tolist()
    (['SGFull', 'SG_N_1'], [1, 2])

    Several methods share these arguments. One that is left out takes its value from the spec's `[report]`.

    - `measure`: what to compare, such as `"passes"` or `"validation_loss"`. `cost` is the same, for costs
      alone.
    - `error`: compare the cost to reach this training error, f(x) − f*. `"none"` drops the spec's error.
    - `baseline`: the method that the others are compared with.
    - `names`: a dictionary from labels to the names to print, as `[names]` in a spec.

    At the end of a notebook's cell, a `Results` shows the answer and the rankings.
    """

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    @cached_property
    def _study(self) -> Study:
        return Study(self._stored)

    def __repr__(self) -> str:
        runs = self._stored.runs
        counts = f"{runs['method'].nunique()} methods on {runs['problem'].nunique()} problems"
        return f"<Results: {len(runs)} runs of {counts}, {len(self._stored.missing)} missing>"

    def _repr_html_(self) -> str:
        from sgbench._reporting.report.formats import for_notebook

        return for_notebook(self._study)

    @property
    def runs(self) -> pd.DataFrame:
        """One row for each run, the trials of tuning included.

        It has the stored columns but `x`, and also the training `error`, `f_star_trust`, and whether the
        run is `solved`: ended by a stopping rule other than a budget. Under a budget it has `budget_used`
        and the `scored_error` there.
        """
        return self._study.runs.copy()

    @property
    def judged_runs(self) -> pd.DataFrame:
        """The `runs` that rankings compare, without the trials by which `best(…)` chose a value."""
        return self._study.runs[self._study.is_ranked].reset_index(drop=True)

    @property
    def problems(self) -> pd.DataFrame:
        """One row for each problem, or each instance of one, with f* and how far it can be trusted.

        An unknown f* is NaN, and `lowest_loss` has the stored value.
        """
        return self._study.problems

    @property
    def missing(self) -> pd.DataFrame:
        """The runs that were asked for and are not stored."""
        return self._stored.missing.copy()

    def iterates(self) -> pd.Series:
        """The last x of each run, by `run_id`."""
        return self._stored.iterates()

    def traces(self, columns: Names = None, run_ids: Names = None) -> pd.DataFrame:
        """One row for each iteration: the stored columns, and the training `error`. By default, all of
        them.
        """
        ids = None if run_ids is None else _listed(run_ids)
        names = None if columns is None else _listed(columns)
        if names is not None and "error" not in names:
            return self._stored.traces(names, ids)
        needed = names and [name for name in dict.fromkeys([*names, "run_id", "loss"]) if name != "error"]
        traces = self._stored.traces(needed, ids)
        optima = pd.Series(self._study.scores.f_star, self._study.runs["run_id"])
        runs = pd.Categorical(traces["run_id"])
        traces["error"] = traces["loss"] - optima.reindex(runs.categories).to_numpy()[runs.codes]
        return traces[names] if names else traces

    def summary(self, measures: Names = None, *, trim: float | None = None) -> pd.DataFrame:
        """One row for each method, status and measure.

        It has the `mean` with Student's 95% interval from `low` to `high`, the `trimmed_mean` without the
        share `trim` at each end, `median`, `sd`, `min` and `max`. They are over `runs` out `of` the
        method's runs.
        """
        known = list(self._study.measures)
        chosen = _known("measure", _listed(measures), known) or known
        return summary.summary(self._study, chosen, self._study.adjusted(trim=trim).settings.trimmed_share)

    def scores(self, measure: str | None = None, *, error: Error = None) -> pd.DataFrame:
        """For each run, the interval from `low` to `high` that holds its score had nothing ended it early.

        Every verdict rests on these intervals.
        """
        return summary.score_table(self._study.adjusted(measure=measure, error=error))

    def ranking(
        self, measure: str | None = None, *, error: Error = None, baseline: str | None = None
    ) -> pd.DataFrame:
        """The methods of each problem in order, each compared with the baseline.

        A row has the `rank`, and the `median` with its 95% interval from `low` to `high`. Against the
        baseline it has the `verdict` or the `reason` for none, the `ratio` of the medians, and the ratio of
        run to run: `run_ratio`, from `run_ratio_low` to `run_ratio_high`. A tuned method also has `chosen`,
        `trials`, `search_cost`, `at_edge`, and as `sensitivity` the cost of its worst miss.
        """
        study = self._study.adjusted(measure=measure, error=error, baseline=baseline)
        return ranking.ranking_table(study)

    def comparisons(self, measure: str | None = None, *, error: Error = None) -> pd.DataFrame:
        """One row for each pair of methods on a problem.

        It has the `verdict` on `method` against `other` or the `reason` for none, their `ratio` from
        `ratio_low` to `ratio_high`, and the `chance` that a run of `method` is the better one.
        """
        return ranking.comparison_table(self._study.adjusted(measure=measure, error=error))

    def cost_to_reach(self, errors: float | Sequence[float], cost: str | None = None) -> pd.DataFrame:
        """For each run and each of the `errors`, the cost to reach that training error: infinite if never."""
        _known("cost", _listed(cost), COSTS)
        settings = self._study.adjusted(milestones=errors, measure=cost).settings
        return summary.cost_to_reach(self._study, settings.milestones, settings.cost)

    def _profile(self, cost: str | None, error: Error, methods: Names, relative: bool) -> pd.DataFrame:
        _known("cost", _listed(cost), COSTS)
        study = self._study.adjusted(measure=cost, error=error)
        require(study.cases, methods=_listed(methods))
        return profiles.profile_table(study, _listed(methods), relative=relative)

    def performance_profile(
        self, cost: str | None = None, *, error: Error = None, methods: Names = None
    ) -> pd.DataFrame:
        """The share of problems and seeds that each method solves within a ratio of the best one's cost."""
        return self._profile(cost, error, methods, relative=True)

    def data_profile(
        self, cost: str | None = None, *, error: Error = None, methods: Names = None
    ) -> pd.DataFrame:
        """The share of problems and seeds that each method solves within a cost."""
        return self._profile(cost, error, methods, relative=False)

    def rates(self) -> pd.DataFrame:
        """For each run, the linear rate ρ of a least-squares fit of C ρ^k to its training error."""
        return summary.rates(self._study, self._study.runs.index.to_numpy())

    def claims(self) -> pd.DataFrame:
        """The verdict on each of the spec's claims, for each variant of its problem."""
        return claims.claim_table(self._study)

    def published(self) -> pd.DataFrame:
        """The spec's published values beside the measured means."""
        return claims.published_table(self._study)

    def report(
        self,
        format: str = "rich",
        *,
        measure: str | None = None,
        error: Error = None,
        baseline: str | None = None,
        table: str | None = None,
        figures: str | PathLike[str] | None = None,
        problems: Names = None,
        methods: Names = None,
        full: bool = False,
        names: Mapping[str, str] | None = None,
    ) -> str:
        """The text that `sgbench report` prints. The keywords are its flags.

        `figures` is a folder to draw the figures in and to link them from.
        """
        from sgbench._reporting.report.formats import as_text

        study = self._study.renamed(names).adjusted(measure=measure, error=error, baseline=baseline)
        study = study.narrowed(_listed(problems), _listed(methods))
        return as_text(study, format, table, None if figures is None else Path(figures), full)

    def table(
        self,
        rows: str | None = None,
        columns: str | None = None,
        *,
        names: Mapping[str, str] | None = None,
        **keys: object,
    ) -> pd.DataFrame:
        """The numbers of `sgbench table`. The keywords are those of a `[[table]]`.

        `rows` and `columns` are each "problem", "method" or the name of a parameter. A mean is infinite
        where a run did not reach the goal.
        """
        from sgbench._reporting.report.table_formats import requested as requested_table

        study = self._study.renamed(names)
        return tables.as_frame(study, requested_table(study, {"rows": rows, "columns": columns, **keys}))

    def plot(
        self,
        folder: str | PathLike[str],
        *,
        formats: Names = None,
        names: Mapping[str, str] | None = None,
        **figure: object,
    ) -> list[Path]:
        """Write figures like `sgbench plot`, as pdf, png or svg. The keywords are those of a `[[figure]]`."""
        from sgbench._reporting.figures.files import save

        study = self._study.renamed(names)
        return save(requested(study, figure), Styles(study), Path(folder), _listed(formats))

    def figures(
        self, *, ax: "Axes | None" = None, names: Mapping[str, str] | None = None, **figure: object
    ) -> list["Figure"]:
        """The matplotlib figures that `plot` would write.

        With `ax`, one panel is drawn into those axes: by default the training error against the cost.
        """
        from sgbench._reporting.figures.printing import draw, draw_into

        study = self._study.renamed(names)
        if ax is None:
            charts, styles = requested(study, figure), Styles(study)
            return Figures(draw(chart, styles) for chart in charts)
        usual = {"x": study.settings.cost} if figure.get("kind", "curve") == "curve" else {}
        draw_into(ax, requested(study, usual | figure), Styles(study))
        return [ax.figure.figure]


def load(*folders: str | PathLike[str]) -> Results:
    """Open one or more results folders as one `Results`. Nothing is run."""
    return Results(Stored.open(*folders))
