"""Bring signals to volts."""

import math
import re
from dataclasses import replace

import numpy as np

from skmontage.io.channels.picking import of_kind, with_reasons
from skmontage.io.opened import Opened, Reading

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


def settle_units(file: Opened, reading: Reading) -> Opened:
    """Tell the unit by the size of the signals, where nothing states it."""
    unknown = [name for name, gain in file.gains.items() if math.isnan(gain)]
    reasons = with_reasons(file.channels) if unknown else {}
    reasons = of_kind(reasons, reading.picking.kind_in([reasons]))
    probed = [name for name in unknown if not reasons[name]]
    if not probed and len(unknown) == len(reasons):
        probed = unknown
    gain = 1.0
    if probed:
        steps = np.abs(np.diff(file.samples(probed, 0, _PROBE_SAMPLES)))
        step = np.median(steps[steps > 0]) if (steps > 0).any() else 0
        unit = next(unit for unit, (_, least) in _BY_SIZE.items() if step >= least)
        gain = _BY_SIZE[unit][0]
        reading.note(f"Signals that have no unit are taken as {unit}, by their size.")
    return replace(file, gains={**file.gains, **dict.fromkeys(unknown, gain)})
