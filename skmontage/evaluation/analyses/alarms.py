"""What a detector would do to each patient: the events that it finds, and its false alarms."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skmontage.criteria.measures import Measure, can_rank
from skmontage.criteria.splits import Split, TooFewUnits
from skmontage.evaluation.choosing import Choices, choose
from skmontage.evaluation.data.dataset import Cohort
from skmontage.evaluation.data.timeline import Timeline
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import engine_for, locate
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.prepare import Defaults, prepare_one
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.splitting import split_again
from skmontage.messages import OptionError
from skmontage.metrics import SECONDS_PER_DAY, runs_without, threshold_for
from skmontage.preprocessing.losses import losses_of
from skmontage.study import Study

MIN_RECALL = 0.7


@takes_options(but=["scoring", "n_random"])
def false_alarms(
    selector: Any, X: Study, *, min_recall: float = MIN_RECALL, positive: Any = None, **options: Any
) -> pd.DataFrame:
    """Run a detector over each held-out patient's recordings, and count its alarms.

    The threshold is set as a device's would be, without the test data: it is the highest that finds
    `min_recall` of the event windows, in a cross-validation of the training rows. Flagged windows
    in a row are one alarm, which is false if none of them is an event's. A window that was dropped
    while cutting raises no alarm, so an event that lost all its windows is missed.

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
    **options
        Those that every evaluation takes.

    Returns
    -------
    DataFrame
        A row for each ``subject``: the ``hours`` of windows, the number of ``events``, the share of
        them ``detected``, the ``recall`` of their windows, ``false_alarms_per_day``,
        ``false_alarm_minutes_per_day``, and the number of events wholly ``rejected``. Someone who
        is tested in several splits has their mean.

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
    settled = Options(scoring="partial_pr_auc", positive=positive, **options)
    experiment, method = prepare_one(selector, X, None, settled, Defaults.GUIDED)
    obstacle = experiment.no_score or alarm_obstacle(experiment)
    if obstacle:
        raise OptionError(obstacle)
    return count_alarms(experiment, choose(experiment, method), min_recall)


def alarm_obstacle(experiment: Experiment) -> str:
    """Why an experiment's alarms cannot be counted; empty if they can."""
    data, timeline = experiment.data, experiment.data.tested.timeline
    if len(data.labels[0]) != 2 or not can_rank(data.task.estimator):
        return "Alarms need two classes, and a classifier that ranks. Name one with `positive`."
    if not 0 < _step(timeline) <= 1.001 * timeline.duration:
        return (
            "Alarms need windows that follow one another, in a Study with starts and a duration, "
            "as load_study gives with `background`."
        )
    return ""


def count_alarms(experiment: Experiment, choices: Choices, min_recall: float) -> pd.DataFrame:
    """The table of `false_alarms`. Without subjects it has one row, for all."""
    data, folds, cohort = experiment.data, experiment.folds, experiment.data.tested
    _, codes = data.labels
    is_partial = data.task.score_name == "partial_pr_auc"
    event = int(data.scorer.positive if is_partial else np.bincount(codes).argmin())
    subjects = np.full(len(cohort.y), "all") if cohort.subjects is None else cohort.subjects
    step = _step(cohort.timeline)
    windows = _windows(cohort, codes[cohort.first :] == event, step)
    tallies = []
    for test, places in zip(folds.tests, folds.shares, strict=True):
        for place in places:
            split, device = folds.trainings[place].split, choices[test.fold][0]
            flagged = split.test[_flagged(experiment, device, test.fold, split, event, min_recall)]
            whose = subjects[split.test - cohort.first]
            for subject in pd.unique(whose).tolist():
                rows = split.test[whose == subject]
                tally = _tally(windows[windows["row"].isin(rows)], step, flagged)
                tallies.append({"subject": subject, "rows": rows, **tally})

    by_subject = pd.DataFrame(tallies).groupby("subject")
    sums = by_subject.sum(numeric_only=True)
    n_windows = by_subject["rows"].agg(lambda rows: len(np.unique(np.concatenate(list(rows)))))
    days = sums["windows"] * step / SECONDS_PER_DAY
    return pd.DataFrame(
        {
            "hours": n_windows * step / 3600,
            "events": sums["events"] * n_windows / sums["windows"],
            "detected": 1 - sums["missed"] / sums["events"],
            "recall": sums["hits"] / sums["positives"],
            "false_alarms_per_day": sums["false_alarms"] / days,
            "false_alarm_minutes_per_day": sums["false_windows"] * step / 60 / days,
            "rejected": sums["rejected"] * n_windows / sums["windows"],
        }
    )


