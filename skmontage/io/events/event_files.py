"""Events that are kept in a file of their own: a table, a CHB-MIT summary or a hypnogram."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.events.tables import with_table, with_timed_events
from skmontage.io.files.sources import SCORING_FILE, beside, stems_of
from skmontage.io.formats.edf import seconds_between
from skmontage.io.opened import Opened, Reading
from skmontage.messages import Flaw, OptionError, stating
from skmontage.preprocessing.annotations import as_spans
from skmontage.tables import read_text, reading

_TABLE_ENDING = re.compile(r"([-_. ]\D\w*)?\.(csv_bi|tse_bi|csv|tsv|tse|txt|xlsx)", re.IGNORECASE)
_SEIZURE_TIME = r"(?i)Seizure[ \d]*{} Time:\s*(\d+(?:\.\d+)?)\s*sec"


def with_event_files(files: Sequence[Opened], options: Reading) -> list[Opened]:
    """Take events from the file that the user names for each recording, or from a known one."""
    pattern = options.events
    if pattern is None and not any(file.source.events for file in files):
        return _with_events_beside(files, options)
    paths = [file.source.events or (pattern and _match(file, pattern)) for file in files]
    lacking = [file.source.name for file, path in zip(files, paths, strict=True) if not path]
    if len(lacking) == len(files):
        raise OptionError(
            f"`events`: no file is named {pattern} with a recording's name for the *, such as "
            f"{str(pattern).replace('*', stems_of(files[0].source.path)[0])}.{events_hint(files)}"
        )
    if lacking:
        text = f"There is no file of events for {listing(lacking)}. They keep their own, if any."
        options.note(Flaw(text))
    places_of = defaultdict(list)
    for place, path in enumerate(paths):
        if path:
            places_of[path].append(place)
    completed = dict(enumerate(files))
    for path, places in places_of.items():
        sharing = [files[place] for place in places]
        _refuse_parts_of_one_file(sharing, path)
        is_for_each = path != pattern
        # A table that a_day and a_night both find as a.csv must say which events are whose.
        stems = {stems_of(file.source.path)[0] for file in sharing if not file.source.events}
        listed = _with_listed(sharing, path, is_for_each and len(stems) < 2, options)
        for place, file in zip(places, listed, strict=True):
            source = replace(file.source, events=path) if is_for_each else file.source
            completed[place] = replace(file, source=source)
    return list(completed.values())


def _refuse_parts_of_one_file(files: Sequence[Opened], events: Path) -> None:
    name, count = Counter(file.source.name for file in files).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"{name} holds {count} recordings, and {events.name} cannot say which events are of "
            "which. Save each in a file of its own."
        )


def events_hint(files: Sequence[Opened]) -> str:
    """The pattern for a table that lies beside the first recording under its name, if one does."""
    source = files[0].source
    if source.held is not None or files[0].has_stated_events:
        return ""
    neighbours = sorted(source.path.parent.iterdir(), key=lambda path: -len(path.name))
    for stem in stems_of(source.path):
        for path in neighbours:
            ending = path.name.removeprefix(stem)
            if path != source.path and _TABLE_ENDING.fullmatch(ending) and ending != path.name:
                return f" If {path.name} lists its events, give {stating('events', f'*{ending}')}."
    return ""


def _match(file: Opened, pattern: Path) -> Path | None:
    """A pattern starts from each recording's folder, or else from the working one."""
    if "*" not in str(pattern):
        return pattern
    path = file.source.path
    stems = stems_of(path)
    return beside(path, str(pattern), stems) or beside(path, str(pattern.absolute()), stems)


def _with_listed(
    files: Sequence[Opened], path: Path, is_for_each: bool, options: Reading
) -> list[Opened]:
    """A file `is_for_each` of the recordings if a pattern or a manifest gives it to each."""
    if path.suffix.lower() == ".edf":
        if len(files) > 1:
            raise ValueError(f"{path.name} scores one recording, but {len(files)} were given.")
        return [_with_hypnogram(files[0], path, options)]
    is_text = path.suffix.lower() == ".txt" and path.is_file() and path.stat().st_size
    seizures = _read_summary(path, options.encoding) if is_text else {}
    if seizures:
        if not any(file.source.path.name in seizures for file in files):
            raise ValueError(
                f"{path.name} lists none of the recordings, such as {files[0].source.name}."
            )
        return [_with_seizures(file, path, seizures, options) for file in files]
    return with_table(files, path, is_for_each, options)


def _with_events_beside(files: Sequence[Opened], options: Reading) -> list[Opened]:
    """Give each recording the events of its own hypnogram, or of the summary in its folder."""
    read_summary = cache(partial(_read_summary, encoding=options.encoding))
    scorings_in = cache(_scorings_in)
    completed = []
    for file in files:
        path = file.source.path
        is_served = file.has_stated_events or file.source.held is not None
        nearby = [] if is_served else scorings_in(path.parent)
        scorings = [scoring for scoring in nearby if _is_hypnogram_of(scoring, path)]
        if len(scorings) > 1:
            names = listing(scoring.name for scoring in scorings)
            raise ValueError(f"{file.source.name} has several hypnograms ({names}). Keep one.")
        if scorings:
            file = _with_hypnogram(file, scorings[0], options)
        for summary in filter(read_summary, filter(_is_summary, nearby)):
            file = _with_seizures(file, summary, read_summary(summary), options)
        completed.append(file)
    return completed


def _scorings_in(folder: Path) -> list[Path]:
    paths = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in paths if SCORING_FILE.search(path.name) or _is_summary(path)]


def _is_summary(path: Path) -> bool:
    return path.name.lower().endswith("-summary.txt")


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
    return with_timed_events(file, events, path)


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
    return with_timed_events(file, stages, path)
