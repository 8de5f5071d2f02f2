"""The search for a method's best settings on one problem, as in `SGD[step=best(between(0.01,10))]`.

A *trial* is one setting. A list of values is tried in full. A range is first covered evenly, and then
searched around the best trials. The leading trials get a second and a third seed, and the best of them wins.
These seeds are not those of the final runs, so the winner is not judged on the runs that chose it.

The search decides in rounds, from the results of whole rounds alone. So the choice does not depend on the
number of workers, and an interrupted search repeats its decisions from the stored runs.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from pathlib import Path
from statistics import fmean

from sgbench._definitions.errors import InputError
from sgbench._definitions.measures import COSTS, MISS, Target
from sgbench._definitions.merit import Merit, rank_key
from sgbench._execution.matrix.expand import Product, deterministic_among
from sgbench._execution.parts.configured import Choice, Configured, choices_in
from sgbench._execution.run.cutoff import Cutoff

Point = tuple[float, ...]

RunKey = tuple[str, str, str, int]
"""The labels of a problem, a method and the stopping rules, and a seed."""
Scorer = Callable[[Path, Target], Mapping[RunKey, Merit]]
"""Scores the trials in a results folder. It is passed in, since this layer cannot import the analysis."""

_FIRST_SEED, SEEDS = 10**9, 3
# Another seed may reverse a lead of this factor, so a trial is lost only beyond it.
_CLOSE = 1.2
# How many trials get the second and the third seed.
_CONTENDERS, _COSTLY_CONTENDERS = (8, 5), (3, 3)
# The share of the trials that is spread over the ranges, before the rest refine the best.
_SHARE_SPREAD = 0.25
_FIRST_STEP, _SHRINK = 0.4, 0.7
# Trials within about this share of a range are neighbours.
_NEARBY = 0.06
_GOLDEN = (math.sqrt(5) - 1) / 2


class Space:
    """The settings that a tuned method may take, as points of the unit cube.

    It has a coordinate for each `best(…)`. `smoothness` is the L of a range such as `0.1/L`.
    """

    def __init__(self, method: Configured, smoothness: float) -> None:
        self._method = method
        self.choices = list(dict.fromkeys(choices_in(method)))
        self.ranges = {
            at: choice.range.for_smoothness(smoothness)
            for at, choice in enumerate(self.choices)
            if choice.range
        }

    def candidate(self, point: Point) -> Configured:
        """The method with the settings at that point."""
        values: dict[Choice, object] = {}
        for at, (choice, share) in enumerate(zip(self.choices, point, strict=True)):
            if at in self.ranges:
                values[choice] = self.ranges[at].at(share)
            else:
                size = len(choice.options)
                values[choice] = choice.options[min(int(share * size), size - 1)]
        return _settled(self._method, values)

    def spread(self) -> Iterator[Point]:
        """The centre, and then ever more points that fill the cube evenly: Roberts's additive sequence."""
        dimension, ratio = len(self.choices), 2.0
        # The root of ratio^(dimension + 1) = ratio + 1, which in one dimension is the golden ratio.
        for _ in range(60):
            ratio = (1 + ratio) ** (1 / (dimension + 1))
        for number in count():
            yield tuple((0.5 + number / ratio ** (at + 1)) % 1 for at in range(dimension))

    def moved(self, point: Point, at: int, distance: float) -> Point:
        """The point, moved along coordinate `at`. In a list it moves to the next value in that direction."""
        if at not in self.ranges:
            share = (point[at] + (1 if distance > 0 else -1) / len(self.choices[at].options)) % 1
        else:
            share = min(max(point[at] + distance, 0.0), 1.0)
        return (*point[:at], share, *point[at + 1 :])

    def scaled(self, point: Point, at: int, factor: float) -> Point | None:
        """The point, with the value of coordinate `at` multiplied. None where that leaves its range."""
        span = self.ranges[at]
        value = factor * span.at(point[at])
        if not span.low <= value <= span.high:
            return None
        return (*point[:at], span.share_of(value), *point[at + 1 :])


def _settled(part: Configured, chosen: Mapping[Choice, object]) -> Configured:
    values = {}
    for key, given in part.values.items():
        value = chosen[given] if isinstance(given, Choice) else given
        values[key] = _settled(value, chosen) if isinstance(value, Configured) else value
    return replace(part, values=values)


@dataclass(eq=False)
class Trial:
    """One setting of the method, with the merit (the score and its tie-breakers) of each of its runs."""

    method: Configured
    point: Point = ()
    merits: list[Merit] = field(default_factory=list)


