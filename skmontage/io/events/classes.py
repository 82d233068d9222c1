"""Decide which of the recordings' annotations and triggers are the classes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.events.triggers import coincide, read_triggers
from skmontage.io.labels import Labels, match_labels
from skmontage.io.opened import Opened
from skmontage.messages import Message, OptionError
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
    lower = set(map(str.lower, texts))
    marks = [
        own
        for own in texts
        if _MARK.match(own)
        and not (own.lower().startswith("bad") and f"good{own[3:]}".lower() in lower)
    ]
    return spans[~spans["text"].isin(marks) & ~are_breaks(spans)]


def with_triggers(
    files: Sequence[Opened], labels: Labels | None, cutting: Cutting, notes: list[str]
) -> list[Opened]:
    """Add the codes on trigger lines, where the annotations do not already give the classes."""
    annotated = _labels_in(files, labels) if labels else None
    found: list[Opened] = []
    unused: list[str] = []
    held: list[float] = []
    for file in files:
        own = events_of(file.spans)
        is_served = file.has_stated_events or own["text"].isin(list(annotated or ())).any()
        is_served |= bool(annotated) and cutting.background is not None
        if (is_served and (annotated or not labels)) or (triggers := read_triggers(file)).empty:
            found.append(file)
            continue
        n_kinds = own.loc[own["text"].duplicated() | (own["duration"] >= 1), "text"].nunique()
        are_copies = coincide(triggers["onset"], own["onset"], 1.5 / file.raw.info["sfreq"])
        if not labels and (
            are_copies or n_kinds > 1 or (len(own) and cutting.background is not None)
        ):
            unused += [] if are_copies else triggers["text"].tolist()
            found.append(file)
            continue
        triggers = triggers[~triggers["text"].isin(own["text"])]
        if cutting.window is None and cutting.background is None:
            held += triggers["duration"].tolist()
            triggers = triggers.assign(duration=0.0)
        found.append(replace(file, spans=pd.concat([triggers, file.spans], ignore_index=True)))
    if unused:
        codes = listing(sorted(set(unused)))
        notes.append(Message(f"The triggers ({codes}) were not used. Choose them with `labels`."))
    if cutting.tmax is None and (typical := pd.Series(held).median()) >= _LONG_HOLD:
        notes.append(
            Message(
                f"Each trigger is held for about {typical:.3g} s, but gives one epoch. "
                "Give `window` to cut all of that time."
            )
        )
    return found


def choose_classes(
    files: Sequence[Opened], labels: Labels | None, cutting: Cutting, notes: list[str]
) -> Labels:
    """The class of each annotation that has one."""
    in_bids = any(file.source.why.get("events", "").startswith("events.tsv") for file in files)
    hint = " `label_column` takes another column of events.tsv or participants.tsv." * in_bids
    if labels is not None:
        return match_labels(labels, _nameable(files, labels), "annotation", hint)

    spans = pd.concat([file.spans for file in files], keys=range(len(files)))
    events = events_of(spans)
    counts = events["text"].value_counts()
    if marks := sorted(set(spans.loc[~are_breaks(spans), "text"]).difference(counts.index)):
        notes.append(
            Message(f"Not taken for classes, unless `labels` names them: {listing(marks)}.")
        )
    if not all(file.has_stated_events for file in files) and (comments := _comments(events)):
        notes.append(
            Message(f"Taken for comments, unless `labels` names them: {listing(comments)}.")
        )
        counts = counts.drop(comments)
    if 2 - (cutting.background is not None) <= len(counts) <= _MAX_UNASKED_CLASSES:
        notes.append(
            f"Each kind of annotation is a class: {listing(sorted(counts.index), len(counts))}."
        )
        return {text: text for text in sorted(counts.index)}
    found = listing((f"{text!r} ({n})" for text, n in counts.items()), 20) or "none"
    raise OptionError(
        f"It is not clear what the classes of {listing((file.source.name for file in files), 2)} "
        f"are. Annotations found: {found}. Choose among them "
        "with `the labels option` (`the background option` labels all the rest), label whole files "
        "with `the file_labels option`, give times with `the events option`, or give a manifest: "
        f"a table of file, label and subject.{hint}"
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
