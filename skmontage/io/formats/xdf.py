"""Lab Streaming Layer's XDF: one stream of EEG, and streams of markers on their own clocks."""

import logging
from dataclasses import replace
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import counted, listing
from skmontage.io.files.sources import Source
from skmontage.io.formats.clock import breaks_in, rate_of, steadied
from skmontage.io.formats.mne_files import require_extra
from skmontage.io.formats.units import volts_in
from skmontage.io.opened import Opened, Reading
from skmontage.preprocessing.annotations import as_breaks, as_spans


def open_xdf(source: Source, options: Reading) -> Opened:
    import mne

    streams = [own for own in _streams(source, options) if len(own["time_stamps"])]
    eeg = _eeg_stream(streams, source.stream)
    signals, times = eeg["time_series"].T, eeg["time_stamps"]
    sfreq = float(_field(eeg["info"], "nominal_srate"))
    if (measured := rate_of(times)) and abs(measured / sfreq - 1) > 0.05:
        options.note(
            f"{source.name} states {sfreq:g} Hz, but is read at {measured:g} Hz, by its times."
        )
        sfreq = measured
    described = (_field(_field(eeg["info"], "desc"), "channels") or {}).get("channel", [])
    if len(described) != len(signals):
        described = [{}] * len(signals)
    names = [_field(own, "label") or f"ch{index}" for index, own in enumerate(described)]
    raw = mne.io.RawArray(signals, mne.create_info(names, sfreq, "eeg"), verbose="error")

    opened, gains = Opened.of_raw(source, raw), {}
    for name, own in zip(raw.ch_names, described, strict=True):
        gains[name] = volts_in(_field(own, "unit") or "")
        if _kind(own) not in ("EEG", "") and "EEG" in map(_kind, described):
            opened.channels[name] = f"{_kind(own)} channel"
    markers = [_markers(own, steadied(times), sfreq) for own in streams if _holds_markers(own)]
    if lost := sum(len(own["time_stamps"]) for own in streams if _holds_markers(own)) - sum(
        map(len, markers)
    ):
        options.note(f"{source.name}: {counted(lost, 'marker')} came while no EEG was recorded.")
    spans = pd.concat([as_breaks(breaks_in(times) / sfreq), *markers], ignore_index=True)
    return replace(opened, spans=spans, gains=gains)


def _streams(source: Source, options: Reading) -> list[dict[str, Any]]:
    """pyxdf skips what it cannot read, and says so only in its log."""
    require_extra("pyxdf", "XDF")
    import pyxdf

    log, faults = logging.getLogger("pyxdf"), BufferingHandler(10**6)
    faults.setLevel(logging.ERROR)
    log.addHandler(faults)
    try:
        streams, _ = pyxdf.load_xdf(source.path, dejitter_timestamps=False)  # it hides pauses
    finally:
        log.removeHandler(faults)
    if faults.buffer:
        options.note(f"{source.name} is damaged, and only its sound parts were read.")
    return streams


def _field(element: Any, name: str) -> Any:
    return ((element or {}).get(name) or [None])[0]


def _kind(element: Any) -> str:
    return (_field(element, "type") or "").upper()


def _is_regular(stream: dict[str, Any]) -> bool:
    is_numeric = _field(stream["info"], "channel_format") != "string"
    return is_numeric and float(_field(stream["info"], "nominal_srate")) > 0


def _holds_markers(stream: dict[str, Any]) -> bool:
    return not _is_regular(stream) and len(stream["time_series"][0]) == 1


def _eeg_stream(streams: list[dict[str, Any]], name: str | None) -> dict[str, Any]:
    regular = list(filter(_is_regular, streams))
    if name:
        found = [own for own in regular if _field(own["info"], "name") == name]
    else:
        found = [own for own in regular if _kind(own["info"]) == "EEG"] or regular
    if len(found) != 1:
        names = listing(repr(_field(own["info"], "name")) for own in regular) or "none"
        raise ValueError(
            f"it has {len(found)} streams of EEG{f' called {name!r}' if name else ''}. Name one in "
            f"a manifest's column 'stream'. Its streams of signals: {names}."
        )
    return found[0]


def _markers(stream: dict[str, Any], times: np.ndarray, sfreq: float) -> pd.DataFrame:
    """Put each marker at the nearest sample. One that falls in a pause has none."""
    stamps = stream["time_stamps"]
    samples = np.rint(np.interp(stamps, times, np.arange(len(times)))).astype(int)
    texts = [own if isinstance(own, str) else f"{own:.15g}" for (own,) in stream["time_series"]]
    return as_spans(samples / sfreq, 0.0, texts)[np.abs(times[samples] - stamps) <= 1.5 / sfreq]
