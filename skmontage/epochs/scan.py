"""The best unbroken run of a quality series, by a direct scan.

The search runs on Python integers, so prefix sums lose nothing however long the series is.

Ties are settled with error bars. Each quality is trusted to a few units in its last place, which
gives each run a low and a high value, and a run ties for best if its high value reaches the best
low value. So 0.1 and 0.3 average to 0.2, while a huge outlier blurs only the runs that hold it.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Series:
    """The quality of successive epochs.

    Attributes
    ----------
    quality : ndarray of shape (n_epochs,)
        Higher is better.
    magnitude : ndarray of shape (n_epochs,)
        The size of the numbers each quality came from, which bounds its rounding error.
    edges : ndarray of int
        0, the first epoch after each gap, and n_epochs. A run stays between two edges.
    """

    quality: np.ndarray
    magnitude: np.ndarray
    edges: np.ndarray

    @property
    def longest(self) -> int:
        """The length of the longest run there is."""
        return int(np.diff(self.edges).max())

    @property
    def room(self) -> np.ndarray:
        """The length of the longest run that starts at each epoch."""
        return np.repeat(self.edges[1:], np.diff(self.edges)) - np.arange(len(self.quality))


def best_run(series: Series, shortest: int, objective: str, weight: float) -> slice:
    """The best run of at least `shortest` epochs; among equals the longest, then the earliest.

    Takes a few passes over the series, each linear in time and memory.
    """
    n = len(series.quality)
    error = ROUNDING * (series.magnitude + weight)
    integers, _ = _as_integers(np.concatenate([[weight, 0], series.quality, [0], error]))
    reward = integers[0]
    totals, errors = integers[1:].reshape(2, n + 1).cumsum(axis=1)
    place = np.arange(n + 1, dtype=object)

    # A penalty for each epoch left out is, up to a constant, a reward for each one kept.
    if objective == "sum":
        totals = totals + reward * place
        best, run = _Gain(totals - errors).peak(series, shortest)
        return _settle_tie(_Gain(totals + errors), best, run, series)

    # The mean objective is ratio.of(run) / (n * length). Dinkelbach's method: look for the run
    # that most exceeds the best ratio so far, until none does.
    ratio = _Gain(n * (totals - errors), reward)
    _, run = ratio.peak(series, series.longest)
    while True:
        length = run.stop - run.start
        amount = ratio.of(run.start, run.stop)
        excess, better = ratio.above(amount, length).peak(series, shortest)
        if excess == 0:
            optimistic = _Gain(n * (totals + errors), reward).above(amount, length)
            return _settle_tie(optimistic, 0, run, series)
        run = better


def front_runs(series: Series, shortest: int, objective: str) -> list[slice]:
    """The runs that beat every longer run in quality, longest first.

    Looks at every run, so it works in floating point: quadratic time, linear memory.
    """
    integers, scale = _as_integers(np.concatenate([[0], series.quality]))
    prefix = (integers.cumsum() / scale).astype(float)
    error = ROUNDING * (np.abs(prefix).max() + series.magnitude.sum())
    room = series.room

    runs = []
    to_beat = -np.inf
    for length in range(series.longest, shortest - 1, -1):
        totals = prefix[length:] - prefix[:-length]
        if len(series.edges) > 2:  # there are gaps
            totals[room[: len(totals)] < length] = -np.inf
        best = totals.max()
        divisor = length if objective == "mean" else 1
        if (best - error) / divisor > to_beat:
            start = int(np.argmax(totals >= best - error))
            runs.append(slice(start, start + length))
            to_beat = best / divisor
    return runs


@dataclass(frozen=True, eq=False)
class _Gain:
    """Values a run at ``prefix[stop] - prefix[start] + curve * length**2``, with curve >= 0."""

    prefix: np.ndarray
    curve: int = 0

    def of(self, start: int, stop: int) -> int:
        return self.prefix[stop] - self.prefix[start] + self.curve * (stop - start) ** 2

    def above(self, amount: int, length: int) -> _Gain:
        """A gain that is positive where this one exceeds ``amount / length`` an epoch."""
        place = np.arange(len(self.prefix), dtype=object)
        return _Gain(length * self.prefix - amount * place, length * self.curve)

    def peak(self, series: Series, shortest: int) -> tuple[int, slice]:
        """The greatest gain of a run of at least `shortest` epochs, and a run that has it.

        For a given stop the gain is ``height[start] - tilt * start`` plus a constant, so the best
        start lies on the upper convex hull of the heights. The tilt only grows with the stop, so
        a start that loses to an earlier one is out for good.
        """
        squares = self.curve * np.arange(len(self.prefix), dtype=object) ** 2
        height = (squares - self.prefix).tolist()
        candidates = []
        for first, last in pairwise(series.edges.tolist()):
            hull: list[int] = []
            for stop in range(first + shortest, last + 1):
                new = stop - shortest
                while len(hull) > 1:
                    a, b = hull[-2:]
                    if (height[b] - height[a]) * (new - b) > (height[new] - height[b]) * (b - a):
                        break
                    hull.pop()
                hull.append(new)
                tilt = 2 * self.curve * stop
                while len(hull) > 1:
                    a, b = hull[-2:]
                    if height[b] - height[a] > tilt * (b - a):
                        break
                    hull.pop()
                candidates.append((self.of(hull[-1], stop), hull[-1], stop))
        gain, start, stop = max(candidates)
        return gain, slice(start, stop)


def _settle_tie(gain: _Gain, target: int, known: slice, series: Series) -> slice:
    """The longest, then earliest, run whose gain reaches `target`, as that of `known` does."""

    def too_long(length: int) -> bool:
        return length > series.longest or gain.peak(series, length)[0] < target

    length = known.stop - known.start
    if not too_long(length + 1):
        length += bisect_left(range(length + 1, series.longest + 1), True, key=too_long)
    starts = np.flatnonzero(series.room >= length).tolist()
    start = next(start for start in starts if gain.of(start, start + length) >= target)
    return slice(start, start + length)


def _as_integers(values: np.ndarray) -> tuple[np.ndarray, int]:
    """Python integers and a scale, such that ``values == integers / scale`` exactly."""
    fraction, exponent = np.frexp(values)
    lowest = min(int(exponent.min()), 0)
    mantissa = np.ldexp(fraction, 53).astype(np.int64).astype(object)
    return mantissa << (exponent - lowest).astype(object), 2 ** (53 - lowest)
