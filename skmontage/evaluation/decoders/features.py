"""Compute features, once each, with what they learn taken from training rows alone."""

from dataclasses import replace

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.data.dataset import COVARIANCES, FEATURES, SIGNALS
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.decoders.steps import each_standardised
from skmontage.evaluation.decoders.tracing import Traced, transformed
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.features.sets import without_names


def features_in(
    experiment: Experiment, features: Features, fold: int | None, wiring: Wiring | None = None
) -> ChannelData:
    """All rows as a model gets them in one fold, or in the whole study.

    They are of the whole cap, or else of the channels that `wiring` would record.
    """
    if wiring is not None:
        data = wiring.data(experiment.data.channels)
        if features.steps is not None:
            rows = _training_rows(experiment, fold if features.learns else None)
            data = transformed(without_names(features.steps), data, experiment.data.y, rows).data
        return _calibrated(experiment, features, data)
    kept, key = _kept(experiment, features, fold, "calibrated")
    if key not in kept:
        kept[key] = _calibrated(experiment, features, computed(experiment, features, fold).data)
    return kept[key]


def computed(experiment: Experiment, features: Features, fold: int | None = None) -> Traced:
    """The features of the whole cap, before any calibration."""
    data = experiment.data
    if features.steps is None:
        return Traced(data.channels, keeps_apart=True)
    kept, key = _kept(experiment, features, fold, "computed")
    if key not in kept:
        rows = _training_rows(experiment, fold if features.learns else None)
        kept[key] = transformed(features.steps, data.channels, data.y, rows)
    return kept[key]


def keeps_channels_apart(experiment: Experiment, features: Features) -> bool:
    """Whether every channel is still there, and owes nothing to the others."""
    channels = experiment.data.channels
    result, keeps_apart = computed(experiment, features)
    lost = channels.usable & ~result.usable
    return keeps_apart and not (lost.any() and (lost & ~channels.constant).any())


def pool_of(experiment: Experiment, features: Features) -> np.ndarray:
    """The whole cap: the channels that are not bad, flat, or excluded by every selector."""
    data = computed(experiment, features).data
    pool = data.usable & ~data.constant
    if not pool.any():
        raise ValueError("There is nothing to score: every channel is flat, bad or excluded.")
    return pool


def _kept(
    experiment: Experiment, features: Features, fold: int | None, stage: str
) -> tuple[dict, tuple]:
    """Where a result is kept, and under which key. What learns nothing serves every fold."""
    if features.learns:
        return experiment.learned, (stage, features, fold)
    return experiment.data.computed, (stage, features)


def _training_rows(experiment: Experiment, fold: int | None) -> np.ndarray:
    return experiment.data.training.rows if fold is None else experiment.folds.trains[fold]


def calibration_kind(experiment: Experiment, features: Features, data: ChannelData) -> str:
    """What `data`, which are those features, are standardised as."""
    if features.name == "covariances" or data.are_matrices:
        return COVARIANCES
    are_epochs = experiment.data.kind == SIGNALS or not experiment.options.flatten
    return SIGNALS if features.steps is None and are_epochs and data.values.ndim >= 3 else FEATURES


def _calibrated(experiment: Experiment, features: Features, data: ChannelData) -> ChannelData:
    people, weights = experiment.data.people, experiment.data.weights
    if experiment.options.calibration != "unlabelled" or people is None:
        return data
    kind = calibration_kind(experiment, features, data)
    return replace(data, values=each_standardised(data.values, kind, people, weights))
