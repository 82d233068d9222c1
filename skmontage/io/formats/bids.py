"""What the tables of a BIDS dataset add to its recordings, under the inheritance principle."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.channels.names import NameIndex, listing, sites_of
from skmontage.channels.sensors import EEG
from skmontage.io.channels.by_name import other_signal
from skmontage.io.channels.picking import is_electrode
from skmontage.io.files.sources import Source, holds_recordings
from skmontage.io.formats.units import volts_in
from skmontage.io.opened import Opened, Reading
from skmontage.messages import Flaw, Message, OptionError, quoted, stating
from skmontage.preprocessing.annotations import are_bad, are_breaks, as_spans
from skmontage.tables import EmptyTable, Table, read_table

_RECORDING = re.compile(r"_(i?eeg|meg|nirs|emg|ecg)\.\w+$")
_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([^_.]+)")
_USUAL_LABELS = ("trial_type", "value", "eventType", "event_type")


def is_bids(path: Path) -> bool:
    return bool(_RECORDING.search(path.name)) and path.name.startswith("sub-")


def sidecar(path: Path, suffix: str) -> Path | None:
    """The nearest table of a kind that names nothing but what the recording's name does too."""
    beside = path.with_name(_RECORDING.sub(f"_{suffix}", path.name))
    if beside != path and beside.is_file():
        return beside
    if not path.name.startswith("sub-"):
        return None
    entities = set(_ENTITY.findall(path.name))
    for folder in _folders(path):
        fits = {}
        for table in [*folder.glob(f"*_{suffix}"), *folder.glob(suffix)]:
            named = {pair for pair in _ENTITY.findall(table.name) if pair[0] != "space"}
            if named <= entities:
                fits[table] = len(named)
        best = [table for table, count in fits.items() if count == max(fits.values())]
        if len(best) > 1:
            names = listing(sorted(table.name for table in best))
            raise ValueError(f"{path.name} has several tables that apply ({names}). Keep one.")
        if best:
            return best[0]
    return None


def is_sidecar(path: Path) -> bool:
    """Whether this file exists, and is of a kind that is read along with recordings."""
    kinds = ("events.tsv", "channels.tsv", "electrodes.tsv", "coordsystem.json", "_eeg.json")
    if not path.name.endswith((*kinds, "participants.tsv")) or not path.is_file():
        return False
    in_dataset = any((folder / "dataset_description.json").is_file() for folder in _folders(path))
    return in_dataset or ("_" in path.name and holds_recordings(path.parent))


def label_participants(sources: Sequence[Source], options: Reading) -> list[Source] | None:
    """Label whole files by the `label_column` of participants.tsv. None if it has no such one."""
    column = options.headings.label_column
    tables = {}
    labelled, skipped = [], []
    for source in sources:
        paths = (folder / "participants.tsv" for folder in _folders(source.path))
        path = next(filter(Path.is_file, paths), None) if is_bids(source.path) else None
        if path is None or column is None:
            return None
        if path not in tables:
            tables[path] = read_table(path, ["participant_id"], encoding=options.encoding)
        table = tables[path]
        heading = table.find([column])
        if heading is None:
            return None
        ids = table.text(table.require(["participant_id"]))
        subject = dict(_ENTITY.findall(source.path.name)).get("sub")
        rows = [name.removeprefix("sub-") == subject for name in ids]
        labels = set(table.classes(heading)[rows])
        if not labels:
            raise ValueError(
                f"{path.name} has no row for sub-{subject}, whose file is {source.name}."
            )
        if len(labels) > 1:
            raise ValueError(
                f"{path.name} gives sub-{subject} several values of {heading!r}. Keep one."
            )
        label = labels.pop()
        if label:
            labelled.append(source.with_facts(f"participants.tsv, column {heading!r}", label=label))
        else:
            skipped.append(source.name)
    if not labelled:
        raise OptionError(f"`label_column`: in participants.tsv, {column!r} is n/a for everyone.")
    if skipped:
        options.note(f"Skipped, since participants.tsv gives no {column}: {listing(skipped)}.")
    return labelled


