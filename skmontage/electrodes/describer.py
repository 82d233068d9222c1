"""The features that candidate channels are scored by."""

from functools import cached_property
from typing import Any
from warnings import catch_warnings

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.electrodes.wiring import Wiring
from skmontage.features.sets import (
    AUTO,
    as_transformer,
    set_of,
    usual_set,
    with_rate,
    without_names,
)
from skmontage.features.spectral import band_roots
from skmontage.features.spectrum import LEAST_DENSITY
from skmontage.features.time_bins import TimeBins
from skmontage.messages import OptionError

_FEW = 4  # channels, whose features are as quickly computed afresh
_MOST_VALUES = 2**25  # of signals whose spectra are kept, at up to 50 bytes each
_ROUNDING = 1e-13  # of a power, below which two electrodes carry the same signal


class Describer:
    """Computes the features of any wiring of `data`: (epochs, channels, features)."""

    def __init__(self, features: Any, data: ChannelData, sfreq: float | None) -> None:
        n_times = data.values.shape[2] if data.values.ndim == 3 else 1
        if features is None or set_of(features) == AUTO:
            features = usual_set(n_times / sfreq)[0] if sfreq else "bins"
            features = TimeBins(n_bins=min(n_times, 8)) if features == "bins" else features
        if set_of(features) == "covariances":
            raise OptionError(
                "Covariances are of several channels. Choose by `features='log-power'`."
            )
        steps = as_transformer(features)
        self.steps = None if steps is None else without_names(with_rate(steps, sfreq))
        self._has_spoken = False
        # The bins of a difference are the difference of the bins.
        self._is_linear = type(self.steps) is TimeBins
        self._values = data.values
        if self._is_linear:
            self._values = self._features(np.nan_to_num(data.values).astype(float))

    def __call__(self, wiring: Wiring) -> np.ndarray:
        if len(wiring) > _FEW and isinstance(wiring.reference, int) and self._roots is not None:
            return self._log_powers(wiring.reference)[:, list(wiring.measured)]
        signals = wiring.signals(self._values)
        return signals if self._is_linear else self._features(signals)

    @cached_property
    def _roots(self) -> list[np.ndarray] | None:
        if self._values.ndim != 3 or self._values.size > _MOST_VALUES:
            return None
        with catch_warnings(action="ignore" if self._has_spoken else None):
            roots = band_roots(self.steps, np.nan_to_num(self._values))
        self._has_spoken |= roots is not None
        return roots

    @cached_property
    def _powers(self) -> np.ndarray:
        return np.stack([np.vecdot(band, band) for band in self._roots or ()], axis=-1)

    def _log_powers(self, reference: int) -> np.ndarray:
        """Of every channel against one. The spectra of a difference need no new transform."""
        shared = [band @ band[:, reference, :, None] for band in self._roots or ()]
        apart = self._powers + self._powers[:, [reference]]
        powers = apart - 2 * np.concatenate(shared, axis=-1)
        return np.log10(np.where(powers > _ROUNDING * apart, powers, LEAST_DENSITY))

    def _features(self, signals: np.ndarray) -> np.ndarray:
        signals = signals.reshape(*signals.shape[:2], -1)
        if self.steps is None:
            return signals
        with catch_warnings(action="ignore" if self._has_spoken else None):
            features = np.asarray(clone(self.steps).fit_transform(signals))
        self._has_spoken = True
        n_epochs, n_channels = signals.shape[:2]
        has_other_axis = features.ndim == 3 and features.shape[1] != n_channels
        if features.size % (n_epochs * n_channels) or has_other_axis:
            raise OptionError("`features` must describe each channel by itself, as TimeBins does.")
        return features.reshape(n_epochs, n_channels, -1)
