"""The default classifier, where scikit-learn's will not do: with weights, or very many columns."""

from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lstsq
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

_LEAST_SHRINKAGE = 1e-9  # without any, more columns than samples have no one solution


class WeightedLDA(LinearDiscriminantAnalysis):
    """LDA with Ledoit-Wolf shrinkage, in which a weight counts as that many copies of a sample.

    scikit-learn's takes no weights. Those that average below 1 are scaled up. With more columns
    than samples it works among the samples, so it holds no matrix that is larger than `X`.
    """

    takes_any_width = True

    def __init__(self) -> None:
        super().__init__(solver="lsqr", shrinkage="auto")

    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        X = np.asarray(X, dtype=np.float64)
        counts = np.ones(len(y)) if sample_weight is None else sample_weight
        counts = counts * max(1 / counts.mean(), 1)
        self.classes_ = np.unique(y)
        members = [y == label for label in self.classes_]
        priors = np.array([counts[rows].sum() for rows in members]) / counts.sum()
        means = np.array([np.average(X[rows], axis=0, weights=counts[rows]) for rows in members])
        factor, diagonal = np.empty_like(X), np.zeros(X.shape[1])
        for prior, mean, rows in zip(priors, means, members, strict=True):
            class_factor, class_diagonal = _shrunk_covariance(X[rows] - mean, counts[rows])
            factor[rows] = np.sqrt(prior) * class_factor
            diagonal += prior * class_diagonal
        self.coef_ = _solve(factor, diagonal, means.T).T
        self.intercept_ = np.log(priors) - np.sum(means * self.coef_, axis=1) / 2
        if len(self.classes_) == 2:
            self.coef_ = np.diff(self.coef_, axis=0)
            self.intercept_ = np.diff(self.intercept_)
        self.n_features_in_ = X.shape[1]
        return self


def _shrunk_covariance(centred: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ledoit and Wolf's estimate, as ``factor.T @ factor + diag(diagonal)``.

    It is shrunk on the scale of correlations, as scikit-learn's is.
    """
    shares = counts / counts.sum()
    spread = np.sqrt(shares @ centred**2)
    spread[spread < 10 * np.finfo(float).eps] = 1
    scaled = centred / spread
    lengths = np.sum(scaled**2, axis=1)
    scaled *= np.sqrt(shares)[:, None]
    n_samples, n_columns = scaled.shape
    # Both products have the correlation matrix's sum of squares.
    squares = np.sum((scaled.T @ scaled if n_columns <= n_samples else scaled @ scaled.T) ** 2)
    variance = shares @ lengths / n_columns
    noise = (shares @ lengths**2 - squares) / counts.sum()
    distance = squares - n_columns * variance**2
    shrinkage = np.clip(noise / distance, 0, 1) if distance > 0 else 0
    return np.sqrt(1 - shrinkage) * scaled * spread, shrinkage * variance * spread**2


def _solve(factor: np.ndarray, diagonal: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """With ``factor.T @ factor + diag(diagonal)``; by Woodbury's identity if `factor` is wide."""
    n_samples, n_columns = factor.shape
    if n_columns <= n_samples:
        covariance = factor.T @ factor + np.diag(diagonal)
        if (diagonal > _LEAST_SHRINKAGE * covariance.diagonal()).all():
            return cho_solve(cho_factor(covariance), targets)
        return lstsq(covariance, targets)[0]
    diagonal = np.maximum(diagonal, _LEAST_SHRINKAGE)
    scaled = factor / diagonal
    inner = cho_factor(np.eye(n_samples) + scaled @ factor.T)
    return targets / diagonal[:, None] - scaled.T @ cho_solve(inner, scaled @ targets)
