"""What a spec asks of its report: `[report]`, `[names]`, and its claims, figures and tables.

Each field is a key of the spec. A selector is a label such as `SGD[step=1]`, which picks runs.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sgbench._definitions import formulas
from sgbench._definitions.errors import InputError, refusing
from sgbench._definitions.grammar import parse
from sgbench._definitions.measures import COSTS, MEASURES, OF_RUNS, OF_TRACES, Goal, Target
from sgbench._definitions.spec import keys
from sgbench._definitions.spec.keys import Keyed, as_table, build, key
from sgbench._definitions.wording import suggestion

SECTIONS = ("report", "claim", "published", "figure", "table", "names")
KINDS = ("curve", "sweep", "spread", "performance", "data")
LOOKS = (
    *("xlim", "ylim", "xlabel", "ylabel", "title", "labels"),
    *("width", "font_size", "xscale", "yscale", "style"),
)
"""The keys of a figure that change how it looks, and not what it shows."""
STATISTICS = ("mean", "trimmed_mean", "median")
SCALES = ("log", "linear")
BANDS = ("quartiles", "sd", "none")
TABLE_KINDS = ("results", "problems", "tuned")
TABLE_LOOKS = ("statistic", "digits", "caption", "label")
NO_ERROR = "none"
"""As the value of `error`, it drops that of `[report]`."""

Error = float | str | None
Renamings = tuple[tuple[str, str], ...]
"""Selectors, each with a text."""


def _check_target(measure: str | None, error: Error) -> None:
    if error not in (None, NO_ERROR) and measure not in (None, *COSTS):
        raise InputError(f"an error is reached at a cost ({', '.join(COSTS)}), and '{measure}' is not one")


def _measure(value: object) -> str:
    """Any other name may be a metric's, or that of a quantity which a method traces."""
    name = keys.text(value)
    return keys.one_of(OF_RUNS)(name) if name in MEASURES or name.lower() in MEASURES else name


def _values(value: object) -> tuple[tuple[str, float], ...]:
    if not isinstance(value, Mapping) or not value:
        raise keys.unfit("a table such as { it = 101, sp = 67.6 }", value)
    return tuple((_measure(name), keys.finite(given)) for name, given in value.items())


def _limits(value: object) -> tuple[float, ...]:
    ends = keys.list_of(keys.finite)(value)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise keys.unfit("two numbers, the lower first", value)
    return ends


def _labels(value: object) -> Renamings:
    if not isinstance(value, Mapping):
        raise keys.unfit('a table such as { SG_N_1 = "Nested" }', value)
    return tuple((keys.text(method), keys.text(name)) for method, name in value.items())


def read_names(value: object) -> Renamings:
    if isinstance(value, Mapping):
        # TOML takes the dot in `my.csv = "Mine"` for the start of a table.
        for label, name in value.items():
            if isinstance(name, Mapping):
                raise InputError(f"'{label}…' has a dot, so it must stand in quotes")
    names = _labels(value)
    for label, name in names:
        try:
            formulas.check(name)
        except InputError as error:
            raise InputError(f"the name of '{label}' {error}") from None
    return names


def _error(value: object) -> float | str:
    return NO_ERROR if isinstance(value, str) and value == NO_ERROR else keys.positive(value)


def _reference(value: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9:_.+/-]+", label := keys.text(value)):
        raise keys.unfit("letters, digits and : _ . + / -, as in tab:main", value)
    return label


def _beside(value: object) -> Beside:
    with refusing("is not valid"):
        return build(Beside, value)


_selectors = keys.list_of(keys.text)
_inches = keys.number("a number of inches, from 1.5 to 40", lambda inches: 1.5 <= inches <= 40)
_points = keys.number("a number of points, from 4 to 40", lambda points: 4 <= points <= 40)
_digits = keys.number("a whole number from 1 to 15", lambda digits: digits in range(1, 16))
_share = keys.number("the share cut from each end, from 0 to below 0.5", lambda share: 0 <= share < 0.5)


