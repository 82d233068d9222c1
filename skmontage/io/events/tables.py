"""Any table of events: onsets with durations or ends, for one recording or for several."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.events.times import (
    CLOCK,
    ELAPSED,
    are_times,
    kind_of_times,
    read_seconds,
    unit_of,
)
from skmontage.io.files.headings import ELECTRODE, FILE, LABEL, SUBJECT
from skmontage.io.formats.units import SAMPLES, split_unit
from skmontage.io.opened import EVENT_TIMES, Opened, Reading
from skmontage.messages import Guess, OptionError, stating
from skmontage.preprocessing.annotations import as_spans
from skmontage.tables import (
    EmptyTable,
    Table,
    parse_table,
    plain_number,
    read_table,
    read_text,
    reading,
)

_ENDINGS = ("", "_time", "time", "_s", "_sec", "_seconds", "_ms", "_sample", "_samples")
_WORDS = {
    "onsets": ("start", "onset", "begin", "time", "timestamp", "sample"),
    "durations": ("duration",),
    "ends": ("stop", "end", "offset"),
}
_HEADINGS = {
    key: [word + ending for ending in _ENDINGS for word in words] for key, words in _WORDS.items()
}
_LABEL = (
    *(*LABEL, "trial_type", "event", "event_type", "eventType", "description", "stage", "type"),
    *("annotation", "marker", "value", "code"),
)
# A spreadsheet's #N/A is no comment.
_ASIDE = re.compile(r"#(?![A-Z/0]+[!?,;\t]).*|(version ?|sep)=.*|[\s,;]*")
# Two numbers and then a label, as Audacity, TUH's .tse files and SeizeIT1 have it.
_NUMBER = r'"?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"?'
_NO_HEADER = re.compile(rf"{_NUMBER}([\t;, ]) *{_NUMBER}(\1|$)")
_AS_READ = "Tables of events that have no header are read as start, {} and label."


def with_table(
    files: Sequence[Opened], path: Path, is_for_each: bool, options: Reading
) -> list[Opened]:
    """Give each recording its rows of a table. One that `is_for_each` need not name files."""
    try:
        table = _read(path, options)
    except EmptyTable as error:
        _refuse_event_as_header(path, error.header)
        return [file.with_events(as_spans(np.empty(0), 0.0, []), path.name) for file in files]
    columns = _columns(table, options)
    if (is_for_each or len(files) == 1) and not table.find(FILE):
        _refuse_several_people(table)
        return [_with_rows(file, table, columns, options) for file in files]
    owners = _owners(table, files, options)
    rows_of = pd.Series(owners).groupby(owners).indices
    return [
        _with_rows(file, table.take(rows_of.get(place, np.empty(0, int))), columns, options)
        for place, file in enumerate(files)
    ]


def with_timed_events(file: Opened, events: pd.DataFrame, path: Path, fix: str = "") -> Opened:
    """Times that go on through a recording's pauses become times in its data."""
    if file.unpause:
        events = file.unpause(events)
    late = events["onset"] >= file.seconds
    if late.any():
        raise OptionError(
            f"{path.name} has an event at {events['onset'][late].iloc[0]:g} s, but "
            f"{file.source.name} lasts {file.seconds:g} s. Give times from the start of each "
            f"file.{fix}"
        )
    return file.with_events(events, path.name)


def _read(path: Path, options: Reading) -> Table:
    stated = [name for key, name in (options.variables or {}).items() if key in EVENT_TIMES]
    known = [*FILE, *_HEADINGS["onsets"], *_HEADINGS["ends"], *map(str, stated)]
    if path.suffix.lower().startswith((".xl", ".od", ".arff")):
        return read_table(path, known, encoding=options.encoding)
    is_empty = path.is_file() and not path.stat().st_size
    text = "" if is_empty else read_text(path, options.encoding)
    lines = text.split("\n")
    top = next((line for line in lines if not _ASIDE.fullmatch(line)), None)
    if top is None:
        raise EmptyTable
    first = _NO_HEADER.match(plain_number(top.strip()))
    if first is None:
        return parse_table(path, text, known)
    return _without_header(path, lines, first[1], options)


def _refuse_event_as_header(path: Path, header: Sequence[str]) -> None:
    if any(cell[:1].isdigit() for cell in header):
        raise ValueError(
            f"{path.name} needs a first row that names its columns, such as 'start,stop,label'."
        )


