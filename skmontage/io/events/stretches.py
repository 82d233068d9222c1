"""How long a state lasts, and which annotated stretches would pass for background."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.io.events.classes import events_of
from skmontage.io.labels import Labels, match_labels
from skmontage.io.opened import Opened
from skmontage.messages import Flaw, stating

_MARKER = 1.0  # seconds; beside briefer ones, an annotation that lasts longer has its own end
_INSTANT = 0.1


def until_next_marker(
    files: Sequence[Opened], labels: Labels, ending: bool | Sequence[str], notes: list[str]
) -> list[Opened]:
    """Let each labelled marker last until the next of any kind, or of a class or in `ending`."""
    kinds = {text for file in files for text in events_of(file.spans)["text"]}
    if not isinstance(ending, bool):
        named = dict.fromkeys(ending, "end")
        kinds = set(match_labels(named, kinds, "annotation", option="until_next"))
    others = sorted(kinds.difference(labels))
    if others:
        notes.append(f"A state ends at the next class's marker, or at {listing(others)}.")
    labelled = pd.concat([file.spans[file.spans["text"].isin(list(labels))] for file in files])
    longest = _MARKER if (labelled["duration"] < _MARKER).any() else np.inf
    lasting = sorted(set(labelled.loc[labelled["duration"] >= longest, "text"]))
    if lasting:
        notes.append(f"Annotations that last a second or more keep their ends: {listing(lasting)}.")
    completed = []
    for file in files:
        spans = file.spans
        ends = np.unique([*spans.loc[spans["text"].isin([*labels, *others]), "onset"], np.inf])
        following = ends[np.searchsorted(ends, spans["onset"], "right")].clip(max=file.seconds)
        is_marker = spans["text"].isin(list(labels)) & (spans["duration"] < longest)
        durations = np.where(is_marker, following - spans["onset"], spans["duration"])
        completed.append(replace(file, spans=spans.assign(duration=durations)))
    return completed


def passing_for_background(
    files: Sequence[Opened], labels: Labels, background: Hashable
) -> list[str]:
    """Notes on the annotated stretches that have no class."""
    notes: list[str] = []
    replaced = sorted({text for file in files for text in file.replaced})
    if replaced:
        notes.append(f"Tables of events take the place of the annotations {listing(replaced)}.")
    events = events_of(pd.concat([file.spans for file in files]))
    is_named = events["text"].isin([*labels, str(background)])
    seconds = events[~is_named & (events["duration"] > _INSTANT)].groupby("text")["duration"].sum()
    if not seconds.empty:
        kinds = listing(f"{text!r} ({total:g} s)" for text, total in seconds.items())
        example = stating("labels", {**labels, seconds.index[0]: next(iter(labels.values()))})
        text = (
            f"Stretches annotated {kinds} count as {background}. Give each a class, as in "
            f"{example}. That may be {background} too."
        )
        notes.append(Flaw(text))
    return notes
