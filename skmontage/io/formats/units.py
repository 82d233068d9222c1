"""Bring signals to volts, and times to seconds."""

import math
import re
from copy import copy
from dataclasses import replace

import numpy as np

from skmontage.io.opened import Opened, Reading
from skmontage.messages import Guess, OptionError

SAMPLES = "samples"
_SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"ms(ec)?s?|millisec\w*": 1e-3,
    r"[uµμ]s|microsec\w*": 1e-6,
    r"min(ute)?s?": 60.0,
}
_VOLTS = {r"(u|\u00b5|\u03bc|micro)": 1e-6, r"(m|milli)": 1e-3, r"(n|nano)": 1e-9, "": 1.0}
_PROBE_SAMPLES = 20_000
# The volts in each unit, and the least that EEG in it moves from one sample to the next.
_BY_SIZE = {"microvolts": (1e-6, 0.02), "millivolts": (1e-3, 2e-4), "volts": (1.0, 0.0)}


def volts_in(unit: str) -> float:
    """How many volts a unit is; NaN if it is no unit of voltage.

    Examples
    --------
    >>> volts_in("uV"), volts_in("millivolts"), volts_in("%")
    (1e-06, 0.001, nan)
    """
    for prefix, volts in _VOLTS.items():
        if re.fullmatch(rf"{prefix}[ -]?v(olts?)?", unit.strip(), re.IGNORECASE):
            return volts
    return math.nan


def split_unit(name: str) -> tuple[str, str]:
    """A name, and any unit that follows it in parentheses.

    Examples
    --------
    >>> split_unit("mrk.pos (Sample)"), split_unit("events[:, 0]")
    (('mrk.pos', 'samples'), ('events[:, 0]', ''))
    """
    match = re.fullmatch(r"(.*?)\s*[(\[]\s*([^\W\d][\w: ]*?)\s*[)\]]", name)
    if match is None:
        return name, ""
    unit = match[2].lower()
    return match[1], SAMPLES if unit == "sample" else unit


def length_of(unit: str) -> float | None:
    """How many seconds a unit is; None if it is no unit of time."""
    return next((seconds for rule, seconds in _SECONDS.items() if re.fullmatch(rule, unit)), None)


def seconds_in(unit: str, sfreq: float) -> float:
    seconds = 1 / sfreq if unit == SAMPLES else length_of(unit or "s")
    if seconds is None:
        raise OptionError(f"The unit of time {unit!r} is not known. Use s, ms, min or samples.")
    return seconds


def settle_units(file: Opened, reading: Reading) -> Opened:
    """Take the user's unit, or else the file's, or else tell it by the size of the signals."""
    if reading.unit is not None:
        return _in_stated_unit(file, reading.unit)
    unknown = [name for name, gain in file.gains.items() if math.isnan(gain)]
    if not unknown:
        return file
    probed = [name for name in reading.picking.usable(file.channels) if name in unknown]
    if not probed and len(unknown) == len(file.channels):
        probed = unknown
    gain = 1.0
    if probed:
        steps = np.abs(np.diff(file.samples(probed, 0, _PROBE_SAMPLES)))
        step = np.median(steps[steps > 0]) if (steps > 0).any() else 0
        unit = next(unit for unit, (_, least) in _BY_SIZE.items() if step >= least)
        gain = _BY_SIZE[unit][0]
        text = f"Signals that have no unit are taken as {unit}, by their size. `unit` states it."
        reading.note(Guess(text))
    return replace(file, gains={**file.gains, **dict.fromkeys(unknown, gain)})


def _in_stated_unit(file: Opened, unit: str) -> Opened:
    volts = volts_in(str(unit))
    if math.isnan(volts):
        raise OptionError(f"`unit` must be V, mV, uV or nV, not {unit!r}.")
    if file.epochs is None:
        gains = {name: volts / file.scales.get(name, 1.0) for name in file.raw.ch_names}
        return replace(file, gains=gains)
    if file.epochs.kind != "signals":
        raise OptionError("`unit` is for signals, and these are features.")
    factors = [[volts / file.scales.get(name, 1.0)] for name in file.epochs.channels]
    epochs = copy(file.epochs)
    epochs.X = epochs.X * np.array(factors, dtype=epochs.X.dtype)
    return replace(file, epochs=epochs)