def _refuse_several_people(table: Table) -> None:
    heading = table.find([name for name in SUBJECT if not name.startswith(("group", "user"))])
    if heading and len(set(table.text(heading, optional=True)) - {""}) > 1:
        raise ValueError(
            f"{table.path.name} has events of several people, by its column {heading!r}. Add a "
            "column 'file' that names the recording of each."
        )


def _without_header(path: Path, lines: list[str], separator: str, options: Reading) -> Table:
    numbers = [number for number, line in enumerate(lines, 1) if not _ASIDE.fullmatch(line)]
    with reading(path, "a table"):
        dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
        rows = [next(csv.reader([lines[number - 1]], **dialect)) for number in numbers]
    cells = np.array([[cell.strip() for cell in [*row, "", ""][:3]] for row in rows], dtype=object)
    if cells[0].tolist() == ["0", "1", "2"]:  # as pandas numbers columns
        _refuse_event_as_header(path, cells[0].tolist())
    table = Table(path, ["start", "second", "label"], cells, numbers, separator)
    starts, seconds = table.numbers(["start", "second"]).T
    stated = options.variables or {}
    is_stop = "ends" in stated or ("durations" not in stated and (seconds >= starts).all())
    second, other = ("stop", "duration") if is_stop else ("duration", "stop")
    if _AS_READ.format(other) in options.notes:
        raise OptionError(
            f"{path.name} has no header, and its second column seems to be the {second}, unlike "
            f"that of another table. Give {stating('variables', {'durations': 'duration'})} or "
            f"{stating('variables', {'ends': 'stop'})}."
        )
    if not {"durations", "ends"} & set(stated):
        options.note(Guess(_AS_READ.format(second)))
    headings = ["start", second, "label"] if cells[:, 2].any() else ["start", second]
    return replace(table, headings=headings, cells=cells[:, : len(headings)])


def _columns(table: Table, options: Reading) -> dict[str, str]:
    """The heading of the onsets, of any durations or ends, and of any labels."""
    stated = options.variables or {}
    columns = {
        key: table.require([stated[key]]) for key in EVENT_TIMES if isinstance(stated.get(key), str)
    }
    label = options.headings.label_column
    keys = ["onsets", *(() if {"durations", "ends"} & set(stated) else ("durations", "ends"))]
    for key in keys:
        columns.setdefault(key, table.find(_HEADINGS[key]) or "")
    columns["y"] = table.require([label]) if label else table.find(_LABEL) or ""
    columns = {key: heading for key, heading in columns.items() if heading}

    used = {*columns.values(), table.find(FILE), table.find(ELECTRODE)}
    spare = [heading for heading in table.headings if heading not in used]
    has = f"It has: {listing(table.headings, 12)}."
    if "onsets" not in columns:
        _refuse_event_as_header(table.path, table.headings)
        example = dict(zip(["onsets", "ends"], spare, strict=False))
        raise OptionError(
            f"{table.path.name} needs a column named 'start' or 'onset'. {has} Name the times, as "
            f"in {stating('variables', example)}."
        )
    # With no end, the events are instants. That must not pass for a heading that is not known.
    if spare and not {"durations", "ends"} & {*columns, *stated}:
        raise OptionError(
            f"{table.path.name} needs a column named 'stop' or 'duration'. {has} Name one, as in "
            f"{stating('variables', {**stated, 'ends': spare[0]})}, or for instants give "
            f"{stating('variables', {**stated, 'durations': 0})}."
        )
    if spare and "y" not in columns:
        raise OptionError(
            f"{table.path.name} needs a column named 'label'. {has} Name one, as in "
            f"{stating('label_column', spare[0])}."
        )
    return columns


