"""The mean of three standard decoders, which is better than any of them on most recordings."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.preprocessing import StandardScaler, scale
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skmontage.channels.inputs.targets import read_weights
from skmontage.evaluation.models.descriptions import Description, Evoked, Rhythms, Tables
from skmontage.evaluation.models.trees import ExtraTrees, ExtraTreesOfClasses
from skmontage.evaluation.models.weighted_lda import WeightedLDA
from skmontage.features.base import times_last
from skmontage.features.spectrum import Range

BLEND = "blend"  # its name as an estimator
PENALTIES = tuple(10.0**power for power in range(-2, 7))
_TABLE_PENALTY = 10.0
_N_FOLDS, _MOST_COLUMNS = 3, 32  # in the trial of the two kinds


class Blend(BaseEstimator):
    """A linear model, a model in the tangent space and extra trees, averaged.

    It takes epochs of signals, or a table, which all three then get as it is.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate. Without one, anything is taken as a table.
    span : (low, high), optional
        The frequencies to look at, if not the usual ones.
    expects_evoked : bool, default=False
        Which kind of signal to assume, unless the training rows clearly hold the other.

    Attributes
    ----------
    kind_ : {"evoked responses", "rhythms", "features"}
    """

    def __init__(
        self, sfreq: float | None = None, span: Range | None = None, expects_evoked: bool = False
    ) -> None:
        self.sfreq = sfreq
        self.span = span
        self.expects_evoked = expects_evoked

    @property
    def takes_epochs(self) -> bool:
        return self.sfreq is not None

    def _members(self, penalty: float) -> list[Any]:
        raise NotImplementedError

    def _fit(self, X: np.ndarray, y: np.ndarray, targets: np.ndarray, sample_weight: Any) -> Self:
        """`targets` has a column for each class or output."""
        weights = read_weights(sample_weight, len(y))
        if weights is not None and not weights.all():
            X, y, targets, weights = (values[weights > 0] for values in (X, y, targets, weights))
        counts = np.ones(len(y)) if weights is None else weights * max(1 / weights.mean(), 1)
        self._description = None
        self.kind_, penalty = "features", _TABLE_PENALTY
        if self.sfreq is not None and X.ndim > 2:
            signals = times_last(X)
            self._description = self._describe(signals, y, targets, counts)
            self._description.fit(signals, targets, counts)
            self.kind_, penalty = self._description.name, self._description.penalty

        tables = self._tables(X)
        self._scaler = StandardScaler().fit(tables.linear, sample_weight=counts)
        self.members_ = self._members(penalty)
        for member, table in zip(self.members_, self._scaled(tables), strict=True):
            member.fit(table, y, sample_weight=None if weights is None else counts)
        return self

    def _describe(
        self, signals: np.ndarray, y: np.ndarray, targets: np.ndarray, weights: np.ndarray
    ) -> Description:
        """The expected kind, unless the other one clearly tells more of the training labels."""
        rhythms = Rhythms(self.sfreq or 0, self.span, signals.shape[-1])
        if signals.ndim > 3:
            return rhythms
        expected, other = (Evoked(), rhythms) if self.expects_evoked else (rhythms, Evoked())
        folds = self._folds(y)
        if not folds:
            return expected
        gain = _fit_of(other.outline(signals), targets, folds, weights)
        gain -= _fit_of(expected.outline(signals), targets, folds, weights)
        return other if gain > 2 / np.sqrt(len(y)) else expected

    def _folds(self, y: np.ndarray) -> list:
        raise NotImplementedError

    def _tables(self, X: np.ndarray) -> Tables:
        if self._description is not None:
            return self._description.tables(times_last(X))
        table = X.reshape(len(X), -1).astype(float)
        return Tables(table, table, table)

    def _scaled(self, tables: Tables) -> Tables:
        """Tangent vectors have a scale of their own, which is kept."""
        scaled = np.asarray(self._scaler.transform(tables.linear))
        if self._description is None:
            return Tables(scaled, scaled, scaled)
        return tables._replace(linear=scaled)

    def _mean(self, method: str, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, allow_nd=True, dtype=(np.float64, np.float32), reset=False)
        pairs = zip(self.members_, self._scaled(self._tables(X)), strict=True)
        return np.mean([getattr(member, method)(table) for member, table in pairs], axis=0)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


class BlendClassifier(ClassifierMixin, Blend):
    """Shrinkage LDA, logistic regression and extra trees. See `Blend`."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y = validate_data(self, X, y, allow_nd=True, dtype=(np.float64, np.float32))
        check_classification_targets(y)
        self._fit(X, y, (y[:, None] == np.unique(y)).astype(float), sample_weight)
        self.classes_ = self.members_[0].classes_
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        return self._mean("predict_proba", X)

    def predict(self, X: Any) -> np.ndarray:
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)]

    def _members(self, penalty: float) -> list[Any]:
        logistic = LogisticRegression(C=1 / penalty, max_iter=1000)
        return [WeightedLDA(), logistic, ExtraTreesOfClasses()]

    def _folds(self, y: np.ndarray) -> list:
        _, counts = np.unique(y, return_counts=True)
        return list(StratifiedKFold(_N_FOLDS).split(y, y)) if counts.min() >= _N_FOLDS else []


class BlendRegressor(RegressorMixin, Blend):
    """Ridge regression twice, and extra trees. See `Blend`."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y = validate_data(
            self, X, y, allow_nd=True, dtype=(np.float64, np.float32), multi_output=True
        )
        y = y.astype(float)
        self._is_column = y.shape[1:] == (1,)
        targets = scale(y.reshape(len(y), -1))
        return self._fit(X, y.ravel() if self._is_column else y, targets, sample_weight)

    def predict(self, X: Any) -> np.ndarray:
        predicted = self._mean("predict", X)
        return predicted[:, None] if self._is_column else predicted

    def _members(self, penalty: float) -> list[Any]:
        return [RidgeCV(PENALTIES), RidgeCV(PENALTIES), ExtraTrees()]

    def _folds(self, y: np.ndarray) -> list:
        return list(KFold(_N_FOLDS).split(y)) if len(y) >= 2 * _N_FOLDS else []

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _fit_of(table: np.ndarray, targets: np.ndarray, folds: list, weights: np.ndarray) -> float:
    """How well ridge regression's held-out predictions correlate with the targets.

    It is on Fisher's scale, where the standard error depends only on the number of rows.
    """
    table = np.asarray(StandardScaler().fit_transform(table))
    correlations = []
    for train, test in folds:
        # In a whole cap, the many columns that tell nothing would hide the few that do.
        links = table[train].T @ (targets[train] - targets[train].mean(axis=0))
        best = table[:, np.argsort(np.linalg.norm(links, axis=1))[-_MOST_COLUMNS:]]
        ridge = Ridge(alpha=best.shape[1]).fit(best[train], targets[train], weights[train])
        pair = ridge.predict(best[test]).reshape(len(test), -1), targets[test]
        predicted, true = (values - values.mean(axis=0) for values in pair)
        sizes = np.linalg.norm(predicted) * np.linalg.norm(true)
        correlations.append(np.vdot(predicted, true) / sizes if sizes else 0)
    return float(np.arctanh(np.clip(np.mean(correlations), 0, 0.999)))
