"""Welch's power spectrum, and the numbers that summarise it."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Range = tuple[float, float]

# Keeps the logarithms and ratios of a flat channel finite, and the same in either precision.
LEAST_DENSITY = float(np.finfo(np.float32).tiny)
_EDGE_SHARE = 0.9


class Welch:
    """Power density as `scipy.signal.welch` gives it by default, without its overhead per call.

    Hann segments of `n_samples` overlap by half, and are padded with zeros to `n_fft`.
    Frequencies above `highest` are left out.
    """

    def __init__(
        self, sfreq: float, n_samples: int, n_fft: int | None = None, highest: float = np.inf
    ) -> None:
        self.n_samples = n_samples
        self.n_fft = n_fft or n_samples
        self.resolution = sfreq / self.n_fft
        bins = np.arange(self.n_fft // 2 + 1)
        bins = bins[bins * self.resolution <= highest]
        self.frequencies = bins * self.resolution
        self._taper = np.hanning(n_samples + 1)[:-1]
        # A segment's mean is cheaper to remove from its spectrum: unpadded, it reaches two bins.
        leakage = np.fft.rfft(self._taper, self.n_fft)
        self._leakage = leakage[:2] if self.n_fft == n_samples else leakage
        sides = np.where((bins == 0) | (2 * bins == self.n_fft), 1, 2)
        self._scale = sides / (sfreq * np.sum(self._taper**2))

    def bins(self, band: Range) -> slice:
        """The frequencies from the band's lower edge up to, but without, its upper edge."""
        return slice(*np.searchsorted(self.frequencies + 1e-9, band))

    def density(self, signals: np.ndarray) -> np.ndarray:
        """From (..., times) to (..., frequencies), in squared units per Hz."""
        spectra = self._spectra(signals)
        parts = spectra.view(spectra.real.dtype)
        squares = np.einsum("...sf,...sf->...f", parts, parts) / spectra.shape[-2]
        return np.maximum((squares[..., ::2] + squares[..., 1::2]) * self._scale, LEAST_DENSITY)

    def roots(self, signals: np.ndarray, bands: Iterable[Range]) -> list[np.ndarray]:
        """For each band, values linear in the signals, whose squares sum to its mean density."""
        spectra = self._spectra(signals) * np.sqrt(self._scale)
        roots = []
        for band in bands:
            inside = spectra[..., self.bins(band)].reshape(*signals.shape[:-1], -1)
            roots.append((inside / np.sqrt(inside.shape[-1])).view(np.float64))
        return roots

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        """Of shape (..., segments, frequencies)."""
        from scipy.fft import rfft

        hop = self.n_samples - self.n_samples // 2
        # Taking off the first sample spares float32 a large offset, and zeroes a flat channel.
        shifted = np.subtract(signals, signals[..., :1], order="C")
        segments = sliding_window_view(shifted, self.n_samples, axis=-1)[..., ::hop, :]
        spectra = rfft(segments * self._taper.astype(segments.dtype), self.n_fft)
        means = np.einsum("...t->...", segments) / self.n_samples
        spectra[..., : len(self._leakage)] -= means[..., None] * self._leakage
        return np.ascontiguousarray(spectra[..., : len(self._scale)])


class Spectrum:
    """The spectra of (..., times) signals. Each summary has the shape (...)."""

    SUMMARIES = ("root_power", "moment", "edge", "entropy", "slope", "intercept", "out_of_range")

    def __init__(
        self,
        signals: np.ndarray,
        welch: Welch,
        bands: Mapping[str, Range],
        total_band: Range,
        limits: Mapping[str, np.ndarray],
    ) -> None:
        self._welch = welch
        self._bands = bands
        self._limits = limits
        self._density = welch.density(signals)
        self._broadband = self._density[..., welch.bins(total_band)]
        self._frequencies = welch.frequencies[welch.bins(total_band)]

    def log_power(self, band: str) -> np.ndarray:
        return np.log10(self._within(band).mean(axis=-1))

    def relative_power(self, band: str) -> np.ndarray:
        return self._within(band).sum(axis=-1) / self._total

    def log_relative_power(self, band: str) -> np.ndarray:
        return np.log10(self.relative_power(band))

    def root_power(self) -> np.ndarray:
        return np.sqrt(self._total * self._welch.resolution)

    def moment(self) -> np.ndarray:
        return self._shares @ self._frequencies

    def edge(self) -> np.ndarray:
        return self._frequencies[np.argmax(self._shares.cumsum(axis=-1) >= _EDGE_SHARE, axis=-1)]

    def entropy(self) -> np.ndarray:
        return -np.vecdot(self._shares, np.log2(self._shares))

    def slope(self) -> np.ndarray:
        return self._line[0]

    def intercept(self) -> np.ndarray:
        return self._line[1]

    def out_of_range(self) -> np.ndarray:
        summaries = [getattr(self, name)() for name in self._limits]
        pairs = zip(summaries, self._limits.values(), strict=True)
        return np.sum(
            [(summary < low) | (summary > high) for summary, (low, high) in pairs], axis=0
        )

    def _within(self, band: str) -> np.ndarray:
        return self._density[..., self._welch.bins(self._bands[band])]

    @cached_property
    def _total(self) -> np.ndarray:
        return self._broadband.sum(axis=-1)

    @cached_property
    def _shares(self) -> np.ndarray:
        return self._broadband / self._total[..., None]

    @cached_property
    def _line(self) -> tuple[np.ndarray, np.ndarray]:
        """Least squares of log density on log frequency."""
        log_frequency, log_density = np.log10(self._frequencies), np.log10(self._broadband)
        centred = log_frequency - log_frequency.mean()
        slope = np.vecdot(log_density, centred) / (centred @ centred)
        return slope, log_density.mean(axis=-1) - slope * log_frequency.mean()
