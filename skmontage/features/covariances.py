"""How the channels vary together within a band, and the way from that to a classifier."""

from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from skmontage.channels.columns import Label
from skmontage.channels.sensors import sensor_of
from skmontage.criteria.fast.decoders.deferred import DeferredTangentSpace
from skmontage.features.base import SignalTransformer
from skmontage.features.spectral import sampling_rate
from skmontage.features.spectrum import Range
from skmontage.messages import OptionError

BAND = (8.0, 30.0)  # Hz: the alpha, mu and beta rhythms
N_COMPONENTS = 32  # of a wide cap
_NARROWEST = 4  # Hz
_RIDGE = 1e-3  # of the mean variance; it keeps a matrix of dependent channels invertible


class BandCovariances(SignalTransformer):
    """Each epoch's covariance matrix within `band`: (epochs, channels, channels).

    It is not shrunk, so the entries of some channels owe nothing to the others.

    Examples
    --------
    >>> wave = np.sin(2 * np.pi * 10 * np.arange(100) / 100)
    >>> BandCovariances(100).fit_transform([[wave, -2 * wave]]).round(2)
    array([[[ 0.5, -1. ],
            [-1. ,  2. ]]])
    """

    channels = None
    band = BAND  # for pickles that have none
    _flattens_for_tables = False

    def __init__(self, sfreq: float | None = None, band: Range = BAND) -> None:
        self.sfreq = sfreq
        self.band = band

    def _fit(self, signals: np.ndarray, X: Any) -> list[str]:
        sensors = set(map(sensor_of, self.channel_names_))
        if self._n_dims > 3 or len(sensors) < len(self.channel_names_):
            raise OptionError("Covariances need one signal a channel. Use other `features`.")
        self.sfreq_ = sampling_rate(X, self.sfreq)
        self._check_like_fit(signals, X)
        return self.channel_names_

    def _check_like_fit(self, signals: np.ndarray, X: Any) -> None:
        if self._in_band(signals.shape[-1]).sum() < 2:
            raise OptionError(
                f"Epochs of {signals.shape[-1]} samples at {sampling_rate(X, self.sfreq_):g} Hz "
                f"hold too little from {self.band[0]:g} to {self.band[1]:g} Hz for covariances. "
                "Use other `features`."
            )

    def _in_band(self, n_times: int) -> np.ndarray:
        frequencies = np.fft.rfftfreq(n_times, 1 / self.sfreq_)
        return (frequencies >= self.band[0]) & (frequencies <= self.band[1])

    def _extract(self, signals: np.ndarray) -> np.ndarray:
        n_times = signals.shape[-1]
        spectra = np.fft.rfft(signals.astype(np.float64))[..., self._in_band(n_times)]
        parts = np.ascontiguousarray(spectra).view(np.float64)
        return parts @ parts.swapaxes(1, 2) * (2 / n_times**2)

    def _transform(self, X: Any) -> tuple[np.ndarray, list[Label]]:
        rows, labels = super()._transform(X)
        matrices = np.zeros((*rows.shape[:2], len(self._usable)), rows.dtype)
        matrices[:, :, self._usable] = rows
        return matrices, labels


def covariance_band(span: Range | None) -> Range:
    """What `span` has of the usual band; or all of `span`, if that is next to nothing."""
    if span is None:
        return BAND
    low, high = max(span[0], BAND[0]), min(span[1], BAND[1])
    return (low, high) if high - low >= _NARROWEST else span


def to_tangent_space(deferred: bool = False) -> list[Any]:
    """The steps from the kept channels' covariances to features for any classifier."""
    # The log-Euclidean mean needs no iteration, which for a whole cap saves minutes.
    metric = {"mean": "logeuclid", "map": "riemann"}
    if deferred:
        return [FunctionTransformer(_invertible), DeferredTangentSpace(metric)]
    from pyriemann.tangentspace import TangentSpace

    return [FunctionTransformer(_invertible), TangentSpace(metric)]


def fewer_components() -> Any:
    """The step from the covariances of a wide cap to those of its principal components."""
    from pyriemann.preprocessing import Whitening

    return Whitening(dim_red={"n_components": N_COMPONENTS})


def _invertible(matrices: np.ndarray) -> np.ndarray:
    variances = np.einsum("nii->n", matrices) / matrices.shape[1]
    ridge = _RIDGE * np.maximum(variances, _RIDGE * variances.mean() or 1.0)
    return matrices + ridge[:, None, None] * np.eye(matrices.shape[1])
