"""How the recordings of each kind of sensor are filtered and cut, unless the user says."""

from dataclasses import replace

from skmontage.messages import Message
from skmontage.preprocessing.cutting import Cutting

_BANDS = {"meg": (1.0, 40.0), "fnirs": (0.01, 0.5), "emg": (20.0, 450.0), "ecg": (0.5, 40.0)}
_HAEMODYNAMIC = 15.0  # seconds that a response of the blood takes
_NAMES = {"fnirs": "fNIRS", "ieeg": "intracranial EEG"}


def sensor_name(kind: str) -> str:
    return _NAMES.get(kind, kind.upper())


def suited_to(kind: str, cutting: Cutting, notes: list[str], *, has_events: bool) -> Cutting:
    """Replace the defaults, which are for EEG. What the user gave stays, even if it equals one."""
    if kind not in _BANDS:
        return cutting
    usual = Cutting()
    if cutting.band is usual.band:
        low, high = _BANDS[kind]
        cutting = replace(cutting, band=(low, high))
        text = f"{sensor_name(kind)} is filtered from {low:g} to {high:g} Hz. `band` changes that."
        notes.append(Message(text))
    if cutting.reject is usual.reject:
        cutting = replace(cutting, reject=None)
        notes.append("No epoch is rejected as noise, since the usual limits are those of EEG.")
    if kind == "fnirs" and cutting.window is None and cutting.tmax is None:
        if has_events and cutting.background is None and not cutting.overlap:
            return replace(cutting, tmax=_HAEMODYNAMIC)
        return replace(cutting, window=_HAEMODYNAMIC)
    return cutting
