"""Criteria on the spatial covariance of raw epochs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset
from skmontage.criteria.scatter import ClassScatter, Separation
from skmontage.search.memo import Scorer

# Keeps the logarithm of a singular covariance finite when shrinkage is 0.
_FLOOR = 1e-8
_EPOCHS_AT_ONCE = 256
_ASSUMED_TIMES = 990  # a matrix does not tell how many samples it is from


class Xdawn(Separation):
    """The signal to signal-plus-noise ratio of evoked responses, summed over xDAWN's filters.

    It reads epochs. The signal is each class's evoked response, less the response that all
    classes share (Cecotti et al., 2011). Sizes are compared by
    their share of the greatest ratio on the path.

    Parameters
    ----------
    shrinkage : float or "auto", default="auto"
        In [0, 1]. "auto" is ``10 / (10 + n_epochs)``.

    References
    ----------
    Cecotti, Rivet et al. (2011). A robust sensor-selection method for P300 brain-computer
    interfaces. Journal of Neural Engineering 8(1):016001.
    """

    needs_signals = True

    def prepare(self, problem: Problem) -> Scorer:
        signals = _scaled_signals(problem, "The xdawn criterion")
        codes = problem.codes
        _, n_channels, n_times = signals.shape
        counts = problem.counts
        centred = signals - np.average(signals, axis=0, weights=counts)
        evoked = [
            np.average(centred, axis=0, weights=counts * (codes == code)) * np.sqrt(share / n_times)
            for code, share in enumerate(np.bincount(codes, counts) / counts.sum())
        ]
        centred *= np.sqrt(counts / counts.mean())[:, None, None]
        observations = centred.transpose(0, 2, 1).reshape(-1, n_channels)
        columns = list(np.arange(n_channels)[:, None])
        shrinkage = self._fit_shrinkage(counts.sum(), 1)
        return ClassScatter(observations, np.hstack(evoked), columns, shrinkage)


class Riemann(Separation):
    """The affine-invariant distance between the classes' mean covariances.

    It reads band-passed epochs, or their covariances. After Barachant and Bonnet (2011),
    with the log-Euclidean mean, which needs no iteration. With more than two classes it is the mean
    over their pairs. Of a filter bank, whose longest later axis is taken for time, the bands'
    squared distances add up.
    Sizes are compared by their share of the greatest distance on the path.

    Parameters
    ----------
    shrinkage : float or "auto", default="auto"
        In [0, 1]. "auto" is ``10 / (10 + n_times)``, since each epoch gives a covariance.
        Covariances that are given are shrunk by 0.01.

    References
    ----------
    Barachant and Bonnet (2011). Channel selection procedure using Riemannian distance for BCI
    applications. 5th International IEEE EMBS Conference on Neural Engineering.
    """

    needs_signals = True
    _reads_matrices = True

    def prepare(self, problem: Problem) -> Scorer:
        if problem.data.are_matrices:
            means = [self._class_means(problem, _scaled_matrices(problem), _ASSUMED_TIMES)]
            return partial(_distances, means)
        signals = _scaled_signals(problem, "The riemann criterion")
        later_axes = problem.data.values.shape[2:]
        if len(later_axes) > 1:  # a filter bank, whose longest axis is time
            signals = signals.reshape(*signals.shape[:2], *later_axes)
            signals = np.moveaxis(signals, 2 + np.argmax(later_axes), -1)
        bands = np.moveaxis(signals.reshape(*signals.shape[:2], -1, signals.shape[-1]), 2, 0)
        means = [self._class_means(problem, _covariances(band), band.shape[2]) for band in bands]
        return partial(_distances, means)

    def _class_means(
        self, problem: Problem, chunks: Iterable[np.ndarray], n_times: int
    ) -> np.ndarray:
        """Each class's log-Euclidean mean of the covariances, which come in `chunks`."""
        shrinkage = self._fit_shrinkage(n_times, 1)
        identity = np.eye(problem.rules.n_channels)
        members = np.eye(len(problem.classes))[problem.codes] * problem.counts[:, None]
        shares = members / members.sum(axis=0)
        start = 0
        logs = np.zeros(1)
        for chunk in chunks:
            shrunk = (1 - shrinkage) * chunk + (shrinkage + _FLOOR) * identity
            stop = start + len(chunk)
            logs = logs + np.tensordot(shares[start:stop].T, of_eigenvalues(_log, shrunk), axes=1)
            start = stop
        return of_eigenvalues(np.exp, logs)


def _log(values: np.ndarray) -> np.ndarray:
    if values.min() <= 0:
        raise ValueError("The riemann criterion needs covariances, but these are not positive.")
    return np.log(values)


def _covariances(signals: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, len(signals), _EPOCHS_AT_ONCE):
        chunk = signals[start : start + _EPOCHS_AT_ONCE]
        chunk = chunk - chunk.mean(axis=2, keepdims=True)
        yield chunk @ chunk.swapaxes(1, 2) / chunk.shape[2]


def _scaled_matrices(problem: Problem) -> list[np.ndarray]:
    allowed = problem.rules.allowed
    matrices = np.where(np.outer(allowed, allowed), problem.data.values, 0).astype(np.float64)
    variances = np.average(np.einsum("nii->ni", matrices), axis=0, weights=problem.counts)
    spread = np.sqrt(np.where(variances > 0, variances, 1))
    return [matrices / np.outer(spread, spread)]


def _scaled_signals(problem: Problem, needed_by: str) -> np.ndarray:
    """Epochs with every channel at mean 0 and variance 1; zeros for those not allowed."""
    allowed = problem.rules.allowed
    epochs = problem.data.signals(problem.candidates, needed_by=needed_by)
    if epochs.shape[2] < 2:
        raise ValueError(f"{needed_by} needs epochs of shape (n_epochs, n_channels, n_times).")
    shares = problem.counts / problem.counts.sum()
    epochs -= (shares @ epochs.mean(axis=2))[:, None]
    spread = np.sqrt(shares @ np.square(epochs).mean(axis=2))[:, None]
    signals = np.zeros((len(epochs), len(allowed), epochs.shape[2]))
    signals[:, allowed] = epochs / np.where(spread > 0, spread, 1)
    return signals


def _distances(bands: list[np.ndarray], subsets: Sequence[Subset]) -> np.ndarray:
    picks = np.array(subsets)
    distances = []
    means = np.stack(bands, axis=1)[..., picks[:, :, None], picks[:, None]]
    for first, second in combinations(means, 2):
        whitener = np.linalg.inv(np.linalg.cholesky(first))
        ratios = np.linalg.eigvalsh(whitener @ second @ whitener.swapaxes(-1, -2))
        distances.append(np.sqrt(np.square(np.log(ratios)).sum(axis=(0, 2))))
    return np.mean(distances, axis=0)


def of_eigenvalues(
    function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray
) -> np.ndarray:
    """A function of each symmetric matrix of a stack."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[:, None]) @ vectors.swapaxes(1, 2)
