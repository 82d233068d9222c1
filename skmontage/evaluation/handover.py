"""A device that was scored, as one Pipeline that is fitted to the whole study."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skmontage.channels.inputs.data import entry_labels
from skmontage.channels.sensors import EEG
from skmontage.criteria.splits import Split
from skmontage.criteria.tailoring import prefers_doubles, tailored
from skmontage.criteria.weighting import fit_model
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.data.dataset import SIGNALS, Dataset
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.decoders.features import calibration_kind, features_in
from skmontage.evaluation.decoders.steps import Calibration, Electrodes, as_model_input
from skmontage.evaluation.fitting import engine_for, locate
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.features.base import times_last
from skmontage.features.sets import set_of, with_rate, without_names


def fitted_pipeline(experiment: Experiment, device: Device) -> Pipeline:
    """Its steps are "electrodes", any "features" and "calibration", "array" and "model"."""
    data, (decoder, wiring) = experiment.data, device
    rows = data.training.rows
    source, channels = locate(experiment, device, None)
    engine = engine_for(experiment, source, [Split(rows, rows)])

    electrodes = _electrodes(data, wiring)
    values = electrodes.fit_transform(data.channels.values)
    steps: list[tuple[str, Any]] = [("electrodes", electrodes)]
    if decoder.features.steps is not None:
        features = _fitted_features(experiment, device, values[rows])
        values = features.transform(values)
        steps.append(("features", features))
    if experiment.options.calibration == "unlabelled" and data.people is not None:
        described = features_in(experiment, decoder.features, source.fold, source.wiring)
        calibration = Calibration(calibration_kind(experiment, decoder.features, described))
        values = calibration.fit_transform(values, None, data.people, data.weights)
        steps.append(("calibration", calibration))

    dtype = "float64" if prefers_doubles(engine.estimator) else None
    form = {"flatten": engine.values.ndim == 2, "dtype": dtype}
    array = FunctionTransformer(as_model_input, kw_args=form).set_output(transform="default")
    # The engine has weighed the split, so a row may come several times.
    train = engine.splits[0].train
    model = replace(engine, y=_labels(data)).fit_to(
        array.fit_transform(np.asarray(values))[train], engine.entries_of(channels), train
    )
    return Pipeline([*steps, ("array", array), ("model", model)])


def _fitted_features(experiment: Experiment, device: Device, signals: np.ndarray) -> Any:
    data, (decoder, wiring) = experiment.data, device
    rows, channels = data.training.rows, data.channels
    worn = channels.entries_of(wiring.measured).tolist()
    features = tailored(
        without_names(decoder.features.steps), worn, channels.names_of(channels.owners)
    )
    groups = None if experiment.groups is None else experiment.groups[rows]
    try:
        return fit_model(features, signals, data.y[rows], None, groups)
    except (ValueError, IndexError) as error:
        error.add_note(
            "A decoder computes its features from the kept channels alone, so they cannot name or "
            "count the whole cap's columns. Give features that take any channels."
        )
        raise


def _electrodes(data: Dataset, wiring: Wiring) -> Electrodes:
    study, channels = data.study, data.channels
    cap = entry_labels(channels.names, channels.entries, channels.labels)
    electrodes = Electrodes(cap, wiring, channels.values.shape[2:], data.kind)
    if data.kind == SIGNALS:
        electrodes.set_params(sfreq=study.sfreq, n_times=times_last(channels.values).shape[-1])
    elif set_of(study.features) and study.duration and study.cutting is not None:
        sfreq = study.sfreq or study.cutting.sfreq
        features = without_names(with_rate(study.features, sfreq))
        electrodes.set_params(sfreq=sfreq, features=features, n_times=round(study.duration * sfreq))
    if study.cutting is not None:
        unit = "volts" if data.cap.sensor == EEG else "MNE's for these sensors"
        cutting = replace(study.cutting, sfreq=electrodes.sfreq, features=None)
        electrodes.set_params(cutting=cutting, unit=unit)
    return electrodes


def _labels(data: Dataset) -> np.ndarray:
    """The user's own, unless several classes were merged against the one to detect."""
    if data.positive is None:
        return data.y
    given = np.asarray(data.study.y)
    return given if len(np.unique(given)) == 2 else data.y
