"""The size and the shape of each channel's waveform."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import entr

from skmontage.features.base import SignalTransformer

_NAMES = ["activity", "mobility", "complexity", "line_length", "entropy"]
_TINY = float(np.finfo(np.float32).tiny)


class TimeFeatures(SignalTransformer):
    """Describe each channel without a spectrum: Hjorth's parameters, line length and an entropy.

    ``activity`` is the log of the variance, and ``line_length`` that of the mean absolute step from
    one sample to the next, both to base 10. ``mobility`` is the standard deviation of those steps
    over that of the signal, and ``complexity`` the mobility of the steps over that of the signal.
    ``entropy`` is the permutation entropy of three samples in a row, from 0 to 1. All but the first
    depend on the sampling rate.

    Parameters
    ----------
    channels : list of str, optional
        A name for each entry along axis 1. By default the names that `X` carries.

    Attributes
    ----------
    channel_names_, channel_features_ : list of str
        As in `SpectralFeatures`.

    References
    ----------
    Hjorth (1970), Electroencephalography and Clinical Neurophysiology 29(3):306-310.
    Bandt and Pompe (2002), Physical Review Letters 88(17):174102.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import TimeFeatures
    >>> wave = np.sin(0.2 * np.arange(1000))
    >>> TimeFeatures().fit_transform([[wave]])[0, 0, 1:3].round(2)  # 0.2 radians a sample, and pure
    array([0.2, 1. ])
    """

    def __init__(self, *, channels: Sequence[str] | None = None) -> None:
        self.channels = channels

    def _fit(self, signals: np.ndarray, X: Any) -> list[str]:
        self._check_like_fit(signals, X)
        return _NAMES

    def _check_like_fit(self, signals: np.ndarray, X: Any) -> None:
        n_times = signals.shape[-1]
        if n_times < 4:
            raise ValueError(
                f"X has {n_times} feature(s), or time samples, an epoch. Give 4 or more."
            )

    def _extract(self, signals: np.ndarray) -> np.ndarray:
        signals = np.subtract(signals, signals[..., :1], dtype=float)  # exactly 0 if flat
        steps = np.diff(signals)
        level, slope, bend = (series.var(axis=-1) for series in (signals, steps, np.diff(steps)))
        mobility = np.sqrt(_ratio(slope, level))
        complexity = _ratio(np.sqrt(_ratio(bend, slope)), mobility)
        activity, length = np.log10(np.maximum([level, abs(steps).mean(axis=-1)], _TINY))
        return np.stack([activity, mobility, complexity, length, _entropy(signals)], axis=-1)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.inf)


def _entropy(signals: np.ndarray) -> np.ndarray:
    """Of two equal samples, the earlier counts as the smaller."""
    first, second, third = signals[..., :-2], signals[..., 1:-1], signals[..., 2:]
    orders = (
        (first > second) + 2 * (second > third).view(np.int8) + 4 * (first > third).view(np.int8)
    )
    return sum(entr((orders == order).mean(axis=-1)) for order in (0, 1, 2, 5, 6, 7)) / np.log(6)