def _flagged(
    experiment: Experiment, device: Device, fold: int, split: Split, event: int, min_recall: float
) -> np.ndarray:
    """Which of a split's test rows pass the threshold that its training rows set."""
    try:
        inner = split_again(experiment, split.train)
    except TooFewUnits:  # the training rows' own scores then set the threshold
        inner = [Split(split.train, split.train)]
    source, channels = locate(experiment, device, fold)
    engine = engine_for(experiment, source, [*inner, split])
    engine = replace(engine, scorer=Measure("roc_auc", positive=event))
    *tuning, tested = (engine.decide([channels], place)[0] for place in range(engine.n_splits))
    is_event = np.concatenate([engine.codes[rows] == event for _, rows in inner])
    return tested >= threshold_for(is_event, np.concatenate(tuning), min_recall)


def _step(timeline: Timeline) -> float:
    """The usual time from one window to the next."""
    if timeline.starts is None:
        return np.nan
    order = timeline.order
    steps = np.diff(timeline.starts[order])
    steps = steps[(np.diff(timeline.recordings[order]) == 0) & (steps > 0)]
    return float(np.median(steps)) if len(steps) else np.nan


def _windows(cohort: Cohort, is_event: np.ndarray, step: float) -> pd.DataFrame:
    """The windows in order of time, and among them those of events that were dropped.

    A dropped one has the ``row`` of a kept one, and is tested with that.
    """
    timeline = cohort.timeline
    kept = pd.DataFrame({"recording": timeline.recordings, "start": timeline.starts})
    kept = kept.assign(row=cohort.first + kept.index, is_event=is_event, is_kept=True)
    losses = losses_of(cohort.study).query("row >= 0")
    losses = losses[losses["label"].isin(np.asarray(cohort.study.y)[is_event].astype(str))]
    dropped = kept.iloc[losses["row"]].assign(
        start=losses["start"].to_numpy(), is_event=True, is_kept=False
    )
    lost_files = losses["lost_file"].to_numpy()  # each is a recording of its own
    dropped["recording"] = dropped["recording"].mask(
        lost_files != "", -1 - pd.factorize(lost_files)[0]
    )
    windows = pd.concat([kept, dropped]).sort_values(["recording", "start"], ignore_index=True)

    # All that one event lost goes with one row, its own if it has any, so that no split parts it.
    goes_on = _follows(windows, step) & windows["is_event"].shift(fill_value=False)
    events = windows.assign(event=(~goes_on).cumsum())[windows["is_event"]]
    events = events.sort_values("is_kept", ascending=False, kind="stable")
    rows = events.groupby("event")["row"].transform("first")
    windows["row"] = windows["row"].where(windows["is_kept"], rows).astype(int)
    return windows


def _follows(windows: pd.DataFrame, step: float) -> np.ndarray:
    """Whether each window comes directly after the last."""
    return ((windows["start"].diff() < 1.5 * step) & (windows["recording"].diff() == 0)).to_numpy()


def _tally(windows: pd.DataFrame, step: float, flagged_rows: np.ndarray) -> dict:
    is_event, is_kept = windows["is_event"].to_numpy(), windows["is_kept"].to_numpy()
    flagged = is_kept & np.isin(windows["row"], flagged_rows)
    follows = _follows(windows, step)
    false_runs = runs_without(flagged, is_event, follows)
    return {
        "windows": is_kept.sum(),
        "positives": is_event.sum(),
        "hits": (is_event & flagged).sum(),
        "events": len(runs_without(is_event, np.zeros_like(is_event), follows)),
        "missed": len(runs_without(is_event, flagged, follows)),
        "rejected": len(runs_without(is_event, is_kept, follows)),
        "false_alarms": len(false_runs),
        "false_windows": false_runs.sum(),
    }