@dataclass(frozen=True)
class ReportSettings:
    measure: str | None = key(_measure, None)
    error: float | None = key(keys.positive, None)
    baseline: str | None = key(keys.text, None)
    milestones: tuple[float, ...] = key(keys.list_of(keys.positive), ())
    trim: float | None = key(_share, None)
    notes: tuple[str, ...] = key(keys.list_of(keys.text), ())
    brief: tuple[str, ...] = key(_selectors, ())
    """The problems that get one row, in place of tables and figures."""
    focus: tuple[str, ...] = key(_selectors, ())
    """The methods with which the answer opens."""
    timed: bool = key(keys.flag, False)
    """Whether the cost is seconds, and not SP, where `measure` names none."""

    def check(self) -> None:
        """Left to the one who states both keys: two matrices in one folder may each state one."""
        _check_target(self.measure, self.error)

    def then(self, later: ReportSettings) -> ReportSettings:
        """Lists are joined without repeats, and otherwise a later value wins."""
        changes = {name: getattr(later, name) for name in as_table(later)}
        for name in ("milestones", "notes", "brief", "focus"):
            changes[name] = _joined(getattr(self, name), getattr(later, name))
        return replace(self, **changes)

    @property
    def trimmed_share(self) -> float:
        return 0.2 if self.trim is None else self.trim

    @property
    def errors(self) -> tuple[float, ...]:
        return _joined(self.milestones, (self.error,) if self.error else ())

    @property
    def cost(self) -> str:
        if self.measure in COSTS:
            return self.measure
        return "seconds" if self.timed else "sp"

    def target(self, goal: Goal) -> Target:
        """What runs are judged by, as far as that is known before them."""
        if self.error is None and self.measure is not None and self.measure not in COSTS:
            return Target(self.measure)
        return Target(self.cost, self.error or goal.error)


@dataclass(frozen=True)
class Claim:
    text: str = key(keys.text)
    better: tuple[str, ...] = key(_selectors)
    worse: tuple[str, ...] = key(_selectors)
    problems: tuple[str, ...] = key(_selectors, ())
    stop: tuple[str, ...] = key(_selectors, ())
    measure: str = key(_measure, "sp")
    error: float | None = key(keys.positive, None)
    same: tuple[str, ...] = key(keys.list_of(keys.text), ())
    """Only methods that agree in these parameters are compared."""
    steadier_spread: bool = key(keys.flag, False)
    """Whether the claim is that max − min varies less among the better methods than among the worse."""
    by: tuple[float, ...] = key(keys.list_of(keys.positive), ())
    """The claimed ratio of better to worse: one for all the pairs, or one for each."""

    def __post_init__(self) -> None:
        _check_target(self.measure, self.error)


@dataclass(frozen=True)
class Published:
    problems: tuple[str, ...] = key(_selectors)
    method: str = key(keys.text)
    values: tuple[tuple[str, float], ...] = key(_values, write=dict)
    stop: tuple[str, ...] = key(_selectors, ())


@dataclass(frozen=True)
class Beside:
    """Runs under another stopping rule, drawn in the same figure."""

    methods: tuple[str, ...] = key(_selectors)
    stop: tuple[str, ...] = key(_selectors)


@dataclass(frozen=True)
class Figure:
    kind: str = key(keys.one_of(KINDS), "curve")
    problems: tuple[str, ...] = key(_selectors, ())
    methods: tuple[str, ...] = key(_selectors, ())
    stop: tuple[str, ...] = key(_selectors, ())
    x: tuple[str, ...] = key(keys.list_of(keys.text), ())
    y: str | None = key(keys.text, None)
    statistic: str | None = key(keys.one_of(STATISTICS), None)
    """By default the median for a curve, and the mean for a sweep."""
    representative: bool = key(keys.flag, False)
    error: Error = key(_error, None)
    beside: Beside | None = key(_beside, None, as_table)
    xlim: tuple[float, ...] = key(_limits, ())
    ylim: tuple[float, ...] = key(_limits, ())
    xlabel: str | None = key(keys.any_text, None)
    ylabel: str | None = key(keys.any_text, None)
    title: str | None = key(keys.any_text, None)
    labels: Renamings = key(_labels, (), dict)
    panels: str | None = key(keys.text, None)
    band: str | None = key(keys.one_of(BANDS), None)
    width: float | None = key(_inches, None)
    font_size: float | None = key(_points, None)
    xscale: str | None = key(keys.one_of(SCALES), None)
    yscale: str | None = key(keys.one_of(SCALES), None)
    style: str | None = key(keys.text, None)

    def __post_init__(self) -> None:
        swept = self.kind in ("sweep", "spread")
        for cost in () if swept else self.x:
            if cost not in COSTS:
                raise InputError(f"x: '{cost}' is not a cost: {suggestion(cost, COSTS)}")
        heights = OF_RUNS if swept else OF_TRACES if self.kind == "curve" else ()
        if self.y is not None and self.y not in heights and (self.y in MEASURES or not heights):
            raise InputError(f"y: a {self.kind} figure cannot show '{self.y}': {suggestion(self.y, heights)}")
        idle = {
            "representative": self.representative and self.kind != "curve",
            "beside": self.beside is not None and self.kind != "curve",
            "statistic": self.statistic not in (None, "mean") and self.kind not in ("curve", "sweep"),
            "band": self.band not in (None, "none") and self.kind not in ("curve", "sweep"),
            "error": self.error is not None and self.kind == "curve",
        }
        for name, is_idle in idle.items():
            if is_idle:
                raise InputError(f"'{name}' has no meaning in a {self.kind} figure")
        for axis, scale, limits in (("x", self.xscale, self.xlim), ("y", self.yscale, self.ylim)):
            if scale == "log" and limits and limits[0] <= 0:
                raise InputError(f"{axis}lim must start above 0, since {axis}scale is log")
        _check_target(self.y, self.error)


