"""Renyi's quadratic mutual information between a set of channels and the class."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state, check_scalar

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset
from skmontage.criteria.base import Criterion, ordinary_class
from skmontage.criteria.channelwise.standardise import standardised_channels
from skmontage.search.memo import Scorer

# Distances are held for this many pairs of samples at a time.
_BLOCK = 2**18


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class RenyiInformation(Criterion):
    """What the channels tell of the class, in nats: ``H2(X) - sum_c p(c) H2(X | c)`` (Hild et al.).

    ``H2`` is Renyi's quadratic entropy of the joint, standardised columns, estimated with the
    Parzen kernel ``exp(-d**2 / (bandwidth * n_columns))``. It needs no classifier and sees
    non-linear effects.

    Parameters
    ----------
    bandwidth : float, default=0.25
        Too narrow a kernel sees only nearest neighbours, and too wide a one only variances.
    max_samples : int or None, default=2000
        Time grows with the square of the number of samples, so at most this many are drawn,
        the same share for every class. Memory stays linear whatever the value.
    balanced : bool, default=True
        Weigh all classes alike. Otherwise ``p(c)`` is the frequency of the class, and a rare
        class barely counts.
    random_state : int or RandomState, default=0
        Seeds the draw of samples.

    References
    ----------
    Hild, Erdogmus, Torkkola and Principe (2006). Feature extraction using information-theoretic
    learning. IEEE Transactions on Pattern Analysis and Machine Intelligence 28(9):1385-1392.
    """

    _rates_singles = True

    bandwidth: float = 0.25
    max_samples: int | None = 2000
    balanced: bool = True
    random_state: Any = 0

    def prepare(self, problem: Problem) -> Scorer:
        check_scalar(self.bandwidth, "bandwidth", Real, min_val=0, include_boundaries="neither")
        data = problem.data
        counts = np.bincount(problem.codes)
        rows = self._draw_rows(problem)
        values = standardised_channels(data.flat[rows], data.columns, problem.rules.allowed)
        by_class = np.split(values, np.cumsum(np.bincount(problem.codes[rows]))[:-1])
        weights = np.ones(len(counts)) if self.balanced else counts
        return _Parzen(by_class, data.columns, weights / weights.sum(), self.bandwidth)

    def _draw_rows(self, problem: Problem) -> np.ndarray:
        """The rows to use, class by class."""
        members = [np.flatnonzero(problem.codes == code) for code in range(len(problem.classes))]
        for label, rows in zip(problem.classes, members, strict=True):
            if len(rows) < 2:
                raise ValueError(
                    f"Class {label} has 1 sample, and mutual information needs 2 of each class. "
                    "Drop that sample, or merge its class with another."
                )
        if self.max_samples is None:
            return np.concatenate(members)
        check_scalar(self.max_samples, "max_samples", Integral, min_val=2 * len(members))
        if len(problem.codes) <= self.max_samples:
            return np.concatenate(members)
        rng = check_random_state(self.random_state)
        share = self.max_samples // len(members)
        # One draw a sample, so that the choice does not depend on how the labels sort.
        draws = rng.uniform(size=len(problem.codes))
        return np.concatenate([rows[np.argsort(draws[rows])[:share]] for rows in members])


@dataclass(frozen=True)
class _Parzen:
    """Never pairs a sample with itself: in many dimensions those terms outweigh all others."""

    by_class: list[np.ndarray]
    columns: list[np.ndarray]
    priors: np.ndarray
    bandwidth: float

    def __call__(self, subsets: Sequence[Subset]) -> np.ndarray:
        # Squared distances add over channels, so those that all subsets share are computed once.
        shared = set.intersection(*map(set, subsets))
        common = self._columns_of(sorted(shared))
        extras = [self._columns_of(sorted(set(subset) - shared)) for subset in subsets]

        n_classes = len(self.priors)
        log_means = np.empty((len(subsets), n_classes, n_classes))
        for first, second in combinations_with_replacement(range(n_classes), 2):
            log_means[:, first, second] = self._log_mean_kernel(first, second, common, extras)
            log_means[:, second, first] = log_means[:, first, second]

        log_weights = np.log(np.outer(self.priors, self.priors))
        entropy = -np.logaddexp.reduce((log_means + log_weights).reshape(len(subsets), -1), axis=1)
        return entropy + np.einsum("scc,c->s", log_means, self.priors)

    def _columns_of(self, channels: Sequence[int]) -> np.ndarray:
        return np.array([column for channel in channels for column in self.columns[channel]], int)

    def _log_mean_kernel(
        self, first: int, second: int, common: np.ndarray, extras: list[np.ndarray]
    ) -> np.ndarray:
        left, right = self.by_class[first], self.by_class[second]
        log_sums = np.full(len(extras), -np.inf)
        step = max(_BLOCK // len(right), 1)
        n_rows = len(left) - 1 if first == second else len(left)  # the last has no later partner
        for start in range(0, n_rows, step):
            rows = left[start : start + step]
            partners = right[start:] if first == second else right
            base = _minus_squared_distances(rows[:, common], partners[:, common])
            if first == second:  # each pair once
                base[np.tril_indices(len(rows))] = -np.inf
            for index, extra in enumerate(extras):
                exponents = _minus_squared_distances(rows[:, extra], partners[:, extra])
                exponents += base
                peak = exponents.max()
                exponents -= peak
                width = self.bandwidth * (len(common) + len(extra))
                exponents *= 1 / width
                log_sum = peak / width + np.log(np.exp(exponents, out=exponents).sum())
                log_sums[index] = np.logaddexp(log_sums[index], log_sum)
        n_pairs = len(left) * ((len(left) - 1) / 2 if first == second else len(right))
        return log_sums - np.log(n_pairs)


def _minus_squared_distances(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``2 x.y - x.x - y.y`` for all pairs of rows, as one matrix product."""
    left = np.column_stack([2 * left, -np.square(left).sum(axis=1), np.ones(len(left))])
    right = np.column_stack([right, np.ones(len(right)), -np.square(right).sum(axis=1)])
    return left @ right.T
