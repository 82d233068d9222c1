"""From the paths that were given to open files, with what manifests and sidecars say of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from skmontage.channels.names import listing
from skmontage.io.files.headings import Headings
from skmontage.io.files.manifest import is_manifest, read_manifest
from skmontage.io.files.sources import Source, as_sources, find_sources, is_table, naming
from skmontage.io.files.words import label_by_name
from skmontage.io.formats import bids, open_file
from skmontage.io.formats.tables.opening import open_table, read_any_table
from skmontage.io.formats.units import settle_units
from skmontage.io.labels import Labels
from skmontage.io.opened import Opened, Reading
from skmontage.io.probing import without_copies
from skmontage.messages import OptionError


def open_all(
    paths: Sequence[Path], options: Reading, file_labels: Labels | None, events: Path | None
) -> tuple[list[Opened], Reading]:
    """The files, and the options without the columns that a manifest has answered for."""
    notes, were_listed = options.notes, not any(path.is_dir() for path in paths)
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
            return [_complete(file, options) for file in files], options
        wanted = vars(options.headings)
        here = {key: name if name and table.find([name]) else None for key, name in wanted.items()}
        sources = read_manifest(table, Headings(**here), notes)
        if wanted["label_column"] and not here["label_column"]:  # it is in the files, then
            sources = [replace(source, label=None) for source in sources]
        rest = {key: None if here[key] else name for key, name in wanted.items()}
        options = replace(options, headings=Headings(**rest))
    else:
        sources = find_sources(paths, notes, events)

    if file_labels:
        sources = label_by_name(sources, file_labels, notes)
    elif labelled := bids.label_participants(sources, options):
        sources = labelled
        options = replace(options, headings=replace(options.headings, label_column=None))
    _refuse_idle_options(sources, options, events, listing((path.name for path in paths), 2))
    files = [file for source in sources for file in open_source(source, options)]
    files = without_copies(bids.with_event_tables(files, options), were_listed, notes)
    if 0 < len(cut := [file.source.name for file in files if file.epochs is not None]) < len(files):
        raise ValueError(
            f"Some files are continuous and some are epochs or features ({listing(cut, 3)}). "
            "Use one kind."
        )
    return files, options


def open_source(source: Source, options: Reading) -> list[Opened]:
    return [_complete(file, options) for file in open_file(source, options)]


def _complete(file: Opened, options: Reading) -> Opened:
    with naming(file.source.name):
        return settle_units(bids.with_channel_table(file, options), options)


def _refuse_idle_options(
    sources: Sequence[Source], options: Reading, events: Path | None, name: str
) -> None:
    if any(is_table(source.path) for source in sources):
        return
    has_events = events or any(
        bids.is_bids(own.path) and bids.sidecar(own.path, "events.tsv") for own in sources
    )
    if (column := options.headings.label_column) and not has_events:
        raise OptionError(
            f"`label_column` is for tables, and for BIDS's events.tsv and participants.tsv. {name} "
            f"has none with a column {column!r}."
        )
    if column := options.headings.subject_column:
        raise OptionError(
            f"`subject_column` is for tables. {name} has none with a column {column!r}."
        )
    if options.sample_rate:
        raise OptionError(
            f"`sample_rate` is for tables of samples, and {name} has none. `sfreq` resamples."
        )
