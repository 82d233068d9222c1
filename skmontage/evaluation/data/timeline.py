"""Which samples belong together: by subject, by recording, by trial, and by nearness in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.inputs.targets import is_regression, read_groups
from skmontage.study import Study


@dataclass(frozen=True)
class Timeline:
    """Numbers from 0 for each sample's group, recording and block; None where there are none.

    A block is a trial, or a run of trials of one class where the classes come in runs. It is -1
    for background, each stretch of which counts as one. `starts` and `duration` are in seconds.
    """

    groups: np.ndarray | None
    recordings: np.ndarray
    blocks: np.ndarray | None
    starts: np.ndarray | None
    duration: float
    one_clock: bool = False  # the "recordings" overlap, so they are groups within a single one
    is_regression: bool = False

    @classmethod
    def of(cls, study: Study, source: Study | None = None, task: str = "auto") -> Timeline:
        """`source` is the study as it was read, if `study` has been given other groups since."""
        y = np.asarray(study.y)
        are_numbers = is_regression(y, study.task or task)
        if are_numbers:
            y = distinct_rows(y)

        def numbered(values: Any, name: str) -> Any:
            return _numbers(read_groups(values, len(y), name))

        groups = subjects = numbered(study.groups, "groups")
        if source is not None and study.starts is not None:  # the clocks are the source's
            subjects = numbered(source.groups, "groups")
        recordings = _numbers(np.zeros(len(y)), subjects, numbered(study.sessions, "sessions"))
        trials = numbered(study.trials, "trials")
        if trials is not None:
            trials = np.where(np.asarray(study.trials) == -1, -1, _numbers(recordings, trials))
            if are_numbers and not np.ptp(trials):
                trials = None  # one unbroken recording, which is split into stretches

        duration = study.duration or 0.0
        if not duration and study.sfreq and np.ndim(study.X) == 3:
            duration = study.X.shape[-1] / study.sfreq
        starts = None if study.starts is None else np.asarray(study.starts, dtype=float)
        one_clock = starts is not None and _share_a_clock(recordings, starts, duration)
        timeline = cls(groups, recordings, trials, starts, duration, one_clock, are_numbers)
        is_timed = study.duration is not None or starts is not None
        return timeline._with_runs(y, is_certain=is_timed or are_numbers or recordings.any())

    def strata(self, y: np.ndarray) -> np.ndarray:
        """What every split must have each of: the classes. Numbers are all of one kind."""
        return np.zeros(len(y), dtype=int) if self.is_regression else y

    def take(self, rows: np.ndarray) -> Timeline:
        per_sample = {name: values[rows] for name, values in vars(self).items() if np.ndim(values)}
        return replace(self, **per_sample)

    @property
    def order(self) -> np.ndarray:
        """The rows in order of recording and time."""
        times = np.arange(len(self.recordings)) if self.starts is None else self.starts
        return np.lexsort((times, self.recordings))

    @property
    def cases(self) -> np.ndarray:
        """A number for each block and each stretch of background; without blocks, each sample."""
        if self.blocks is None:
            return np.arange(len(self.recordings))
        order = self.order
        keys = np.c_[self.recordings, self.blocks][order]
        stretches = np.empty_like(self.blocks)
        stretches[order] = np.r_[0, np.cumsum(np.diff(keys, axis=0).any(axis=1))]
        return _numbers(np.where(self.blocks < 0, self.blocks.max() + 1 + stretches, self.blocks))

    def near(self, rows: np.ndarray, others: np.ndarray, gap: float) -> np.ndarray:
        """Which of `rows` overlap one of `others`, or come within `gap` seconds of it."""
        if self.starts is None:
            return np.zeros(len(rows), dtype=bool)
        reach = self.duration + gap
        clock = self.starts
        if not self.one_clock:  # lay the recordings end to end, out of each other's reach
            clock = clock + self.recordings * (np.ptp(self.starts) + 2 * reach + 1)
        times = clock[rows]
        other_times = np.r_[-np.inf, np.sort(clock[others]), np.inf]
        after = np.searchsorted(other_times, times)
        distances = np.minimum(other_times[after] - times, times - other_times[after - 1])
        return distances < reach - 1e-6

    def _with_runs(self, y: np.ndarray, is_certain: bool) -> Timeline:
        """Join neighbouring trials of one class, if the class changes far less than by chance."""
        order, cases = self.order, self.cases
        if self.blocks is not None:
            order = order[self.blocks[order] >= 0]
        firsts = order[np.sort(np.unique(cases[order], return_index=True)[1])]
        labels = _numbers(y[firsts])
        changes = np.diff(labels) != 0
        chance = 1 - np.sum((np.bincount(labels) / max(len(labels), 1)) ** 2)
        expected = chance * len(labels)
        if changes.sum() >= min(expected / 2, expected - 3 * np.sqrt(expected * (1 - chance))):
            return self
        runs = np.r_[0, np.cumsum(changes | (np.diff(self.recordings[firsts]) != 0))]
        if not is_certain and runs[-1] == labels.max():
            return self  # a table may merely be sorted by class
        blocks = np.full(cases.max() + 1, -1)
        blocks[cases[firsts]] = runs
        return replace(self, blocks=blocks[cases])


def fewest_units(y: np.ndarray, units: np.ndarray) -> int:
    """In how many units the class that is in the fewest lies."""
    return min(len(pd.unique(units[y == label])) for label in pd.unique(y))


def most_labels(labels: np.ndarray, units: np.ndarray) -> int:
    """How many labels the unit with the most has."""
    return pd.Series(labels).groupby(units).nunique().max()


def distinct_rows(y: np.ndarray) -> np.ndarray:
    """A number for each distinct value of a target, which may have several outputs."""
    return _numbers(*y.reshape(len(y), -1).T)


def _share_a_clock(recordings: np.ndarray, starts: np.ndarray, duration: float) -> bool:
    """Whether time runs on from one recording to the next, and some of their epochs overlap."""
    steps = np.diff(starts)
    return bool((steps > 0).all() and (steps[np.diff(recordings) != 0] < duration).any())


def _numbers(*columns: Any) -> Any:
    """Number the distinct combinations of some columns, in sorted order. None if all are None."""
    numbers = None
    for column in columns:
        if column is None:
            continue
        codes, distinct = pd.factorize(np.asarray(column), sort=True)
        if numbers is not None:
            codes = pd.factorize(numbers * len(distinct) + codes, sort=True)[0]
        numbers = codes
    return numbers
