"""Automatic rejection of noisy windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skmontage.features.spectrum import Welch

NOISE = ("flat", "amplitude", "tone")  # the reasons that `NoiseLimits` sets

_TONE_ABOVE_HZ = 20
_TONE_BINS = 3  # a Hann window spreads a pure tone over this many frequency bins


@dataclass(frozen=True, kw_only=True)
class NoiseLimits:
    """When a window is too noisy to keep. One bad channel drops it; None turns a test off.

    Seizures exceed the amplitude limit more often than other EEG, so check what was dropped.

    Parameters
    ----------
    flat : float or None
        A channel is flat if, as recorded, it moves by less than this many volts for a second.
    amplitude : float or None
        The largest peak-to-peak amplitude after filtering, in volts.
    tone : float or None
        The largest share of a channel's power, after filtering, in one narrow peak above 20 Hz.
        Machines make such peaks and brains do not. Needs windows of a second or more.

    Examples
    --------
    >>> from skmontage.preprocessing import NoiseLimits
    >>> NoiseLimits(amplitude=500e-6, tone=None)
    NoiseLimits(flat=1e-07, amplitude=0.0005, tone=None)
    """

    flat: float | None = 1e-7
    amplitude: float | None = 2e-3
    tone: float | None = 0.5

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is not None and not limit > 0:
                raise ValueError(f"{name} must be positive or None, got {limit!r}.")
        if self.tone is not None and self.tone > 1:
            raise ValueError(f"tone is a share of the power, at most 1; got {self.tone!r}.")


def find_noise(
    recorded: np.ndarray, cleaned: np.ndarray, sfreq: float, limits: NoiseLimits | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Each reason for rejection, with its (windows, channels) mask. ``sfreq`` is of ``cleaned``."""
    yield "missing", ~np.isfinite(recorded).all(axis=-1)
    if limits is None:
        return
    whole_seconds = int(cleaned.shape[-1] / sfreq)
    if limits.flat is not None:
        seconds = np.array_split(recorded, max(whole_seconds, 1), axis=-1)
        yield "flat", np.min([np.ptp(part, axis=-1) for part in seconds], axis=0) < limits.flat
    if limits.amplitude is not None:
        yield "amplitude", np.ptp(cleaned, axis=-1) > limits.amplitude
    if limits.tone is not None and whole_seconds:
        yield "tone", _tone_share(cleaned, sfreq) > limits.tone


def _tone_share(windows: np.ndarray, sfreq: float) -> np.ndarray:
    welch = Welch(sfreq, n_samples=int(sfreq))
    density = welch.density(windows)
    fast = density * (welch.frequencies > _TONE_ABOVE_HZ)
    peaks = np.lib.stride_tricks.sliding_window_view(fast, _TONE_BINS, axis=-1).sum(axis=-1)
    return peaks.max(axis=-1) / density.sum(axis=-1)
