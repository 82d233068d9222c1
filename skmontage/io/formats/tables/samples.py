"""Tables with a row for each sample of a signal, as headsets and their apps write them."""

import re
from dataclasses import replace
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from skmontage.channels.columns import channel_in
from skmontage.channels.names import sites_of
from skmontage.channels.sensors import EEG
from skmontage.io.channels.by_name import Channels, is_marker, other_signal
from skmontage.io.files.headings import SESSION
from skmontage.io.files.sources import Source
from skmontage.io.formats.tables.features import event_rows, why_no_channel
from skmontage.io.formats.timestamps import SLOWEST_RATE, breaks_in, rate_of, read_clock
from skmontage.io.formats.units import volts_in
from skmontage.io.opened import Opened, Reading
from skmontage.messages import Guess, OptionError
from skmontage.preprocessing.annotations import as_breaks, as_spans
from skmontage.tables import Table

_BRIEF = 0.1  # seconds; a label that lasts no longer marks an event
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\b(?:sfreq|srate|fs)\b|\btime(?=:\d+Hz))"
    r"(?:\W|hz|eeg_)*(\d+(?:[, ]\d{3}(?!\d))?(?:\.\d+)?) ?(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[ _(\[]+([uµμm]?V)[)\]]?$", re.IGNORECASE)
_AFFIX = re.compile(r"^(raw|eeg)[._]|[._ ](raw|eeg|signal|filt(ered)?|clean(ed)?)$", re.IGNORECASE)
_BY_TIMES = "its column of times"
_CODES = re.compile(r"\d+(:\d+)+")
_NO_MARK = r"(?i)(0([.,]0*)?|none|-)?"


class Timing(NamedTuple):
    rate: float
    why: str
    times: np.ndarray | None  # of each row, in seconds


def signal_columns(table: Table, options: Reading) -> dict[str, str]:
    """The heading of each column that could hold a signal to read, by its channel's name."""
    chosen = [*vars(options.headings).values(), *(options.targets or ()), table.declared_label]
    used = [table.find([name]) for name in chosen if name]
    names = {
        name: heading for heading, name in _channel_names(table).items() if heading not in used
    }
    if any("__" in name for name in names):
        return {}
    channels = {name: _why_no_signal(table, name, heading) for name, heading in names.items()}
    picking = replace(options.picking, keep=())  # a column that is kept need not be a signal
    usable = picking.usable(channels)
    if not usable and picking.sensor:  # the cells of a grid of EMG may be called C3 and C4
        usable = [name for name in compress(names, sites_of(list(names))) if not channels[name]]
    return {name: names[name] for name in usable}


def timing_of(table: Table, columns: dict[str, str], options: Reading) -> Timing | None:
    """The rate that the user, the header or a column of times gives. None if they give none."""
    header = _STATED_RATE.search(" ".join([table.preamble, *table.headings[:1]]))
    stated = options.sample_rate
    if header and not stated:
        stated = float(re.sub("[, ]", "", header[1])) * (1000 if header[2] else 1)
    times = read_clock(table.take(~event_rows(table)), stated)
    measured = None if times is None else rate_of(times)
    has_features = any(map(_is_derived, _channel_names(table).values()))
    if has_features and not options.sample_rate and (measured or 0) < SLOWEST_RATE:
        return None
    if measured is not None and measured < SLOWEST_RATE and (has_features or not stated):
        return None
    if not stated:
        fits = measured and len(table.lines) >= measured
        return Timing(measured, _BY_TIMES, times) if measured and fits else None
    if measured and abs(measured / stated - 1) > 0.05:
        options.note(f"{table.path.name}: its times suggest {measured:g} Hz, not {stated:g} Hz.")
    return Timing(stated, "the option" if options.sample_rate else "its header", times)


def open_samples(
    source: Source, table: Table, columns: dict[str, str], timing: Timing, options: Reading
) -> list[Opened]:
    """One recording for each subject and session in the table."""
    text = f"Tables are read as samples at {timing.rate:g} Hz, by {timing.why}."
    options.note(Guess(text) if timing.why == _BY_TIMES else text)
    label = None
    if source.label is None and options.targets is None:
        label = options.headings.label(table)
    facts = {
        "subject": options.headings.subject(table, options.notes),
        "session": table.find(SESSION),
    }
    keys = {fact: heading for fact, heading in facts.items() if heading}
    is_sample = ~event_rows(table)
    frame = pd.DataFrame({fact: table.text(heading) for fact, heading in keys.items()})
    frame["all"] = np.zeros(len(is_sample))
    samples = np.cumsum(is_sample) - 1
    parts = frame.groupby(list(frame), sort=False).indices.values()
    opened = []
    for rows in parts:
        part_source = source
        for fact, heading in keys.items():
            if getattr(source, fact) is None or frame[fact].nunique() > 1:
                why = f"the column {heading!r}"
                part_source = part_source.with_facts(why, **{fact: frame[fact][rows[0]]})
        times = None if timing.times is None else timing.times[samples[rows[is_sample[rows]]]]
        part = table if len(parts) == 1 else table.take(rows)
        file = _recording(part_source, part, columns, label, timing._replace(times=times))
        if options.picking.sensor not in (None, EEG):
            file.channels.update(dict.fromkeys(columns, f"{options.picking.sensor} channel"))
        opened.append(file)
    return opened


