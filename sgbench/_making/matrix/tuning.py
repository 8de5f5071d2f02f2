"""`best(…)`: the search for one method's settings on one problem, on seeds of its own.

It decides in rounds, from the results of whole rounds alone. So the choice does not depend on the number of
workers, and an interrupted search repeats its decisions from the stored runs.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from pathlib import Path
from statistics import fmean

from sgbench._making.matrix.expand import Product, deterministic_among
from sgbench._making.matrix.space import Point, Space
from sgbench._making.parts.configured import Configured
from sgbench._making.run.cutoff import Cutoff
from sgbench._vocabulary.errors import InputError
from sgbench._vocabulary.measures import COSTS, MISS, Target
from sgbench._vocabulary.merit import Merit, rank_key

RunKey = tuple[str, str, str, int]
"""The labels of a problem, a method and the stopping rules, and a seed."""
Judge = Callable[[Path, Target], Mapping[RunKey, Merit]]
"""Scores the trials in a results folder. It is handed in, since scoring belongs to the reading of runs."""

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


@dataclass(eq=False)
class Trial:
    """One setting of the method, with the merit of each run that it has had."""

    method: Configured
    point: Point = ()
    merits: list[Merit] = field(default_factory=list)


@dataclass(frozen=True)
class _Round:
    trials: Sequence[Trial]
    seeds: range
    cap: float
    """A run stops at this cost, where it can no longer win."""


_Rounds = Generator[_Round, None, None]


def search_seeds(product: Product) -> range:
    seeds = product.seeds
    overlaps = seeds.start < _FIRST_SEED + SEEDS and seeds.stop > _FIRST_SEED
    first = seeds.stop if overlaps else _FIRST_SEED
    return range(first, first + SEEDS)


class Search:
    """`product` has the one problem and the one tuned method."""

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
        """With the merit of each of `next_runs`."""
        assert self._round, "the search goes on"
        by_method = {trial.method: trial for trial in self._round.trials}
        for method, merit in merits:
            # A stored run may have gone on past this cap, and what it showed there must not count.
            by_method[method].merits.append(merit if merit.score <= self._round.cap else Merit())
        self._round = next(self._rounds, None)

    @property
    def winner(self) -> Configured:
        """Under the label that the user typed. Until the search is over, a stand-in."""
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
        # The last trials show what a miss costs. One that does better competes like any other.
        best = self._best(self._contenders).point
        misses = (
            self._space.scaled(best, at, factor) for at in self._space.ranges for factor in (1 / MISS, MISS)
        )
        last = self._new(chain(filter(None, misses), self._space.spread()), total - len(self._trials))
        yield from self._try(last, slack=MISS)
        yield from self._race([*self._contenders, *last])

    def _whole_grid(self) -> list[Trial]:
        """From its middle on, in steps that soon cover all of it."""
        candidates = self._method.candidates()
        places = sorted(range(len(candidates)), key=lambda at: abs(at - len(candidates) // 2) * _GOLDEN % 1)
        trials = (self._trial(candidates[at]) for at in places)
        return [trial for trial in trials if trial]

    def _open(self, trials: Sequence[Trial]) -> _Rounds:
        """In growing rounds, since the first that reach the target set a cap for all the others."""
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
        best = min(
            (trial.merits[0].score for trial in self._trials.values() if trial.merits), default=math.inf
        )
        return slack * best if self._has_caps and best > 0 else math.inf

    def _best(self, trials: Iterable[Trial]) -> Trial:
        return min(trials, key=lambda trial: self._key(trial.merits))

    def _key(self, merits: Sequence[Merit]) -> tuple[float, ...]:
        """In a range the mean leads: among many close settings, a median would reward two lucky runs."""
        key = rank_key(merits)
        return (fmean(merit.score for merit in merits), *key) if self._space.ranges else key

    def _new(self, points: Iterator[Point], most: int) -> list[Trial]:
        """For the first points that give settings not tried yet. Whole numbers may run out of those."""
        trials = (self._trial(self._space.candidate(point), point) for point in islice(points, 100 * most))
        return list(islice(filter(None, trials), most))

    def _trial(self, candidate: Configured, point: Point = ()) -> Trial | None:
        """None where that setting has been tried."""
        setting = _spelt_out(candidate).label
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


def _spelt_out(candidate: Configured) -> Configured:
    """A name that the user gave would hide the values that tell the trials apart."""

    def with_values_shown(part: Configured) -> Configured:
        inner = {key: with_values_shown(one) for key, one in part.parts.items()}
        return replace(part, values={**part.values, **inner}, alias_is_whole=False)

    return replace(with_values_shown(candidate), alias=None)


def _factories(method: Configured) -> list[int]:
    return [id(part.entry.factory) for part in method.walk()]
