"""Measures of the quality of each epoch in each signal. Higher is better."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import gen_batches

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.names import find_channels
from skmontage.messages import Message, OptionError, warn

Measure = str | Callable[[np.ndarray], ArrayLike]

# Default limits, as multiples of a signal's median peak-to-peak amplitude.
LOUD, FLAT = 3.0, 0.1
ALPHA_BAND, BROAD_BAND = (8, 13), (1, 40)
_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class Rater:
    """Applies measures by name, with the settings of `ContiguousEpochSelector`."""

    threshold: Any
    flat_threshold: float | None
    alpha_limits: tuple[float | None, float | None]
    sfreq: float | None
    random_state: Any
    info: Any

    def rate(self, data: ChannelData, quality: Measure | Sequence[Measure]) -> np.ndarray:
        """The lowest of the given measures, of shape (n_epochs, n_signals)."""
        precomputed = isinstance(quality, str) and quality == "precomputed"
        if data.values.ndim != (2 if precomputed else 3):
            raise ValueError(
                f"X has shape {data.values.shape}. Pass Epochs or (epochs, signals, times), or set "
                "quality='precomputed' and pass a table of quality, (epochs, signals)."
            )
        if precomputed:
            return data.values.astype(np.float64)
        measures = quality if isinstance(quality, list | tuple) and quality else [quality]
        if self.alpha_limits != (None, None) and "alpha" not in measures:
            measures = [*measures, "alpha"]
        signals = data.values if data.usable.all() else data.values[:, data.usable]
        tables = [self._apply(measure, signals, data) for measure in measures]
        return np.min(np.broadcast_arrays(*tables), axis=0)

    def _apply(self, measure: Any, signals: np.ndarray, data: ChannelData) -> np.ndarray:
        if callable(measure):
            return _check_table(measure(signals), signals)
        match measure:
            case str("peak_to_peak"):
                return peak_to_peak(signals, self._threshold(signals, data))
            case str("flatness"):
                return flatness(signals, self.flat_threshold)
            case str("alpha"):
                return within(alpha_share(signals, self._sfreq()), *self.alpha_limits)
        raise ValueError(
            "quality must be 'peak_to_peak', 'flatness', 'alpha', a callable, a tuple of those, "
            f"or 'precomputed' with the table passed as X; not {measure!r}."
        )

    def _threshold(self, signals: np.ndarray, data: ChannelData) -> float | np.ndarray | None:
        if hasattr(self.threshold, "keys"):
            by_name = dict(self.threshold)
            limits = np.full(len(data.names), np.nan)
            limits[find_channels(by_name, data.names, what="`threshold`")] = list(by_name.values())
            limits = limits[data.usable]
            known = ~np.isnan(limits)
            amplitude = peak_to_peak_amplitude(signals)
            _warn_about_units("threshold", limits[known], amplitude[:, known])
            return np.where(known, limits, LOUD * _typical(amplitude))
        if not isinstance(self.threshold, str):
            return self.threshold
        kinds = ["eeg"] * len(data.usable) if self.info is None else self.info.get_channel_types()
        alike = np.arange(len(kinds)) if self.threshold == "autoreject_each" else np.array(kinds)
        return autoreject_thresholds(signals, alike[data.usable], self.random_state)

    def _sfreq(self) -> float:
        if self.info is None:
            if self.sfreq is None:
                raise ValueError("quality='alpha' needs the sampling rate of an array: set sfreq.")
            return self.sfreq
        rate = self.info["sfreq"]
        if self.sfreq is not None and not np.isclose(self.sfreq, rate):
            raise ValueError(
                f"sfreq={self.sfreq}, but the Epochs are at {rate} Hz. Leave sfreq unset."
            )
        return rate


def peak_to_peak(signals: np.ndarray, threshold: float | np.ndarray | None) -> np.ndarray:
    """1 where the amplitude is within `threshold`; beyond it, from 0 down to -1."""
    amplitude = peak_to_peak_amplitude(signals)
    if threshold is None:
        threshold = LOUD * _typical(amplitude)
    else:
        _warn_about_units("threshold", threshold, amplitude)
    return np.where(amplitude <= threshold, 1.0, threshold / np.maximum(amplitude, threshold) - 1)


def flatness(signals: np.ndarray, threshold: float | None) -> np.ndarray:
    """1 where the amplitude reaches `threshold`; below it, from 0 down to -1."""
    amplitude = peak_to_peak_amplitude(signals)
    limit = FLAT * _typical(amplitude) if threshold is None else threshold
    if threshold is not None:
        _warn_about_units("flat_threshold", threshold, amplitude)
    return np.where(amplitude >= limit, 1.0, amplitude / limit - 1)


def within(shares: np.ndarray, least: float | None, most: float | None) -> np.ndarray:
    """1 between the limits; beyond them, from 0 down to -1. Without limits, the shares."""
    if least is None and most is None:
        return shares
    least = least or 0.0
    most = 1.0 if most is None else most
    excess = np.maximum((least - shares) / (least or 1), (shares - most) / (1 - most or 1))
    return np.where(excess > 0, -excess, 1.0)


def alpha_share(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """The share of the 1-40 Hz energy that lies at 8-13 Hz; 0 for a flat epoch."""
    from scipy.signal import periodogram

    n_times = signals.shape[2]
    freqs = np.arange(n_times // 2 + 1) * sfreq / n_times
    alpha, broad = ((freqs >= low) & (freqs < high) for low, high in (ALPHA_BAND, BROAD_BAND))
    if sfreq < 2 * ALPHA_BAND[1] or not alpha.any():
        raise OptionError(
            f"Epochs of {n_times} samples at {sfreq:g} Hz do not resolve the 8-13 Hz band. "
            "`quality='alpha'` needs at least 0.2 s, sampled at 26 Hz or more."
        )
    share = np.zeros(signals.shape[:2])
    step = max(1, _CHUNK_VALUES // signals[0].size)
    for rows in gen_batches(len(signals), step):
        _, power = periodogram(signals[rows].astype(np.float64), sfreq, window="hann")
        total = power[..., broad].sum(axis=2)
        live = (total > 0) & (peak_to_peak_amplitude(signals[rows]) > 0)
        np.divide(power[..., alpha].sum(axis=2), total, out=share[rows], where=live)
    return share


def autoreject_thresholds(signals: np.ndarray, kinds: np.ndarray, random_state: Any) -> np.ndarray:
    """For each signal, autoreject's cross-validated threshold for all signals of its kind."""
    try:
        from autoreject import get_rejection_threshold
    except ImportError as error:
        raise ImportError(
            Message("`threshold='autoreject'` needs the extra skmontage[autoreject].")
        ) from error
    import mne

    if len(signals) < 5:
        raise OptionError(
            f"`threshold='autoreject'` cross-validates over 5 folds, but `X` has {len(signals)} "
            "epochs. Give the threshold as a number."
        )
    thresholds = np.empty(len(kinds))
    for kind in np.unique(kinds):
        of_kind = signals[:, kinds == kind]
        # Its search is tuned to EEG in volts. A power of two changes units without rounding.
        amplitude = np.median(_typical(peak_to_peak_amplitude(of_kind)))
        to_volts = 2.0 ** np.round(np.log2(1e-4 / amplitude))
        info = mne.create_info(of_kind.shape[1], sfreq=1.0, ch_types="eeg")
        epochs = mne.EpochsArray(of_kind * to_volts, info, verbose="error")
        by_type = get_rejection_threshold(epochs, random_state=random_state, verbose=False)
        thresholds[kinds == kind] = max(by_type["eeg"] / to_volts, np.finfo(float).tiny)
    return thresholds


