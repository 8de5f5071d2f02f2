"""The rule of costs, in rows.

FE      each request for a value adds its rows, a repeated one too
GE_2    each request for a gradient adds the rows whose gradient was not yet requested at that point
GE_1    those of them whose value was not yet requested there either
HV      each Hessian product adds its rows, and adds them to passes and epochs too
SP      FE + GE_1 + HV
passes  each request adds the rows of which nothing was yet requested at that point
epochs  each request for a gradient adds its rows, unless it repeats one of the last few at that point

Each entry of a weighted sample is a row, but to passes a row that repeats is one.

When a method reports x_k with the values on S_k, its earlier values there, those of x_k as a line-search
trial on S_{k−1}, are forgotten. The paper counts that way: see docs/reference/costs.md.
"""

import numpy as np
from numpy.typing import NDArray

from sgbench._definitions.contracts import Rows
from sgbench._definitions.measures import COUNTS
from sgbench._definitions.weighted import Sample, Weighted
from sgbench._execution.run.requests import Requests, different, distinct, firsts, repeats, signatures
from sgbench._execution.run.samples import Samples

# Most points see two or three samples. Only one that sees more is worth a mask of all N rows.
_SAMPLES_LISTED = 4
# Were all kept, a batch that is drawn twice would make SVRG's gradient at its snapshot free.
_GRADIENTS_KEPT = 4
_COUNTED_ONE_BY_ONE = 8
_NO_ROWS: Rows = np.empty(0, dtype=np.intp)


class Requested:
    """The rows for which one thing, the value or the gradient, was requested at one point."""

    __slots__ = ("_listed", "_mask")

    def __init__(self) -> None:
        self._listed: list[Rows] = []
        self._mask: NDArray[np.bool_] | None = None

    def covers(self, sample: Rows, samples: Samples) -> bool:
        for known in self._listed:  # noqa: SIM110 (a generator costs more than the search)
            if known is sample or known is samples.all:
                return True
        return False

    def add(self, sample: Rows, samples: Samples) -> None:
        if self.covers(sample, samples):
            return
        if sample is samples.all:
            self._listed, self._mask = [sample], None
        elif self._mask is not None:
            self._mask[sample] = True
        elif len(self._listed) < _SAMPLES_LISTED:
            self._listed.append(sample)
        else:
            self._as_mask(samples)[sample] = True

    def narrow_to(self, sample: Rows) -> None:
        for known in self._listed:
            if known is sample:
                self._listed, self._mask = [sample], None
                return

    def lacks(self, rows: Rows, sample: Rows, samples: Samples) -> Rows:
        """Those of `rows`, a part of `sample`, that were not requested."""
        if not len(rows) or self.covers(sample, samples):
            return _NO_ROWS
        if self._mask is not None:
            return rows[~self._mask[rows]]
        for known in self._listed:
            if len(known) > max(1000, 16 * len(rows)):
                # Small requests must not pay again and again for one large one.
                return rows[~self._as_mask(samples)[rows]]
            rows = samples.without(rows, known)
        return rows

    def _as_mask(self, samples: Samples) -> NDArray[np.bool_]:
        self._mask = np.zeros(len(samples.all), dtype=bool)
        while self._listed:
            self._mask[self._listed.pop()] = True
        return self._mask


class Account:
    """What was requested at one point."""

    __slots__ = ("anything", "gradients", "latest_gradients", "values")

    def __init__(self) -> None:
        self.values = Requested()
        self.gradients = Requested()
        self.anything = Requested()
        self.latest_gradients: list[Rows] = []


