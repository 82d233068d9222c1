"""The two ways in which the blend describes epochs: as evoked responses, or as rhythms."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from skmontage.features.bands import BANDS, FINE_BANDS, bands_within, steps_within
from skmontage.features.base import in_chunks
from skmontage.features.spectrum import Range, Welch

MOST_SIGNALS = 12  # in a covariance; more are reduced to this many spatial components
N_XDAWN_FILTERS = 8
_N_BINS = 16
_SHRINKAGE = 0.01
_TYPICAL_EPOCHS = 256  # are enough for a mean covariance
_MOST_TYPICAL_VALUES = 2**23  # since a wide cap's are copied several times
_SEGMENT = 1.0  # seconds


class Tables(NamedTuple):
    """What each member of the blend gets: a row for each sample."""

    linear: np.ndarray
    logistic: np.ndarray
    trees: np.ndarray


class Description(ABC):
    """Of signals with the shape (epochs, channels, times), or (epochs, channels, bands, times)."""

    name: str
    penalty: float  # that of the logistic member: 1 / C

    @abstractmethod
    def outline(self, signals: np.ndarray) -> np.ndarray:
        """A few numbers for each channel, which take no training."""

    @abstractmethod
    def fit(self, signals: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        """`targets` has a column for each class or output."""

    @abstractmethod
    def tables(self, signals: np.ndarray) -> Tables: ...


class Evoked(Description):
    """Time bins, and the covariance of each epoch stacked under the mean responses.

    That is pyRiemann's `ERPCovariances` behind `Xdawn`, for weights and numbers too.
    """

    name, penalty = "evoked responses", 1.0

    def outline(self, signals: np.ndarray) -> np.ndarray:
        n_times = signals.shape[-1]
        n_bins = min(_N_BINS, n_times)
        edges = np.arange(n_bins + 1) * n_times // n_bins

        def means(chunk: np.ndarray) -> np.ndarray:
            return np.add.reduceat(chunk, edges[:-1], axis=-1, dtype=float) / np.diff(edges)

        return _flat(in_chunks(means, signals, float))

    def fit(self, signals: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        typical = _centred(_typical(signals))
        shares = (targets * weights[:, None]).T
        shares /= abs(shares).sum(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        responses = _centred(np.tensordot(shares.astype(signals.dtype), signals, 1))
        noise = _covariances(typical).mean(axis=0)
        self._filters = np.diag(1 / _spreads(noise))
        if signals.shape[1] > MOST_SIGNALS:
            noise = _shrunk(self._filters @ noise @ self._filters)
            evoked = _covariances(self._filters @ responses).mean(axis=0)
            self._filters = _strongest(evoked, noise, N_XDAWN_FILTERS) @ self._filters
        self._responses = np.concatenate(self._filters @ responses)
        if len(self._responses) > MOST_SIGNALS:
            self._responses = _strongest(_covariances(self._responses)) @ self._responses
        self._tangents = _tangent_space(self._matrices(typical))

    def tables(self, signals: np.ndarray) -> Tables:
        bins = self.outline(signals)
        tangents = self._tangents.transform(in_chunks(self._matrices, signals, float))
        return Tables(bins, tangents, np.hstack([bins, tangents]))

    def _matrices(self, signals: np.ndarray) -> np.ndarray:
        responses = np.broadcast_to(self._responses, (len(signals), *self._responses.shape))
        stacked = np.concatenate([responses, self._filters @ _centred(signals)], axis=1)
        return _shrunk(_covariances(stacked))


class Rhythms(Description):
    """The log spectrum, and a covariance in each band. A filter bank keeps the bands it has."""

    name, penalty = "rhythms", 10.0

    def __init__(self, sfreq: float, span: Range | None, n_times: int) -> None:
        bands = BANDS if span is None else bands_within(span)
        steps = FINE_BANDS if span is None else steps_within(span)
        n_fft = max(round(_SEGMENT * sfreq), 2)
        highest = max(high for _, high in [*bands.values(), *steps.values()])
        self._welch = Welch(sfreq, min(n_times, n_fft), n_fft, highest)
        self._steps = _members(self._welch.frequencies, list(steps.values()))
        self._bands = _members(self._welch.frequencies, list(bands.values()))
        self._lines = _members(np.fft.rfftfreq(n_times, 1 / sfreq), list(bands.values()))

    def outline(self, signals: np.ndarray) -> np.ndarray:
        return self._log_powers(signals, self._bands)[0]

    def fit(self, signals: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        typical = _typical(signals)
        filters = []
        for band in self._in_bands(typical):
            # By its size, one artefact would decide the components.
            sizes = np.sqrt(np.square(band).sum(axis=(1, 2), keepdims=True))
            stacked = np.hstack(band / np.where(sizes > 0, sizes, 1))
            covariance = _covariances(stacked)
            scaling = np.diag(1 / _spreads(covariance))
            if len(covariance) > MOST_SIGNALS:
                scaling = _strongest(scaling @ covariance @ scaling) @ scaling
            filters.append(scaling / (np.median(sizes) or 1))
        self._filters = filters
        self._tangents = [_tangent_space(band) for band in self._matrices(typical).swapaxes(0, 1)]

    def tables(self, signals: np.ndarray) -> Tables:
        spectrum, powers = self._log_powers(signals, self._steps, self._bands)
        matrices = in_chunks(self._matrices, signals, float)
        parts = [space.transform(matrices[:, band]) for band, space in enumerate(self._tangents)]
        return Tables(spectrum, np.hstack(parts), np.hstack([powers, *parts]))

    def _log_powers(self, signals: np.ndarray, *band_sets: np.ndarray) -> list[np.ndarray]:
        if signals.ndim > 3:
            variances = in_chunks(lambda chunk: chunk.var(axis=-1, dtype=float), signals, float)
            return [_flat(np.log10(variances.clip(np.finfo(np.float32).tiny)))] * len(band_sets)
        density = in_chunks(self._welch.density, signals, float)
        return [_flat(np.log10(density @ bands.T)) for bands in band_sets]

    def _in_bands(self, signals: np.ndarray) -> list[np.ndarray]:
        """For each band, series whose products are those of the signals filtered to it."""
        if signals.ndim > 3:
            return list(np.moveaxis(_centred(signals), 2, 0))
        spectra = np.fft.rfft(_centred(signals))
        return [np.ascontiguousarray(spectra[..., lines]).view(float) for lines in self._lines]

    def _matrices(self, signals: np.ndarray) -> np.ndarray:
        pairs = zip(self._filters, self._in_bands(signals), strict=True)
        return np.stack([_shrunk(_covariances(filters @ band)) for filters, band in pairs], axis=1)


def _members(frequencies: np.ndarray, bands: list[Range]) -> np.ndarray:
    """A mask of the frequencies for each band that has any; or one for all, if no band has."""
    masks = np.array(
        [(low <= frequencies + 1e-9) & (frequencies + 1e-9 < high) for low, high in bands]
    )
    return masks[masks.any(axis=1)] if masks.any() else np.ones_like(masks[:1])


def _typical(signals: np.ndarray) -> np.ndarray:
    n_epochs = min(_TYPICAL_EPOCHS, _MOST_TYPICAL_VALUES // signals[0].size + 2, len(signals))
    return signals[np.sort(np.random.default_rng(0).permutation(len(signals))[:n_epochs])]


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)


def _centred(signals: np.ndarray) -> np.ndarray:
    return signals - signals.mean(axis=-1, keepdims=True, dtype=float)


def _covariances(series: np.ndarray) -> np.ndarray:
    return series @ series.swapaxes(-1, -2) / series.shape[-1]


def _spreads(covariance: np.ndarray) -> np.ndarray:
    spreads = np.sqrt(covariance.diagonal())
    return np.where(spreads > 0, spreads, 1)


def _shrunk(matrices: np.ndarray) -> np.ndarray:
    size = matrices.shape[-1]
    variances = np.einsum("...ii->...", matrices)[..., None, None] / size
    return matrices + _SHRINKAGE * variances.clip(1e-12) * np.eye(size)


def _strongest(
    covariance: np.ndarray, noise: np.ndarray | None = None, n_filters: int = MOST_SIGNALS
) -> np.ndarray:
    """The spatial filters that pass the most of `covariance`, for what they pass of `noise`."""
    return eigh(covariance, noise)[1].T[-n_filters:]


def _tangent_space(matrices: np.ndarray) -> Any:
    from pyriemann.tangentspace import TangentSpace

    return TangentSpace({"mean": "logeuclid", "map": "riemann"}).fit(matrices)
