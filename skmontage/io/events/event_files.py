"""Events that are kept in a file of their own: a table, a CHB-MIT summary or a hypnogram."""

import re
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.files.headings import FILE, LABEL
from skmontage.io.files.sources import SCORING_FILE
from skmontage.io.formats.edf import seconds_between
from skmontage.io.opened import Opened, Reading
from skmontage.preprocessing.annotations import as_spans
from skmontage.tables import Table, heading_key, read_table, read_text, reading

_START = ("start", "onset", "start_time", "begin", "start_s", "onset_s", "start_sec", "time")
_STOP = ("stop", "end", "stop_time", "end_time", "offset", "stop_s", "end_s", "stop_sec", "end_sec")
_DURATION = ("duration", "duration_s", "duration_sec")
_LABEL = (*LABEL, "trial_type", "event", "event_type", "eventType", "description", "stage", "type")
_SEIZURE_TIME = r"(?i)Seizure[ \d]*{} Time:\s*(\d+(?:\.\d+)?)\s*sec"
_SECONDS_IN = {"": 1, "s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "min": 60}


def with_listed_events(files: Sequence[Opened], path: Path, options: Reading) -> list[Opened]:
    """Give the recordings the events in a file that the user named."""
    if path.suffix.lower() == ".edf":
        if len(files) > 1:
            raise ValueError(f"{path.name} scores one recording, but {len(files)} were given.")
        return [_with_hypnogram(files[0], path, options)]
    seizures = _read_summary(path, options.encoding) if path.suffix.lower() == ".txt" else {}
    if seizures:
        if not any(file.source.path.name in seizures for file in files):
            raise ValueError(
                f"{path.name} lists none of the recordings, such as {files[0].source.name}."
            )
        return [_with_seizures(file, path, seizures, options) for file in files]

    table = read_table(path, [*FILE, *_START, *_STOP], encoding=options.encoding)
    events = _read_events(table, options)
    owners = _owners(table, files, options)
    return [_with_events(file, events[owners == place], path) for place, file in enumerate(files)]


def with_events_beside(files: Sequence[Opened], options: Reading) -> list[Opened]:
    """Give each recording the events of its own hypnogram, or of the summary in its folder."""
    read_summary = cache(partial(_read_summary, encoding=options.encoding))
    scorings_in = cache(_scorings_in)
    completed = []
    for file in files:
        path = file.source.path
        beside = [] if file.has_stated_events else scorings_in(path.parent)
        scorings = [scoring for scoring in beside if _is_hypnogram_of(scoring, path)]
        if len(scorings) > 1:
            names = listing(scoring.name for scoring in scorings)
            raise ValueError(f"{file.source.name} has several hypnograms ({names}). Keep one.")
        if scorings:
            file = _with_hypnogram(file, scorings[0], options)
        for summary in filter(read_summary, filter(_is_summary, beside)):
            file = _with_seizures(file, summary, read_summary(summary), options)
        completed.append(file)
    return completed


def _scorings_in(folder: Path) -> list[Path]:
    paths = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in paths if SCORING_FILE.search(path.name) or _is_summary(path)]


def _is_summary(path: Path) -> bool:
    return path.name.lower().endswith("-summary.txt")


def _with_events(file: Opened, events: pd.DataFrame, path: Path) -> Opened:
    late = events["onset"] >= file.seconds
    if file.unpause:
        events = file.unpause(events)
    elif late.any():
        raise ValueError(
            f"{path.name} has an event at {events['onset'][late].iloc[0]:g} s, but "
            f"{file.source.name} lasts {file.seconds:g} s. Give times in seconds from the start of "
            "each file."
        )
    return file.with_events(events, path.name)


def _read_events(table: Table, options: Reading) -> pd.DataFrame:
    start = table.require(_START)
    end = table.find([*_DURATION, *_STOP]) or start
    # With no end, the events are instants. That must not pass for a heading that is not known.
    n_needed = 3 if table.find(FILE) else 2
    if end == start and len(table.headings) > n_needed:
        table.require(["stop", "duration"])
    onsets = _seconds(table, start, optional=False)
    ends = _seconds(table, end, optional=True)
    durations = ends if heading_key(end) in _DURATION else ends - onsets
    is_wrong = (onsets < 0) | (durations < 0)
    table.refuse(is_wrong, end, "the event starts before 0, or ends before it starts")
    column = options.headings.label_column
    label = table.require([column] if column else _LABEL)
    texts = table.classes(label)
    table.refuse(texts == "", label, "the cell has no value")
    return as_spans(onsets, np.nan_to_num(durations), texts)


