"""Samples whose columns are grouped into channels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.columns import Label
from skmontage.channels.named_array import Sensors, named
from skmontage.channels.names import CarriedNames, find_channels, listing
from skmontage.channels.sensors import EEG, sensor_of


@dataclass(frozen=True, eq=False)
class ChannelData:
    """Validated input.

    Attributes
    ----------
    values : ndarray of shape (n_samples, n_entries, ...)
        float32 or float64.
    names : list of str
        The distinct channels, in order of first appearance.
    entries : list of ndarray
        For each channel, its indices along axis 1.
    usable : ndarray of bool
        False for channels that MNE marks as bad or as not being data.
    labels : list or None
        The names that the input itself gives to axis 1.
    sensors : Sensors
    headings : Index or None
        The columns, if the input was a table.
    """

    values: np.ndarray
    names: list[str]
    entries: list[np.ndarray]
    usable: np.ndarray
    labels: list[Label] | None = None
    sensors: Sensors = Sensors()  # noqa: RUF009 (it is a tuple)
    headings: pd.Index | None = None

    @classmethod
    def of_channels(cls, values: np.ndarray, names: Iterable[str]) -> ChannelData:
        """Values with one usable channel at each place along axis 1."""
        places = np.arange(values.shape[1])
        return cls(values, list(names), list(places[:, None]), np.ones(len(places), dtype=bool))

    def take(self, rows: np.ndarray | slice) -> ChannelData:
        return replace(self, values=self.values[rows])

    def carried(self) -> ChannelData:
        """The same, as the next estimator would read it from `as_array`."""
        labels = entry_labels(self.names, self.entries, self.labels)
        unusable = [labels[entry][0] for entry in np.flatnonzero(~self.usable[self.owners])]
        bads = [spelling for name in unusable for spelling in (name, sensor_of(name))]
        sensors = self.sensors._replace(bads=list(dict.fromkeys(bads)))
        names = CarriedNames(self.names)
        return replace(self, names=names, labels=labels, sensors=sensors, headings=None)

    def without(self, exclude: Sequence[str]) -> ChannelData:
        """The same, in which the channels named are not usable."""
        if not len(exclude):
            return self
        usable = self.usable.copy()
        usable[find_channels(exclude, self.names, what="`exclude`")] = False
        return replace(self, usable=usable)

    def as_array(self) -> np.ndarray:
        """The values, carrying all that is known of their channels to the next estimator."""
        carried = self.carried()
        return named(self.values, carried.labels, carried.sensors)

    def as_given(self) -> Any:
        """The same, but a table if the input was one: other libraries pick columns by name."""
        if self.headings is None:
            return self.as_array()
        return pd.DataFrame(self.values, columns=self.headings)

    @property
    def owners(self) -> np.ndarray:
        return owners_of(self.entries)

    @property
    def parts(self) -> np.ndarray:
        """Whether each entry is its channel's first, second or later. Those may differ in unit."""
        parts = np.empty(self.values.shape[1], dtype=int)
        for entries in self.entries:
            parts[entries] = np.arange(len(entries))
        return parts

    def entries_of(self, channels: Iterable[int]) -> np.ndarray:
        """The indices along axis 1 of some channels, in input order."""
        return np.sort(np.concatenate([self.entries[channel] for channel in channels]))

    def names_of(self, channels: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[channel] for channel in channels)

    @cached_property
    def flat(self) -> np.ndarray:
        """The values as (n_samples, n_columns)."""
        return np.ascontiguousarray(self.values).reshape(len(self.values), -1)

    @cached_property
    def columns(self) -> list[np.ndarray]:
        """For each channel, its columns of `flat`."""
        width = self.values[0, 0].size
        return [(entry[:, None] * width + np.arange(width)).ravel() for entry in self.entries]

    @cached_property
    def extremes(self) -> np.ndarray:
        """The least and the greatest of each value over the samples; NaN if any is."""
        return np.array([self.values.min(axis=0), self.values.max(axis=0)])

    @cached_property
    def constant(self) -> np.ndarray:
        """For each channel, whether it is the same in every sample."""
        changes = (self.extremes[0] != self.extremes[1]).reshape(self.values.shape[1], -1)
        constant = np.ones(len(self.entries), dtype=bool)
        constant[self.owners[changes.any(axis=1)]] = False
        return constant

    @cached_property
    def are_matrices(self) -> bool:
        """Whether each sample is a symmetric matrix of channels by channels, as a covariance is."""
        first = self.values[:8]
        is_square = first.shape[1:] == (len(self.names),) * 2 and len(self.names) > 1
        return is_square and np.allclose(first, first.swapaxes(1, 2), atol=1e-6 * abs(first).max())

    def as_variances(self) -> ChannelData:
        """Of covariances, each channel's log variance: what it is without the other channels."""
        variances = np.einsum("nii->ni", self.values)
        if not np.ptp(variances[:, self.usable], axis=0).any() or (variances < 0).any():
            return self  # correlations, or some other measure of pairs
        logs = np.log(np.maximum(variances, np.finfo(variances.dtype).tiny))
        return replace(self, values=logs[:, :, None])

    @cached_property
    def is_average_referenced(self) -> bool:
        """Whether the channels sum to nothing, or nearly, as when a few were dropped since."""
        if self.values.ndim != 3 or self.are_matrices or self.sensors.kind not in (None, EEG):
            return False
        sample = self.values[:: -(-len(self.values) // 100)].astype(np.float64)
        sample -= sample.mean(axis=0)
        finite = np.isfinite(sample).all(axis=(0, 2))
        # Channels that have nothing in common would give a ratio of 1, and EEG gives more.
        most = 0.35 if sample[:, 0].size >= 200 else 0.05
        for mask in (finite & self.usable[self.owners], finite):
            signals = sample[:, mask]
            power_of_sum = np.square(signals.sum(axis=1)).sum()
            if signals.shape[1] > 2 and power_of_sum < most * np.square(signals).sum():
                return True
        return False

    def check_finite(self, channels: np.ndarray, *, allow_nan: bool = False) -> None:
        """Raise, naming the culprits, if a channel in the mask `channels` is NaN or infinite."""
        # The extremes tell, and need no array as large as X.
        broken = ~np.isfinite(self.extremes).all(axis=0)
        if not broken.any():
            return
        if allow_nan:  # only fmin and fmax pass over NaN
            extremes = [np.fmin.reduce(self.values, axis=0), np.fmax.reduce(self.values, axis=0)]
            broken = np.isinf(extremes).any(axis=0)
        culprits = [
            self.names[i] for i in np.flatnonzero(channels) if broken[self.entries[i]].any()
        ]
        if culprits:
            fault = "infinity" if allow_nan else "NaN or infinity"
            raise ValueError(
                f"X contains {fault} in {listing(culprits)}. "
                "Impute the values, drop those samples, or exclude the channel."
            )

    def signals(self, channels: Iterable[int], *, needed_by: str) -> np.ndarray:
        """The given channels as float64 of shape (n_samples, n_channels, n_times)."""
        columns = [self.columns[channel] for channel in channels]
        if len(set(map(len, columns))) > 1:
            raise ValueError(
                f"{needed_by} compares channels column by column, but they differ in their number "
                "of columns. Give every channel the same features, or exclude the odd ones."
            )
        return self.flat[:, np.array(columns)].astype(np.float64, copy=False)


def owners_of(entries: list[np.ndarray]) -> np.ndarray:
    """For each entry along axis 1, the index of its channel."""
    channels = np.repeat(np.arange(len(entries)), list(map(len, entries)))
    return channels[np.argsort(np.concatenate(entries))]


def entry_labels(
    names: list[str], entries: list[np.ndarray], labels: list[Label] | None
) -> list[Label]:
    """Each entry's channel by the name in use, with the feature that the input gave it.

    The signals of one sensor keep their own names.
    """
    owners = [names[owner] for owner in owners_of(entries)]
    labels = labels or [(name, None) for name in owners]
    return [
        (signal if sensor_of(signal) == name else name, feature)
        for name, (signal, feature) in zip(owners, labels, strict=True)
    ]


def group_entries(entry_names: Iterable[str]) -> dict[str, np.ndarray]:
    """Map each distinct name to the places where it stands."""
    places: dict[str, list[int]] = {}
    for place, name in enumerate(entry_names):
        places.setdefault(name, []).append(place)
    return {name: np.array(entries) for name, entries in places.items()}
