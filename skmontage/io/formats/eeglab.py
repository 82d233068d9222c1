"""EEGLAB's .set files: MATLAB 7.3 needs an extra, and an epoch may hold several events."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.formats.arrays.contents import list_contents
from skmontage.io.formats.bids import sidecar
from skmontage.io.formats.extras import require_extra
from skmontage.io.formats.mne_files import of_epochs
from skmontage.io.opened import Opened, Reading
from skmontage.messages import OptionError
from skmontage.preprocessing.annotations import as_spans

_MICROVOLT = 1e-6


def open_eeglab(source: Source, options: Reading) -> Opened:
    import mne

    path = source.path
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            require_extra("pymatreader", "MATLAB's format 7.3")
    has_table = options.events or source.events or sidecar(path, "events.tsv")
    field = None if has_table else options.headings.label_column
    try:
        raw = mne.io.read_raw_eeglab(path, verbose="warning")
    except TypeError:  # how MNE says that the file holds epochs
        epochs = mne.read_epochs_eeglab(path, verbose="warning")
        opened = of_epochs(source, epochs)
        if source.label is None and opened.epochs:
            events = _events(path, field, epochs.info["sfreq"])
            opened.epochs.y = _time_locking_events(events, epochs)
    else:
        opened = Opened.of_raw(source, raw)
        if field:
            events = _events(path, field, raw.info["sfreq"])
            opened = opened.with_events(events, f"the events' field {field!r}")
    return replace(opened, scales=dict.fromkeys(opened.channels, _MICROVOLT))


def _events(path: Path, field: str | None, sfreq: float) -> pd.DataFrame:
    """The events under their types, or those that have a value of another `field` under that."""
    import mne

    if field is None:
        events = mne.read_annotations(path)
        return as_spans(events.onset, events.duration, events.description.tolist())
    fields = {
        name.rpartition(".")[2]: values
        for name, values in list_contents(path).items()
        if name.removeprefix("EEG.").startswith("event.")
    }
    if field not in fields:
        raise OptionError(
            f"`label_column`: its events have no field {field!r}, only {listing(fields, 20)}."
        )
    onsets = (pd.to_numeric(_cells(fields["latency"])) - 1) / sfreq
    lengths = pd.to_numeric(_cells(fields["duration"])) if "duration" in fields else 0.0
    texts = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in _cells(fields[field])]
    events = as_spans(onsets, np.nan_to_num(lengths / sfreq), map(str, texts))
    return events[~events["text"].isin(["", "nan"])]


def _cells(values: Any) -> np.ndarray:
    """A value for each event, with NaN where it has none."""
    cells = values if isinstance(values, list) else np.atleast_1d(values)
    return np.array([cell.item() if np.size(cell) == 1 else np.nan for cell in cells], dtype=object)


def _time_locking_events(events: pd.DataFrame, epochs: Any) -> np.ndarray:
    """MNE names an epoch after all of its events. Its class is the one at time 0."""
    if not len(events):
        return np.full(len(epochs), "unknown")
    # Events are timed as if the epochs lay end to end.
    sfreq = epochs.info["sfreq"]
    samples = events["onset"].to_numpy() * sfreq
    length = len(epochs.times)
    zeros = np.arange(len(epochs)) * length - epochs.tmin * sfreq
    names = []
    for number, zero in enumerate(zeros):
        lags = np.abs(samples - zero)
        inside = np.rint(samples) // length == number
        at_zero = (lags < 1.01) & (lags < lags.min() + 0.5)
        kinds = list(dict.fromkeys(events["text"][at_zero if at_zero.any() else inside]))
        if not at_zero.any() and len(kinds) != 1:
            raise OptionError(
                f"epoch {number + 1} has no event at time 0, so its class is unknown. Cut the "
                "epochs around their events, or label whole files with `file_labels`."
            )
        names.append("/".join(kinds))
    return np.array(names)
