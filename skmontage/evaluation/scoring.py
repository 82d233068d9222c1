"""Step 5, score: from held-out decisions to one figure for each device and test."""

from collections.abc import Sequence

import numpy as np

from skmontage.evaluation.choosing import Choices
from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import Decisions, Devices, Saving, run_fits
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Training


def score(
    experiment: Experiment,
    devices: Devices,
    decisions: Decisions | None = None,
    saving: Saving | None = None,
) -> list[np.ndarray]:
    """For each test, the score of each of its devices: a mean, if people have their own decoders.

    The tests may be parts of those that `decisions` were made on. A device without decisions is
    trained here, and its own are not kept.
    """
    folds = experiment.folds
    scores: dict[int, dict[Device, float]] = {}
    missing = []
    for tried, places in zip(devices, folds.shares, strict=True):
        for place in places:
            training = folds.trainings[place]
            scores[place] = _of_decisions(experiment.data, decisions, tried, training)
            missing += [(device, place) for device in tried if device not in scores[place]]
    if missing:
        for (device, place), value in run_fits(experiment, missing, to_decide=False, saving=saving):
            scores[place][device] = value

    means = []
    for tried, shares in zip(devices, folds.shares, strict=True):
        mean = np.full(len(tried), -0.0)  # so that a loss of nothing keeps its sign
        for place, share in shares.items():
            mean += share * np.array([scores[place][device] for device in tried])
        means.append(mean)
    return means


def score_choices(experiment: Experiment, choices: Choices) -> np.ndarray:
    """Of shape (n_tests, n_sizes), for a method that has met every size in every fold."""
    return np.array(score(experiment, [choices[test.fold] for test in experiment.folds.tests]))


def _of_decisions(
    data: Dataset, decisions: Decisions | None, devices: Sequence[Device], training: Training
) -> dict[Device, float]:
    """The scores of those devices that have decisions, on the rows that `training` tests."""
    if decisions is None:
        return {}
    decided = [device for device in devices if (device, training.number) in decisions.values]
    if not decided:
        return {}
    rows, kept_rows = training.split.test, decisions.rows[training.number]
    if decisions.are_scores:  # which hold for no fewer rows
        scores = {device: decisions.values[device, training.number] for device in decided}
        return scores if len(rows) == len(kept_rows) else {}
    order = np.argsort(kept_rows)
    places = order[np.searchsorted(kept_rows, rows, sorter=order)]
    responses = np.array([decisions.values[device, training.number][places] for device in decided])
    measured = _measured(data, responses, rows)
    # One that is NaN is fitted again, by an engine that can say what went wrong.
    return {
        device: value for device, value in zip(decided, measured, strict=True) if np.isfinite(value)
    }


def _measured(data: Dataset, responses: np.ndarray, rows: np.ndarray) -> Sequence[float]:
    y, (classes, _) = data.y[rows], data.labels
    weights = None if data.weights is None else data.weights[rows]
    return [data.scorer.of_response(response, y, classes, weights) for response in responses]
