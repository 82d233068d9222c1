"""What a decoder may know of its wearer: nothing, their unlabelled data, or their labels too."""

from dataclasses import replace
from warnings import catch_warnings

import numpy as np
import pandas as pd

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.targets import varies
from skmontage.channels.names import listing
from skmontage.criteria.splits import Split, TooFewUnits
from skmontage.evaluation.block_split import BlockSplit
from skmontage.evaluation.folds import Folds
from skmontage.evaluation.intervals import Spread
from skmontage.evaluation.timeline import Timeline, distinct_rows
from skmontage.messages import Message, OptionError
from skmontage.study import Study

CALIBRATIONS = ("none", "unlabelled", "subject")
_NOBODY = (
    "`calibration='subject'` needs each class twice or more in a person, in separate sessions, "
    "blocks or trials, and nobody has that. Record more, or leave it out."
)


def number_people(study: Study, test: Study | None) -> np.ndarray | None:
    """A number for each row's subject. A separate study without any is one person's."""
    own, its = (
        np.zeros(len(each.X), int)
        if each.groups is None
        else pd.factorize(np.asarray(each.groups))[0]
        for each in (study, test or study)
    )
    if test is not None:
        return np.r_[own, own.max() + 1 + its]
    return None if study.groups is None or study.grouped_by == "file" else own


def check_people(calibration: str, y: np.ndarray | None, people: np.ndarray | None) -> None:
    if people is None or (calibration == "subject" and not np.ptp(people)):
        raise OptionError(
            f"`calibration={calibration!r}` needs two or more people, and to know whose each "
            "sample is. Give `groups`, or a manifest. If all the data are one person's, leave it "
            "out: the decoder is then that person's own already."
        )
    if y is not None and pd.Series(distinct_rows(y)).groupby(people).nunique().max() == 1:
        raise OptionError(
            f"Each subject has only one class or value, so `calibration={calibration!r}` would "
            "take away the very thing to tell. Leave it out."
        )


def standardised(data: ChannelData, people: np.ndarray, are_signals: bool) -> ChannelData:
    """Put each person's features at mean 0 and variance 1, without a look at the labels.

    Signals and covariances are only scaled, channel by channel, so that no channel enters another.
    """
    values = np.empty_like(data.values)
    for person in np.unique(people):
        own = data.values[people == person].astype(np.float64)
        with catch_warnings(action="ignore"):  # of bad channels that are NaN throughout
            if data.are_matrices:
                sizes = np.sqrt(abs(np.einsum("nii->i", own)) / len(own))
                spread = np.outer(sizes, sizes)
            elif are_signals and own.ndim >= 3:
                spread = np.sqrt(np.nanvar(own, axis=-1).mean(axis=0))[..., None]
            else:
                own -= np.nan_to_num(own[0])  # exactly 0 where constant
                own -= np.nanmean(own, axis=0)
                spread = np.nanstd(own, axis=0)
        values[people == person] = own / np.where(spread > 0, spread, 1)
    return replace(data, values=values)


def personal_splits(
    rows: np.ndarray, y: np.ndarray, timeline: Timeline, gap: float | None
) -> list[Split]:
    """One person's folds: by session, or else by stretches of time. None if a class is too rare."""
    own = replace(timeline.take(rows), groups=None)
    splitter = BlockSplit._along(own, y[rows], None, strict=True)
    splitter.gap = splitter.gap if gap is None else gap
    try:
        with catch_warnings(action="ignore"):
            splits = [Split(rows[train], rows[test]) for train, test in splitter.split()]
    except TooFewUnits:
        return []
    if timeline.is_regression:  # labels are all alike where there are none
        return [split for split in splits if varies(y[split.test]) or not varies(y)]
    n_classes = len(np.unique(y))
    return [
        split
        for split in splits
        if len(np.unique(y[split.test])) == n_classes
        and np.sum(np.unique(y[split.train], return_counts=True)[1] > 1) == n_classes
    ]


def everyones_splits(y: np.ndarray, timeline: Timeline) -> list[Split]:
    people = pd.Series(timeline.groups).groupby(timeline.groups).indices.values()
    if not (splits := [own for rows in people for own in personal_splits(rows, y, timeline, None)]):
        raise OptionError(_NOBODY)
    return splits


def with_personal_decoders(
    folds: Folds, people: np.ndarray, gap: float | None, notes: list[str]
) -> Folds:
    """The same folds, in which each test person's decoder is trained on their own other data."""
    timeline, first = folds.timeline, len(folds.y) - len(folds.timeline.recordings)
    if any(
        np.isin(people[test.rows], people[folds.trains[test.fold]]).any() for test in folds.tests
    ):
        raise OptionError(
            "With `calibration='subject'` the montage must come from other people, but these "
            "splits put a subject on both sides. Each class needs two subjects, and `cv` must "
            "keep subjects whole."
        )
    splits: dict[int, list[Split]] = {}
    for person in np.unique(np.concatenate([people[test.rows] for test in folds.tests])).tolist():
        own = personal_splits(
            np.flatnonzero(people[first:] == person), folds.y[first:], timeline, gap
        )
        splits[person] = [Split(train + first, test + first) for train, test in own]
    tests = []
    for test in folds.tests:
        if able := [own for own in np.unique(people[test.rows]).tolist() if splits[own]]:
            rows = test.rows[np.isin(people[test.rows], able)]
            tests.append(test._replace(rows=rows, personal=tuple(splits[own] for own in able)))
    if not tests:
        raise OptionError(_NOBODY)
    if all(splits.values()):
        return replace(folds, tests=tests)
    unable = np.isin(people[first:], [own for own in splits if not splits[own]])
    names = listing(pd.unique(np.asarray(folds.subjects)[unable]))
    notes.append(
        Message(
            "Not scored, as they have too little of some class for a decoder of their own: "
            f"{names}."
        )
    )
    ratio = float(np.mean([test.ratio for test in tests]))
    spread = Spread.of([people[test.rows] for test in tests], ratio, folds.spread.n_cases)
    return replace(folds, tests=tests, spread=spread)
