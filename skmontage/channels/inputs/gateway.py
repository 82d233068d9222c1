"""The one place where arrays, tables, and MNE's objects become channels."""

import sys
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skmontage.channels.columns import Label, channel_in, column_labels
from skmontage.channels.inputs.data import ChannelData, group_entries
from skmontage.channels.named_array import NamedArray, Sensors
from skmontage.channels.names import CarriedNames, canonical, listing
from skmontage.channels.positions.templates import mne_sensors
from skmontage.channels.sensors import sensor_of

# The key in a DataFrame's `attrs` under which its Sensors travel.
SENSORS = "skmontage.sensors"


def is_epochs(X: Any) -> bool:
    """Whether `X` is an MNE Epochs object. Does not import MNE."""
    return _is_of_mne(X) and isinstance(X, sys.modules["mne"].BaseEpochs)


def _is_of_mne(X: Any) -> bool:
    """MNE loads a class when it is first named, which takes a while."""
    return any(base.__module__.startswith("mne.") for base in type(X).__mro__)


def epochs_info(X: Any) -> Any:
    """The Info of Epochs, or of the list that scikit-learn's splitters make of them, or None."""
    parts = _mne_parts(X)
    return parts[0].info if parts and is_epochs(parts[0]) else None


def epoch_starts(X: Any) -> np.ndarray | None:
    """The seconds at which Epochs start, unless their signals belie their events.

    The events of an EpochsArray are often made up, and resampling leaves them at the old rate.
    """
    if not is_epochs(X) or len(X.events) < 2:
        return None
    samples = X.events[:, 0]
    order = np.argsort(samples)
    closest = np.argmin(np.diff(samples[order]))
    pair = order[closest : closest + 2]
    first, second = (X.get_data(item=int(epoch), verbose="error")[0] for epoch in pair)
    lag = np.ptp(samples[pair])
    n_times = len(X.times)
    if lag < n_times and _likeness(first, second, lag) > 0.98:
        return samples / X.info["sfreq"] + X.tmin
    # If these two overlap by some other lag, that tells the rate of the events.
    shifts = range(1, n_times - max(n_times // 8, 24))
    likeness = [_likeness(first[:8], second[:8], shift) for shift in shifts]
    if lag and max(likeness, default=0) > 0.9 > _likeness(first, second, 0):
        return samples / X.info["sfreq"] * (1 + np.argmax(likeness)) / lag + X.tmin
    return None if lag < n_times else samples / X.info["sfreq"] + X.tmin


def _likeness(first: np.ndarray, second: np.ndarray, lag: int) -> float:
    """How well the steps of two epochs agree, if the second starts `lag` samples later."""
    late, early = np.diff(first[:, lag:]), np.diff(second[:, : second.shape[1] - lag])
    sizes = np.sum(late**2 + early**2, axis=1)
    return float(np.median(2 * np.sum(late * early, axis=1) / np.where(sizes > 0, sizes, np.inf)))


def read_input(
    X: Any,
    channels: Sequence[str] | None = None,
    *,
    exclude: Sequence[str] = (),
    allow_nan: bool = False,
    join: bool = True,
) -> ChannelData:
    """Validate `X` and group its axis 1 into channels, by `channels` or by its own names.

    Channels named in `exclude` come back as not usable, and may hold NaN. If `join`, the signals
    of one sensor, such as hbo and hbr, are one channel. What has been read is not read again.
    """
    data = X if isinstance(X, ChannelData) else read_channels(X, channels, join)
    data = data.without(exclude)
    data.check_finite(data.usable, allow_nan=allow_nan)
    return data


def read_channels(X: Any, channels: Sequence[str] | None, join: bool = True) -> ChannelData:
    """As `read_input`, but the values are not yet checked to be finite."""
    values, labels = unpack(X)
    sensors = sensors_of(X)
    entry_names = _entry_names(channels, labels, values.shape[1])
    groups = group_entries(map(sensor_of, entry_names) if join else entry_names)
    carried = [channel for channel, _ in labels or ()]
    good = ~np.isin(carried, sensors.bads) if carried else np.ones(values.shape[1], dtype=bool)
    if not good.any():
        raise ValueError(
            "X has no good data channel. Set the types with epochs.set_channel_types, and check "
            "epochs.info['bads']."
        )
    names = list(groups)
    if carried and not _mne_parts(X) and set(carried) != set(entry_names):
        sensors = Sensors()  # renamed since they were recorded
    elif carried and isinstance(X, NamedArray) and channels is None:
        names = CarriedNames(names)
    usable = np.array([good[entries].all() for entries in groups.values()])
    if labels is None and set(entry_names) != set(names):
        labels = [(name, None) for name in entry_names]
    return ChannelData(values, names, list(groups.values()), usable, labels, sensors, headings(X))


def warn_of_joined_names(data: ChannelData) -> None:
    """Tell a user who is choosing channels that a column such as ``C3_alpha`` counts as one."""
    featureless = {channel for channel, feature in data.labels or () if feature is None}
    joined = [name for name in data.names if name in featureless and channel_in(name) != name]
    if joined and data.headings is not None:
        channel = channel_in(joined[0])
        better = f"{channel}__{joined[0].replace(channel, '', 1).strip(' _.-')}"
        warnings.warn(
            f"Each of the columns {listing(joined, 3)} counts as a channel of its own. To keep an "
            f"electrode's columns together, use two underscores, as in {better}, or name each "
            "column's channel in channels=.",
            stacklevel=4,
        )


def unpack(X: Any, known: Collection[str] = ()) -> tuple[np.ndarray, list[Label] | None]:
    """The values of `X`, and the names that it gives to axis 1, which may hold `known` channels."""
    if isinstance(X, dict) and "X" in X:
        raise TypeError(
            "X is a whole study here. Pass study.X and study.y, with study.ch_names as channels=."
        )
    labels = X.labels if isinstance(X, NamedArray) else None
    parts = _mne_parts(X)
    columns = headings(X)
    if parts:
        X = _mne_values(parts)
        labels = [(name, None) for name in parts[0].ch_names]
    elif columns is not None:
        if not isinstance(X, pd.DataFrame):
            X = pd.DataFrame({name: X[name].to_numpy() for name in columns})
        labels = column_labels(columns, known)
        _check_numeric(X)
    if getattr(X, "dtype", None) == np.float16:
        X = X.astype(np.float32)
    values = check_array(X, dtype=(np.float64, np.float32), allow_nd=True, ensure_all_finite=False)
    if values.size == 0 or (values.ndim > 3 and values.shape[1] == 1 and labels is None):
        raise ValueError(
            f"X has shape {values.shape}. Pass (epochs, channels, times or features), with any "
            "more axes after those, or (samples, columns). No axis may be empty."
        )
    if values.ndim > 3 and any(_mirrors(values[0], axis) for axis in range(1, values.ndim - 1)):
        raise ValueError(
            f"X has shape {values.shape}, and a second axis of channels, which would keep the "
            "dropped ones. Pass the filter bank's signals, or the covariances of one band."
        )
    return values, labels


def _mirrors(sample: np.ndarray, axis: int) -> bool:
    is_square = sample.shape[axis] == len(sample) > 1 and np.ptp(sample) > 0
    return is_square and abs(sample - sample.swapaxes(0, axis)).max() < 1e-6 * abs(sample).max()


def is_raw(X: Any) -> bool:
    return _is_of_mne(X) and isinstance(X, sys.modules["mne"].io.BaseRaw)


def refuse_raw(X: Any, needed_by: str) -> None:
    if is_raw(X):
        raise TypeError(
            f"X is an MNE {type(X).__name__}, which has no epochs for {needed_by} to tell apart. "
            "Pass Epochs and their labels."
        )


def headings(X: Any) -> pd.Index | None:
    """The columns of a pandas or polars DataFrame."""
    if "polars" in sys.modules and isinstance(X, sys.modules["polars"].DataFrame):
        return pd.Index(X.columns)
    return X.columns if isinstance(X, pd.DataFrame) else None


def sensors_of(X: Any) -> Sensors:
    parts = _mne_parts(X)
    if parts:
        bads = {name for part in parts for name in part.info["bads"]}
        return mne_sensors(parts[0].info, bads)
    if isinstance(X, pd.DataFrame):
        return Sensors(*X.attrs.get(SENSORS, ()))
    return X.sensors if isinstance(X, NamedArray) and X.labels else Sensors()


def _mne_parts(X: Any) -> Sequence[Any]:
    """Epochs or a spectrum as a list of one, a list of such as it is, and anything else as none."""
    parts = X if isinstance(X, list | tuple) else [X]
    is_mne = (hasattr(part, "get_data") and hasattr(part, "ch_names") for part in parts)
    return parts if all(is_mne) else []


def _mne_values(parts: Sequence[Any]) -> np.ndarray:
    if any(part.ch_names != parts[0].ch_names for part in parts):
        raise ValueError(
            "The Epochs in X differ in channels. Align them with mne.equalize_channels."
        )
    if all(map(is_raw, parts)):
        good = [raw.get_data(reject_by_annotation="omit", verbose="error").T for raw in parts]
        return good[0] if len(good) == 1 else np.concatenate(good)
    if not hasattr(parts[0], "events"):
        raise TypeError(
            f"X is an MNE {type(parts[0]).__name__}, which has no epochs to be the samples. Pass "
            "Epochs, or their spectrum from epochs.compute_psd()."
        )
    arrays = [
        part.get_data(copy=False, verbose="error")
        if is_epochs(part)
        else part.get_data(picks=np.arange(len(part.ch_names)), exclude=())
        for part in parts
    ]
    if np.iscomplexobj(arrays[0]):
        raise ValueError("X holds complex values. Compute it with output='power'.")
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _check_numeric(table: pd.DataFrame) -> None:
    untyped = table.select_dtypes(exclude=["number", "bool"])
    numbers = untyped.apply(pd.to_numeric, errors="coerce")
    has_text = (untyped.notna() & numbers.isna()).any().to_numpy()
    if has_text.any():
        raise ValueError(
            f"X has text in the column(s) {listing(untyped.columns[has_text])}. Drop them: labels "
            "go in y, and subjects in groups."
        )


def _entry_names(
    channels: Sequence[str] | None, labels: list[Label] | None, n_entries: int
) -> list[str]:
    carried = None if labels is None else [channel for channel, _ in labels]
    if channels is None:
        return carried or [f"ch{i}" for i in range(n_entries)]
    if isinstance(channels, str | set):
        raise TypeError(f"channels must be a list of names in the order of X, not {channels!r}.")
    names = [str(name) for name in channels]
    if carried is not None and len(names) != n_entries and len(names) == len(set(carried)):
        # An earlier step's pandas output has spread each channel over several columns.
        renamed = dict(zip(dict.fromkeys(carried), names, strict=True))
        names = [renamed[name] for name in carried]
    if len(names) != n_entries:
        raise ValueError(
            f"channels has {len(names)} names but axis 1 of X has {n_entries} entries. Give one "
            "name an entry, repeating a name for each column that belongs to that channel."
        )
    if carried is not None:
        new_names = list(map(canonical, names))
        renamings = zip(map(canonical, carried), new_names, strict=True)
        if any(old != new and old in new_names for old, new in renamings):
            raise ValueError(
                "channels lists names that X carries, but in another order. "
                "Leave channels unset to use the names in X."
            )
    return names
