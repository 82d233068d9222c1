"""Which epochs seem to hold a blink: a slow wave, far larger over the eyes than elsewhere."""

from collections.abc import Sequence

import numpy as np

from skmontage.channels.names import sites_of

_SLOW = 0.1  # seconds to average over; a blink lasts two or three times as long
_FEWEST_BINS = 4
_BINS_WITHOUT_A_RATE = 8
_LARGER = 2.5


def are_over_the_eyes(names: Sequence[str]) -> np.ndarray:
    """A mask of the channels that have an electrode in the rows Fp and AF."""
    rows = [[site.rstrip("0123456789zh") for site in sites] for sites in sites_of(names)]
    return np.array([not {"Fp", "AFp", "AF"}.isdisjoint(channel) for channel in rows])


def find_blinks(epochs: np.ndarray, names: Sequence[str], sfreq: float | None) -> np.ndarray:
    """A mask of the epochs. It is all False if the channels or the epochs cannot show a blink."""
    is_frontal = are_over_the_eyes(names)
    n_times = epochs.shape[-1]
    width = max(round(_SLOW * sfreq) if sfreq else n_times // _BINS_WITHOUT_A_RATE, 1)
    n_bins = n_times // width
    if is_frontal.all() or not is_frontal.any() or n_bins < _FEWEST_BINS:
        return np.zeros(len(epochs), dtype=bool)
    bins = epochs[..., : n_bins * width].reshape(*epochs.shape[:2], n_bins, width)
    swings = np.ptp(bins.mean(axis=-1), axis=-1)
    # The lower median, since both eyes blink, whereas a focus or a bad contact is on one side.
    frontal = np.quantile(swings[:, is_frontal], 0.5, axis=1, method="lower")
    return frontal > _LARGER * np.median(swings[:, ~is_frontal], axis=1)
