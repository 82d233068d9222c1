"""Which rows train and which test: by cross-validation, on a separate study, or by subject."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmontage.channels.inputs.targets import varies
from skmontage.criteria.splits import Split
from skmontage.evaluation.data.dataset import Cohort
from skmontage.evaluation.data.timeline import distinct_rows
from skmontage.evaluation.splits.spread import Spread, count_cases
from skmontage.messages import OptionError


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that train one decoder, and those that it is tested on.

    It keeps its `number` when a test is cut to fewer rows, so its decisions can be found again.
    """

    split: Split
    number: int = 0


class Test(NamedTuple):
    """Rows to test on with the montage of a `fold`. Tables call it `split`.

    `ratio` is test over training size: in groups if the split keeps them whole, or else in rows.
    `trainings` has a list for each person with decoders of their own, or just one for everyone.
    """

    rows: np.ndarray
    fold: int
    split: int
    ratio: float
    trainings: list[list[Training]]
    subject: Any = None


@dataclass(frozen=True, eq=False)
class Folds:
    """`trains` has each fold's training rows, and `cohort` holds the rows of the `tests`.

    `whole` is the largest unit that no split divides: "group", "recording", "trial" or None.
    `units` numbers those for each row of the cohort.
    """

    trains: list[np.ndarray]
    tests: list[Test]
    cohort: Cohort
    needs_all_classes: bool
    units: np.ndarray
    n_cases: float
    whole: str | None = None

    @classmethod
    def cross_validated(cls, splits: list[Split], cohort: Cohort, needs_all_classes: bool) -> Folds:
        timeline = cohort.timeline
        levels = {"group": timeline.groups, "recording": timeline.recordings}
        if timeline.blocks is not None or timeline.starts is not None:
            levels["trial"] = timeline.cases
        whole, units = None, np.arange(len(cohort.y))
        for level, numbers in levels.items():
            if numbers is not None and not _is_divided(numbers, splits):
                whole, units = level, numbers
                break

        def size(rows: np.ndarray) -> int:
            return len(rows) if whole in ("trial", None) else len(pd.unique(units[rows]))

        tests = [
            Test(split.test, fold, fold, size(split.test) / size(split.train), [[Training(split)]])
            for fold, split in enumerate(splits)
        ]
        trains = [split.train for split in splits]
        n_cases = _count_cases(cohort, cohort.counted)
        return cls(trains, numbered(tests), cohort, needs_all_classes, units, n_cases, whole)

    @classmethod
    def separate(cls, train: np.ndarray, cohort: Cohort, needs_all_classes: bool) -> Folds:
        """One fold, with a split for each subject of `cohort` if each of them can be scored."""
        # The one model is independent of all these subjects, so no overlap widens the intervals.
        test = Test(cohort.rows, 0, 0, 0.0, [[Training(Split(train, cohort.rows))]])
        units = np.zeros(len(cohort.y), dtype=int)
        n_cases = _count_cases(cohort, cohort.counted)
        folds = cls([train], [test], cohort, needs_all_classes, units, n_cases)
        if cohort.subjects is None:
            return folds
        finer, lacking = folds.by_subject()
        if lacking:
            return folds
        tests = [test._replace(split=split) for split, test in enumerate(finer.tests)]
        return replace(folds, tests=numbered(tests), units=pd.factorize(cohort.subjects)[0])

    @cached_property
    def spread(self) -> Spread:
        ratio = float(np.mean([test.ratio for test in self.tests]))
        units = [self.units[test.rows - self.cohort.first] for test in self.tests]
        return Spread.of(units, ratio, self.n_cases)

    @cached_property
    def trainings(self) -> list[Training]:
        """Those of all the tests, by their numbers."""
        people = [person for test in self.tests for person in test.trainings]
        return sorted(chain(*people), key=lambda training: training.number)

    @property
    def splits(self) -> list[Split]:
        return [training.split for training in self.trainings]

    @cached_property
    def shares(self) -> list[dict[int, float]]:
        """For each test, the places of its trainings, and what each counts in its score."""
        places = {training: place for place, training in enumerate(self.trainings)}
        return [
            {
                places[training]: 1 / len(person) / len(test.trainings)
                for person in test.trainings
                for training in person
            }
            for test in self.tests
        ]

    def alone(self, place: int) -> Folds:
        """Just the test at that place, with its fold."""
        test = self.tests[place]
        return replace(self, trains=[self.trains[test.fold]], tests=[test._replace(fold=0)])

    def renumbered(self, numbers: Sequence[int]) -> Folds:
        """The same, in which the training at each place has the number given there."""
        in_order = [numbers[place] for places in self.shares for place in places]
        return replace(self, tests=numbered(self.tests, in_order))

    def by_subject(self) -> tuple[Folds, list[Any]]:
        """The same folds with each subject tested alone, and those who lack a class for that."""
        subjects = self.cohort.subjects
        if subjects is None:
            raise OptionError("A score for each subject needs `groups`, to say whose a sample is.")
        numbers, names = pd.factorize(subjects)
        parts = [
            self._part(test, numbers == number)._replace(subject=name)
            for test in self.tests
            for number in pd.unique(numbers[test.rows - self.cohort.first])
            for name in names[[number]].tolist()
        ]
        scored = [part for part in parts if part.trainings]
        lacking = {part.subject for part in parts} - {part.subject for part in scored}
        return replace(self, tests=scored), sorted(lacking)

    @cached_property
    def within_subjects(self) -> Folds:
        """The tests of single subjects who have every class, or a spread of values."""
        return replace(self, needs_all_classes=varies(self.cohort.y)).by_subject()[0]

    @property
    def n_subjects(self) -> int:
        """How many are tested."""
        if self.cohort.subjects is None or not self.tests:
            return 0
        rows = np.concatenate([test.rows for test in self.tests])
        return len(pd.unique(self.cohort.subjects[rows - self.cohort.first]))

    def only(self, wanted: np.ndarray, keep_unscored: bool = False) -> Folds:
        """The same folds, tested on a mask of the cohort. Some tests may then be left out."""
        cutter = replace(self, needs_all_classes=False) if keep_unscored else self
        parts = [cutter._part(test, wanted) for test in self.tests]
        tests = [part for part in parts if part.trainings]
        n_cases = _count_cases(self.cohort, wanted & self.cohort.counted) if tests else 0
        return replace(self, tests=tests, n_cases=n_cases)

    def _part(self, test: Test, wanted: np.ndarray) -> Test:
        """A test on some of its rows, with those of its trainings that can still be scored."""

        def cut(rows: np.ndarray) -> np.ndarray:
            return rows[wanted[rows - self.cohort.first]]

        def narrowed(training: Training) -> Training:
            train, rows = training.split
            return Training(Split(train, cut(rows)), training.number)

        people = []
        for person in test.trainings:
            parts = list(map(narrowed, person))
            people.append([part for part in parts if self.can_score(part.split.test)])
        return test._replace(rows=cut(test.rows), trainings=[person for person in people if person])

    def can_score(self, rows: np.ndarray) -> bool:
        if not len(rows) or not self.needs_all_classes:
            return len(rows) > 0
        y = self.cohort.y[rows - self.cohort.first]
        if self.cohort.timeline.is_regression:
            return varies(y)
        return len(pd.unique(y)) == self._n_classes

    @cached_property
    def _n_classes(self) -> int:
        return len(pd.unique(self.cohort.y))


def numbered(tests: Iterable[Test], in_order: Iterable[int] | None = None) -> list[Test]:
    """The same tests, with a number of its own for each training. By default they count up."""
    numbers = count() if in_order is None else iter(in_order)

    def renumbered(person: list[Training]) -> list[Training]:
        return [Training(training.split, next(numbers)) for training in person]

    return [test._replace(trainings=list(map(renumbered, test.trainings))) for test in tests]


def _count_cases(cohort: Cohort, mask: np.ndarray) -> float:
    """Trials are independent cases, unless the label is the person's: then people are."""
    timeline, y = cohort.timeline, cohort.y[mask]
    cases = timeline.cases[mask]
    if timeline.groups is not None and varies(y):
        n_labels = pd.Series(distinct_rows(y)).groupby(timeline.groups[mask]).nunique()
        if (n_labels == 1).mean() > 0.5:
            cases = timeline.groups[mask]
    return count_cases(timeline.strata(y), cases)


def _is_divided(units: np.ndarray, splits: list[Split]) -> bool:
    return any(np.isin(units[test], units[train]).any() for train, test in splits)
