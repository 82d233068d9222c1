"""The formats that MNE reads without help, and its epochs."""

from dataclasses import replace
from typing import Any

import numpy as np

from skmontage.channels.inputs.gateway import epoch_starts
from skmontage.channels.inputs.leaks import leaks_in_epochs
from skmontage.channels.montage import Montage
from skmontage.channels.names import listing
from skmontage.io.channels.picking import is_electrode
from skmontage.io.files.headings import SUBJECT
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.sources import ANY_FORMAT, Source, is_known_format
from skmontage.io.files.subjects import are_cohorts
from skmontage.io.formats.arrays.npz import check_per_epoch
from skmontage.io.opened import NoRecording, Opened, Reading, channels_of
from skmontage.messages import OptionError
from skmontage.preprocessing.cutting import history_of
from skmontage.study import Study
from skmontage.tables import heading_key


def open_with_mne(source: Source, options: Reading) -> Opened:
    import mne

    path = source.path
    if ".fif" in map(str.lower, path.suffixes):
        return _open_fif(source)
    read = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    try:
        raw = read(path, verbose="warning")
    except ValueError as error:
        if is_known_format(path):
            raise
        raise OptionError(
            f"the file type {path.suffix or 'with no suffix'} is not known. If it is a table, "
            f"rename it to .csv. {ANY_FORMAT}"
        ) from error
    opened = Opened.of_raw(source, raw)
    if path.suffix.lower() in (".vhdr", ".ahdr"):
        scales = {channel["ch_name"]: channel["range"] for channel in raw.info["chs"]}
        return replace(opened, scales=scales)
    return opened


def _open_fif(source: Source) -> Opened:
    import mne

    try:
        return Opened.of_raw(source, mne.io.read_raw_fif(source.path, verbose="warning"))
    except ValueError as error:
        content = mne.what(source.path)
        if content in ("raw", "unknown") and "No raw data" not in str(error):
            raise
    if content == "epochs":
        return of_epochs(source, mne.read_epochs(source.path, preload=False, verbose="warning"))
    what = {"evoked": "averages", "raw": "no signals", "unknown": "no signals"}
    raise NoRecording(f"it holds {what.get(content, content)}.")


def open_held(source: Source) -> Opened:
    """The user's own Raw or Epochs, which stays as it is."""
    import mne

    held = source.held
    if isinstance(held, mne.io.BaseRaw):
        return Opened.of_raw(source, held)
    if isinstance(held, mne.BaseEpochs):
        # Reading epochs for the first time drops the bad ones from the object.
        return of_epochs(source, held if held.preload else held.copy())
    raise TypeError(f"{source.name} must be an MNE Raw or Epochs, not {type(held).__name__}.")


def with_metadata_labels(file: Opened, column: str) -> Opened:
    """Label epochs by a column of their metadata."""
    assert file.epochs is not None
    assert file.metadata is not None
    columns = _columns_of(file.metadata)
    if heading_key(column) not in columns:
        raise OptionError(
            f"`label_column`: the metadata have no column {column!r}. "
            f"They have: {listing(file.metadata, 20)}."
        )
    file.epochs.y = file.metadata[columns[heading_key(column)]].to_numpy()
    check_per_epoch(file.epochs, file.source.path)
    return file


def _columns_of(metadata: Any) -> dict[str, Any]:
    return {heading_key(str(name)): name for name in getattr(metadata, "columns", ())}


def of_epochs(source: Source, epochs: Any) -> Opened:
    check_value_count(len(epochs.events) * len(epochs.ch_names) * len(epochs.times))
    X = epochs.get_data(verbose="error").astype(np.float32)
    if not len(X):
        raise NoRecording("all of its epochs have been dropped.")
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
    columns = _columns_of(epochs.metadata)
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
    electrodes = [name for name, declared in channels.items() if is_electrode(declared)]
    study.leaks = leaks_in_epochs(epochs, electrodes) or None
    return Opened(
        source, channels, Montage.from_mne(epochs.info), epochs=study, metadata=epochs.metadata
    )
