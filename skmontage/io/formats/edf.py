"""EDF and BDF: units that MNE does not know, and the pauses of a discontinuous file."""

import math
import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from skmontage.channels.names import match_key
from skmontage.io.channels.by_name import Channels, is_marker, other_signal
from skmontage.io.files.sources import Source
from skmontage.io.formats.units import volts_in
from skmontage.io.opened import NoRecording, Opened, Reading
from skmontage.preprocessing.annotations import as_breaks, as_spans

_SCALED_BY_MNE = {"uV": 1e-6, "\u00b5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_OTHER_UNITS = re.compile(r"%|bpm|mm ?Hg|cm ?H2O|m?bar|l/(s|min)|deg.*|.?C|k?ohms?|m?g|m/s.*", re.I)
_TIMED_TEXTS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class _Header(NamedTuple):
    start: str
    is_discontinuous: bool
    record_seconds: float
    labels: list[str]
    units: list[str]
    sizes: list[int]  # of each signal in a record, in bytes

    @property
    def are_annotations(self) -> list[bool]:
        return [label in ("EDF Annotations", "BDF Annotations") for label in self.labels]


def open_edf(source: Source, options: Reading) -> Opened:
    import mne

    path = source.path
    encoding = options.encoding or "utf8"
    header = _read_header(path)
    # MNE rounds an EDF's triggers down, and a 1 that was stored as 0.99998 would be lost.
    triggers = None if path.suffix.lower() == ".edf" else "auto"
    level = "error" if header.is_discontinuous else "warning"  # of annotations that it cuts off
    faster = _faster_than_wanted(header, options)
    raw = mne.io.read_raw(
        path, encoding=encoding, stim_channel=triggers, exclude=list(faster), verbose=level
    )
    opened = Opened.of_raw(source, raw)

    signals = zip(header.labels, header.units, header.are_annotations, strict=True)
    units = [unit for label, unit, is_text in signals if not is_text and label not in faster]
    gains, scales = {}, {}
    for name, unit in zip(raw.ch_names, units, strict=True):
        if unit in _SCALED_BY_MNE:
            scales[name] = _SCALED_BY_MNE[unit]
        elif _OTHER_UNITS.fullmatch(unit):
            opened.channels[name] = opened.channels[name] or f"measured in {unit}"
        elif not opened.channels[name]:
            gains[name] = volts_in(unit.replace("\u00c2", ""))  # µ in UTF-8, read as Latin-1
    opened = replace(opened, channels=opened.channels | faster, gains=gains, scales=scales)
    if not header.is_discontinuous:
        return opened

    step = header.record_seconds
    stamps, events = _read_times(path, header, round(opened.seconds / step), encoding)
    firsts = np.r_[0, 1 + np.flatnonzero(np.diff(stamps) - step > 0.5 / raw.info["sfreq"])]
    unpause = partial(_unpause, stamps[firsts], np.r_[firsts, len(stamps)] * step)
    spans = [unpause(events), as_breaks(firsts[1:] * step)]
    return replace(opened, spans=pd.concat(spans, ignore_index=True), unpause=unpause)


def _faster_than_wanted(header: _Header, options: Reading) -> Channels:
    """Channels that will be left out, and to whose higher rate MNE would bring all the others."""
    signals = zip(header.labels, header.sizes, header.are_annotations, strict=True)
    sizes = {label: size for label, size, is_text in signals if not is_text}
    if not sizes:
        raise NoRecording("it holds annotations but no signals. Name it with `events`.")
    if len(set(sizes.values())) == 1 or options.rename or options.channel_names:
        return {}
    usable = options.picking.usable(dict.fromkeys(sizes))
    fastest = max((sizes[label] for label in usable), default=math.inf)
    targets = set(map(match_key, options.targets or ()))
    return {
        label: other_signal(label)
        for label, size in sizes.items()
        if size > fastest and other_signal(label)
        if not is_marker(label) and match_key(label) not in targets
    }


def seconds_between(first: Path, second: Path) -> float:
    """How much later the second file starts. Files that are a day or more apart keep no clock."""
    try:
        starts = [
            datetime.strptime(_read_header(path).start, "%d.%m.%y%H.%M.%S")
            for path in (first, second)
        ]
    except ValueError:
        return 0.0
    lag = (starts[1] - starts[0]).total_seconds()
    return lag if abs(lag) < 24 * 3600 else 0.0


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        top = file.read(256).decode("latin-1")
        if not top[252:].strip(" \0").isdecimal():
            raise ValueError("it does not begin with an EDF or BDF header.")
        count = int(top[252:].strip(" \0"))
        rest = file.read(256 * count).decode("latin-1")

    def fields(offset: int, width: int) -> list[str]:
        return [rest[offset * count + width * i :][:width].strip(" \0") for i in range(count)]

    sample_bytes = 3 if top[0] == "\xff" else 2  # BDF or EDF
    sizes = [int(size) * sample_bytes for size in fields(216, 8)]
    seconds = float(top[244:252].strip("\0").replace(",", "."))
    return _Header(top[168:184], top[195:197] == "+D", seconds, fields(0, 16), fields(96, 8), sizes)


def _read_times(
    path: Path, header: _Header, n_records: int, encoding: str
) -> tuple[np.ndarray, pd.DataFrame]:
    """When each record starts, and the annotations, both in seconds from the first record.

    MNE knows nothing of the former, and cuts off the annotations past the length of the data.
    """
    edges = np.cumsum([0, *header.sizes])
    stamps, onsets, durations, texts = [], [], [], []
    with path.open("rb") as file:
        for record in range(n_records):
            content = b""
            for signal in np.flatnonzero(header.are_annotations):
                file.seek(256 * len(edges) + record * edges[-1] + edges[signal])
                content += file.read(header.sizes[signal]) + b"\0"
            stamp = _TIMED_TEXTS.match(content)
            stamps.append(float(stamp[1]) if stamp else math.nan)
            for onset, duration, listed in _TIMED_TEXTS.findall(content):
                for entry in filter(None, listed.decode(encoding).split("\x14")):
                    text, _, channel = entry.partition("@@")  # how MNE ties one to a channel
                    onsets.append(float(onset))
                    durations.append(float(duration or 0))
                    texts.append(text if channel in header.labels else entry)
    if not (np.diff(stamps) > 0).all() or math.isnan(stamps[0]):
        raise ValueError(
            "it is discontinuous (EDF+D), and its records' times are missing or wrong."
        )
    events = as_spans(np.array(onsets) - stamps[0], np.array(durations), texts)
    return np.array(stamps) - stamps[0], events.drop_duplicates(ignore_index=True)


def _unpause(resumed: np.ndarray, edges: np.ndarray, spans: pd.DataFrame) -> pd.DataFrame:
    """The stretches between `edges` of the data began at the true times `resumed`.

    A span that reaches across a pause becomes one in each stretch, and one within a pause is lost.
    """
    parts = []
    for true, first, last in zip(resumed, edges, edges[1:], strict=False):
        onsets = spans["onset"] - true + first
        starts = onsets.clip(first, last)
        stops = (onsets + spans["duration"]).clip(first, last)
        inside = (stops > starts) | ((onsets >= first) & (onsets < last))
        parts.append(spans.assign(onset=starts, duration=stops - starts)[inside])
    return pd.concat(parts, ignore_index=True)
