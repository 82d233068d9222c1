"""Bayes-MOG. With tied covariances, a whole batch of subsets goes through EM together.

A class's tied covariance is then a fixed matrix, less a few outer products for the spread of the
components, shrunk towards the identity. So no step of EM factorises more than a subset's own block.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skmontage.criteria.fast.classifiers.batch import Batch, Rows, Subsets, batches
from skmontage.criteria.fast.classifiers.blocks import Shifted, ShiftedMinors, blocks_of
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.criteria.fast.classifiers.two_components import SURE, reassign_two, renew_two
from skmontage.mixture.classifier import class_priors, em_settings, start_nudge
from skmontage.mixture.em import (
    EMPTY,
    FLOOR,
    MARGIN,
    POWER_STEPS,
    first_shares,
    fit_mixtures,
    pooling_of,
    reassign,
    shrinkage_of,
)
from skmontage.mixture.settings import TIED, Settings

# A batch's arrays of subsets by samples hold about this many values, to stay in the cache.
_MOST_VALUES = 2**18
_STEEP = 2.0**100


class BayesMOG(FoldModel):
    """`BayesMOGClassifier`."""

    standardises = True
    most_uncompiled = 100_000

    def prepare(self) -> None:
        self.settings = em_settings(self.estimator, self.classes)
        self.log_priors = np.log(class_priors(self.estimator.priors, self.fold.counts))
        self.nudge = start_nudge(self.estimator, self.fold.counts.max())
        if self.settings.kind == TIED:
            self.covariances = self.fold.covariances()

    def decide(self, subsets: Subsets, test: np.ndarray) -> np.ndarray:
        masks, fold = subsets.masks, self.fold
        training, testing = fold.training_rows(masks), fold.test_rows(test, masks)
        log_joint = np.empty((len(masks), len(self.classes), len(test)))
        if self.settings.kind == TIED:
            n_rows = max(training.shape[1], len(test) * int(masks.sum(axis=1).max()) // 16)
            for batch in batches(masks, _MOST_VALUES, n_rows, may_drop=True):
                fitted_together = _TiedMixtures(self, batch, training, self.is_small(masks))
                log_joint[batch.places] = fitted_together.log_likelihoods(Rows(testing, batch))
        else:
            for mask, out in zip(masks, log_joint, strict=True):
                fitted = fit_mixtures(training[mask], fold.bounds, self.nudge, self.settings)
                out[:] = fitted.log_likelihoods(testing[mask])
        log_joint += self.log_priors[:, None]
        return np.diff(log_joint, axis=1) if len(self.classes) == 2 else log_joint


class _Covariance(NamedTuple):
    """``base - spread.T @ spread`` on each subset, inverted by Woodbury's identity."""

    base: Shifted | ShiftedMinors
    solved_spread: np.ndarray
    core: np.ndarray

    def solve(self, solved: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """From the solution for `base` alone."""
        weights = np.linalg.solve(self.core, self.solved_spread @ vectors.swapaxes(1, 2))
        return solved + weights.swapaxes(1, 2) @ self.solved_spread


class _TiedMixtures:
    """`mixture.em.fit_mixtures` for a batch. A subset that has settled keeps its shares.

    Shares and odds are those of each component but the first.
    """

    def __init__(self, model: BayesMOG, batch: Batch, training: np.ndarray, is_small: bool) -> None:
        self.training = training
        self.starts = model.fold.bounds.tolist()
        self.is_small = is_small
        fold = model.fold
        self.batch = batch
        self.width = batch.width
        self.settings: Settings = model.settings
        self.sizes = fold.counts
        self.centres = batch.take(fold.means)
        n_parameters = self.width * (self.width + 1) / 2
        share, self.supports = pooling_of(1.0 * fold.counts, n_parameters, self.settings.pooling)
        # How much of each class's covariance is in each class's blend.
        blend = np.diag(1 - share) + np.outer(share, fold.counts / fold.counts.sum())
        self.blocks = [blocks_of(model.covariances, weights, batch) for weights in blend]
        # The same for each pair of components, whose gap is a row of the spread.
        n_pairs = self.settings.n_components * (self.settings.n_components - 1) // 2
        self.blend_roots = np.sqrt(blend).repeat(n_pairs, axis=1)[..., None]

        by_class = [Rows(training[:, start:stop], batch) for start, stop in pairwise(fold.bounds)]
        starts = [self._start(model, c, rows) for c, rows in enumerate(by_class)]
        shares, sums = zip(*starts, strict=True)
        moving = np.arange(len(batch.extra) if self.settings.n_components.max() > 1 else 0)
        for n_iter in range(self.settings.max_iter + 1):
            self._maximise([class_shares.sum(axis=2) for class_shares in shares], sums)
            if n_iter == self.settings.max_iter or not len(moving):
                break
            gain = sum(
                self._expect(c, rows, self.slopes[c], self._offsets(c), moving, shares[c], sums[c])
                for c, rows in enumerate(by_class)
            )
            moving = moving[gain > self.settings.tol * fold.counts.sum()]

    def _expect(
        self,
        c: int,
        rows: Rows,
        slopes: np.ndarray,
        offsets: np.ndarray,
        moving: np.ndarray,
        shares: np.ndarray,
        sums: np.ndarray,
    ) -> np.ndarray:
        """Renew the shares of the subsets that are `moving`, and the sums under them."""
        width = len(rows.shared)
        if self.is_small or shares.shape[1] != 1:
            log_odds = (rows.project(slopes) + offsets[..., None])[moving]
            renew = renew_two if shares.shape[1] == 1 else _renew
            gain, shares[moving] = renew(log_odds, shares[moving])
            sums[:] = rows.correlate(shares)
            return gain
        odds = slopes[moving, 0, :width] @ rows.shared  # reassign_two turns them into shares
        extra = rows.batch.extra[moving], np.ascontiguousarray(slopes[moving, 0, width:])
        state = offsets[moving, 0], odds, shares.reshape(len(shares), -1), moving
        gain, sums[moving, 0, width:] = reassign_two(self.training, self.starts[c], *extra, *state)
        sums[moving, 0, :width] = odds @ rows.shared.T
        return gain

    def _start(self, model: BayesMOG, c: int, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The first shares of a class, and the sums under them."""
        batch = rows.batch
        count = self.settings.n_components[c]
        nudge = model.nudge[: self.sizes[c]]
        if count != 2:
            nudges = np.tile(nudge, (len(batch.extra), 1, 1))
            shares = first_shares(
                lambda along: batch.masked(rows.correlate(along)), rows.project, count, nudges
            )[:, 1:]
            return shares, rows.correlate(shares)
        # One cut is of the whole class, whose covariance spares the passes over its samples.
        axis = batch.take((rows.table @ (nudge - nudge.mean()))[None])
        covariance = blocks_of(model.covariances[c : c + 1], np.ones(1), batch)
        for _ in range(POWER_STEPS - 1):
            axis = covariance.times(axis / (np.linalg.norm(axis, axis=2, keepdims=True) + EMPTY))
        # A cut is an E-step with log odds so steep that every share is 0 or 1.
        slopes = axis * _STEEP
        moving = np.arange(len(axis))
        cuts = np.vecdot(slopes, self.centres[:, [c]]) + MARGIN * np.linalg.norm(slopes, axis=2)
        shares, sums = np.zeros((len(axis), 1, self.sizes[c])), np.empty_like(axis)
        self._expect(c, rows, slopes, -cuts - SURE, moving, shares, sums)
        return shares, sums

    def _maximise(self, sizes: list[np.ndarray], totals: Sequence[np.ndarray]) -> None:
        self.counts, self.means, spreads = [], [], []
        for c, (later, sums, size) in enumerate(zip(sizes, totals, self.sizes, strict=True)):
            rest = np.maximum(size - later.sum(axis=1, keepdims=True), 0)
            counts = np.concatenate([rest, later], axis=1) + EMPTY
            first = size * self.centres[:, c : c + 1] - sums.sum(axis=1, keepdims=True)
            means = self.batch.masked(np.concatenate([first, sums], axis=1)) / counts[..., None]
            a, b = _pairs(counts.shape[1])
            weights = np.sqrt(counts.take(a, axis=1) * counts.take(b, axis=1)) / size
            spreads.append((means.take(b, axis=1) - means.take(a, axis=1)) * weights[..., None])
            self.counts.append(counts)
            self.means.append(means)
        spread = np.concatenate(spreads, axis=1)
        fitted = [self._covariance(c, spread * root) for c, root in enumerate(self.blend_roots)]
        self.covariances, self.slopes = zip(*fitted, strict=True)

    def _covariance(self, c: int, spread: np.ndarray) -> tuple[_Covariance, np.ndarray]:
        """A class's, and the slope of each later component's log odds."""
        blocks = self.blocks[c]
        gaps = self.means[c][:, 1:] - self.means[c][:, :1]
        gram = spread @ spread.swapaxes(1, 2)
        trace = blocks.trace - np.einsum("bii->b", gram)
        squares = blocks.squares + np.einsum("bij,bij->b", gram, gram)
        squares -= 2 * blocks.quadratic(spread)
        shrinkage = shrinkage_of(
            trace, squares, self.width, self.supports[c], self.settings.shrinkage
        )
        base = blocks.shifted(1 - shrinkage, shrinkage * trace / self.width + FLOOR)
        spread *= np.sqrt(1 - shrinkage)[:, None, None]
        solved = base.solve(np.concatenate([spread, gaps], axis=1))
        rank = spread.shape[1]
        core = np.eye(rank) - spread @ solved[:, :rank].swapaxes(1, 2)
        covariance = _Covariance(base, solved[:, :rank], core)
        return covariance, covariance.solve(solved[:, rank:], gaps)

    def _offsets(self, c: int) -> np.ndarray:
        """What the log odds have besides their slopes."""
        means, counts = self.means[c], self.counts[c]
        midpoints = np.vecdot(self.slopes[c], means[:, 1:] + means[:, :1]) / 2
        return np.log(counts[:, 1:] / counts[:, :1]) - midpoints

    def log_likelihoods(self, rows: Rows) -> np.ndarray:
        by_class = []
        for c, covariance in enumerate(self.covariances):
            base, solved_spread, core = covariance
            mean = self.means[c][:, :1]
            slope = covariance.solve(base.solve(mean), mean)
            products = rows.project(np.concatenate([slope, solved_spread], axis=1))
            along = products[:, 1:]
            distances = base.distances(rows)
            distances += np.einsum("bkn,bkn->bn", np.linalg.inv(core) @ along, along)
            distances += np.vecdot(slope, mean) - 2 * products[:, 0]
            log_determinant = base.log_determinant() + np.linalg.slogdet(core)[1]
            log_odds = rows.project(self.slopes[c]) + self._offsets(c)[..., None]
            mixed = np.logaddexp.reduce(log_odds, axis=1, initial=0)
            mixed += np.log(self.counts[c][:, :1] / self.sizes[c])
            by_class.append(mixed - (distances + log_determinant[:, None]) / 2)
        return np.stack(by_class, axis=1)


def _renew(log_odds: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gain and the new shares of `reassign`, which also wants the first component."""
    first = np.maximum(1 - shares.sum(axis=1, keepdims=True), 0)
    shares = np.concatenate([first, shares], axis=1)
    return reassign(np.concatenate([0 * first, log_odds], axis=1), shares), shares[:, 1:]


@cache
def _pairs(count: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count, 1)
