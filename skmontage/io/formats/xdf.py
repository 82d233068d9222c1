"""Lab Streaming Layer's XDF: one stream of EEG, and streams of markers on their own clocks."""

import gzip
import logging
from dataclasses import replace
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import counted, listing
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.sources import Source, format_of
from skmontage.io.formats.extras import require_extra
from skmontage.io.formats.timestamps import breaks_in, rate_of, steadied
from skmontage.io.formats.units import volts_in
from skmontage.io.opened import NoRecording, Opened, Reading
from skmontage.messages import Guess
from skmontage.preprocessing.annotations import as_breaks, as_spans


def open_xdf(source: Source, options: Reading) -> Opened:
    import mne

    streams = [stream for stream in _streams(source, options) if len(stream["time_stamps"])]
    eeg = _eeg_stream(streams, source)
    if not source.stream and _kind(eeg["info"]) not in ("EEG", ""):
        kind = _field(eeg["info"], "type")
        options.note(Guess(f"{source.name} has no stream of EEG, so that of {kind!r} is read."))
    signals, times = eeg["time_series"].T, eeg["time_stamps"]
    sfreq = float(_field(eeg["info"], "nominal_srate"))
    measured = rate_of(times)
    is_misstated = measured > 0 and abs(measured / sfreq - 1) > 0.05
    if is_misstated:
        options.note(
            f"{source.name} states {sfreq:g} Hz, but is read at {measured:g} Hz, by its times."
        )
        sfreq = measured
    described = (_field(_field(eeg["info"], "desc"), "channels") or {}).get("channel", [])
    if len(described) != len(signals):
        described = [{}] * len(signals)
    names = [_field(channel, "label") or f"ch{index}" for index, channel in enumerate(described)]
    raw = mne.io.RawArray(signals, mne.create_info(names, sfreq, "eeg"), verbose="error")

    opened = replace(Opened.of_raw(source, raw), is_rate_measured=is_misstated)
    gains = {}
    for name, channel in zip(raw.ch_names, described, strict=True):
        gains[name] = volts_in(_field(channel, "unit") or "")
        if _kind(channel) not in ("EEG", "") and "EEG" in map(_kind, described):
            opened.channels[name] = f"{_kind(channel)} channel"
    marker_streams = list(filter(_holds_markers, streams))
    markers = [_markers(stream, steadied(times), sfreq) for stream in marker_streams]
    lost = sum(len(stream["time_stamps"]) for stream in marker_streams) - sum(map(len, markers))
    lost_events = ""
    if lost:
        lost_events = f"{source.name}: {counted(lost, 'marker')} came while no EEG was recorded."
        options.note(lost_events)
    spans = pd.concat([as_breaks(breaks_in(times) / sfreq), *markers], ignore_index=True)
    return replace(opened, spans=spans, gains=gains, lost_events=lost_events)


def _streams(source: Source, options: Reading) -> list[dict[str, Any]]:
    """pyxdf skips what it cannot read, and says so only in its log."""
    require_extra("pyxdf", "XDF")
    import pyxdf

    if format_of(source.path) != ".xdf":
        _check_unpacked_size(source.path)
    log = logging.getLogger("pyxdf")
    faults = BufferingHandler(10**6)
    faults.setLevel(logging.ERROR)
    log.addHandler(faults)
    try:
        streams, _ = pyxdf.load_xdf(source.path, dejitter_timestamps=False)  # it hides pauses
    finally:
        log.removeHandler(faults)
    if faults.buffer:
        options.note(f"{source.name} is damaged, and only its sound parts were read.")
    return streams


def _check_unpacked_size(path: Path) -> None:
    n_bytes = 0
    with gzip.open(path) as file:
        for block in iter(partial(file.read, 2**24), b""):
            n_bytes += len(block)
            check_value_count(n_bytes / 4)


def _field(element: Any, name: str) -> Any:
    return ((element or {}).get(name) or [None])[0]


def _kind(element: Any) -> str:
    return (_field(element, "type") or "").upper()


def _is_regular(stream: dict[str, Any]) -> bool:
    is_numeric = _field(stream["info"], "channel_format") != "string"
    return is_numeric and float(_field(stream["info"], "nominal_srate")) > 0


def _holds_markers(stream: dict[str, Any]) -> bool:
    """Of the streams with several channels and no rate, some follow a mouse or the like."""
    is_text = _field(stream["info"], "channel_format") == "string"
    is_named = "MARKER" in _kind(stream["info"])
    return not _is_regular(stream) and (is_text or is_named or len(stream["time_series"][0]) == 1)


def _eeg_stream(streams: list[dict[str, Any]], source: Source) -> dict[str, Any]:
    name = source.stream
    regular = list(filter(_is_regular, streams))
    if not regular:
        raise NoRecording("it has no stream of signals.")
    if name:
        candidates = [stream for stream in regular if _field(stream["info"], "name") == name]
    else:
        candidates = [stream for stream in regular if _kind(stream["info"]) == "EEG"] or regular
    if len(candidates) != 1:
        called = f" called {name!r}" if name else ""
        names = listing(repr(_field(stream["info"], "name")) for stream in regular)
        raise ValueError(
            f"it has {len(candidates)} streams of EEG{called}. Name one in a manifest's column "
            f"'stream'. Its streams of signals: {names}. Under 'file,stream', its line could be "
            f"'{source.name},{_field((candidates or regular)[0]['info'], 'name')}'."
        )
    return candidates[0]


def _markers(stream: dict[str, Any], times: np.ndarray, sfreq: float) -> pd.DataFrame:
    """Put each marker at the nearest sample, unless it falls in a pause. Its channels are tags."""
    stamps = stream["time_stamps"]
    samples = np.rint(np.interp(stamps, times, np.arange(len(times)))).astype(int)
    texts = [
        "/".join(tag if isinstance(tag, str) else f"{tag:.15g}" for tag in marker)
        for marker in stream["time_series"]
    ]
    return as_spans(samples / sfreq, 0.0, texts)[np.abs(times[samples] - stamps) <= 1.5 / sfreq]
