"""Put columns on one scale."""

from typing import Any

import numpy as np

from skmontage.channels.inputs.data import owners_of


def standardised_channels(
    values: np.ndarray, columns: list[np.ndarray], allowed: np.ndarray, weights: Any = None
) -> np.ndarray:
    """A float64 copy whose columns have mean 0 and variance 1.

    Constant columns become 0, as do the channels that are not allowed, which may hold NaN.
    """
    if not allowed.all():
        values = np.where(allowed[owners_of(columns)], values, 0)
    centred = np.subtract(values, values[0], dtype=np.float64)  # exactly 0 where constant
    shares = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    centred -= shares @ centred
    spread = np.sqrt(np.einsum("ij,ij,i->j", centred, centred, shares))
    centred /= np.where(spread > 0, spread, 1.0)
    return centred


def standardised_outputs(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The same for the numbers to predict, as (n_samples, n_outputs)."""
    return standardised_channels(y.reshape(len(y), -1), [], np.ones(1, dtype=bool), weights)
