"""The `scoring` parameter: measures that the fast paths know, and any other scorer."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_regressor
from sklearn.metrics import check_scoring, roc_auc_score

from skmontage.channels.inputs.targets import CLASSIFICATION, REGRESSION
from skmontage.messages import OptionError
from skmontage.metrics import PartialPRScorer, partial_pr_auc, partial_pr_scorer

_OF_LABELS = ("accuracy", "balanced_accuracy")
_OF_NUMBERS = ("r2", "correlation", "neg_mean_squared_error", "neg_mean_absolute_error")
# Asking for one of these says that whole numbers are no classes.
_ONLY_OF_NUMBERS = ("r2", "correlation")


@dataclass(frozen=True)
class Measure:
    """A scikit-learn scorer whose meaning is known, so that it can also be compiled.

    With more than two classes, "roc_auc" is the mean of the one-against-rest AUCs. With two,
    `positive` says which is the event.
    """

    name: str
    min_recall: float = 0.0
    positive: int = 1

    @property
    def ranks(self) -> bool:
        """Whether it reads a classifier's continuous scores, not predictions."""
        return self.name in ("roc_auc", "partial_pr_auc")

    @property
    def method(self) -> str:
        """Which kind of answer it asks a model for."""
        return "decision_function" if self.ranks else "predict"

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        classes = getattr(estimator, "classes_", None)
        return self.of_response(self.response(estimator, X), np.asarray(y), classes, sample_weight)

    def response(self, estimator: Any, X: Any) -> np.ndarray:
        """What the measure needs from a fitted model."""
        if not self.ranks:
            return estimator.predict(X)
        binary = len(estimator.classes_) == 2
        if hasattr(estimator, "predict_proba") and not (
            binary and hasattr(estimator, "decision_function")
        ):
            probabilities = estimator.predict_proba(X)
            return probabilities[:, self.positive] if binary else probabilities
        decisions = estimator.decision_function(X)
        return decisions if self.positive else np.negative(decisions)

    def of_response(
        self, response: np.ndarray, y: np.ndarray, classes: Any, weights: Any = None
    ) -> float:
        if self.name in _OF_NUMBERS:
            shape = len(y), -1
            return float(
                self.of_numbers(np.reshape(response, shape), np.reshape(y, shape), weights)
            )
        # scikit-learn's checks take longer than a small model's fit, so it gets only odd cases.
        weights = None if weights is None else np.asarray(weights, dtype=float)
        counts = np.ones(len(y)) if weights is None else weights
        if self.name == "accuracy":
            return float(np.average(np.ravel(response) == y, weights=weights))
        if self.name == "balanced_accuracy":
            return _mean_recall(np.ravel(response) == y, y, counts)
        is_event = y == classes[self.positive]
        members = is_event[:, None] if response.ndim == 1 else y[:, None] == classes
        counted = members[counts > 0]
        has_both = counted.any(axis=0).all() and not counted.all(axis=0).any()
        is_usual = has_both and np.isfinite(response).all()
        if self.name == "partial_pr_auc" and is_usual:
            return _mean_precision(is_event, response, counts, self.min_recall)
        if self.name == "partial_pr_auc":
            return partial_pr_auc(is_event, response, self.min_recall, sample_weight=weights)
        if is_usual:
            return _mean_auc(members, response.reshape(members.shape), weights)
        return roc_auc_score(members.reshape(response.shape), response, sample_weight=weights)

    def of_numbers(self, predicted: np.ndarray, y: np.ndarray, weights: Any) -> np.ndarray:
        """The mean over outputs, for predictions of shape (..., n_samples, n_outputs)."""
        shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
        centred = y - shares @ y
        if self.name == "neg_mean_absolute_error":
            scores = -(shares @ abs(predicted - y))
        elif self.name == "correlation":
            moves = predicted - predicted[..., :1, :]  # exactly 0 if it never moves
            moves -= (shares @ moves)[..., None, :]
            spread = np.sqrt((shares @ moves**2) * (shares @ centred**2))
            scores = shares @ (moves * centred) / np.where(spread > 0, spread, np.inf)
        elif self.name == "r2":
            scores = 1 - shares @ (predicted - y) ** 2 / (shares @ centred**2)
        else:
            scores = -(shares @ (predicted - y) ** 2)
        return scores.mean(axis=-1)


ROC_AUC = Measure("roc_auc")


def _mean_recall(is_right: np.ndarray, y: np.ndarray, counts: np.ndarray) -> float:
    _, codes = np.unique(y, return_inverse=True)
    found, sizes = np.bincount(codes, counts * is_right), np.bincount(codes, counts)
    return float(np.mean(found[sizes > 0] / sizes[sizes > 0]))


