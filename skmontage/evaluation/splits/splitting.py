"""Split a dataset: for its score, for its searches, and again within some training rows."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import get_routing_for_object

from skmontage.channels.names import listing
from skmontage.checks import draw_seed
from skmontage.criteria.measures import ranks
from skmontage.criteria.splits import Split, TooFewUnits, check_splits, make_splits
from skmontage.evaluation.data.dataset import USEFULNESS, Cohort, Dataset
from skmontage.evaluation.data.timeline import fewest_units
from skmontage.evaluation.options import Options
from skmontage.evaluation.splits import doubts
from skmontage.evaluation.splits.block_split import BlockSplit, block_split_along
from skmontage.evaluation.splits.calibration import (
    check_people,
    left_untested,
    with_personal_decoders,
)
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Folds
from skmontage.evaluation.splits.meaning import ACROSS, settle_meaning
from skmontage.evaluation.splits.patient_split import PatientSplit
from skmontage.messages import Message, OptionError, quoted, warn

_NO_SIGNAL = "There is no held-out score: a table of usefulness holds no signals to classify."


def split(data: Dataset, options: Options, guided: bool = False, scored: bool = True) -> Experiment:
    """If `guided`, data that are too few to split are no error. Unless `scored`, none are split."""
    seed = draw_seed(options.random_state)
    if data.kind == USEFULNESS:
        return Experiment(data, options, None, seed, None, _NO_SIGNAL)
    groups, notes = _groups_to_split(data.training)
    if isinstance(options.cv, PatientSplit) and groups is None:
        raise OptionError("Splits by patient need two or more in each class. Use another `cv`.")
    unsplit = Experiment(data, options, groups, seed, None, notes=data.notes)
    if not scored:
        return unsplit
    try:
        shared = shared_folds(unsplit)
    except TooFewUnits as error:
        if not guided:
            raise
        reason = Message(f"There is no held-out score. {quoted(error)}{_if_numbers(data)}")
        return replace(unsplit, no_score=reason)
    except ValueError as error:
        if groups is not None or not notes or not _needs_groups(options.cv):
            raise
        problem = f"`cv` needs groups, and got none. {notes[0]} Leave out `cv`."
        raise OptionError(problem + _if_numbers(data)) from error

    if options.calibration != "none":
        check_people(data, options.calibration)
    folds = calibrated(unsplit, shared)
    experiment = replace(unsplit, held_out=folds, meaning=settle_meaning(data, folds))
    cautions = []
    untested = left_untested(shared, folds)
    if untested:
        cautions.append(
            "Not scored, as they have too little of some class for a decoder of their own: "
            f"{listing(untested)}."
        )
    if data.separate is not None:
        return replace(experiment, doubts=tuple(cautions))

    if not isinstance(options.cv, Integral | None):
        cautions += doubts.leaks(folds)
        if experiment.meaning.how == ACROSS and data.task.has_classes:
            cautions += doubts.uneven_shares(folds)
    # The rows of a bare array may be in any order.
    is_ordered = guided or data.is_study or data.training.timeline.starts is not None
    if is_ordered and not data.task.is_unlabelled:
        cautions += doubts.confounds(data.training)
    if not guided:  # there is no result to hold them
        for note in notes:
            warn(note, stacklevel=4)
    all_notes = (*data.notes, *notes)
    return replace(experiment, notes=all_notes, doubts=tuple(cautions))


def shared_folds(experiment: Experiment) -> Folds:
    """The folds of the held-out score, with one decoder for everyone."""
    data, cv = experiment.data, experiment.options.cv
    cohort, needs_all = data.training, _needs_all_classes(data)
    if data.separate is not None:
        return Folds.separate(cohort.rows, data.separate, needs_all)
    if isinstance(cv, Integral | None):
        cv = block_split_along(cohort.timeline, cohort.y, cv, None, strict=True)
    are_numbers = cohort.timeline.is_regression
    splits = make_splits(
        cv, cohort.y, experiment.groups, test_needs_all_classes=False, is_regression=are_numbers
    )
    if not cohort.counted.all():
        splits = [Split(*(rows[cohort.counted[rows]] for rows in sides)) for sides in splits]
        splits = [split for split in splits if len(split.test)]
    folds = Folds.cross_validated(splits, cohort, needs_all)
    # The score of people who are held out whole does not rest on that of each split.
    is_by_people = folds.whole == "group" and folds.n_subjects > 1 and data.measure is not None
    tested = np.concatenate([split.test for split in splits])
    is_pooled = is_by_people and folds.can_score(tested)
    check_splits(splits, cohort.y, needs_all and not is_pooled, are_numbers)
    return folds


def calibrated(experiment: Experiment, folds: Folds) -> Folds:
    people = experiment.data.people
    if experiment.options.calibration != "subject" or people is None:
        return folds
    return with_personal_decoders(folds, people, _given_gap(experiment))


def inner_splitter(experiment: Experiment, n_splits: Any) -> BlockSplit:
    """Folds of the study for a search to choose by."""
    cohort, gap = experiment.data.training, _given_gap(experiment)
    return block_split_along(cohort.timeline, cohort.y, n_splits, gap, strict=False)


def split_again(experiment: Experiment, rows: np.ndarray) -> list[Split]:
    """Folds within some training rows, which may be a person's own in a separate study."""
    data, gap = experiment.data, _given_gap(experiment)
    cohort = data.tested if rows.min() >= data.tested.first else data.training
    places = rows - cohort.first
    timeline = cohort.timeline.take(places)
    splitter = block_split_along(timeline, cohort.y[places], None, gap, strict=False)
    return [Split(rows[train], rows[test]) for train, test in splitter.split()]


def _needs_all_classes(data: Dataset) -> bool:
    """Whether test rows have a score only if they hold every class, or a spread of values."""
    reads_ranks = data.measure is not None and data.measure.method != "predict"
    return reads_ranks or ranks(data.scorer)


def _groups_to_split(cohort: Cohort) -> tuple[np.ndarray | None, list[str]]:
    """The study's groups, or else its recordings, or None; and a note on each that is unfit."""
    timeline, notes = cohort.timeline, list[str]()
    levels = []
    if cohort.subjects is not None:
        levels.append((cohort.subjects, str(cohort.study.grouped_by)))
    if cohort.study.sessions is not None:
        levels.append((timeline.recordings, "session"))
    for units, name in levels:
        if fewest_units(timeline.strata(cohort.y), units) > 1:
            return units, notes
        if not timeline.is_regression:  # where there is just one
            n_units = pd.Series(units).groupby(np.asarray(cohort.study.y)).nunique()
            notes.append(
                f"The data are not split by {name}, since only one has the class "
                f"{n_units.idxmin()}. The scores may tell {name}s apart rather than classes."
            )
    return None, notes


def _needs_groups(cv: Any) -> bool:
    return bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def _if_numbers(data: Dataset) -> str:
    """Whole numbers are taken for classes, though ages or ratings were not meant so."""
    if data.task.has_classes and data.y.dtype.kind in "iuf" and len(data.labels[0]) > 2:
        return " If the labels are numbers to predict, say so with `scoring='r2'`."
    return ""


def _given_gap(experiment: Experiment) -> float | None:
    cv = experiment.options.cv
    return cv.gap if isinstance(cv, BlockSplit) else None