class Ledger:
    """Has an attribute for each of the `Counts`."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.fe = self.ge1 = self.ge2 = self.passes = self.epochs = self.hv = 0
        self.gradient_points = 0

    @property
    def sp(self) -> int:
        return self.fe + self.ge1 + self.hv

    def counts(self) -> dict[str, float]:
        size = len(self._samples.all)
        return {name: getattr(self, name) / size for name in COUNTS}

    def count_value(self, sample: Sample, account: Account) -> None:
        rows = sample.rows if isinstance(sample, Weighted) else sample
        self.fe += len(rows)
        self._enter_values(rows, account, may_repeat=rows is not sample)

    def count_gradient(self, sample: Sample, account: Account) -> None:
        rows = sample.rows if isinstance(sample, Weighted) else sample
        latest = account.latest_gradients
        self.gradient_points += not latest
        account.latest_gradients = [rows, *latest[: _GRADIENTS_KEPT - 1]]
        if not self._samples.is_among(rows, latest):
            self.epochs += len(rows)
            self._enter_gradients(rows, account, may_repeat=rows is not sample)

    def count_hessian_product(self, sample: Sample) -> None:
        self.hv += len(sample)
        self.passes += len(sample)
        self.epochs += len(sample)

    def count_at(self, account: Account, requests: Requests) -> None:
        """The same rule, for a block's requests at one point."""
        everything, size = self._samples.all, requests.batches.shape[1]
        if len(requests) <= _COUNTED_ONE_BY_ONE or size == len(everything):
            for code in requests.codes.tolist():
                count = self.count_gradient if code & 1 else self.count_value
                count(everything if size == len(everything) else requests.batches[code >> 2], account)
            return
        rows, is_gradient = requests.rows, requests.is_gradient
        valued, differentiated, latest = rows[~is_gradient], rows[is_gradient], account.latest_gradients
        earlier = [one[None] if len(one) == size else np.full((1, size), -1) for one in latest[::-1]]
        free = repeats(signatures(np.concatenate((*earlier, differentiated))), _GRADIENTS_KEPT)[
            len(earlier) :
        ]
        self.fe += valued.size
        self.epochs += differentiated.size - size * int(np.count_nonzero(free))
        self.gradient_points += bool(len(differentiated)) and not latest
        account.latest_gradients = [*differentiated[::-1][:_GRADIENTS_KEPT], *latest][:_GRADIENTS_KEPT]
        if account.gradients.covers(everything, self._samples) and not len(valued):
            return
        # All that matters of the order is whether a row's gradient was requested before its value.
        places = firsts(rows.ravel())
        self._enter_gradients(rows.ravel()[places[is_gradient[places // size]]], account, may_repeat=False)
        if len(valued):
            self._enter_values(different(valued), account, may_repeat=False)
            self._enter_gradients(different(differentiated), account, may_repeat=False)

    def count_in_passing(self, requests: Requests) -> None:
        """The same rule, for points that came and went within a block, and so need no account."""
        size, is_gradient = requests.batches.shape[1], requests.is_gradient
        gradients = requests if np.count_nonzero(is_gradient) == len(requests) else requests[is_gradient]
        points = distinct(gradients.keys)
        self.gradient_points += points
        self.fe += size * (len(requests) - len(gradients))
        self.epochs += size * len(gradients)
        if points == len(gradients):
            differentiated = size * points
        else:
            differentiated = distinct(gradients.keys[:, None] + gradients.rows)
            marks = gradients.keys + signatures(gradients.rows)
            if distinct(marks) < len(marks):
                free = repeats(marks[gradients.keys.argsort(kind="stable")], _GRADIENTS_KEPT)
                self.epochs -= size * int(np.count_nonzero(free))
        self.ge2 += differentiated
        if len(gradients) == len(requests):
            self.ge1 += differentiated
            self.passes += differentiated
        else:
            self._count_first_requests(requests.without_repetitions())

    def _count_first_requests(self, requests: Requests) -> None:
        """A row's first request at a point adds to passes, and to GE_1 if it is for the gradient."""
        size, is_gradient = requests.batches.shape[1], requests.is_gradient
        if distinct(requests.keys) == len(requests):
            self.ge1 += size * int(np.count_nonzero(is_gradient))
            self.passes += size * len(requests)
        elif not is_gradient.any():
            self.passes += distinct(requests.keys[:, None] + requests.rows)
        else:
            places = firsts((requests.keys[:, None] + requests.rows).ravel())
            self.ge1 += int(np.count_nonzero(is_gradient[places // size]))
            self.passes += len(places)

    def _enter_values(self, rows: Rows, account: Account, may_repeat: bool) -> None:
        account.values.add(rows, self._samples)
        self._count_passes(rows, rows, account, may_repeat)

    def _enter_gradients(self, rows: Rows, account: Account, may_repeat: bool) -> None:
        if len(new := account.gradients.lacks(rows, rows, self._samples)):
            self.ge2 += len(new)
            unvalued = account.values.lacks(new, rows, self._samples)
            self.ge1 += len(unvalued)
            account.gradients.add(rows, self._samples)
            self._count_passes(unvalued, rows, account, may_repeat)

    def _count_passes(self, rows: Rows, sample: Rows, account: Account, may_repeat: bool) -> None:
        if len(new := account.anything.lacks(rows, sample, self._samples)):
            self.passes += distinct(new) if may_repeat else len(new)
            account.anything.add(sample, self._samples)