def _mean_precision(
    is_event: np.ndarray, scores: np.ndarray, counts: np.ndarray, min_recall: float
) -> float:
    """As `partial_pr_auc`."""
    _, ranks = np.unique(-scores, return_inverse=True)
    found, flagged = (np.bincount(ranks, part).cumsum() for part in (counts * is_event, counts))
    widths = np.diff(np.maximum(found / found[-1], min_recall), prepend=min_recall)
    return float(widths @ (found / np.where(flagged > 0, flagged, 1)) / (1 - min_recall))


def _mean_auc(members: np.ndarray, responses: np.ndarray, weights: np.ndarray | None) -> float:
    """From Mann and Whitney's U."""
    aucs = []
    for is_member, scores in zip(members.T, responses.T, strict=True):
        if weights is None:
            events, others = np.sort(scores[is_member]), np.sort(scores[~is_member])
            twice_won = others.searchsorted(events, "left") + others.searchsorted(events, "right")
            aucs.append(twice_won.sum() / (2 * len(events) * len(others)))
        else:
            events, others = weights * is_member, weights * ~is_member
            aucs.append(events @ weight_below(scores, others) / (events.sum() * others.sum()))
    return min(float(sum(aucs) / len(aucs)), 1.0)


def weight_below(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each score, the weight of the lower ones, and half of that of its equals."""
    _, ranks = np.unique(scores, return_inverse=True)
    at_rank = np.bincount(ranks, weights)
    return (np.cumsum(at_rank) - at_rank / 2)[ranks]


def ranks(scorer: Any) -> bool:
    """Whether a scorer is known to need every class, or a spread of numbers, in its test rows."""
    return isinstance(scorer, Measure) and (scorer.ranks or scorer.name in _ONLY_OF_NUMBERS)


def task_of(estimator: Any, scoring: Any) -> str:
    """What an estimator and a score say of `y`. A name or None may stand for either kind."""
    if hasattr(estimator, "fit"):
        is_known = hasattr(estimator, "__sklearn_tags__")
        return REGRESSION if is_known and is_regressor(estimator) else CLASSIFICATION
    return REGRESSION if isinstance(scoring, str) and scoring in _ONLY_OF_NUMBERS else "auto"


def scoring_for_numbers(scoring: Any) -> Any:
    """The default score is for classes, so with numbers it stands for R squared."""
    if scoring == "roc_auc":
        return "r2"
    if score_name(scoring) in ("partial_pr_auc", *_OF_LABELS):
        raise OptionError(
            f"`scoring={score_name(scoring)!r}` is for classes, but `y` holds numbers to predict. "
            "Use `scoring='r2'` or `scoring='correlation'`."
        )
    return scoring


def score_name(scoring: Any) -> str:
    if isinstance(scoring, PartialPRScorer):
        return "partial_pr_auc"
    return scoring if isinstance(scoring, str) else "score"


def can_rank(estimator: Any) -> bool:
    return hasattr(estimator, "decision_function") or hasattr(estimator, "predict_proba")


def resolve_scoring(scoring: Any, estimator: Any, classes: np.ndarray, codes: np.ndarray) -> Any:
    """A `Measure` if `scoring` names one, or else scikit-learn's scorer."""
    if isinstance(scoring, list | tuple | set | dict):
        raise ValueError(f"scoring must be one name or one scorer, not {scoring!r}.")
    if not len(classes):
        scoring = scoring_for_numbers(scoring)
        if scoring in _OF_NUMBERS:
            return Measure(scoring)
    if scoring == "partial_pr_auc":
        scoring = partial_pr_scorer()
    if isinstance(scoring, PartialPRScorer):
        positive = _event_class(scoring.pos_label, classes.tolist(), codes)
        measure = Measure("partial_pr_auc", scoring.min_recall, positive)
    elif isinstance(scoring, str) and scoring in ("roc_auc", *_OF_LABELS):
        measure = Measure(scoring)
    elif scoring == "correlation":
        raise OptionError(
            "`scoring='correlation'` is for numbers. Give a regressor as `estimator`."
        )
    else:
        return check_scoring(estimator, scoring)
    if measure.ranks and not can_rank(estimator):
        raise OptionError(
            f"`scoring={measure.name!r}` needs decision_function or predict_proba, and "
            f"{type(estimator).__name__} has neither. Use `scoring='balanced_accuracy'`."
        )
    return measure


def _event_class(pos_label: Any, labels: list[Any], codes: np.ndarray) -> int:
    if len(labels) != 2:
        raise OptionError(
            f"The partial PR area is for two classes, and `y` has {len(labels)}. "
            "Use `scoring='roc_auc'`, or merge classes."
        )
    if pos_label is None:
        if codes.mean() > 2 / 3:
            warnings.warn(
                f"The partial PR area takes {labels[1]!r} as the event, but that is most of the "
                f"samples. Name the event: partial_pr_scorer(pos_label={labels[0]!r}).",
                stacklevel=2,
            )
        return 1
    if pos_label not in labels:
        raise ValueError(f"pos_label={pos_label!r} is not one of the labels {labels}.")
    return labels.index(pos_label)
