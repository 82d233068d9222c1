"""What a detector would do to each patient: the events that it finds, and its false alarms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure, can_rank
from skmontage.criteria.splits import Split, TooFewUnits
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.folds import Test
from skmontage.evaluation.splitting import split_again
from skmontage.evaluation.timeline import Timeline
from skmontage.evaluation.trial import Trial
from skmontage.messages import OptionError
from skmontage.metrics import SECONDS_PER_DAY, runs_without, threshold_for
from skmontage.study import Study

MIN_RECALL = 0.7


def false_alarms(
    selector: Any,
    X: Study,
    *,
    min_recall: float = MIN_RECALL,
    positive: Any = None,
    estimator: Any = None,
    cv: Any = 5,
    features: Any = None,
    calibration: str = "none",
    test: Study | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Run a detector over each held-out patient's recordings, and count its alarms.

    The threshold is set as a device's would be, without the test data: it is the highest that finds
    `min_recall` of the event windows, in a cross-validation of the training rows. Flagged windows
    in a row are one alarm, which is false if none of them is an event's.

    Parameters
    ----------
    selector : selector, Pipeline or sequence of str
        As in `assess_montage`.
    X : Study
        Windows of continuous recordings, with two classes, and with their `starts`.
    min_recall : float, default=0.7
        The share of the positive windows that the threshold must find.
    positive : label, optional
        The class of the events. By default the rarer.
    estimator, cv, features, calibration, test, n_jobs
        As in `compare_selectors`.

    Returns
    -------
    DataFrame
        A row for each ``subject``: the ``hours`` of windows, the number of ``events``, the share of
        them ``detected``, the ``recall`` of their windows, ``false_alarms_per_day`` and
        ``false_alarm_minutes_per_day``. Someone who is tested in several splits has their mean.

    References
    ----------
    Gelbard-Sagiv et al. (2023), Sensors 23(13):5805, section 2.5.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import Study
    >>> from skmontage.evaluation import false_alarms
    >>> place = np.arange(1440)
    >>> y, X = place % 120 < 6, np.random.default_rng(0).normal(size=(1440, 2))
    >>> X[y, 0] += 8
    >>> times = {"groups": place // 360, "starts": 10.0 * (place % 360), "duration": 10.0}
    >>> study = Study(X=X, y=y, channels=["T7", "T8"], kind="features", **times)
    >>> false_alarms(["T7"], study).loc[0, ["hours", "events", "false_alarms_per_day"]].tolist()
    [1.0, 3.0, 0.0]
    """
    arguments = locals() | {"scoring": "partial_pr_auc", "guided": True}
    trial = Trial.of({"": selector}, arguments)
    if obstacle := trial.no_score or alarm_obstacle(trial):
        raise OptionError(obstacle)
    return count_alarms(trial, trial.entries[""], min_recall)


def alarm_obstacle(trial: Trial) -> str:
    """Why a trial's alarms cannot be counted; empty if they can."""
    if len(trial.labels[0]) != 2 or not can_rank(trial.goal.estimator):
        return "Alarms need two classes, and a classifier that ranks. Name one with `positive`."
    if not 0 < _step(timeline := trial.folds.timeline) <= 1.001 * timeline.duration:
        return (
            "Alarms need windows that follow one another, in a Study with starts and a duration, "
            "as load_study gives with `background`."
        )
    return ""


def count_alarms(trial: Trial, entry: Entry, min_recall: float) -> pd.DataFrame:
    """The table of `false_alarms`. Without subjects it has one row, for all."""
    folds, (_, codes) = trial.folds, trial.labels
    first, step = len(codes) - len(folds.timeline.recordings), _step(folds.timeline)
    event = (
        trial.scorer.positive
        if trial.score_name == "partial_pr_auc"
        else np.bincount(codes).argmin()
    )
    subjects = (
        np.full(len(codes) - first, "all") if folds.subjects is None else np.asarray(folds.subjects)
    )
    counts = []
    for test in folds.tests:
        for rows, flagged in _flags(
            trial, entry, test, Measure("roc_auc", positive=int(event)), min_recall
        ):
            for subject in pd.unique(subjects[rows - first]).tolist():
                own = subjects[rows - first] == subject
                timeline, positive = (
                    folds.timeline.take(rows[own] - first),
                    codes[rows[own]] == event,
                )
                tally = _tally(timeline, step, positive, flagged[own])
                counts.append({"subject": subject, "rows": rows[own], **tally})

    table = pd.DataFrame(counts).groupby("subject")
    sums, distinct = (
        table.sum(numeric_only=True),
        table["rows"].agg(lambda own: len(np.unique(np.concatenate(list(own))))),
    )
    days = sums["windows"] * step / SECONDS_PER_DAY
    return pd.DataFrame(
        {
            "hours": distinct * step / 3600,
            "events": sums["events"] * distinct / sums["windows"],
            "detected": 1 - sums["missed"] / sums["events"],
            "recall": sums["hits"] / sums["positives"],
            "false_alarms_per_day": sums["false_alarms"] / days,
            "false_alarm_minutes_per_day": sums["false_windows"] * step / 60 / days,
        }
    )


def _flags(
    trial: Trial, entry: Entry, test: Test, measure: Measure, min_recall: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each decoder of a test, its test rows and which of them it flags."""
    kept: Any = trial.choose(entry)[test.fold][0]
    wiring, kept = (kept, range(len(kept))) if isinstance(kept, Wiring) else (None, kept)
    engine: GenericEngine = trial.engine(entry.judged_on, test.fold, wiring)
    entries, found = engine.entries_of(kept), []

    def responses(split: Split) -> np.ndarray:
        return measure.response(engine.fit(entries, split.train), engine.take(entries, split.test))

    shared = [Split(trial.folds.trains[test.fold], test.rows)]
    for split in [own for person in test.personal for own in person] or shared:
        inner = _inner_splits(trial, split.train)
        positive = np.concatenate([engine.codes[own.test] == measure.positive for own in inner])
        threshold = threshold_for(positive, np.concatenate(list(map(responses, inner))), min_recall)
        found.append((split.test, responses(split) >= threshold))
    return found


def _inner_splits(trial: Trial, rows: np.ndarray) -> Sequence[Split]:
    try:
        return split_again(trial, rows)
    except TooFewUnits:  # the training rows' own scores then set the threshold
        return [Split(rows, rows)]


def _step(timeline: Timeline) -> float:
    """The usual time from one window to the next."""
    if timeline.starts is None:
        return np.nan
    steps = np.diff(timeline.starts[order := timeline.order])
    steps = steps[(np.diff(timeline.recordings[order]) == 0) & (steps > 0)]
    return float(np.median(steps)) if len(steps) else np.nan


def _tally(timeline: Timeline, step: float, positive: np.ndarray, flagged: np.ndarray) -> dict:
    order = timeline.order
    positive, flagged = positive[order], flagged[order]
    is_next = np.diff(np.asarray(timeline.starts)[order]) < 1.5 * step
    follows = np.r_[False, is_next & (np.diff(timeline.recordings[order]) == 0)]
    false, missed = (
        runs_without(flagged, positive, follows),
        runs_without(positive, flagged, follows),
    )
    return {
        "windows": len(order),
        "positives": positive.sum(),
        "hits": (positive & flagged).sum(),
        "events": len(runs_without(positive, np.zeros_like(positive), follows)),
        "missed": len(missed),
        "false_alarms": len(false),
        "false_windows": false.sum(),
    }
