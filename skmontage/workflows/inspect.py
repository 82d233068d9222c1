"""Show how a study would be read, without reading its signals."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.cutting import common_rate, describe_resampling, locate_in
from skmontage.io.events.classes import events_of
from skmontage.io.files.sources import naming
from skmontage.io.labels import match_labels, tidy
from skmontage.io.opened import Opened
from skmontage.io.plan import Plan, settle_bads
from skmontage.messages import Flaw, Guess, Message, quoted
from skmontage.results import UNKNOWN, InspectResult
from skmontage.workflows.notes import Notes

_NUMBERS = "none: numbers"
_GUESS = "A guess: "


def inspect_plan(plan: Plan) -> InspectResult:
    """Each file's subject, session, labels and channels, and the epochs that each would give."""
    channels: list[list[str]] = [[] for _ in plan.files]
    left_out: dict[str, str] = {}
    with plan.settling("channels"):
        settle_bads(plan)
        channels, left_out = plan.channels()
    epochs = pd.DataFrame(columns=["file", "subject", "label"])
    if not {"label", "channels"} & set(plan.problems):
        with plan.settling("label"):
            epochs = _epochs(plan, channels)
    notes = Notes()
    notes.add(*map(_marked, plan.notes))
    if plan.is_continuous:
        rates = (file.raw.info["sfreq"] for file in plan.files)
        notes.add(*describe_resampling(rates, common_rate(plan.files, plan.cutting)))
    for reason in dict.fromkeys(left_out.values()):
        names = listing((name for name, why in left_out.items() if why == reason), 30)
        text = f"Left out {names}: {reason}."
        notes.add(_marked(Guess(f"{text} `keep` overrules that.")) if _is_guess(reason) else text)
    counts = epochs.groupby(["subject", "label"], sort=False).size().unstack(fill_value=0)
    files = [
        _describe(file, epochs.loc[epochs["file"] == place, "label"], names)
        for place, (file, names) in enumerate(zip(plan.files, channels, strict=True))
    ]
    cautions: list[str] = []
    if plan.problems:
        problems = [Message(quoted(error)) for error in plan.problems.values()]
        cautions = ["This cannot be read yet.", *problems]
    elif UNKNOWN in counts.index and len(files) > 1:
        cautions = ["With no subjects, scores may not hold for new people. Use a manifest."]
    cautions += [note for note in plan.notes if isinstance(note, Flaw)]
    return InspectResult(
        files=files,
        counts=counts.sort_index(axis=1),
        channels=channels[0],
        left_out=left_out,
        unsettled=list(plan.problems),
        guesses=[note.removeprefix(_GUESS) for note in notes if _is_guess(note)],
        notes=tuple(notes),
        cautions=tuple(cautions),
    )


def _is_guess(text: str) -> bool:
    return isinstance(text, Guess)


def _marked(note: str) -> str:
    return Guess(_GUESS + quoted(note)) if _is_guess(note) else note


def _epochs(plan: Plan, channels: list[list[str]]) -> pd.DataFrame:
    """A row for each epoch, before any is rejected as noise."""
    parts = []
    for place, (file, names) in enumerate(zip(plan.files, channels, strict=True)):
        source, stored = file.source, file.epochs
        subjects: Any = source.subject or UNKNOWN
        if stored is None:
            cuts = locate_in(file, names, plan.labels or {}, plan.cutting)
            labels = cuts.places.labels[cuts.reasons == ""]
        elif stored.y is not None and source.label is None:
            labels = stored.y
        else:
            labels = np.full(len(stored.X), UNKNOWN if source.label is None else source.label)
        if stored is not None and stored.groups is not None and not source.subject:
            subjects = stored.groups.astype(str)
        if plan.targets is not None or np.ndim(labels) > 1:
            labels = np.full(len(labels), _NUMBERS)
        parts.append(pd.DataFrame({"file": place, "subject": subjects, "label": labels}))
    epochs = pd.concat(parts)
    with naming(plan.name):
        labels = tidy(epochs["label"])
        epochs["label"] = _NUMBERS if labels.dtype.kind == "f" else labels.astype(str)
        if plan.labels and not plan.is_continuous:
            classes = match_labels(plan.labels, epochs["label"], "label")
            class_of = {text: str(label) for text, label in classes.items()}
            epochs["label"] = epochs["label"].map(class_of)
    return epochs.dropna()


def _describe(file: Opened, labels: pd.Series, channels: list[str]) -> dict[str, Any]:
    source, stored = file.source, file.epochs
    annotations = Counter() if file.spans is None else Counter(events_of(file.spans)["text"])
    reasons = {"label": source.why.get("events", "annotations or triggers")}
    if stored is not None:
        reasons["label"] = "the file itself"
        if stored.groups is not None:
            reasons["subject"] = "the file itself"
    reasons |= {fact: why for fact, why in source.why.items() if fact != "events"}
    return {
        "file": source.name,
        "subject": source.subject,
        "session": source.session,
        "label": source.label,
        "epochs": labels.value_counts().sort_index().to_dict(),
        "annotations": dict(annotations.most_common()),
        "channels": channels,
        "reasons": reasons,
        "guessed": [fact for fact, why in reasons.items() if _is_guess(why)],
    }
