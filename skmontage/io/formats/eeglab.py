"""EEGLAB's .set files: MATLAB 7.3 needs an extra, and an epoch may hold several events."""

from pathlib import Path
from typing import Any

import numpy as np

from skmontage.io.files.sources import Source
from skmontage.io.formats.mne_files import of_epochs, require_extra
from skmontage.io.opened import Opened, Reading


def open_eeglab(source: Source, options: Reading) -> Opened:
    import mne

    with source.path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            require_extra("pymatreader", "MATLAB's format 7.3")
    try:
        return Opened.of_raw(source, mne.io.read_raw_eeglab(source.path, verbose="warning"))
    except TypeError:  # how MNE says that the file holds epochs
        epochs = mne.read_epochs_eeglab(source.path, verbose="warning")
    opened = of_epochs(source, epochs)
    if source.label is None and opened.epochs:
        opened.epochs.y = _time_locking_events(source.path, epochs)
    return opened


def _time_locking_events(path: Path, epochs: Any) -> np.ndarray:
    """MNE names an epoch after all of its events. Its class is the one at time 0."""
    import mne

    events = mne.read_annotations(path)
    if not len(events):
        return np.full(len(epochs), "unknown")
    # Events are timed as if the epochs lay end to end.
    sfreq = epochs.info["sfreq"]
    samples = events.onset * sfreq
    length = len(epochs.times)
    zeros = np.arange(len(epochs)) * length - epochs.tmin * sfreq
    names = []
    for number, zero in enumerate(zeros):
        lags = np.abs(samples - zero)
        inside = np.rint(samples) // length == number
        at_zero = (lags < 1.01) & (lags < lags.min() + 0.5)
        kinds = list(dict.fromkeys(events.description[at_zero if at_zero.any() else inside]))
        if not at_zero.any() and len(kinds) != 1:
            raise ValueError(
                f"epoch {number + 1} has no event at time 0, so its class is unknown. Cut the "
                "epochs around their events, or label whole files with `file_labels`."
            )
        names.append("/".join(kinds))
    return np.array(names)
