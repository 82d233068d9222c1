"""Between-class over within-class scatter, for many subsets at once by block updates."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import ndtr

from skmontage.channels.inputs.memory import check_memory
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset, to_masks
from skmontage.criteria.base import Criterion
from skmontage.criteria.channelwise.standardise import standardised_channels, standardised_outputs
from skmontage.search.memo import Scorer

# Keeps duplicated or average-referenced channels invertible when shrinkage is 0.
_FLOOR = 1e-8
# The size of montage that automatic shrinkage plans for. It is fixed, so that a subset scores the
# same whatever size is asked for.
_TYPICAL_CHANNELS = 10
# The most values of W that are kept for later, or gathered for one batch of subsets.
_MOST_KEPT = 2**27
_MOST_GATHERED = 2**23


class Separation(Criterion):
    """A distance between the classes, measured through a covariance that is shrunk."""

    uses_weights = True
    _rates_singles = True

    def __init__(self, *, shrinkage: float | str = "auto") -> None:
        self.shrinkage = shrinkage

    def _fit_shrinkage(self, n_observations: float, columns_per_channel: float) -> float:
        if self.shrinkage == "auto":
            # The identity counts as one observation a dimension, as in an inverse-Wishart prior.
            dimensions = _TYPICAL_CHANNELS * columns_per_channel
            self.shrinkage_ = dimensions / (dimensions + n_observations)
        elif isinstance(self.shrinkage, Real) and 0 <= float(self.shrinkage) <= 1:
            self.shrinkage_ = float(self.shrinkage)
        else:
            raise ValueError(f"shrinkage must be 'auto' or from 0 to 1, not {self.shrinkage!r}.")
        return self.shrinkage_

    def _rescale(self, values: np.ndarray, subsets: list[Subset], problem: Problem) -> np.ndarray:
        return values / (values.max() or 1.0)


class Scatter(Separation):
    """Between-class over within-class scatter of standardised features.

    With ``W`` the within-class covariance and ``B`` the between-class scatter, a subset scores::

        trace(inv((1 - shrinkage) * W + shrinkage * I) @ B)

    For two classes that is the squared Mahalanobis distance between their means. It rewards a
    channel for cancelling another's noise, and not for repeating another's signal. Sizes are
    compared by the AUC that Gaussian theory expects of a linear classifier on this many samples,
    averaged over the pairs of classes.

    For numbers to predict, ``W`` is the covariance of all samples and the score is the explained
    variance of a ridge regression, averaged over the outputs. Sizes are compared by the share that
    can be expected on new samples.

    Parameters
    ----------
    shrinkage : float or "auto", default="auto"
        In [0, 1]. "auto" is ``d / (d + n)`` for ``n`` samples, where ``d`` is the number of
        columns in ten channels. The value in use is stored as `shrinkage_`.
    task : {"auto", "classification", "regression"}, default="auto"
        "auto" takes `y` for numbers to predict if it has fractions or several columns. Whole
        numbers are classes.
    """

    def __init__(self, *, shrinkage: float | str = "auto", task: str = "auto") -> None:
        self.shrinkage = shrinkage
        self.task = task

    def prepare(self, problem: Problem) -> Scorer:
        data, counts = problem.data, problem.counts
        shrinkage = self._fit_shrinkage(counts.sum(), _mean_width(problem))
        noise = standardised_channels(data.flat, data.columns, problem.rules.allowed, counts)
        if problem.is_regression:
            outputs = standardised_outputs(np.asarray(problem.y), counts)
            # Scaled so that J is one less the ridge's loss, and so at most 1.
            scale = np.sqrt((1 - shrinkage or 1) / outputs.shape[1]) / counts.sum()
            signal = noise.T @ (outputs * counts[:, None]) * scale
        else:
            members = np.eye(len(problem.classes))[problem.codes] * counts[:, None]
            means = members.T @ noise / members.sum(axis=0)[:, None]
            noise -= means[problem.codes]
            self._noise, self._means = noise, means
            # Scaled so that J is the mean squared distance over all pairs of classes.
            signal = (means - means.mean(axis=0)).T * np.sqrt(2 / (len(means) - 1))
        if problem.weights is not None:
            noise *= np.sqrt(counts / counts.mean())[:, None]
        kind = SampleScatter if _is_wide(problem) else ClassScatter
        return kind(noise, signal, data.columns, shrinkage)

    def _running(self, problem: Problem, search: Mapping[str, Any], bar: Any) -> Any:
        if not _is_wide(problem):  # now, rather than when the search gets that far
            size = np.max(search.get("n_channels", 1))
            _check_rows(int(size * _mean_width(problem)), problem.data.flat.shape[1])
        return super()._running(problem, search, bar)

    def _rescale(self, values: np.ndarray, subsets: list[Subset], problem: Problem) -> np.ndarray:
        columns = problem.data.columns
        widths = np.array([sum(len(columns[channel]) for channel in subset) for subset in subsets])
        if problem.is_regression:  # each column fits some noise, which then adds to the error
            fitted = (1 - self.shrinkage_) * widths * inflation_of(problem)
            return 1 - (1 - values) * (1 + fitted) ** 2
        # Noise in the class means inflates the distance, and tilts the discriminant off the best.
        inflation = widths * inflation_of(problem)
        distances = values[:, None]
        if len(problem.classes) > 2 and not _is_wide(problem):
            # One distant class raises the mean distance, and helps none of the other pairs.
            distances = np.array([self._pair_distances(columns, subset) for subset in subsets])
        real = np.maximum(distances - inflation[:, None], 0)
        return ndtr(real / np.sqrt(2 * (real + inflation[:, None]))).mean(axis=1)

    def _pair_distances(self, columns: list[np.ndarray], subset: Subset) -> np.ndarray:
        """The squared distance between each two classes."""
        kept = np.concatenate([columns[channel] for channel in subset])
        noise = self._noise.take(kept, axis=1)
        within = (1 - self.shrinkage_) / len(noise) * (noise.T @ noise)
        factor = np.linalg.cholesky(within + (self.shrinkage_ + _FLOOR) * np.eye(len(kept)))
        return pdist(np.linalg.solve(factor, self._means[:, kept].T).T, "sqeuclidean")


class ClassScatter:
    """``J(S) = trace(inv(W[S, S]) @ B[S, S])``, for ``B = signal @ signal.T``.

    ``W = (1 - shrinkage) * cov(noise) + shrinkage * I``. Its rows are computed when a channel
    first enters a subset, so a search for a few channels never pays for the whole matrix.

    Parameters
    ----------
    noise : ndarray of shape (n_observations, n_columns)
        Centred, with variances of about 1.
    signal : ndarray of shape (n_columns, n_patterns)
    columns : list of ndarray
        The columns of each channel.
    shrinkage : float
    """

    def __init__(
        self, noise: np.ndarray, signal: np.ndarray, columns: list[np.ndarray], shrinkage: float
    ) -> None:
        self.noise = noise
        self.signal = signal
        self.columns = columns
        self.weight = (1 - shrinkage) / len(noise)
        self.ridge = shrinkage + _FLOOR
        self._widths = np.array(list(map(len, columns)))
        self._rows: dict[int, np.ndarray] = {}
        self._blocks: dict[bytes, np.ndarray] = {}

    def __call__(self, subsets: Sequence[Subset]) -> np.ndarray:
        masks = to_masks(subsets, len(self.columns))
        core, union = np.all(masks, axis=0), np.any(masks, axis=0)
        extra, dropped = masks & ~core, union & ~masks
        if (core.any() and extra.sum() <= dropped.sum()) or union.sum() > 2 * len(subsets[0]):
            return self._adding(core, extra)
        return self._dropping(union, dropped)

    def _adding(self, core: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """Whiten by the core once; each extra then adds what the core leaves unexplained."""
        rows, inside = self._rows_of(core)
        whitener = np.linalg.inv(np.linalg.cholesky(rows[:, inside]))
        explained = rows.T @ whitener.T
        pattern = whitener @ self.signal[inside]
        unexplained = self.signal - explained @ pattern

        scores = np.full(len(extra), np.square(pattern).sum())
        for places, columns in self._grouped_by_width(extra):
            part = explained[columns]
            blocks = np.array(list(map(self._block, columns)))
            scores[places] += _quadratic(blocks - part @ part.swapaxes(1, 2), unexplained[columns])
        return scores

    def _dropping(self, union: np.ndarray, dropped: np.ndarray) -> np.ndarray:
        """Invert for the union once; dropping a channel then loses what its weights carried."""
        rows, inside = self._rows_of(union)
        precision = np.linalg.inv(rows[:, inside])
        weights = precision @ self.signal[inside]
        local = np.empty(len(self.signal), dtype=int)
        local[inside] = np.arange(len(inside))

        scores = np.full(len(dropped), np.sum(weights * self.signal[inside]))
        for places, columns in self._grouped_by_width(dropped):
            lost = local[columns]
            scores[places] -= _quadratic(precision[lost[:, :, None], lost[:, None]], weights[lost])
        return scores

    def _grouped_by_width(self, masks: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The masks that have equally many columns, and those columns: (n_masks, width)."""
        owners, channels = np.nonzero(masks)
        columns = np.concatenate([np.empty(0, int), *map(self.columns.__getitem__, channels)])
        widths = np.bincount(owners, self._widths[channels], len(masks)).astype(int)
        starts = np.cumsum(widths) - widths
        for width in set(widths.tolist()) - {0}:
            alike = np.flatnonzero(widths == width)
            step = max(_MOST_GATHERED // width**2, 1)
            for places in np.split(alike, range(step, len(alike), step)):
                yield places, columns[starts[places, None] + np.arange(width)]

    def _rows_of(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of W for some channels, and the columns that they stand for."""
        _check_rows(self._widths[mask].sum(), len(self.signal))
        if self._widths[list(self._rows)].sum() * len(self.signal) > _MOST_KEPT:
            self._rows = {channel: kept for channel, kept in self._rows.items() if mask[channel]}
        rows, inside = [np.empty((0, len(self.signal)))], [np.empty(0, int)]
        for channel in np.flatnonzero(mask).tolist():
            columns = self.columns[channel]
            if channel not in self._rows:
                fresh = self.weight * (self.noise.take(columns, axis=1).T @ self.noise)
                fresh[np.arange(len(columns)), columns] += self.ridge
                self._rows[channel] = fresh
            rows.append(self._rows[channel])
            inside.append(columns)
        return np.concatenate(rows), np.concatenate(inside)

    def _block(self, columns: np.ndarray) -> np.ndarray:
        key = columns.tobytes()
        if key not in self._blocks:
            if len(self._blocks) * len(columns) ** 2 > _MOST_KEPT:
                self._blocks.clear()
            part = self.noise.take(columns, axis=1)
            self._blocks[key] = self.weight * (part.T @ part) + self.ridge * np.eye(len(columns))
        return self._blocks[key]


class SampleScatter:
    """The same as `ClassScatter`, through matrices of samples by samples (Woodbury's identity).

    Those add up over channels, and their size does not depend on how wide a channel is.
    """

    def __init__(
        self, noise: np.ndarray, signal: np.ndarray, columns: list[np.ndarray], shrinkage: float
    ) -> None:
        n_samples = len(noise)
        self.ridge = shrinkage + _FLOOR
        what = f"Scatter, on {n_samples:,} samples of {len(signal):,} columns,"
        check_memory((len(columns) + 4) * n_samples**2, what)
        root = np.sqrt((1 - shrinkage) / n_samples)
        self.parts = []
        for indices in columns:
            part = root * noise.take(indices, axis=1)
            pattern = signal[indices]
            self.parts.append((part @ part.T, part @ pattern, np.square(pattern).sum()))

    def __call__(self, subsets: Sequence[Subset]) -> np.ndarray:
        scores = []
        for subset in subsets:
            parts = zip(*(self.parts[channel] for channel in subset), strict=True)
            gram, projected, energy = (sum(terms, np.zeros(1)) for terms in parts)
            gram[np.diag_indices(len(gram))] += self.ridge
            scores.append(energy[0] - np.sum(projected * np.linalg.solve(gram, projected)))
        return np.array(scores) / self.ridge


def inflation_of(problem: Problem) -> float:
    """What a column of mere noise adds to the separation, on average."""
    sizes = np.bincount(problem.codes, problem.counts)
    per_class = float(np.mean(1 / sizes))
    return per_class if problem.is_regression else 2 * per_class


def _mean_width(problem: Problem) -> float:
    return float(np.mean([len(problem.data.columns[channel]) for channel in problem.candidates]))


def _is_wide(problem: Problem) -> bool:
    """Whether `SampleScatter` is the cheaper, by enough to matter."""
    return _mean_width(problem) >= max(len(problem.codes) / 3, 100)


def _check_rows(n_rows: int, n_columns: int) -> None:
    check_memory(3 * n_rows * n_columns, f"Scatter, on {n_rows:,} of {n_columns:,} columns,")


def _quadratic(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """``trace(v.T @ inv(m) @ v)`` for each matrix of a stack."""
    return np.sum(vectors * np.linalg.solve(matrices, vectors), axis=(1, 2))
