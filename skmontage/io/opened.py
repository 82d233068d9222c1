"""A file that is open but not yet read, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.channels.sensors import EEG, KINDS
from skmontage.io.channels.picking import Channels, Picking
from skmontage.io.files.headings import Headings
from skmontage.io.files.sources import Source
from skmontage.messages import OptionError
from skmontage.preprocessing.annotations import are_bad, are_breaks, spans_of
from skmontage.study import Study

_ELECTRODE_TYPES = (*KINDS[EEG], *KINDS["ieeg"])


@dataclass(frozen=True)
class Reading:
    """The user's options that bear on opening a file, and the notes that are taken meanwhile."""

    headings: Headings
    picking: Picking
    encoding: str | None
    sample_rate: float | None
    is_labelled: bool = True
    targets: Sequence[str] | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        rate = self.sample_rate
        if rate is not None and not (isinstance(rate, Real) and 0 < rate < np.inf):
            raise OptionError(f"`sample_rate` must be a positive number of Hz, not {rate!r}.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True)
class Opened:
    """A file's channels, and its `raw` signals and `spans`, or else its `epochs`.

    `gains` bring channels to volts, and are NaN where the file gives no unit. `unpause` turns spans
    in the time of day into spans in the time of the data, if the recording has pauses.
    `metadata` has a row for each epoch.
    """

    source: Source
    channels: Channels
    montage: Montage | None = None
    raw: Any = None
    spans: Any = None
    epochs: Study | None = None
    gains: Mapping[str, float] = field(default_factory=dict)
    unpause: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    metadata: pd.DataFrame | None = None

    @classmethod
    def of_raw(cls, source: Source, raw: Any) -> "Opened":
        montage = Montage.from_mne(raw.info)
        return cls(source, channels_of(raw.info, source), montage, raw, spans_of(raw))

    @property
    def seconds(self) -> float:
        return self.raw.n_times / self.raw.info["sfreq"]

    @property
    def has_stated_events(self) -> bool:
        """Whether the events are from a table or a column that exists to label the recording."""
        return "events" in self.source.why

    def with_events(self, events: pd.DataFrame, why: str) -> "Opened":
        """Replace the file's own events. Its breaks and bad stretches remain."""
        marks = self.spans[are_bad(self.spans) | are_breaks(self.spans)]
        marks = marks[~marks["text"].isin(events["text"]) | are_breaks(marks)]
        source = replace(self.source, why={**self.source.why, "events": why})
        return replace(self, source=source, spans=pd.concat([events, marks], ignore_index=True))

    def samples(self, names: list[str], start: int, stop: int) -> np.ndarray:
        """Some of the signals, as they are stored."""
        picks = list(map(self.raw.ch_names.index, names))
        return self.raw.get_data(picks, start, min(stop, self.raw.n_times), verbose="error")


def channels_of(info: Any, source: Source) -> Channels:
    channels: Channels = {
        name: None if kind in _ELECTRODE_TYPES else f"{kind} channel"
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
    }
    return channels | dict.fromkeys(info["bads"], f"marked bad in {source.name}")
