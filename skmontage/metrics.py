"""Scores for detecting rare events, such as seizures."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import make_scorer, precision_recall_curve
from sklearn.utils import check_consistent_length, column_or_1d

from skmontage.messages import OptionError

__all__ = ["false_alarms_per_day", "partial_pr_auc", "partial_pr_scorer"]

SECONDS_PER_DAY = 86_400


def partial_pr_auc(
    y_true: ArrayLike,
    y_score: ArrayLike,
    min_recall: float = 0.7,
    *,
    pos_label: Any = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Mean precision over the recalls from `min_recall` to 1.

    This is the area under the precision-recall step curve over that range, divided by its
    width: AUC-PR-0.7 of Gelbard-Sagiv et al. (Sensors 23(13):5805, 2023). Tied scores make one
    step, and the step that crosses `min_recall` counts for the part of it that lies above. With
    ``min_recall=0`` it equals scikit-learn's average precision.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        Labels of two classes.
    y_score : array-like of shape (n_samples,)
        Higher for the positive class.
    min_recall : float, default=0.7
        In [0, 1).
    pos_label : label, optional
        The positive class. By default the one that sorts last.
    sample_weight : array-like of shape (n_samples,), optional
        How much each sample counts. By default all alike.

    Returns
    -------
    float

    Examples
    --------
    >>> from skmontage.metrics import partial_pr_auc
    >>> round(partial_pr_auc([0, 1, 0, 1], [0.1, 0.3, 0.4, 0.8]), 3)
    0.667
    """
    _check_min_recall(min_recall)
    precision, recall, _ = precision_recall_curve(
        _positives(y_true, pos_label), y_score, sample_weight=sample_weight
    )
    widths = -np.diff(np.maximum(recall, min_recall))
    return float(widths @ precision[:-1] / (1 - min_recall))


class PartialPRScorer:
    """The scorer that `partial_pr_scorer` returns. Searches know it, and score it quickly."""

    def __init__(self, min_recall: float, pos_label: Any) -> None:
        _check_min_recall(min_recall)
        self.min_recall = min_recall
        self.pos_label = pos_label

    def __call__(self, estimator: Any, X: Any, y: ArrayLike) -> float:
        methods = ("decision_function", "predict_proba")
        positive = estimator.classes_[-1] if self.pos_label is None else self.pos_label
        options = {"min_recall": self.min_recall, "pos_label": positive}
        return make_scorer(partial_pr_auc, response_method=methods, **options)(estimator, X, y)

    def __repr__(self) -> str:
        return f"partial_pr_scorer(min_recall={self.min_recall}, pos_label={self.pos_label!r})"


def partial_pr_scorer(min_recall: float = 0.7, *, pos_label: Any = None) -> PartialPRScorer:
    """Make a `scoring=` argument of `partial_pr_auc`, for scikit-learn and for skmontage.

    Parameters
    ----------
    min_recall : float, default=0.7
        The lowest recall that counts, in [0, 1).
    pos_label : label, optional
        The positive class. By default the one that sorts last.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skmontage.metrics import partial_pr_scorer
    >>> X, y = [[0], [1], [2], [3]], [0, 0, 1, 1]
    >>> partial_pr_scorer(0.8)(LogisticRegression().fit(X, y), X, y)
    1.0
    """
    return PartialPRScorer(min_recall, pos_label)


def false_alarms_per_day(
    y_true: ArrayLike,
    y_score: ArrayLike,
    *,
    step: float,
    min_recall: float = 0.7,
    recordings: ArrayLike | None = None,
    pos_label: Any = None,
) -> float:
    """False alarms in 24 hours, at the highest threshold that reaches `min_recall`.

    Consecutive flagged windows are one alarm. An alarm is false if none of its windows is
    positive. Recall counts windows, as in `partial_pr_auc`.

    Parameters
    ----------
    y_true, y_score : array-like of shape (n_windows,)
        Labels and scores in time order, with no windows removed to balance the classes.
    step : float
        Seconds from the start of one window to the start of the next.
    min_recall : float, default=0.7
        The share of the positive windows that the threshold must find.
    recordings : array-like of shape (n_windows,), optional
        The recording of each window. An alarm ends where its recording does.
    pos_label : label, optional
        The positive class. By default the one that sorts last.

    Returns
    -------
    float

    Examples
    --------
    >>> from skmontage.metrics import false_alarms_per_day
    >>> false_alarms_per_day([0, 0, 0, 1], [0.9, 0.9, 0.1, 0.8], step=6 * 3600)
    1.0
    """
    if not step > 0:
        raise ValueError(
            f"step must be the positive number of seconds between windows, not {step}."
        )
    check_consistent_length(y_true, y_score, recordings)
    positive = _positives(y_true, pos_label)
    scores = column_or_1d(y_score)
    source = np.zeros(len(scores)) if recordings is None else column_or_1d(recordings)
    flagged = scores >= threshold_for(positive, scores, min_recall)
    false = runs_without(flagged, positive, np.r_[False, source[1:] == source[:-1]])
    return float(len(false) * SECONDS_PER_DAY / (len(flagged) * step))


def threshold_for(positive: np.ndarray, scores: np.ndarray, min_recall: float) -> float:
    """The highest threshold that reaches `min_recall`."""
    _check_min_recall(min_recall)
    _, recall, thresholds = precision_recall_curve(positive, scores)
    return thresholds[recall[:-1] >= min_recall].max()


def runs_without(marked: np.ndarray, others: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """The lengths of the runs of `marked` windows that hold none of `others`.

    A run ends before a window that does not directly follow the last, which `follows` tells.
    """
    runs = np.cumsum(marked & ~(np.r_[False, marked[:-1]] & follows)) - 1
    lengths = np.bincount(runs[marked])
    return lengths[np.bincount(runs[marked], others[marked]) == 0]


def _check_min_recall(min_recall: float) -> None:
    if not 0 <= min_recall < 1:
        raise OptionError(f"`min_recall` must be at least 0 and below 1, not {min_recall}.")


def _positives(y_true: ArrayLike, pos_label: Any) -> np.ndarray:
    labels = column_or_1d(y_true)
    classes = np.unique(labels)
    if len(classes) != 2:
        raise ValueError(
            f"y_true must hold two classes, but holds {len(classes)}. "
            "Score a set of samples with both events and non-events."
        )
    if pos_label is not None and pos_label not in classes.tolist():
        raise ValueError(f"pos_label={pos_label!r} is not one of the labels {classes.tolist()}.")
    return labels == (classes[1] if pos_label is None else pos_label)
