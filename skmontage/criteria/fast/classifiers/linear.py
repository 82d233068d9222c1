"""LDA and ridge: one linear system a subset, which extends its parent's where it can."""

from functools import cache
from typing import cast

import numpy as np
from scipy.linalg.lapack import dposv
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from skmontage.compiled import cholesky, cholesky_solve, kernel
from skmontage.criteria.fast.classifiers.batch import Batch, Rows, Subsets
from skmontage.criteria.fast.classifiers.extension import extend_parent
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.mixture.classifier import class_priors

# Nearer to singular than this, scikit-learn's least-squares solvers may cut the rank.
_LEAST_INDEPENDENCE = 1e-6
_LEAST_RELATIVE_PIVOT = 1e-12
# Rotation mixes the columns, so it needs them more alike in size than a Cholesky factor does.
_LEAST_EXTENDED_PIVOT = 1e-7
_FEWEST_COMPILED = 8  # subsets; for fewer, LAPACK is as quick


class _Linear(FoldModel):
    """A classifier whose slopes solve `matrices` for `targets`. NaN where that is delicate.

    Each output is ``slope @ (x - anchor) + offset``.
    """

    matrices: np.ndarray
    targets: np.ndarray
    anchors: np.ndarray
    offsets: np.ndarray

    def shift(self, batch: Batch) -> tuple[float, np.ndarray] | None:
        """The scale of ``matrices[0]`` and each subset's addition to its diagonal, or None."""
        raise NotImplementedError

    def system(self, batch: Batch, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each subset's weights on `matrices`, and the diagonal to add."""
        scale, shifts = cast(tuple[float, np.ndarray], self.shift(batch))
        return np.full((len(shifts), 1), scale), shifts[:, None] * np.ones(batch.columns.shape)

    def decide(self, subsets: Subsets, test: np.ndarray) -> np.ndarray:
        masks = subsets.masks
        rows = self.fold.test_rows(test, masks)
        is_small = self.is_small(masks)
        if not is_small and len(subsets.batches) == 1:
            (batch,) = subsets.batches
            shift = self.shift(batch) if len(batch.shared) >= batch.extra.shape[1] > 0 else None
            if shift and self._has_full_rank(batch.shared, shift[0], shift[1].min()):
                system = self.matrices[0], batch.shared, batch.extra, *shift, _LEAST_EXTENDED_PIVOT
                model = self.targets, self.anchors, self.offsets
                decisions, is_sound = extend_parent(*system, *model, rows)
                if is_sound:
                    return decisions.reshape(len(masks), -1, len(test))

        solve = _solve_plainly if is_small or len(masks) < _FEWEST_COMPILED else _solve_compiled
        parts = []
        for batch in subsets.batches:
            slopes = solve(self.matrices, *self.system(batch, masks), self.targets, batch.columns)
            intercepts = self.offsets - np.vecdot(slopes, batch.take(self.anchors))
            decisions = Rows(rows, batch).project(slopes)
            decisions += intercepts[..., None]
            parts.append(decisions)
        if len(parts) == 1:
            return parts[0]  # fresh memory for a copy would cost as much as the product
        order = np.concatenate([batch.places for batch in subsets.batches]).argsort()
        return np.concatenate(parts)[order]

    def _has_full_rank(self, columns: np.ndarray, scale: float, shift: float) -> bool:
        """The pivots of a rotated matrix do not tell. Enough shrinkage spares the test."""
        if shift > _LEAST_INDEPENDENCE * (shift + scale * self.matrices[0, columns, columns].max()):
            return True
        parent = scale * self.matrices[0][np.ix_(columns, columns)] + shift * np.eye(len(columns))
        return cholesky(parent) > _LEAST_INDEPENDENCE


class LDA(_Linear):
    """`LinearDiscriminantAnalysis` with no, fixed or Ledoit-Wolf shrinkage."""

    def prepare(self) -> None:
        fold = self.fold
        self.priors = class_priors(self.estimator.priors, fold.counts)
        self.targets = fold.means
        self.anchors = fold.means / 2
        self.offsets = np.log(self.priors)
        if len(self.classes) == 2:  # they need only the difference of their discriminants
            self.targets = np.diff(self.targets, axis=0)
            self.offsets = np.diff(self.offsets)
            self.anchors = fold.means.mean(axis=0, keepdims=True)
        if self.estimator.shrinkage == "auto":
            self.matrices = fold.covariances()
            self._prepare_ledoit_wolf(self.matrices)
        elif self.estimator.solver == "svd":
            divisor = fold.counts.sum()
            if _svd_is_unbiased():
                divisor -= len(self.classes)
            self.matrices = fold.pooled(fold.counts / divisor)[None]
        else:
            self.matrices = fold.pooled(self.priors)[None]
        self.variances = self.matrices[0].diagonal().copy()

    def shift(self, batch: Batch) -> tuple[float, np.ndarray] | None:
        shrinkage = self.estimator.shrinkage or 0.0
        if shrinkage == "auto":
            return None
        traces = self.variances.take(batch.columns).sum(axis=1)
        return 1.0 - shrinkage, shrinkage / batch.columns.shape[1] * traces

    def system(self, batch: Batch, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.estimator.shrinkage != "auto":
            return super().system(batch, masks)
        mix, diagonals = self._ledoit_wolf(masks[batch.places])
        return mix, np.take_along_axis(diagonals, batch.columns, axis=1)

    def _ledoit_wolf(self, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each subset's covariance, as weights on `matrices` and a diagonal to add."""
        sizes = masks.sum(axis=1, keepdims=True)
        channels = np.zeros((len(masks), self.fourth.shape[1]))
        channels[:, self.owners] = masks
        fourth, squares = (
            ((channels @ blocks) * channels).sum(axis=2).T for blocks in (self.fourth, self.squares)
        )
        mean_variance = masks @ (self.fold.variances > 0).T.astype(float) / sizes
        distance = squares - sizes * mean_variance**2
        noise = (fourth - squares) / self.fold.counts
        shrinkage = np.divide(noise, distance, out=np.zeros_like(noise), where=distance > 0)
        shrinkage = np.where(sizes > 1, shrinkage.clip(0, 1), 0)
        diagonals = (self.priors * shrinkage * mean_variance) @ self.scales**2
        return self.priors * (1 - shrinkage), diagonals

    def _prepare_ledoit_wolf(self, covariances: np.ndarray) -> None:
        """Ledoit and Wolf's two sums, over each pair of channels, on each standardised class."""
        fold = self.fold
        self.scales = np.sqrt(np.where(fold.variances > 0, fold.variances, 1))
        membership = np.eye(self.owners.max() + 1)[self.owners]
        fourth, squares = [], []
        for c, members in enumerate(fold.members):
            to_channels = membership / self.scales[c, :, None] ** 2
            centred = fold.rows(members).T - fold.means[c]
            energy = np.where(fold.variances[c] > 0, centred, 0) ** 2 @ to_channels
            fourth.append(energy.T @ energy / len(members))
            squares.append(to_channels.T @ covariances[c] ** 2 @ to_channels)
        self.fourth, self.squares = np.array(fourth), np.array(squares)


@cache
def _svd_is_unbiased() -> bool:
    """Whether this scikit-learn's "svd" solver divides the scatter by n less the classes, or n."""
    model = LinearDiscriminantAnalysis().fit([[0], [2], [1], [3]], [0, 0, 1, 1])
    return bool(model.coef_[0, 0] < 0.75)  # the inverse of a variance of 4 / 2, or of 4 / 4


class Ridge(_Linear):
    """`RidgeClassifier`: least squares on targets of -1 and 1."""

    def prepare(self) -> None:
        sizes = self.fold.counts * self.class_weights()
        codings = 2 * np.eye(len(sizes))[1 if len(sizes) == 2 else 0 :] - 1
        centre = sizes @ self.fold.means / sizes.sum()
        self.offsets = codings @ sizes / sizes.sum()
        apart = self.fold.means - centre
        self.anchors = np.tile(centre, (len(codings), 1))
        self.matrices = (self.fold.pooled(sizes) + apart.T * sizes @ apart)[None]
        self.targets = codings * sizes @ apart

    def shift(self, batch: Batch) -> tuple[float, np.ndarray]:
        return 1.0, np.full(len(batch.places), float(self.estimator.alpha))

    def ranking(self, decisions: np.ndarray) -> np.ndarray:
        return decisions


def _solve_plainly(
    matrices: np.ndarray,
    mix: np.ndarray,
    diagonals: np.ndarray,
    targets: np.ndarray,
    subsets: np.ndarray,
) -> np.ndarray:
    blocks = matrices[:, subsets[:, :, None], subsets[:, None]]
    systems = np.einsum("mk,kmij->mij", mix, blocks)
    np.einsum("mii->mi", systems)[:] += diagonals
    slopes = np.full((len(subsets), len(targets), subsets.shape[1]), np.nan)
    for system, target, out in zip(
        systems, targets[:, subsets].swapaxes(0, 1), slopes, strict=True
    ):
        factor, solved, failed = dposv(system, target.T, lower=True)
        pivots = factor.diagonal() ** 2
        sizes = system.diagonal()
        least = np.maximum(_LEAST_INDEPENDENCE * sizes, _LEAST_RELATIVE_PIVOT * sizes.max())
        if not failed and (pivots > least).all():
            out[:] = solved.T
    return slopes


@kernel
def _solve_compiled(
    matrices: np.ndarray,
    mix: np.ndarray,
    diagonals: np.ndarray,
    targets: np.ndarray,
    subsets: np.ndarray,
) -> np.ndarray:
    size = subsets.shape[1]
    slopes = np.empty((len(subsets), len(targets), size))
    for m in range(len(subsets)):
        columns = subsets[m]
        system = np.zeros((size, size))
        largest = 0.0
        for i in range(size):
            out = system[i]
            for k in range(len(matrices)):
                row = matrices[k, columns[i]]
                share = mix[m, k]
                for j in range(i + 1):
                    out[j] += share * row[np.uintp(columns[j])]
            out[i] += diagonals[m, i]
            largest = max(largest, out[i])

        sound = cholesky(system) > _LEAST_INDEPENDENCE
        for i in range(size):
            sound &= system[i, i] ** 2 > _LEAST_RELATIVE_PIVOT * largest
        for output in range(len(targets)):
            vector = slopes[m, output]
            for j in range(size):
                vector[j] = targets[output, columns[j]] if sound else np.nan
            cholesky_solve(system, vector)
    return slopes
