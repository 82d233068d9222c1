"""Placement costs from how often each electrode is noisy."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skmontage.channels.inputs.gateway import read_input
from skmontage.channels.inputs.targets import read_groups
from skmontage.checks import check_number
from skmontage.epochs.quality import FLAT, LOUD, peak_to_peak_amplitude
from skmontage.study import Study


def noise_costs(
    X: Any,
    groups: ArrayLike | None = None,
    *,
    channels: Any = None,
    threshold: float | None = None,
    penalty: float = 1.0,
) -> pd.Series | pd.DataFrame:
    """Price each electrode at ``1 + penalty * the share of epochs in which it is noisy``.

    An epoch is noisy where its peak-to-peak amplitude is above `threshold`, is under a tenth of
    the median of the whole cap, or is missing. No labels are used. Read the data without
    rejection, or the noisy epochs will be gone.

    Parameters
    ----------
    X : Study, mne.Epochs or array of shape (n_epochs, n_channels, n_times)
        The signals.
    groups : array-like of shape (n_epochs,), optional
        The subject or sleep stage of each epoch. Each then has its own costs, and its own median.
    channels : sequence of str, optional
        The names, if `X` has none.
    threshold : float, optional
        In the unit of `X`. By default three times the median of the whole cap.
    penalty : float, default=1
        What an electrode that is always noisy costs more.

    Returns
    -------
    Series or DataFrame
        For a selector's `costs`: a cost for each channel, in a row for each of any `groups`.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage.preprocessing import noise_costs
    >>> X = np.random.default_rng(0).normal(size=(40, 3, 100))
    >>> X[:10, 0] *= 20  # blinks
    >>> noise_costs(X, channels=["Fpz", "Cz", "Pz"]).to_dict()
    {'Fpz': 1.25, 'Cz': 1.0, 'Pz': 1.0}
    """
    check_number(penalty, "penalty", Real, min_val=0)
    if threshold is not None:
        check_number(threshold, "threshold", Real, min_val=0, include_boundaries="neither")
    is_features = isinstance(X, Study) and X.kind != "signals"
    if isinstance(X, Study):
        channels = X.channels if channels is None else channels
        X = X.X
    data = read_input(X, channels, allow_nan=True)
    if is_features or data.values.ndim != 3:
        raise ValueError("noise_costs needs the signals themselves: (epochs, channels, times).")
    amplitudes = peak_to_peak_amplitude(data.values)
    whose = read_groups(groups, len(data.values))
    kinds = data.parts
    readable = data.usable[data.owners]

    def costs(peaks: np.ndarray) -> list[float]:
        medians = [np.nanmedian(peaks[:, readable & (kinds == k)]) for k in range(kinds.max() + 1)]
        typical = np.take(medians, kinds)
        loudest = threshold or LOUD * typical
        is_clean = (peaks <= loudest) & (peaks >= FLAT * typical) & (peaks > 0)
        return [
            1 + penalty * np.mean(~is_clean[:, entries].all(axis=1)) for entries in data.entries
        ]

    if whose is None:
        return pd.Series(costs(amplitudes), data.names, name="cost")
    rows = {group: costs(amplitudes[whose == group]) for group in np.unique(whose).tolist()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=data.names)
