"""Each epoch's covariance, computed once for the whole cap. A subset's is a block of it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skmontage.criteria.generic import GenericEngine

# pyRiemann's estimators that follow from a block, and whether they need fourth moments.
ESTIMATORS = {"scm": False, "cov": False, "corr": False, "oas": False, "lwf": True}
_EPOCHS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Moments:
    """Means over time of the products of two signals, and of their squares.

    The shape is (n_signals, n_signals, n_epochs), and that of blocks (n_subsets, size, size, n).
    """

    second: np.ndarray
    fourth: np.ndarray | None
    n_times: int
    estimator: str = "scm"

    @classmethod
    def of(cls, signals: np.ndarray, readable: np.ndarray, estimator: str, centre: bool) -> Self:
        n_epochs, width, n_times = signals.shape
        n_orders = 2 if ESTIMATORS[estimator] else 1
        stacks = np.empty((n_orders, width, width, n_epochs))
        for start in range(0, n_epochs, _EPOCHS_AT_ONCE):
            rows = slice(start, start + _EPOCHS_AT_ONCE)
            chunk = np.where(readable[:, None], signals[rows], 0).astype(np.float64, copy=False)
            if centre:
                chunk -= chunk.mean(axis=2, keepdims=True)
            for stack in stacks:
                stack[..., rows] = (chunk @ chunk.swapaxes(1, 2) / n_times).transpose(1, 2, 0)
                chunk = np.square(chunk)
        return cls(stacks[0], stacks[1] if len(stacks) > 1 else None, n_times, estimator)

    def blocks(self, entries: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, Any]:
        """For a row of `entries` for each subset, in some epochs."""
        block = entries[:, :, None], entries[:, None]
        fourth = None if self.fourth is None else self.fourth[block].take(rows, axis=3)
        return self.second[block].take(rows, axis=3), fourth

    def covariances(self, entries: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """What the estimator gives for those signals alone."""
        return self.estimate(*self.blocks(entries, rows), self.n_times)

    def estimate(self, second: np.ndarray, fourth: np.ndarray | None, n_times: Any) -> np.ndarray:
        """From blocks of the moments of `n_times` samples."""
        size = second.shape[1]
        variances = np.einsum("biin->bin", second)
        if self.estimator == "scm":
            return second
        if self.estimator == "cov":
            return second * (n_times / (n_times - 1))
        if self.estimator == "corr":
            return second / np.sqrt(variances[:, None] * variances[:, :, None])
        mean = variances.mean(axis=1)
        squares = np.einsum("bijn,bijn->bn", second, second)
        if fourth is None:  # oracle approximating shrinkage, as scikit-learn has it
            noise = squares / size**2 + mean**2
            signal = (n_times + 1) * (squares / size**2 - mean**2 / size)
        else:  # Ledoit and Wolf's
            noise = (fourth.sum(axis=(1, 2)) - squares) / n_times
            signal = squares - size * mean**2
        shrinkage = np.divide(noise, signal, out=np.ones_like(mean), where=signal > noise)
        return shrunk(second, shrinkage)


def shrunk(blocks: np.ndarray, shrinkage: Any) -> np.ndarray:
    size = blocks.shape[1]
    shrinkage = np.atleast_2d(shrinkage)[:, None, None]
    mean = np.einsum("biin->bn", blocks)[:, None, None] / size
    return (1 - shrinkage) * blocks + np.eye(size)[..., None] * (shrinkage * mean)


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockEngine(GenericEngine):
    """Cross-validates the steps after `Covariances`, and hands them blocks of `moments`."""

    moments: Moments

    name = "covariances"

    def take(self, entries: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(
            self.moments.covariances(entries[None], rows)[0].transpose(2, 0, 1)
        )
