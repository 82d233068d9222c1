"""The features that candidate channels are scored by."""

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
from skmontage.features.time_bins import TimeBins
from skmontage.messages import OptionError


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
        signals = wiring.signals(self._values)
        return signals if self._is_linear else self._features(signals)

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