def _check_table(result: ArrayLike, signals: np.ndarray) -> np.ndarray:
    table = np.asarray(result, dtype=np.float64)
    if table.shape not in (signals.shape[:1], signals.shape[:2]):
        raise ValueError(
            f"The quality function returned shape {table.shape}. "
            f"It must return {signals.shape[:2]} or {signals.shape[:1]}."
        )
    if not np.isfinite(table).all():
        raise ValueError(
            "The quality function returned NaN or infinity. Give such epochs a low, finite value."
        )
    return table.reshape(len(signals), -1)


def peak_to_peak_amplitude(signals: np.ndarray) -> np.ndarray:
    return signals.max(axis=2).astype(np.float64) - signals.min(axis=2)


def _typical(amplitude: np.ndarray) -> np.ndarray:
    """Each signal's median amplitude, over the epochs in which it moves at all."""
    return np.ma.median(np.ma.masked_equal(amplitude, 0), axis=0).filled(1.0)


def _warn_about_units(name: str, threshold: float | np.ndarray, amplitude: np.ndarray) -> None:
    ratio = threshold / _typical(amplitude)
    if amplitude.any() and (np.all(ratio > 1e4) or np.all(ratio < 1e-4)):
        warn(
            f"`{name}={np.max(threshold):g}` is far from the median peak-to-peak amplitude of `X`, "
            f"{np.median(amplitude):.3g}. Give it in the units of `X` (volts for EEG in Epochs).",
            stacklevel=2,
        )