def _channel_names(table: Table) -> dict[str, str]:
    """Each column's channel: TP9 for RAW_TP9, EEG.TP9 or "TP9 (uV)", unless that is taken."""
    names: dict[str, str] = {}
    for heading in table.headings:
        name = _UNIT.sub("", heading)
        site = _AFFIX.sub("", name)
        if any(sites_of([site])):
            name = site
        names[heading] = heading if name in table.headings or name in names.values() else name
    return names


def _is_derived(name: str) -> bool:
    return channel_in(name) != name and not other_signal(name)


def _why_no_signal(table: Table, name: str, heading: str) -> str | None:
    return "derived from the signals" if _is_derived(name) else why_no_channel(table, heading)


def _recording(
    source: Source, table: Table, columns: dict[str, str], label: str | None, timing: Timing
) -> Opened:
    import mne

    is_sample = ~event_rows(table)
    samples = table.take(is_sample)
    spans = []
    channels: Channels = {}
    signals, gains = {}, {}
    for heading, name in _channel_names(table).items():
        if heading == label:
            continue
        channels[name] = None if name in columns else _why_no_signal(table, name, heading)
        if _is_derived(name):
            continue
        try:
            signals[name] = table.numbers([heading], optional=True)[is_sample, 0]
            unit = _UNIT.search(heading)
            gains[name] = volts_in(unit[1] if unit else "")
        except ValueError:
            if name in columns:
                raise
            channels[name] = other_signal(name) or "holds no numbers"
            if is_marker(name):
                onsets = (np.cumsum(is_sample) - is_sample) / timing.rate
                spans.append(_markers(table.classes(heading), onsets))

    breaks = np.empty(0, dtype=int) if timing.times is None else breaks_in(timing.times)
    trial_column = table.find(["trial", "epoch"])
    trials = _changes(samples.text(trial_column, optional=True)) if trial_column else breaks
    if timing.times is None:  # trials may have been cut out of a recording and laid end to end
        breaks = trials
    info = mne.create_info(list(signals), timing.rate, "eeg")
    raw = mne.io.RawArray(np.array(list(signals.values())), info, verbose="error")
    spans.append(as_breaks(breaks / timing.rate))
    opened = Opened(
        source,
        channels,
        raw=raw,
        spans=pd.concat(spans, ignore_index=True),
        gains=gains,
        is_rate_measured=timing.why == _BY_TIMES,
    )
    if label is None:
        return opened
    cuts = np.r_[breaks, trials]
    events = labelled_runs(samples.classes(label), cuts, timing.rate, f"the column {label!r}")
    return opened.with_events(events, f"the column {label!r}")


def _markers(texts: np.ndarray, onsets: np.ndarray) -> pd.DataFrame:
    """OpenViBE puts the codes that fall on one sample into one cell, as 769:33282."""
    starts = ~_are_blank(texts) & (texts != np.r_[[""], texts[:-1]])
    cells = [text.split(":") if _CODES.fullmatch(text) else [text] for text in texts[starts]]
    times = np.repeat(onsets[starts], list(map(len, cells)))
    return as_spans(times, 0.0, chain.from_iterable(cells))


def _are_blank(marks: np.ndarray | pd.Series) -> np.ndarray:
    return pd.Series(marks, dtype=object).str.fullmatch(_NO_MARK).to_numpy(bool)


def _changes(values: np.ndarray) -> np.ndarray:
    return 1 + np.flatnonzero(values[1:] != values[:-1])


def labelled_runs(text: np.ndarray, cuts: np.ndarray, rate: float, what: str) -> pd.DataFrame:
    """The spans in a label for each sample. A run also ends at each of the `cuts`."""
    edges = np.unique(np.r_[0, _changes(text), cuts, len(text)])
    runs = as_spans(edges[:-1] / rate, np.diff(edges) / rate, text[edges[:-1]])
    is_zero = _are_blank(runs["text"])
    if runs.loc[~is_zero, "duration"].median() > _BRIEF or is_zero.all():
        return runs[runs["text"] != ""]
    if runs.loc[is_zero, "duration"].sum() < len(text) / rate / 2:
        raise OptionError(
            f"{what} changes every few rows, so they cannot be samples at {rate:g} Hz. Check "
            "`sample_rate`, and which labels are read."
        )
    return runs[~is_zero].assign(duration=0.0)  # brief marks, with 0 for none
