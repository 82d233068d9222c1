"""What is computed once for a split and serves every subset."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skmontage.compiled import MOST_UNCOMPILED, gather
from skmontage.execution.workers import blas_threads

# Subtracting held-out rows from a total loses this factor of precision at the most.
_MOST_CANCELLATION = 1e3
_STRIP = 64  # rows that are worked on at a time, within the cache
_MOST_KEPT = 2**24  # values in the rows that all splits keep from one step of a search to the next


class _Scatter(NamedTuple):
    """A class's sum of squares and products about `origin`, as ``total + sign * rows.T @ rows``."""

    size: int
    origin: np.ndarray
    first: np.ndarray
    total: np.ndarray | None
    rows: np.ndarray
    sign: int

    @property
    def diagonal(self) -> np.ndarray:
        of_rows = self.sign * np.einsum("ij,ij->j", self.rows, self.rows)
        return of_rows if self.total is None else of_rows + self.total.diagonal()


@dataclass(frozen=True, eq=False)
class Fold:
    """A split's training rows, centred, and scaled if the estimator's pipeline would scale them.

    Attributes
    ----------
    values : ndarray of shape (n_samples, n_columns)
        All the data, untouched.
    members : list of ndarray
        The training rows of each class.
    centre, gain : ndarray of shape (n_columns,)
        The model sees ``(values - centre) * gain``.
    counts : ndarray of shape (n_classes,)
    means, variances : ndarray of shape (n_classes, n_columns)
        Of each class, as the model sees it.
    readable : ndarray of bool
        The columns that subsets may hold. Others may be NaN.
    scatters : list
        Emptied once the model has its covariances, since they hold copies of rows.
    most_kept : int
        Training or test rows of up to this many values are gathered only once.
    is_brief : bool
        Whether so few subsets will be fitted that compiling would take longer.
    """

    values: np.ndarray
    members: list[np.ndarray]
    centre: np.ndarray
    gain: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    readable: np.ndarray
    scatters: list[_Scatter]
    most_kept: int
    is_brief: bool
    _kept: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def is_small(self, most_values: int) -> bool:
        return self.is_brief or self.values.size <= most_values

    @property
    def bounds(self) -> np.ndarray:
        """Where each class starts and ends in `training_rows`."""
        return np.r_[0, np.cumsum(self.counts)]

    def rows(self, samples: np.ndarray, masks: np.ndarray | None = None) -> np.ndarray:
        """Samples as the model sees them, transposed. Columns in none of `masks` are 0."""
        columns = np.flatnonzero(self.readable if masks is None else masks.any(axis=0))
        rows = np.zeros((len(self.gain), len(samples)))
        if not self.is_small(MOST_UNCOMPILED):
            gather(self.values, samples, columns, self.centre, self.gain, rows)
        else:
            centred = self.values[samples].T[columns] - self.centre[columns, None]
            rows[columns] = centred * self.gain[columns, None]
        return rows

    def training_rows(self, masks: np.ndarray) -> np.ndarray:
        return self._kept_rows("training", self._training, masks)

    def test_rows(self, test: np.ndarray, masks: np.ndarray) -> np.ndarray:
        return self._kept_rows("test", test, masks)

    @cached_property
    def _training(self) -> np.ndarray:
        return np.concatenate(self.members)

    def _kept_rows(self, side: str, samples: np.ndarray, masks: np.ndarray) -> np.ndarray:
        if len(samples) * len(self.gain) > self.most_kept:
            return self.rows(samples, masks)
        kept = self._kept.get(side)
        if kept is None or kept[0] is not samples:
            self._kept[side] = kept = samples, self.rows(samples)
        return kept[1]

    def covariances(self) -> np.ndarray:
        """Of each class, as the model sees it: (n_classes, n_columns, n_columns)."""
        width = len(self.gain)
        matrices = np.empty((len(self.counts), width, width))
        for weights, out in zip(np.eye(len(self.counts)), matrices, strict=True):
            self.pooled(weights, out)
        return matrices

    def pooled(self, weights: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The weighted sum of the classes' covariances, without forming each."""
        pairs = zip(weights, self.scatters, strict=True)
        terms = [(weight, part) for weight, part in pairs if weight]
        # What is left out of a total is taken off along with the means, in one product.
        subtracted = [part.first[None] * np.sqrt(weight) / part.size for weight, part in terms]
        subtracted += [
            part.rows * np.sqrt(weight / part.size) for weight, part in terms if part.sign < 0
        ]
        matrix = _products(np.vstack(subtracted))
        added = [
            (weight / part.size, _products(part.rows) if part.total is None else part.total)
            for weight, part in terms
        ]
        out = np.empty(matrix.shape) if out is None else out
        is_scaled = (self.gain != 1).any()
        for start in range(0, len(matrix), _STRIP):
            rows = slice(start, start + _STRIP)
            strip = np.negative(matrix[rows], out=out[rows])
            for factor, total in added:
                strip += factor * total[rows]
            if is_scaled:
                strip *= self.gain[rows, None]
                strip *= self.gain
        return out


class FoldMaker:
    """Computes class means and covariances for each split.

    The training sets of k-fold cross-validation overlap almost wholly, so each is found from
    the sums over all rows, less the sums over the rows that it leaves out.
    """

    def __init__(
        self,
        values: np.ndarray,
        codes: np.ndarray,
        trains: Sequence[np.ndarray],
        readable: np.ndarray,
        n_threads: int,
    ) -> None:
        self.values = values
        self.codes = codes
        self.readable = readable
        self.everyone = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
        overlapping = len(trains) > 2 and min(map(len, trains)) > 0.6 * len(codes)
        self.totals = None
        self.most_kept = _MOST_KEPT // len(trains)
        if overlapping:
            # Not BLAS's threads: they spin for a while afterwards, in the way of the search's.
            with blas_threads(1), ThreadPoolExecutor(n_threads) as pool:
                self.totals = [self._total(rows, pool) for rows in self.everyone]

    def make(self, train: np.ndarray, *, scale: bool, mute_flat: bool, is_brief: bool) -> Fold:
        labels = self.codes[train]
        members = [train[labels == code] for code in range(len(self.everyone))]
        scatters = map(self._training_scatter, range(len(members)), members)
        parts, squares = zip(*scatters, strict=True)
        counts = np.array([part.size for part in parts])
        drifts = np.array([part.first / part.size for part in parts])
        means = np.array([part.origin for part in parts]) + drifts
        variances = np.array(squares) / counts[:, None] - drifts**2

        # Measured from the first class, so that a constant column comes out as exactly 0.
        centre = means[0] + counts @ (means - means[0]) / counts.sum()
        spread = np.sqrt(counts @ (variances + (means - centre) ** 2) / counts.sum())
        gain = 1 / np.where(spread > 0, spread if scale else 1.0, np.inf if mute_flat else 1.0)
        scaled = counts, (means - centre) * gain, variances * gain**2
        work = list(parts), self.most_kept, is_brief
        return Fold(self.values, members, centre, gain, *scaled, self.readable, *work)

    def _total(self, rows: np.ndarray, pool: ThreadPoolExecutor) -> _Scatter:
        origin = _origin(self._block(rows[:: len(rows) // 256 + 1]))

        def sums(piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            block = self._block(piece, origin)
            return block.sum(axis=0), _products(block)

        (first, total), (other_first, other_total) = pool.map(sums, np.array_split(rows, 2))
        total = total + other_total
        return _Scatter(len(rows), origin, first + other_first, total, total[:0], 1)

    def _training_scatter(self, code: int, rows: np.ndarray) -> tuple[_Scatter, np.ndarray]:
        """With its diagonal."""
        if self.totals is not None:
            whole = self.totals[code]
            everyone = self.everyone[code]
            left_out = everyone[np.bincount(rows, minlength=len(self.codes))[everyone] == 0]
            if len(left_out) + len(rows) == whole.size:  # unless a bootstrap repeats rows
                block = self._block(left_out, whole.origin)
                first = whole.first - block.sum(axis=0)
                part = _Scatter(len(rows), whole.origin, first, whole.total, block, -1)
                squares = part.diagonal
                centred_squares = squares - first**2 / len(rows)
                if not (centred_squares * _MOST_CANCELLATION < whole.diagonal).any():
                    return part, squares
        block = self._block(rows)
        origin = _origin(block)
        block -= origin
        part = _Scatter(len(rows), origin, block.sum(axis=0), None, block, 1)
        return part, part.diagonal

    def _block(self, rows: np.ndarray, origin: np.ndarray | None = None) -> np.ndarray:
        block = self.values[rows].astype(np.float64, copy=False)
        if not self.readable.all():
            block[:, ~self.readable] = 0
        return block if origin is None else np.subtract(block, origin, out=block)


def _products(rows: np.ndarray) -> np.ndarray:
    """``rows.T @ rows``, in padded rows: at a round width, a column would crowd the cache."""
    width = rows.shape[1]
    return np.matmul(rows.T, rows, out=np.empty((width, width | 8))[:, :width])


def _origin(block: np.ndarray) -> np.ndarray:
    """The mean of each column, and exactly the value of one that is constant."""
    return np.where((block == block[0]).all(axis=0), block[0], block.mean(axis=0))
