"""Numbers to predict, from the channels of a recording or the metadata of its epochs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skmontage.channels.names import NameIndex, find_channels
from skmontage.io.files.sources import naming
from skmontage.io.opened import Opened
from skmontage.study import Study


def without_targets(file: Opened, targets: Sequence[str]) -> Opened:
    """The file as one unlabelled stretch, in which the targets are no candidates."""
    names = list(file.channels)
    index = NameIndex(names)
    reasons = {names[place]: "a target" for target in targets for place in index.matches(target)}
    source = replace(file.source, label=0 if file.epochs is None else None)
    return replace(file, source=source, channels=file.channels | reasons)


def read_targets(file: Opened, part: Study, targets: Sequence[str]) -> np.ndarray | None:
    """Each target's value for each epoch of `part`. That of a channel is its mean, as recorded."""
    if not targets:
        return None
    with naming(file.source.name):
        y = np.column_stack([_read_target(file, part, name) for name in targets])
    return y.ravel() if len(targets) == 1 else y


def _read_target(file: Opened, part: Study, name: str) -> np.ndarray:
    if file.metadata is not None and name in file.metadata:
        return file.metadata[name].to_numpy(float)
    if file.epochs is not None:
        (place,) = find_channels([name], file.epochs.channels, what="`targets`")
        return file.epochs.X[:, place].reshape(len(part.X), -1).mean(axis=1, dtype=float)
    (place,) = find_channels([name], file.raw.ch_names, what="`targets`")
    (signal,) = file.samples([file.raw.ch_names[place]], 0, file.raw.n_times)
    sfreq = file.raw.info["sfreq"]
    firsts = np.rint(np.asarray(part.starts) * sfreq).astype(int)
    length = max(round(part.duration * sfreq), 1)
    windows = (signal[first : first + length] for first in firsts)
    # A slower sensor may leave gaps between its readings.
    means = [np.nanmean(window) if np.isfinite(window).any() else np.nan for window in windows]
    return np.array(means)
