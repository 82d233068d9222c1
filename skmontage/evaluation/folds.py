"""Which rows train and which test: by cross-validation, on a separate study, or by subject."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmontage.channels.inputs.targets import varies
from skmontage.criteria.splits import Split
from skmontage.evaluation.intervals import Spread, count_cases
from skmontage.evaluation.timeline import Timeline
from skmontage.messages import Message, OptionError


class Test(NamedTuple):
    """Rows to test on after training on a `fold`. Tables call it `split`.

    `ratio` is test over training size: in groups if the split keeps them whole, or else in rows.
    `personal` has, for each person in it, the splits that train and test their own decoders.
    """

    rows: np.ndarray
    fold: int
    split: int
    ratio: float
    subject: Any = None
    personal: tuple[list[Split], ...] = ()


@dataclass(frozen=True)
class Folds:
    """`trains` has each fold's training rows. `subjects` and `timeline` are of `y`'s last rows.

    `whole` is the largest unit that no split divides: "group", "recording", "trial" or None.
    `units` numbers those for each row.
    """

    trains: list[np.ndarray]
    tests: list[Test]
    y: np.ndarray
    subjects: np.ndarray | None
    needs_all_classes: bool
    spread: Spread
    timeline: Timeline
    units: np.ndarray
    whole: str | None = None

    @classmethod
    def cross_validated(
        cls, splits: list[Split], y: np.ndarray, timeline: Timeline, subjects: Any, ranks: bool
    ) -> Folds:
        cases = timeline.cases
        levels = {"group": timeline.groups, "recording": timeline.recordings, "trial": cases}
        divided = {name for name, own in levels.items() if own is None or _is_divided(own, splits)}
        divided |= {"trial"} if timeline.blocks is None and timeline.starts is None else set()
        whole = next((name for name in levels if name not in divided), None)
        units: Any = levels.get(whole or "", np.arange(len(y)))
        count = len if whole in ("trial", None) else lambda rows: len(pd.unique(units[rows]))
        tests = [
            Test(test, fold, fold, count(test) / count(train))
            for fold, (train, test) in enumerate(splits)
        ]
        ratio = float(np.mean([test.ratio for test in tests]))
        n_cases, trains = count_cases(timeline.strata(y), cases), [own.train for own in splits]
        spread = Spread.of([units[test.rows] for test in tests], ratio, n_cases)
        return cls(trains, tests, y, subjects, ranks, spread, timeline, units, whole)

    @classmethod
    def separate(cls, y: np.ndarray, timeline: Timeline, subjects: Any, ranks: bool) -> Folds:
        """One fold, with a split for each subject of `timeline` if each of them can be scored."""
        train, test = np.split(np.arange(len(y)), [-len(timeline.recordings)])
        n_cases = count_cases(timeline.strata(y[test]), timeline.cases)
        # The one model is independent of all these subjects, so no overlap widens the intervals.
        spread, units = Spread.of([test], 0, n_cases), np.zeros(len(y), dtype=int)
        folds = cls([train], [Test(test, 0, 0, 0.0)], y, subjects, ranks, spread, timeline, units)
        finer, lacking = (folds, True) if subjects is None else folds.by_subject()
        if lacking:
            return folds
        units[test] = pd.factorize(np.asarray(subjects))[0]
        tests = [own._replace(split=k) for k, own in enumerate(finer.tests)]
        return replace(
            folds, tests=tests, spread=Spread.of([units[own.rows] for own in tests], 0, n_cases)
        )

    @cached_property
    def decoders(self) -> tuple[list[Split], list[dict[int, float]]]:
        """The split of every decoder; and for each test, its decoders and their weights."""
        splits: list[Split] = []
        weights = []
        for test in self.tests:
            people = test.personal or ([Split(self.trains[test.fold], test.rows)],)
            own: dict[int, float] = {}
            for person in people:
                own |= dict.fromkeys(
                    range(len(splits), len(splits) + len(person)), 1 / len(person) / len(people)
                )
                splits += person
            weights.append(own)
        return splits, weights

    def leaks(self, timeline: Timeline) -> list[str]:
        """What a splitter of the user's lets from the training rows into the test rows."""
        splits = [Split(self.trains[test.fold], test.rows) for test in self.tests]
        if any(timeline.near(train, test, 0).any() for train, test in splits):
            fault = "let training windows overlap test windows"
        elif self.whole is None and timeline.blocks is not None:
            fault = "put samples of one trial or block on both sides"
        else:
            return []
        return [Message(f"These splits {fault}, which inflates the scores. Give `cv` a number.")]

    def by_subject(self) -> tuple[Folds, list[Any]]:
        """The same folds with each subject tested alone, and those who lack a class for that."""
        if self.subjects is None:
            raise OptionError("A score for each subject needs `groups`, to say whose a sample is.")
        whose, first = np.asarray(self.subjects), len(self.y) - len(self.subjects)
        parts = [
            self._part(test, np.r_[np.zeros(first, bool), whose == own])._replace(subject=own)
            for test in self.tests
            for own in pd.unique(whose[test.rows - first]).tolist()
        ]
        scored = [part for part in parts if len(part.rows)]
        lacking = {part.subject for part in parts} - {part.subject for part in scored}
        return replace(self, tests=scored), sorted(lacking)

    def only(self, wanted: np.ndarray) -> Folds:
        """The same folds, tested on the rows in a mask alone. Some tests may then be left out."""
        tests = [part for test in self.tests if len((part := self._part(test, wanted)).rows)]
        if not tests:
            return replace(self, tests=[])
        rows, first = np.flatnonzero(wanted), len(self.y) - len(self.timeline.recordings)
        n_cases = count_cases(self.timeline.strata(self.y[rows]), self.timeline.cases[rows - first])
        ratio = float(np.mean([test.ratio for test in tests]))
        spread = Spread.of([self.units[test.rows] for test in tests], ratio, n_cases)
        return replace(self, tests=tests, spread=spread)

    def _part(self, test: Test, wanted: np.ndarray) -> Test:
        """A test on some of its rows; on none, if those cannot be scored."""
        rows = test.rows[wanted[test.rows]]
        people = (
            [
                cut
                for own in person
                if self._can_score((cut := own._replace(test=own.test[wanted[own.test]])).test)
            ]
            for person in test.personal
        )
        personal = tuple(filter(None, people))
        is_scored = bool(personal) if test.personal else self._can_score(rows)
        return test._replace(rows=rows if is_scored else rows[:0], personal=personal)

    def _can_score(self, rows: np.ndarray) -> bool:
        if not (len(rows) and self.needs_all_classes):
            return len(rows) > 0
        if self.timeline.is_regression:
            return varies(self.y[rows])
        return len(pd.unique(self.y[rows])) == self._n_classes

    @cached_property
    def _n_classes(self) -> int:
        return len(pd.unique(self.y))


def _is_divided(units: np.ndarray, splits: list[Split]) -> bool:
    return any(np.isin(units[test], units[train]).any() for train, test in splits)
