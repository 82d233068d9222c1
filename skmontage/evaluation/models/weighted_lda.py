"""The default classifier, for sample weights that are fractions."""

from typing import Self

import numpy as np
from scipy.linalg import lstsq
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


class WeightedLDA(LinearDiscriminantAnalysis):
    """LDA with Ledoit-Wolf shrinkage, in which a weight counts as that many copies of a sample.

    scikit-learn's takes no weights. Those that average below 1 are scaled up.
    """

    def __init__(self) -> None:
        super().__init__(solver="lsqr", shrinkage="auto")

    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        counts = np.ones(len(y)) if sample_weight is None else sample_weight
        counts = counts * max(1 / counts.mean(), 1)
        self.classes_ = np.unique(y)
        members = [y == label for label in self.classes_]
        priors = np.array([counts[rows].sum() for rows in members]) / counts.sum()
        means = np.array([np.average(X[rows], axis=0, weights=counts[rows]) for rows in members])
        covariance = sum(
            prior * _shrunk_covariance(X[rows] - mean, counts[rows])
            for prior, mean, rows in zip(priors, means, members, strict=True)
        )
        self.coef_ = lstsq(covariance, means.T)[0].T
        self.intercept_ = np.log(priors) - np.sum(means * self.coef_, axis=1) / 2
        if len(self.classes_) == 2:
            self.coef_ = np.diff(self.coef_, axis=0)
            self.intercept_ = np.diff(self.intercept_)
        self.n_features_in_ = X.shape[1]
        return self


def _shrunk_covariance(centred: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Ledoit and Wolf's estimate, shrunk on the scale of correlations as scikit-learn's is."""
    shares = counts / counts.sum()
    spread = np.sqrt(shares @ centred**2)
    spread[spread < 10 * np.finfo(float).eps] = 1
    scaled = centred / spread
    correlation = scaled.T @ (scaled * shares[:, None])
    target = correlation.diagonal().mean() * np.eye(len(correlation))
    noise = (shares @ np.sum(scaled**2, axis=1) ** 2 - np.sum(correlation**2)) / counts.sum()
    distance = np.sum((correlation - target) ** 2)
    shrinkage = min(noise / distance, 1) if distance > 0 else 0
    return (correlation + shrinkage * (target - correlation)) * np.outer(spread, spread)
