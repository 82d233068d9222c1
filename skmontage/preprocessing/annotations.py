"""Where a recording's annotations put its epochs.

Annotations are `spans`: a table of ``onset`` in seconds from the start of the data, ``duration``
and ``text``. It may come from the recording or from elsewhere, and the recording is never changed.
"""

import difflib
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmontage.preprocessing.recording import Recording

Labels = Mapping[str, Hashable]

_BREAK = re.compile(r"((bad|edge)[ _])?boundary$|-99(\.0)?$|new segment", re.IGNORECASE)


class Places(NamedTuple):
    """Each epoch's first sample, ascending; its label or None; and the row of its span or -1."""

    starts: np.ndarray
    labels: np.ndarray
    trials: np.ndarray


def spans_of(raw: Any) -> pd.DataFrame:
    from mne.io import BaseRaw

    if not isinstance(raw, BaseRaw):
        raise TypeError(
            f"raw must be an mne Raw, got {type(raw).__name__}. Open a file with mne.io.read_raw."
        )
    marks = raw.annotations
    return as_spans(marks.onset - raw.first_time, marks.duration, marks.description.tolist())


def as_spans(
    onsets: np.ndarray, durations: np.ndarray | float, texts: Iterable[str]
) -> pd.DataFrame:
    text = pd.Series(list(texts), dtype=object)
    return pd.DataFrame({"onset": onsets, "duration": durations, "text": text})


def are_bad(spans: pd.DataFrame) -> np.ndarray:
    """Which annotations start with "bad", as MNE's convention has it."""
    return np.array([text.lower().startswith("bad") for text in spans["text"]], dtype=bool)


def are_breaks(spans: pd.DataFrame) -> np.ndarray:
    """Which annotations say that the signal stops and starts again, in any maker's words."""
    return np.array([bool(_BREAK.match(text)) for text in spans["text"]], dtype=bool)


def as_breaks(onsets: np.ndarray) -> pd.DataFrame:
    return as_spans(onsets, 0.0, ["boundary"] * len(onsets))


def offsets_within(duration: float, window: float | None, overlap: float) -> np.ndarray:
    """The seconds at which epochs start: windows wholly inside a stretch, or else one at its onset.

    Examples
    --------
    >>> offsets_within(4.1, window=2, overlap=0.5).tolist()
    [0.0, 1.0, 2.0]
    """
    if window is None:
        return np.zeros(1)
    return np.arange(0, duration - window + 1e-6, window * (1 - overlap))


def at_events(
    recording: Recording, events: pd.DataFrame, labels: Labels, offsets: list[np.ndarray]
) -> Places:
    """An epoch at each of an event's `offsets`, in seconds from its onset."""
    rows = np.repeat(np.arange(len(events)), list(map(len, offsets)))
    onsets = events["onset"].to_numpy()[rows] + np.concatenate(offsets)
    order = np.argsort(onsets, stable=True)
    chosen = events.iloc[rows[order]]
    y = np.array([labels[text] for text in chosen["text"]], dtype=object)
    return Places(recording.to_samples(onsets[order]), y, chosen.index.to_numpy())


def throughout(
    recording: Recording,
    events: pd.DataFrame,
    labels: Labels,
    background: Hashable | None,
    length: int,
    step: float,
) -> Places:
    """A window every `step` seconds, with the label that covers most of it, or the `background`."""
    starts = recording.to_samples(np.arange(0, recording.n_times / recording.sfreq, step))
    starts = starts[starts + length <= recording.n_times]
    classes = [background, *dict.fromkeys(labels.values())]
    cover = np.zeros((len(classes), len(starts)), dtype=int)
    trials = np.full_like(cover, -1)
    touches = _touching(recording, events, starts, length)
    for (row, text), (touched, samples) in zip(events["text"].items(), touches, strict=True):
        code = classes.index(labels[text], 1)
        cover[code, touched] += samples
        trials[code, touched] = row
    if background in classes[1:]:  # it yields where both are annotated, as for different channels
        code = classes.index(background, 1)
        cover[code] = np.minimum(cover[code], length - (cover.sum(axis=0) - cover[code]))
    winners = cover.argmax(axis=0)
    return Places(
        starts, np.array(classes, dtype=object)[winners], trials[winners, range(len(starts))]
    )


def marked_bad(
    recording: Recording, spans: pd.DataFrame, starts: np.ndarray, length: int
) -> np.ndarray:
    bad = np.zeros(len(starts), dtype=bool)
    for touched, _ in _touching(recording, spans[are_bad(spans)], starts, length):
        bad[touched] = True
    return bad


def _touching(
    recording: Recording, spans: pd.DataFrame, starts: np.ndarray, length: int
) -> Iterator[tuple[slice, np.ndarray]]:
    """The windows that each span touches, and by how many samples. An instant counts as one."""
    stops = starts + length
    for onset, duration in zip(spans["onset"], spans["duration"], strict=True):
        first = recording.to_samples(onset)
        last = np.maximum(recording.to_samples(onset + duration), first + 1)
        touched = slice(np.searchsorted(stops, first, "right"), np.searchsorted(starts, last))
        yield touched, np.minimum(stops[touched], last) - np.maximum(starts[touched], first)


def warn_of_near_misses(spans: pd.DataFrame, wanted: Iterable[str]) -> None:
    """Many recordings have no seizure, so an absent label is suspect only beside a look-alike."""
    present = set(spans["text"])
    unused = {text.lower(): text for text in sorted(present.difference(wanted))}
    for text in sorted(set(wanted) - present):
        close = difflib.get_close_matches(text.lower(), unused, n=1)
        if close:
            warnings.warn(
                f"No annotation reads {text!r}; did you mean {unused[close[0]]!r}?", stacklevel=3
            )