def _seconds(table: Table, heading: str, optional: bool) -> np.ndarray:
    unit = re.search(r"[(\[](.*)[)\]]$", heading.lower())
    factor = _SECONDS_IN.get(unit[1].strip() if unit else "")
    if factor is None:
        raise ValueError(f"{table.path.name}: give {heading!r} in seconds.")
    return table.numbers([heading], optional=optional)[:, 0] * factor


def _owners(table: Table, files: Sequence[Opened], options: Reading) -> np.ndarray:
    """The place among the files of each row's recording, or -1 if that is not being read."""
    if len(files) == 1 and not table.find(FILE):
        return np.zeros(len(table.lines), dtype=int)
    heading = table.require(FILE)
    names = table.text(heading)
    paths = [file.source.path.resolve() for file in files]
    folders = {table.path.parent, *(path.parent for path in paths)}
    places = {}
    for row, name in enumerate(names):
        if name in places:
            continue
        tail = PurePosixPath(name.replace("\\", "/"))
        meant = (table.path.parent / tail).resolve()
        fits = [place for place, path in enumerate(paths) if path == meant]
        if not fits:
            fits = [place for place, file in enumerate(files) if _ends_in(file.source.path, tail)]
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


def _read_summary(path: Path, encoding: str | None) -> dict[str, pd.DataFrame]:
    """The seizures in each file, as CHB-MIT lists them. Empty if this is no such summary."""
    _, *parts = re.split(r"(?im)^\s*File Name:[ \t]*(\S+)", read_text(path, encoding))
    seizures = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        starts = np.array(re.findall(_SEIZURE_TIME.format("Start"), text), float)
        stops = np.array(re.findall(_SEIZURE_TIME.format("End"), text), float)
        count = re.search(r"(?i)Number of Seizures in File:\s*(\d+)", text)
        if not count or not int(count[1]) == len(starts) == len(stops) or (stops < starts).any():
            raise ValueError(
                f"{path.name}: the seizures of {name} do not match their count and times."
            )
        seizures[name] = as_spans(starts, stops - starts, ["seizure"] * len(starts))
    return seizures


def _with_seizures(
    file: Opened, path: Path, seizures: dict[str, pd.DataFrame], options: Reading
) -> Opened:
    events = seizures.get(file.source.path.name)
    if events is None:
        if file.source.path.name.startswith(path.name.rpartition("-")[0]):
            options.note(f"{path.name} does not list {file.source.name}.")
        return file
    return _with_events(file, events, path)


def _is_hypnogram_of(scoring: Path, recording: Path) -> bool:
    """In Sleep-EDF, the last letter of a name is the scorer's, so the two files differ in it."""
    stem, is_scoring = SCORING_FILE.subn("", scoring.name)
    name, is_psg = re.subn(r"(?i)[-_ ]PSG$", "", recording.stem)
    is_pair = is_psg and re.fullmatch(r"S[CT]\d{4}[A-Z]\w", stem) and stem[:-1] == name[:-1]
    return bool(is_scoring and (stem == name or is_pair))


def _with_hypnogram(file: Opened, path: Path, options: Reading) -> Opened:
    import mne

    with reading(path, "a hypnogram"):
        annotations = mne.read_annotations(path, encoding=options.encoding or "utf8")
    stages = as_spans(annotations.onset, annotations.duration, annotations.description.tolist())
    if file.source.path.suffix.lower() in (".edf", ".bdf"):
        stages["onset"] += seconds_between(file.source.path, path)
    stages["text"] = stages["text"].replace("Sleep stage ?", "BAD_unscored")
    if not file.unpause:  # scoring often goes on after the recording has ended
        stages = stages[stages["onset"] < file.seconds]
        remaining = file.seconds - stages["onset"]
        stages = stages.assign(duration=np.minimum(stages["duration"], remaining))
    return _with_events(file, stages, path)
