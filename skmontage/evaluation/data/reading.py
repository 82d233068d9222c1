"""Read what an evaluation is given, once."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.gateway import (
    epoch_starts,
    epochs_info,
    is_epochs,
    is_raw,
    read_channels,
    warn_of_joined_names,
)
from skmontage.channels.inputs.leaks import leaks_in_epochs
from skmontage.channels.inputs.targets import read_target, read_weights
from skmontage.channels.montage import resolve_montage
from skmontage.channels.names import find_channels, listing
from skmontage.criteria.generic import takes_nan
from skmontage.evaluation.candidates.base import Candidate
from skmontage.evaluation.data.dataset import COVARIANCES, SIGNALS, USEFULNESS, Cohort, Dataset
from skmontage.evaluation.data.separate_study import read_test_target, with_test_rows
from skmontage.evaluation.data.task import Task, settle_task
from skmontage.evaluation.data.timeline import Timeline
from skmontage.evaluation.options import Options
from skmontage.messages import Message, OptionError
from skmontage.preprocessing.cutting import history_of
from skmontage.study import Study

_RAW_WINDOW = 1.0  # seconds
NO_SIGNAL = (
    "Precomputed usefulness is no signal that a classifier could be scored on. It suits the "
    "integer program alone, with no y. For a score, give labelled signals or features."
)


def read(
    candidates: Sequence[Candidate], X: Any, y: Any, options: Options, guided: bool = False
) -> Dataset:
    """If `guided`, the rarer of two classes is the one to detect, where that matters."""
    test, notes = options.test, list[str]()
    allow_nan = takes_nan(options.estimator) or takes_nan(options.features)
    allow_nan = allow_nan or any(candidate.steps for candidate in candidates)
    study, channels = _read_study(candidates, X, y, options, allow_nan)
    weights = read_weights(options.sample_weight, len(study.X))
    task = settle_task([candidate.needs for candidate in candidates], study, options, weights)
    if options.positive is not None and not task.has_classes:
        raise OptionError(f"`positive` names a class, but a {task.kind} has none.")
    if test is not None:
        if not isinstance(test, Study) or (test.y is None and not task.is_unlabelled):
            raise TypeError(
                "test must be a labelled Study, as from load_study or "
                "Study(X=X, y=y, channels=names, kind=kind)."
            )
        channels = with_test_rows(study, channels, test, allow_nan)

    kind = _kind(candidates, study, channels)
    target, positive = None, options.positive
    if kind != USEFULNESS and not task.is_unlabelled:
        study.y, *_ = read_target(study.y, len(study.X), task.kind, needed_by="a held-out score")
        target = study.y
        if test is not None:
            target = np.concatenate([study.y, read_test_target(study.y, test, task)])
        if positive is None and guided and task.has_classes:
            positive = _class_to_detect(target, candidates, task)
        if positive is not None:
            target = _against_the_rest(target, positive)
            notes.append(Message(f"The class to detect is {positive}. `positive=` names another."))

    source = X if isinstance(X, Study) else None
    training = _cohort(study, source, 0, target, task, weights)
    separate = None
    if test is not None:
        separate = _with_people(_cohort(test, None, len(study.X), target, task, None))
        training = _with_people(training)
        if weights is not None:
            weights = np.r_[weights, np.ones(len(test.X))]
    positions = candidates[0].needs.cap.montage if options.montage is None else options.montage
    return Dataset(
        channels=channels,
        kind=kind,
        task=task,
        y=target,
        weights=weights,
        positive=positive,
        training=training,
        separate=separate,
        cap=resolve_montage(positions, channels.names, channels.sensors),
        is_study=source is not None,
        notes=tuple(notes),
    )


def _read_study(
    candidates: Sequence[Candidate], X: Any, y: Any, options: Options, allow_nan: bool
) -> tuple[Study, ChannelData]:
    """`X` as a study, with whatever the options say of its rows; and its channels."""
    if isinstance(X, Study):
        study = copy(X)
        names = X.channels if options.channels is None else options.channels
        channels = _read_channels(candidates, X.X, names, allow_nan)
        if X.montage is not None:
            channels = _with_sensors(channels, positions=X.montage, kind=X.montage.sensor)
    else:
        if is_raw(X):
            import mne

            X = mne.make_fixed_length_epochs(X, _RAW_WINDOW, preload=True, verbose="error")
        channels = _read_channels(candidates, X, options.channels, allow_nan)
        warn_of_joined_names(channels)
        study = Study(X=channels.values, channels=channels.names, kind="features")
        info = epochs_info(X)
        if info is not None:
            study.update(kind=SIGNALS, sfreq=info["sfreq"])
            study.update(history_of(X if is_epochs(X) else X[0]))
            study.starts = epoch_starts(X)
            epochs = X[0] if isinstance(X, list | tuple) else X
            usable = compress(epochs.ch_names, channels.usable[channels.owners])
            study.leaks = leaks_in_epochs(epochs, list(usable)) or None
        # An array does not say what it holds, but only signals are described or rewired.
        rewires = any(candidate.needs.rewires for candidate in candidates)
        if channels.values.ndim >= 3 and (options.features is not None or rewires):
            study.kind = "signals"

    per_sample = {"y": y, "groups": options.groups, "sessions": options.sessions}
    study.update({name: values for name, values in per_sample.items() if values is not None})
    if options.groups is not None or (study.groups is not None and not study.grouped_by):
        study.grouped_by = "group"
    if options.montage is not None:
        cap = resolve_montage(options.montage, channels.names, channels.sensors)
        channels = _with_sensors(channels, positions=cap)
    return study, channels


def _read_channels(
    candidates: Sequence[Candidate], X: Any, names: Any, allow_nan: bool
) -> ChannelData:
    """Read `X` by the selectors' names. What all of them exclude comes back as not usable."""
    offers: list[Any] = [
        candidate.needs.cap.channels for candidate in candidates if candidate.steps is None
    ]
    offers = [offer for offer in [names, *offers] if offer is not None]
    if any(list(offer) != list(offers[0]) for offer in offers):
        raise ValueError(
            "channels is given more than once, and the lists differ. All selectors read the same "
            "X, so name its channels in one place."
        )
    if not offers and type(X) is np.ndarray:  # a Pipeline's names may be those of X
        pipelines = [candidate for candidate in candidates if candidate.steps]
        steps = [step for pipeline in pipelines for step in [*pipeline.steps, pipeline.chooser]]
        offers = [getattr(step, "channels", None) for step in steps]
        offers = [offer for offer in offers if offer is not None and (len(offer),) == X.shape[1:2]]

    channels = read_channels(X, offers[0] if offers else None)
    excluded = [
        set(find_channels(candidate.needs.cap.exclude, channels.names, what="`exclude`"))
        for candidate in candidates
    ]
    channels = channels.without(channels.names_of(set.intersection(*excluded)))
    channels.check_finite(channels.usable, allow_nan=allow_nan)
    return channels


