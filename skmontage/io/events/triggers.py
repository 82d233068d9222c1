"""Events from the codes on a recording's trigger lines."""

import numpy as np
import pandas as pd

from skmontage.io.channels.by_name import is_marker
from skmontage.io.channels.picking import is_implanted
from skmontage.io.opened import Opened
from skmontage.preprocessing.annotations import as_spans

_TRIGGER_BITS = 0xFFFF  # BioSemi reports its own state in the higher ones, and Neuromag a sign
_BRIEF = 1.0  # seconds; a code that lasts longer is held


def _is_trigger_line(file: Opened, name: str) -> bool:
    declared = file.channels[name]
    if is_implanted(declared):
        return False
    return is_marker(name) or declared in ("stim channel", "TRIG channel")


def read_triggers(file: Opened) -> pd.DataFrame:
    """A span for each code, as long as it is held. Lines that share codes go by name."""
    sfreq = file.raw.info["sfreq"]
    lines = {}
    for name in file.raw.ch_names:
        codes = _whole_codes(file, name) if _is_trigger_line(file, name) else None
        if codes is not None:
            lines[name] = find_codes(codes, sfreq)
    lines = _without_echoes({name: events for name, events in lines.items() if len(events)})
    if not lines:
        return as_spans(np.empty(0), 0.0, [])

    codes_used = [code for events in lines.values() for code in set(events["code"])]
    parts = []
    for name, events in lines.items():
        text = events["code"].astype(str)
        if len(set(codes_used)) < len(codes_used):
            text = f"{name}/" + text if text.nunique() > 1 else name
        parts.append(events.assign(text=text))
    events = pd.concat(parts).sort_values("start", kind="stable")
    if len(lines) > 1:  # lines that rise together are the bits of one code
        moments = (events["start"].diff() > 1).cumsum().to_numpy()
        joined = {"start": "min", "length": "max", "text": lambda texts: "+".join(sorted(texts))}
        events = events.groupby(moments).agg(joined)
    return as_spans(
        events["start"].to_numpy() / sfreq, events["length"].to_numpy() / sfreq, events["text"]
    )


def find_codes(values: np.ndarray, sfreq: float) -> pd.DataFrame:
    """The ``start``, ``length`` and ``code`` of each event on one line.

    Examples
    --------
    >>> find_codes(np.array([0, 1, 3, 3, 3, 2, 2, 2, 0, 0, 5, 0]), 100).to_numpy().tolist()
    [[1, 4, 3], [5, 3, 2], [10, 1, 5]]
    """
    starts = np.r_[0, 1 + np.flatnonzero(np.diff(values))]
    codes = values[starts]
    lengths = np.diff(starts, append=len(values))
    before, after = np.r_[codes[0], codes[:-1]], np.r_[codes[1:], codes[-1]]
    # A port's bits do not all switch in one sample, and resampling leaves steps between codes.
    by_bits = ((codes & ~(before | after)) == 0) & ((before & after & ~codes) == 0)
    by_size = (np.minimum(before, after) < codes) & (codes < np.maximum(before, after))
    is_steady = (lengths > 1) & (codes != 0)
    by_steady = np.r_[False, is_steady[:-1]] | np.r_[is_steady[1:], False]
    passing = (lengths == 1) & (codes != 0) & by_steady & (by_bits | by_size)
    codes = np.where(passing, after, codes)
    changes = np.r_[True, np.diff(codes) != 0]
    starts, codes = starts[changes], codes[changes]
    lengths = np.diff(starts, append=len(values))

    is_event = codes != _resting_level(codes, starts, lengths, sfreq)
    is_event[[0, -1]] &= codes[[0, -1]] != 0
    if lengths[is_event].sum() < len(values) / 2:  # pulses, not codes that are held
        is_event[0] &= codes[0] in codes[1:]
        # A button that is pressed during a pulse does not start that pulse again.
        for last in np.flatnonzero(is_event[2:] & is_event[1:-1] & (codes[2:] == codes[:-2])) + 2:
            is_one_pulse = is_event[max(last - 3, 0) : last + 2].sum() == 3
            is_event[last] = not (is_one_pulse and codes[last - 1] & codes[last] == codes[last])
    return pd.DataFrame({"start": starts, "length": lengths, "code": codes})[is_event]


def _resting_level(codes: np.ndarray, starts: np.ndarray, lengths: np.ndarray, sfreq: float) -> int:
    """Unconnected pins keep a line above 0: it starts there, and comes back after each pulse."""
    is_switched_on = len(codes) > 1 and codes[0] == 0 and starts[1] < _BRIEF * sfreq
    first = 1 if is_switched_on else 0
    at_rest = codes == codes[first]
    if at_rest.all():
        return codes[first]
    are_pulses = np.median(lengths[~at_rest]) < min(_BRIEF * sfreq, np.median(lengths[at_rest]) / 2)
    return codes[first] if are_pulses and lengths[at_rest].sum() > lengths.sum() / 2 else 0


def _whole_codes(file: Opened, name: str) -> np.ndarray | None:
    """A line's values as integers, or None if it holds some other signal."""
    values = np.nan_to_num(file.samples([name], 0, file.raw.n_times)[0])
    if np.abs(values).max() < 0.5:  # it was taken for EEG, in microvolts
        values *= 1e6
    codes = np.rint(values.clip(-(2**62), 2**62)).astype(np.int64)
    is_sure = file.channels[name] == "stim channel"
    if is_sure and np.mean(np.abs(values - codes) > 0.05) > 0.25:  # a voltage, with its noise
        return (values > (values.min() + values.max()) / 2).astype(np.int64)
    if not is_sure and (np.abs(values - codes).max() > 0.1 or np.mean(np.diff(codes) != 0) > 0.25):
        return None
    is_biosemi = str(file.raw.filenames[0]).lower().endswith(".bdf")
    if is_biosemi or (codes >= 2**16).all() or codes.min() < 0:
        return codes & _TRIGGER_BITS
    return codes


def _without_echoes(lines: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Leave out a line that only repeats another, as single bits repeat the sum of them all."""
    kept: dict[str, pd.DataFrame] = {}
    for name in sorted(lines, key=lambda name: -lines[name]["code"].nunique()):
        starts = lines[name]["start"]
        if not any(
            coincide(starts, events["start"], 1)
            and (events["code"].nunique() > 1 or len(events) == len(starts))
            for events in kept.values()
        ):
            kept[name] = lines[name]
    return kept


def coincide(times: pd.Series, other_times: pd.Series, tolerance: float) -> bool:
    """Whether each of the times has one of the others beside it."""
    known = np.r_[-np.inf, np.sort(other_times), np.inf]
    return bool((known[np.searchsorted(known, times - tolerance)] <= times + tolerance).all())
