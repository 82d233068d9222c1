"""Predict the scores of subsets that were not fitted, from those that were."""

import numpy as np
from scipy.linalg import solve
from scipy.optimize import lsq_linear

# Subsets are predicted this many kernel values at a time.
_BLOCK = 2**21
# The least share of the variance that is put down to noise.
_LEAST_NOISE = 0.02
# Beyond this many scores, the cost of the fit outgrows what it saves. The latest are kept.
_MOST_SCORES = 4000


class Surrogate:
    """A Gaussian process over (subset, split), built on which channels a subset holds.

    A score is the sum of effects of single channels, of pairs of channels and of the subset
    itself, each once for all splits and once more for the split at hand, whose patients favour
    channels of their own. Two subsets covary by how many channels and pairs they share. The
    variance of each effect is estimated from the scores, by moments.

    Parameters
    ----------
    masks : ndarray of bool, shape (n_scores, n_channels)
        Subsets of one size.
    splits, scores : ndarray of shape (n_scores,)
    n_splits : int
    """

    def __init__(
        self, masks: np.ndarray, splits: np.ndarray, scores: np.ndarray, n_splits: int
    ) -> None:
        self.masks = masks[-_MOST_SCORES:].astype(np.float32)
        self.splits = splits[-_MOST_SCORES:]
        scores = scores[-_MOST_SCORES:]
        self.size = int(masks[0].sum())
        counts = np.bincount(self.splits, minlength=n_splits)
        self.levels = np.bincount(self.splits, scores, n_splits) / np.maximum(counts, 1)
        self.levels[counts == 0] = scores.mean()
        residuals = scores - self.levels[self.splits]

        # Two scores are related by the channels they share, and by whether they share a split.
        same_split = self.splits[:, None] == self.splits
        relation = self._overlap(self.masks) + (self.size + 1) * same_split
        self.covariance, noise = self._estimate_covariance(relation, residuals)
        kernel = self.covariance.ravel()[relation]
        kernel[np.diag_indices_from(kernel)] += noise
        self.weights = solve(kernel, residuals, assume_a="pos", overwrite_a=True)

    def predict(self, masks: np.ndarray) -> np.ndarray:
        """The expected scores, of shape (n_subsets, n_splits)."""
        across = self.covariance[0]
        within = self.covariance[1] - across
        by_split = self.weights[:, None] * (self.splits[:, None] == np.arange(len(self.levels)))
        predicted = np.empty((len(masks), len(self.levels)))
        step = max(_BLOCK // len(self.weights), 1)
        for start in range(0, len(masks), step):
            overlap = self._overlap(masks[start : start + step])
            shared = across[overlap] @ self.weights
            predicted[start : start + step] = shared[:, None] + within[overlap] @ by_split
        return predicted + self.levels

    def _overlap(self, masks: np.ndarray) -> np.ndarray:
        return (masks.astype(np.float32) @ self.masks.T).astype(np.intp)

    def _estimate_covariance(
        self, relation: np.ndarray, residuals: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The covariance by (same split, overlap), and the noise variance."""
        overlap = np.arange(self.size + 1.0)
        pairs = overlap * (overlap - 1) / max(self.size * (self.size - 1), 1)
        effects = np.array([overlap / self.size, pairs, overlap == self.size])
        # The last effect, one subset on one split, is the noise.
        basis = np.vstack([np.kron([[1, 1]], effects), np.kron([[0, 1]], effects)]).T

        # Half the squared difference of two scores, unlike their product, needs no known mean.
        halved = np.square(residuals[:, None] - residuals).ravel() / 2
        counts = np.bincount(relation.ravel(), minlength=len(basis))
        variogram = np.bincount(relation.ravel(), halved, len(basis)) / np.maximum(counts, 1)
        # Pairs share their scores, so a common relation is not as well measured as its count.
        trust = np.sqrt(np.minimum(counts, len(residuals)))
        design = (basis[-1] - basis) * trust[:, None]
        variances = lsq_linear(design, variogram * trust, (0, np.inf), method="bvls").x.clip(min=0)

        total = residuals.var() or 1.0
        covariance = (basis[:, :-1] @ variances[:-1]).reshape(2, -1)
        # Each split's level is uncertain too.
        covariance[1] += total
        return covariance, max(variances[-1], _LEAST_NOISE * total)
