"""Remember how the input of `fit` was laid out, and read later input alike."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import ChannelData, group_entries, owners_of
from skmontage.channels.inputs.gateway import read_input, sensors_of, unpack
from skmontage.channels.named_array import NamedArray
from skmontage.channels.names import find_channels, listing, match_key


@dataclass(frozen=True, eq=False)
class Layout:
    """What a fitted estimator remembers of its input, in order to read later input alike."""

    shape: tuple[int, ...]
    names: list[str]
    entries: list[np.ndarray]
    labels: list[Label] | None
    checked: np.ndarray
    by_position: bool = True  # the input had no names; pickles older than this field get True

    def entries_of(self, channels: np.ndarray) -> np.ndarray:
        """The indices along axis 1 of the channels in the mask `channels`, in input order."""
        return np.flatnonzero(channels[self.owners])

    @property
    def owners(self) -> np.ndarray:
        return owners_of(self.entries)

    def entry_names(self) -> list[str]:
        """A distinct name for each entry along axis 1."""
        if self.labels is None:
            prefix = "x" if len(self.shape) == 1 else "ch"
            return [f"{prefix}{entry}" for entry in range(self.shape[0])]
        names = [name if part is None else f"{name}__{part}" for name, part in self.labels]
        for name, places in group_entries(names).items():
            if len(places) > 1:
                for count, place in enumerate(places):
                    names[place] = f"{name}__{count}"
        return names


def fit_input(
    estimator: Any,
    X: Any,
    channels: Sequence[str] | None = None,
    *,
    exclude: Sequence[str] = (),
    allow_nan: bool = False,
    join: bool = True,
) -> ChannelData:
    """As `read_input`, and record the layout on `estimator`."""
    data = read_input(X, channels, exclude=exclude, allow_nan=allow_nan, join=join)
    labels = data.labels
    if labels is None and channels is not None:
        labels = [(str(name), None) for name in channels]
    estimator._layout = Layout(
        data.values.shape[1:], data.names, data.entries, labels, data.usable, data.labels is None
    )
    estimator.n_features_in_ = data.values.shape[1]
    if data.headings is not None and all(isinstance(column, str) for column in data.headings):
        estimator.feature_names_in_ = np.asarray(data.headings, dtype=object)
    elif hasattr(estimator, "feature_names_in_"):
        del estimator.feature_names_in_
    return data


def transform_input(
    estimator: Any, X: Any, keep: np.ndarray | None = None, *, allow_nan: bool = False
) -> np.ndarray:
    """Return `X` laid out as in `fit`, or only the channels in the mask `keep`."""
    layout: Layout = estimator._layout
    if isinstance(X, ChannelData):  # an evaluation's, which the estimator was fitted to
        return X.values if keep is None else X.values[:, layout.entries_of(keep)]
    owner = type(estimator).__name__
    known = {channel for channel, _ in layout.labels or ()}
    values, labels = unpack(X, known)
    if isinstance(X, NamedArray) and _is_renamed(labels, layout):
        labels = None
    wanted = np.arange(layout.shape[0]) if keep is None else layout.entries_of(keep)
    entry_names = np.array(layout.names)[layout.owners]
    checked = layout.checked[layout.owners]

    if values.ndim != len(layout.shape) + 1:
        raise ValueError(
            f"X is {values.ndim}-D, but {owner} was fitted on {len(layout.shape) + 1}-D input. "
            "Pass the same kind of input to both."
        )
    if labels is not None and layout.labels is not None:
        places = match_labels([layout.labels[entry] for entry in wanted], labels)
        values = values[:, places]
        _check_entries(values, entry_names[wanted], checked[wanted], allow_nan)
        _warn_if_bad([labels[place][0] for place in places[checked[wanted]]], sensors_of(X).bads)
        return values
    if values.shape[1] != layout.shape[0]:
        raise ValueError(
            f"X has {values.shape[1]} features, but {owner} is expecting {layout.shape[0]} "
            "features as input. Without names on both sides, axis 1 must be as it was in fit."
        )
    _check_entries(values, entry_names, checked, allow_nan)
    return values if keep is None else values[:, wanted]


def _is_renamed(carried: list[Label] | None, layout: Layout) -> bool:
    """Whether fit had only `channels` to go by, and they are new names for the carried ones."""
    if not (carried and layout.labels) or carried == layout.labels:
        return False
    old_keys = [match_key(channel) for channel, _ in carried]
    new_keys = [match_key(channel) for channel, _ in layout.labels]
    unmoved = all(
        old == new or old not in new_keys for old, new in zip(old_keys, new_keys, strict=False)
    )
    return len(old_keys) == len(new_keys) and unmoved and layout.by_position


def match_labels(wanted: list[Label], present: list[Label]) -> np.ndarray:
    """Find each wanted entry: by channel, then by feature name or else by order."""
    available = group_entries(channel for channel, _ in present)
    needed = group_entries(channel for channel, _ in wanted)
    matches = find_channels(needed, list(available), what="X lacks a channel seen in fit")
    candidates = list(available.values())
    places = np.empty(len(wanted), dtype=int)
    for (channel, entries), index in zip(needed.items(), matches, strict=True):
        features = [wanted[i][1] for i in entries]
        offered = [present[i][1] for i in candidates[index]]
        if features == offered or (None in features + offered and len(features) == len(offered)):
            places[entries] = candidates[index]
        elif set(features) <= set(offered) and len(set(offered)) == len(offered):
            places[entries] = candidates[index][[offered.index(feature) for feature in features]]
        else:
            raise ValueError(
                f"Channel {channel} had the columns {listing(features)} in training, but now has "
                f"{listing(offered)}. Compute the same features for both."
            )
    return places


def _check_entries(
    values: np.ndarray, entry_names: np.ndarray, checked: np.ndarray, allow_nan: bool
) -> None:
    if np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
        return
    groups = group_entries(entry_names)
    usable = np.array([checked[entries].all() for entries in groups.values()])
    data = ChannelData(values, list(groups), list(groups.values()), usable)
    data.check_finite(usable, allow_nan=allow_nan)


def _warn_if_bad(used: list[str], bads: Sequence[str]) -> None:
    bad = [name for name in bads if name in used]
    if bad:
        warnings.warn(
            f"{listing(bad)} is marked bad in X but was used in fit. "
            "Repair it with epochs.interpolate_bads(), or fit again without it.",
            stacklevel=3,
        )
