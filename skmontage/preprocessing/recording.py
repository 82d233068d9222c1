"""Read stretches of a recording as if all of it had been filtered at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skmontage.channels.names import find_channels
from skmontage.channels.positions.templates import mne_sensors
from skmontage.checks import check_number
from skmontage.messages import OptionError
from skmontage.preprocessing.references import Reference, pick_references

if TYPE_CHECKING:
    from mne.io import BaseRaw

Band = tuple[float | None, float | None]

_BUTTERWORTH_ORDER = 6
_NOTCH_QUALITY = 30
_NEGLIGIBLE_RINGING = 1e-8


class Recording:
    """A re-referenced, filtered and resampled view of a Raw, which stays as it is, on disk.

    Sample numbers count from the start of the data, at the output rate. The stretches between
    `breaks`, in seconds, are filtered apart. `gains` bring channels to volts that are not in them.
    """

    def __init__(
        self,
        raw: BaseRaw,
        channels: Sequence[str] | None,
        reference: Reference,
        band: Band | None,
        notch: float | None,
        sfreq: float | None,
        breaks: np.ndarray,
        gains: Mapping[str, float],
    ) -> None:
        self.raw = raw
        named = _pick_channels(raw, channels)
        references = pick_references(raw, reference, list(named))
        self._kept = list(references)
        self._reference = sorted({index for indices in references.values() for index in indices})
        # (kept, references), such that each row takes the mean of one channel's references
        is_used = np.array([np.isin(self._reference, indices) for indices in references.values()])
        self._weights = is_used / is_used.sum(axis=1, keepdims=True).clip(1)
        self.ch_names = [named[index] for index in self._kept]
        self.recorded_names = [raw.ch_names[index] for index in self._kept]
        self.reference_names = [raw.ch_names[index] for index in self._reference]

        recorded_sfreq = raw.info["sfreq"]
        self.sfreq = float(recorded_sfreq if sfreq is None else sfreq)
        check_number(self.sfreq, "sfreq", Real, min_val=1)
        self._ratio = Fraction(self.sfreq / recorded_sfreq).limit_denominator(10_000)
        self.n_times = math.floor(int(raw.n_times) * self._ratio)
        low, high = _edges_of(band, notch, recorded_sfreq)
        self._filter, ringing = _design_filter(low, high, notch, recorded_sfreq)
        # The second that is always added covers the resampling filter.
        self._margin = ringing + math.ceil(recorded_sfreq)
        # EEGLAB puts a break half a sample before the first one of the new stretch.
        firsts = np.floor(breaks * recorded_sfreq + 0.75).astype(int)
        self._edges = np.unique(np.r_[0, firsts.clip(0, raw.n_times), raw.n_times])
        picks = self._kept + self._reference
        self._gains = np.array([[gains.get(raw.ch_names[index], 1.0)] for index in picks])

    def stretch_of(self, samples: np.ndarray) -> np.ndarray:
        """How many breaks come before each sample."""
        return np.searchsorted(np.rint(self._edges[1:-1] * float(self._ratio)), samples, "right")

    def to_samples(self, seconds: np.ndarray | float) -> np.ndarray:
        return np.rint(seconds * self._exact_sfreq).astype(int)

    def to_seconds(self, samples: np.ndarray) -> np.ndarray:
        return samples / self._exact_sfreq

    @property
    def _exact_sfreq(self) -> float:
        """Differs from ``sfreq`` by a hair if the two rates have no simple ratio."""
        return self.raw.info["sfreq"] * float(self._ratio)

    def read(self, starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The windows at the ascending ``starts`` in one stretch, as recorded and as cleaned.

        Both are (windows, channels, times) in volts, the first at the recording's own rate.
        """
        up, down = self._ratio.as_integer_ratio()
        begin = starts[0] * down // up
        end = -(-(starts[-1] + length) * down // up)  # rounded up
        low, high = self._edges[self.stretch_of(starts[:1])[0] :][:2]
        # Starting at a multiple of `down` keeps every stretch on one grid of output samples.
        first = min(max(begin - self._margin, low), begin) // down * down
        last = min((starts[-1] + length) * down // up + self._margin, high)
        # A channel may be a reference too, and MNE reads no more rows than a file has.
        picks, rows = np.unique(self._kept + self._reference, return_inverse=True)
        signals = self.raw.get_data(picks, max(first, low), last, verbose="error")[rows]
        signals *= self._gains
        padding = (max(low - first, 0), max(end - high, 0))
        if any(padding):
            signals = np.pad(signals, [(0, 0), padding], "edge")
        recorded, reference = np.split(signals, [len(self._kept)])
        if self._reference:
            is_known = np.isfinite(reference)
            # A window is missing its data if the reference is.
            recorded = np.where(self._weights @ ~is_known > 0, np.nan, recorded)
            cleaned = self._clean(recorded - self._weights @ np.where(is_known, reference, 0))
        else:
            cleaned = self._clean(recorded)

        offsets = starts - first * up // down
        return (
            _windows(recorded, offsets * down // up, max(length * down // up, 1)),
            _windows(cleaned, offsets, length),
        )

    def _clean(self, signals: np.ndarray) -> np.ndarray:
        from scipy.signal import resample_poly, sosfiltfilt

        signals = _bridge_gaps(signals)
        if len(self._filter):
            padding = min(self._margin, signals.shape[1] - 1)
            signals = sosfiltfilt(self._filter, signals, padlen=padding)
        if self._ratio != 1:
            signals = resample_poly(
                signals, *self._ratio.as_integer_ratio(), axis=1, padtype="edge"
            )
        return signals.astype(np.float32)


def _pick_channels(raw: BaseRaw, channels: Sequence[str] | None) -> dict[int, str]:
    """The channels to read, by index, under the caller's spelling."""
    if channels is None:
        sensors = mne_sensors(raw.info, raw.info["bads"])
        unwanted = {*sensors.bads, *sensors.others}
        picks = [index for index, name in enumerate(raw.ch_names) if name not in unwanted]
        if not picks:
            raise ValueError("The recording has no good EEG channel. Name some with channels=.")
        return {index: raw.ch_names[index] for index in picks}
    names = [channels] if isinstance(channels, str) else list(channels)
    picks = find_channels(names, raw.ch_names, what="channels")
    if not picks or len(set(picks)) < len(picks):
        raise ValueError(f"channels must name one or more distinct channels, got {names}.")
    return dict(zip(picks, names, strict=True))


def _edges_of(band: Band | None, notch: float | None, sfreq: float) -> Band:
    """Check that a recording can be filtered so."""
    if band is not None and np.asarray(band).shape != (2,):
        raise OptionError(f"`band` must be (low, high) in Hz or None, got {band!r}.")
    low, high = (None, None) if band is None else band
    for name, frequency in [("band", low), ("band", high), ("notch", notch)]:
        if frequency is not None and not 0 < frequency < sfreq / 2:
            raise OptionError(
                f"`{name}` has {frequency:g} Hz, but a recording at {sfreq:g} Hz can only be "
                f"filtered between 0 and {sfreq / 2:g} Hz. Change it, or leave it out."
            )
    if low and high and low >= high:
        raise OptionError(f"`band` must be (low, high) with low < high, got {band!r}.")
    return low, high


@lru_cache(maxsize=16)
def _design_filter(
    low: float | None, high: float | None, notch: float | None, sfreq: float
) -> tuple[np.ndarray, int]:
    """The (sections, 6) of the band-pass and the notch, and the samples for which they ring."""
    from scipy.signal import butter, iirnotch, tf2sos

    sections = [np.empty((0, 6))]
    if low and high:
        sections.append(butter(_BUTTERWORTH_ORDER, (low, high), "bandpass", fs=sfreq, output="sos"))
    elif low:
        sections.append(butter(_BUTTERWORTH_ORDER, low, "highpass", fs=sfreq, output="sos"))
    elif high:
        sections.append(butter(_BUTTERWORTH_ORDER, high, "lowpass", fs=sfreq, output="sos"))
    if notch:
        sections.append(tf2sos(*iirnotch(notch, _NOTCH_QUALITY, fs=sfreq)))
    stacked = np.vstack(sections)
    if not len(stacked):
        return stacked, 0
    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in stacked)
    return stacked, math.ceil(math.log(_NEGLIGIBLE_RINGING) / math.log(slowest_pole))


def _bridge_gaps(signals: np.ndarray) -> np.ndarray:
    """Interpolate over missing samples, which a filter would otherwise spread everywhere."""
    known = np.isfinite(signals)
    if known.all():
        return signals
    times = np.arange(signals.shape[1])
    bridged = np.zeros_like(signals)
    for row in np.flatnonzero(known.any(axis=1)):
        bridged[row] = np.interp(times, times[known[row]], signals[row, known[row]])
    return bridged


def _windows(signals: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    return sliding_window_view(signals, length, axis=1).swapaxes(0, 1)[starts]
