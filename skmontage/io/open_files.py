"""From the paths that were given to open files, with what manifests and sidecars say of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from skmontage.channels.names import listing
from skmontage.io.copies import without_copies
from skmontage.io.files.headings import Headings
from skmontage.io.files.manifest import is_manifest, read_manifest
from skmontage.io.files.sources import Source, as_sources, find_sources, is_table, naming
from skmontage.io.files.words import label_by_name
from skmontage.io.formats import bids, open_file
from skmontage.io.formats.tables.recognition import open_table, read_any_table
from skmontage.io.formats.units import settle_units
from skmontage.io.labels import Labels
from skmontage.io.opened import Opened, Reading
from skmontage.messages import OptionError


def open_all(
    paths: Sequence[Path], options: Reading, file_labels: Labels | None, events: Path | None
) -> tuple[list[Opened], Reading]:
    """The files, and the options without the columns that a manifest has answered for."""
    notes = options.notes
    if len(paths) == 1 and is_table(paths[0]):
        table = read_any_table(paths[0], options)
        if not is_manifest(table):
            if file_labels:
                raise OptionError(
                    f"`file_labels` is for recordings or several tables, but {paths[0].name} is "
                    "one table."
                )
            with naming(paths[0].name):
                files = open_table(as_sources(paths)[0], options, table)
            return [_with_types_and_units(file, options) for file in files], options
        named = {option: name for option, name in vars(options.headings).items() if name}
        in_manifest = {option: name for option, name in named.items() if table.find([name])}
        in_files = {option: name for option, name in named.items() if option not in in_manifest}
        sources = read_manifest(table, Headings(**in_manifest), notes)
        if "label_column" in in_files:
            sources = [replace(source, label=None) for source in sources]
        options = replace(options, headings=Headings(**in_files))
    else:
        sources = find_sources(paths, notes, events)

    if file_labels:
        sources = label_by_name(sources, file_labels, notes)
    else:
        labelled = bids.label_participants(sources, options)
        if labelled:
            sources = labelled
            options = replace(options, headings=replace(options.headings, label_column=None))
    _refuse_idle_options(sources, options, events, listing((path.name for path in paths), 2))
    files = [file for source in sources for file in open_source(source, options)]
    were_listed = not any(path.is_dir() for path in paths)
    files = without_copies(bids.with_event_tables(files, options), were_listed, notes)
    epoched = [file.source.name for file in files if file.epochs is not None]
    if 0 < len(epoched) < len(files):
        raise ValueError(
            f"Some files are continuous and some are epochs or features ({listing(epoched, 3)}). "
            "Use one kind."
        )
    return files, options


def open_source(source: Source, options: Reading) -> list[Opened]:
    return [_with_types_and_units(file, options) for file in open_file(source, options)]


def _with_types_and_units(file: Opened, options: Reading) -> Opened:
    with naming(file.source.name):
        return settle_units(bids.with_channel_table(file, options), options)


def _refuse_idle_options(
    sources: Sequence[Source], options: Reading, events: Path | None, name: str
) -> None:
    if any(is_table(source.path) for source in sources):
        return
    has_events = events or any(
        bids.is_bids(source.path) and bids.sidecar(source.path, "events.tsv") for source in sources
    )
    column = options.headings.label_column
    if column and not has_events:
        raise OptionError(
            f"`label_column` is for tables, and for BIDS's events.tsv and participants.tsv. {name} "
            f"has none with a column {column!r}."
        )
    column = options.headings.subject_column
    if column:
        raise OptionError(
            f"`subject_column` is for tables. {name} has none with a column {column!r}."
        )
    if options.sample_rate:
        raise OptionError(
            f"`sample_rate` is for tables of samples, and {name} has none. `sfreq` resamples."
        )
