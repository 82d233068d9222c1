"""How a trial's rows are split: for its score, for its searches, and within its training rows."""

from __future__ import annotations

from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from skmontage.criteria.measures import ranks
from skmontage.criteria.splits import Split, TooFewUnits, make_splits
from skmontage.evaluation import guidance
from skmontage.evaluation.block_split import BlockSplit
from skmontage.evaluation.calibration import with_personal_decoders
from skmontage.evaluation.folds import Folds
from skmontage.evaluation.splitters import PatientSplit
from skmontage.evaluation.timeline import Timeline
from skmontage.messages import OptionError
from skmontage.study import Study

if TYPE_CHECKING:
    from skmontage.evaluation.trial import Trial


def settle_splits(trial: Trial, source: Study | None, guided: bool) -> list[str]:
    """Set a trial's timeline, groups and inner folds. Returns what a user should know of them."""
    own_y, notes = trial.y[: len(trial.study.X)], list[str]()
    trial.timeline = Timeline.of(trial.study, source, trial.goal.splitting)
    trial.groups = guidance.groups_to_split(trial.study, trial.timeline, own_y, notes)
    if isinstance(trial.cv, PatientSplit) and trial.groups is None:
        raise OptionError("Splits by patient need two or more in each class. Use another `cv`.")
    if guided:
        _guide_searches(trial)
    splitter = partial(inner_split, trial)
    trial.entries = {name: own.splitting_by(splitter) for name, own in trial.entries.items()}
    for view in {entry.chosen_from for entry in trial.entries.values()}:
        view.split_by(splitter)
    if trial.separate is not None or trial.no_score:
        return []
    if not isinstance(trial.cv, Integral | None):
        trial.doubts += trial.folds.leaks(trial.timeline)
    if guided or source is not None or trial.timeline.starts is not None:
        trial.notes += notes
        trial.doubts += trial.timeline.confounds(trial.study["y"])
        trial.doubts += guidance.sorted_by_class(own_y, trial.timeline)
    return notes


def _guide_searches(trial: Trial) -> None:
    try:
        inner = guidance.inner_cv(
            trial.cv, trial.timeline.strata(trial.y), trial.groups, trial.folds.trains
        )
    except TooFewUnits as error:
        inner, trial.no_score = guidance.FOLDS, f"There is no held-out score. {error}"
    for name, entry in trial.entries.items():
        estimator, flatten = trial.decoder(entry.chosen_from)
        settings = estimator, trial.goal.scoring, inner, flatten
        trial.entries[name] = guidance.searching_with(entry, *settings)


def shared_folds(trial: Trial) -> Folds:
    """The folds of the held-out score, with one decoder for everyone."""
    y, cv, needs_all = trial.y, trial.cv, ranks(trial.scorer)
    if trial.separate is not None:
        timeline = Timeline.of(trial.separate, task=trial.goal.splitting)
        return Folds.separate(y, timeline, trial.separate.groups, needs_all)
    if isinstance(cv, Integral | None):
        cv = BlockSplit._along(trial.timeline, y, cv, strict=True)
    splits = make_splits(
        cv,
        y,
        trial.groups,
        test_needs_all_classes=needs_all,
        is_regression=trial.timeline.is_regression,
    )
    return Folds.cross_validated(splits, y, trial.timeline, trial.study.groups, needs_all)


def calibrated(trial: Trial, folds: Folds, notes: list[str]) -> Folds:
    if trial.calibration != "subject" or trial.people is None:
        return folds
    return with_personal_decoders(folds, trial.people, _given_gap(trial), notes)


def inner_split(trial: Trial, n_splits: int | None) -> BlockSplit:
    """Folds of the study for a search to choose by."""
    return _to_choose_by(trial, trial.timeline, trial.y[: len(trial.study.X)], n_splits)


def split_again(trial: Trial, rows: np.ndarray) -> list[Split]:
    """Folds within some training rows."""
    timeline, first = trial.timeline, 0
    if rows.min() >= len(trial.study.X):  # a person's own, in a separate study
        timeline, first = trial.folds.timeline, len(trial.study.X)
    splitter = _to_choose_by(trial, timeline.take(rows - first), trial.y[rows], None)
    return [Split(rows[train], rows[test]) for train, test in splitter.split()]


def _to_choose_by(
    trial: Trial, timeline: Timeline, y: np.ndarray, n_splits: int | None
) -> BlockSplit:
    splitter = BlockSplit._along(timeline, y, n_splits, strict=False)
    if (gap := _given_gap(trial)) is not None:
        splitter.gap = gap
    return splitter


def _given_gap(trial: Trial) -> float | None:
    return trial.cv.gap if isinstance(trial.cv, BlockSplit) else None
