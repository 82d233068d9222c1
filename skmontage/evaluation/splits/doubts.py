"""What may bias a score although its rows were held out, in sentences for the user."""

import numpy as np
import pandas as pd

from skmontage.evaluation.data.dataset import Cohort
from skmontage.evaluation.data.timeline import Timeline, distinct_rows
from skmontage.evaluation.splits.folds import Folds
from skmontage.messages import Message

# Time alone tells two classes apart this well, as an AUC, before it is worth a warning.
_TOLD_BY_TIME = 0.9
_UNEVEN = 0.2  # the standard deviation of a class's share between tests


def leaks(folds: Folds) -> list[str]:
    """What a splitter of the user's lets from the training rows into the test rows."""
    timeline = folds.cohort.timeline
    if any(timeline.near(folds.trains[test.fold], test.rows, 0).any() for test in folds.tests):
        fault = "let training windows overlap test windows"
    elif folds.whole is None and timeline.blocks is not None:
        fault = "put samples of one trial or block on both sides"
    else:
        return []
    return [Message(f"These splits {fault}, which inflates the scores. Give `cv` a number.")]


def uneven_shares(folds: Folds) -> list[str]:
    """A model leans to the class that its test lacks, which counts against it across people."""
    y = folds.cohort.y
    shares = [(y[test.rows, None] == np.unique(y)).mean(axis=0) for test in folds.tests]
    if np.std(shares, axis=0).max() <= _UNEVEN:
        return []
    return [
        Message(
            "These splits test very different shares of the classes, which lowers a score across "
            "people, and a weak one most. Give `cv` a number, to keep the shares alike."
        )
    ]


def confounds(cohort: Cohort) -> list[str]:
    """What else the target goes with, which no split can tell it from."""
    timeline, y = cohort.timeline, np.asarray(cohort.study.y)
    labels = distinct_rows(y) if timeline.is_regression else y
    rows = pd.DataFrame({"recording": timeline.recordings, "label": labels})
    rows["start"] = timeline.starts
    n_labels = rows.groupby("recording")["label"].nunique()
    varied = rows[rows["recording"].map(n_labels) > 1]
    is_timed = timeline.starts is not None and not varied.empty
    if timeline.is_regression:
        return _trend(y, varied) if is_timed else []
    if len(n_labels) > 1 and varied.empty:
        return [
            "Each recording holds one class, so whatever else differs between the classes' "
            "recordings, such as the day, the site or the equipment, counts towards the score. "
            "To rule that out, alternate the classes within a recording."
        ]
    order = _class_order(varied) if is_timed else []
    return order + _sorted_by_class(cohort.y, timeline)


def _class_order(varied: pd.DataFrame) -> list[str]:
    times = varied.groupby("recording")["start"].rank(pct=True).groupby(varied["label"]).mean()
    if 0.5 + times.max() - times.min() < _TOLD_BY_TIME:
        return []
    return [
        f"The class {times.idxmin()} comes before {times.idxmax()} in the recordings, so drift "
        "and tiredness count towards the score. Let the classes alternate."
    ]


def _trend(y: np.ndarray, varied: pd.DataFrame) -> list[str]:
    outputs = pd.DataFrame(y).loc[varied.index].assign(start=varied["start"])
    ranks = outputs.groupby(varied["recording"]).rank(pct=True)
    if not (abs(ranks.corr()["start"].drop("start")) > 2 * _TOLD_BY_TIME - 1).any():
        return []
    return [
        "The target rises or falls with the time of recording, so drift and tiredness count "
        "towards the score."
    ]


def _sorted_by_class(y: np.ndarray, timeline: Timeline) -> list[str]:
    is_ordered = timeline.blocks is not None and timeline.starts is not None
    n_changes = np.sum(y[1:] != y[:-1])
    if timeline.recordings.any() or is_ordered or n_changes >= len(np.unique(y)):
        return []
    return [
        "The samples are sorted by class. If they were recorded in that order, drift counts "
        "towards the score, and if a class is one stretch of a recording, the score means nothing."
    ]
