"""Show how a study would be read, without reading its signals."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import counted, listing
from skmontage.io.cutting import locate_in
from skmontage.io.events.classes import events_of
from skmontage.io.files.sources import naming
from skmontage.io.labels import match_labels, tidy
from skmontage.io.opened import Opened
from skmontage.io.plan import Plan
from skmontage.messages import Message, quoted
from skmontage.report.page import Fact, Page, Section, Table
from skmontage.workflows.notes import Notes
from skmontage.workflows.outcome import Outcome

_UNKNOWN, _NUMBERS = "-", "none: numbers"


def inspect_plan(plan: Plan) -> Outcome:
    """Each file's subject, session, labels and channels, and the epochs that each would give."""
    channels: list[list[str]] = [[] for _ in plan.files]
    left_out: dict[str, str] = {}
    with plan.settling("channels"):
        channels, left_out = plan.channels()
    epochs = pd.DataFrame(columns=["file", "subject", "label"])
    if not {"label", "channels"} & set(plan.problems):
        with plan.settling("label"):
            epochs = _epochs(plan, channels)

    (notes := Notes()).add(*plan.notes)
    notes.add_left_out(left_out)
    counts = (
        epochs.groupby(["subject", "label"], sort=False)
        .size()
        .unstack(fill_value=0)
        .sort_index(axis=1)
    )
    files = [
        _describe(file, epochs.loc[epochs["file"] == place, "label"], names)
        for place, (file, names) in enumerate(zip(plan.files, channels, strict=True))
    ]
    problems = [quoted(error) for error in plan.problems.values()]
    result = {
        "files": files,
        "counts": counts.to_dict("index"),
        "channels": channels[0],
        "left_out": left_out,
        "unsettled": list(plan.problems),
    }
    page = _page(files, counts, channels[0])
    if _UNKNOWN in counts.index and len(files) > 1:
        page.caution = "With no subjects, scores may not hold for new people. Use a manifest."
    if problems:
        page.caution = Message(" ".join(["This cannot be read yet.", *problems]))
    return Outcome("inspect", result, page, {}, notes, counts.reset_index())


def _epochs(plan: Plan, channels: list[list[str]]) -> pd.DataFrame:
    """A row for each epoch, before any is rejected as noise."""
    parts = []
    for place, (file, names) in enumerate(zip(plan.files, channels, strict=True)):
        source, own = file.source, file.epochs
        subjects: Any = source.subject or _UNKNOWN
        if own is None:
            cuts = locate_in(file, names, plan.labels or {}, plan.cutting)
            labels = cuts.places.labels[cuts.reasons == ""]
        else:
            whole = _UNKNOWN if source.label is None else source.label
            labels = (
                own.y if own.y is not None and source.label is None else np.full(len(own.X), whole)
            )
            subjects = subjects if own.groups is None or source.subject else own.groups.astype(str)
        if plan.targets is not None or np.ndim(labels) > 1:
            labels = np.full(len(labels), _NUMBERS)
        parts.append(pd.DataFrame({"file": place, "subject": subjects, "label": labels}))
    epochs = pd.concat(parts)
    with naming(plan.name):
        labels = tidy(epochs["label"])
        epochs["label"] = _NUMBERS if labels.dtype.kind == "f" else labels.astype(str)
        if plan.labels and not plan.is_continuous:
            classes = match_labels(plan.labels, epochs["label"], "label")
            epochs["label"] = epochs["label"].map({text: str(own) for text, own in classes.items()})
    return epochs.dropna()


def _describe(file: Opened, labels: pd.Series, channels: list[str]) -> dict[str, Any]:
    source, own = file.source, file.epochs
    inside = {"subject": "the file itself"} if own and own.groups is not None else {}
    found = Counter() if file.spans is None else Counter(events_of(file.spans)["text"])
    origin = "the file itself" if own else source.why.get("events", "annotations or triggers")
    return {
        "file": source.name,
        "subject": source.subject,
        "session": source.session,
        "label": source.label,
        "epochs": labels.value_counts().sort_index().to_dict(),
        "annotations": dict(found.most_common()),
        "channels": channels,
        "reasons": {
            "label": origin,
            **inside,
            **{k: v for k, v in source.why.items() if k != "events"},
        },
    }


def _page(files: list[dict[str, Any]], counts: pd.DataFrame, channels: list[str]) -> Page:
    def tally(numbers: dict[str, int]) -> str:
        return listing((f"{name}: {count}" for name, count in numbers.items()), 6) or _UNKNOWN

    def origin(fact: str) -> str:
        reasons = dict.fromkeys(own["reasons"][fact] for own in files if fact in own["reasons"])
        return f"from {listing(reasons, 4)}" if reasons else ""

    subjects = {own["subject"] for own in files}.union(counts.index) - {None, _UNKNOWN}
    sessions = {own["session"] for own in files} - {None}
    facts = [
        Fact("Subjects", str(len(subjects) or "unknown"), origin("subject")),
        *[Fact("Sessions", str(len(sessions)), origin("session"))] * bool(sessions),
        Fact("Classes", listing(counts.columns) or "unknown", origin("label") * (not counts.empty)),
        Fact("Channels", str(len(channels)), listing(channels, 12)),
    ]
    shown = "annotations" if counts.empty else "epochs"
    rows = [
        [own["file"], own["subject"] or _UNKNOWN, own["session"] or _UNKNOWN, tally(own[shown])]
        for own in files
    ]
    sections = [
        Section("Files", [Table(["File", "Subject", "Session", shown.title()], rows)], True)
    ]
    summary = counted(len({own["file"] for own in files}), "file")
    if counts.empty:
        summary = f"Found {summary}"
    else:
        table = pd.concat([counts, counts.sum().to_frame("all").T][: 1 + (len(counts) > 1)])
        cells = table.reset_index().astype(str).to_numpy().tolist()
        sections.append(
            Section("Epochs of each class", [Table(["Subject", *table.columns], cells)], True)
        )
        summary += (
            f" would give {counted(counts.sum().sum(), 'epoch')}, before any is rejected as noise"
        )
    return Page("How the data would be read", f"{summary}.", facts, sections)