@dataclass(frozen=True)
class TableSpec:
    kind: str = key(keys.one_of(TABLE_KINDS), "results")
    rows: str | None = key(keys.text, None)
    columns: str | None = key(keys.text, None)
    problems: tuple[str, ...] = key(_selectors, ())
    methods: tuple[str, ...] = key(_selectors, ())
    stop: tuple[str, ...] = key(_selectors, ())
    measure: str | None = key(_measure, None)
    error: Error = key(_error, None)
    statistic: str = key(keys.one_of(("mean", "median")), "mean")
    digits: int = key(lambda value: int(_digits(value)), 3)
    caption: str | None = key(keys.text, None)
    label: str | None = key(_reference, None)

    def __post_init__(self) -> None:
        _check_target(self.measure, self.error)
        if self.rows and self.rows == self.columns:
            raise InputError(f"rows and columns are both '{self.rows}', and must differ")
        idle = {
            "results": (),
            "tuned": ("measure", "error"),
            "problems": ("measure", "error", "rows", "columns"),
        }
        for name in idle[self.kind]:
            if getattr(self, name):
                raise InputError(f"'{name}' has no meaning in a table of the kind '{self.kind}'")

    def axes(self, usual_rows: str, usual_columns: str) -> tuple[str, str]:
        """An axis that is left out takes its usual value, unless the other has that."""
        rows = self.rows or (usual_columns if self.columns == usual_rows else usual_rows)
        return rows, self.columns or (usual_rows if rows == usual_columns else usual_columns)


@dataclass(frozen=True)
class Declarations:
    settings: ReportSettings = field(default_factory=ReportSettings)
    claims: tuple[Claim, ...] = ()
    published: tuple[Published, ...] = ()
    figures: tuple[Figure, ...] = ()
    tables: tuple[TableSpec, ...] = ()
    names: Renamings = ()

    @classmethod
    def read(cls, spec: Mapping[str, object], where: str) -> Declarations:
        def entries(name: str, kind: type[Keyed]) -> tuple[Keyed, ...]:
            if not isinstance(tables := spec.get(name, []), list):
                raise InputError(f"{where}: write [[{name}]], with double brackets")
            return tuple(_located(kind, t, f"[[{name}]] {n} of {where}") for n, t in enumerate(tables, 1))

        settings = _located(ReportSettings, spec.get("report", {}), f"[report] of {where}")
        with refusing(f"[names] of {where}"):
            names = read_names(spec.get("names", {}))
        return cls(
            settings,
            entries("claim", Claim),
            entries("published", Published),
            entries("figure", Figure),
            entries("table", TableSpec),
            names,
        )

    def then(self, later: Declarations) -> Declarations:
        """A later table replaces one with its label, and a later name one for its selector."""
        tables = {table.label or table: table for table in self.tables + later.tables}
        return Declarations(
            self.settings.then(later.settings),
            _joined(self.claims, later.claims),
            _joined(self.published, later.published),
            _joined(self.figures, later.figures),
            tuple(tables.values()),
            tuple(dict(self.names + later.names).items()),
        )

    @property
    def measures(self) -> list[str]:
        named = [
            self.settings.measure,
            *(claim.measure for claim in self.claims),
            *(one.y for one in self.figures),
            *(one.measure for one in self.tables),
        ]
        return [
            name for name in (*named, *(name for one in self.published for name, _ in one.values)) if name
        ]

    def sections(self) -> dict[str, object]:
        """As a spec would have them."""
        entries = self.claims, self.published, self.figures, self.tables
        lists = (list(map(as_table, some)) for some in entries)
        tables = zip(SECTIONS, (as_table(self.settings), *lists, dict(self.names)), strict=True)
        return {name: table for name, table in tables if table}


def _joined(earlier: tuple[keys.T, ...], later: tuple[keys.T, ...]) -> tuple[keys.T, ...]:
    return tuple(dict.fromkeys(earlier + later))


def _located(kind: type[Keyed], table: object, place: str) -> Keyed:
    with refusing(place):
        entry = build(kind, table)
        for name in ("baseline", "brief", "better", "worse", "method", "methods", "problems", "stop"):
            for owner in (entry, getattr(entry, "beside", None)):
                for given in _selectors(getattr(owner, name, None) or ()):
                    with refusing(f"{name}: in {given!r}"):
                        for label in given.split(" or ") if name == "stop" else [given]:
                            parse(label)
        return entry
