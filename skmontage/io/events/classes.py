"""Decide which of the recordings' annotations and triggers are the classes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.events.event_files import events_hint
from skmontage.io.events.triggers import coincide, read_triggers
from skmontage.io.files.words import telling_words
from skmontage.io.labels import Labels, match_labels
from skmontage.io.opened import Opened
from skmontage.messages import Guess, Message, OptionError, stating
from skmontage.preprocessing.annotations import are_breaks
from skmontage.preprocessing.cutting import Cutting

_MAX_UNASKED_CLASSES = 10
_OFTEN = 5  # times in a file; beside two such kinds, one that comes once is a comment
_LONG_HOLD = 4.0  # seconds
# "badminton" and "edge" are no marks, although MNE would take them for some.
_MARK = re.compile(
    r"BAD|[Bb]ad(?![a-z/])|(?i:bad(seg|chan|epoch|data|block|int|trial|span|blink|mus|mov|art|e[eo]g))|"
    r"(?i:edge[ _]b)|/muse/|SyncStatus/"
)


def events_of(spans: pd.DataFrame) -> pd.DataFrame:
    """The spans that could be classes. "bad" is one if there is a "good" to go with it."""
    texts = set(spans["text"])
    goods = {text[4:] for text in map(str.lower, texts) if text.startswith("good")}
    opposites = {f"bad{ending}" for ending in goods}
    marks = [text for text in texts if _MARK.match(text) and text.lower() not in opposites]
    return spans[~spans["text"].isin(marks) & ~are_breaks(spans)]


def with_triggers(
    files: Sequence[Opened], labels: Labels | None, cutting: Cutting, notes: list[str]
) -> list[Opened]:
    """Add the codes on trigger lines, where the annotations do not already give the classes."""
    annotated = _labels_in(files, labels) if labels else None
    completed: list[Opened] = []
    unused: list[str] = []
    held: list[float] = []
    for file in files:
        events = events_of(file.spans)
        is_served = file.has_stated_events or events["text"].isin(list(annotated or ())).any()
        is_served |= bool(annotated) and cutting.background is not None
        triggers = None if is_served and (annotated or not labels) else read_triggers(file)
        if triggers is None or triggers.empty:
            completed.append(file)
            continue
        are_classes = events["text"].duplicated() | (events["duration"] >= 1)
        has_classes = events.loc[are_classes, "text"].nunique() > 1
        has_classes |= len(events) > 0 and cutting.background is not None
        are_copies = coincide(triggers["onset"], events["onset"], 1.5 / file.raw.info["sfreq"])
        if not labels and (are_copies or has_classes):
            if not are_copies:
                unused += triggers["text"].tolist()
            completed.append(file)
            continue
        triggers = triggers[~triggers["text"].isin(events["text"])]
        if cutting.window is None and cutting.background is None:
            held += triggers["duration"].tolist()
            triggers = triggers.assign(duration=0.0)
        completed.append(replace(file, spans=pd.concat([triggers, file.spans], ignore_index=True)))
    if unused:
        codes = listing(sorted(set(unused)))
        notes.append(Message(f"The triggers ({codes}) were not used. Choose them with `labels`."))
    typical = pd.Series(held).median()
    if cutting.tmax is None and typical >= _LONG_HOLD:
        notes.append(
            Message(
                f"Each trigger is held for about {typical:.3g} s, but gives one epoch. "
                "Give `window` to cut all of that time."
            )
        )
    return completed


def choose_classes(
    files: Sequence[Opened], labels: Labels | None, cutting: Cutting, notes: list[str]
) -> Labels:
    """The class of each annotation that has one."""
    hint = ""
    if any(file.source.why.get("events", "").startswith("events.tsv") for file in files):
        hint = " `label_column` takes another column of events.tsv or participants.tsv."
    hint += events_hint(files)
    hint += next((f" {file.lost_events}" for file in files if file.lost_events), "")
    if labels is not None:
        return match_labels(labels, _nameable(files, labels), "annotation", hint)

    spans = pd.concat([file.spans for file in files], keys=range(len(files)))
    events = events_of(spans)
    counts = events["text"].value_counts()
    marks = sorted(set(spans.loc[~are_breaks(spans), "text"]).difference(counts.index))
    if marks:
        notes.append(Guess(f"Not taken for classes, unless `labels` names them: {listing(marks)}."))
    comments = [] if all(file.has_stated_events for file in files) else _comments(events)
    if comments:
        notes.append(Guess(f"Taken for comments, unless `labels` names them: {listing(comments)}."))
        counts = counts.drop(comments)
    fewest = 2 if cutting.background is None else 1
    if fewest <= len(counts) <= _MAX_UNASKED_CLASSES:
        kinds = listing(sorted(counts.index), len(counts))
        notes.append(Guess(f"Each kind of annotation is a class: {kinds}."))
        return {text: text for text in sorted(counts.index)}
    tally = listing((f"{text!r} ({n})" for text, n in counts.items()), 20) or "none"
    raise OptionError(
        f"It is not clear what the classes of {listing((file.source.name for file in files), 2)} "
        f"are. Annotations found: {tally}.{hint} {_ways_to_label(files, list(counts.index))}"
    )


def _ways_to_label(files: Sequence[Opened], kinds: list[str]) -> str:
    """The options that would give the classes, filled in with the study's own names."""
    if len(kinds) > 1:
        choice = f"Choose among them with `the labels option`, as {stating('labels', kinds[:2])}."
    elif kinds:
        choice = f"Label all the rest with {stating('background', 'other')}."
    else:
        choice = (
            "Give their times with `the events option`. Then `the labels option` chooses among "
            "them, and `the background option` labels all the rest."
        )
    words = telling_words([file.source.name for file in files])
    example = f", as {stating('file_labels', words)}" if words else ""
    return (
        f"{choice} Or label whole files with `the file_labels option`{example}, or in a manifest: "
        f"under 'file,label', a line for each, such as '{files[0].source.name},rest'."
    )


def _nameable(files: Sequence[Opened], labels: Labels) -> set[str]:
    """A mark becomes a class only if it is named in full."""
    spans = pd.concat([file.spans for file in files])
    return set(events_of(spans)["text"]) | set(spans["text"]).intersection(labels)


def _labels_in(files: Sequence[Opened], labels: Labels) -> Labels | None:
    try:
        return match_labels(labels, _nameable(files, labels), "annotation")
    except OptionError:
        return None


def _comments(events: pd.DataFrame) -> list[str]:
    """The instants that no file has twice, if other kinds come often."""
    most = events.groupby([events.index.get_level_values(0), "text"]).size().groupby("text").max()
    is_brief = events.groupby("text")["duration"].max() < 1
    return most.index[(most == 1) & is_brief].tolist() if (most >= _OFTEN).sum() > 1 else []
