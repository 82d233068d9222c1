"""Find the channels of a file that never move."""

from dataclasses import replace

import numpy as np

from skmontage.io.files.sources import naming
from skmontage.io.opened import Opened

_FIRST_LOOK, _LATER_LOOKS = 2_000, 500_000  # samples


def with_flat_channels(file: Opened, names: list[str], tolerance: float) -> Opened:
    """Mark those that never move by more than `tolerance`, as a recorded reference never does."""
    if file.epochs is not None:
        if file.epochs.kind != "signals":
            return file
        signals = {name: file.epochs.X[:, file.epochs.channels.index(name)] for name in names}
        flat = [name for name in names if not np.ptp(signals[name], axis=-1).any()]
    else:
        flat = names
        start, step = 0, _FIRST_LOOK
        while flat and start < file.raw.n_times:
            with naming(file.source.name):
                stretch = file.samples(flat, max(start - 1, 0), start + step)
            ranges = np.fmax.reduce(stretch, axis=1) - np.fmin.reduce(stretch, axis=1)
            flat = [
                name
                for name, peak_to_peak in zip(flat, ranges, strict=True)
                if not peak_to_peak * file.gains.get(name, 1) > tolerance
            ]
            start, step = start + step, _LATER_LOOKS
    if len(flat) == len(names):
        return file
    reasons = dict.fromkeys(flat, f"flat throughout {file.source.name}")
    return replace(file, channels=file.channels | reasons)
