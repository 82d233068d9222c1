"""Ledoit and Wolf's shrinkage for any subset, from sums over each pair of channels."""

import numpy as np

from skmontage.compiled import MOST_UNCOMPILED, summing_kernel
from skmontage.criteria.fast.classifiers.fold import Fold


class LedoitWolf:
    """As scikit-learn's LDA has it: each class is standardised, shrunk, and scaled back."""

    def __init__(self, fold: Fold, covariances: np.ndarray, owners: np.ndarray) -> None:
        self.order = owners.argsort(kind="stable")
        self.bounds = np.r_[0, np.bincount(owners).cumsum()]
        self.is_small = fold.is_small(MOST_UNCOMPILED)
        self.counts = fold.counts[:, None]
        varies = fold.variances > 0
        self.variances = np.where(varies, fold.variances, 1)
        weights = varies / self.variances
        self.membership = np.eye(len(self.bounds) - 1)[owners]
        self.n_varying = varies @ self.membership
        columns = np.arange(len(owners))
        fourth, squares = [], []
        for c, members in enumerate(fold.members):
            centre = fold.centre + fold.means[c] / fold.gain
            energy = self._energy(fold.values, members, centre, weights[c] * fold.gain**2)
            fourth.append(energy.T @ energy / len(members))
            energy = self._energy(covariances[c], columns, np.zeros(len(columns)), weights[c])
            squares.append(energy.T * weights[c] @ self.membership)
        self.sums = np.array([fourth, squares])

    def shrinkage(self, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each class on each subset, and what that adds to the diagonal, in `variances`."""
        channels = masks[:, self.order[self.bounds[:-1]]].astype(float)
        sizes = channels @ np.diff(self.bounds)
        fourth, squares = np.vecdot(channels @ self.sums, channels)
        mean_variance = self.n_varying @ channels.T / sizes
        distance = squares - sizes * mean_variance**2
        noise = np.maximum(fourth - squares, 0) / self.counts
        shrinkage = np.zeros(noise.shape)
        np.divide(noise, np.maximum(noise, distance), shrinkage, where=(distance > 0) & (sizes > 1))
        return shrinkage.T, (shrinkage * mean_variance).T

    def _energy(
        self, values: np.ndarray, rows: np.ndarray, centre: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each row's weighted sum of squares in each channel. A column of no weight may be NaN."""
        if not self.is_small:
            return _energy(values, rows, centre, weights, self.order, self.bounds)
        centred = values[rows].astype(float, copy=False)
        centred -= centre
        centred[:, weights == 0] = 0
        return np.square(centred, out=centred) @ (self.membership * weights[:, None])


@summing_kernel
def _energy(
    values: np.ndarray,
    rows: np.ndarray,
    centre: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
) -> np.ndarray:
    energy = np.empty((len(rows), len(bounds) - 1))
    squares = np.empty(len(weights))
    for i in range(len(rows)):
        row = values[rows[i]]
        for j in range(len(row)):
            square = weights[j] * (row[j] - centre[j]) ** 2
            squares[j] = square if weights[j] else 0.0
        for channel in range(len(bounds) - 1):
            total = 0.0
            for j in range(np.uintp(bounds[channel]), np.uintp(bounds[channel + 1])):
                total += squares[np.uintp(order[j])]
            energy[i, channel] = total
    return energy
