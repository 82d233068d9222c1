"""What the workflows share: how they begin, and the notes and cautions that they end with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skmontage.channels.constraints import resolve_costs
from skmontage.channels.montage import changed_montage
from skmontage.electrodes.selector import cost_of
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.cautions.rows import shared_with_test
from skmontage.evaluation.choosing import Method, rules_of
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.fitting import is_wide
from skmontage.evaluation.lineup import ALL, Lineup
from skmontage.evaluation.models.blend import Blend
from skmontage.evaluation.models.descriptions import MOST_SIGNALS, N_XDAWN_FILTERS
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.assignment import usual_features
from skmontage.evaluation.preparation.prepare import Defaults, prepare
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.features.covariances import N_COMPONENTS
from skmontage.features.sets import AUTO, set_of
from skmontage.report.prose import describe_picks, describe_study
from skmontage.results import Design
from skmontage.search.feasibility import feasible_sizes
from skmontage.study import Study
from skmontage.workflows.notes import LOG, Notes

_FEW_CASES = (
    "With under four separate trials or blocks a class, even a perfect score may be chance."
)
_SAME_MIX = "Standardising each person assumes that a new one has the classes in like proportions."
OTHER_PEOPLE = "Scores speak for new people only if the separate study is of other people."
_GROUPS_AS_PEOPLE = "Scores speak for new people only if the data's own groups are people."
_NOT_BY_SUBJECT = "The data could not be split by subject, so scores may be lower on new people."
_SIZES = (1, 2, 3, 4, 6, 8, 12, 16)
_MOST_REWIRED = 8  # channels; each size takes a search of every reference


def begin(
    selectors: Mapping[str, Any], X: Any, y: Any, options: Options, notes: Notes
) -> tuple[Experiment, dict[str, Method]]:
    """Read and split, and note what was chosen for the user on the way."""
    for study in (X, options.test):
        if isinstance(study, Study):
            notes.add_study(study)
    experiment, methods = prepare(selectors, X, y, options, Defaults.GUIDED)
    notes.add(*experiment.notes)
    LOG.info(describe_study(experiment.data.study, experiment.data.task))
    if isinstance(options.cv, int) and options.test is None and not experiment.no_score:
        n_folds = len(experiment.folds.trains)
        if n_folds < options.cv:
            notes.add(f"The data allow only {n_folds} splits, not {options.cv}.")
    return experiment, methods


def judging_features(
    experiment: Experiment, method: Method, size: int | None = None
) -> list[Features]:
    """Those of each fold that is tested; or of the whole study, if there are no folds."""
    if experiment.no_score:
        return [method.decoder(experiment, None, size).features]
    folds = sorted({test.fold for test in experiment.folds.tests})
    return [method.decoder(experiment, fold, size).features for fold in folds]


def feature_notes(experiment: Experiment, method: Method, size: int | None = None) -> list[str]:
    """Say which features were chosen for the user, if any were, and how."""
    usual = method.usual
    is_open = experiment.options.features is None or set_of(experiment.options.features) == AUTO
    if not is_open or usual.given is None or usual.given is method.candidate.features:
        return []
    if method.judged_on not in (None, usual):
        return [
            "The classifier takes the epochs themselves. Selectors that need features get those "
            "that suit LDA best on the training data."
        ]
    picks = judging_features(experiment, method, size)
    shown = method.picks.get((None, size))
    every = picks if shown is None else [*picks, shown]
    if set(every) == {usual}:
        return [usual_features(experiment.data)[1]]
    text = (
        f"The features were picked on training data alone, keeping {usual.description} unless "
        f"another set did clearly better. The pick is {describe_picks(picks)}."
    )
    if shown is not None and set(picks) != {shown}:
        text += f" For the montage shown, which is from all the data, it is {shown.description}."
    if any(features.name == "covariances" for features in every):
        text += " For covariances, channels are chosen by log band power."
    return [f"{text} To use one set throughout, name it in the features option."]


def reduction_notes(experiment: Experiment, lineup: Lineup) -> list[str]:
    """Say how the whole cap's decoder has reduced it, if it has."""
    wholes = [
        device for entries in lineup.entries.values() for name, device in entries if name == ALL
    ]
    notes = []
    for device in wholes:
        decoder, n_channels = device.decoder, len(device.wiring)
        if decoder.has_tangents and is_wide(experiment, device):
            notes.append(
                f"The covariances of all {n_channels} channels were reduced to those of "
                f"{N_COMPONENTS} principal components, found in each split's training rows."
            )
        model, _ = decoder.model()
        if isinstance(model, Blend) and model.takes_epochs and n_channels > MOST_SIGNALS:
            notes.append(
                f"Of all {n_channels} channels, the blend takes the covariances of {MOST_SIGNALS} "
                f"principal components a band, or for evoked responses of {N_XDAWN_FILTERS} xDAWN "
                "filters. Its spectra and time bins are of every channel."
            )
    return notes


def cautions_of(experiment: Experiment) -> list[str]:
    """What to know before trusting any score of an experiment."""
    if experiment.no_score:
        return [experiment.no_score, *experiment.doubts]
    cautions = list(experiment.doubts)
    if experiment.folds.n_cases < 4:
        cautions.append(_FEW_CASES)
    if experiment.options.calibration == "unlabelled":
        cautions.append(_SAME_MIX)
    split_by, study = experiment.split_by, experiment.data.study
    groups = experiment.groups
    has_groups = groups is not None and np.array_equal(groups, study["groups"])
    if split_by == "study":
        are_named = study.grouped_by == experiment.data.tested.study.grouped_by == "subject"
        if not are_named and not shared_with_test(experiment.data):
            cautions.append(OTHER_PEOPLE)
    elif has_groups and split_by != study.grouped_by:
        cautions.append(
            f"These splits put a {study.grouped_by} on both sides, which inflates the scores."
        )
    elif split_by != "subject":
        cautions.append(_GROUPS_AS_PEOPLE if split_by == "group" else _NOT_BY_SUBJECT)
    return cautions


def design_of(experiment: Experiment, method: Method, wiring: Wiring) -> Design:
    """A wiring with the method's own costs."""
    cap, candidate = experiment.data.cap, method.candidate
    costs = resolve_costs(getattr(candidate.chooser, "costs", "auto"), cap, experiment.data.names)
    if not np.array_equal(costs, cap.costs):
        cap = changed_montage(cap, costs=costs)
    if candidate.needs.rewires:
        return Design(cap, wiring, True, cost_of(wiring, costs, method.pool(experiment)))
    cost = costs[list(wiring.electrodes)].sum()
    return Design(cap, wiring, False, cost, experiment.data.read_against)


def usual_sizes(experiment: Experiment, method: Method, also: Sequence[int] = ()) -> list[int]:
    """Sizes for a curve, as far as the method's constraints allow them."""
    if method.candidate.needs.rewires:  # it passes over those that it cannot meet
        most = min(method.pool(experiment).sum() - 1, _MOST_REWIRED)
        return sorted({*also, *(size for size in _SIZES if size <= most)})
    rules = rules_of(experiment, method)
    possible = feasible_sizes(rules, min(max([*_SIZES, *also]), int(rules.allowed.sum())))
    return sorted({*also, *set(_SIZES).intersection(possible)}) or possible[:1]