@dataclass(frozen=True)
class _Round:
    """The runs that a search needs before it can decide again."""

    trials: Sequence[Trial]
    seeds: range
    cap: float
    """A run stops at this cost, where it can no longer win."""


_Rounds = Generator[_Round, None, None]


def search_seeds(product: Product) -> range:
    """The seeds of the trials, none of which is a seed of the final runs."""
    seeds = product.seeds
    overlaps = seeds.start < _FIRST_SEED + SEEDS and seeds.stop > _FIRST_SEED
    first = seeds.stop if overlaps else _FIRST_SEED
    return range(first, first + SEEDS)


class Search:
    """The search for the one tuned method of `product` on its one problem.

    Until `is_over`, the caller carries out `next_runs` and passes their merits to `advance`.
    """

    def __init__(self, product: Product, target: Target, smoothness: float) -> None:
        self._product, self.target = product, target
        (self._method,) = product.methods
        self._space = Space(self._method, smoothness)
        self._seeds = search_seeds(product)
        self._trials: dict[str, Trial] = {}
        self._contenders: list[Trial] = []
        self._rounds = self._search()
        self._round = next(self._rounds, None)

    @property
    def is_over(self) -> bool:
        return self._round is None

    @property
    def next_runs(self) -> Product:
        assert self._round, "the search goes on"
        methods = tuple(trial.method for trial in self._round.trials)
        limits = {self.target.measure: self._round.cap} if self._round.cap < math.inf else {}
        return replace(
            self._product,
            methods=methods,
            deterministic=deterministic_among(methods),
            seeds=self._round.seeds,
            cutoff=Cutoff(self.target.error, limits),
        )

    @property
    def foreseen_runs(self) -> Product:
        """The next runs, and the first run of each trial that waits for a later round."""
        methods = tuple(trial.method for trial in self._trials.values() if not trial.merits)
        if not methods:
            return self.next_runs
        return replace(self.next_runs, methods=methods, deterministic=deterministic_among(methods))

    def advance(self, merits: Iterable[tuple[Configured, Merit]]) -> None:
        """Take the merit of each of `next_runs`, and decide on the next round."""
        assert self._round, "the search goes on"
        by_method = {trial.method: trial for trial in self._round.trials}
        for method, merit in merits:
            # A stored run may have gone on past this cap, and what it showed there must not count.
            by_method[method].merits.append(merit if merit.score <= self._round.cap else Merit())
        self._round = next(self._rounds, None)

    @property
    def winner(self) -> Configured:
        """The best setting, under the label that the user typed. Until the search is over, any trial."""
        trial = self._best(self._contenders) if self.is_over else next(iter(self._trials.values()))
        return replace(trial.method, called=self._method.label, search_for=None)

    def _search(self) -> _Rounds:
        if not self._space.ranges:
            yield from self._open(self._whole_grid())
            yield from self._race(self._trials.values())
            return
        total = self._product.trials
        probes = min(2 * len(self._space.ranges), total // 3)
        yield from self._open(self._new(self._space.spread(), math.ceil(_SHARE_SPREAD * total)))
        yield from self._refine(total - probes)
        yield from self._race(self._trials.values())
        # The last trials show the cost of a value that is off by a factor. One that does better may win.
        best = self._best(self._contenders).point
        misses = (
            self._space.scaled(best, at, factor) for at in self._space.ranges for factor in (1 / MISS, MISS)
        )
        last = self._new(chain(filter(None, misses), self._space.spread()), total - len(self._trials))
        yield from self._try(last, slack=MISS)
        yield from self._race([*self._contenders, *last])

    def _whole_grid(self) -> list[Trial]:
        """Every combination of the listed values, in an order that soon covers the grid from its middle."""
        candidates = self._method.candidates()
        places = sorted(range(len(candidates)), key=lambda at: abs(at - len(candidates) // 2) * _GOLDEN % 1)
        trials = (self._trial(candidates[at]) for at in places)
        return [trial for trial in trials if trial]

    def _open(self, trials: Sequence[Trial]) -> _Rounds:
        """Run the first trials in growing rounds: any that reaches the target caps the others' cost."""
        done = 0
        while done < len(trials):
            size = max(1, 2 * done) if self._has_caps else len(trials)
            yield from self._try(trials[done : done + size])
            done += size

    def _refine(self, total: int) -> _Rounds:
        """A compass search: a step each way along each coordinate, and then again with shorter steps."""
        dimension = len(self._space.choices)
        distance = _FIRST_STEP / len(self._trials) ** (1 / dimension)
        for number in count():
            left = total - len(self._trials)
            if left <= 0 or distance < 1e-4:
                return
            centre, at = self._centre(), number % dimension
            neighbours = (self._space.moved(centre, at, sign * distance) for sign in (-1, 1))
            yield from self._try(self._new(neighbours, min(2, left)))
            if at == dimension - 1:
                distance *= _SHRINK

    def _centre(self) -> Point:
        """The point whose neighbourhood ranks best. One run alone may be luck, on the brink of divergence."""
        ordered = sorted(self._trials.values(), key=lambda trial: self._key(trial.merits))
        points = [trial.point for trial in ordered]

        def mean_rank(centre: Point) -> float:
            weights = [math.exp(-((math.dist(centre, point) / _NEARBY) ** 2) / 2) for point in points]
            return fmean(range(len(points)), weights)

        return min(points, key=mean_rank)

    def _race(self, trials: Iterable[Trial]) -> _Rounds:
        """Successive halving: the best of them get a second seed, and the best of those a third."""
        leaders = list(trials)
        # Where runs stop at the target, a further seed is cheap.
        is_cheap = self._cap(1) < math.inf
        for seen, most in enumerate(_CONTENDERS if is_cheap else _COSTLY_CONTENDERS, 1):
            keys = {trial: self._key(trial.merits[:seen]) for trial in leaders}
            leaders = sorted(leaders, key=keys.__getitem__)[:most]
            if is_cheap:
                leaders = [trial for trial in leaders if keys[trial][0] <= _CLOSE * keys[leaders[0]][0]]
            waiting = [trial for trial in leaders if len(trial.merits) == seen and not self._runs_once(trial)]
            if waiting and len({*leaders, *self._contenders}) > 1:
                yield _Round(waiting, self._seeds[seen : seen + 1], self._cap(MISS))
        self._contenders = list(dict.fromkeys([*self._contenders, *leaders]))

    def _runs_once(self, trial: Trial) -> bool:
        product = replace(self._product, deterministic=deterministic_among([trial.method]))
        return product.runs_once(product.problems[0], trial.method)

    def _try(self, trials: Sequence[Trial], slack: float = _CLOSE) -> _Rounds:
        if trials:
            yield _Round(trials, self._seeds[:1], self._cap(slack))

    @property
    def _has_caps(self) -> bool:
        return self.target.measure in COSTS

    def _cap(self, slack: float) -> float:
        """The cost at which a run is stopped: `slack` times the best so far."""
        best = min(
            (trial.merits[0].score for trial in self._trials.values() if trial.merits), default=math.inf
        )
        return slack * best if self._has_caps and best > 0 else math.inf

    def _best(self, trials: Iterable[Trial]) -> Trial:
        return min(trials, key=lambda trial: self._key(trial.merits))

    def _key(self, merits: Sequence[Merit]) -> tuple[float, ...]:
        """The key that sorts trials, the best first.

        In a range the mean leads: among many close settings, a median would reward two lucky runs.
        """
        key = rank_key(merits)
        return (fmean(merit.score for merit in merits), *key) if self._space.ranges else key

    def _new(self, points: Iterator[Point], most: int) -> list[Trial]:
        """Trials at the first `most` points whose settings are new. Whole numbers may run out of those."""
        trials = (self._trial(self._space.candidate(point), point) for point in islice(points, 100 * most))
        return list(islice(filter(None, trials), most))

    def _trial(self, candidate: Configured, point: Point = ()) -> Trial | None:
        """Note a new trial. None where that setting has been tried."""
        setting = _without_aliases(candidate).label
        if known := self._trials.get(setting):
            if _factories(known.method) != _factories(candidate):
                raise InputError(
                    f"two different values in {self._method.label} are both '{setting}': name them"
                )
            return None
        label = self._method.label
        self._trials[setting] = Trial(
            replace(candidate, called=f"{setting} for {label}", search_for=label), point
        )
        return self._trials[setting]


def _without_aliases(candidate: Configured) -> Configured:
    """The method without the names that the user gave, which would hide the values that tell trials apart."""

    def with_values_shown(part: Configured) -> Configured:
        inner = {key: with_values_shown(one) for key, one in part.parts.items()}
        return replace(part, values={**part.values, **inner}, alias_is_whole=False)

    return replace(with_values_shown(candidate), alias=None)


def _factories(method: Configured) -> list[int]:
    return [id(part.entry.factory) for part in method.walk()]