def with_channel_table(file: Opened, options: Reading) -> Opened:
    """Take types, status and any unit that the recording lacks from channels.tsv."""
    path = _sidecar_of(file, "channels.tsv")
    if path is None:
        return file
    table = read_table(path, ["name"], encoding=options.encoding)
    columns = [table.require(["type"]), table.find(["status"]), table.find(["units"])]
    blank = [""] * len(table.lines)
    cells = [table.text(heading, optional=True) if heading else blank for heading in columns]
    names = list(file.channels)
    index = NameIndex(names)
    channels, gains = dict(file.channels), dict(file.gains)
    unknown = []
    listed_names = table.classes(table.require(["name"]))
    for listed, kind, status, unit in zip(listed_names, *cells, strict=True):
        matches = [names[place] for place in index.matches(listed)]
        if not matches:
            unknown.append(listed)
        for name in matches:
            if status.lower() == "bad":
                channels[name] = f"marked bad in {path.name}"
            elif channels[name] and is_electrode(f"{kind or EEG} channel"):
                pass  # the recording knows more, such as that the channel is bad
            elif kind:
                channels[name] = f"{kind} channel"
            elif any(cells[0]) and not any(sites_of([name])):
                channels[name] = f"of no type in {path.name}"
            if math.isnan(gains.get(name, 1.0)):
                gains[name] = volts_in(unit)
    typed_as_eeg = [name for name in names if str(channels[name]).upper() == "EEG CHANNEL"]
    doubtful = [name for name in typed_as_eeg if other_signal(name) and not any(sites_of([name]))]
    doubtful = [name for name in doubtful if name not in options.picking.drop]
    if doubtful:
        text = f"channels.tsv gives {listing(doubtful)} as EEG, so they are read as such."
        options.note(Flaw(f"{text} If they are not, give {stating('drop', doubtful)}."))
    if unknown:
        options.note(f"{path.name} lists channels that its recording lacks: {listing(unknown)}.")
    return replace(file, channels=channels, gains=gains)


def montage_of(file: Opened, names: list[str], notes: list[str]) -> Montage | None:
    """The positions in electrodes.tsv, or else in the recording, if either has any."""
    try:
        table = file.source.held is None and sidecar(file.source.path, "electrodes.tsv")
        if table:
            return Montage.read(table).pick(names)
    except ValueError as error:
        notes.append(Message(f"The positions in electrodes.tsv were not used: {quoted(error)}"))
    if file.montage is None or not set(names) <= set(file.montage.names):
        return None
    montage = file.montage.pick(names)
    return None if np.isnan(montage.positions).all() else montage


def with_event_tables(files: Sequence[Opened], options: Reading) -> list[Opened]:
    """Take the events from each events.tsv. One column gives them, in all that have it."""
    if options.events and options.headings.label_column:  # the column is of the user's own table
        return list(files)
    paths = [
        _sidecar_of(file, "events.tsv") if file.raw and not file.source.events else None
        for file in files
    ]
    tables = {}
    for path in filter(None, dict.fromkeys(paths)):
        with suppress(EmptyTable):  # nothing happened
            tables[path] = read_table(path, ["onset"], encoding=options.encoding)
    filled = [
        name for name in _USUAL_LABELS if any(_is_filled(table, name) for table in tables.values())
    ]
    column = options.headings.label_column
    if column and tables and not any(table.find([column]) for table in tables.values()):
        path, table = next(iter(tables.items()))
        raise OptionError(
            f"`label_column`: neither participants.tsv nor {path.name} has a column {column!r}. "
            f"The latter has: {listing(table.headings, 20)}."
        )
    return [
        _with_events(file, tables[path], filled, column) if path in tables else file
        for file, path in zip(files, paths, strict=True)
    ]


def _sidecar_of(file: Opened, suffix: str) -> Path | None:
    is_file = file.source.held is None and _RECORDING.search(file.source.name)
    return sidecar(file.source.path, suffix) if is_file else None


def _is_filled(table: Table, column: str) -> bool:
    heading = table.find([column])
    return bool(heading and table.classes(heading).any())


def _with_events(file: Opened, table: Table, filled: list[str], column: str | None) -> Opened:
    usual = table.find(filled)
    if column and not table.find([column]):  # it is of another task
        return file.with_events(as_spans(np.empty(0), 0.0, []), "events.tsv")
    heading = table.find([column]) if column else usual
    if heading is None:
        return file
    if usual and usual != heading:  # it still says where the signal is bad or broken
        events = _events(file, table, usual)
        marks = events[are_bad(events) | are_breaks(events)]
        file = replace(file, spans=pd.concat([file.spans, marks]))
    return file.with_events(_events(file, table, heading), f"events.tsv, column {heading!r}")


def _events(file: Opened, table: Table, heading: str) -> pd.DataFrame:
    onsets = table.numbers([table.require(["onset"])], optional=True)[:, 0]
    durations = table.numbers([table.require(["duration"])], optional=True)[:, 0]
    events = as_spans(onsets, np.nan_to_num(durations), table.classes(heading))
    events = events[(events["text"] != "") & events["onset"].notna()]
    return file.unpause(events) if file.unpause else events


def _folders(path: Path) -> Sequence[Path]:
    """From a file's own folder up to the root of its dataset."""
    folders = path.absolute().parents[:4]  # eeg, ses-, sub- and the root
    inside = [depth for depth, folder in enumerate(folders) if folder.name.startswith("sub-")]
    return folders[: inside[-1] + 2 if inside else 1]
