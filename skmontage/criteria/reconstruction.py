"""How much of the whole cap can be rebuilt from some of its channels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.memory import check_memory
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset
from skmontage.criteria.base import Criterion
from skmontage.criteria.scatter import ClassScatter
from skmontage.criteria.splits import Split
from skmontage.search.memo import Scorer

_CHUNK_VALUES = 2**21
_RIDGE = 1e-8  # keeps duplicated or average-referenced channels invertible


class Reconstruction(Criterion):
    """The share of the cap's variance that a linear map from the kept channels rebuilds.

    It needs no labels. Each moment of the signals is one observation, and the map is the same for
    all. The kept channels count as rebuilt, and excluded, bad and flat ones do not count. For the
    held-out share of each dropped channel, use `assess_montage` without labels.

    Parameters
    ----------
    standardise : bool, default=False
        Let every channel count alike. Otherwise each counts by its variance, though the parts of
        a sensor that have different units, such as a MEG triplet's, count alike.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SubsetSelector
    >>> from skmontage.criteria import Reconstruction
    >>> left, right = np.random.default_rng(0).normal(size=(2, 500))
    >>> X = np.column_stack([left, left + right, right])
    >>> select = SubsetSelector(Reconstruction(), n_channels=1, channels=["C3", "Cz", "C4"])
    >>> select.fit(X).selected_channels_
    ['Cz']
    """

    needs_labels = False
    needs_signals = True
    uses_weights = True
    _rates_singles = True
    _reads_matrices = True

    def __init__(self, *, standardise: bool = False) -> None:
        self.standardise = standardise

    def prepare(self, problem: Problem) -> Scorer:
        data = problem.data
        rows = np.arange(len(problem.counts))
        covariance = _moments(data, problem.rules.allowed, rows, problem.counts).covariance
        scale = _scale(covariance)
        worth = _worth(covariance, data, self.standardise)
        correlation = covariance / np.outer(scale, scale)
        values, vectors = np.linalg.eigh(correlation)
        # As many observations as signals have this very correlation.
        observations = np.sqrt(len(values) * values.clip(0))[:, None] * vectors.T
        targets = correlation * np.sqrt(worth * scale**2 / (worth @ covariance.diagonal()))
        return ClassScatter(observations, targets, data.entries, 0.0)


class _Moments(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class ReconstructionEngine:
    """Learns the map on a split's training rows, and scores it on its test rows."""

    data: ChannelData
    allowed: np.ndarray
    splits: list[Split]
    standardise: bool
    weights: np.ndarray | None = None
    _split_moments: dict[int, list[_Moments]] = field(default_factory=dict, init=False, repr=False)

    name = "reconstruction"
    releases_gil = True
    batch_size = 256

    @property
    def n_splits(self) -> int:
        return len(self.splits)

    def can_thin(self, cap: int) -> bool:
        return False

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        parts = (self._errors(subset, split) for subset in subsets)
        return np.array([(1 - error.sum() / total.sum(), np.nan) for error, total in parts])

    def shares(self, subset: Subset, split: int) -> np.ndarray:
        """The share of each channel's variance that is rebuilt. NaN for those that do not count."""
        error, total = (np.bincount(self.data.owners, sums) for sums in self._errors(subset, split))
        return 1 - np.divide(error, total, out=np.full(len(total), np.nan), where=total > 0)

    def _errors(self, subset: Subset, split: int) -> tuple[np.ndarray, np.ndarray]:
        """Each signal's mean squared error, and its variance, both by what it counts."""
        if split not in self._split_moments:
            weights = np.ones(len(self.data.values)) if self.weights is None else self.weights
            sides = self.splits[split]
            self._split_moments[split] = [
                _moments(self.data, self.allowed, rows, weights) for rows in sides
            ]
        train, test = self._split_moments[split]
        kept = self.data.entries_of(subset)
        scale = _scale(train.covariance)[kept, None]
        system = train.covariance[np.ix_(kept, kept)] / scale / scale.T + _RIDGE * np.eye(len(kept))
        residual = np.eye(len(train.mean))
        residual[kept] -= np.linalg.solve(system, train.covariance[kept] / scale) / scale
        residual[:, kept] = 0
        bias = (test.mean - train.mean) @ residual
        error = np.sum(residual * (test.covariance @ residual), axis=0) + bias**2
        worth = _worth(train.covariance, self.data, self.standardise)
        return worth * error, worth * test.covariance.diagonal()


def _moments(
    data: ChannelData, allowed: np.ndarray, rows: np.ndarray, weights: np.ndarray
) -> _Moments:
    """Of the entries along axis 1, over some rows and all later axes. 0 for those not allowed."""
    readable = allowed[data.owners]
    width = data.values.shape[1]
    check_memory(4 * width**2, f"Reconstruction, on {width:,} columns,")
    shares = weights[rows] / weights[rows].sum()
    if data.are_matrices:
        mean = np.tensordot(shares, data.values[rows], axes=1)
        return _Moments(np.zeros(width), np.where(np.outer(readable, readable), mean, 0))
    origin = np.where(readable, data.values[rows[0]].reshape(width, -1)[:, 0], 0).astype(float)
    sums, products = np.zeros(width), np.zeros((width, width))
    step = max(_CHUNK_VALUES // data.values[0].size, 1)
    for start in range(0, len(rows), step):
        block = data.values[rows[start : start + step]]
        block = block.reshape(len(block), width, -1) - origin[:, None]
        block[:, ~readable] = 0
        weighted = block * (shares[start : start + step, None, None] / block.shape[2])
        sums += weighted.sum(axis=(0, 2))
        products += np.tensordot(weighted, block, axes=([0, 2], [0, 2]))
    return _Moments(origin + sums, products - np.outer(sums, sums))


def _scale(covariance: np.ndarray) -> np.ndarray:
    variances = covariance.diagonal()
    return np.sqrt(np.where(variances > 0, variances, 1))


def _worth(covariance: np.ndarray, data: ChannelData, standardise: bool) -> np.ndarray:
    """What a unit of each entry's variance counts."""
    variances = covariance.diagonal()
    if not standardise:
        variances = np.bincount(data.parts, variances)[data.parts]
    return np.divide(1, variances, out=np.zeros(len(variances)), where=variances > 0)
