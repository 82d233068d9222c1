"""LDA and ridge: one linear system a subset, which extends its parent's where it can."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import cast

import numpy as np
from scipy.linalg.lapack import dposv
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from skmontage.compiled import cholesky
from skmontage.criteria.fast.classifiers.batch import Batch, Rows, Subsets
from skmontage.criteria.fast.classifiers.extension import extend_parent, linear_decisions
from skmontage.criteria.fast.classifiers.ledoit_wolf import LedoitWolf
from skmontage.criteria.fast.classifiers.lockstep import solve_in_lockstep
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.mixture.classifier import class_priors

# Nearer to singular than this, scikit-learn's least-squares solvers may cut the rank.
_LEAST_INDEPENDENCE = 1e-6
_LEAST_RELATIVE_PIVOT = 1e-12
# Rotation mixes the columns, so it needs them more alike in size than a Cholesky factor does.
_LEAST_EXTENDED_PIVOT = 1e-7
# For fewer subsets, or other numbers of columns, LAPACK is as quick.
_FEWEST_COMPILED = 6
_WIDTHS_COMPILED = range(13, 320)
_WIDEST_GATHERED = 40  # columns; wider systems are built one by one, within the cache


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
        parts = []
        for batch in subsets.batches:
            slopes = None if is_small else self._extended(batch)
            if slopes is None:
                slopes = self._solved(batch, masks, is_small)
            if is_small or batch.overlap is not None:
                decisions = Rows(rows, batch).project(slopes)
                decisions += (self.offsets - np.vecdot(slopes, batch.take(self.anchors)))[..., None]
            else:
                model = slopes, self.anchors, self.offsets
                decisions = linear_decisions(batch.shared, batch.extra, *model, rows)
            parts.append(decisions)
        if len(parts) == 1:
            return parts[0]  # fresh memory for a copy would cost as much as the product
        order = np.concatenate([batch.places for batch in subsets.batches]).argsort()
        return np.concatenate(parts)[order]

    def _extended(self, batch: Batch) -> np.ndarray | None:
        """The slopes of subsets that extend one parent, if they can be found from it."""
        shift = self.shift(batch) if len(batch.shared) >= batch.extra.shape[1] > 0 else None
        if not (shift and self._has_full_rank(batch.shared, shift[0], shift[1].min())):
            return None
        system = self.matrices[0], batch.shared, batch.extra, *shift
        slopes, is_sound = extend_parent(*system, _LEAST_EXTENDED_PIVOT, self.targets)
        return slopes if is_sound else None

    def _solved(self, batch: Batch, masks: np.ndarray, is_small: bool) -> np.ndarray:
        """The slopes, from a factor for each subset."""
        mix, diagonals = self.system(batch, masks)
        systems = self.matrices, mix, diagonals, self.targets, batch.columns
        if is_small or len(mix) < _FEWEST_COMPILED or batch.width not in _WIDTHS_COMPILED:
            slopes, pivots = _solve_plainly(*systems)
        else:
            slopes, pivots = solve_in_lockstep(*systems, len(batch.shared))
        sizes = _on_columns(mix, self._diagonals, batch) + diagonals
        least = _LEAST_RELATIVE_PIVOT * sizes.max(axis=1, keepdims=True)
        slopes[~(pivots > np.maximum(_LEAST_INDEPENDENCE * sizes, least)).all(axis=1)] = np.nan
        return slopes

    @cached_property
    def _diagonals(self) -> np.ndarray:
        return self.matrices.diagonal(0, 1, 2).copy()  # in place, each entry misses the cache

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
            self.ledoit_wolf = LedoitWolf(fold, self.matrices, self.owners)
        elif self.estimator.solver == "svd":
            divisor = fold.counts.sum()
            if _svd_is_unbiased():
                divisor -= len(self.classes)
            self.matrices = fold.pooled(fold.counts / divisor)[None]
        else:
            self.matrices = fold.pooled(self.priors)[None]

    def shift(self, batch: Batch) -> tuple[float, np.ndarray] | None:
        shrinkage = self.estimator.shrinkage or 0.0
        if shrinkage == "auto":
            return None
        traces = self._diagonals[0].take(batch.columns).sum(axis=1)
        return 1.0 - shrinkage, shrinkage / batch.columns.shape[1] * traces

    def system(self, batch: Batch, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.estimator.shrinkage != "auto":
            return super().system(batch, masks)
        shrinkage, added = self.ledoit_wolf.shrinkage(masks[batch.places])
        diagonals = _on_columns(self.priors * added, self.ledoit_wolf.variances, batch)
        return np.ascontiguousarray(self.priors * (1 - shrinkage)), diagonals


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


def _on_columns(weights: np.ndarray, vectors: np.ndarray, batch: Batch) -> np.ndarray:
    """Each subset's weighted sum of `vectors`, on its own columns."""
    return np.einsum("mk,kmj->mj", weights, vectors.take(batch.columns, axis=1))


def _solve_plainly(
    matrices: np.ndarray,
    mix: np.ndarray,
    diagonals: np.ndarray,
    targets: np.ndarray,
    subsets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """As `solve_in_lockstep`."""
    slopes = np.ascontiguousarray(targets[:, subsets].swapaxes(0, 1))
    roots = np.zeros(subsets.shape)
    for m, system in enumerate(_systems(matrices, mix, diagonals, subsets)):
        factor, solved, failed = dposv(system.T, slopes[m].T, lower=True, overwrite_a=True)
        if not failed:
            slopes[m] = solved.T
            roots[m] = factor.diagonal()
    return slopes, roots**2


def _systems(
    matrices: np.ndarray, mix: np.ndarray, diagonals: np.ndarray, subsets: np.ndarray
) -> Iterator[np.ndarray]:
    width = subsets.shape[1]
    if width <= _WIDEST_GATHERED:
        cells = subsets[:, :, None] * matrices.shape[2] + subsets[:, None]
        blocks = matrices.reshape(len(matrices), -1).take(cells, axis=1)
        systems = np.einsum("mk,kmij->mij", mix, blocks)
        np.einsum("mii->mi", systems)[:] += diagonals
        yield from systems
        return
    for weights, diagonal, columns in zip(mix, diagonals, subsets, strict=True):
        rows = weights.dot(matrices.take(columns, axis=1).reshape(len(matrices), -1))
        system = rows.reshape(width, -1).take(columns, axis=1)
        system.ravel()[:: width + 1] += diagonal
        yield system