def _with_sensors(channels: ChannelData, **facts: Any) -> ChannelData:
    return replace(channels, sensors=channels.sensors._replace(**facts))


def _kind(candidates: Sequence[Candidate], study: Study, channels: ChannelData) -> str:
    precomputed = [candidate.needs.usefulness for candidate in candidates]
    if all(precomputed) and (study.y is None or study.kind == USEFULNESS):
        return USEFULNESS
    if any(precomputed) or study.kind == USEFULNESS:
        raise OptionError(NO_SIGNAL)
    return COVARIANCES if channels.are_matrices else study.kind


def _class_to_detect(y: np.ndarray, candidates: Sequence[Candidate], task: Task) -> str | None:
    """The rarer of two classes, if the score or a selector needs one and names none."""
    detectors = [candidate.chooser for candidate in candidates if candidate.needs.amplitudes]
    if task.score_name == "partial_pr_auc":
        detectors.append(task.scoring)
    named = {getattr(detector, "pos_label", None) for detector in detectors}
    classes, counts = np.unique(y.astype(str), return_counts=True)
    if named != {None} or len(classes) > 2:
        return None
    return classes[1] if counts[1] <= counts[0] else classes[0]


def _against_the_rest(y: np.ndarray, positive: Any) -> np.ndarray:
    labels = y.astype(str)
    if str(positive) not in labels:
        classes = listing(np.unique(labels))
        raise OptionError(f"`positive={positive!r}` is not one of the classes: {classes}.")
    return (labels == str(positive)).astype(int)


def _cohort(
    study: Study, source: Study | None, first: int, target: Any, task: Task, weights: Any
) -> Cohort:
    """`source` is the study as it was given, before any option regrouped it."""
    n_rows = len(study.X)
    if target is None:  # so nothing but time and people tells rows apart
        y = np.zeros(n_rows, dtype=int)
        unlabelled = copy(study)
        unlabelled.y, unlabelled.trials = y, None
        timeline = Timeline.of(unlabelled, source, "regression")
    else:
        y = target[first : first + n_rows]
        timeline = Timeline.of(study, source, task.kind)
    are_people = study.groups is not None and study.grouped_by != "file"
    people = pd.factorize(np.asarray(study.groups))[0] if are_people else None
    counted = np.ones(n_rows, dtype=bool) if weights is None else weights > 0
    return Cohort(study, first, y, timeline, people, counted)


def _with_people(cohort: Cohort) -> Cohort:
    """Beside another study, any groups count as people, and a study without any is one person's."""
    subjects = np.zeros(len(cohort.y)) if cohort.subjects is None else cohort.subjects
    return replace(cohort, people=pd.factorize(subjects)[0])
