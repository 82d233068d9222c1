"""Ridge regression on many subsets, from one Gram matrix a split. It needs no compiling."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.inputs.data import owners_of
from skmontage.channels.rules import Subset, to_masks
from skmontage.criteria.fast.conditioning import penalties_of
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.splits import thin

# The most values gathered for one batch of subsets.
_MOST_GATHERED = 2**21


class _Fold(NamedTuple):
    """The model sees ``(values - centre) * gain``, and predicts `y` less `mean`."""

    centre: np.ndarray
    gain: np.ndarray
    mean: np.ndarray
    gram: np.ndarray
    moments: np.ndarray


class RidgeEngine:
    """Gives the scores of `generic` for `Ridge`, or for `RidgeCV` by leave-one-out."""

    name = "ridge"
    releases_gil = True
    batch_size = 256

    def __init__(
        self, generic: GenericEngine, regressor: Any, scale: bool, allowed: np.ndarray
    ) -> None:
        self.generic = generic
        self.scale = scale
        self.n_splits, self.can_thin = generic.n_splits, generic.can_thin
        self.alphas = np.ravel(penalties_of(regressor))
        self.owners = owners_of(generic.entries)
        self.readable = allowed[self.owners]
        self.y = generic.y.reshape(len(generic.y), -1).astype(float)
        self.folds: dict[int, _Fold] = {}

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        generic = self.generic
        (test,), _ = thin(generic.splits[split].test, generic.codes, cap)
        weights = None if generic.weights is None else generic.weights[test]
        scores = np.full((len(subsets), 2), np.nan)
        for places, predicted in self._predicted(subsets, split, test):
            scores[places, 0] = generic.scorer.of_numbers(predicted, self.y[test], weights)
        return scores

    def decide(self, subsets: Sequence[Subset], split: int) -> np.ndarray:
        """As `GenericEngine.decide`."""
        test = self.generic.splits[split].test
        decisions = np.empty((len(subsets), *self.y[test].shape))
        for places, predicted in self._predicted(subsets, split, test):
            decisions[places] = predicted
        return decisions.reshape(len(subsets), *self.generic.y[test].shape)

    def _predicted(
        self, subsets: Sequence[Subset], split: int, test: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each batch of equally wide subsets: their places, and their predictions."""
        fold = self._fold(split)
        train = self.generic.splits[split].train
        masks = to_masks(subsets, len(self.generic.entries))[:, self.owners]
        testing = self._scaled_rows(test, fold).T.copy()
        training = self._scaled_rows(train, fold).T.copy() if len(self.alphas) > 1 else None
        widths = masks.sum(axis=1)
        for width in np.unique(widths).tolist():
            alike = np.flatnonzero(widths == width)
            n_rows = len(test) if training is None else len(train)
            step = max(_MOST_GATHERED // (width * max(width, n_rows)), 1)
            for places in np.split(alike, range(step, len(alike), step)):
                columns = np.nonzero(masks[places])[1].reshape(-1, width)
                grams = fold.gram[columns[..., None], columns[:, None]]
                moments = fold.moments[columns]
                if training is None:
                    slopes = np.linalg.solve(grams + self.alphas[0] * np.eye(width), moments)
                else:
                    centred = self.y[train] - fold.mean
                    slopes = self._best_slopes(grams, moments, training[columns], centred)
                yield places, testing[columns].swapaxes(1, 2) @ slopes + fold.mean

    def _best_slopes(
        self, grams: np.ndarray, moments: np.ndarray, rows: np.ndarray, y: np.ndarray
    ) -> np.ndarray:
        """Those of the penalty with the least leave-one-out error."""
        values, vectors = np.linalg.eigh(grams)
        rotated = rows.swapaxes(1, 2) @ vectors
        moments = vectors.swapaxes(1, 2) @ moments
        inverses = 1 / (values[..., None] + self.alphas)
        slack = 1 - 1 / len(y) - np.square(rotated) @ inverses
        errors = np.zeros((len(grams), len(self.alphas)))
        for output, target in enumerate(y.T):
            residuals = target[:, None] - rotated @ (inverses * moments[..., [output]])
            errors += np.square(residuals / slack).sum(axis=1)
        best = np.take_along_axis(inverses, np.argmin(errors, axis=1)[:, None, None], axis=2)
        return vectors @ (best * moments)

    def _scaled_rows(self, rows: np.ndarray, fold: _Fold) -> np.ndarray:
        return (np.where(self.readable, self.generic.values[rows], 0) - fold.centre) * fold.gain

    def _fold(self, split: int) -> _Fold:
        if split not in self.folds:
            generic = self.generic
            train = self.generic.splits[split].train
            weights = np.ones(len(train)) if generic.weights is None else generic.weights[train]
            X = np.where(self.readable, generic.values[train], 0).astype(float)
            centre = X[0] + np.average(X - X[0], axis=0, weights=weights)  # exact where constant
            mean = np.average(self.y[train], axis=0, weights=weights)
            roots = np.sqrt(weights)
            X = (X - centre) * roots[:, None]
            spread = np.sqrt(np.einsum("ij,ij->j", X, X) / weights.sum())
            gain = 1 / np.where((spread > 0) & self.scale, spread, 1)
            X *= gain
            moments = X.T @ ((self.y[train] - mean) * roots[:, None])
            self.folds[split] = _Fold(centre, gain, mean, X.T @ X, moments)
        return self.folds[split]
