"""From the paths that were given to open files, with what manifests and sidecars say of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from skmontage.channels.names import listing
from skmontage.execution.progress import progress_bar
from skmontage.io.copies import without_copies
from skmontage.io.files.headings import Headings
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.manifest import is_manifest, read_manifest
from skmontage.io.files.sources import (
    Source,
    as_sources,
    find_sources,
    is_table,
    naming,
    of_one_sensor,
    sources_by_subject,
)
from skmontage.io.files.words import label_by_name
from skmontage.io.formats import bids, open_file
from skmontage.io.formats.arrays.variables import holding_signals
from skmontage.io.formats.mne_files import with_metadata_labels
from skmontage.io.formats.tables.recognition import open_table, read_any_table
from skmontage.io.formats.units import settle_units
from skmontage.io.labels import Labels
from skmontage.io.opened import NoRecording, Opened, Reading
from skmontage.io.repairs.naming import check_all_renamed, with_names
from skmontage.messages import Message, OptionError, quoted, stating
from skmontage.tables import Table


def open_all(
    given: Sequence[Path] | Mapping[Any, Any], options: Reading, file_labels: Labels | None
) -> tuple[list[Opened], Reading]:
    """The files, and the options without the columns that a manifest has answered for."""
    notes = options.notes
    were_found = False
    if isinstance(given, Mapping):
        sources = sources_by_subject(given)
    elif len(given) == 1 and is_table(given[0]):
        table = read_any_table(given[0], options)
        if not is_manifest(table):
            return _open_lone_table(table, options, file_labels), options
        sources, options = _listed_in(table, options)
    else:
        were_found = any(path.is_dir() for path in given)
        sources = find_sources(given, notes, options.events, options.wants_arrays)
        if options.variables and all(source.is_array for source in sources):
            sources = holding_signals(sources, options.variables)
        sources = of_one_sensor(sources, options.picking.sensor, notes)

    if file_labels:
        sources = label_by_name(sources, file_labels, notes)
    else:
        labelled = bids.label_participants(sources, options)
        if labelled:
            sources = labelled
            options = replace(options, headings=replace(options.headings, label_column=None))
    files = open_sources(sources, options)
    _refuse_idle_options(files, options)
    files = without_copies(bids.with_event_tables(files, options), were_found, notes)
    epoched = [file.source.name for file in files if file.epochs is not None]
    if 0 < len(epoched) < len(files):
        raise ValueError(
            f"Some files are continuous and some are epochs or features ({listing(epoched, 3)}). "
            "Name those of one kind, or list them in a manifest."
        )
    return files, options


def open_sources(sources: Sequence[Source], options: Reading) -> list[Opened]:
    """Open each file. Those that hold no recording are passed over, unless all are such."""
    files: list[Opened] = []
    others = []
    n_values = 0
    for source in progress_bar(False, "file", "Opening", iterable=sources):
        try:
            opened = [_as_stated(file, options) for file in open_file(source, options)]
        except NoRecording as error:
            others.append(error)
            continue
        files += opened
        n_values += sum(map(_values_in_memory, opened))
        check_value_count(n_values)
    if not files:
        raise others[0]
    for other in others:
        options.note(Message(f"Passed over: {quoted(other)}"))
    check_all_renamed(files, options)
    return files


def _open_lone_table(table: Table, options: Reading, file_labels: Labels | None) -> list[Opened]:
    (source,) = as_sources([table.path])
    if file_labels:
        raise OptionError(
            f"`file_labels` is for recordings or several tables, but {source.name} is one table."
        )
    with naming(source.name):
        files = [_as_stated(file, options) for file in open_table(source, options, table)]
    check_all_renamed(files, options)
    _refuse_idle_options(files, options)
    return files


def _listed_in(manifest: Table, options: Reading) -> tuple[list[Source], Reading]:
    named = {option: name for option, name in vars(options.headings).items() if name}
    in_manifest = {option: name for option, name in named.items() if manifest.find([name])}
    in_files = {option: name for option, name in named.items() if option not in in_manifest}
    sources = read_manifest(manifest, Headings(**in_manifest), options.notes)
    if "label_column" in in_files:
        sources = [replace(source, label=None) for source in sources]
    return sources, replace(options, headings=Headings(**in_files))


def _as_stated(file: Opened, options: Reading) -> Opened:
    """Add what a sidecar declares, and over that what the user states."""
    with naming(file.source.name):
        file = bids.with_channel_table(file, options)
        if not file.source.is_table:  # whose columns were named before they were read
            file = with_names(file, options)
            column = options.headings.label_column
            if column and file.metadata is not None:
                file = with_metadata_labels(file, column)
        return settle_units(file, options)


def _values_in_memory(file: Opened) -> int:
    if file.epochs is not None:
        return file.epochs.X.size
    is_loaded = file.raw.preload and file.source.held is None
    return len(file.raw.ch_names) * int(file.raw.n_times) if is_loaded else 0


def _refuse_idle_options(files: Sequence[Opened], options: Reading) -> None:
    name = listing((file.source.name for file in files), 2)
    has_arrays = any(file.source.is_array for file in files)
    has_events = options.events or any(file.source.events for file in files)
    if options.variables and not has_arrays and (options.wants_arrays or not has_events):
        raise OptionError(
            f"`variables` is for .mat, .npy and .npz files and for tables of `events`, not {name}."
        )
    if any(file.source.is_table for file in files):
        return
    column = options.headings.label_column
    if column and not has_events and not any(map(_has_columns, files)):
        raise OptionError(
            "`label_column` is for tables, the metadata of epochs, EEGLAB's events, and BIDS's "
            f"events.tsv and participants.tsv. {name} has none with a column {column!r}."
        )
    column = options.headings.subject_column
    if column:
        raise OptionError(
            f"`subject_column` is for tables. {name} has none with a column {column!r}."
        )
    if options.sample_rate and not (has_arrays and options.variables):
        raise OptionError(
            f"`sample_rate` is for tables of samples, and arrays with `variables`. {name} has "
            f"none. To resample, give {stating('sfreq', options.sample_rate)}."
        )


def _has_columns(file: Opened) -> bool:
    path = file.source.path
    if file.metadata is not None or path.suffix.lower() == ".set":
        return True
    return bids.is_bids(path) and bids.sidecar(path, "events.tsv") is not None
