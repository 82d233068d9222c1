"""Which samples belong together: by subject, by recording, by trial, and by nearness in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.inputs.targets import is_regression, read_groups
from skmontage.study import Study

# Time alone tells two classes apart this well, as an AUC, before it is worth a warning.
_TOLD_BY_TIME = 0.9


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
        y, source = np.asarray(study.y), source or study
        if are_numbers := is_regression(y, study.task or task):
            y = distinct_rows(y)
        groups, subjects, sessions, trials = (
            _numbers(read_groups(values, len(y), name))
            for values, name in [
                (study.groups, "groups"),
                (study.groups if study.starts is None else source.groups, "groups"),
                (study.sessions, "sessions"),
                (study.trials, "trials"),
            ]
        )
        recordings = _numbers(np.zeros(len(y)), subjects, sessions)
        if trials is not None:
            trials = np.where(np.asarray(study.trials) == -1, -1, _numbers(recordings, trials))
        starts = None if study.starts is None else np.asarray(study.starts, dtype=float)
        samples = study.X.shape[-1] if study.sfreq and np.ndim(study.X) == 3 else 0
        duration = study.duration or samples / (study.sfreq or 1)
        steps = np.diff([0] if starts is None else starts)
        one_clock = bool(
            (steps > 0).all() and (steps[np.diff(recordings)[: len(steps)] != 0] < duration).any()
        )
        if are_numbers and trials is not None and not np.ptp(trials):
            trials = None  # one unbroken recording, which is split into stretches
        timeline = cls(groups, recordings, trials, starts, duration, one_clock, are_numbers)
        is_timed = study.duration is not None or starts is not None
        return timeline._with_runs(y, is_certain=is_timed or are_numbers or recordings.any())

    def strata(self, y: np.ndarray) -> np.ndarray:
        """What every split must have each of: the classes. Numbers are all of one kind."""
        return np.zeros(len(y), dtype=int) if self.is_regression else y

    def take(self, rows: np.ndarray) -> Timeline:
        parts = {name: own[rows] for name, own in vars(self).items() if np.ndim(own)}
        return replace(self, **parts)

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
        order, stretches = self.order, np.empty_like(self.blocks)
        keys = np.c_[self.recordings, self.blocks][order]
        stretches[order] = np.r_[0, np.cumsum(np.diff(keys, axis=0).any(axis=1))]
        return _numbers(np.where(self.blocks < 0, self.blocks.max() + 1 + stretches, self.blocks))

    def near(self, rows: np.ndarray, others: np.ndarray, gap: float) -> np.ndarray:
        """Which of `rows` overlap one of `others`, or come within `gap` seconds of it."""
        if self.starts is None:
            return np.zeros(len(rows), dtype=bool)
        reach = self.duration + gap
        clock = self.starts + self.recordings * (np.ptp(self.starts) + 2 * reach + 1) * (
            not self.one_clock
        )
        times, own = np.r_[-np.inf, np.sort(clock[others]), np.inf], clock[rows]
        after = np.searchsorted(times, own)
        return np.minimum(times[after] - own, own - times[after - 1]) < reach - 1e-6

    def confounds(self, y: np.ndarray) -> list[str]:
        """Sentences on what else the classes go with, which no split can tell them from."""
        labels = distinct_rows(y) if self.is_regression else y
        frame = pd.DataFrame({"recording": self.recordings, "label": labels, "start": self.starts})
        n_classes = frame.groupby("recording")["label"].nunique()
        if self.is_regression:
            return self._trend(y, frame[frame["recording"].map(n_classes) > 1])
        if len(n_classes) > 1 and n_classes.max() == 1:
            return [
                "Each recording holds one class, so whatever else differs between the classes' "
                "recordings, such as the day, the site or the equipment, counts towards the score. "
                "To rule that out, alternate the classes within a recording."
            ]
        mixed = frame[frame["recording"].map(n_classes) > 1]
        if self.starts is None or mixed.empty:
            return []
        place = mixed.groupby("recording")["start"].rank(pct=True).groupby(mixed["label"]).mean()
        if 0.5 + place.max() - place.min() < _TOLD_BY_TIME:
            return []
        return [
            f"The class {place.idxmin()} comes before {place.idxmax()} in the recordings, so drift "
            "and tiredness count towards the score. Let the classes alternate."
        ]

    def _trend(self, y: np.ndarray, varied: pd.DataFrame) -> list[str]:
        if self.starts is None or varied.empty:
            return []
        outputs = pd.DataFrame(y).loc[varied.index].assign(start=varied["start"])
        ranks = outputs.groupby(varied["recording"]).rank(pct=True)
        if not (abs(ranks.corr()["start"].drop("start")) > 2 * _TOLD_BY_TIME - 1).any():
            return []
        return [
            "The target rises or falls with the time of recording, so drift and tiredness count "
            "towards the score."
        ]

    def _with_runs(self, y: np.ndarray, is_certain: bool) -> Timeline:
        """Join neighbouring trials of one class, if the class changes far less than by chance."""
        order, cases = self.order, self.cases
        if self.blocks is not None:
            order = order[self.blocks[order] >= 0]
        firsts = order[np.sort(np.unique(cases[order], return_index=True)[1])]
        labels = _numbers(y[firsts])
        changes, chance = (
            np.diff(labels) != 0,
            1 - np.sum((np.bincount(labels) / max(len(labels), 1)) ** 2),
        )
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


def distinct_rows(y: np.ndarray) -> np.ndarray:
    """A number for each distinct value of a target, which may have several outputs."""
    return _numbers(*y.reshape(len(y), -1).T)


def _numbers(*columns: Any) -> Any:
    """Number the distinct combinations of some columns, in sorted order. None if all are None."""
    numbers = None
    for column in (column for column in columns if column is not None):
        own, distinct = pd.factorize(np.asarray(column), sort=True)
        numbers = (
            own if numbers is None else pd.factorize(numbers * len(distinct) + own, sort=True)[0]
        )
    return numbers
