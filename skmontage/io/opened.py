"""A file that is open but not yet read, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.channels.sensors import EEG, KINDS
from skmontage.io.channels.by_name import Channels
from skmontage.io.channels.picking import Picking
from skmontage.io.files.headings import Headings
from skmontage.io.files.sources import Source
from skmontage.messages import OptionError
from skmontage.preprocessing.annotations import are_bad, are_breaks, spans_of
from skmontage.study import Study

EVENT_TIMES = ("onsets", "durations", "ends")
_VARIABLES = ("X", "y", "sfreq", "ch_names", "groups", "sessions", "axes", *EVENT_TIMES)


class NoRecording(OptionError):
    """A sound file of something else, such as an average. Among others it is passed over."""


@dataclass(frozen=True)
class Reading:
    """The user's options that bear on opening a file, and the notes that are taken meanwhile.

    `renamed` gathers the keys of `rename` that some file has answered to.
    """

    headings: Headings
    picking: Picking
    encoding: str | None = None
    sample_rate: float | None = None
    events: Path | None = None
    variables: Mapping[str, Any] | None = None
    until_next: bool | Sequence[str] = False
    cuts_windows: bool = False
    channel_names: Sequence[str] | None = None
    rename: Mapping[str, str] | None = None
    unit: str | None = None
    is_labelled: bool = True
    targets: Sequence[str] | None = None
    notes: list[str] = field(default_factory=list)
    renamed: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        rate = self.sample_rate
        if rate is not None and not (isinstance(rate, Real) and 0 < rate < np.inf):
            raise OptionError(f"`sample_rate` must be a positive number of Hz, not {rate!r}.")
        if not _are_names(self.channel_names or ()):
            raise OptionError(f"`channel_names` must be a list of names, not {self.channel_names}.")
        variables = self.variables or {}
        if not (isinstance(variables, Mapping) and set(variables) <= set(_VARIABLES)):
            raise OptionError(
                f"`variables` must map some of {', '.join(_VARIABLES)} to their names in the "
                f"files, unlike {variables!r}."
            )
        aliases = self.rename or {}
        if not (isinstance(aliases, Mapping) and _are_names([*aliases, *aliases.values()])):
            raise OptionError(f"`rename` must map old names to new ones, not {aliases!r}.")

    @property
    def wants_arrays(self) -> bool:
        """Whether `variables` is about arrays, and not only about a table of events."""
        return bool(set(self.variables or ()).difference(EVENT_TIMES))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True, eq=False)
class Opened:
    """A file's channels, and its `raw` signals and `spans`, or else its `epochs`.

    `gains` bring channels to volts, and are NaN where the file gives no unit. `scales` are what the
    format's reader has already multiplied the stored numbers by. `unpause` turns spans in the time
    of day into spans in the time of the data, if the recording has pauses. `metadata` has a row for
    each epoch. `lost_events` says why some events could not be read. `replaced` has the kinds of
    stretch that the file annotates, but the table that took their place does not. A rate that
    `is_rate_measured` comes from time stamps.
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
    scales: Mapping[str, float] = field(default_factory=dict)
    lost_events: str = ""
    replaced: frozenset[str] = frozenset()
    is_rate_measured: bool = False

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
        spans = pd.concat([events, marks], ignore_index=True)
        own = self.replaced.union(self.spans.loc[self.spans["duration"] > 0, "text"])
        return replace(self, source=source, spans=spans, replaced=own.difference(spans["text"]))

    def samples(self, names: list[str], start: int, stop: int) -> np.ndarray:
        """Some of the signals, as they are stored."""
        picks = list(map(self.raw.ch_names.index, names))
        return self.raw.get_data(picks, start, min(stop, self.raw.n_times), verbose="error")


def _are_names(names: Sequence[object]) -> bool:
    return all(isinstance(name, str) and name for name in names)


def channels_of(info: Any, source: Source) -> Channels:
    """MNE calls a channel EEG whenever it knows no better, so that type declares nothing."""
    channels: Channels = {
        name: None if kind in KINDS[EEG] else f"{kind} channel"
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
    }
    return channels | dict.fromkeys(info["bads"], f"marked bad in {source.name}")
