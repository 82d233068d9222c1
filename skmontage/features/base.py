"""What transformers of single-channel signals share: input, chunking, names and output."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.layout import fit_input, transform_input
from skmontage.channels.montage import Montage
from skmontage.channels.transformer import ChannelTransformer

_CHUNK_VALUES = 2**17  # small enough for a chunk's temporaries to stay in the processor's cache
SHORTEST_EPOCH = 64  # samples; few sets of features or banks of filters are as long


class SignalTransformer(ChannelTransformer):
    """Base of the transformers that describe each channel of an epoch by its own signal."""

    channels: Sequence[str] | None
    _flattens_for_tables = True

    def _fit(self, signals: np.ndarray, X: Any) -> list[str]:
        """Learn from (epochs, channels, times), and return the names of a channel's features."""
        raise NotImplementedError

    def _check_like_fit(self, signals: np.ndarray, X: Any) -> None:
        """Raise if features of these signals would not mean what they did in fit."""
        raise NotImplementedError

    def _extract(self, signals: np.ndarray) -> np.ndarray:
        """A chunk's features, (epochs, channels, features)."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Record the channels of `X`, and learn whatever the features need.

        Parameters
        ----------
        X : array of shape (epochs, channels, times), mne.Epochs, or 2-D array or DataFrame
            In 2-D input, the columns that share a channel name are that channel's samples.
            Without such names, each row is an epoch of a single channel. Of a filter bank,
            (epochs, channels, bands, times), each band is described. Its bands may come last
            instead, if it has 64 samples or more, and over four times as many as bands.
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        """
        data = fit_input(self, X, self.channels, join=False)
        self._usable = data.usable
        self._n_dims = data.values.ndim
        self.channel_names_, self._entries = _find_signals(data, self.channels)
        kept = data.values if data.usable.all() else data.values[:, data.usable]
        names = self._fit(self._as_signals(kept), X)
        n_bands = math.prod(times_last(kept).shape[2:-1])
        if n_bands > 1:
            names = [f"band{band}_{name}" for band in range(n_bands) for name in names]
        self.channel_features_ = names
        return self

    def _transform(self, X: Any) -> tuple[np.ndarray, list[Label]]:
        keep = None if self._usable.all() else self._usable
        signals = self._as_signals(transform_input(self, X, keep))
        self._check_like_fit(signals, X)
        features = in_chunks(self._extract, signals, signals.dtype)
        if self._n_dims > 3:
            features = features.reshape(len(signals), self._usable.sum(), -1)
        if keep is not None:  # a later step may count channels, so none may change its place
            spread = np.zeros((len(signals), len(keep), features.shape[2]), features.dtype)
            spread[:, keep] = features
            features = spread
        if self._n_dims >= 3:
            return features, [(name, None) for name in self.channel_names_]
        labels: list[Label] = list(product(self.channel_names_, self.channel_features_))
        return features.reshape(len(signals), -1), labels

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> np.ndarray:
        """Names such as ``C3__alpha``: every feature of the first channel, then of the next.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names along axis 1 of the input, as scikit-learn passes them. By default those of
            `fit`.
        """
        check_is_fitted(self, "channel_features_")
        if input_features is not None:
            self._check_input_features(input_features)
        names = map("__".join, product(self.channel_names_, self.channel_features_))
        return np.array(list(names), dtype=object)

    def _as_signals(self, values: np.ndarray) -> np.ndarray:
        if values.ndim == 2:
            return values[:, self._entries]
        values = times_last(values)
        return values.reshape(len(values), -1, values.shape[-1])  # each band as a signal

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "channel_features_")


def times_last(signals: np.ndarray) -> np.ndarray:
    """The signals as they are, unless they are a filter bank with its bands last, as MOABB's is."""
    if signals.ndim != 4:
        return signals
    n_times, n_bands = signals.shape[2:]
    has_bands_last = n_times >= SHORTEST_EPOCH and n_times > 4 * n_bands
    return signals.swapaxes(2, 3) if has_bands_last else signals


def in_chunks(
    extract: Callable[[np.ndarray], np.ndarray], signals: np.ndarray, dtype: Any
) -> np.ndarray:
    """Apply `extract` to a few epochs at a time, so that its temporaries stay small."""
    size = max(_CHUNK_VALUES // signals[0].size, 1)
    first = extract(signals[:size])
    features = np.empty((len(signals), *first.shape[1:]), dtype=dtype)
    features[:size] = first
    for start in range(size, len(signals), size):
        features[start : start + size] = extract(signals[start : start + size])
    return features


def _find_signals(
    data: ChannelData, channels: Sequence[str] | None
) -> tuple[list[str], np.ndarray]:
    """The channels' names, and their entries along axis 1: (channels, entries)."""
    sizes = {len(entries) for entries in data.entries}
    if data.values.ndim >= 3 and sizes != {1}:
        raise ValueError("channels repeats a name. Give each signal of 3-D input its own.")
    if len(sizes) > 1:
        raise ValueError(f"Every channel needs equally many columns, but X has {sorted(sizes)}.")
    if data.values.ndim == 2 and sizes == {1}:
        if channels is not None or (data.labels and _are_electrodes(data.names)):
            raise ValueError(
                "X has one column for each channel, so it holds no signals. "
                "Pass (epochs, channels, times)."
            )
        return ["ch0"], np.array(data.entries).T
    return data.names, np.array(data.entries)


def _are_electrodes(names: list[str]) -> bool:
    return bool(np.isfinite(Montage.from_names(names).positions).all(axis=1).mean() > 0.5)
