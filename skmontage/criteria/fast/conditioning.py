"""Data on which scikit-learn's scores hang on rounding, or on where its solver gives up.

The fast paths centre their data and solve to the end, so there they would give other scores.
"""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, RidgeCV
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_class_weight

from skmontage.criteria.generic import GenericEngine
from skmontage.mixture.classifier import BayesMOGClassifier

# Fourth powers must neither overflow nor vanish.
_LARGEST = 1e60
# Means and spreads are needed only roughly.
_ROWS = 1000
# How many standard deviations a mean may lie from 0, if it is subtracted and if it is not.
_MOST_OFFSET, _MOST_UNCENTRED = 1e9, 1e5
_SCALE_IT = "put a StandardScaler before it"


def scale_obstacle(
    generic: GenericEngine, allowed: np.ndarray, scaler: StandardScaler | None, classifier: Any
) -> str:
    """Why a fast path cannot match scikit-learn on the allowed channels; empty if it can."""
    values = generic.values
    name = type(classifier).__name__
    columns = np.concatenate([generic.entries[channel] for channel in np.flatnonzero(allowed)])
    low, high = (end(values, axis=0)[columns].astype(float) for end in (np.min, np.max))
    if np.isnan(low).any():
        return "X has missing values"
    varies = high > low
    if max(high.max(), -low.min()) > _LARGEST or (high - low < 1 / _LARGEST)[varies].any():
        return "some features are too large or too small to square: rescale X"
    if not varies.any():
        return "every feature is constant"

    sample = values[:: -(-len(values) // _ROWS), columns].astype(float)
    # The range stands in where the sample misses a rare value.
    spreads = np.maximum(sample.std(axis=0), (high - low) / np.sqrt(2 * len(values)))
    standardises = type(classifier) is BayesMOGClassifier
    centred = standardises or (scaler is not None and scaler.with_mean)
    scaled = standardises or (scaler is not None and scaler.with_std)
    # Rounding in a constant column is noise beside the faintest of the others.
    spreads[~varies] = 1 if scaled else spreads[varies].min()
    means = abs(sample.mean(axis=0))
    is_logistic = type(classifier) is LogisticRegression
    if (means > _MOST_OFFSET * spreads).any():
        return "some features vary only in their last digits: subtract their mean from X"
    far = _MOST_UNCENTRED
    if is_logistic:  # an offset slows its solvers until they stop short
        far = 20 if classifier.solver.startswith("newton") else 10
    if not centred and (means > far * spreads).any():
        return f"some features lie too far from 0 for {name}: {_SCALE_IT}"
    if not is_logistic and type(classifier) not in (RidgeClassifier, Ridge, RidgeCV):
        return ""

    weights = np.ones(1)
    if getattr(classifier, "class_weight", None):
        weights = compute_class_weight(
            classifier.class_weight, classes=generic.classes, y=generic.y
        )
        totals = weights * np.bincount(generic.codes)
        if totals.min() <= totals.max() * (5e-3 if is_logistic else 1e-6):
            return "class_weight all but leaves out a class"
    least, most = (1.0, 1.0) if scaled else (spreads.min(), spreads.max())
    if is_logistic:
        # scikit-learn stops when the gradient is below tol. On volts, that is before it starts.
        if not scaled and (high - low < 100 * classifier.tol)[varies].any():
            return f"some features are too small for {name}: {_SCALE_IT}"
        # Its steps serve the largest feature, and fail the intercept and the smaller ones.
        reach = 2e3 if classifier.solver == "lbfgs" else 1e4
        if most > reach * np.clip(least / 5, 0.1, 1):
            return f"some features are too large for {name}: {_SCALE_IT}"
    if not len(generic.classes) and len(values) * most**2 > 1e10 * np.min(penalties_of(classifier)):
        return f"the penalty of {name} is lost in rounding: raise it, or {_SCALE_IT}"
    # Where the penalty drowns the data, the decisions differ only in their last digits.
    pull = len(values) * weights.min() * least**2
    if pull < np.max(penalties_of(classifier)) * (1e-4 if is_logistic else 1e-11):
        return f"some features are too small for the penalty of {name}: lower it, or {_SCALE_IT}"
    return ""


def penalties_of(model: Any) -> Any:
    return model.alphas if type(model) is RidgeCV else penalty_of(model)


def penalty_of(model: LogisticRegression | RidgeClassifier) -> float:
    # scikit-learn 1.10 replaces C with its inverse, alpha.
    inverse: Any = getattr(model, "C", "deprecated")
    return float(model.alpha if inverse == "deprecated" else 1 / inverse)