def _with_rows(file: Opened, table: Table, columns: dict[str, str], options: Reading) -> Opened:
    stated = options.variables or {}
    units = {
        key: split_unit(str(stated.get(key, "")))[1] or unit_of(columns.get(key, ""))
        for key in EVENT_TIMES
    }
    start, unit = columns["onsets"], units["onsets"]
    if "ends" in columns and are_times(table, start) != are_times(table, columns["ends"]):
        table.numbers([start, columns["ends"]], optional=True)  # it names the one that is a time
    if unit not in (CLOCK, ELAPSED) and are_times(table, start):
        unit = kind_of_times(table, start, file)
        kind = "times of day" if unit == CLOCK else "times since each recording began"
        options.note(Guess(f"The events' {start!r} is read as {kind}."))
    onsets = read_seconds(table, start, unit, file, optional=False)

    end = columns.get("durations") or columns.get("ends") or start
    if "durations" in columns:
        own_unit = units["durations"] or (ELAPSED if unit == CLOCK else unit)
        durations = read_seconds(table, end, own_unit, file, optional=True)
    elif "ends" in columns:
        durations = read_seconds(table, end, units["ends"] or unit, file, optional=True) - onsets
    else:
        durations = np.full(len(onsets), float(stated.get("durations", 0)))
    is_wrong = (onsets < 0) | (durations < 0)
    table.refuse(is_wrong, end, "the event starts before the recording, or ends before it starts")

    texts = np.full(len(onsets), "event", dtype=object)
    if "y" in columns:
        texts = table.classes(columns["y"])
        table.refuse(texts == "", columns["y"], "the cell has no value")
    if np.isnan(durations).any() and (durations > 0).any():
        lines = listing(np.array(table.lines)[np.isnan(durations)])
        options.note(Guess(f"{table.path.name}: events with no end are instants (line {lines})."))
    events = as_spans(onsets, np.nan_to_num(durations), texts)
    if table.find(ELECTRODE):
        events = _merged(events)
    if unit == SAMPLES:  # which are not counted during a pause
        return with_timed_events(replace(file, unpause=None), events, table.path)
    in_samples = stating("variables", {**stated, "onsets": f"{start} ({SAMPLES})"})
    fix = "" if unit else f" If they are not seconds, give the unit, as in {in_samples}."
    return with_timed_events(file, events, table.path, fix)


def _merged(events: pd.DataFrame) -> pd.DataFrame:
    """An event that is listed for each of several channels is one event."""
    events = events.assign(end=events["onset"] + events["duration"]).sort_values(["text", "onset"])
    reached = events.groupby("text")["end"].cummax().groupby(events["text"]).shift()
    is_new = ~((events["onset"] < reached) | events.duplicated(["text", "onset"]))
    joined = events.groupby(is_new.cumsum()).agg({"onset": "min", "end": "max", "text": "first"})
    joined = joined.sort_values("onset", ignore_index=True)
    return as_spans(joined["onset"], joined["end"] - joined["onset"], joined["text"])


def _owners(table: Table, files: Sequence[Opened], options: Reading) -> np.ndarray:
    """The place among the files of each row's recording, or -1 if that is not being read."""
    heading = table.find(FILE)
    if heading is None:
        raise OptionError(
            f"{table.path.name} needs a column named 'file', to say which events are of "
            f"{listing((file.source.name for file in files), 2)}. Or give each a table under its "
            f"own name, as in {stating('events', f'*_events{table.path.suffix}')}."
        )
    names = table.text(heading)
    by_path, by_name = defaultdict(list), defaultdict(list)
    for place, file in enumerate(files):
        path = file.source.path
        by_path[path.resolve()].append(place)
        for spelling in {path.name, path.stem}:
            by_name[spelling].append(place)
    folders = {table.path.parent, *(path.parent for path in by_path)}
    places = {}
    for row, name in enumerate(names):
        if name in places:
            continue
        tail = PurePosixPath(name.replace("\\", "/"))
        fits = by_path.get((table.path.parent / tail).resolve()) or [
            place for place in by_name[tail.name] if _ends_in(files[place].source.path, tail)
        ]
        if len(fits) > 1:
            both = " or ".join(files[place].source.name for place in fits[:2])
            raise table.error(row, heading, f"{name} may be {both}. Add its folder")
        if not fits and not any((folder / tail).exists() for folder in folders):
            raise table.error(row, heading, f"there is no recording {name}")
        places[name] = fits[0] if fits else -1
    unread = [name for name, place in places.items() if place == -1]
    if unread:
        options.note(f"{table.path.name} also lists files that are not read: {listing(unread)}.")
    return np.array([places[name] for name in names])


def _ends_in(path: Path, tail: PurePosixPath) -> bool:
    """With or without its suffix."""
    spellings = (path.absolute(), path.absolute().with_suffix(""))
    return any(spelling.parts[-len(tail.parts) :] == tail.parts for spelling in spellings)
