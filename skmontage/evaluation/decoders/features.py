"""Compute features, once each, with what they learn taken from training rows alone."""

from dataclasses import replace
from warnings import catch_warnings

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.data.dataset import COVARIANCES, FEATURES, SIGNALS
from skmontage.evaluation.decoders.decoder import Features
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


def _calibrated(experiment: Experiment, features: Features, data: ChannelData) -> ChannelData:
    people, options = experiment.data.people, experiment.options
    if options.calibration != "unlabelled" or people is None:
        return data
    are_epochs = experiment.data.kind == SIGNALS or not options.flatten
    if features.name == "covariances" or data.are_matrices:
        kind = COVARIANCES
    elif features.steps is None and are_epochs and data.values.ndim >= 3:
        kind = SIGNALS
    else:
        kind = FEATURES
    values, weights = np.empty_like(data.values), experiment.data.weights
    with catch_warnings(action="ignore"):  # of bad channels that are NaN throughout
        for person in np.unique(people):
            rows = people == person
            theirs = None if weights is None else weights[rows]
            values[rows] = _standardised(data.values[rows], kind, theirs)
    return replace(data, values=values)


def _standardised(values: np.ndarray, kind: str, weights: np.ndarray | None) -> np.ndarray:
    """One person's features at mean 0 and variance 1, without a look at the labels.

    Signals and covariances are only scaled, channel by channel, so that no channel enters another.
    """
    values = values.astype(np.float64)
    if kind == COVARIANCES:
        amplitudes = np.sqrt(abs(_mean(np.einsum("nii->ni", values), weights)))
        spread = np.outer(amplitudes, amplitudes)
    elif kind == SIGNALS:
        spread = np.sqrt(_mean(np.nanvar(values, axis=-1), weights))[..., None]
    else:
        values -= np.nan_to_num(values[0])  # exactly 0 where constant
        values -= _mean(values, weights)
        spread = np.sqrt(_mean((values - _mean(values, weights)) ** 2, weights))
    return values / np.where(spread > 0, spread, 1)


def _mean(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Over the rows, leaving out NaN."""
    if weights is None or not weights.any():
        return np.nanmean(values, axis=0)
    means = np.ma.average(np.ma.masked_invalid(values), axis=0, weights=weights)
    return np.ma.filled(means, np.nan)
