"""Every held-out decision of one method, as a table, and what is read from that table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from skmontage.criteria.measures import Measure, can_rank
from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import Decisions, fit
from skmontage.evaluation.scoring import pooled
from skmontage.evaluation.splits.experiment import Experiment

_SPECIFICITIES = (0.9, 0.95)


def predictions(
    experiment: Experiment, line: list[Device], decisions: Decisions
) -> pd.DataFrame | None:
    """The table of `Assessment.predictions`, for one device in each test. None without labels."""
    data, folds, cohort = experiment.data, experiment.folds, experiment.data.tested
    if data.task.is_unlabelled:
        return None
    if data.measure is None:  # a function of the user's own keeps no decisions
        scoring = "accuracy" if data.task.has_classes else "r2"
        experiment, decisions = _decided_for(experiment, line, scoring)
    rows, responses = pooled(experiment, line, decisions)
    trainings = [
        (test.split, folds.trainings[place])
        for test, places in zip(folds.tests, folds.shares, strict=True)
        for place in places
    ]
    counts = [len(training.split.test) for _, training in trainings]
    places = rows - cohort.first
    columns: dict[str, Any] = {
        "split": np.repeat([split for split, _ in trainings], counts),
        "row": places,
        "subject": None if cohort.subjects is None else cohort.subjects[places],
        **_named("y", np.asarray(cohort.study.y)[places]),
    }
    if data.task.has_classes:
        columns |= _of_classes(experiment, line, responses)
    else:
        columns |= _named("score", responses.reshape(data.y[rows].shape))
    if experiment.options.calibration == "subject":
        columns["decoder"] = np.repeat([training.number for _, training in trainings], counts)
    if data.weights is not None:
        columns["weight"] = data.weights[rows]
    return pd.DataFrame(columns).sort_values(["split", "row"], ignore_index=True)


def class_names(data: Dataset) -> list[Any]:
    """The classes as the user knows them, in the order of their codes; but any event comes last."""
    if data.positive is None:
        is_reversed = isinstance(data.measure, Measure) and not data.measure.positive
        return data.labels[0].tolist()[:: -1 if is_reversed else 1]
    labels = np.unique(np.asarray(data.study.y)).tolist()
    others = [label for label in labels if str(label) != str(data.positive)]
    (positive,) = set(labels).difference(others)
    return [others[0] if len(others) == 1 else f"not {positive}", positive]


def roc(table: pd.DataFrame, event: Any) -> tuple[np.ndarray, np.ndarray]:
    """The false and true positive rates of some predictions of two classes."""
    is_event, scores = (table["y"] == event).to_numpy(), table["score"].to_numpy()
    weights = table.get("weight")
    return roc_curve(is_event, scores, sample_weight=weights, drop_intermediate=False)[:2]


def sensitivities(table: pd.DataFrame, event: Any) -> list[dict[str, float]]:
    """The most that one threshold finds, at each usual specificity or above."""
    false, true = roc(table, event)
    return [
        {"specificity": level, "sensitivity": true[1 - false >= level - 1e-12].max()}
        for level in _SPECIFICITIES
    ]


def confusion(table: pd.DataFrame, classes: list[Any]) -> pd.DataFrame:
    """The weight of each true class, by the class that was predicted or else scored highest."""
    names = pd.Index(classes)
    if "predicted" in table:
        decided = names.get_indexer(table["predicted"])
    else:
        decided = table[[f"score_{name}" for name in classes]].to_numpy().argmax(axis=1)
    true = names.get_indexer(table["y"]).clip(0)  # all but the positive class count as the first
    counts = np.zeros((len(names), len(names)))
    np.add.at(counts, (true, decided), table.get("weight", 1))
    return pd.DataFrame(counts, names, names)


def _of_classes(experiment: Experiment, line: list[Device], responses: Any) -> dict[str, Any]:
    """The continuous scores, and beside them whatever else the measure reads."""
    data = experiment.data
    names = class_names(data)
    if isinstance(data.measure, Measure) and data.measure.ranks:
        return _named("score", responses, names)
    columns = {}
    if data.measure.method == "predict":
        codes = np.searchsorted(data.labels[0], responses)
        columns["predicted"] = pd.Series(names).to_numpy()[codes]
    elif data.measure.method == "predict_proba":
        columns = _named("probability", responses, names)
    if can_rank(data.task.estimator):
        ranking, decisions = _decided_for(experiment, line, "roc_auc")
        scores = pooled(ranking, line, decisions)[1]
    else:
        scores = (responses[:, None] == data.labels[0]).astype(float)
        scores = scores[:, 1] if len(names) == 2 else scores
    return _named("score", scores, names) | columns


def _decided_for(
    experiment: Experiment, line: list[Device], scoring: str
) -> tuple[Experiment, Decisions]:
    """The same decoders again, for what another measure reads of them."""
    data = replace(experiment.data, task=replace(experiment.data.task, scoring=scoring))
    experiment = replace(experiment, data=data)
    return experiment, fit(experiment, [[device] for device in line])


def _named(stem: str, values: np.ndarray, names: list[Any] | None = None) -> dict[str, Any]:
    """One column, or one for each class or output."""
    if values.ndim == 1 or values.shape[1] == 1:
        return {stem: values.ravel()}
    suffixes = names or range(values.shape[1])
    return {f"{stem}_{name}": column for name, column in zip(suffixes, values.T, strict=True)}
