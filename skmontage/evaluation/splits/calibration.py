"""Splits in which each test person has decoders of their own."""

from dataclasses import replace
from warnings import catch_warnings

import numpy as np
import pandas as pd

from skmontage.channels.inputs.targets import varies
from skmontage.criteria.splits import Split, TooFewUnits
from skmontage.evaluation.data.dataset import Cohort, Dataset
from skmontage.evaluation.data.timeline import distinct_rows, most_labels
from skmontage.evaluation.splits.block_split import block_split_along, has_each_class_twice
from skmontage.evaluation.splits.folds import Folds, Training, numbered
from skmontage.messages import OptionError


def check_people(data: Dataset, calibration: str) -> None:
    """Refuse a calibration that these data cannot have."""
    people = data.people
    if people is None or (calibration == "subject" and not np.ptp(people)):
        raise OptionError(
            f"`calibration={calibration!r}` needs two or more people, and to know whose each "
            "sample is. Give `groups`, or a manifest. If all the data are one person's, leave it "
            "out: the decoder is then that person's own already."
        )
    if data.y is not None and most_labels(distinct_rows(data.y), people) == 1:
        raise OptionError(
            f"Each subject has only one class or value, so `calibration={calibration!r}` would "
            "take away the very thing to tell. Leave it out."
        )


def with_personal_decoders(folds: Folds, people: np.ndarray, gap: float | None) -> Folds:
    """The same folds, in which each test person's decoder is trained on their own other data.

    `people` numbers all the rows of the dataset. Those who have too little are not tested.
    """
    for test in folds.tests:
        if np.isin(people[test.rows], people[folds.trains[test.fold]]).any():
            raise OptionError(
                "With `calibration='subject'` the montage must come from other people, but these "
                "splits put a subject on both sides. Each class needs two subjects, and `cv` must "
                "keep subjects whole."
            )
    rows = folds.cohort.rows
    tested = np.unique(np.concatenate([people[test.rows] for test in folds.tests]))
    trainings = {
        person: _personal_trainings(folds.cohort, rows[people[rows] == person], gap)
        for person in tested.tolist()
    }
    tests = []
    for test in folds.tests:
        able = [person for person in np.unique(people[test.rows]).tolist() if trainings[person]]
        if able:
            kept = test.rows[np.isin(people[test.rows], able)]
            tests.append(test._replace(rows=kept, trainings=[trainings[one] for one in able]))
    if not tests:
        raise OptionError(
            "`calibration='subject'` needs each class twice or more in a person, in separate "
            "sessions, blocks or trials, and nobody has that. Record more, or leave it out."
        )
    return replace(folds, tests=numbered(tests))


def left_untested(before: Folds, after: Folds) -> list:
    """The subjects that `with_personal_decoders` could give none."""
    if after is before:
        return []
    wanted = np.concatenate([test.rows for test in before.tests])
    tested = np.concatenate([test.rows for test in after.tests])
    lost = np.setdiff1d(wanted, tested) - before.cohort.first
    return pd.unique(np.asarray(before.cohort.subjects)[lost]).tolist() if len(lost) else []


def _personal_trainings(cohort: Cohort, rows: np.ndarray, gap: float | None) -> list[Training]:
    """One person's folds: by session, or else by stretches of time. None if a class is too rare."""
    y = cohort.y[rows - cohort.first]
    timeline = replace(cohort.timeline.take(rows - cohort.first), groups=None)
    try:
        with catch_warnings(action="ignore"):
            splits = list(block_split_along(timeline, y, None, gap, strict=True).split())
    except TooFewUnits:
        return []

    def can_score(train: np.ndarray, test: np.ndarray) -> bool:
        if timeline.is_regression:  # the target never varies where there is none
            return varies(y[test]) or not varies(cohort.y)
        has_all = len(pd.unique(y[test])) == len(pd.unique(cohort.y))
        return has_all and has_each_class_twice(y[train], cohort.y)

    scored = [(train, test) for train, test in splits if can_score(train, test)]
    return [Training(Split(rows[train], rows[test])) for train, test in scored]
