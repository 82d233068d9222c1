"""The formats that MNE reads without help, and its epochs."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from skmontage.channels.inputs.gateway import epoch_starts
from skmontage.channels.inputs.leaks import leaks_in_epochs
from skmontage.channels.montage import Montage
from skmontage.io.files.headings import SUBJECT
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.sources import Source
from skmontage.io.files.subjects import are_cohorts
from skmontage.io.formats.npz import check_per_epoch
from skmontage.io.opened import Opened, Reading, channels_of
from skmontage.preprocessing.cutting import history_of
from skmontage.study import Study
from skmontage.tables import heading_key


def require_extra(module: str, what: str) -> None:
    if find_spec(module) is None:
        raise ImportError(
            f"{what} needs {module}. Install it with: pip install 'skmontage[formats]'"
        )


def open_with_mne(source: Source, options: Reading) -> Opened:
    import mne

    path = source.path
    if ".fif" in map(str.lower, path.suffixes) and mne.what(path) == "epochs":
        return of_epochs(source, mne.read_epochs(path, preload=False, verbose="warning"))
    read = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    return Opened.of_raw(source, read(path, verbose="warning"))


def of_epochs(source: Source, epochs: Any) -> Opened:
    check_value_count(len(epochs.events) * len(epochs.ch_names) * len(epochs.times))
    X = epochs.get_data(verbose="error").astype(np.float32)
    names = {code: name for name, code in epochs.event_id.items()}
    study = Study(
        X=X,
        channels=epochs.ch_names,
        kind="signals",
        y=np.array([names[code] for code in epochs.events[:, 2]]),
        sfreq=epochs.info["sfreq"],
        trials=np.arange(len(X)),
        starts=epoch_starts(epochs),
        epoch_numbers=epochs.selection,
        **history_of(epochs),
    )
    columns = {heading_key(str(name)): name for name in getattr(epochs.metadata, "columns", ())}
    for name in SUBJECT:
        if name not in columns or name.startswith("group"):
            continue
        subjects = epochs.metadata[columns[name]]
        if name != "patient" or not are_cohorts(map(str, subjects)):
            study.groups = subjects.to_numpy()
            study.grouped_by = "subject"
            break
    check_per_epoch(study, source.path)
    channels = channels_of(epochs.info, source)
    study.leaks = leaks_in_epochs(epochs, [name for name in channels if not channels[name]]) or None
    return Opened(
        source, channels, Montage.from_mne(epochs.info), epochs=study, metadata=epochs.metadata
    )
